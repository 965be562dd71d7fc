//! The Bernstein control points of a cell. Their convex hull encloses it.

use super::map::{Map, point};
use crate::lagrange::control::{COARSE_BITS, ControlMatrix};
use crate::support::simd::Quad;
use crate::support::vec3::{self, Vec3};

/// The nodes' coarse parts are multiples of 2⁻¹⁶.
const NODE_BITS: u32 = 16;

/// All in the frame of the [`Map`].
#[derive(Clone)]
pub(crate) struct Hull {
    pub net: Vec<Vec3>,
    /// A bound on the distance between the true cell and the net's polynomial.
    pub error: f64,
    pub screen: Screen,
}

/// Half-spaces `normal · x ≤ limit` that each hold the cell, parallel to the facets of its straight version.
#[derive(Clone, Copy)]
pub(crate) struct Screen(pub [(Vec3, f64); 4]);

impl Screen {
    /// Whether the point is proven to be further than `reach` from the cell.
    #[inline]
    pub(crate) fn excludes(&self, point: Vec3, reach: f64) -> bool {
        let rounding = 8.0 * f64::EPSILON * vec3::max_norm(point);
        self.0.iter().any(|&(normal, limit)| vec3::dot(normal, point) - limit > reach + rounding)
    }

    fn new(map: &Map, net: &[Vec3], error: f64) -> Self {
        let edge = |j: usize| if j < map.dim { map.edges[j] } else { std::array::from_fn(|i| f64::from(i == j)) };
        let [u, v, w] = vec3::map([0, 1, 2], edge);
        let sign = -vec3::dot(vec3::cross(u, v), w).signum();
        let mut normals = [vec3::cross(v, w), vec3::cross(w, u), vec3::cross(u, v), [0.0; 3]];
        normals[3] = normals[..map.dim].iter().fold([0.0; 3], |sum, &normal| vec3::sub(sum, normal));
        let mut screen = Self([([0.0; 3], 0.0); 4]);
        // Any direction gives a true half-space, so a poor one from a flat cell does no harm.
        for (plane, normal) in screen.0.iter_mut().zip(normals) {
            let length = vec3::norm(normal);
            let normal = if length > 1e-100 { vec3::scale(sign / length, normal) } else { [0.0; 3] };
            let heights = net.iter().map(|&point| vec3::dot(normal, point));
            *plane = (normal, heights.fold(f64::NEG_INFINITY, |most, x| if x > most { x } else { most }) + error);
        }
        screen
    }
}

impl Hull {
    /// The matrix has a norm of 10⁵ at order 10, so a plain product would lose more than the default tolerance of the
    /// inverse map. Both factors are split instead: the coarse parts multiply and add without any rounding.
    pub(crate) fn new(map: &Map) -> Self {
        let matrix = ControlMatrix::get(map.dim, map.order);
        let shift = Quad([1.5 * f64::from(1 << 26) * f64::from(1 << (26 - NODE_BITS)); 4]);
        let control_point = |row: &Vec<crate::lagrange::control::Entry>| {
            let (mut coarse, mut fine) = (Quad::default(), Quad::default());
            for entry in row {
                let node = map.nodes[entry.node];
                let rounded = (node + shift) - shift;
                coarse = coarse + rounded * Quad([entry.coarse; 4]);
                fine = fine + ((node - rounded) * Quad([entry.coarse; 4]) + node * Quad([entry.fine; 4]));
            }
            point(coarse + fine)
        };
        let net: Vec<Vec3> = matrix.rows.iter().map(control_point).collect();

        let terms = net.len() as f64;
        let exact_below = 0.25 / f64::EPSILON / f64::from(1 << (COARSE_BITS + NODE_BITS));
        let inexact_share = if matrix.norm < exact_below { 1.0 / f64::from(1 << NODE_BITS) } else { 2.0 };
        let rounded_sum = matrix.norm * inexact_share + 2.0 * terms / f64::from(1 << COARSE_BITS);
        let greatest = net.iter().map(|&point| vec3::max_norm(point)).fold(0.0, f64::max);
        // The accuracy covers the rounding of the nodes into the frame.
        let error = f64::EPSILON * ((terms + 4.0) * rounded_sum + 8.0 * greatest) + map.accuracy();
        Self { screen: Screen::new(map, &net, error), net, error }
    }

    /// In global coordinates, rounded outward.
    pub(crate) fn bounding_box(&self, map: &Map) -> [Vec3; 2] {
        let [low, high] = vec3::bounds(self.net.iter().copied());
        [
            vec3::map(map.to_global(vec3::map(low, |x| x - self.error)), f64::next_down),
            vec3::map(map.to_global(vec3::map(high, |x| x + self.error)), f64::next_up),
        ]
    }
}

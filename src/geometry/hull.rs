//! The Bernstein control points of a cell, its *net*. Their convex hull encloses the cell.

use super::exact::ExactMap;
use super::map::{Map, along, apply_compensated, point};
use crate::BigRational;
use crate::lagrange::control::to_control_points;
use crate::poly::de_casteljau;
use crate::reference::MAX_CORNERS;
use crate::reference::multi_index::{self as mi, MultiIndex};
use crate::support::scalar::sealed::Scalar;
use crate::support::vec3::{self, Bounds, Vec3};
use std::array::from_fn;

/// If control points in plain floats could be off by more than this share of the cell's size, they are compensated. It
/// must stay well below 1% of the inverse map's default tolerance.
const PLAIN_ERROR: f64 = 5e-14;
/// A simplex that bulges by less than this share of its size is enclosed closely enough by its corners.
const NEARLY_STRAIGHT: f64 = 1e-8;
/// Up to this order, the net costs little more than finding the bulge.
const CHEAP_NET: usize = 3;

/// All in the frame of the [`Map`].
#[derive(Clone)]
pub(crate) struct Hull {
    /// The Bernstein coefficients of the map on the shape's domain, which for a pyramid is the cube.
    pub net: Vec<Vec3>,
    /// A bound on the distance between the true cell and the net's polynomial.
    pub error: f64,
    pub screen: Screen,
}

impl Hull {
    pub(crate) fn new(map: &Map) -> Self {
        let (net, error_per_size): (Vec<Vec3>, _) = match to_control_points(map.cell_type.on_domain()) {
            _ if map.cell_type.order == 1 && map.shape().is_simplex() => {
                (map.nodes.iter().copied().map(point).collect(), 0.0)
            }
            Some(stencils) if stencils.error() <= PLAIN_ERROR => {
                let mut slots = stencils.slots_from(map.nodes_on_domain());
                stencils.apply(&mut slots);
                (stencils.outputs_in(&slots).map(point).collect(), stencils.error())
            }
            Some(stencils) => {
                let (net, _) = apply_compensated(stencils, map.nodes_on_domain(), &map.remainders);
                (net.into_iter().map(point).collect(), stencils.compensated_error())
            }
            None if map.size.is_finite() => (exact_net(map), 0.0),
            None => (map.nodes_on_domain().iter().copied().map(point).collect(), f64::INFINITY),
        };
        // This covers the net's last rounding, and that of a product of a control point with a unit vector.
        let rounding = 8.0 * f64::EPSILON * net.iter().map(|&point| vec3::max_norm(point)).fold(0.0, f64::max);
        // Without their remainders, the nodes in the frame are not quite the cell's.
        let of_nodes = if map.remainders.is_empty() { map.accuracy() } else { 0.0 };
        let error = error_per_size * map.spread + rounding + of_nodes;
        Self { screen: Screen::new(map, &net, error), net, error }
    }

    /// The image of a local point. At high orders it is more accurate than [`Map::value`], and much slower.
    pub(crate) fn value(&self, map: &Map, local: Vec3) -> Vec3 {
        let (space, at) = (map.cell_type.space(), map.shape().to_domain(local));
        vec3::map([0, 1, 2], |i| de_casteljau(space, self.net.iter().map(|point| point[i]).collect(), &at))
    }

    /// In global coordinates, rounded outward. It holds the images that the map computes as well as the true ones.
    pub(crate) fn bounding_box(&self, map: &Map) -> [Vec3; 2] {
        box_around(map, &self.net, self.error)
    }
}

/// Around all that lies within `error` of the points' convex hull.
fn box_around(map: &Map, points: &[Vec3], error: f64) -> Bounds {
    let ([low, high], margin) = (vec3::bounds(points.iter().copied()), error + map.accuracy());
    [
        vec3::map(map.to_global(vec3::map(low, |x| x - margin)), f64::next_down),
        vec3::map(map.to_global(vec3::map(high, |x| x + margin)), f64::next_up),
    ]
}

/// The [bounding box](Hull::bounding_box) and the screen of a cell. Most inner cells of a curved mesh are straight, and
/// need no net for these.
pub(crate) fn enclosure(map: &Map) -> (Bounds, Screen) {
    if let Some(bulge) = bulge(map).filter(|&bulge| bulge <= NEARLY_STRAIGHT * map.size) {
        let [u, v, w] = map.straight.columns;
        let corners = [[0.0; 3], u, v, w];
        return (box_around(map, &corners, bulge), Screen::new(map, &corners, bulge));
    }
    let hull = Hull::new(map);
    (hull.bounding_box(map), hull.screen)
}

/// A bound on the distance between a simplex of a high order and its straight version.
///
/// Their difference interpolates its values at the nodes. In any dimension, that amplifies them at most
/// `binomial(2p − 1, p) ≤ 4ᵖ⁻¹` times (L. Bos, 1983). One more factor of 4 turns the greatest coordinate into a length.
fn bulge(map: &Map) -> Option<f64> {
    let order = map.cell_type.order;
    (map.shape().is_simplex() && order > CHEAP_NET && map.size.is_finite()).then(|| {
        let steps = vec3::map(map.straight.columns, |column| vec3::scale(1.0 / order as f64, column));
        let offset = |(node, index): (usize, MultiIndex)| {
            let straight = along([0.0; 3], steps, vec3::map(index, |count| count as i32 as f64));
            vec3::max_norm(vec3::sub(point(map.nodes[node]), straight))
        };
        let greatest = mi::all(map.dim(), order).enumerate().map(offset).fold(0.0, |a, b| if b > a { b } else { a });
        4.0_f64.powi(order as i32) * (greatest + 16.0 * f64::EPSILON * map.size)
    })
}

/// For orders that are too high for floats.
fn exact_net(map: &Map) -> Vec<Vec3> {
    let nodes = map.nodes.iter().zip(&map.remainders).flat_map(|(node, remainder)| {
        (0..3).map(|i| BigRational::from_double(node.0[i]) + BigRational::from_double(remainder.0[i]))
    });
    let exact = ExactMap::new(map.cell_type, 3, &nodes.collect::<Vec<_>>());
    let nets: Vec<_> = exact.coordinates.iter().map(|x| x.bernstein()).collect();
    let denominator = exact.denominator * map.cell_type.space().factorial();
    let control_point = |at: usize| [0, 1, 2].map(|i| f64::from_fraction(nets[i][at].clone(), denominator.clone()));
    (0..map.nodes.len()).map(control_point).collect()
}

/// Half-spaces that each hold the cell, about parallel to its facets. They dismiss most points that lie outside it, at
/// the price of a few products.
#[derive(Clone, Copy)]
pub(crate) struct Screen {
    planes: [Plane; 6],
    count: usize,
}

/// The half-space `normal · x ≤ limit`. The normal has length 1, or is zero.
#[derive(Clone, Copy, Default)]
pub(crate) struct Plane {
    pub normal: Vec3,
    pub limit: f64,
}

impl Screen {
    fn new(map: &Map, net: &[Vec3], error: f64) -> Self {
        match (map.dim(), map.shape().is_simplex()) {
            (3, false) => Self::across(face_normals(map), map.shape().subentity_count(2), net, error),
            (_, true) => Self::across(straight_normals::<4>(map), 4, net, error),
            (_, false) => Self::across(straight_normals::<5>(map), 5, net, error),
        }
    }

    /// From the first `count` directions. Any direction gives a true half-space, so a poor one from a flat cell does no
    /// harm. All are worked on together, which lets their square roots and comparisons overlap.
    #[inline]
    fn across<const N: usize>(directions: [Vec3; N], count: usize, net: &[Vec3], error: f64) -> Self {
        let lengths: [f64; N] = from_fn(|at| vec3::norm(directions[at]));
        let normals: [Vec3; N] =
            from_fn(|at| if lengths[at] > 1e-100 { vec3::scale(1.0 / lengths[at], directions[at]) } else { [0.0; 3] });
        let mut highest = [f64::NEG_INFINITY; N];
        for &point in net {
            for (most, &normal) in highest.iter_mut().zip(&normals) {
                let height = vec3::dot(normal, point);
                *most = if height > *most { height } else { *most };
            }
        }
        let plane = |at: usize| {
            if at < N { Plane { normal: normals[at], limit: highest[at] + error } } else { Plane::default() }
        };
        Self { planes: from_fn(plane), count }
    }

    /// The half-spaces. A simplex has at most four.
    #[inline]
    pub(crate) fn planes(&self) -> &[Plane] {
        &self.planes[..self.count]
    }

    /// Whether the point is proven to be further than `reach` from the cell.
    #[inline]
    pub(crate) fn excludes(&self, point: Vec3, reach: f64) -> bool {
        let rounding = 8.0 * f64::EPSILON * vec3::max_norm(point);
        self.planes().iter().any(|plane| vec3::dot(plane.normal, point) - plane.limit > reach + rounding)
    }
}

/// Outward vectors across the facets of the cell's straight version: three, and one for each facet beyond the origin.
#[inline]
fn straight_normals<const N: usize>(map: &Map) -> [Vec3; N] {
    // Up to a factor, these are the gradients of the straight cell's local coordinates.
    let [u, v, w] = map.completed(map.straight.columns);
    let gradients = [vec3::cross(v, w), vec3::cross(w, u), vec3::cross(u, v)];
    let sign = vec3::dot(gradients[2], w).signum();
    // Each facet is either rⱼ = 0, or normal · r = limit with a positive limit. The first kind is taken for all three
    // axes, since it also bounds a curve or surface from one side.
    let mut beyond = map.shape().half_spaces().iter().filter(|side| side.limit > 0);
    from_fn(|at| match gradients.get(at) {
        Some(&gradient) => vec3::scale(-sign, gradient),
        None => beyond
            .next()
            .map_or([0.0; 3], |side| along([0.0; 3], gradients, vec3::map(side.normal, |x| sign * x as f64))),
    })
}

/// The same for each face of a solid, from its corners. Where a cell tapers, these fit far more closely.
fn face_normals(map: &Map) -> [Vec3; 6] {
    let (shape, mut corners) = (map.shape(), [[0.0; 3]; MAX_CORNERS]);
    (0..shape.corner_count()).for_each(|at| corners[at] = point(map.own_nodes()[map.cell_type.corner(at)]));
    let share = 1.0 / shape.corner_count() as f64;
    let centre = corners.iter().fold([0.0; 3], |sum, &corner| vec3::add_scaled(sum, share, corner));
    from_fn(|number| {
        let Some(face) = shape.subentities(2).get(number) else { return [0.0; 3] };
        // These are the diagonals of a quadrilateral, or two edges of a triangle.
        let [first, second, third, last] = [0, 1, 2, face.len() - 1].map(|at| corners[face[at]]);
        let normal = vec3::cross(vec3::sub(last, first), vec3::sub(third, second));
        vec3::scale(vec3::dot(normal, vec3::sub(first, centre)).signum(), normal)
    })
}

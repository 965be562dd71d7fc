//! An affine image of a reference cell, `origin + Σ rⱼ edgeⱼ`: a straight simplex, or any cell near one of its points.
//!
//! The *clearance* of a local point from a side is 0 on that side, and 1 at the corners off it. In a simplex, the
//! clearances are the barycentric coordinates.

use crate::Shape;
use crate::reference::HalfSpace;
use crate::support::vec3::{self, Vec3, cross, dot, sub};

/// A margin takes at most this clearance, so that six of them leave something of a thin hexahedron.
const WIDEST_MARGIN: f64 = 0.15;

pub(super) fn clearance(side: &HalfSpace, local: Vec3) -> f64 {
    side.limit as f64 - dot(vec3::map(side.normal, |x| x as f64), local)
}

/// The local coordinates of a corner.
pub(super) fn reference_corner(shape: Shape, corner: usize) -> Vec3 {
    vec3::map(shape.corners()[corner], |x| x as f64)
}

pub(super) fn mean(points: &[Vec3]) -> Vec3 {
    let sum = points.iter().fold([0.0; 3], |sum, &point| vec3::add_scaled(sum, 1.0, point));
    vec3::scale(1.0 / points.len() as f64, sum)
}

/// Whether the first `dim` edges, which fill their space, have a negative determinant.
pub(super) fn is_reversed(dim: usize, edges: [Vec3; 3]) -> bool {
    let [u, v, w] = vec3::map([0, 1, 2], |at| if at < dim { edges[at] } else { vec3::AXES[at] });
    dot(cross(u, v), w) < 0.0
}

#[derive(Clone, Copy)]
pub(super) struct Affine {
    pub shape: Shape,
    pub origin: Vec3,
    /// Zero beyond the dimension.
    pub edges: [Vec3; 3],
    /// Of the local coordinates, along the cell.
    gradients: [Vec3; 3],
}

impl Affine {
    pub(super) fn new(shape: Shape, origin: Vec3, edges: [Vec3; 3]) -> Self {
        let dim = shape.dimension();
        let edges = vec3::map([0, 1, 2], |at| if at < dim { edges[at] } else { [0.0; 3] });
        Self { shape, origin, edges, gradients: pseudo_inverse(dim, edges) }
    }

    /// The simplex with these corners.
    pub(super) fn through(corners: &[Vec3]) -> Self {
        let edge = |to: usize| corners.get(to).map_or([0.0; 3], |&corner| sub(corner, corners[0]));
        Self::new(Shape::simplex(corners.len() - 1), corners[0], vec3::map([1, 2, 3], edge))
    }

    /// The image of a step in local coordinates.
    pub(super) fn along(&self, step: Vec3) -> Vec3 {
        vec3::combination(self.edges, step)
    }

    /// The step in local coordinates whose image is nearest to a vector.
    pub(super) fn step(&self, vector: Vec3) -> Vec3 {
        vec3::map(self.gradients, |gradient| dot(gradient, vector))
    }

    /// The length of what is left of a vector without its part along the cell.
    pub(super) fn off_tangent(&self, vector: Vec3) -> f64 {
        vec3::norm(sub(vector, self.along(self.step(vector))))
    }

    /// The outer normal of a side. Its length is the inverse of the cell's [`height`](Self::height) over that side.
    pub(super) fn outward(&self, side: &HalfSpace) -> Vec3 {
        vec3::combination(self.gradients, vec3::map(side.normal, |x| x as f64))
    }

    /// The distance from a side to the corners off it.
    pub(super) fn height(&self, side: &HalfSpace) -> f64 {
        1.0 / vec3::norm(self.outward(side))
    }

    pub(super) fn least_height(&self) -> f64 {
        self.shape.half_spaces().iter().map(|side| self.height(side)).reduce(f64::min).unwrap_or(0.0)
    }

    /// The clearance of points at this distance from a side, up to [`WIDEST_MARGIN`].
    pub(super) fn margin(&self, side: &HalfSpace, distance: f64) -> f64 {
        (distance / self.height(side)).min(WIDEST_MARGIN)
    }

    /// The part of a convex polygon that lies over this cell, at least `distance` from its sides, by Sutherland and
    /// Hodgman's method. The polygon's vertices are at `points`, and those of the part are mixtures of their `labels`.
    pub(super) fn clip(&self, points: &[Vec3], labels: &[Vec3], distance: f64) -> Vec<Vec3> {
        let vertex = |(&point, &label): (&Vec3, &Vec3)| Vertex { local: self.step(sub(point, self.origin)), label };
        let mut polygon: Vec<Vertex> = points.iter().zip(labels).map(vertex).collect();
        for side in self.shape.half_spaces() {
            let margin = self.margin(side, distance);
            let room = |vertex: &Vertex| clearance(side, vertex.local) - margin;
            if polygon.iter().all(|vertex| room(vertex) >= 0.0) {
                continue;
            }
            let mut kept = Vec::new();
            for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
                if room(from) >= 0.0 {
                    kept.push(*from);
                }
                if room(from) * room(to) < 0.0 {
                    kept.push(from.towards(to, room(from) / (room(from) - room(to))));
                }
            }
            polygon = kept;
        }
        polygon.into_iter().map(|vertex| vertex.label).collect()
    }
}

/// Of a polygon that is being clipped.
#[derive(Clone, Copy)]
struct Vertex {
    local: Vec3,
    label: Vec3,
}

impl Vertex {
    fn towards(&self, other: &Self, share: f64) -> Self {
        let mix = |from: Vec3, to: Vec3| vec3::add_scaled(from, share, sub(to, from));
        Self { local: mix(self.local, other.local), label: mix(self.label, other.label) }
    }
}

/// The rows of the pseudo-inverse of the first `dim` edges, by Cramer's rule.
fn pseudo_inverse(dim: usize, [u, v, w]: [Vec3; 3]) -> [Vec3; 3] {
    let divided = |rows: [Vec3; 3], divisor: f64| vec3::map(rows, |row| vec3::scale(1.0 / divisor, row));
    match dim {
        0 => [[0.0; 3]; 3],
        1 => divided([u, [0.0; 3], [0.0; 3]], dot(u, u)),
        2 => {
            let normal = cross(u, v);
            divided([cross(v, normal), cross(normal, u), [0.0; 3]], dot(normal, normal))
        }
        _ => {
            // Without their parts along the first, the edges of a needle keep digits in their determinant.
            let [v_share, w_share] = [dot(u, v) / dot(u, u), dot(u, w) / dot(u, u)];
            let (v, w) = (vec3::add_scaled(v, -v_share, u), vec3::add_scaled(w, -w_share, u));
            let [a, b, c] = divided([cross(v, w), cross(w, u), cross(u, v)], dot(cross(v, w), u));
            [vec3::combination([a, b, c], [1.0, -v_share, -w_share]), b, c]
        }
    }
}

//! Separating axes: two convex bodies are apart exactly if their shadows on some line are.

use super::affine::{Affine, mean};
use crate::support::vec3::{self, Vec3, cross, dot, sub};

/// The corners of a quadrilateral, in the order of its lattice. A point, line or triangle repeats its last corner.
pub(super) type Corners = [Vec3; 4];

pub(super) fn padded<T: Copy>(count: usize, corner: impl Fn(usize) -> T) -> [T; 4] {
    let last = count - 1;
    [corner(0), corner(last.min(1)), corner(last.min(2)), corner(last.min(3))]
}

/// The edges, in their order round the polygon. Those between repeated corners are zero.
#[inline]
pub(super) fn edges([a, b, c, d]: &Corners) -> [Vec3; 4] {
    [sub(*b, *a), sub(*d, *b), sub(*c, *d), sub(*a, *c)]
}

/// The normal of a triangle, or at the centre of a quadrilateral, of no special length. A line or a point has none.
#[inline]
pub(super) fn normal([a, b, c, d]: &Corners) -> Vec3 {
    cross(sub(*d, *a), sub(*c, *b))
}

/// The least and the greatest height of some points along an axis.
#[inline]
fn shadow(points: &Corners, axis: Vec3) -> [f64; 2] {
    let first = dot(axis, points[0]);
    points[1..].iter().fold([first; 2], |[low, high], &point| {
        let height = dot(axis, point);
        [if height < low { height } else { low }, if height > high { height } else { high }]
    })
}

/// How far the shadows of two sets of points are apart, times the axis's length. Negative where they overlap.
#[inline]
fn gap(a: &Corners, b: &Corners, axis: Vec3) -> f64 {
    let ([a_low, a_high], [b_low, b_high]) = (shadow(a, axis), shadow(b, axis));
    (b_low - a_high).max(a_low - b_high)
}

/// Whether a plane is found that keeps the hulls of two polygons more than `margin` apart. A quadrilateral may be
/// twisted. `size` is their rough extent.
pub(super) fn are_apart(a: &Corners, b: &Corners, margin: f64, size: f64) -> bool {
    // At unit size no product overflows.
    let (origin, per_size) = (a[0], 1.0 / size);
    let scaled = |corners: &Corners| padded(4, |at| vec3::scale(per_size, sub(corners[at], origin)));
    let (a, b, margin) = (&scaled(a), &scaled(b), margin * per_size);
    let separates = |axis: Vec3| {
        let gap = gap(a, b, axis);
        gap > 0.0 && gap * gap > margin * margin * dot(axis, axis)
    };
    let between = sub(mean(b), mean(a));
    let by_own_planes = |polygon: &Corners| {
        let (edges, is_line) = (edges(polygon), polygon[1] == polygon[2]);
        let normal = if is_line { cross(edges[0], between) } else { normal(polygon) };
        edges.iter().any(|&edge| separates(cross(normal, edge))) || separates(normal)
    };
    separates(between)
        || by_own_planes(a)
        || by_own_planes(b)
        || edges(a).iter().any(|&u| edges(b).iter().any(|&v| separates(cross(u, v))))
}

/// The length of the shortest shift that parts two simplices that fill their space; not positive if they are apart.
/// That shift is normal to two of their edges, or in fewer dimensions to the axes that are left over.
pub(super) fn penetration(a: &Affine, b: &Affine) -> f64 {
    let dim = a.shape.dimension();
    let corners = |simplex: &Affine| {
        let offset = sub(simplex.origin, a.origin);
        let [u, v, w] = vec3::map(simplex.edges, |edge| vec3::add_scaled(offset, 1.0, edge));
        [offset, u, v, w]
    };
    let mut directions = vec3::AXES[dim..].to_vec();
    for edges in [&a.edges[..dim], &b.edges[..dim]] {
        for (at, &edge) in edges.iter().enumerate() {
            directions.push(vec3::unit(edge));
            directions.extend(edges[..at].iter().map(|&earlier| vec3::unit(sub(edge, earlier))));
        }
    }
    let normals = directions.iter().enumerate().flat_map(|(at, &u)| directions[..at].iter().map(move |&v| cross(u, v)));
    let in_space = normals.filter(|normal| *normal != [0.0; 3] && normal[dim..].iter().all(|&x| x == 0.0));
    let (a, b) = (corners(a), corners(b));
    in_space.map(|normal| -gap(&a, &b, vec3::unit(normal))).fold(f64::INFINITY, f64::min)
}

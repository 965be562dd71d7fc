//! Reference cells as sets of points.
//!
//! All shapes but the pyramid are products of simplices, their *factors*: a prism is a triangle times a line, and a
//! hexahedron three lines. Polynomials live on such a product, the shape's *domain*. A pyramid's domain is the cube of
//! its collapsed coordinates `(a, b, w) = (u / (1 − w), v / (1 − w), w)`.

use super::construction::TABLES;
use super::multi_index::MultiIndex;
use super::shape::Shape;
use crate::Field;
use crate::support::vec3::{self, Vec3};
use std::ops::Range;
use std::sync::OnceLock;

/// The axis of `w`, along which a pyramid narrows to its tip.
pub(crate) const HEIGHT: usize = 2;

impl Shape {
    /// The product of simplices on which this shape's polynomials live.
    #[inline(always)]
    pub(crate) fn domain(self) -> Self {
        if self == Self::Pyramid { Self::Hexahedron } else { self }
    }

    /// The axes of each factor of the domain. All factors but the first are lines.
    #[inline]
    #[allow(clippy::single_range_in_vec_init, reason = "a simplex is a list of one factor")]
    pub(crate) fn factors(self) -> &'static [Range<usize>] {
        match self {
            Self::Point => &[],
            Self::Line => &[0..1],
            Self::Triangle => &[0..2],
            Self::Tetrahedron => &[0..3],
            Self::Quadrilateral => &[0..1, 1..2],
            Self::Prism => &[0..2, 2..3],
            Self::Hexahedron | Self::Pyramid => &[0..1, 1..2, 2..3],
        }
    }

    /// From local coordinates to the domain's. At the height of a pyramid's tip, `a = b = 1/2`.
    #[inline(always)]
    pub(crate) fn to_domain<const D: usize, T: Field>(self, mut point: [T; D]) -> [T; D] {
        if let (Self::Pyramid, [u, v, w]) = (self, &mut point[..]) {
            let width = T::one() - &*w;
            for x in [u, v] {
                *x = if width.is_zero() { T::one() / T::from_int(2) } else { x.clone() / &width };
            }
        }
        point
    }

    /// From the domain's coordinates to local ones.
    #[inline]
    pub(crate) fn to_local<const D: usize, T: Field>(self, mut point: [T; D]) -> [T; D] {
        if let (Self::Pyramid, [a, b, w]) = (self, &mut point[..]) {
            let width = T::one() - &*w;
            *a *= &width;
            *b *= &width;
        }
        point
    }

    /// The integer points of the cell after axis `i` is stretched to `lengths[i]`, with the first axis running fastest.
    /// Triangles, tetrahedra and pyramids are cones over a base, and all axes of a cone must have the same length.
    pub(crate) fn whole_points(self, lengths: [usize; 3]) -> impl Iterator<Item = MultiIndex> + Clone {
        let is_cone = self.tables().is_cone;
        // A step along the axis of a cone leaves one step less for each earlier axis.
        let taken = move |axis: usize, steps: usize| if is_cone[axis] { steps } else { 0 };
        let length = move |axis: usize| if axis < self.dimension() { lengths[axis] } else { 0 };
        (0..=length(2)).flat_map(move |k| {
            (0..=length(1) - taken(2, k))
                .flat_map(move |j| (0..=length(0) - taken(2, k) - taken(1, j)).map(move |i| [i, j, k]))
        })
    }

    /// The most by which a local point violates one of the cell's inequalities, such as `u ≥ 0` or `u + v ≤ 1`. It is
    /// not positive in the closed cell. Coordinates beyond the dimension must be zero, so below 3D it is never
    /// negative.
    #[inline(always)]
    pub(crate) fn excess(self, local: Vec3) -> f64 {
        most(most(-local[0], -local[1]), most(-local[2], self.outermost(local) - 1.0))
    }

    /// The greatest of the sums of local coordinates that are at most 1 in the cell.
    #[inline(always)]
    pub(crate) fn outermost(self, [u, v, w]: Vec3) -> f64 {
        match self {
            Self::Point | Self::Line | Self::Triangle | Self::Tetrahedron => u + v + w,
            Self::Quadrilateral | Self::Hexahedron => most(most(u, v), w),
            Self::Prism => most(u + v, w),
            Self::Pyramid => most(u, v) + w,
        }
    }

    /// A point of the closed cell that is near the given one, though not always the nearest. NaN counts as 0.
    #[inline(always)]
    pub(crate) fn clamp(self, local: Vec3) -> Vec3 {
        let between = |x: f64, limit: f64| if x > 0.0 { if x < limit { x } else { limit } } else { 0.0 };
        let into_simplex = |point: Vec3| {
            // The limit keeps the sum finite. Rounding may leave the sum above 1 after one division, hence the loop.
            let mut point = vec3::map(point, |x| between(x, 1e100));
            let mut sum = point[0] + point[1] + point[2];
            while sum > 1.0 {
                point = vec3::map(point, |x| x / sum);
                sum = point[0] + point[1] + point[2];
            }
            point
        };
        let [u, v, w] = local;
        match self {
            Self::Point | Self::Line | Self::Triangle | Self::Tetrahedron => into_simplex(local),
            Self::Quadrilateral | Self::Hexahedron => vec3::map(local, |x| between(x, 1.0)),
            Self::Prism => {
                let [u, v, _] = into_simplex([u, v, 0.0]);
                [u, v, between(w, 1.0)]
            }
            Self::Pyramid => {
                let w = between(w, 1.0);
                [between(u, 1.0 - w), between(v, 1.0 - w), w]
            }
        }
    }

    /// Simplices that fill the cell, each as a list of the cell's corners.
    pub(crate) fn triangulation(self) -> &'static [Vec<usize>] {
        static CACHE: [OnceLock<Vec<Vec<usize>>>; TABLES.len()] = [const { OnceLock::new() }; TABLES.len()];
        CACHE[self as usize].get_or_init(|| self.triangulate())
    }

    /// Joins corner 0 to the simplices of each facet that does not have it.
    fn triangulate(self) -> Vec<Vec<usize>> {
        let Some(facet_dim) = self.dimension().checked_sub(1) else { return vec![vec![0]] };
        let mut simplices = Vec::new();
        for facet in self.subentities(facet_dim).iter().filter(|facet| !facet.contains(&0)) {
            for in_facet in facet.shape.triangulate() {
                simplices.push(std::iter::once(0).chain(in_facet.iter().map(|&corner| facet[corner])).collect());
            }
        }
        simplices
    }
}

/// Unlike `f64::max` this is one instruction, since it does not look out for NaN.
#[inline(always)]
fn most(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

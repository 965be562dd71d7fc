//! The shapes of cells, and what can be asked of their reference cells.

use super::construction::{HalfSpace, Offset, Subentity, TABLES, Tables};
use crate::support::scalar::from_count;
use crate::{Error, Field, Result};
use std::array::from_fn;
use std::fmt;

/// The shape of a cell, and with it the reference cell that the local coordinates `(u, v, w)` live on.
///
/// The reference cells are those of DUNE and Basix. Corner 0 is the origin, and the corners are sorted with `u` running
/// fastest and `w` slowest. Subentities are numbered as in DUNE, each with its corners ascending:
///
/// | Shape | Edges | Faces |
/// | --- | --- | --- |
/// | Triangle | 01, 02, 12 | |
/// | Quadrilateral | 02, 13, 01, 23 | |
/// | Tetrahedron | 01, 02, 12, 03, 13, 23 | 012, 013, 023, 123 |
/// | Pyramid | 02, 13, 01, 23, 04, 14, 24, 34 | 0123, 024, 134, 014, 234 |
/// | Prism | 03, 14, 25, 01, 02, 12, 34, 35, 45 | 0134, 0235, 1245, 012, 345 |
/// | Hexahedron | 04, 15, 26, 37, 02, 13, 01, 23, 46, 57, 45, 67 | 0246, 1357, 0145, 2367, 0123, 4567 |
///
/// ```
/// use curvgrid::Shape;
/// assert_eq!(Shape::Tetrahedron.subentity_count(1), 6);
/// assert_eq!(Shape::Prism.subentity_corners(2, 1)?, [0, 2, 3, 5]);
/// assert_eq!(Shape::Prism.subentity_shape(2, 1)?, Shape::Quadrilateral);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// A single point.
    Point,
    /// The interval [0, 1].
    Line,
    /// The unit triangle, `u + v ≤ 1`.
    Triangle,
    /// The unit tetrahedron, `u + v + w ≤ 1`.
    Tetrahedron,
    /// The unit square.
    Quadrilateral,
    /// The cone `u, v ≤ 1 − w` over the unit square, with its tip at (0, 0, 1).
    ///
    /// Its basis is Bergot's rational one, as in Gmsh. That is a polynomial in the *collapsed coordinates*
    /// `(u / (1 − w), v / (1 − w), w)`, which run over the unit cube. Points are always local coordinates, but every
    /// [`Polynomial`](crate::poly::Polynomial) on a pyramid is in the collapsed ones.
    ///
    /// At the tip, derivatives depend on the direction of approach. They are taken along the line from the middle of
    /// the base, and terms of higher derivatives that grow without bound there are left out.
    Pyramid,
    /// The unit triangle times [0, 1].
    #[doc(alias = "wedge")]
    Prism,
    /// The unit cube.
    #[doc(alias = "cube", alias = "brick")]
    Hexahedron,
}

impl Shape {
    /// The number of local coordinates.
    pub const fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Triangle | Self::Quadrilateral => 2,
            Self::Tetrahedron | Self::Pyramid | Self::Prism | Self::Hexahedron => 3,
        }
    }

    /// The number of corners.
    #[inline]
    pub fn corner_count(self) -> usize {
        self.corners().len()
    }

    /// The number of subentities of that dimension. The cell is its own one subentity of full dimension.
    pub fn subentity_count(self, dimension: usize) -> usize {
        self.subentities(dimension).len()
    }

    /// The corners of a subentity, as corners of this shape.
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn subentity_corners(self, dimension: usize, index: usize) -> Result<&'static [usize]> {
        Ok(self.subentity(dimension, index)?)
    }

    /// The shape of a subentity.
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn subentity_shape(self, dimension: usize, index: usize) -> Result<Self> {
        Ok(self.subentity(dimension, index)?.shape)
    }

    /// The local coordinates of a corner.
    ///
    /// # Errors
    /// If there is no such corner, or `D` is not the shape's dimension.
    pub fn corner<const D: usize, T: Field>(self, index: usize) -> Result<[T; D]> {
        self.expect_dimension(D)?;
        self.subentity(0, index)?;
        Ok(from_fn(|axis| T::from_int(self.corners()[index][axis])))
    }

    /// The outer normal of a facet, which is a subentity of one dimension less than the cell. Its length is the facet's
    /// measure divided by that of the facet's own reference cell: √2 for the long edge of the triangle.
    ///
    /// # Errors
    /// If there is no such facet, or `D` is not the shape's dimension.
    pub fn scaled_outer_normal<const D: usize, T: Field>(self, facet: usize) -> Result<[T; D]> {
        self.expect_dimension(D)?;
        let missing = || Error::argument(format!("a {self} has no facet {facet}"));
        let normal = self.half_spaces().get(facet).ok_or_else(missing)?.normal;
        Ok(from_fn(|axis| T::from_int(normal[axis])))
    }
}

impl Shape {
    /// In the order of the variants.
    pub(crate) const ALL: [Self; 8] = [
        Self::Point,
        Self::Line,
        Self::Triangle,
        Self::Tetrahedron,
        Self::Quadrilateral,
        Self::Pyramid,
        Self::Prism,
        Self::Hexahedron,
    ];

    /// The point, line, triangle or tetrahedron.
    pub(crate) const fn simplex(dim: usize) -> Self {
        match dim {
            0 => Self::Point,
            1 => Self::Line,
            2 => Self::Triangle,
            _ => Self::Tetrahedron,
        }
    }

    #[inline(always)]
    pub(crate) const fn is_simplex(self) -> bool {
        matches!(self, Self::Point | Self::Line | Self::Triangle | Self::Tetrahedron)
    }

    #[inline(always)]
    pub(super) fn tables(self) -> &'static Tables {
        &TABLES[self as usize]
    }

    #[inline(always)]
    pub(crate) fn corners(self) -> &'static [Offset] {
        &self.tables().corners
    }

    /// The corner at 1 on each axis.
    #[inline(always)]
    pub(crate) fn axis_corners(self) -> &'static [usize] {
        &self.tables().axis_corners
    }

    /// One for each facet. The reference cell is their intersection.
    #[inline(always)]
    pub(crate) fn half_spaces(self) -> &'static [HalfSpace] {
        &self.tables().half_spaces
    }

    #[inline(always)]
    pub(crate) fn subentities(self, dim: usize) -> &'static [Subentity] {
        self.tables().subentities.get(dim).map_or(&[], |list| list)
    }

    pub(crate) fn subentity(self, dim: usize, index: usize) -> Result<&'static Subentity> {
        let missing = || Error::argument(format!("a {self} has no subentity {index} of dimension {dim}"));
        self.subentities(dim).get(index).ok_or_else(missing)
    }

    /// The step from one corner to another.
    #[inline]
    pub(crate) fn step(self, from: usize, to: usize) -> Offset {
        let (from, to) = (self.corners()[from], self.corners()[to]);
        [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
    }

    /// The edges, as their two corners, in families of parallel ones. In a simplex, each edge is alone.
    pub(crate) fn parallel_edges(self) -> Vec<Vec<[usize; 2]>> {
        let mut families: Vec<Vec<[usize; 2]>> = Vec::new();
        for edge in self.subentities(1) {
            let step = self.step(edge[0], edge[1]);
            match families.iter_mut().find(|family| self.step(family[0][0], family[0][1]) == step) {
                Some(family) => family.push([edge[0], edge[1]]),
                None => families.push(vec![[edge[0], edge[1]]]),
            }
        }
        families
    }

    /// The mean of the corners, which for a pyramid is not the centroid. Coordinates beyond the dimension are zero.
    pub(crate) fn centre<const D: usize, T: Field>(self) -> [T; D] {
        let sum = |axis: usize| self.corners().iter().map(|corner| corner[axis]).sum();
        from_fn(|axis| T::from_int(sum(axis)) / from_count::<T>(self.corner_count()))
    }

    /// The point of this cell that has the coordinates `inner` on a subentity of the shape `sub`. The subentity's
    /// `corners` may be in any order that a symmetry of `sub` gives.
    #[inline]
    pub(crate) fn embed<const D: usize, T: Field>(self, sub: Self, corners: &[usize], inner: &[T]) -> [T; D] {
        let mut point: [T; D] = from_fn(|axis| T::from_int(self.corners()[corners[0]][axis]));
        for (share, &end) in inner.iter().zip(sub.axis_corners()) {
            for (coordinate, step) in point.iter_mut().zip(self.step(corners[0], corners[end])) {
                match step {
                    1 => *coordinate += share,
                    -1 => *coordinate -= share,
                    _ => {}
                }
            }
        }
        point
    }

    pub(crate) fn expect_dimension(self, dim: usize) -> Result<()> {
        if self.dimension() == dim {
            return Ok(());
        }
        Err(Error::argument(format!("a {self} has dimension {}, not {dim}", self.dimension())))
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Point => "point",
            Self::Line => "line",
            Self::Triangle => "triangle",
            Self::Tetrahedron => "tetrahedron",
            Self::Quadrilateral => "quadrilateral",
            Self::Pyramid => "pyramid",
            Self::Prism => "prism",
            Self::Hexahedron => "hexahedron",
        })
    }
}

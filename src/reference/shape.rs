//! Reference cells: their corners, subentities and outer normals.

use crate::{Error, Field, Result};
use std::fmt;

/// The shape of a cell, and with it the reference cell that local coordinates live on.
///
/// Corner 0 of a simplex is the origin and corner `d + 1` is the unit vector of axis `d`, as in Gmsh and VTK.
/// Subentities are numbered as in DUNE, each with its corners ascending:
///
/// | Shape | Edges | Faces |
/// | --- | --- | --- |
/// | Triangle | 01, 02, 12 | |
/// | Tetrahedron | 01, 02, 12, 03, 13, 23 | 012, 013, 023, 123 |
///
/// ```
/// use curvgrid::Shape;
/// assert_eq!(Shape::Tetrahedron.subentity_count(1), 6);
/// assert_eq!(Shape::Tetrahedron.subentity_corners(2, 1)?, [0, 1, 3]);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Shape {
    /// A single point.
    Point,
    /// The interval [0, 1].
    Line,
    /// The unit triangle.
    Triangle,
    /// The unit tetrahedron.
    Tetrahedron,
}

/// The subentities of the tetrahedron by dimension. Those of a lower simplex are a prefix.
const SUBENTITIES: [&[&[usize]]; 4] = [
    &[&[0], &[1], &[2], &[3]],
    &[&[0, 1], &[0, 2], &[1, 2], &[0, 3], &[1, 3], &[2, 3]],
    &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]],
    &[&[0, 1, 2, 3]],
];

/// The corners of each `sub`-dimensional subentity of the simplex of dimension `dim`.
#[inline]
pub(crate) fn subentities(dim: usize, sub: usize) -> &'static [&'static [usize]] {
    const COUNTS: [[usize; 4]; 4] = [[1, 0, 0, 0], [2, 1, 0, 0], [3, 3, 1, 0], [4, 6, 4, 1]];
    if sub > dim { &[] } else { &SUBENTITIES[sub][..COUNTS[dim][sub]] }
}

impl Shape {
    pub(crate) const fn simplex(dim: usize) -> Self {
        match dim {
            0 => Self::Point,
            1 => Self::Line,
            2 => Self::Triangle,
            _ => Self::Tetrahedron,
        }
    }

    /// The number of local coordinates.
    pub const fn dimension(self) -> usize {
        match self {
            Self::Point => 0,
            Self::Line => 1,
            Self::Triangle => 2,
            Self::Tetrahedron => 3,
        }
    }

    /// The number of corners.
    pub fn corner_count(self) -> usize {
        self.subentity_count(0)
    }

    /// The number of subentities of that dimension. The cell is its own one subentity of full dimension.
    pub fn subentity_count(self, dimension: usize) -> usize {
        subentities(self.dimension(), dimension).len()
    }

    /// The corners of a subentity, as corners of this shape.
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn subentity_corners(self, dimension: usize, index: usize) -> Result<&'static [usize]> {
        let found = subentities(self.dimension(), dimension).get(index).copied();
        found.ok_or_else(|| Error::argument(format!("a {self} has no subentity {index} of dimension {dimension}")))
    }

    /// The local coordinates of a corner.
    ///
    /// # Errors
    /// If there is no such corner, or `D` is not the shape's dimension.
    pub fn corner<const D: usize, T: Field>(self, index: usize) -> Result<[T; D]> {
        self.expect_dimension(D)?;
        self.subentity_corners(0, index)?;
        Ok(std::array::from_fn(|axis| T::from_int((axis + 1 == index).into())))
    }

    /// The outer normal of a facet, as long as the facet's measure over that of its own reference cell.
    ///
    /// # Errors
    /// If there is no such facet, or `D` is not the shape's dimension.
    pub fn scaled_outer_normal<const D: usize, T: Field>(self, facet: usize) -> Result<[T; D]> {
        self.expect_dimension(D)?;
        if D == 0 || facet > D {
            return Err(Error::argument(format!("a {self} has no facet {facet}")));
        }
        let opposite = D - facet;
        Ok(std::array::from_fn(|axis| T::from_int(if opposite == 0 { 1 } else { -i64::from(axis + 1 == opposite) })))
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
        f.write_str(["point", "line", "triangle", "tetrahedron"][self.dimension()])
    }
}

/// The point of a simplex that has the coordinates `inner` on the subentity with these corners.
pub(crate) fn embed<const D: usize, T: Field>(corners: &[usize], inner: &[T]) -> [T; D] {
    let mut point: [T; D] = std::array::from_fn(|_| T::zero());
    let first = inner.iter().fold(T::one(), |rest, share| rest - share);
    for (&corner, share) in corners.iter().zip(std::iter::once(&first).chain(inner)) {
        if corner > 0 {
            point[corner - 1] = share.clone();
        }
    }
    point
}

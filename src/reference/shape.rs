//! The shapes of cells.

use crate::{Error, Result};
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

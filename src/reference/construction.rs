//! The tables of each reference cell, made at compile time.
//!
//! Every shape comes from a point by adding one axis after another, in one of two ways. The *prism* over a base sweeps
//! it from 0 to 1 along the new axis. The *cone* over a base joins it to a tip at 1 on the new axis. The order in which
//! each step lists the new subentities gives DUNE's numbering.

use super::shape::Shape;
use std::ops::Deref;

/// A hexahedron has the most corners, edges and facets.
pub(crate) const MAX_CORNERS: usize = 8;
const MAX_EDGES: usize = 12;
const MAX_FACETS: usize = 6;

/// The coordinates of a corner, or a step between corners. Axes beyond the dimension are zero.
pub(crate) type Offset = [i64; 3];

/// A corner, an edge, a face or the cell itself. It dereferences to its corners.
#[derive(Clone, Copy)]
pub(crate) struct Subentity {
    pub shape: Shape,
    /// The cell's corner at each corner of `shape`.
    corners: List<usize, MAX_CORNERS>,
}

/// The half-space `normal · r ≤ limit` of a facet. The normal's length is the facet's measure divided by that of the
/// facet's own reference cell.
#[derive(Clone, Copy)]
pub(crate) struct HalfSpace {
    pub normal: Offset,
    pub limit: i64,
}

#[derive(Clone, Copy)]
pub(super) struct Tables {
    dim: usize,
    pub corners: List<Offset, MAX_CORNERS>,
    /// By dimension.
    pub subentities: [List<Subentity, MAX_EDGES>; 4],
    pub half_spaces: List<HalfSpace, MAX_FACETS>,
    /// The corner at 1 on each axis.
    pub axis_corners: List<usize, 3>,
    /// Whether each axis was added by a cone.
    pub is_cone: [bool; 3],
}

/// In the order of the variants of [`Shape`].
pub(super) const TABLES: &[Tables; 8] = &{
    let point = Tables::point();
    let line = point.prism();
    let (triangle, quadrilateral) = (line.cone(), line.prism());
    [
        point,
        line,
        triangle,
        triangle.cone(),
        quadrilateral,
        quadrilateral.cone(),
        triangle.prism(),
        quadrilateral.prism(),
    ]
};

/// `for $item in $list`, which a `const fn` cannot have.
macro_rules! each {
    ($item:ident in $list:expr, $body:block) => {{
        let mut at = 0;
        while at < $list.len {
            let $item = $list.items[at];
            $body
            at += 1;
        }
    }};
}

impl Tables {
    const fn empty(dim: usize) -> Self {
        Self {
            dim,
            corners: List::empty([0; 3]),
            subentities: [List::empty(Subentity::corner(0)); 4],
            half_spaces: List::empty(HalfSpace { normal: [0; 3], limit: 0 }),
            axis_corners: List::empty(0),
            is_cone: [false; 3],
        }
    }

    const fn point() -> Self {
        let mut point = Self::empty(0);
        point.corners.push([0; 3]);
        point.subentities[0].push(Subentity::corner(0));
        point
    }

    /// What both steps start from: one more axis, and the base's corners at 0 on it.
    const fn with_new_axis(&self) -> Self {
        let mut cell = Self::empty(self.dim + 1);
        (cell.corners, cell.axis_corners, cell.is_cone) = (self.corners, self.axis_corners, self.is_cone);
        cell.axis_corners.push(self.corners.len);
        cell
    }

    /// In each dimension come the swept subentities of the base, then the bottom's, then the top's.
    const fn prism(&self) -> Self {
        let (mut cell, axis, to_top) = (self.with_new_axis(), self.dim, self.corners.len);
        each!(corner in self.corners, { cell.corners.push(with(corner, axis, 1)) });
        let mut dim = 0;
        while dim <= cell.dim {
            if dim > 0 {
                each!(lower in self.subentities[dim - 1], { cell.subentities[dim].push(lower.swept(to_top)) });
            }
            each!(bottom in self.subentities[dim], { cell.subentities[dim].push(bottom) });
            each!(bottom in self.subentities[dim], { cell.subentities[dim].push(bottom.shifted(to_top)) });
            dim += 1;
        }
        each!(side in self.half_spaces, { cell.half_spaces.push(side) });
        cell.half_spaces.push(HalfSpace { normal: with([0; 3], axis, -1), limit: 0 });
        cell.half_spaces.push(HalfSpace { normal: with([0; 3], axis, 1), limit: 1 });
        cell
    }

    /// In each dimension come the base's subentities, then those that reach the tip.
    const fn cone(&self) -> Self {
        let (mut cell, axis, tip) = (self.with_new_axis(), self.dim, self.corners.len);
        cell.is_cone[axis] = true;
        cell.corners.push(with([0; 3], axis, 1));
        cell.subentities = self.subentities;
        cell.subentities[0].push(Subentity::corner(tip));
        let mut dim = 1;
        while dim <= cell.dim {
            each!(lower in self.subentities[dim - 1], { cell.subentities[dim].push(lower.joined(tip)) });
            dim += 1;
        }
        cell.half_spaces.push(HalfSpace { normal: with([0; 3], axis, -1), limit: 0 });
        // At the height x the base has shrunk by 1 − x, so each of its sides becomes normal · r ≤ limit (1 − x).
        each!(side in self.half_spaces, {
            cell.half_spaces.push(HalfSpace { normal: with(side.normal, axis, side.limit), limit: side.limit })
        });
        cell
    }
}

const fn with(mut offset: Offset, axis: usize, value: i64) -> Offset {
    offset[axis] = value;
    offset
}

impl Subentity {
    const fn corner(corner: usize) -> Self {
        let mut corners = List::empty(0);
        corners.push(corner);
        Self { shape: Shape::Point, corners }
    }

    /// Its copy in the top of a prism.
    const fn shifted(self, to_top: usize) -> Self {
        let mut corners = List::empty(0);
        each!(corner in self.corners, { corners.push(corner + to_top) });
        Self { shape: self.shape, corners }
    }

    /// The prism over it.
    const fn swept(self, to_top: usize) -> Self {
        let mut corners = self.corners;
        each!(corner in self.corners, { corners.push(corner + to_top) });
        let shape = match self.shape {
            Shape::Point => Shape::Line,
            Shape::Line => Shape::Quadrilateral,
            Shape::Triangle => Shape::Prism,
            Shape::Quadrilateral => Shape::Hexahedron,
            _ => panic!("a base has at most two dimensions"),
        };
        Self { shape, corners }
    }

    /// The cone over it.
    const fn joined(self, tip: usize) -> Self {
        let mut corners = self.corners;
        corners.push(tip);
        let shape = match self.shape {
            Shape::Point => Shape::Line,
            Shape::Line => Shape::Triangle,
            Shape::Triangle => Shape::Tetrahedron,
            Shape::Quadrilateral => Shape::Pyramid,
            _ => panic!("a base has at most two dimensions"),
        };
        Self { shape, corners }
    }
}

impl Deref for Subentity {
    type Target = [usize];

    #[inline(always)]
    fn deref(&self) -> &[usize] {
        &self.corners
    }
}

/// At most `N` items. Unlike a `Vec`, it can be filled at compile time.
#[derive(Clone, Copy)]
pub(super) struct List<T, const N: usize> {
    items: [T; N],
    len: usize,
}

impl<T: Copy, const N: usize> List<T, N> {
    /// `filler` stands in the unused places.
    const fn empty(filler: T) -> Self {
        Self { items: [filler; N], len: 0 }
    }

    const fn push(&mut self, item: T) {
        self.items[self.len] = item;
        self.len += 1;
    }
}

impl<T, const N: usize> Deref for List<T, N> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[..self.len]
    }
}

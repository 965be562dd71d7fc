//! What a caller allows in mending, and what it is told.

use crate::grid::Check;

/// The choices for [`Grid::mend`](crate::Grid::mend).
#[derive(Clone, Debug, Default, Hash)]
#[must_use]
pub struct Mending {
    pub(super) moves_boundary: bool,
    pub(super) glues: bool,
    pub(super) orients: bool,
}

impl Mending {
    /// No node moves that lies on the boundary, on a grouped facet, edge or corner, or between two groups or elementary
    /// entities.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets those nodes move too where nothing else helps, but for the corners of cells. They slide along their own
    /// surface if that will do, and never leave a flat face or a straight edge.
    pub fn move_boundary(self) -> Self {
        Self { moves_boundary: true, ..self }
    }

    /// First merges the nodes of the boundary that coincide, to 1e-6 of their facets' size. The lowest tag stays.
    pub fn glue(self) -> Self {
        Self { glues: true, ..self }
    }

    /// At the end, mirrors the node order of the cells whose det J is negative. In a larger space it makes the normals
    /// of neighbours agree: outwards on a closed surface, and else as most cells have them.
    pub fn orient(self) -> Self {
        Self { orients: true, ..self }
    }
}

/// What [`Grid::mend`](crate::Grid::mend) has done. All ranks have the same.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mended<const D: usize, const W: usize> {
    /// How many cells were invalid.
    pub invalid_before: u64,
    /// How many facets were folded.
    pub folded_before: u64,
    /// The check of the new grid, with all that remains.
    pub check: Check<D, W>,
    /// How many of the mesh's nodes have moved.
    pub moved_nodes: u64,
    /// The longest way of any.
    pub greatest_move: f64,
    /// The longest way of one that stays [by default](Mending::new).
    pub greatest_boundary_move: f64,
    /// How many nodes were merged into others.
    pub glued_nodes: u64,
    /// How many cells have got a mirrored node order.
    pub turned_cells: u64,
    /// Whether a surface could not be oriented, since it has only one side. It stays as it was.
    pub is_one_sided: bool,
}

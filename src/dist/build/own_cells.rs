//! A rank's own cells by their corners, with the other ranks at each corner. Periodic sides and ghosts are found from
//! this, before there is a topology.

use super::cells::Cells;
use super::corners::Corners;
use crate::dist::Communicator;
use crate::dist::splitters::Splitters;
use crate::grid::key::Key;
use crate::grid::topology::CellCorners;

/// The work that a corner makes for its home, in units of that for a cell whose lowest corner it is.
const CORNER_WEIGHT: u64 = 3;
/// To estimate the cells' work, one in so many is looked at.
const SAMPLED: usize = 7;

pub(super) struct OwnCells {
    pub dim: usize,
    pub cells: CellCorners,
    pub corners: Corners,
}

impl OwnCells {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, cells: &Cells) -> Self {
        let (dim, cells) = (cells.elements.dim, cells.corners());
        // A home also serves the entities of which a corner is the lowest, and low tags have most of those.
        let mut weights = vec![CORNER_WEIGHT; cells.tags.len()];
        let sample = (0..cells.cell_count()).step_by(SAMPLED).filter_map(|cell| cells.of_cell(cell).iter().min());
        sample.for_each(|&lowest| weights[lowest as usize] += SAMPLED as u64);
        let homes = Splitters::even(comm, cells.tags.iter().map(|&tag| tag.into()).zip(weights.iter().copied()));
        Self { dim, corners: Corners::new(comm, homes, &cells.tags), cells }
    }

    /// The homes of the corners, and the tags of those that other ranks' own cells have too.
    pub(super) fn finish(self) -> (Splitters, Vec<u64>) {
        let shared = (0..).zip(&self.cells.tags).filter(|&(corner, _)| self.corners.is_shared(corner));
        let border = shared.map(|(_, &tag)| tag).collect();
        (self.corners.homes, border)
    }

    /// The cells that have more than so many marked corners.
    pub(super) fn touching(&self, marked: &[bool], more_than: usize) -> Vec<u32> {
        let marks = |cell: &[u32]| cell.iter().map(|&corner| usize::from(marked[corner as usize])).sum::<usize>();
        (0..).zip(self.cells.cells()).filter(|(_, cell)| marks(cell) > more_than).map(|(cell, _)| cell).collect()
    }

    /// The corners of each of a cell's subentities of one dimension.
    pub(super) fn subentities(&self, cell: u32, dim: usize) -> impl Iterator<Item = Key<u32>> {
        let (corners, shape) = (self.cells.of_cell(cell as usize), self.cells.shapes.get(cell as usize));
        shape.subentities(dim).iter().map(|places| Key::pick(corners, places))
    }

    /// Those corners of some entities that the own cells have.
    pub(super) fn corners_of<'a>(&self, entities: impl Iterator<Item = &'a Key>) -> impl Iterator<Item = u32> {
        entities.copied().flatten().filter_map(|tag| self.corners.find(tag))
    }

    pub(super) fn key(&self, corners: Key<u32>) -> Key {
        corners.canonical().map(|corner| self.cells.tags[corner as usize])
    }
}

//! Entities that a caller has chosen, with their dimensions known at run time.

use crate::grid::topology::Topology;
use crate::grid::{Storage, Subset};
use crate::{Error, Result};

pub(super) struct Entities<'a> {
    storage: &'a Storage,
    pub dim: usize,
    pub indices: Vec<u32>,
}

impl<'a> Entities<'a> {
    pub(super) fn new<const D: usize, const W: usize>(Subset { grid, dim, indices }: Subset<'a, D, W>) -> Self {
        Self { storage: &grid.storage, dim, indices }
    }

    pub(super) fn expect_of(&self, storage: &Storage) -> Result<()> {
        let is_same = std::ptr::eq(self.storage, storage);
        if is_same { Ok(()) } else { Err(Error::argument("the subset is of another grid")) }
    }

    /// For each own cell, whether it is one of these or has one.
    pub(super) fn cells(&self) -> Vec<bool> {
        let topology = &self.storage.topology;
        let mut is_chosen = vec![false; topology.count(self.dim)];
        self.indices.iter().for_each(|&entity| is_chosen[entity as usize] = true);
        let has_one = |cell: usize| match self.dim == topology.dim() {
            true => is_chosen[cell],
            false => topology.of_cell(cell, self.dim).iter().any(|&entity| is_chosen[entity as usize]),
        };
        (0..self.storage.ownership.own_cells).map(has_one).collect()
    }
}

/// A cell's subentity, which may be the cell itself.
#[inline]
pub(super) fn subentity(topology: &Topology, cell: usize, dim: usize, number: usize) -> usize {
    if dim == topology.dim() { cell } else { topology.of_slots(dim)[cell * topology.width(dim) + number] as usize }
}

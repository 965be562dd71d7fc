//! What a rank knows of its cells and ghosts before it hears from the others.

use crate::grid::NONE;
use crate::grid::indices::Indices;
use crate::grid::mesh::Elements;
use crate::grid::nodes::Nodes;
use crate::grid::topology::Topology;

pub(super) struct Local<'a> {
    pub topology: &'a Topology,
    pub cells: &'a Elements<u32>,
    pub nodes: &'a Nodes,
    pub own_cells: usize,
    /// Of the cells.
    pub global: &'a Indices,
}

impl Local<'_> {
    /// For each entity of a dimension, whether one of the rank's own cells has it.
    pub(super) fn in_own_cells(&self, dim: usize) -> Vec<bool> {
        let (topology, own_slots) = (self.topology, self.own_cells * self.topology.width(dim));
        let has_own_parent = |entity| (topology.parent_slot(dim, entity) as usize) < own_slots;
        let mut is_own: Vec<bool> = (0..topology.count(dim)).map(has_own_parent).collect();
        // Own cells come first, so a ghost is the parent of their entities only by its lower order.
        if !self.cells.has_one_kind() {
            let entities = topology.of_slots(dim)[..own_slots].iter().filter(|&&entity| entity != NONE);
            entities.for_each(|&entity| is_own[entity as usize] = true);
        }
        is_own
    }
}

//! The parts of a grid, and what takes several of them to answer. Nothing here is generic, so it is compiled once.

use super::boundary::Boundary;
use super::groups::{Groups, Label};
use super::history::History;
use super::mesh::{Elements, Notes};
use super::nodes::{Borrowed, Nodes};
use super::ownership::Ownership;
use super::periodic::Periodic;
use super::topology::Topology;
use crate::lagrange::CellType;
use crate::support::vec3::Vec3;
use std::sync::OnceLock;
use std::sync::atomic::AtomicU8;

/// Each part is built whole, and then never changes.
#[derive(Debug)]
pub(crate) struct Storage {
    pub dim: usize,
    pub world: usize,
    /// All are complete.
    pub cells: Elements<u32>,
    pub nodes: Nodes,
    pub borrowed: Borrowed,
    pub topology: Topology,
    pub boundary: Boundary,
    pub groups: Groups,
    pub ownership: Ownership,
    pub periodic: Periodic,
    pub history: History,
    pub notes: Notes,
    /// The sign of det J at each cell's centre, filled in as cells are asked.
    pub reversed: OnceLock<Box<[AtomicU8]>>,
}

impl Storage {
    pub(crate) fn count_owned(&self, dim: usize) -> u64 {
        (self.topology.count(dim) - self.ownership.levels[dim].foreign.len()) as u64
    }

    /// The own cell with this global index.
    pub(crate) fn own_cell(&self, global_index: u64) -> Option<usize> {
        self.ownership.levels[self.dim].global.find(global_index, 0..self.ownership.own_cells)
    }

    /// The shape and order of an entity's geometry.
    #[inline]
    pub(crate) fn cell_type(&self, dim: usize, entity: usize) -> CellType {
        if dim == self.dim {
            return self.cells.kind(entity).cell_type();
        } else if dim == 0 {
            return CellType::simplex(0, 1);
        } else if let Some(geometry) = self.borrowed[dim].get(&(entity as u32)) {
            return geometry.cell_type;
        }
        let (cell, number) = self.topology.split_slot(dim, self.topology.parent_slot(dim, entity));
        CellType { shape: self.cells.shape(cell).subentities(dim)[number].shape, order: self.cells.order(cell) }
    }

    /// The coordinates of an entity's nodes.
    #[inline]
    pub(crate) fn points(&self, dim: usize, entity: usize) -> impl ExactSizeIterator<Item = &Vec3> {
        let (cell, placement) = self.topology.parent(dim, entity);
        let (nodes, places) = (self.cells.nodes(cell), placement.nodes(self.cells.order(cell)));
        let borrowed = self.borrowed[dim].get(&(entity as u32));
        (0..borrowed.map_or(places.len(), |geometry| geometry.points.len())).map(move |at| match borrowed {
            Some(geometry) => &geometry.points[at],
            None => &self.nodes.coordinates[nodes[usize::from(places[at])] as usize],
        })
    }

    #[inline]
    pub(crate) fn label(&self, dim: usize, entity: usize) -> Option<Label> {
        if dim < self.dim {
            return self.groups.label(dim, entity);
        }
        let Elements { tags, sets, entities, .. } = &self.cells;
        Some(Label { tag: tags[entity], set: sets[entity], elementary: entities[entity], turn: Default::default() })
    }
}

//! The *sides* of a rank's own cells: each facet as one of its cells has it. A side is named by its slot.

use super::space::Space;
use crate::grid::periodic::Transform;
use crate::grid::storage::leaving_normals;
use crate::grid::{PartitionType, Storage};
use crate::lagrange::CellType;
use crate::support::vec3::Vec3;

/// A side by itself, as it is compared with another or sent to another rank.
#[derive(Clone, Debug)]
pub(crate) struct Side {
    pub cell_tag: u64,
    /// Whether the facet's normal leaves the cell. `None` if the cell is not valid or does not fill its space.
    pub leaves_in_space: Option<bool>,
    /// The same as the order of the cell's nodes has it. `None` unless the cell is valid and in a larger space.
    pub leaves_by_node_order: Option<bool>,
    /// Whether it is a periodic side that was moved onto its partner. Then only its points count.
    pub is_moved: bool,
    pub facet_type: CellType,
    /// The positions of its nodes, in the facet's own order.
    pub points: Vec<Vec3>,
}

pub(super) struct Sides<'a> {
    pub storage: &'a Storage,
    /// For each own cell that is valid, whether it is reversed.
    reversed: &'a [Option<bool>],
    /// As in [`Side`], by slot. A list that would hold only `None` is empty.
    pub leaves_in_space: Vec<Option<bool>>,
    pub leaves_by_node_order: Vec<Option<bool>>,
}

impl<'a> Sides<'a> {
    /// `reversed` is the verdict on each own cell that is valid. In a larger space none is reversed.
    pub(super) fn new(storage: &'a Storage, space: Space, reversed: &'a [Option<bool>]) -> Self {
        let by_verdict = normals_leave(storage, reversed);
        let (leaves_in_space, leaves_by_node_order) = if storage.dim == storage.world {
            (by_verdict, Vec::new())
        } else if space.is_filled() {
            (normals_leave(storage, &space.reversed_cells(storage, reversed)), by_verdict)
        } else {
            (Vec::new(), by_verdict)
        };
        Self { storage, reversed, leaves_in_space, leaves_by_node_order }
    }

    /// Their slots come before those of the ghosts.
    pub(super) fn count(&self) -> usize {
        self.leaves_in_space.len().max(self.leaves_by_node_order.len())
    }

    pub(super) fn is_valid(&self, cell: usize) -> bool {
        self.reversed[cell].is_some()
    }

    pub(super) fn leaves_in_space(&self, slot: u32) -> Option<bool> {
        self.leaves_in_space.get(slot as usize).copied().flatten()
    }

    fn cell(&self, slot: u32) -> usize {
        self.storage.split_slot(self.storage.dim - 1, slot).0
    }

    pub(super) fn facet_type(&self, slot: u32) -> CellType {
        CellType::simplex(self.storage.dim - 1, self.storage.cells.order(self.cell(slot)))
    }

    /// In the facet's own order.
    pub(super) fn nodes(&self, slot: u32) -> impl Iterator<Item = u32> {
        let (cell, local) = self.storage.split_slot(self.storage.dim - 1, slot);
        self.storage.nodes_between(cell, self.storage.oriented(cell, self.storage.dim - 1, local))
    }

    /// Those of valid cells on the boundary of the whole mesh.
    pub(super) fn on_boundary(&self) -> impl Iterator<Item = u32> {
        let facets = &self.storage.levels[self.storage.dim - 1];
        let slots = self.storage.boundary.iter().map(|&facet| facets.parents[facet as usize]);
        slots.filter(|&slot| (slot as usize) < self.count() && self.is_valid(self.cell(slot)))
    }

    pub(super) fn get(&self, slot: u32) -> Side {
        Side {
            cell_tag: self.storage.cells.tags[self.cell(slot)],
            leaves_in_space: self.leaves_in_space(slot),
            leaves_by_node_order: self.leaves_by_node_order.get(slot as usize).copied().flatten(),
            is_moved: false,
            facet_type: self.facet_type(slot),
            points: self.nodes(slot).map(|node| self.storage.coordinates[node as usize]).collect(),
        }
    }

    /// The sides whose counterparts are periodic or on other ranks, each with the global index of the facet where they
    /// meet.
    pub(super) fn with_remote_counterparts(&self) -> Vec<(u64, Side)> {
        let (storage, dim) = (self.storage, self.storage.dim - 1);
        let facets = &storage.levels[dim];
        let own_slots =
            |facet: usize| storage.sides(facets.parents[facet]).filter(|&slot| (slot as usize) < self.count());
        let mut sides = Vec::new();
        for facet in (0..facets.partition.len()).filter(|&at| facets.partition[at] == PartitionType::ProcessBoundary) {
            sides.extend(own_slots(facet).map(|slot| (storage.global(dim, facet), self.get(slot))));
        }
        for tie in &storage.periodic.partners {
            let (facet, transform) = (tie.entity as usize, &storage.periodic.transforms[tie.transform as usize]);
            sides.extend(own_slots(facet).map(|slot| match tie.is_copy {
                true => (tie.other_global, self.get(slot).moved(&tie.turn, transform)),
                false => (storage.global(dim, facet), self.get(slot)),
            }));
        }
        sides
    }
}

impl Side {
    /// Moved onto its periodic partner, and in that one's order. `turn` has the partner's corner for each of its own.
    fn moved(self, turn: &[usize], transform: &Transform) -> Self {
        let (shape, mut points) = (self.facet_type.shape, self.points.clone());
        for (node, &point) in self.facet_type.nodes_between(shape, &turn[..shape.corner_count()]).zip(&self.points) {
            points[node] = transform.apply(point);
        }
        Self { leaves_in_space: None, leaves_by_node_order: None, is_moved: true, points, ..self }
    }
}

/// For each slot of the first cells, whether the facet's normal leaves the cell, if it is known whether that is reversed.
fn normals_leave(storage: &Storage, reversed: &[Option<bool>]) -> Vec<Option<bool>> {
    let mut leaves = Vec::with_capacity(reversed.len() * (storage.dim + 1));
    for (corners, reversed) in storage.levels[0].of_slot.chunks_exact(storage.dim + 1).zip(reversed) {
        let bits = leaving_normals(corners);
        leaves.extend((0..corners.len()).map(|side| reversed.map(|reversed| (bits >> side & 1 == 1) != reversed)));
    }
    leaves
}

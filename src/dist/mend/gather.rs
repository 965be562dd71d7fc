//! An own cell with all that its patch needs to know of it.

use crate::dist::adapt::classes;
use crate::dist::wire::wire_fields;
use crate::grid::Storage;
use crate::grid::untangle::{Outcome, PatchCell, PatchEntity, PatchNode};
use crate::lagrange::resampling::inner_nodes;
use crate::support::vec3::Vec3;

wire_fields! {
    Outcome { state, is_settled, points, are_held }
    PatchCell { global_index, kind, region, is_seed, nodes, entities }
    PatchEntity { placement, global_index, master, is_inside, is_held }
    PatchNode { name, point, original, turn }
}

/// The [name](PatchNode::name) of most nodes.
fn name_by_tag(tag: u64) -> [u64; 2] {
    [0, tag]
}

/// That of a node within a periodic edge or face. Its first word is not 0, so it differs from all those.
fn name_in_master(master: u64, dim: usize, order: usize, place: usize) -> [u64; 2] {
    [(dim | order << 8 | place << 16) as u64, master]
}

pub(super) struct Gatherer<'a> {
    storage: &'a Storage,
    /// By dimension, the entities that may be periodic masters or copies, ascending.
    may_be_periodic: [Vec<u32>; 3],
}

impl<'a> Gatherer<'a> {
    pub(super) fn new(storage: &'a Storage) -> Self {
        let is_periodic = |dim: usize| (1..storage.dim).contains(&dim) && !storage.periodic.transforms.is_empty();
        let of_dimension =
            |dim| if is_periodic(dim) { storage.boundary.entities(&storage.topology, dim) } else { vec![] };
        Self { storage, may_be_periodic: [0, 1, 2].map(of_dimension) }
    }

    /// `points` are where the nodes are now. The patch has all cells at each corner that `is_inside`.
    pub(super) fn cell(&self, cell: usize, is_seed: bool, points: &[Vec3], is_inside: &[bool]) -> PatchCell {
        let storage @ Storage { cells, nodes, topology, ownership, periodic, .. } = self.storage;
        let (header, own, order) = (cells.header(cell), cells.nodes(cell), cells.order(cell));
        let node = |&node: &u32| {
            let node = node as usize;
            PatchNode {
                name: name_by_tag(nodes.tags[node]),
                point: points[node],
                original: nodes.coordinates[node],
                turn: None,
            }
        };
        let (mut all_nodes, mut entities): (Vec<PatchNode>, _) = (own.iter().map(node).collect(), Vec::new());
        for (dim, slot) in (0..storage.dim).flat_map(|dim| topology.slots(cell, dim).map(move |slot| (dim, slot))) {
            let (entity, (_, placement)) = (topology.entity_in(dim, slot), topology.placement(dim, slot));
            let (tie, master) = (periodic.master(dim, entity as u32), classes::master(storage, dim, entity));
            let placement = tie.map_or(placement, |tie| placement.turned_back(&tie.turn));
            // The copies of a node have different tags, so these are named by their places in the master.
            if self.may_be_periodic[dim].binary_search(&(entity as u32)).is_ok() {
                let turn =
                    tie.and_then(|tie| periodic.transforms[tie.transform as usize].inverse()).map(|map| map.matrix());
                for &place in inner_nodes(placement.cell_type(order)) {
                    let node = &mut all_nodes[usize::from(placement.nodes(order)[place])];
                    (node.name, node.turn) = (name_in_master(master, dim, order, place), turn);
                }
            }
            let is_on_boundary = dim + 1 == storage.dim && storage.boundary.index_of(entity).is_some();
            entities.push(PatchEntity {
                placement,
                global_index: ownership.global(dim, entity),
                master,
                is_inside: placement
                    .corners
                    .iter()
                    .any(|&corner| is_inside[topology.of_cell(cell, 0)[corner] as usize]),
                is_held: is_on_boundary
                    || storage.label(dim, entity).is_some_and(|label| (label.set, label.elementary) != (0, 0)),
            });
        }
        PatchCell {
            global_index: ownership.global(storage.dim, cell),
            kind: nodes.kind_as_given(header.kind, own),
            region: (header.set, header.entity),
            is_seed,
            nodes: own
                .iter()
                .zip(all_nodes)
                .filter_map(|(&index, node)| nodes.is_given(index).then_some(node))
                .collect(),
            entities,
        }
    }
}

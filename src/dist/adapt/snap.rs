//! Putting new nodes on the true surface, and finding the cells that this folds.

use super::classes::Classes;
use super::nodes::NewNodes;
use super::parents::Parents;
use super::refinement::Snap;
use crate::dist::Communicator;
use crate::geometry::{Map, Validity};
use crate::grid::{Grid, Storage, Subset};
use crate::lagrange::children::Child;
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};

/// Returns for each node whether it has moved. **Collective.**
pub(super) fn move_nodes(
    comm: &Communicator,
    old: &Storage,
    snaps: &[Snap<'_>],
    nodes: &mut NewNodes<'_>,
) -> Result<Vec<bool>> {
    let mut has_moved = vec![false; nodes.tags.len()];
    for Snap { entities, project } in snaps {
        let mut is_chosen: [Vec<bool>; 4] = [0, 1, 2, 3].map(|dim| vec![false; old.topology.count(dim)]);
        for (dim, is_chosen) in is_chosen.iter_mut().enumerate().take(old.dim + 1).skip(1) {
            let of_chosen = |&entity: &u32| old.topology.subentities(entities.dim, entity as usize, dim);
            entities.indices.iter().flat_map(of_chosen).for_each(|entity| is_chosen[entity] = true);
            Classes::across_ranks(old, dim).raise(comm, is_chosen);
        }
        let blocks = nodes.blocks.iter().filter(|block| is_chosen[block.dim][block.entity] && !block.is_old);
        let mut not_finite = Vec::new();
        for node in blocks.flat_map(|block| block.nodes.clone()) {
            let (before, after) = (nodes.coordinates[node], project(nodes.coordinates[node]));
            not_finite
                .extend((!vec3::is_finite(after)).then(|| (nodes.tags[node], format!("{:?}", &before[..old.world]))));
            has_moved[node] |= after != before;
            nodes.coordinates[node] = after;
        }
        if let Some((_, point)) = comm.least_present(not_finite.into_iter().min()) {
            return Err(Error::new(
                ErrorKind::NotFinite,
                format!("the point {point} is snapped to one that is not finite"),
            ));
        }
    }
    Ok(has_moved)
}

/// The tags of those of some own cells that are not valid or are turned over, though their parents are valid.
pub(super) fn folded<const D: usize, const W: usize>(
    coarse: &Grid<D, W>,
    fine: &Grid<D, W>,
    parents: &Parents,
    cells: Vec<u32>,
) -> Vec<u64> {
    let parent_of = |cell: usize| parents.local(&coarse.storage, cell).expect("children stay with their parents");
    let are_valid = |grid, indices| -> Vec<bool> {
        let verdicts = Subset { grid, dim: D, indices }.batch::<D>().expect("they are cells").validities();
        verdicts.iter().map(Validity::is_valid).collect()
    };
    let is_sound = |cell: usize, is_valid: bool| {
        is_valid && !is_turned_over(&coarse.storage, parent_of(cell), &fine.storage, cell, parents.child(cell))
    };
    let verdicts = cells.iter().map(|&cell| cell as usize).zip(are_valid(fine, cells.clone()));
    let unsound: Vec<usize> =
        verdicts.filter_map(|(cell, is_valid)| (!is_sound(cell, is_valid)).then_some(cell)).collect();
    let were_valid = are_valid(coarse, unsound.iter().map(|&cell| parent_of(cell) as u32).collect());
    let folded = unsound.into_iter().zip(were_valid).filter(|&(_, was_valid)| was_valid);
    folded.map(|(cell, _)| fine.storage.cells.tags[cell]).collect()
}

/// Whether det J of a child, or its normal or tangent, is opposed to its parent's at the child's centre.
fn is_turned_over(coarse: &Storage, parent: usize, fine: &Storage, cell: usize, child: &Child) -> bool {
    let sense = |storage: &Storage, cell: usize, local: Vec3| {
        let dim = storage.dim;
        let map = Map::new(storage.cell_type(dim, cell), storage.world, storage.points(dim, cell).copied());
        vec3::sense(dim, map.jet(local).1)
    };
    let share = 1.0 / child.shape.corner_count() as f64;
    let in_parent = child.points(1).fold([0.0; 3], |sum, corner| vec3::add_scaled(sum, share, corner));
    vec3::dot(sense(coarse, parent, in_parent), sense(fine, cell, child.shape.centre())) <= 0.0
}

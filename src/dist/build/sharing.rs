//! Global indices, owners and copies of corners, edges and faces.

use super::Copies;
use super::claims::{self, Overlap, Verdict, entities_of};
use crate::Result;
use crate::dist::Communicator;
use crate::dist::wire::Wire;
use crate::grid::storage::Key;
use crate::grid::topology::junction;
use crate::grid::{PartitionType, Storage};
use crate::support::hash;
use crate::support::vec3::Vec3;

/// Another rank's copy of a local entity.
#[derive(Clone, Copy, Debug)]
pub(in crate::dist) struct Replica {
    pub entity: u32,
    pub rank: u32,
    pub partition: PartitionType,
}

/// **Collective.** With `manifold`, a facet of three cells is an error.
pub(super) fn number(
    comm: &Communicator,
    storage: &mut Storage,
    overlap: &Overlap<'_>,
    manifold: bool,
) -> Result<Copies> {
    let (mut copies, local_junction) = (Copies::default(), manifold.then(|| storage.first_junction()).flatten());
    // Facets come first, since they tell which edges and corners are on the boundary.
    for dim in (0..storage.dim).rev() {
        let claimed = overlap.claimed(storage, dim);
        let answers = claims::judge(comm, overlap.post(comm, storage, dim, &claimed).deliver(comm).0).deliver(comm);
        let Accepted { replicas, borrowed, junction } =
            accept(storage, overlap, dim, &claimed, &mut answers.by_rank(comm));
        copies[dim] = replicas;
        drop(answers);

        let questions = borrowed.iter().map(|&(entity, rank)| (rank, storage.key(dim, entity as usize)));
        let shapes: Vec<(usize, Vec<Vec3>)> = comm.ask(questions, |_, key: Key| {
            let entity = storage.find(dim, key).expect("it claimed the entity");
            (storage.order(dim, entity), storage.points(dim, entity).copied().collect())
        });
        storage.levels[dim].shapes = borrowed.iter().map(|borrowed| borrowed.0).zip(shapes).collect();
        if dim + 1 == storage.dim && manifold {
            refuse_junctions(comm, storage, junction.into_iter().chain(local_junction).min())?;
        }
    }
    Ok(copies)
}

#[derive(Default)]
struct Accepted {
    replicas: Vec<Replica>,
    /// The entities whose shape another rank has, with that rank.
    borrowed: Vec<(u32, usize)>,
    /// Of facets, the first shared one with more than two cells.
    junction: Option<usize>,
}

/// Fills a level from the answers. For facets, it also corrects the boundary.
fn accept(
    storage: &mut Storage,
    overlap: &Overlap<'_>,
    dim: usize,
    mut claimed: &[u32],
    cursors: &mut [&[u64]],
) -> Accepted {
    let (me, mut level) = (storage.rank, std::mem::take(&mut storage.levels[dim]));
    let firsts: Vec<u64> = cursors.iter_mut().map(|cursor| cursor.split_off_first().copied().unwrap_or(0)).collect();
    let (mut accepted, mut owning, mut inner) = (Accepted::default(), Vec::new(), Vec::new());
    for corner in 0..storage.corner_nodes.len() {
        let home = overlap.corners.home(storage.corner_tag(corner as u32));
        let (first, cursor) = (firsts[home] + u64::take(&mut cursors[home]), &mut cursors[home]);
        let entities = entities_of(&level.firsts, dim, corner);
        let surrounded = overlap.surrounded[corner];
        if surrounded {
            level.global.push(first..first + entities.len() as u64);
        }
        let count = claimed.iter().take_while(|&&entity| (entity as usize) < entities.end).count();
        for entity in claimed.split_off(..count).unwrap_or_default().iter().map(|&entity| entity as usize) {
            let verdict: Verdict = bytemuck::cast(<[u64; 2]>::take(cursor));
            let others = cursor
                .split_off(..verdict.others as usize)
                .unwrap_or_default()
                .iter()
                .map(|word| ((word >> 1) as u32, word & 1 == 1));
            let (global, own) = (first + u64::from(verdict.place), level.partition[entity] != PartitionType::Ghost);
            if !surrounded {
                level.global.push(global..global + 1);
            }
            if verdict.others == 0 {
                continue;
            }
            owning.clear();
            owning.extend(others.clone().filter(|other| other.1).map(|other| other.0).chain(own.then_some(me as u32)));
            owning.sort_unstable();
            let kind = |own: bool| match (own, owning.len()) {
                (false, _) => PartitionType::Ghost,
                (true, 1) => PartitionType::Interior,
                (true, _) => PartitionType::ProcessBoundary,
            };
            // A hash spreads the ownership evenly, where the lowest rank would get it all.
            let owner = owning[(hash::mix(global) % owning.len() as u64) as usize];
            level.foreign.extend((owner as usize != me).then_some((entity as u32, owner)));
            level.partition[entity] = kind(own);
            level.on_remote_boundary.extend((verdict.on_boundary == 1).then_some(entity as u32));
            inner.extend((dim + 1 == storage.dim && verdict.cells > 1).then_some(entity as u32));
            let Accepted { replicas, borrowed, junction } = &mut accepted;
            replicas.extend(others.map(|(rank, own)| Replica { entity: entity as u32, rank, partition: kind(own) }));
            borrowed
                .extend((verdict.shape_from as usize != me).then_some((entity as u32, verdict.shape_from as usize)));
            *junction = junction.or((verdict.cells > 2).then_some(entity));
        }
    }
    storage.levels[dim] = level;
    storage.boundary.retain(|facet| inner.binary_search(facet).is_err());
    accepted.replicas.sort_by_key(|copy| copy.rank);
    accepted
}

fn refuse_junctions(comm: &Communicator, storage: &Storage, first: Option<usize>) -> Result<()> {
    let dim = storage.dim - 1;
    let first = first.map(|facet| storage.key(dim, facet));
    let Some(key) = comm.least_present(first) else {
        return Ok(());
    };
    let slots = storage.find(dim, key).into_iter().flat_map(|facet| storage.sides(storage.levels[dim].parents[facet]));
    let own = slots.map(|slot| storage.split_slot(dim, slot).0).filter(|&cell| cell < storage.own_cells);
    Err(junction(
        &key[..storage.dim],
        comm.collect(own.map(|cell| storage.cells.tags[cell]).collect::<Vec<_>>()).concat(),
    ))
}

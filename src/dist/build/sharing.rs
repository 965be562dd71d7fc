//! Global indices, owners and copies of corners, edges and faces.
//!
//! An entity is handled by the home of its lowest corner. If no other rank has that corner, only the number of its
//! entities travels. Else the entities themselves do, so that sharing is never guessed from shared corners.

use super::Copies;
use super::corners::Corners;
use crate::dist::Communicator;
use crate::dist::comm::Outbox;
use crate::dist::wire::Wire;
use crate::grid::storage::Key;
use crate::grid::topology::junction;
use crate::grid::{PartitionType, Storage};
use crate::simd::prefetch;
use crate::vec3::Vec3;
use crate::{Result, hash};
use std::ops::Range;

/// Another rank's copy of a local entity.
#[derive(Clone, Copy, Debug)]
pub(in crate::dist) struct Replica {
    pub entity: u32,
    pub rank: u32,
    pub partition: PartitionType,
}

/// What a rank says of one entity.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Claim {
    /// The tags of its other corners.
    rest: [u64; 2],
    /// The order of its parent, above that cell's global index. The least of these gives the shape. Like the
    /// next field, it is 0 for a straight entity.
    parent: u64,
    /// A hash of the tags of its nodes.
    shape: u32,
    /// Whether one of the rank's own cells has it; 2 for a facet that two of them have.
    own_cells: u8,
    on_boundary: u8,
    padding: [u8; 2],
}

const CLAIM_WORDS: usize = size_of::<Claim>() / 8;
/// Marks a count after which claims follow.
const SHARED: u64 = 1 << 63;

/// The home's answer to a claim. A word for each other rank that has the entity follows it.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Verdict {
    /// Its index among the entities of its lowest corner.
    place: u32,
    others: u32,
    /// The rank whose shape holds, where that differs from the claim's; else the claimant.
    shape_from: u32,
    /// Over all ranks, up to 255.
    cells: u8,
    on_boundary: u8,
    padding: [u8; 2],
}

fn entities_of(firsts: &[u32], dim: usize, corner: usize) -> Range<usize> {
    if dim == 0 { corner..corner + 1 } else { firsts[corner] as usize..firsts[corner + 1] as usize }
}

/// **Collective.** With `manifold`, a facet of three cells is an error.
pub(super) fn number(comm: &Communicator, storage: &mut Storage, corners: &Corners, manifold: bool) -> Result<Copies> {
    let (mut copies, local_junction) = (Copies::default(), manifold.then(|| storage.first_junction()).flatten());
    // Facets come first, since they tell which edges and corners are on the boundary.
    for dim in (0..storage.dim).rev() {
        let mut on_boundary = vec![false; storage.count(dim)];
        if dim + 1 < storage.dim {
            storage.of_boundary_facets(dim).for_each(|entity| on_boundary[entity as usize] = true);
        }
        let answers = judge(comm, claim(comm, storage, corners, dim, &on_boundary).deliver(comm).0).deliver(comm);
        let Accepted { replicas, borrowed, junction } = accept(storage, corners, dim, &mut answers.by_rank(comm));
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

/// For each local corner: its tag, the number of its entities, and if it is shared, their claims.
fn claim(comm: &Communicator, storage: &Storage, corners: &Corners, dim: usize, on_boundary: &[bool]) -> Outbox {
    let (mut outbox, level, curved) = (Outbox::new(comm), &storage.levels[dim], storage.cells.distinct_orders() != [1]);
    let own_slots = storage.own_cells * storage.per_cell(dim);
    let shared: Vec<usize> = (0..storage.count(0)).filter(|&corner| corners.is_shared(corner as u32)).collect();
    let mut coming = shared.windows(3);
    for (corner, &tag) in storage.corner_tags.iter().enumerate() {
        let (entities, shared) = (entities_of(&level.firsts, dim, corner), corners.is_shared(corner as u32));
        let words = outbox.words(corners.home(tag));
        words.extend([tag, entities.len() as u64 | if shared { SHARED } else { 0 }]);
        if !shared {
            continue;
        }
        if let Some(&[_, next, later]) = coming.next() {
            prefetch(level.parents.as_ptr().wrapping_add(entities_of(&level.firsts, dim, later).start));
            let entities = entities_of(&level.firsts, dim, next);
            storage.prefetch_parents(dim, entities.clone());
            for &slot in level.parents[entities].iter().filter(|_| dim + 1 == storage.dim) {
                prefetch(&storage.next_side[slot as usize]);
            }
        }
        for entity in entities {
            let others = &storage.ascending_corners(dim, entity)[1..=dim];
            let rest = [0, 1].map(|at| others.get(at).map_or(0, |&corner| storage.corner_tag(corner as u32)));
            let mut claim = Claim { rest, own_cells: 1, ..bytemuck::Zeroable::zeroed() };
            if !others.iter().all(|&corner| corners.is_shared(corner as u32)) {
                // It is on this rank alone, and the home needs only its place.
                words.extend(bytemuck::cast::<_, [u64; CLAIM_WORDS]>(claim));
                continue;
            }
            claim.on_boundary = on_boundary[entity].into();
            claim.own_cells = if level.partition[entity] == PartitionType::Ghost {
                0
            } else if dim + 1 == storage.dim {
                // A third cell here makes a junction, which is found without the home.
                let own = storage.sides(level.parents[entity]).take(2).filter(|&slot| (slot as usize) < own_slots);
                own.count().max(1) as u8
            } else {
                1
            };
            if curved && storage.order(dim, entity) > 1 {
                let (cell, local) = storage.parent(dim, entity);
                let nodes = storage.nodes_between(cell, local).map(|node| storage.node_tags[node as usize]);
                claim.parent = (storage.cells.order(cell) as u64) << 56 | storage.global(storage.dim, cell);
                claim.shape = hash::sequence(nodes) as u32 | 1;
            }
            words.extend(bytemuck::cast::<_, [u64; CLAIM_WORDS]>(claim));
        }
    }
    outbox
}

/// At the home: answers each rank with its first global index here, and then for each corner with the offset of that
/// corner's entities and the verdict on each claim.
fn judge(comm: &Communicator, mail: Vec<(usize, Vec<u64>)>) -> Outbox {
    let mut outbox = Outbox::new(comm);
    let mut lists: Vec<(u64, usize, u64, &[Claim])> = Vec::new();
    for (rank, words) in &mail {
        let mut words = &words[..];
        outbox.post(*rank, &0_u64);
        while let [tag, count, rest @ ..] = words {
            let claims;
            (claims, words) =
                rest.split_at(if count & SHARED == 0 { 0 } else { (count ^ SHARED) as usize * CLAIM_WORDS });
            lists.push((*tag, *rank, *count, bytemuck::cast_slice(claims)));
        }
    }
    lists.sort_by_key(|list| list.0);
    let (mut before, mut met) = (0, Vec::<(&Claim, usize)>::new());
    for lists in lists.chunk_by(|a, b| a.0 == b.0) {
        lists.iter().for_each(|list| outbox.post(list.1, &before));
        met.clear();
        met.extend(lists.iter().flat_map(|&(_, rank, _, claims)| claims.iter().map(move |claim| (claim, rank))));
        met.sort_by_key(|(claim, _)| claim.rest);
        let mut count = if lists[0].2 & SHARED == 0 { lists[0].2 } else { 0 };
        for group in met.chunk_by(|a, b| a.0.rest == b.0.rest) {
            let &(best, best_rank) = group.iter().min_by_key(|(claim, _)| claim.parent).expect("a group has members");
            let cells = group.iter().fold(0, |sum: u8, (claim, _)| sum.saturating_add(claim.own_cells));
            let on_boundary = group.iter().fold(0, |any, (claim, _)| any | claim.on_boundary);
            for &(claim, rank) in group {
                let shape_from = if claim.shape == best.shape { rank } else { best_rank } as u32;
                let verdict = Verdict {
                    place: count as u32,
                    others: group.len() as u32 - 1,
                    shape_from,
                    cells,
                    on_boundary,
                    padding: [0; 2],
                };
                let (words, others) = (outbox.words(rank), group.iter().filter(|other| other.1 != rank));
                words.extend(bytemuck::cast::<_, [u64; 2]>(verdict));
                words.extend(others.map(|(claim, other)| (*other as u64) << 1 | u64::from(claim.own_cells > 0)));
            }
            count += 1;
        }
        before += count;
    }
    let first = comm.scan(before);
    mail.iter().for_each(|(rank, _)| outbox.words(*rank)[0] = first);
    outbox
}

#[derive(Default)]
struct Accepted {
    replicas: Vec<Replica>,
    /// The entities whose shape another rank has, with that rank.
    borrowed: Vec<(u32, usize)>,
    /// The first shared entity of more than two cells.
    junction: Option<usize>,
}

/// Fills a level from the answers. For facets, it also corrects the boundary.
fn accept(storage: &mut Storage, corners: &Corners, dim: usize, cursors: &mut [&[u64]]) -> Accepted {
    let (me, mut level) = (storage.rank, std::mem::take(&mut storage.levels[dim]));
    let firsts: Vec<u64> = cursors.iter_mut().map(|cursor| cursor.split_off_first().copied().unwrap_or(0)).collect();
    let (mut accepted, mut owning, mut inner) = (Accepted::default(), Vec::new(), Vec::new());
    for corner in 0..storage.corner_nodes.len() {
        let home = corners.home(storage.corner_tag(corner as u32));
        let (first, cursor) = (firsts[home] + u64::take(&mut cursors[home]), &mut cursors[home]);
        let entities = entities_of(&level.firsts, dim, corner);
        if !corners.is_shared(corner as u32) {
            level.global.push(first..first + entities.len() as u64);
            continue;
        }
        for entity in entities {
            let verdict: Verdict = bytemuck::cast(<[u64; 2]>::take(cursor));
            let others = cursor
                .split_off(..verdict.others as usize)
                .unwrap_or_default()
                .iter()
                .map(|word| ((word >> 1) as u32, word & 1 == 1));
            let (global, own) = (first + u64::from(verdict.place), level.partition[entity] != PartitionType::Ghost);
            level.global.push(global..global + 1);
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
            let owner =
                if let [only] = owning[..] { only } else { owning[(hash::mix(global) % owning.len() as u64) as usize] };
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

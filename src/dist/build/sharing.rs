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
    /// The order of its parent, above that cell's global index. The least of these gives the shape.
    parent: u64,
    /// A hash of the tags of its nodes.
    shape: u32,
    /// How many of the rank's own cells have it, up to 255.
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
    let mut copies = Copies::default();
    // Facets come first, since they tell which edges and corners are on the boundary.
    for dim in (0..storage.dim).rev() {
        let mut cells = vec![0_u8; storage.count(dim)];
        for &entity in &storage.levels[dim].of_slot[..storage.own_cells * storage.per_cell(dim)] {
            cells[entity as usize] = cells[entity as usize].saturating_add(1);
        }
        let mut on_boundary = vec![0_u8; cells.len()];
        if dim + 1 < storage.dim {
            storage.on_boundary(dim).into_iter().for_each(|entity| on_boundary[entity as usize] = 1);
        }
        let answers =
            judge(comm, claim(comm, storage, corners, dim, &cells, &on_boundary).deliver(comm).0).deliver(comm);
        let mut cursors = answers.by_rank(comm);
        let borrowed;
        (copies[dim], borrowed) = accept(storage, corners, dim, &mut cursors, &mut cells);
        drop(answers);

        let questions = borrowed.iter().map(|&(entity, rank)| (rank, storage.key(dim, entity as usize)));
        let shapes: Vec<(usize, Vec<Vec3>)> = comm.ask(questions, |_, key: Key| {
            let entity = storage.find(dim, key).expect("it claimed the entity");
            (storage.order(dim, entity), storage.points(dim, entity).copied().collect())
        });
        storage.levels[dim].shapes = borrowed.iter().map(|borrowed| borrowed.0).zip(shapes).collect();
        if dim + 1 == storage.dim {
            storage.boundary = (0..).zip(&cells).filter(|(_, cells)| **cells == 1).map(|(facet, _)| facet).collect();
            if manifold {
                refuse_junctions(comm, storage, &cells)?;
            }
        }
    }
    Ok(copies)
}

/// For each local corner: its tag, the number of its entities, and if it is shared, their claims.
fn claim(
    comm: &Communicator,
    storage: &Storage,
    corners: &Corners,
    dim: usize,
    cells: &[u8],
    on_boundary: &[u8],
) -> Outbox {
    let mut outbox = Outbox::new(comm);
    for corner in 0..storage.count(0) {
        let (tag, entities, shared) = (
            storage.corner_tag(corner as u32),
            entities_of(&storage.levels[dim].firsts, dim, corner),
            corners.is_shared(corner as u32),
        );
        let words = outbox.words(corners.home(tag));
        words.extend([tag, entities.len() as u64 | if shared { SHARED } else { 0 }]);
        for entity in entities.filter(|_| shared) {
            let (cell, local) = storage.parent(dim, entity);
            let (order, own) = (if dim == 0 { 1 } else { storage.cells.order(cell) }, storage.of_cell(cell, 0));
            let nodes = || storage.nodes_between(cell, local).map(|node| storage.node_tags[node as usize]);
            let claim = Claim {
                rest: [1, 2].map(|at| local.get(at).map_or(0, |&corner| storage.corner_tag(own[corner]))),
                parent: (order as u64) << 56 | storage.global(storage.dim, cell),
                shape: if order == 1 { 0 } else { hash::sequence(nodes()) as u32 | 1 },
                own_cells: cells[entity],
                on_boundary: on_boundary[entity],
                padding: [0; 2],
            };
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
    let first = comm.scan(before).0;
    mail.iter().for_each(|(rank, _)| outbox.words(*rank)[0] = first);
    outbox
}

/// Fills a level from the answers, and turns `cells` into counts over all ranks. Returns the other ranks' copies, and
/// the entities whose shape another rank has.
fn accept(
    storage: &mut Storage,
    corners: &Corners,
    dim: usize,
    cursors: &mut [&[u64]],
    cells: &mut [u8],
) -> (Vec<Replica>, Vec<(u32, usize)>) {
    let (me, mut level) = (storage.rank, std::mem::take(&mut storage.levels[dim]));
    let firsts: Vec<u64> = cursors.iter_mut().map(|cursor| cursor.split_off_first().copied().unwrap_or(0)).collect();
    (level.global, level.owners) = (vec![0; cells.len()], vec![me as u32; cells.len()]);
    level.partition = vec![PartitionType::Interior; cells.len()];
    let (mut copies, mut borrowed, mut owning) = (Vec::new(), Vec::new(), Vec::new());
    for corner in 0..storage.corner_nodes.len() {
        let home = corners.home(storage.corner_tag(corner as u32));
        let (first, cursor) = (firsts[home] + u64::take(&mut cursors[home]), &mut cursors[home]);
        let entities = entities_of(&level.firsts, dim, corner);
        if !corners.is_shared(corner as u32) {
            level.global[entities].iter_mut().zip(first..).for_each(|(global, index)| *global = index);
            continue;
        }
        for entity in entities {
            let verdict: Verdict = bytemuck::cast(<[u64; 2]>::take(cursor));
            let others = cursor
                .split_off(..verdict.others as usize)
                .unwrap_or_default()
                .iter()
                .map(|word| ((word >> 1) as u32, word & 1 == 1));
            let (global, own) = (first + u64::from(verdict.place), cells[entity] > 0);
            owning.clear();
            owning.extend(others.clone().filter(|other| other.1).map(|other| other.0).chain(own.then_some(me as u32)));
            owning.sort_unstable();
            let kind = |own: bool| match (own, owning.len()) {
                (false, _) => PartitionType::Ghost,
                (true, 1) => PartitionType::Interior,
                (true, _) => PartitionType::ProcessBoundary,
            };
            // A hash spreads the ownership evenly, where the lowest rank would get it all.
            level.owners[entity] = owning[(hash::mix(global) % owning.len() as u64) as usize];
            (level.global[entity], level.partition[entity], cells[entity]) = (global, kind(own), verdict.cells);
            copies.extend(others.map(|(rank, own)| Replica { entity: entity as u32, rank, partition: kind(own) }));
            level.on_remote_boundary.extend((verdict.on_boundary == 1).then_some(entity as u32));
            borrowed
                .extend((verdict.shape_from as usize != me).then_some((entity as u32, verdict.shape_from as usize)));
        }
    }
    storage.levels[dim] = level;
    copies.sort_by_key(|copy| copy.rank);
    (copies, borrowed)
}

fn refuse_junctions(comm: &Communicator, storage: &Storage, cells: &[u8]) -> Result<()> {
    let dim = storage.dim - 1;
    let first = cells.iter().position(|&cells| cells > 2).map(|facet| storage.key(dim, facet));
    let Some(key) = comm.all_reduce(first, |a: &mut Option<Key>, b| *a = a.take().into_iter().chain(b).min()) else {
        return Ok(());
    };
    let slots = storage.find(dim, key).into_iter().flat_map(|facet| storage.sides(storage.levels[dim].parents[facet]));
    let own = slots.map(|slot| storage.split_slot(dim, slot).0).filter(|&cell| cell < storage.own_cells);
    Err(junction(
        &key[..storage.dim],
        comm.collect(own.map(|cell| storage.cells.tags[cell]).collect::<Vec<_>>()).concat(),
    ))
}

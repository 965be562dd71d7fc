//! What ranks tell a corner's home about the entities of which it is the lowest, and what the home answers.
//!
//! A rank whose own cells surround the corner has all its entities, in their global order. It tells their number, and
//! claims only those of the cells that it has given away as ghosts. Any other rank claims all that it has. So sharing
//! is never guessed from shared corners.

use super::corners::Corners;
use crate::dist::Communicator;
use crate::dist::comm::Outbox;
use crate::grid::{PartitionType, Storage};
use crate::support::hash;
use crate::support::simd::prefetch;
use bytemuck::{Pod, Zeroable};
use std::ops::Range;

/// What a rank says of one entity.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Claim {
    /// The tags of its other corners.
    rest: [u64; 2],
    /// From a rank that surrounds the corner, its place among the corner's entities. Else the order of its parent, above
    /// that cell's global index, or 0 if it is straight; the least of these gives the shape.
    standing: u64,
    /// A hash of the tags of its nodes, or 0 if it is straight.
    shape: u32,
    /// Whether one of the rank's own cells has it; 2 for a facet that two of them have.
    own_cells: u8,
    on_boundary: u8,
    padding: [u8; 2],
}

const CLAIM_WORDS: usize = size_of::<Claim>() / 8;
/// Stands for the number of a corner's entities from a rank that does not surround it.
const UNKNOWN: u32 = u32::MAX;
/// How many claims ahead their cells are asked for.
const AHEAD: usize = 16;

/// The home's answer to a claim. For each other rank that has the entity, a word follows it: twice the rank, plus one
/// if an own cell has it there.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Verdict {
    /// Its index among the entities of its lowest corner.
    pub place: u32,
    pub others: u32,
    /// The rank whose shape holds, where that differs from the claim's; else the claimant.
    pub shape_from: u32,
    /// The sum of the claims' own cells, up to 255.
    pub cells: u8,
    pub on_boundary: u8,
    padding: [u8; 2],
}

/// How a rank's corners and cells are shared.
pub(super) struct Overlap<'a> {
    pub corners: &'a Corners,
    /// For each corner, whether all its cells are this rank's own.
    pub surrounded: Vec<bool>,
    /// The own cells that other ranks have as ghosts.
    pub given: Vec<u32>,
}

pub(super) fn entities_of(firsts: &[u32], dim: usize, corner: usize) -> Range<usize> {
    if dim == 0 { corner..corner + 1 } else { firsts[corner] as usize..firsts[corner + 1] as usize }
}

impl Overlap<'_> {
    /// The entities to claim, ascending.
    pub(super) fn claimed(&self, storage: &Storage, dim: usize) -> Vec<u32> {
        let mut given = vec![false; storage.count(dim)];
        self.given
            .iter()
            .flat_map(|&cell| storage.of_cell(cell as usize, dim))
            .for_each(|&at| given[at as usize] = true);
        let mut claimed = Vec::new();
        for corner in (0..storage.count(0)).filter(|&corner| self.corners.is_shared(corner as u32)) {
            let entities = entities_of(&storage.levels[dim].firsts, dim, corner);
            claimed.extend(entities.filter(|&entity| given[entity] || !self.surrounded[corner]).map(|at| at as u32));
        }
        claimed
    }

    /// For each local corner: its tag, the numbers of its entities and of its claims in one word, and the claims.
    pub(super) fn post(&self, comm: &Communicator, storage: &Storage, dim: usize, claimed: &[u32]) -> Outbox {
        let (mut outbox, level, mut next) = (Outbox::new(comm), &storage.levels[dim], 0);
        let (mut on_boundary, curved) = (vec![false; storage.count(dim)], !storage.cells.is_linear());
        if dim + 1 < storage.dim {
            storage.of_boundary_facets(dim).for_each(|entity| on_boundary[entity as usize] = true);
        }
        for (corner, (&tag, &surrounded)) in storage.corner_tags.iter().zip(&self.surrounded).enumerate() {
            let entities = entities_of(&level.firsts, dim, corner);
            let count = claimed[next..].iter().take_while(|&&entity| (entity as usize) < entities.end).count();
            let (words, known) = (outbox.words(self.corners.home(tag)), entities.len() as u32);
            words.extend([tag, bytemuck::cast([if surrounded { known } else { UNKNOWN }, count as u32])]);
            for at in next..next + count {
                prefetch_claim(storage, dim, &claimed[at..]);
                let entity = claimed[at] as usize;
                let mut claim =
                    Claim { on_boundary: on_boundary[entity].into(), ..claim(storage, dim, entity, curved) };
                claim.standing = if surrounded { (entity - entities.start) as u64 } else { claim.standing };
                words.extend(bytemuck::cast::<_, [u64; CLAIM_WORDS]>(claim));
            }
            next += count;
        }
        outbox
    }
}

#[inline]
fn prefetch_claim(storage: &Storage, dim: usize, coming: &[u32]) {
    let parent = |ahead: usize| coming.get(ahead).map(|&entity| &storage.levels[dim].parents[entity as usize]);
    parent(2 * AHEAD).into_iter().for_each(|parent| prefetch(parent));
    if let Some(&slot) = parent(AHEAD) {
        prefetch(storage.of_cell(storage.split_slot(dim, slot).0, 0).as_ptr());
        if dim + 1 == storage.dim {
            prefetch(&storage.next_side[slot as usize]);
        }
    }
}

#[inline]
fn claim(storage: &Storage, dim: usize, entity: usize, curved: bool) -> Claim {
    let (level, [_, rest @ ..]) = (&storage.levels[dim], storage.key(dim, entity));
    let mut claim =
        Claim { rest, own_cells: (level.partition[entity] != PartitionType::Ghost).into(), ..Claim::zeroed() };
    if dim + 1 == storage.dim {
        // A third cell here makes a junction, which is found without the home.
        let own = |slot: &u32| (*slot as usize) < storage.own_cells * (storage.dim + 1);
        claim.own_cells = claim.own_cells.max(storage.sides(level.parents[entity]).take(2).filter(own).count() as u8);
    }
    if curved && storage.order(dim, entity) > 1 {
        let (cell, local) = storage.parent(dim, entity);
        let nodes = storage.nodes_between(cell, local).map(|node| storage.node_tags[node as usize]);
        claim.standing = (storage.cells.order(cell) as u64) << 56 | storage.global(storage.dim, cell);
        claim.shape = hash::sequence(nodes) as u32 | 1;
    }
    claim
}

/// One rank's message about one corner.
struct List<'a> {
    tag: u64,
    rank: u32,
    count: u32,
    claims: &'a [Claim],
}

/// At the home: answers each rank with its first global index here, and then for each corner with the offset of that
/// corner's entities and the verdict on each claim. **Collective.**
pub(super) fn judge(comm: &Communicator, mail: Vec<(usize, Vec<u64>)>) -> Outbox {
    let (mut outbox, mut lists) = (Outbox::new(comm), Vec::new());
    for (rank, words) in &mail {
        let mut words = &words[..];
        outbox.post(*rank, &0_u64);
        while let &[tag, counts, ref rest @ ..] = words {
            let [count, claims]: [u32; 2] = bytemuck::cast(counts);
            let (claims, rest) = rest.split_at(claims as usize * CLAIM_WORDS);
            lists.push(List { tag, rank: *rank as u32, count, claims: bytemuck::cast_slice(claims) });
            words = rest;
        }
    }
    lists.sort_by_key(|list| list.tag);
    let (mut before, mut met) = (0, Vec::<(&Claim, u32)>::new());
    for lists in lists.chunk_by(|a, b| a.tag == b.tag) {
        lists.iter().for_each(|list| outbox.post(list.rank as usize, &before));
        met.clear();
        lists.iter().for_each(|list| met.extend(list.claims.iter().map(|claim| (claim, list.rank))));
        met.sort_by_key(|(claim, _)| u128::from(claim.rest[0]) << 64 | u128::from(claim.rest[1]));
        let (surrounding, mut count) = (lists.iter().find(|list| list.count != UNKNOWN), 0);
        for group in met.chunk_by(|a, b| a.0.rest == b.0.rest) {
            let precedence =
                |(claim, rank): &&(&Claim, u32)| (surrounding.is_some_and(|list| list.rank != *rank), claim.standing);
            let &(best, best_rank) = group.iter().min_by_key(precedence).expect("a group has members");
            let verdict = Verdict {
                place: if surrounding.is_some() { best.standing as u32 } else { count },
                others: group.len() as u32 - 1,
                shape_from: best_rank,
                cells: group.iter().fold(0, |sum: u8, (claim, _)| sum.saturating_add(claim.own_cells)),
                on_boundary: group.iter().fold(0, |any, (claim, _)| any | claim.on_boundary),
                padding: [0; 2],
            };
            for &(claim, rank) in group {
                let shape_from = if claim.shape == best.shape { rank } else { best_rank };
                let (words, others) = (outbox.words(rank as usize), group.iter().filter(|other| other.1 != rank));
                words.extend(bytemuck::cast::<_, [u64; 2]>(Verdict { shape_from, ..verdict }));
                words.extend(others.map(|&(claim, other)| u64::from(other) << 1 | u64::from(claim.own_cells > 0)));
            }
            count += 1;
        }
        before += u64::from(surrounding.map_or(count, |list| list.count));
    }
    let first = comm.scan(before);
    mail.iter().for_each(|(rank, _)| outbox.words(*rank)[0] = first);
    outbox
}

//! What ranks tell a corner's home about the entities of which it is the lowest, and what the home answers.
//!
//! A rank whose own cells surround the corner has all its entities, in their global order. It tells their number, and
//! claims only those of the cells that it has given away as ghosts. Any other rank claims all that it has. So sharing
//! is never guessed from shared corners.

use super::corners::Corners;
use super::replica::Replica;
use crate::dist::Communicator;
use crate::dist::comm::{Message, SendBuffers};
use crate::dist::wire::Wire;
use crate::grid::NONE;
use crate::grid::boundary::Boundary;
use crate::grid::indices::Indices;
use crate::grid::mesh::Elements;
use crate::grid::nodes::Nodes;
use crate::grid::topology::Topology;
use crate::support::hash;
use crate::support::simd::prefetch;
use bytemuck::{Pod, Zeroable};

/// What a rank says of one entity.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Claim {
    /// The tags of its other corners, padded with zeros.
    rest: [u64; 3],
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
    others: u32,
    /// The rank whose shape holds, where that differs from the claim's; else the claimant.
    pub shape_from: u32,
    /// The sum of the claims' own cells, up to 255.
    pub cells: u8,
    pub on_boundary: u8,
    padding: [u8; 2],
}

impl Verdict {
    /// Reads a verdict, and into `sharers` each other rank with whether an own cell has the entity there, ascending.
    #[inline]
    pub(super) fn take(words: &mut &[u64], sharers: &mut Vec<(u32, bool)>) -> Self {
        let verdict: Self = bytemuck::cast(<[u64; 2]>::take(words));
        sharers.clear();
        sharers.extend((0..verdict.others).map(|_| u64::take(words)).map(|word| ((word >> 1) as u32, word & 1 == 1)));
        verdict
    }
}

/// What a rank knows of its cells before it hears from the others.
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

    #[inline]
    fn claim(&self, dim: usize, entity: usize, is_own: bool) -> Claim {
        let Self { topology, cells, .. } = self;
        let [_, rest @ ..] = topology.key(dim, entity).padded();
        let mut claim = Claim { rest, own_cells: is_own.into(), ..Claim::zeroed() };
        if dim + 1 == topology.dim() {
            // A third cell here makes a junction, which is found without the home.
            let is_own = |slot: &u32| (*slot as usize) < self.own_cells * topology.width(dim);
            claim.own_cells = claim.own_cells.max(topology.sides_of(entity).take(2).filter(is_own).count() as u8);
        }
        let (cell, _) = topology.split_slot(dim, topology.parent_slot(dim, entity));
        if dim > 0 && cells.order(cell) > 1 {
            let nodes = topology.parent(dim, entity).1.nodes_in(cells, cell);
            claim.standing = (cells.order(cell) as u64) << 56 | self.global.get(cell);
            claim.shape = hash::sequence(nodes.map(|node| self.nodes.tags[node as usize])) as u32 | 1;
        }
        claim
    }

    /// Starts to load what the claim on an entity needs.
    #[inline]
    fn prefetch_claim(&self, dim: usize, entity: usize) {
        self.topology.prefetch_corners(dim, entity);
        if dim + 1 == self.topology.dim() {
            prefetch(&self.topology.next_sides()[self.topology.parent_slot(dim, entity) as usize]);
        }
    }
}

/// How a rank's corners and cells are shared.
pub(super) struct Overlap<'a> {
    pub local: &'a Local<'a>,
    pub corners: &'a Corners,
    /// For each corner, whether all its cells are this rank's own.
    pub surrounded: Vec<bool>,
    /// The own cells that other ranks have as ghosts.
    given: Vec<usize>,
}

impl<'a> Overlap<'a> {
    /// `border` are the tags of the corners that other ranks' own cells have too.
    pub(super) fn new(local: &'a Local<'a>, corners: &'a Corners, border: &[u64], cell_copies: &[Replica]) -> Self {
        let mut surrounded = local.in_own_cells(0);
        border.iter().filter_map(|&tag| corners.find(tag)).for_each(|corner| surrounded[corner as usize] = false);
        let given =
            cell_copies.iter().map(|copy| copy.entity as usize).filter(|&cell| cell < local.own_cells).collect();
        Self { local, corners, surrounded, given }
    }

    /// The entities to claim, ascending.
    pub(super) fn claimed(&self, dim: usize) -> Vec<u32> {
        let topology = self.local.topology;
        let (mut given, mut claimed) = (vec![false; topology.count(dim)], Vec::new());
        self.given.iter().flat_map(|&cell| topology.of_cell(cell, dim)).for_each(|&at| given[at as usize] = true);
        for corner in (0..topology.count(0)).filter(|&corner| self.corners.is_shared(corner as u32)) {
            let entities = topology.starting_at(dim, corner);
            claimed.extend(entities.filter(|&entity| given[entity] || !self.surrounded[corner]).map(|at| at as u32));
        }
        claimed
    }

    /// For each local corner: its tag, the numbers of its entities and of its claims in one word, and the claims.
    pub(super) fn post(
        &self,
        comm: &Communicator,
        dim: usize,
        claimed: &[u32],
        is_own: &[bool],
        boundary: &Boundary,
    ) -> SendBuffers {
        let (mut buffers, topology, mut next) = (SendBuffers::new(comm), self.local.topology, 0);
        let mut on_boundary = vec![false; topology.count(dim)];
        if dim + 1 < topology.dim() {
            boundary.of_facets(topology, dim).for_each(|entity| on_boundary[entity] = true);
        }
        for (corner, (&tag, &surrounded)) in topology.corners().tags.iter().zip(&self.surrounded).enumerate() {
            let entities = topology.starting_at(dim, corner);
            let count = claimed[next..].iter().take_while(|&&entity| (entity as usize) < entities.end).count();
            let (words, known) = (buffers.words(self.corners.home(tag)), entities.len() as u32);
            words.extend([tag, bytemuck::cast([if surrounded { known } else { UNKNOWN }, count as u32])]);
            for at in next..next + count {
                claimed.get(at + AHEAD).into_iter().for_each(|&later| self.local.prefetch_claim(dim, later as usize));
                let entity = claimed[at] as usize;
                let mut claim = self.local.claim(dim, entity, is_own[entity]);
                claim.on_boundary = on_boundary[entity].into();
                claim.standing = if surrounded { (entity - entities.start) as u64 } else { claim.standing };
                words.extend(bytemuck::cast::<_, [u64; CLAIM_WORDS]>(claim));
            }
            next += count;
        }
        buffers
    }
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
pub(super) fn judge(comm: &Communicator, received: Vec<Message>) -> SendBuffers {
    let (mut buffers, mut lists) = (SendBuffers::new(comm), Vec::new());
    for Message { source: rank, words } in &received {
        let mut words = &words[..];
        buffers.push(*rank, &0_u64);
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
        lists.iter().for_each(|list| buffers.push(list.rank as usize, &before));
        met.clear();
        lists.iter().for_each(|list| met.extend(list.claims.iter().map(|claim| (claim, list.rank))));
        met.sort_by_key(|(claim, _)| claim.rest);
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
                let (words, others) = (buffers.words(rank as usize), group.iter().filter(|other| other.1 != rank));
                words.extend(bytemuck::cast::<_, [u64; 2]>(Verdict { shape_from, ..verdict }));
                words.extend(others.map(|&(claim, other)| u64::from(other) << 1 | u64::from(claim.own_cells > 0)));
            }
            count += 1;
        }
        before += u64::from(surrounding.map_or(count, |list| list.count));
    }
    let first = comm.sum_before(before);
    received.iter().for_each(|message| buffers.words(message.source)[0] = first);
    buffers
}

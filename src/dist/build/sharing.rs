//! Global indices, owners and copies of corners, edges and faces.

use super::borrowed::borrow;
use super::claims::{self, Local, Overlap, Verdict};
use super::corners::Corners;
use super::replica::{Copies, Replica};
use crate::dist::Communicator;
use crate::dist::comm::cursors_by_rank;
use crate::dist::wire::Wire;
use crate::grid::PartitionType;
use crate::grid::boundary::Boundary;
use crate::grid::indices::Indices;
use crate::grid::nodes::Borrowed;
use crate::grid::ownership::Sharing;
use crate::support::hash;

/// What only the other ranks can tell of the entities here.
#[derive(Default)]
pub(super) struct Shared {
    pub levels: [Sharing; 4],
    pub copies: Copies,
    pub boundary: Boundary,
    pub borrowed: Borrowed,
    /// The first facet that has more than two cells on several ranks together.
    pub first_junction: Option<usize>,
}

/// `ghosts` follow the own cells, each with its owner.
pub(super) fn of_cells(own_cells: usize, global: Indices, ghosts: Vec<(u32, u32)>) -> Sharing {
    let mut partition = Vec::new();
    if !ghosts.is_empty() {
        partition.resize(own_cells, PartitionType::Interior);
        partition.resize(own_cells + ghosts.len(), PartitionType::Ghost);
    }
    Sharing { global, partition, foreign: ghosts }
}

/// `border` are the tags of the corners that other ranks' own cells have too. **Collective.**
pub(super) fn number(
    comm: &Communicator,
    local: &Local<'_>,
    corners: &Corners,
    border: &[u64],
    cell_copies: &[Replica],
) -> Shared {
    let topology = local.topology;
    let mut shared = Shared::default();
    shared.boundary.facets = topology.lone_facets();
    if comm.size() == 1 {
        return shared;
    }
    let overlap = Overlap::new(local, corners, border, cell_copies);
    // Facets come first, since they tell which edges and corners are on the boundary.
    for dim in (0..topology.dim()).rev() {
        let (claimed, is_own) = (overlap.claimed(dim), local.in_own_cells(dim));
        let claims = overlap.post(comm, dim, &claimed, &is_own, &shared.boundary).exchange(comm);
        let answers = claims::judge(comm, claims).exchange(comm);
        let accepted =
            Accepted::read(comm.rank(), &overlap, dim, &claimed, is_own, &mut cursors_by_rank(comm, &answers));
        drop(answers);
        if dim + 1 == topology.dim() {
            shared.boundary.facets.retain(|facet| accepted.between_cells.binary_search(facet).is_err());
            shared.first_junction = accepted.first_junction;
        }
        shared.boundary.on_remote_facets[dim] = accepted.on_boundary;
        shared.borrowed[dim] = borrow(comm, topology, local.cells, local.nodes, dim, &accepted.to_borrow);
        (shared.levels[dim], shared.copies[dim]) = (accepted.sharing, accepted.replicas);
    }
    shared
}

/// What the homes' verdicts say of the entities of one dimension. All lists of entities ascend.
#[derive(Default)]
struct Accepted {
    sharing: Sharing,
    replicas: Vec<Replica>,
    /// The entities whose geometry another rank has, with that rank.
    to_borrow: Vec<(u32, usize)>,
    on_boundary: Vec<u32>,
    /// These two mean something only for facets.
    between_cells: Vec<u32>,
    first_junction: Option<usize>,
}

impl Accepted {
    /// `answers` has the words of each rank.
    fn read(
        rank: usize,
        overlap: &Overlap<'_>,
        dim: usize,
        mut claimed: &[u32],
        is_own: Vec<bool>,
        answers: &mut [&[u64]],
    ) -> Self {
        let (topology, mut accepted) = (overlap.local.topology, Self::default());
        let partition = |is_own| if is_own { PartitionType::Interior } else { PartitionType::Ghost };
        accepted.sharing.partition = is_own.into_iter().map(partition).collect();
        let firsts: Vec<u64> = answers.iter_mut().map(|words| words.split_off_first().copied().unwrap_or(0)).collect();
        let mut sharers = Vec::new();
        for (corner, &tag) in topology.corners().tags.iter().enumerate() {
            let home = overlap.corners.home(tag);
            let (words, entities) = (&mut answers[home], topology.starting_at(dim, corner));
            let (first, is_surrounded) = (firsts[home] + u64::take(words), overlap.surrounded[corner]);
            if is_surrounded {
                accepted.sharing.global.push(first..first + entities.len() as u64);
            }
            while let Some((&entity, later)) =
                claimed.split_first().filter(|&(&next, _)| (next as usize) < entities.end)
            {
                claimed = later;
                let verdict = Verdict::take(words, &mut sharers);
                let global = first + u64::from(verdict.place);
                if !is_surrounded {
                    accepted.sharing.global.push(global..global + 1);
                }
                if !sharers.is_empty() {
                    accepted.add_shared(rank, entity, global, &verdict, &sharers);
                }
            }
        }
        accepted.replicas.sort_by_key(|copy| copy.rank);
        accepted
    }

    /// Notes an entity that other ranks have too. Each `sharer` is a rank, and whether its own cells have the entity.
    fn add_shared(&mut self, rank: usize, entity: u32, global: u64, verdict: &Verdict, sharers: &[(u32, bool)]) {
        let is_own = self.sharing.partition[entity as usize] != PartitionType::Ghost;
        let others = sharers.iter().filter(|&&(_, is_own)| is_own).map(|&(rank, _)| rank);
        let (before, after) =
            (others.clone().filter(|&other| other < rank as u32), others.filter(|&other| other > rank as u32));
        let mut candidates = before.chain(is_own.then_some(rank as u32)).chain(after);
        let count = candidates.clone().count();
        let partition = |is_own: bool| match (is_own, count) {
            (false, _) => PartitionType::Ghost,
            (true, 1) => PartitionType::Interior,
            (true, _) => PartitionType::ProcessBoundary,
        };
        // A hash spreads the ownership evenly, where the lowest rank would get it all.
        let owner = candidates.nth((hash::mix(global) % count as u64) as usize).expect("that is below their count");
        self.sharing.foreign.extend((owner as usize != rank).then_some((entity, owner)));
        self.sharing.partition[entity as usize] = partition(is_own);
        self.replicas.extend(sharers.iter().map(|&(rank, is_own)| Replica {
            entity,
            rank,
            partition: partition(is_own),
        }));
        self.to_borrow.extend((verdict.shape_from as usize != rank).then_some((entity, verdict.shape_from as usize)));
        self.on_boundary.extend((verdict.on_boundary == 1).then_some(entity));
        self.between_cells.extend((verdict.cells > 1).then_some(entity));
        self.first_junction = self.first_junction.or((verdict.cells > 2).then_some(entity as usize));
    }
}

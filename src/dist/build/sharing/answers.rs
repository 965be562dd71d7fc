//! Reading the homes' answers, and choosing the owner of each shared entity.

use super::format::{Answer, Sharer};
use super::queries::Overlap;
use crate::dist::Communicator;
use crate::dist::build::replica::Replica;
use crate::dist::comm::{Message, cursors_by_rank};
use crate::dist::wire::Wire;
use crate::grid::PartitionType;
use crate::grid::ownership::Sharing;
use crate::support::hash;

/// What the answers say of the entities of one dimension. All lists of entities ascend.
#[derive(Default)]
pub(super) struct Answers {
    pub sharing: Sharing,
    /// Ascending by rank first.
    pub replicas: Vec<Replica>,
    /// The entities whose geometry another rank has, with that rank.
    pub to_borrow: Vec<(u32, usize)>,
    pub on_boundary: Vec<u32>,
    /// These two mean something only for facets.
    pub between_cells: Vec<u32>,
    pub first_junction: Option<usize>,
}

impl Answers {
    /// The answers come in the order of the queries, which were about the entities `asked`.
    pub(super) fn read(
        comm: &Communicator,
        overlap: &Overlap<'_>,
        dim: usize,
        asked: &[u32],
        in_own_cell: Vec<bool>,
        received: Vec<Message>,
    ) -> Self {
        let (topology, mut answers) = (overlap.local.topology, Self::default());
        let partition = |in_own_cell| if in_own_cell { PartitionType::Interior } else { PartitionType::Ghost };
        answers.sharing.partition = in_own_cell.into_iter().map(partition).collect();

        let mut cursors = cursors_by_rank(comm, &received);
        // A rank that is the home of no corner here has sent nothing.
        let firsts: Vec<u64> = cursors.iter_mut().map(|words| words.split_off_first().copied().unwrap_or(0)).collect();
        let (mut asked, mut sharers) = (asked.iter().copied().peekable(), Vec::new());
        for (corner, &tag) in topology.corners().tags.iter().enumerate() {
            let home = overlap.corners.home(tag);
            let (words, entities) = (&mut cursors[home], topology.starting_at(dim, corner));
            let (first, is_surrounded) = (firsts[home] + u64::take(words), overlap.is_surrounded[corner]);
            if is_surrounded {
                answers.sharing.global.push(first..first + entities.len() as u64);
            }
            while let Some(entity) = asked.next_if(|&entity| (entity as usize) < entities.end) {
                let answer = Answer::take(words, &mut sharers);
                let global = first + u64::from(answer.place);
                if !is_surrounded {
                    answers.sharing.global.push(global..global + 1);
                }
                if !sharers.is_empty() {
                    answers.share(comm.rank() as u32, entity, global, &sharers);
                    answers.note(comm.rank(), entity, &answer);
                }
            }
        }
        answers.replicas.sort_by_key(|copy| copy.rank);
        answers
    }

    /// Finds the owner of an entity that other ranks have too, and its partition type on each.
    fn share(&mut self, rank: u32, entity: u32, global: u64, sharers: &[Sharer]) {
        let in_own_cell = self.sharing.partition[entity as usize] != PartitionType::Ghost;
        // Any rank with an own cell at it may own it. All ranks must list those alike, so they ascend.
        let others = sharers.iter().filter(|sharer| sharer.in_own_cell).map(|sharer| sharer.rank);
        let (lower, higher) = (others.clone().filter(|&other| other < rank), others.filter(|&other| other > rank));
        let mut candidates = lower.chain(in_own_cell.then_some(rank)).chain(higher);
        let count = candidates.clone().count();
        // A hash spreads the ownership evenly, where the lowest rank would get it all.
        let owner = candidates.nth((hash::mix(global) % count as u64) as usize).expect("that is below their count");
        if owner != rank {
            self.sharing.foreign.push((entity, owner));
        }
        let partition = |in_own_cell: bool| match (in_own_cell, count) {
            (false, _) => PartitionType::Ghost,
            (true, 1) => PartitionType::Interior,
            (true, _) => PartitionType::ProcessBoundary,
        };
        self.sharing.partition[entity as usize] = partition(in_own_cell);
        let replica = |sharer: &Sharer| Replica { entity, rank: sharer.rank, partition: partition(sharer.in_own_cell) };
        self.replicas.extend(sharers.iter().map(replica));
    }

    /// Notes what the other ranks' cells say of an entity.
    fn note(&mut self, rank: usize, entity: u32, answer: &Answer) {
        if answer.geometry_from as usize != rank {
            self.to_borrow.push((entity, answer.geometry_from as usize));
        }
        if answer.on_boundary == 1 {
            self.on_boundary.push(entity);
        }
        if answer.cells > 1 {
            self.between_cells.push(entity);
        }
        if answer.cells > 2 {
            self.first_junction.get_or_insert(entity as usize);
        }
    }
}

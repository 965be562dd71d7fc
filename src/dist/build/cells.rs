//! Moving cells between ranks: to their owners, and from there to the ranks that have them as ghosts.

use super::Replica;
use crate::Result;
use crate::dist::Communicator;
use crate::dist::comm::Outbox;
use crate::dist::wire::Wire;
use crate::grid::PartitionType;
use crate::grid::indices::Indices;
use crate::grid::mesh::{Elements, Header, resolve};
use crate::multi_index as mi;

/// A rank's own cells and then its ghosts, each part ascending by global index.
pub(super) struct Cells {
    pub elements: Elements<u64>,
    pub global: Indices,
    /// Each with its owner.
    pub ghosts: Vec<(u32, u32)>,
    pub own: usize,
}

#[inline]
fn put(words: &mut Vec<u64>, elements: &Elements<u64>, cell: usize, global: u64) {
    (global, elements.header(cell)).put(words);
    words.extend(elements.nodes(cell));
}

#[inline]
fn take<'a>(words: &mut &'a [u64], dim: usize) -> (u64, Header, &'a [u64]) {
    let (global, header): (u64, Header) = Wire::take(words);
    (global, header, words.split_off(..mi::count(dim, header.order.into())).unwrap_or_default())
}

impl Cells {
    /// Sends each cell to its rank. The shares ascend with the ranks, so the cells arrive in order. **Collective.**
    pub(super) fn migrate(comm: &Communicator, share: Elements<u64>, first: u64, ranks: &[u32]) -> Result<Self> {
        let (dim, me, mut outbox, mut sizes) = (share.dim, comm.rank(), Outbox::new(comm), vec![0; comm.size()]);
        // Whether a cell stays cannot be predicted, so they are sorted by that without a branch.
        let (mut order, mut ends) =
            (vec![0; ranks.len()], [0, ranks.iter().filter(|&&rank| rank as usize == me).count()]);
        for (cell, &rank) in (0_u32..).zip(ranks) {
            let leaves = rank as usize != me;
            order[std::hint::select_unpredictable(leaves, ends[1], ends[0])] = cell;
            ends = [ends[0] + usize::from(!leaves), ends[1] + usize::from(leaves)];
        }
        let (staying, leaving) = order.split_at(ends[0]);
        let leaving = leaving.iter().map(|&cell| (cell as usize, ranks[cell as usize] as usize));
        leaving.clone().for_each(|(cell, rank)| sizes[rank] += 3 + share.nodes(cell).len());
        sizes.iter().enumerate().for_each(|(rank, &size)| outbox.words(rank).reserve_exact(size));
        leaving.for_each(|(cell, rank)| put(outbox.words(rank), &share, cell, first + cell as u64));
        let mut mail = outbox.deliver(comm).0;
        mail.insert(mail.partition_point(|message| message.0 < me), (me, vec![]));

        let mut cells = Self { elements: Elements::new(dim), global: Indices::default(), ghosts: vec![], own: 0 };
        // Untouched room costs no memory, and the ghosts will need some.
        let words = mail.iter().map(|(_, words)| words.len()).sum::<usize>() + share.nodes.len();
        cells.elements.reserve(words / 4, words);
        for (source, words) in mail {
            for cell in staying.iter().take_while(|_| source == me).map(|&cell| cell as usize) {
                cells.push((first + cell as u64, share.header(cell), share.nodes(cell)));
            }
            let mut words = &words[..];
            while !words.is_empty() {
                cells.push(take(&mut words, dim));
            }
        }
        cells.own = cells.elements.len();
        comm.agree(resolve::expect_countable(cells.own, "cells")).map(|()| cells)
    }

    #[inline(always)]
    fn push(&mut self, (global, header, nodes): (u64, Header, &[u64])) {
        self.global.push(global..global + 1);
        self.elements.push(Header { partition: 0, ..header }, nodes.iter().copied());
    }

    /// `holders` are the own cells with each other rank that needs them, ascending. Returns the other ranks' copies of
    /// all cells here. **Collective.**
    pub(super) fn exchange_ghosts(&mut self, comm: &Communicator, holders: &[(u32, u32)]) -> Vec<Replica> {
        let mut outbox = Outbox::new(comm);
        for group in holders.chunk_by(|a, b| a.0 == b.0) {
            let (cell, ranks) = (group[0].0 as usize, group.iter().map(|holder| holder.1).collect::<Vec<u32>>());
            for &rank in &ranks {
                put(outbox.words(rank as usize), &self.elements, cell, self.global.get(cell));
                outbox.post(rank as usize, &ranks);
            }
        }
        let (mail, mut ghosts) = (outbox.deliver(comm), Vec::new());
        for (owner, words) in &mail.0 {
            let mut words = &words[..];
            while !words.is_empty() {
                ghosts.push((take(&mut words, self.elements.dim), *owner as u32, Vec::<u32>::take(&mut words)));
            }
        }
        ghosts.sort_unstable_by_key(|ghost| ghost.0.0);
        let ghost_copy = |entity, rank| Replica { entity, rank, partition: PartitionType::Ghost };
        let mut copies: Vec<Replica> = holders.iter().map(|&(cell, rank)| ghost_copy(cell, rank)).collect();
        for (cell, owner, ranks) in ghosts {
            let entity = self.elements.len() as u32;
            self.push(cell);
            self.ghosts.push((entity, owner));
            copies.push(Replica { entity, rank: owner, partition: PartitionType::Interior });
            copies.extend(
                ranks.into_iter().filter(|&rank| rank as usize != comm.rank()).map(|rank| ghost_copy(entity, rank)),
            );
        }
        copies.sort_unstable_by_key(|copy| (copy.rank, self.global.get(copy.entity as usize)));
        copies
    }
}

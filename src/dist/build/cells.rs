//! Moving cells between ranks: to their owners, and from there to the ranks that have them as ghosts.

use super::Replica;
use crate::Result;
use crate::dist::Communicator;
use crate::dist::comm::Outbox;
use crate::dist::wire::Wire;
use crate::grid::PartitionType;
use crate::grid::mesh::{Elements, Header, resolve};
use crate::multi_index as mi;

/// A rank's own cells and then its ghosts, each part ascending by global index.
pub(super) struct Cells {
    pub elements: Elements<u64>,
    pub global: Vec<u64>,
    pub owners: Vec<u32>,
    pub own: usize,
}

fn put(words: &mut Vec<u64>, elements: &Elements<u64>, cell: usize, global: u64) {
    (global, elements.header(cell)).put(words);
    words.extend(elements.nodes(cell));
}

fn take<'a>(words: &mut &'a [u64], dim: usize) -> (u64, Header, &'a [u64]) {
    let (global, header): (u64, Header) = Wire::take(words);
    (global, header, words.split_off(..mi::count(dim, header.order.into())).unwrap_or_default())
}

impl Cells {
    /// Sends each cell to its rank. The shares ascend with the ranks, so the cells arrive in order. **Collective.**
    pub(super) fn migrate(comm: &Communicator, share: Elements<u64>, first: u64, ranks: &[u32]) -> Result<Self> {
        let (dim, mut outbox, mut sizes) = (share.dim, Outbox::new(comm), vec![0; comm.size()]);
        ranks.iter().enumerate().for_each(|(cell, &rank)| sizes[rank as usize] += 3 + share.nodes(cell).len());
        sizes.iter().enumerate().for_each(|(rank, &size)| outbox.words(rank).reserve_exact(size));
        (0..share.len()).for_each(|cell| put(outbox.words(ranks[cell] as usize), &share, cell, first + cell as u64));
        drop(share);
        let (mail, mut elements, mut global) = (outbox.deliver(comm), Elements::new(dim), Vec::new());
        // Untouched room costs no memory, and the ghosts will need some.
        let words: usize = mail.0.iter().map(|(_, words)| words.len()).sum();
        elements.reserve(words / 4, 2 * words);
        global.reserve(words / 4);
        for (_, words) in mail.0 {
            let mut words = &words[..];
            while !words.is_empty() {
                let (index, header, nodes) = take(&mut words, dim);
                global.push(index);
                elements.push(header, nodes.iter().copied());
            }
        }
        comm.agree(resolve::expect_countable(global.len(), "cells"))?;
        Ok(Self { own: global.len(), owners: vec![comm.rank() as u32; global.len()], elements, global })
    }

    /// `holders` are the own cells with each other rank that needs them, ascending. Returns the other ranks' copies of
    /// all cells here. **Collective.**
    pub(super) fn exchange_ghosts(&mut self, comm: &Communicator, holders: &[(u32, u32)]) -> Vec<Replica> {
        let mut outbox = Outbox::new(comm);
        for group in holders.chunk_by(|a, b| a.0 == b.0) {
            let (cell, ranks) = (group[0].0 as usize, group.iter().map(|holder| holder.1).collect::<Vec<u32>>());
            for &rank in &ranks {
                put(outbox.words(rank as usize), &self.elements, cell, self.global[cell]);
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
        for ((global, header, nodes), owner, ranks) in ghosts {
            let entity = self.global.len() as u32;
            self.elements.push(header, nodes.iter().copied());
            self.global.push(global);
            self.owners.push(owner);
            copies.push(Replica { entity, rank: owner, partition: PartitionType::Interior });
            copies.extend(
                ranks.into_iter().filter(|&rank| rank as usize != comm.rank()).map(|rank| ghost_copy(entity, rank)),
            );
        }
        copies.sort_unstable_by_key(|copy| (copy.rank, self.global[copy.entity as usize]));
        copies
    }
}

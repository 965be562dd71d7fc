//! Moving cells between ranks: to their owners, and from there to the ranks that have them as ghosts.
//!
//! A message lists each node's tag once, and its cells name their nodes by the places in that list.

use super::{Replica, distinct};
use crate::Result;
use crate::dist::Communicator;
use crate::dist::comm::Outbox;
use crate::dist::wire::Wire;
use crate::grid::indices::Indices;
use crate::grid::mesh::{Elements, Header, resolve};
use crate::grid::{NONE, PartitionType, numbering};
use crate::multi_index as mi;
use std::borrow::Cow;
use std::collections::BTreeMap;

/// A rank's own cells and then its ghosts, each part ascending by global index.
pub(in crate::dist) struct Cells {
    pub elements: Elements<u32>,
    /// Of their nodes, ascending.
    pub node_tags: Vec<u64>,
    pub global: Indices,
    /// Each with its owner.
    pub ghosts: Vec<(u32, u32)>,
}

/// One cell of a message.
struct Parcel<'a> {
    global: u64,
    header: Header,
    nodes: &'a [u32],
    /// The local node for each place in the message's list.
    local: &'a [u32],
}

/// The cells of a message, and its list of tags.
fn open(mut words: &[u64]) -> (&[u64], &[u64]) {
    let length = usize::take(&mut words);
    words.split_at(length)
}

#[inline]
fn parcels<'a>(dim: usize, mut words: &'a [u64], local: &'a [u32]) -> impl Iterator<Item = Parcel<'a>> {
    std::iter::from_fn(move || {
        let (global, header): (u64, Header) = (!words.is_empty()).then(|| Wire::take(&mut words))?;
        let count = mi::count(dim, header.order.into());
        let nodes = &bytemuck::cast_slice(words.split_off(..count.div_ceil(2))?)[..count];
        Some(Parcel { global, header, nodes, local })
    })
}

impl Cells {
    /// Cells with consecutive global indices.
    pub(super) fn new(elements: Elements<u32>, node_tags: Vec<u64>, first: u64) -> Self {
        let mut global = Indices::default();
        global.push(first..first + elements.len() as u64);
        Self { elements, node_tags, global, ghosts: vec![] }
    }

    pub(super) fn own(&self) -> usize {
        self.elements.len() - self.ghosts.len()
    }

    /// The tags of the corners, ascending, and the corner in each slot.
    pub(in crate::dist) fn corners(&self) -> (Cow<'_, [u64]>, Cow<'_, [u32]>) {
        if self.elements.distinct_orders() == [1] {
            return (Cow::Borrowed(&self.node_tags), Cow::Borrowed(&self.elements.nodes));
        }
        let (nodes, _, of_slot) = numbering::corners(&self.elements, &self.node_tags);
        (nodes.iter().map(|&node| self.node_tags[node as usize]).collect(), of_slot.into())
    }

    /// Appends a message. `places` has [`NONE`] for each node, before and after.
    fn pack(&self, cells: &[u32], places: &mut [u32], words: &mut Vec<u64>) {
        let count = |&cell: &u32| 3 + self.elements.nodes(cell as usize).len().div_ceil(2);
        let (length, mut listed) = (cells.iter().map(count).sum::<usize>(), Vec::new());
        words.reserve_exact(1 + length + places.len().min(2 * length));
        length.put(words);
        for cell in cells.iter().map(|&cell| cell as usize) {
            (self.global.get(cell), self.elements.header(cell)).put(words);
            let mut place = |node: u32| {
                if places[node as usize] == NONE {
                    places[node as usize] = listed.len() as u32;
                    listed.push(node as usize);
                }
                places[node as usize]
            };
            let (pairs, last) = self.elements.nodes(cell).as_chunks();
            words.extend(pairs.iter().map(|&[a, b]| bytemuck::cast::<_, u64>([place(a), place(b)])));
            words.extend(last.iter().map(|&last| bytemuck::cast::<_, u64>([place(last), 0])));
        }
        words.extend(listed.iter().map(|&node| self.node_tags[node]));
        listed.into_iter().for_each(|node| places[node] = NONE);
    }

    /// Takes in the nodes of some messages, and returns the local node for each place in each one's list.
    fn learn_nodes<'a>(&mut self, messages: impl Iterator<Item = &'a [u64]>) -> Vec<Vec<u32>> {
        let lists: Vec<&[u64]> = [&self.node_tags[..]].into_iter().chain(messages.map(|words| open(words).1)).collect();
        let (tags, places) = distinct(&lists.concat());
        self.elements.nodes.iter_mut().for_each(|node| *node = places[*node as usize]);
        let mut rest = &places[self.node_tags.len()..];
        let local = lists[1..].iter().map(|list| rest.split_off(..list.len()).unwrap_or_default().to_vec()).collect();
        self.node_tags = tags;
        local
    }

    #[inline(always)]
    fn push(&mut self, Parcel { global, header, nodes, local }: Parcel<'_>) {
        self.global.push(global..global + 1);
        self.elements.push(header, nodes.iter().map(|&place| local[place as usize]));
    }

    /// Sends each cell to its rank. The shares ascend with the ranks, so the cells arrive in order. **Collective.**
    pub(super) fn migrate(self, comm: &Communicator, ranks: Vec<u32>) -> Result<Self> {
        let (dim, mut outbox, mut places) = (self.elements.dim, Outbox::new(comm), vec![NONE; self.node_tags.len()]);
        let mut lists = vec![Vec::new(); comm.size()];
        (0..).zip(ranks).for_each(|(cell, rank)| lists[rank as usize].push(cell));
        for (rank, cells) in lists.into_iter().enumerate().filter(|(_, cells)| !cells.is_empty()) {
            self.pack(&cells, &mut places, outbox.words(rank));
        }
        drop((self, places));
        let (mail, mut cells) = (outbox.deliver(comm).0, Self::new(Elements::new(dim), vec![], 0));
        let locals = cells.learn_nodes(mail.iter().map(|message| &message.1[..]));
        // Untouched room costs no memory, and the ghosts will need some.
        let words = mail.iter().map(|message| message.1.len()).sum::<usize>();
        cells.elements.reserve(words / 4, 2 * words);
        for ((_, words), local) in mail.into_iter().zip(locals) {
            parcels(dim, open(&words).0, &local).for_each(|parcel| cells.push(parcel));
        }
        cells.expect_countable(comm).map(|()| cells)
    }

    /// **Collective.**
    pub(super) fn expect_countable(&self, comm: &Communicator) -> Result<()> {
        let cells = resolve::expect_countable(self.elements.len(), "cells");
        comm.agree(cells.and(resolve::expect_countable(self.node_tags.len(), "nodes")))
    }

    /// `holders` are the own cells with each other rank that needs them, ascending. Returns the other ranks' copies of
    /// all cells here. **Collective.**
    pub(super) fn exchange_ghosts(&mut self, comm: &Communicator, holders: &[(u32, u32)]) -> Result<Vec<Replica>> {
        // Each receiver gets its cells, and before them all holders of each.
        let mut lists = BTreeMap::<u32, (Vec<u32>, Vec<Vec<u32>>)>::new();
        for group in holders.chunk_by(|a, b| a.0 == b.0) {
            for &(cell, rank) in group {
                let (cells, others) = lists.entry(rank).or_default();
                cells.push(cell);
                others.push(group.iter().map(|holder| holder.1).filter(|&other| other != rank).collect());
            }
        }
        let (mut outbox, mut places) = (Outbox::new(comm), vec![NONE; self.node_tags.len()]);
        for (rank, (cells, others)) in lists {
            outbox.post(rank as usize, &others);
            self.pack(&cells, &mut places, outbox.words(rank as usize));
        }
        let mail = outbox.deliver(comm).0;
        let mut messages: Vec<&[u64]> = mail.iter().map(|message| &message.1[..]).collect();
        let others: Vec<Vec<Vec<u32>>> = messages.iter_mut().map(Wire::take).collect();
        let (locals, mut ghosts) = (self.learn_nodes(messages.iter().copied()), Vec::new());
        for (at, others) in others.into_iter().enumerate() {
            let parcels = parcels(self.elements.dim, open(messages[at]).0, &locals[at]);
            ghosts.extend(parcels.zip(others).map(|(parcel, others)| (parcel, mail[at].0 as u32, others)));
        }
        ghosts.sort_unstable_by_key(|ghost| ghost.0.global);

        let ghost_copy = |entity, rank| Replica { entity, rank, partition: PartitionType::Ghost };
        let mut copies: Vec<Replica> = holders.iter().map(|&(cell, rank)| ghost_copy(cell, rank)).collect();
        for (parcel, owner, others) in ghosts {
            let entity = self.elements.len() as u32;
            self.push(parcel);
            self.ghosts.push((entity, owner));
            copies.push(Replica { entity, rank: owner, partition: PartitionType::Interior });
            copies.extend(others.into_iter().map(|rank| ghost_copy(entity, rank)));
        }
        copies.sort_unstable_by_key(|copy| (copy.rank, self.global.get(copy.entity as usize)));
        self.expect_countable(comm).map(|()| copies)
    }
}

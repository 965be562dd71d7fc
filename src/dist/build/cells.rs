//! Moving cells between ranks: to their owners, and from there to the ranks that have them as ghosts.
//!
//! A message lists each node's tag once, and its cells name their nodes by the places in that list.

use super::replica::Replica;
use super::tags::distinct;
use crate::Result;
use crate::dist::Communicator;
use crate::dist::comm::SendBuffers;
use crate::dist::wire::Wire;
use crate::grid::indices::Indices;
use crate::grid::mesh::{Elements, Header, Kind, resolve};
use crate::grid::topology::CellCorners;
use crate::grid::{NONE, PartitionType};
use bytemuck::{Pod, Zeroable};
use std::collections::BTreeMap;

/// A rank's own cells and then its ghosts, each part ascending by global index.
pub(in crate::dist) struct Cells {
    pub elements: Elements<u32>,
    /// Of their nodes. On several ranks they ascend.
    pub node_tags: Vec<u64>,
    pub global: Indices,
    /// Each with its owner.
    pub ghosts: Vec<(u32, u32)>,
}

/// All of a cell on its way but its nodes.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Record {
    global: u64,
    tag: u64,
    kind: u32,
    set: u32,
    entity: i32,
    partition: u32,
}

const RECORD_WORDS: usize = size_of::<Record>() / 8;

/// Some cells on their way.
struct Message<'a> {
    records: &'a [Record],
    nodes: &'a [u32],
    node_tags: &'a [u64],
}

impl<'a> Message<'a> {
    fn open(mut words: &'a [u64]) -> Self {
        let [cells, slots]: [usize; 2] = Wire::take(&mut words);
        let (records, words) = words.split_at(cells * RECORD_WORDS);
        let (nodes, node_tags) = words.split_at(slots.div_ceil(2));
        Self { records: bytemuck::cast_slice(records), nodes: &bytemuck::cast_slice(nodes)[..slots], node_tags }
    }

    /// Each cell's global index and header, and its nodes as places in the list of tags.
    fn cells(&self) -> impl Iterator<Item = (u64, Header, &'a [u32])> + use<'a> {
        let mut nodes = self.nodes;
        self.records.iter().map(move |&Record { global, tag, kind, set, entity, partition }| {
            let header = Header { tag, kind: Kind::from_bits(kind), set, entity, partition };
            (global, header, nodes.split_off(..header.kind.node_count()).expect("a message has its cells' nodes"))
        })
    }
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

    pub(super) fn corners(&self) -> CellCorners {
        CellCorners::new(&self.elements, &self.node_tags)
    }

    /// Appends a message. `places` has [`NONE`] for each node, before and after.
    fn pack(&self, cells: &[u32], places: &mut [u32], words: &mut Vec<u64>) {
        let (Self { elements, global, .. }, cells) = (self, cells.iter().map(|&cell| cell as usize));
        let slots: usize = cells.clone().map(|cell| elements.nodes(cell).len()).sum();
        words.reserve_exact(3 + RECORD_WORDS * cells.len() + slots / 2 + slots.min(places.len()));
        [cells.len(), slots].put(words);
        for cell in cells.clone() {
            let Header { tag, kind, set, entity, partition } = elements.header(cell);
            let record = Record { global: global.get(cell), tag, kind: kind.to_bits(), set, entity, partition };
            words.extend(bytemuck::cast::<_, [u64; RECORD_WORDS]>(record));
        }
        let (start, mut listed) = (words.len(), Vec::new());
        words.resize(start + slots.div_ceil(2), 0);
        let mut slots = bytemuck::cast_slice_mut::<_, u32>(&mut words[start..]).iter_mut();
        for cell in cells {
            for (&node, slot) in elements.nodes(cell).iter().zip(&mut slots) {
                let place = &mut places[node as usize];
                if *place == NONE {
                    *place = listed.len() as u32;
                    listed.push(node as usize);
                }
                *slot = *place;
            }
        }
        words.extend(listed.iter().map(|&node| self.node_tags[node]));
        listed.into_iter().for_each(|node| places[node] = NONE);
    }

    /// Takes in the nodes of some messages, and returns the local node for each place in each one's list.
    fn learn_nodes(&mut self, messages: &[Message<'_>]) -> Vec<Vec<u32>> {
        let mut all = self.node_tags.clone();
        messages.iter().for_each(|message| all.extend(message.node_tags));
        let (tags, places) = distinct(&all);
        self.elements.nodes.iter_mut().for_each(|node| *node = places[*node as usize]);
        let mut rest = &places[self.node_tags.len()..];
        self.node_tags = tags;
        messages.iter().map(|message| rest.split_off(..message.node_tags.len()).unwrap_or_default().to_vec()).collect()
    }

    /// `local` is from [`Self::learn_nodes`].
    #[inline(always)]
    fn push(&mut self, (global, header, nodes): (u64, Header, &[u32]), local: &[u32]) {
        self.global.push(global..global + 1);
        self.elements.push(header, nodes.iter().map(|&place| local[place as usize]));
    }

    /// Sends each cell to its rank. **Collective.**
    pub(super) fn migrate(self, comm: &Communicator, ranks: &[u32]) -> Result<Self> {
        let (dim, mut buffers, mut places) =
            (self.elements.dim, SendBuffers::new(comm), vec![NONE; self.node_tags.len()]);
        let mut lists = vec![Vec::new(); comm.size()];
        (0..).zip(ranks).for_each(|(cell, &rank)| lists[rank as usize].push(cell));
        for (rank, cells) in lists.into_iter().enumerate().filter(|(_, cells)| !cells.is_empty()) {
            self.pack(&cells, &mut places, buffers.words(rank));
        }
        drop((self, places));
        let (received, mut cells) = (buffers.exchange(comm), Self::new(Elements::new(dim), vec![], 0));
        let messages: Vec<Message<'_>> = received.iter().map(|message| Message::open(&message.words)).collect();
        let (count, slots) =
            messages.iter().fold((0, 0), |(count, slots), at| (count + at.records.len(), slots + at.nodes.len()));
        // The ghosts will need some more room.
        cells.elements.reserve(count + count / 4, slots + slots / 4);
        let locals = cells.learn_nodes(&messages);
        let arrivals =
            messages.iter().zip(&locals).flat_map(|(message, local)| message.cells().map(move |cell| (cell, local)));
        // The shares of a file ascend with the ranks, so its cells arrive in order.
        if messages.iter().flat_map(|message| message.records).is_sorted_by_key(|record| record.global) {
            arrivals.for_each(|(cell, local)| cells.push(cell, local));
        } else {
            let mut arrivals: Vec<_> = arrivals.collect();
            arrivals.sort_by_key(|&((global, ..), _)| global);
            arrivals.into_iter().for_each(|(cell, local)| cells.push(cell, local));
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
        let (mut buffers, mut places) = (SendBuffers::new(comm), vec![NONE; self.node_tags.len()]);
        for (rank, (cells, others)) in lists {
            buffers.push(rank as usize, &others);
            self.pack(&cells, &mut places, buffers.words(rank as usize));
        }
        let received = buffers.exchange(comm);
        let mut words: Vec<&[u64]> = received.iter().map(|message| &message.words[..]).collect();
        let others: Vec<Vec<Vec<u32>>> = words.iter_mut().map(Wire::take).collect();
        let messages: Vec<Message<'_>> = words.into_iter().map(Message::open).collect();
        let (locals, mut ghosts) = (self.learn_nodes(&messages), Vec::new());
        for (at, others) in others.into_iter().enumerate() {
            ghosts.extend(messages[at].cells().zip(others).map(|(cell, others)| (cell, at, others)));
        }
        ghosts.sort_unstable_by_key(|((global, ..), ..)| *global);

        let ghost_copy = |entity, rank| Replica { entity, rank, partition: PartitionType::Ghost };
        let mut copies: Vec<Replica> = holders.iter().map(|&(cell, rank)| ghost_copy(cell, rank)).collect();
        for (cell, at, others) in ghosts {
            let (entity, owner) = (self.elements.len() as u32, received[at].source as u32);
            self.push(cell, &locals[at]);
            self.ghosts.push((entity, owner));
            copies.push(Replica { entity, rank: owner, partition: PartitionType::Interior });
            copies.extend(others.into_iter().map(|rank| ghost_copy(entity, rank)));
        }
        copies.sort_unstable_by_key(|copy| (copy.rank, self.global.get(copy.entity as usize)));
        self.expect_countable(comm).map(|()| copies)
    }
}

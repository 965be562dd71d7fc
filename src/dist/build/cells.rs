//! Moving cells between ranks: to their owners, and from there to the ranks that have them as ghosts.

use super::cell_message::{CellMessage, Packer, ReceivedCell};
use super::replica::{Export, Replica};
use super::tags::distinct;
use crate::Result;
use crate::dist::Communicator;
use crate::dist::comm::{Message, SendBuffers};
use crate::dist::wire::Wire;
use crate::grid::PartitionType;
use crate::grid::indices::Indices;
use crate::grid::mesh::{Elements, resolve};
use crate::grid::topology::CellCorners;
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

impl Cells {
    /// Cells with consecutive global indices.
    pub(super) fn new(elements: Elements<u32>, node_tags: Vec<u64>, first: u64) -> Self {
        let mut global = Indices::default();
        global.push(first..first + elements.len() as u64);
        Self { elements, node_tags, global, ghosts: vec![] }
    }

    pub(super) fn empty(dim: usize) -> Self {
        Self::new(Elements::new(dim), vec![], 0)
    }

    pub(super) fn own_count(&self) -> usize {
        self.elements.len() - self.ghosts.len()
    }

    pub(super) fn corners(&self) -> CellCorners {
        CellCorners::new(&self.elements, &self.node_tags)
    }

    /// **Collective.**
    pub(super) fn expect_countable(&self, comm: &Communicator) -> Result<()> {
        let cells = resolve::expect_countable(self.elements.len(), "cells");
        comm.agree(cells.and(resolve::expect_countable(self.node_tags.len(), "nodes")))
    }

    fn packer(&self) -> Packer<'_> {
        Packer::new(&self.elements, &self.node_tags, &self.global)
    }

    /// Takes in the nodes of some messages, and returns the local node for each place in each one's list.
    fn add_nodes(&mut self, messages: &[CellMessage<'_>]) -> Vec<Vec<u32>> {
        let mut all = self.node_tags.clone();
        messages.iter().for_each(|message| all.extend(message.node_tags));
        let (tags, places) = distinct(&all);
        self.elements.nodes.iter_mut().for_each(|node| *node = places[*node as usize]);
        let mut rest = &places[self.node_tags.len()..];
        self.node_tags = tags;
        let of_message = |message: &CellMessage<'_>| {
            rest.split_off(..message.node_tags.len()).expect("each tag has a place").to_vec()
        };
        messages.iter().map(of_message).collect()
    }

    /// `local_nodes` are those that [`Self::add_nodes`] gave for the cell's message.
    #[inline(always)]
    fn push(&mut self, ReceivedCell { global, header, nodes }: ReceivedCell<'_>, local_nodes: &[u32]) {
        self.global.push(global..global + 1);
        self.elements.push(header, nodes.iter().map(|&place| local_nodes[place as usize]));
    }
}

/// To the owners.
impl Cells {
    /// Sends each cell to its rank. **Collective.**
    pub(super) fn migrate(self, comm: &Communicator, ranks: &[u32]) -> Result<Self> {
        let (dim, buffers) = (self.elements.dim, self.pack_for_owners(comm, ranks));
        // The memory is needed for the cells that come.
        drop(self);
        let cells = Self::unpack(dim, &buffers.exchange(comm));
        cells.expect_countable(comm).map(|()| cells)
    }

    fn pack_for_owners(&self, comm: &Communicator, ranks: &[u32]) -> SendBuffers {
        let mut by_rank = vec![Vec::new(); comm.size()];
        (0..).zip(ranks).for_each(|(cell, &rank)| by_rank[rank as usize].push(cell));
        let (mut buffers, mut packer) = (SendBuffers::new(comm), self.packer());
        for (rank, cells) in by_rank.into_iter().enumerate().filter(|(_, cells)| !cells.is_empty()) {
            packer.pack(&cells, buffers.words(rank));
        }
        buffers
    }

    fn unpack(dim: usize, received: &[Message]) -> Self {
        let messages: Vec<_> = received.iter().map(|message| CellMessage::open(&message.words)).collect();
        let count: usize = messages.iter().map(|message| message.global_indices().len()).sum();
        let slots: usize = messages.iter().map(|message| message.nodes.len()).sum();
        let mut cells = Self::empty(dim);
        // The ghosts will need some more room.
        cells.elements.reserve(count + count / 4, slots + slots / 4);
        let local_nodes = cells.add_nodes(&messages);
        let arrivals = messages
            .iter()
            .zip(&local_nodes)
            .flat_map(|(message, nodes)| message.cells().map(move |cell| (cell, nodes)));
        // The shares of a file ascend with the ranks, so its cells arrive in order.
        if messages.iter().flat_map(CellMessage::global_indices).is_sorted() {
            arrivals.for_each(|(cell, nodes)| cells.push(cell, nodes));
        } else {
            let mut arrivals: Vec<_> = arrivals.collect();
            arrivals.sort_by_key(|(cell, _)| cell.global);
            arrivals.into_iter().for_each(|(cell, nodes)| cells.push(cell, nodes));
        }
        cells
    }
}

/// For each ghost of a message, the ranks besides its owner and this receiver that get it. It precedes the cells.
type OtherReceivers = Vec<Vec<u32>>;

/// As ghosts.
impl Cells {
    /// The `exports` ascend. Returns the other ranks' copies of all cells here. **Collective.**
    pub(super) fn exchange_ghosts(&mut self, comm: &Communicator, exports: &[Export]) -> Result<Vec<Replica>> {
        let received = self.pack_exports(comm, exports).exchange(comm);
        let mut copies: Vec<Replica> = exports.iter().map(|&Export { cell, rank }| ghost_copy(cell, rank)).collect();
        self.add_ghosts(&received, &mut copies);
        copies.sort_unstable_by_key(|copy| (copy.rank, self.global.get(copy.entity as usize)));
        self.expect_countable(comm).map(|()| copies)
    }

    fn pack_exports(&self, comm: &Communicator, exports: &[Export]) -> SendBuffers {
        let mut by_rank = BTreeMap::<u32, (Vec<u32>, OtherReceivers)>::new();
        for of_cell in exports.chunk_by(|a, b| a.cell == b.cell) {
            for &Export { cell, rank } in of_cell {
                let (cells, others) = by_rank.entry(rank).or_default();
                cells.push(cell);
                others.push(of_cell.iter().map(|export| export.rank).filter(|&other| other != rank).collect());
            }
        }
        let (mut buffers, mut packer) = (SendBuffers::new(comm), self.packer());
        for (rank, (cells, others)) in by_rank {
            buffers.push(rank as usize, &others);
            packer.pack(&cells, buffers.words(rank as usize));
        }
        buffers
    }

    /// Appends the ghosts, and to `copies` those that the other ranks have of them.
    fn add_ghosts(&mut self, received: &[Message], copies: &mut Vec<Replica>) {
        let (mut messages, mut ghosts) = (Vec::new(), Vec::new());
        for (sender, Message { words, .. }) in received.iter().enumerate() {
            let mut words = &words[..];
            let others = OtherReceivers::take(&mut words);
            let message = CellMessage::open(words);
            ghosts.extend(message.cells().zip(others).map(|(cell, others)| (cell, sender, others)));
            messages.push(message);
        }
        let local_nodes = self.add_nodes(&messages);
        ghosts.sort_unstable_by_key(|(cell, ..)| cell.global);
        for (cell, sender, others) in ghosts {
            let (entity, owner) = (self.elements.len() as u32, received[sender].source as u32);
            self.push(cell, &local_nodes[sender]);
            self.ghosts.push((entity, owner));
            copies.push(Replica { entity, rank: owner, partition: PartitionType::Interior });
            copies.extend(others.into_iter().map(|rank| ghost_copy(entity, rank)));
        }
    }
}

fn ghost_copy(entity: u32, rank: u32) -> Replica {
    Replica { entity, rank, partition: PartitionType::Ghost }
}

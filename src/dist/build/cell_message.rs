//! Cells on their way to another rank.
//!
//! A message has the numbers of its cells and of their nodes, a [`Record`] for each cell, the nodes of each cell, and a
//! list of node tags. Each tag is listed once, and the cells name their nodes by the places in that list.

use crate::dist::wire::Wire;
use crate::grid::NONE;
use crate::grid::indices::Indices;
use crate::grid::mesh::{Elements, Header, Kind};
use bytemuck::{Pod, Zeroable};

/// All of a cell but its nodes.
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

const RECORD_WORDS: usize = size_of::<Record>() / size_of::<u64>();

/// Writes messages with some of a rank's cells.
pub(super) struct Packer<'a> {
    elements: &'a Elements<u32>,
    node_tags: &'a [u64],
    global: &'a Indices,
    /// For each node, its place in the list of the message that is being written; else [`NONE`].
    places: Vec<u32>,
}

impl<'a> Packer<'a> {
    pub(super) fn new(elements: &'a Elements<u32>, node_tags: &'a [u64], global: &'a Indices) -> Self {
        Self { elements, node_tags, global, places: vec![NONE; node_tags.len()] }
    }

    /// Appends a message to `words`.
    pub(super) fn pack(&mut self, cells: &[u32], words: &mut Vec<u64>) {
        let slots: usize = cells.iter().map(|&cell| self.elements.nodes(cell as usize).len()).sum();
        let (counts, most_tags) = ([cells.len(), slots], slots.min(self.node_tags.len()));
        words.reserve_exact(counts.len() + RECORD_WORDS * cells.len() + slots.div_ceil(2) + most_tags);
        counts.put(words);
        for cell in cells.iter().map(|&cell| cell as usize) {
            let Header { tag, kind, set, entity, partition } = self.elements.header(cell);
            let record = Record { global: self.global.get(cell), tag, kind: kind.to_bits(), set, entity, partition };
            words.extend(bytemuck::cast::<_, [u64; RECORD_WORDS]>(record));
        }
        let start = words.len();
        words.resize(start + slots.div_ceil(2), 0);
        let listed = self.list_nodes(cells, bytemuck::cast_slice_mut(&mut words[start..]));
        words.extend(listed.iter().map(|&node| self.node_tags[node]));
        listed.into_iter().for_each(|node| self.places[node] = NONE);
    }

    /// Returns the cells' distinct nodes, and fills `slots` with the place of each cell's nodes among them.
    fn list_nodes(&mut self, cells: &[u32], slots: &mut [u32]) -> Vec<usize> {
        let (mut listed, mut slots) = (Vec::new(), slots.iter_mut());
        for &cell in cells {
            for (&node, slot) in self.elements.nodes(cell as usize).iter().zip(&mut slots) {
                let place = &mut self.places[node as usize];
                if *place == NONE {
                    *place = listed.len() as u32;
                    listed.push(node as usize);
                }
                *slot = *place;
            }
        }
        listed
    }
}

/// A message that has arrived.
pub(super) struct CellMessage<'a> {
    records: &'a [Record],
    /// Cell after cell, as places in the list of tags.
    pub nodes: &'a [u32],
    pub node_tags: &'a [u64],
}

pub(super) struct ReceivedCell<'a> {
    pub global: u64,
    pub header: Header,
    /// As places in its message's list of tags.
    pub nodes: &'a [u32],
}

impl<'a> CellMessage<'a> {
    pub(super) fn open(mut words: &'a [u64]) -> Self {
        let [cells, slots]: [usize; 2] = Wire::take(&mut words);
        let (records, words) = words.split_at(cells * RECORD_WORDS);
        let (nodes, node_tags) = words.split_at(slots.div_ceil(2));
        Self { records: bytemuck::cast_slice(records), nodes: &bytemuck::cast_slice(nodes)[..slots], node_tags }
    }

    pub(super) fn global_indices(&self) -> impl ExactSizeIterator<Item = u64> {
        self.records.iter().map(|record| record.global)
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = ReceivedCell<'a>> + use<'a> {
        let mut rest = self.nodes;
        self.records.iter().map(move |&Record { global, tag, kind, set, entity, partition }| {
            let header = Header { tag, kind: Kind::from_bits(kind), set, entity, partition };
            let nodes = rest.split_off(..header.kind.node_count()).expect("a message has its cells' nodes");
            ReceivedCell { global, header, nodes }
        })
    }
}

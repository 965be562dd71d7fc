//! The coordinates of all nodes, each kept by the rank that its tag selects.

use crate::dist::Communicator;
use crate::grid::NONE;
use crate::grid::mesh::Elements;
use crate::grid::mesh::resolve::NodeIndex;
use crate::vec3::Vec3;
use crate::{Result, hash};

/// The distinct tags, ascending, and the place of each given tag among them.
pub(in crate::dist) fn distinct(tags: &[u64]) -> (Vec<u64>, Vec<u32>) {
    let (first, last) = tags.iter().fold((u64::MAX, 0), |(first, last), &tag| (first.min(tag), last.max(tag)));
    let span = last.saturating_sub(first);
    if span < 16 * tags.len() as u64 {
        // A bit for each possible tag, and for each word of bits the count before it.
        let mut words = vec![(0_u64, 0_u32); span as usize / 64 + 1];
        tags.iter().for_each(|tag| words[((tag - first) / 64) as usize].0 |= 1 << ((tag - first) % 64));
        let mut sorted = Vec::new();
        for (at, (bits, before)) in (0..).zip(&mut words) {
            *before = sorted.len() as u32;
            sorted.extend((0..64).filter(|bit| *bits >> bit & 1 == 1).map(|bit| first + 64 * at + bit));
        }
        let place = |tag: &u64| {
            let (bits, before) = words[((tag - first) / 64) as usize];
            before + (bits & ((1 << ((tag - first) % 64)) - 1)).count_ones()
        };
        return (sorted, tags.iter().map(place).collect());
    }
    let mut places: hash::Map<u64, u32> = hash::Map::default();
    tags.iter().for_each(|&tag| _ = places.insert(tag, 0));
    let mut sorted: Vec<u64> = places.keys().copied().collect();
    sorted.sort_unstable();
    places.extend(sorted.iter().copied().zip(0..));
    (sorted, tags.iter().map(|tag| places[tag]).collect())
}

/// [`distinct`] for the corners of some elements.
pub(in crate::dist) fn distinct_corners(elements: &Elements<u64>) -> (Vec<u64>, Vec<u32>) {
    if elements.distinct_orders() == [1] {
        return distinct(&elements.nodes);
    }
    distinct(&(0..elements.len()).flat_map(|element| elements.corners(element)).collect::<Vec<_>>())
}

pub(in crate::dist) struct Directory {
    index: NodeIndex,
    coordinates: Vec<Vec3>,
    used: Vec<bool>,
}

/// Neighbouring tags are mostly asked for together, so they stay together.
fn home(comm: &Communicator, tag: u64) -> usize {
    (hash::mix(tag >> 4) % comm.size() as u64) as usize
}

impl Directory {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, tags: Vec<u64>, coordinates: Vec<Vec3>) -> Result<Self> {
        let mail = comm.route(tags.into_iter().zip(coordinates).map(|node| (home(comm, node.0), node)));
        let (tags, coordinates): (Vec<u64>, Vec<Vec3>) = mail.records::<(u64, Vec3)>().map(|(_, node)| node).unzip();
        Ok(Self { index: comm.agree(NodeIndex::new(&tags))?, used: vec![false; tags.len()], coordinates })
    }

    fn questions<'a>(comm: &'a Communicator, tags: &'a [u64]) -> impl Iterator<Item = (usize, u64)> + 'a {
        tags.iter().map(|&tag| (home(comm, tag), tag))
    }

    /// Those of the tags that no node has. **Collective.**
    pub(super) fn missing(&self, comm: &Communicator, tags: &[u64]) -> Vec<u64> {
        let asked = comm.route(Self::questions(comm, tags));
        comm.route(asked.records::<u64>().filter(|&(_, tag)| self.index.get(tag) == NONE))
            .records()
            .map(|(_, tag)| tag)
            .collect()
    }

    /// The coordinates of nodes that exist. **Collective.**
    pub(in crate::dist) fn fetch(&self, comm: &Communicator, tags: &[u64]) -> Vec<Vec3> {
        comm.ask(Self::questions(comm, tags), |_, tag| self.coordinates[self.index.get(tag) as usize])
    }

    /// [`Self::fetch`] for the nodes of cells, which are counted. **Collective.**
    pub(super) fn fetch_used(&mut self, comm: &Communicator, tags: &[u64]) -> Vec<Vec3> {
        comm.ask(Self::questions(comm, tags), |_, tag| {
            let node = self.index.get(tag) as usize;
            self.used[node] = true;
            self.coordinates[node]
        })
    }

    pub(super) fn used(&self) -> u64 {
        self.used.iter().filter(|&&used| used).count() as u64
    }
}

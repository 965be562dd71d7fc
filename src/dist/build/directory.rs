//! The coordinates of all nodes, each kept by the rank that its tag selects.

use crate::Result;
use crate::dist::Communicator;
use crate::grid::NONE;
use crate::grid::mesh::resolve::{expect_countable, merge_repeated_nodes, moved_node};
use crate::grid::mesh::{Extent, NodeIndex};
use crate::support::vec3::Vec3;
use std::collections::BTreeSet;

pub(in crate::dist) struct Directory {
    index: NodeIndex,
    coordinates: Vec<Vec3>,
    used: Vec<bool>,
}

impl Directory {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, tags: Vec<u64>, coordinates: Vec<Vec3>, may_repeat: bool) -> Result<Self> {
        let received = comm.route_by_tag(tags.into_iter().zip(coordinates));
        let (mut tags, mut coordinates): (Vec<u64>, Vec<Vec3>) = received.values().unzip();
        if may_repeat && let Some(tag) = comm.least_present(merge_repeated_nodes(&mut tags, &mut coordinates)) {
            return Err(moved_node(tag));
        }
        let index = comm.agree(expect_countable(tags.len(), "nodes").and_then(|()| NodeIndex::new(&tags)))?;
        Ok(Self { index, used: vec![false; tags.len()], coordinates })
    }

    /// That of a single rank, which has all nodes and knows which of them the cells use.
    pub(super) fn whole(tags: &[u64], coordinates: Vec<Vec3>, used: Vec<bool>) -> Self {
        Self { index: NodeIndex::new(tags).expect("a mesh's nodes have distinct tags"), coordinates, used }
    }

    /// The tags and the coordinates of the nodes that this rank keeps.
    pub(in crate::dist) fn at_home(&self) -> (Vec<u64>, &[Vec3]) {
        (self.index.tags(self.coordinates.len()), &self.coordinates)
    }

    pub(super) fn remove_noise(&mut self, dim: usize, extent: Extent) {
        extent.remove_noise(dim, &mut self.coordinates);
    }

    /// Those of the tags that no node has. Only they are answered. **Collective.**
    pub(super) fn missing(&self, comm: &Communicator, tags: impl Iterator<Item = u64>) -> BTreeSet<u64> {
        let asked = comm.route_tags(tags);
        comm.route(asked.records().filter(|&(_, tag)| self.index.get(tag) == NONE)).values().collect()
    }

    /// The coordinates of nodes that exist. **Collective.**
    pub(in crate::dist) fn fetch(&self, comm: &Communicator, tags: &[u64]) -> Vec<Vec3> {
        comm.ask_by_tag(tags.iter().copied(), |tag| self.coordinates[self.index.get(tag) as usize])
    }

    /// [`Self::fetch`] for all nodes of the rank's cells. Also returns how many of the nodes here any rank uses.
    /// **Collective.**
    pub(super) fn into_used(mut self, comm: &Communicator, tags: &[u64]) -> (Vec<Vec3>, u64) {
        if comm.size() == 1 {
            // They are in the order of the tags already, and need no copy.
            let mut used = self.used.iter();
            self.coordinates.retain(|_| used.next() == Some(&true));
            return (self.coordinates, tags.len() as u64);
        }
        let coordinates = comm.ask_by_tag(tags.iter().copied(), |tag| {
            let node = self.index.get(tag) as usize;
            self.used[node] = true;
            self.coordinates[node]
        });
        (coordinates, self.used.iter().filter(|&&used| used).count() as u64)
    }
}

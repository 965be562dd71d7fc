//! The coordinates of all nodes, each kept by the rank that its tag selects.

use crate::Result;
use crate::dist::Communicator;
use crate::grid::NONE;
use crate::grid::mesh::resolve::{expect_countable, merge_repeated_nodes, moved_node};
use crate::grid::mesh::{Extent, NodeIndex};
use crate::support::vec3::Vec3;
use std::collections::BTreeSet;
use std::ops::Range;

/// Gmsh lists the corners before the other nodes, so a few ranks read them all. Beyond so many ranks, those few would
/// get too many questions.
const MOST_RANKS_IN_PLACE: usize = 8;

pub(in crate::dist) struct Directory {
    homes: Homes,
    index: NodeIndex,
    coordinates: Vec<Vec3>,
    used: Vec<bool>,
}

/// Which rank keeps a node.
enum Homes {
    /// The one that it was given to. Each rank has a range of tags, which starts where that of the last one ends. Then
    /// no node has to travel, and all ranks know which nodes exist.
    InPlace(Vec<Range<u64>>),
    /// The home of its tag.
    Hashed,
}

impl Homes {
    /// **Collective.**
    fn choose(comm: &Communicator, tags: &[u64]) -> Self {
        if comm.size() > MOST_RANKS_IN_PLACE {
            return Self::Hashed;
        }
        let own = NodeIndex::range(tags).map(|range| [range.start, range.end]);
        let ranges = comm.all_gather_one(own).into_iter().map(|ends| ends.map(|[start, end]| start..end));
        match ranges.collect::<Option<Vec<_>>>() {
            Some(ranges) if ranges.windows(2).all(|pair| pair[0].end == pair[1].start) => Self::InPlace(ranges),
            _ => Self::Hashed,
        }
    }

    /// The rank of a node that exists.
    #[inline]
    fn of(&self, comm: &Communicator, tag: u64) -> usize {
        match self {
            Self::InPlace(ranges) => ranges.iter().filter(|range| range.end <= tag).count(),
            Self::Hashed => comm.tag_home(tag),
        }
    }

    /// [Asks](Communicator::ask) the rank of each node about it. **Collective.**
    fn ask(&self, comm: &Communicator, tags: &[u64], answer: impl FnMut(u64) -> Vec3) -> Vec<Vec3> {
        comm.ask(tags.iter().map(|&tag| (self.of(comm, tag), tag)), answer)
    }
}

impl Directory {
    /// **Collective.**
    pub(super) fn new(
        comm: &Communicator,
        mut tags: Vec<u64>,
        mut coordinates: Vec<Vec3>,
        may_repeat: bool,
    ) -> Result<Self> {
        let homes = Homes::choose(comm, &tags);
        if let Homes::Hashed = homes {
            (tags, coordinates) = comm.route_by_tag(tags.into_iter().zip(coordinates)).values().unzip();
            if may_repeat && let Some(tag) = comm.least_present(merge_repeated_nodes(&mut tags, &mut coordinates)) {
                return Err(moved_node(tag));
            }
        }
        let index = comm.agree(expect_countable(tags.len(), "nodes").and_then(|()| NodeIndex::new(&tags)))?;
        Ok(Self { homes, index, used: vec![false; tags.len()], coordinates })
    }

    /// That of a single rank, which has all nodes and knows which of them the cells use.
    pub(super) fn whole(tags: &[u64], coordinates: Vec<Vec3>, used: Vec<bool>) -> Self {
        let index = NodeIndex::new(tags).expect("a mesh's nodes have distinct tags");
        Self { homes: Homes::Hashed, index, coordinates, used }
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
        if let Homes::InPlace(ranges) = &self.homes {
            let all = ranges[0].start..ranges[ranges.len() - 1].end;
            return tags.filter(|tag| !all.contains(tag)).collect();
        }
        let asked = comm.route_tags(tags);
        comm.route(asked.records().filter(|&(_, tag)| self.index.get(tag) == NONE)).values().collect()
    }

    /// The coordinates of nodes that exist. **Collective.**
    pub(in crate::dist) fn fetch(&self, comm: &Communicator, tags: &[u64]) -> Vec<Vec3> {
        self.homes.ask(comm, tags, |tag| self.coordinates[self.index.get(tag) as usize])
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
        let coordinates = self.homes.ask(comm, tags, |tag| {
            let node = self.index.get(tag) as usize;
            self.used[node] = true;
            self.coordinates[node]
        });
        (coordinates, self.used.iter().filter(|&&used| used).count() as u64)
    }
}

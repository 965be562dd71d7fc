//! The rendezvous of corners. Each rank is the home of one range of tags, and knows who has each corner in it.

use crate::dist::Communicator;
use crate::dist::splitters::Splitters;
use crate::grid::NONE;
use crate::grid::mesh::NodeIndex;
use crate::support::lists::Lists;

/// Some corners, each with a list of ranks.
struct RanksByCorner {
    corners: NodeIndex,
    ranks: Lists<u32>,
}

impl RanksByCorner {
    /// Each pair is of one of the tags.
    fn new(tags: &[u64], pairs: &[(u64, u32)]) -> Self {
        let corners = NodeIndex::new(tags).expect("the tags differ");
        let ranks = Lists::new(tags.len(), pairs.iter().map(|&(tag, rank)| (corners.get(tag) as usize, rank)));
        Self { corners, ranks }
    }

    #[inline]
    fn find(&self, tag: u64) -> Option<u32> {
        Some(self.corners.get(tag)).filter(|&corner| corner != NONE)
    }

    #[inline]
    fn get(&self, corner: u32) -> &[u32] {
        self.ranks.get(corner as usize)
    }
}

pub(super) struct Corners {
    pub homes: Splitters,
    /// The corners at home here, with the ranks that have them.
    holders: RanksByCorner,
    /// The local corners, with the other ranks that have them.
    sharers: RanksByCorner,
}

impl Corners {
    /// `tags` are the local corners, ascending. **Collective.**
    pub(super) fn new(comm: &Communicator, homes: Splitters, tags: &[u64]) -> Self {
        let received = comm.route(tags.iter().map(|&tag| (homes.rank_of(tag.into()), tag)));
        let mut holders: Vec<(u64, u32)> = received.records().map(|(rank, tag)| (tag, rank as u32)).collect();
        holders.sort();
        let by_corner = || holders.chunk_by(|(a, _), (b, _)| a == b);
        let at_home: Vec<u64> = by_corner().map(|of_corner| of_corner[0].0).collect();
        // Each rank that has a corner is told of each other one.
        let introductions = by_corner().filter(|of_corner| of_corner.len() > 1).flat_map(|of_corner| {
            of_corner.iter().flat_map(move |&(_, receiver)| {
                let others = of_corner.iter().filter(move |&&(_, rank)| rank != receiver);
                others.map(move |&other| (receiver as usize, other))
            })
        });
        let sharers: Vec<(u64, u32)> = comm.route(introductions).values().collect();
        Self { homes, holders: RanksByCorner::new(&at_home, &holders), sharers: RanksByCorner::new(tags, &sharers) }
    }

    #[inline]
    pub(super) fn home(&self, tag: u64) -> usize {
        self.homes.rank_of(tag.into())
    }

    /// The number of a local corner.
    #[inline]
    pub(super) fn find(&self, tag: u64) -> Option<u32> {
        self.sharers.find(tag)
    }

    /// The ranks that have a corner whose home is here.
    #[inline]
    pub(super) fn holders(&self, tag: u64) -> impl Iterator<Item = usize> + Clone {
        self.holders.find(tag).map_or(&[][..], |corner| self.holders.get(corner)).iter().map(|&rank| rank as usize)
    }

    /// The other ranks that have a local corner.
    #[inline]
    pub(super) fn sharers(&self, corner: u32) -> impl Iterator<Item = usize> + Clone {
        self.sharers.get(corner).iter().map(|&rank| rank as usize)
    }

    #[inline]
    pub(super) fn is_shared(&self, corner: u32) -> bool {
        !self.sharers.get(corner).is_empty()
    }
}

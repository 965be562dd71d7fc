//! The rendezvous of corners. Each rank is the home of one range of tags, and knows who has each corner in it.

use crate::dist::Communicator;
use crate::dist::splitters::Splitters;

pub(super) struct Corners {
    splitters: Splitters,
    /// At home here: each corner's tag with each rank that has it, ascending.
    holders: Vec<(u64, u32)>,
    /// Of the local corners: each one's number with each other rank that has it, ascending.
    sharers: Vec<(u32, u32)>,
    shared: Vec<bool>,
}

fn ranks_of<K: Ord + Copy>(pairs: &[(K, u32)], key: K) -> impl Iterator<Item = usize> + Clone {
    pairs[pairs.partition_point(|pair| pair.0 < key)..]
        .iter()
        .take_while(move |pair| pair.0 == key)
        .map(|pair| pair.1 as usize)
}

impl Corners {
    /// `tags` are the local corners, ascending. **Collective.**
    pub(super) fn new(comm: &Communicator, tags: &[u64]) -> Self {
        let splitters = Splitters::even(comm, tags.iter().map(|&tag| (tag.into(), 1)));
        let mail = comm.route(tags.iter().map(|&tag| (splitters.rank_of(tag.into()), tag)));
        let mut holders: Vec<(u64, u32)> = mail.records().map(|(rank, tag)| (tag, rank as u32)).collect();
        holders.sort();
        let groups = holders.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1);
        let pairs = groups.flat_map(|group| {
            group
                .iter()
                .flat_map(move |to| group.iter().filter(move |other| *other != to).map(|other| (to.1 as usize, *other)))
        });
        let number = |tag: u64| tags.partition_point(|&other| other < tag) as u32;
        let sharers: Vec<(u32, u32)> =
            comm.route(pairs).records().map(|(_, (tag, rank))| (number(tag), rank)).collect();
        let mut shared = vec![false; tags.len()];
        sharers.iter().for_each(|&(corner, _)| shared[corner as usize] = true);
        Self { splitters, holders, sharers, shared }
    }

    #[inline]
    pub(super) fn home(&self, tag: u64) -> usize {
        self.splitters.rank_of(tag.into())
    }

    /// The ranks that have a corner whose home is here.
    pub(super) fn holders(&self, tag: u64) -> impl Iterator<Item = usize> + Clone {
        ranks_of(&self.holders, tag)
    }

    /// The other ranks that have a local corner.
    pub(super) fn sharers(&self, corner: u32) -> impl Iterator<Item = usize> + Clone {
        ranks_of(&self.sharers, corner)
    }

    #[inline]
    pub(super) fn is_shared(&self, corner: u32) -> bool {
        self.shared[corner as usize]
    }
}

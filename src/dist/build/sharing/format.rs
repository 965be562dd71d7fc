//! The messages between a rank and the home of its corners. There are many queries, so they travel as plain bytes.
//!
//! To the home goes, for each corner: its tag, a [`Counts`], and each [`Query`].
//!
//! Back comes the home's first global index, and then for each corner: the offset of its entities from that, and for
//! each query an [`Answer`] with its [`Sharer`]s.

use crate::dist::wire::Wire;
use bytemuck::{Pod, Zeroable};

/// Of the entities whose lowest corner is the one in question.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Counts {
    /// How many there are in the whole mesh, or [`Self::UNKNOWN`] from a rank that does not surround the corner.
    pub entities: u32,
    pub queries: u32,
}

impl Counts {
    pub(super) const UNKNOWN: u32 = u32::MAX;
}

/// What a rank says of one entity.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Query {
    /// The tags of its corners but the lowest, padded with zeros.
    pub other_corners: [u64; 3],
    /// From a rank that surrounds the corner, the entity's place among those of that corner. From any other, the
    /// [`precedence`] of its parent cell there, or 0 if it is straight.
    pub place_or_precedence: u64,
    /// A hash of the tags of its nodes, or 0 if it is straight.
    pub geometry: u32,
    /// Whether one of the rank's own cells has it; 2 for a facet that two of them have.
    pub own_cells: u8,
    pub on_boundary: u8,
    pub padding: [u8; 2],
}

pub(super) const QUERY_WORDS: usize = size_of::<Query>() / size_of::<u64>();

/// Of the cells at an entity, that with the least gives its geometry: the first among those of the lowest order.
#[inline]
pub(super) fn precedence(order: usize, global_cell: u64) -> u64 {
    (order as u64) << (u64::BITS - u8::BITS) | global_cell
}

/// What all ranks' queries together say of one entity.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Answer {
    /// Its index among the entities of its lowest corner.
    pub place: u32,
    /// How many other ranks have it.
    pub sharers: u32,
    /// The rank whose geometry holds, where that differs from the query's; else the rank that asked.
    pub geometry_from: u32,
    /// The sum of the queries' own cells, up to 255.
    pub cells: u8,
    pub on_boundary: u8,
    pub padding: [u8; 2],
}

/// Another rank that has an entity.
#[derive(Clone, Copy)]
pub(super) struct Sharer {
    pub rank: u32,
    pub in_own_cell: bool,
}

impl Answer {
    /// The `sharers` ascend, and are as many as it says.
    #[inline]
    pub(super) fn put(self, sharers: impl Iterator<Item = Sharer>, words: &mut Vec<u64>) {
        words.extend(bytemuck::cast::<_, [u64; 2]>(self));
        words.extend(sharers.map(|sharer| u64::from(sharer.rank) << 1 | u64::from(sharer.in_own_cell)));
    }

    /// Reads an answer, and fills `sharers`.
    #[inline]
    pub(super) fn take(words: &mut &[u64], sharers: &mut Vec<Sharer>) -> Self {
        let answer: Self = bytemuck::cast(<[u64; 2]>::take(words));
        let sharer = |word: u64| Sharer { rank: (word >> 1) as u32, in_own_cell: word & 1 == 1 };
        sharers.clear();
        sharers.extend((0..answer.sharers).map(|_| sharer(u64::take(words))));
        answer
    }
}

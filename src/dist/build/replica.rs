//! The other ranks' copies of a rank's entities.

use crate::grid::PartitionType;

/// Another rank's copy of a local entity.
#[derive(Clone, Copy, Debug)]
pub(in crate::dist) struct Replica {
    pub entity: u32,
    pub rank: u32,
    pub partition: PartitionType,
}

/// An own cell, and a rank that gets it as a ghost.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Export {
    pub cell: u32,
    pub rank: u32,
}

/// For each dimension, ascending by rank and then by global index.
pub(in crate::dist) type Copies = [Vec<Replica>; 4];

//! Choosing the copies of an entity that exchange data.

use crate::grid::PartitionType;
use std::ops::BitOr;

/// Which copies of an entity send to which, by their partition types. Interfaces combine with `|`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Interface(u64);

impl Interface {
    /// Between process boundaries: DUNE's `InteriorBorder_InteriorBorder`.
    pub const PROCESS_BOUNDARY: Self = Self::between(PartitionType::ProcessBoundary, PartitionType::ProcessBoundary);
    /// From every copy that is no ghost to all others: DUNE's `InteriorBorder_All`, forward.
    pub const NON_GHOST_TO_ALL: Self = Self(
        Self::PROCESS_BOUNDARY.0
            | Self::between(PartitionType::ProcessBoundary, PartitionType::Ghost).0
            | Self::between(PartitionType::Interior, PartitionType::Ghost).0,
    );
    /// From every copy to those that are no ghosts: DUNE's `InteriorBorder_All`, backward.
    pub const ALL_TO_NON_GHOST: Self = Self(
        Self::PROCESS_BOUNDARY.0
            | Self::between(PartitionType::Ghost, PartitionType::ProcessBoundary).0
            | Self::between(PartitionType::Ghost, PartitionType::Interior).0,
    );
    /// From every copy to every other: DUNE's `All_All`.
    pub const ALL: Self = Self(
        Self::NON_GHOST_TO_ALL.0
            | Self::ALL_TO_NON_GHOST.0
            | Self::between(PartitionType::Ghost, PartitionType::Ghost).0,
    );

    /// From the copies of one type to those of another.
    pub const fn between(from: PartitionType, to: PartitionType) -> Self {
        Self(1 << (8 * from as u32 + to as u32))
    }

    /// Whether copies of the first type send to those of the second.
    pub const fn contains(self, from: PartitionType, to: PartitionType) -> bool {
        self.0 & Self::between(from, to).0 != 0
    }
}

impl BitOr for Interface {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

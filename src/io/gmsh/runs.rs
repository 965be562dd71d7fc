//! Runs of like records.

use super::format::Format;
use crate::Result;
use std::ops::Range;

/// The bytes that one task parses. They and their results fit in the second-level cache.
pub(super) const PIECE: u64 = 1 << 18;

/// The parametric coordinates that follow a node's own. They are not needed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parameters {
    None,
    /// Version 4: one for each dimension of the block's entity.
    Count(u8),
    /// Version 2: the dimension and the tag of an entity, and then the parameters if that is a curve or a surface.
    AfterEntity,
}

impl Parameters {
    /// Their number. `int` reads the fields that come before them.
    pub(super) fn count(self, mut int: impl FnMut(&str) -> Result<i64>) -> Result<u8> {
        Ok(match self {
            Self::None => 0,
            Self::Count(count) => count,
            Self::AfterEntity => {
                let (dim, _tag) = (int("a dimension")?, int("the tag of an entity")?);
                if matches!(dim, 1 | 2) { dim as u8 } else { 0 }
            }
        })
    }
}

/// What a record holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A tag and coordinates.
    Nodes(Parameters),
    /// Version 4.1 lists a block's tags first, and then its coordinates.
    NodeTags,
    Coordinates(Parameters),
    /// Version 1: each element has its type, its group, its entity and the count of its nodes.
    CountedElements,
    /// Version 2 as text: each element has its own type and tags.
    TypedElements,
    /// Version 2 as binary. With `headed`, each record starts with the header of a block of one.
    TaggedElements {
        number: i64,
        tags: i64,
        headed: bool,
    },
    /// Version 4: the entity gives the groups.
    Elements {
        number: i64,
        entity: (usize, i64),
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Framing {
    Lines,
    /// Any number of records on a line, or of lines for a record.
    Fields,
    Bytes(u64),
}

#[derive(Clone)]
pub(super) struct Run {
    pub kind: Kind,
    /// What is appended to a file may have another format than its start.
    pub format: Format,
    pub framing: Framing,
    pub bytes: Range<u64>,
    pub count: u64,
}

impl Kind {
    pub(super) fn is_element(self) -> bool {
        !matches!(self, Self::Nodes(_) | Self::NodeTags | Self::Coordinates(_))
    }
}

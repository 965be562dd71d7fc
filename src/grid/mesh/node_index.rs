//! Finding a node's index from its tag: by subtraction, in a table or by hashing, as the tags allow.

use crate::error::Subject;
use crate::grid::NONE;
use crate::support::hash;
use crate::{Error, Result};
use std::mem::replace;
use std::ops::Range;

/// A table over the whole range of the tags serves if it has at most so many entries for each node.
const DENSE: u64 = 8;

pub(crate) enum NodeIndex {
    /// Tags that count up from the first, as Gmsh writes them.
    Counting {
        first: u64,
        count: u64,
    },
    Dense {
        first: u64,
        indices: Vec<u32>,
    },
    Sparse(hash::Map<u64, u32>),
}

impl NodeIndex {
    pub(crate) fn new(tags: &[u64]) -> Result<Self> {
        if count_up(tags) {
            return Ok(Self::Counting { first: tags.first().copied().unwrap_or(0), count: tags.len() as u64 });
        }
        let (first, last) = tags.iter().fold((u64::MAX, 0), |(first, last), &tag| (first.min(tag), last.max(tag)));
        let span = last.saturating_sub(first);
        let mut nodes = (0..).zip(tags);
        let (repeated, index) = if span <= DENSE * tags.len() as u64 {
            let mut indices = vec![NONE; span as usize + 1];
            let repeated = nodes.find(|&(node, tag)| replace(&mut indices[(tag - first) as usize], node) != NONE);
            (repeated, Self::Dense { first, indices })
        } else {
            let mut indices = hash::Map::with_capacity_and_hasher(tags.len(), Default::default());
            (nodes.find(|&(node, &tag)| indices.insert(tag, node).is_some()), Self::Sparse(indices))
        };
        let Some((_, &tag)) = repeated else { return Ok(index) };
        let message = format!("node {tag} is repeated; each node needs a tag of its own");
        Err(Error::mesh(message).about(Subject::RepeatedNode(tag)))
    }

    /// The range that the tags fill, if there are some and each is one above the last.
    pub(crate) fn range(tags: &[u64]) -> Option<Range<u64>> {
        Some(*tags.first()?..tags.last()?.checked_add(1)?).filter(|_| count_up(tags))
    }

    /// For tags that may be repeated. The last of each counts.
    pub(crate) fn of_last(tags: &[u64]) -> Self {
        Self::new(tags).unwrap_or_else(|_| Self::Sparse(tags.iter().copied().zip(0..).collect()))
    }

    /// The `count` distinct tags that it was made from.
    pub(crate) fn tags(&self, count: usize) -> Vec<u64> {
        let mut tags = vec![0; count];
        match self {
            Self::Counting { first, .. } => tags.iter_mut().zip(0..).for_each(|(tag, step)| *tag = first + step),
            Self::Dense { first, indices } => {
                let used = indices.iter().zip(0..).filter(|&(&node, _)| node != NONE);
                used.for_each(|(&node, step)| tags[node as usize] = first + step);
            }
            Self::Sparse(indices) => indices.iter().for_each(|(&tag, &node)| tags[node as usize] = tag),
        }
        tags
    }

    /// [`NONE`] for a tag that no node has.
    #[inline]
    pub(crate) fn get(&self, tag: u64) -> u32 {
        let found = match self {
            Self::Counting { first, count } => {
                return if tag.wrapping_sub(*first) < *count { (tag - first) as u32 } else { NONE };
            }
            Self::Dense { first, indices } => {
                usize::try_from(tag.wrapping_sub(*first)).ok().and_then(|at| indices.get(at))
            }
            Self::Sparse(indices) => indices.get(&tag),
        };
        found.copied().unwrap_or(NONE)
    }

    /// The index of each tag, unless one has no node.
    pub(super) fn get_all(&self, tags: &[u64]) -> Option<Vec<u32>> {
        if let Self::Counting { first, count: count @ 1.. } = *self {
            // An index out of range sets the sign bit. Without a branch for each node, this runs in vector instructions.
            let mut signs = 0;
            let index = |&tag: &u64| {
                let index = tag.wrapping_sub(first);
                signs |= index | (count - 1).wrapping_sub(index);
                index as u32
            };
            let nodes = tags.iter().map(index).collect();
            return (signs as i64 >= 0).then_some(nodes);
        }
        let mut are_present = true;
        let nodes = tags.iter().map(|&tag| self.get(tag)).inspect(|&node| are_present &= node != NONE).collect();
        are_present.then_some(nodes)
    }
}

/// Whether each tag is one above the last. It never stops early, and so runs in vector instructions.
fn count_up(tags: &[u64]) -> bool {
    let steps = tags.iter().zip(tags.iter().skip(1)).map(|(tag, next)| next.wrapping_sub(*tag));
    steps.fold(0, |wrong_bits, step| wrong_bits | (step ^ 1)) == 0 && tags.first() <= tags.last()
}

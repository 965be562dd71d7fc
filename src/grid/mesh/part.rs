//! Nodes and elements as they were given, before any check.

use super::elements::Elements;
use super::groups::GroupSets;
use crate::support::vec3::Vec3;

/// Some of a mesh's nodes and elements. The tags and the coordinates of nodes are two streams: they line up over all
/// parts together, but need not within one.
#[derive(Clone, Debug)]
pub(crate) struct Part {
    pub node_tags: Vec<u64>,
    pub coordinates: Vec<Vec3>,
    pub elements: [Elements<u64>; 4],
    pub sets: GroupSets,
    /// Whether a file has marked one of the elements as a ghost in another partition.
    pub has_ghost_tags: bool,
}

impl Default for Part {
    fn default() -> Self {
        Self {
            node_tags: vec![],
            coordinates: vec![],
            elements: Elements::of_each_dimension(),
            sets: GroupSets::default(),
            has_ghost_tags: false,
        }
    }
}

//! One view of a whole mesh and of a rank's share, which copies little of either.

use crate::Mesh;
use crate::dist::build::Share;
use crate::grid::mesh::{Elements, GroupSets, Notes};
use crate::support::vec3::Vec3;
use std::borrow::Cow;

pub(super) struct Contents<'a> {
    pub dim: usize,
    /// Each node is on one rank.
    pub node_tags: Cow<'a, [u64]>,
    pub coordinates: &'a [Vec3],
    /// By dimension.
    pub lists: [List<'a>; 4],
    pub sets: &'a GroupSets,
    pub notes: &'a Notes,
}

/// This rank's elements of one dimension. They follow those of the lower ranks.
pub(super) struct List<'a> {
    pub elements: Cow<'a, Elements<u32>>,
    /// The elements' nodes are places in it. It may have a tag several times.
    pub node_tags: &'a [u64],
}

impl<'a> Contents<'a> {
    pub(super) fn of_mesh(mesh: &'a Mesh) -> Self {
        let Mesh { dim, coordinates, node_tags, elements, sets, notes, .. } = mesh;
        let lists = elements.each_ref().map(|elements| List { elements: Cow::Borrowed(elements), node_tags });
        Self { dim: *dim, node_tags: node_tags.into(), coordinates, lists, sets, notes }
    }

    pub(super) fn of_share(share: &'a Share) -> Self {
        let Share { dim, directory, cells, lower, sets, notes, .. } = share;
        let mut lists = lower.each_ref().map(|elements| List {
            elements: Cow::Owned(elements.clone().with_nodes((0..elements.nodes.len() as u32).collect())),
            node_tags: &elements.nodes,
        });
        lists[*dim] = List { elements: Cow::Borrowed(&cells.elements), node_tags: &cells.node_tags };
        let (node_tags, coordinates) = directory.at_home();
        Self { dim: *dim, node_tags: node_tags.into(), coordinates, lists, sets, notes }
    }
}

//! Periodic boundaries: the links that a mesh asks for, and the ties between entities that a grid has.
//!
//! The matching, which makes ties from links, is a step of building the grid.

mod transform;

pub use transform::Transform;

use super::key::Key;
use std::collections::BTreeSet;

/// One request for periodicity.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    /// From the master to its copy.
    pub transform: Option<Transform>,
    pub sides: Sides,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Sides {
    /// A link of a file. Entities and pairs both name the copy first.
    Nodes {
        dim: usize,
        entities: [i64; 2],
        pairs: Vec<[u64; 2]>,
    },
    Groups {
        master: u32,
        copy: u32,
    },
}

/// The tags in all pairs of nodes that some links list.
pub(crate) fn paired_nodes(links: &[Link]) -> impl Iterator<Item = u64> {
    let pairs = links.iter().flat_map(|link| match &link.sides {
        Sides::Nodes { pairs, .. } => pairs.as_flattened(),
        Sides::Groups { .. } => &[],
    });
    pairs.copied()
}

/// Takes each pair that has one of these nodes out of the links.
pub(crate) fn forget_pairs_with(links: &mut [Link], nodes: &BTreeSet<u64>) {
    for link in links {
        if let Sides::Nodes { pairs, .. } = &mut link.sides {
            pairs.retain(|pair| !pair.iter().any(|tag| nodes.contains(tag)));
        }
    }
}

/// From an entity to its master, or from a facet to its partner.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    pub entity: u32,
    /// [`NONE`](super::NONE) if this process does not have it.
    pub other: u32,
    pub other_global: u64,
    pub other_owner: u32,
    /// A number in [`Periodic::transforms`].
    pub transform: u32,
    /// For each corner, the number of the other's corner that it lands on.
    pub turn: Key<usize>,
    pub is_copy: bool,
}

/// All ties ascend by entity.
#[derive(Clone, Debug, Default)]
pub(crate) struct Periodic {
    pub transforms: Vec<Transform>,
    /// By dimension.
    pub masters: [Vec<Tie>; 3],
    pub partners: Vec<Tie>,
    /// For each link between facets, its place among the distinct links of all ranks. Link `n` has the transforms `2n`
    /// and `2n + 1`.
    pub links: Vec<usize>,
}

fn find(ties: &[Tie], entity: u32) -> Option<&Tie> {
    ties.binary_search_by_key(&entity, |tie| tie.entity).ok().map(|at| &ties[at])
}

impl Periodic {
    pub(crate) fn master(&self, dim: usize, entity: u32) -> Option<&Tie> {
        find(self.masters.get(dim)?, entity)
    }

    /// The place of the link that has joined a facet to its partner.
    pub(crate) fn link_of(&self, partner: &Tie) -> usize {
        self.links[partner.transform as usize / 2]
    }

    pub(crate) fn partner(&self, facet: u32) -> Option<&Tie> {
        find(&self.partners, facet)
    }
}

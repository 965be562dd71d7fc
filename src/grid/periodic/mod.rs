//! Periodic boundaries: which facets are joined, and which corners and edges are copies of which.
//!
//! The matching works on the tags of corners alone, so a distributed grid gets the same result as a serial one.

mod classes;
mod corners;
mod fit;
mod links;
mod matching;
mod relatives;
mod transform;

pub(crate) use classes::tie;
pub(crate) use corners::{Landing, Landings, Spot};
pub(crate) use links::match_facets;
pub(crate) use matching::{Boundary, Facet, Pair};
pub(crate) use relatives::Relatives;
pub use transform::Transform;

use super::NONE;
use super::topology::Topology;
use crate::grid::key::Key;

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

impl Sides {
    /// The pairs of nodes, if it lists any.
    pub(crate) fn pairs(&self) -> &[[u64; 2]] {
        if let Self::Nodes { pairs, .. } = self { pairs } else { &[] }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Role {
    /// The other entity is the master of this one's whole class.
    Follower,
    /// The two are facets that are joined.
    Copy,
    Original,
}

/// One entity's tie to another, by their corners.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Image {
    pub dim: usize,
    pub role: Role,
    pub from: Key,
    /// Corner by corner, so it need not be canonical.
    pub to: Key,
    /// A number in [`Matching::transforms`].
    pub transform: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Matching {
    pub transforms: Vec<Transform>,
    pub images: Vec<Image>,
    pub warnings: Vec<String>,
}

/// An [`Image`] by local indices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tie {
    pub entity: u32,
    /// [`NONE`] if this process does not have it.
    pub other: u32,
    pub other_global: u64,
    pub other_owner: u32,
    pub transform: u32,
    /// For each corner, the number of the other's corner that it lands on.
    pub turn: Key<usize>,
    pub is_copy: bool,
}

/// All ties ascend by entity.
#[derive(Clone, Debug, Default)]
pub(crate) struct Periodic {
    pub transforms: Vec<Transform>,
    masters: [Vec<Tie>; 3],
    pub partners: Vec<Tie>,
}

fn find(ties: &[Tie], entity: u32) -> Option<&Tie> {
    ties.binary_search_by_key(&entity, |tie| tie.entity).ok().map(|at| &ties[at])
}

impl Periodic {
    pub(crate) fn master(&self, dim: usize, entity: u32) -> Option<&Tie> {
        find(self.masters.get(dim)?, entity)
    }

    pub(crate) fn partner(&self, facet: u32) -> Option<&Tie> {
        find(&self.partners, facet)
    }

    /// From images, each with the global index and owner of its other entity. Those of absent entities are left out.
    pub(crate) fn new(
        topology: &Topology,
        transforms: Vec<Transform>,
        images: impl Iterator<Item = (Image, (u64, u32))>,
    ) -> Self {
        let mut periodic = Self { transforms, ..Self::default() };
        for (Image { dim, role, from, to, transform }, (other_global, other_owner)) in images {
            let Some(entity) = topology.find(from) else { continue };
            let other = topology.find(to).map_or(NONE, |other| other as u32);
            let turn = to.map(|tag| to.canonical().into_iter().take_while(|&other| other != tag).count());
            let ties = if role == Role::Follower { &mut periodic.masters[dim] } else { &mut periodic.partners };
            ties.push(Tie {
                entity: entity as u32,
                other,
                other_global,
                other_owner,
                transform,
                turn,
                is_copy: role != Role::Original,
            });
        }
        periodic.masters.iter_mut().chain([&mut periodic.partners]).for_each(|ties| ties.sort_by_key(|tie| tie.entity));
        periodic
    }
}

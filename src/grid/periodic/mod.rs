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

use super::storage::{Key, sorted};
use super::{NONE, Storage};
use crate::Result;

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
    /// Corner by corner, so it need not ascend.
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
    pub turn: [usize; 3],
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
        storage: &Storage,
        transforms: Vec<Transform>,
        images: impl Iterator<Item = (Image, (u64, u32))>,
    ) -> Self {
        let mut periodic = Self { transforms, ..Self::default() };
        for (Image { dim, role, from, to, transform }, (other_global, other_owner)) in images {
            let Some(entity) = storage.find(dim, from) else { continue };
            let other = storage.find(dim, to).map_or(NONE, |other| other as u32);
            let turn = to.map(|tag| sorted(to).iter().filter(|&&lower| lower < tag).count());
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

/// Matches the links of a whole mesh.
pub(super) fn join(storage: &mut Storage) -> Result<()> {
    let dim = storage.dim - 1;
    let facet = |&facet: &u32| {
        let mut points = [[0.0; 3]; 3];
        for (point, corner) in points.iter_mut().zip(storage.corners(dim, facet as usize)) {
            *point = storage.coordinates[storage.corner_nodes[corner as usize] as usize];
        }
        Facet {
            key: storage.key(dim, facet as usize),
            points,
            set: storage.label(dim, facet as usize).map_or(0, |label| label.set),
        }
    };
    let facets: Vec<Facet> = storage.boundary.iter().map(facet).collect();
    let Matching { transforms, images, warnings } =
        match_facets(storage.dim, &facets, &storage.sets, &storage.notes.links)?;
    let images = images.into_iter().filter_map(|image| Some((image, (storage.find(image.dim, image.to)? as u64, 0))));
    storage.periodic = Periodic::new(storage, transforms, images);
    storage.notes.warnings.extend(warnings);
    Ok(())
}

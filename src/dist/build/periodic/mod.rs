//! Matching periodic sides. A *link* asks that a *master* side be joined to its *copy*.
//!
//! Each corner has a [`home`] rank that its tag selects, and each edge or facet is at home with its lowest corner. So
//! no rank gathers a side. [`Matching::new`] takes these steps, each for all links at once:
//!
//! 1. [`requests`]: collect the links, and decide how the sides of each are known.
//! 2. [`patch`]: bring the boundary facets at each corner of a side to its home.
//! 3. [`maps`]: check the map of each link, or fit one.
//! 4. [`sides`]: list the facets of each side, and the masters of their corners.
//! 5. [`partners`]: join each facet to the one that those masters span; [`singles`] sorts out the others.
//! 6. [`validate`]: drop the links that do not hold, with a warning or an error.
//! 7. [`classes`]: give each corner and edge of the joined facets its master.

mod classes;
mod fit;
mod image;
mod landing;
mod maps;
mod partners;
mod patch;
mod position;
mod requests;
mod sides;
mod singles;
mod validate;

use super::ghosts::PeriodicJoints;
use super::own_cells::OwnCells;
use super::share::Share;
use crate::Result;
use crate::dist::{Communicator, Ghosts};
use crate::grid::boundary::Boundary;
use crate::grid::key::Key;
use crate::grid::ownership::Ownership;
use crate::grid::periodic::{Periodic, Tie};
use crate::grid::topology::Topology;
use crate::grid::{NONE, Transform};
use crate::support::hash;
use image::Image;
use patch::Patch;

/// The rank that deals with the entity with these corners: the home of the lowest tag.
fn home(comm: &Communicator, corners: &[u64]) -> usize {
    // Corners with near tags share many facets.
    comm.tag_home(*corners.iter().min().expect("an entity has corners"))
}

/// One rank's share of the result.
pub(super) struct Matching {
    patch: Patch,
    /// Of the entities at home here, ascending: from each facet to its partner, and from each lower copy to its master.
    images: Vec<Image>,
    /// The same on all ranks, like the rest.
    transforms: Vec<Transform>,
    links: Vec<usize>,
    warnings: Vec<String>,
}

impl Matching {
    /// `None` if no rank has a link. **Collective.**
    pub(super) fn new(comm: &Communicator, share: &Share, own: &OwnCells) -> Result<Option<Self>> {
        let Some(requests) = requests::collect(comm, share) else { return Ok(None) };
        let patch = Patch::gather(comm, share, own, requests::named_corners(&requests, share, own));
        let positions =
            patch.positions(comm, requests.iter().flat_map(|request| request.pairs.as_flattened()).copied());
        let maps = maps::choose(comm, &patch, &requests, &positions);
        let mut members = sides::members(comm, share, &patch, &requests, &maps, &positions);
        let proposed = partners::join(comm, &patch, &mut members);
        singles::sort_out(comm, &patch, &mut members);
        let (mut images, warnings) = validate::keep_valid(comm, &patch, &requests, &maps, &members, proposed)?;

        // The transforms of a link that does not hold are never used.
        let mut transforms: Vec<Transform> =
            maps.iter().flat_map(|map| map.both_ways.unwrap_or([Transform::IDENTITY; 2])).collect();
        images.extend(classes::masters(comm, &images, &mut transforms));
        images.sort_unstable_by_key(|image| image.from);
        let links = requests.iter().map(|request| request.link).collect();
        Ok(Some(Self { patch, images, transforms, links, warnings }))
    }

    /// The images of the entities whose lowest corner this is, if it is at home here.
    fn starting_at(&self, corner: u64) -> impl Iterator<Item = Image> {
        let first = self.images.partition_point(|image| image.from[0] < corner);
        self.images[first..].iter().take_while(move |image| image.from[0] == corner).copied()
    }

    /// Where the own cells have periodic neighbours. **Collective.**
    pub(super) fn joints(&self, comm: &Communicator, dim: usize, ghosts: Ghosts) -> PeriodicJoints {
        match ghosts {
            Ghosts::None => PeriodicJoints::default(),
            Ghosts::Facet => self.facet_joints(comm, dim - 1),
            Ghosts::Vertex => self.corner_joints(comm),
        }
    }

    fn facet_joints(&self, comm: &Communicator, facet_dim: usize) -> PeriodicJoints {
        let facets = self.images.iter().filter(|image| image.dim() == facet_dim);
        let received = comm.route(facets.map(|image| (self.patch.rank_of(image.from), *image)));
        received.values().map(|image| (image.from, vec![(image.rank, image.to.canonical())])).collect()
    }

    /// All corners of a class meet at the home of its master.
    fn corner_joints(&self, comm: &Communicator) -> PeriodicJoints {
        let corners = self.patch.own_corners();
        let masters: Vec<u64> = comm.ask_by_tag(corners.iter().copied(), |tag| {
            let to_master = self.starting_at(tag).find(|image| image.dim() == 0 && image.is_from_copy);
            to_master.map_or(tag, |image| image.to[0])
        });
        let questions = masters.iter().zip(corners).map(|(&master, &tag)| (comm.tag_home(master), (master, tag)));
        let others: Vec<Vec<(usize, Key)>> = comm.ask_all(questions, |asked| {
            let mut classes = hash::Map::<u64, Vec<(usize, Key)>>::default();
            for (rank, (master, tag)) in asked.records() {
                classes.entry(master).or_default().push((rank, Key::of_corner(tag)));
            }
            let others =
                |(master, tag)| classes[&master].iter().filter(|(_, other)| other[0] != tag).copied().collect();
            asked.values().map(others).collect()
        });
        corners.iter().map(|&tag| Key::of_corner(tag)).zip(others).filter(|(_, others)| !others.is_empty()).collect()
    }

    /// Gives each rank the ties of its entities, once those have their global indices. **Collective.**
    pub(super) fn into_ties(
        self,
        comm: &Communicator,
        topology: &Topology,
        boundary: &Boundary,
        ownership: &Ownership,
        warnings: &mut Vec<String>,
    ) -> Periodic {
        // Periodic entities lie on the domain boundary, which is far smaller than the grid.
        let corners = boundary.entities(topology, 0).into_iter().map(|corner| topology.corners().tags[corner as usize]);
        let near: Vec<Vec<Image>> = comm.ask_by_tag(corners, |tag| self.starting_at(tag).collect());
        let here: Vec<(usize, Image)> =
            near.into_iter().flatten().filter_map(|image| Some((topology.find(image.from)?, image))).collect();
        let others: Vec<(u64, u32)> = comm.ask(here.iter().map(|(_, image)| (image.rank, image.to)), |key: Key| {
            let (dim, entity) = (key.shape().dimension(), topology.find(key).expect("the image names a rank with it"));
            (ownership.global(dim, entity), ownership.owner(dim, entity) as u32)
        });

        let mut periodic = Periodic { transforms: self.transforms, links: self.links, ..Periodic::default() };
        for ((entity, image), (other_global, other_owner)) in here.into_iter().zip(others) {
            let tie = Tie {
                entity: entity as u32,
                other: topology.find(image.to).map_or(NONE, |other| other as u32),
                other_global,
                other_owner,
                transform: image.transform,
                turn: image.to.turn(),
                is_copy: image.is_from_copy,
            };
            periodic.masters[image.dim()].extend(tie.is_copy.then_some(tie));
            periodic.partners.extend((image.dim() + 1 == topology.dim()).then_some(tie));
        }
        periodic.masters.iter_mut().chain([&mut periodic.partners]).for_each(|ties| ties.sort_by_key(|tie| tie.entity));
        warnings.extend(self.warnings);
        periodic
    }
}

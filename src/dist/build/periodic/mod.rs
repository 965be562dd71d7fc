//! Periodicity over ranks. Each periodic corner has a home, which gets the boundary facets around it.
//!
//! Sides that are [`regular`] are matched where they are. For others, rank 0 is the home of all corners and matches them
//! with the serial code, which knows the remedies and the messages.

mod patch;
mod regular;

use super::ghosts::{Bridges, OwnCells};
use super::share::Share;
use crate::Result;
use crate::dist::wire::Wire;
use crate::dist::{Communicator, Ghosts};
use crate::grid::Transform;
use crate::grid::boundary::Boundary;
use crate::grid::key::Key;
use crate::grid::ownership::Ownership;
use crate::grid::periodic::{Image, Link, Matching, Periodic, Role, Sides, match_facets};
use crate::grid::topology::Topology;
use crate::support::hash;
use patch::{Homes, Patch};
use std::collections::BTreeMap;

pub(super) struct Matcher {
    patch: Patch,
    /// Those whose entity's lowest corner is at home here, ascending by it, each with its transform.
    images: Vec<(Image, Transform)>,
    warnings: Vec<String>,
}

/// The links of all ranks. Only rank 0 gets their pairs of nodes. **Collective.**
fn all_links(comm: &Communicator, own: Vec<Link>) -> Vec<Link> {
    let links = comm.reduce(own, |links, more| {
        let fresh: Vec<Link> = more.into_iter().filter(|link| !links.contains(link)).collect();
        links.extend(fresh);
    });
    let bare = |link: &Link| match link.sides {
        Sides::Nodes { dim, entities, .. } => Link { sides: Sides::Nodes { dim, entities, pairs: vec![] }, ..*link },
        Sides::Groups { .. } => link.clone(),
    };
    let bare = comm.spread(links.iter().map(bare).collect());
    if comm.rank() == 0 { links } else { bare }
}

impl Matcher {
    /// `None` if no rank has a link. **Collective.**
    pub(super) fn new(comm: &Communicator, share: &Share, own: &OwnCells) -> Result<Option<Self>> {
        let (dim, links) = (share.dim, all_links(comm, share.notes.links.clone()));
        if links.is_empty() {
            return Ok(None);
        }
        let gather = |homes: Homes| Patch::gather(comm, homes, &links, share, own);
        let (Matching { transforms, images, warnings }, patch) =
            match regular::match_facets(comm, dim, &links, || gather(Homes::Spread)) {
                Some(matched) => matched,
                None => {
                    log::debug!("rank 0 matches the periodic sides");
                    let patch = gather(Homes::FirstRank);
                    let matching = (comm.rank() == 0).then(|| match_facets(dim, &patch.facets, &patch.sets, &links));
                    (comm.agree(matching.transpose())?.unwrap_or_default(), patch)
                }
            };
        let posted =
            |image: Image| (patch.homes.of(comm, image.from[0]), (image, transforms[image.transform as usize]));
        let mut images: Vec<(Image, Transform)> =
            comm.route(images.into_iter().map(posted)).records().map(|(_, image)| image).collect();
        images.sort_by_key(|(image, _)| image.from[0]);
        Ok(Some(Self { patch, images, warnings }))
    }

    fn home(&self, comm: &Communicator, entity: Key) -> usize {
        self.patch.homes.of(comm, entity.canonical()[0])
    }

    /// **Collective.**
    pub(super) fn bridges(&self, comm: &Communicator, ghosts: Ghosts) -> Bridges {
        let (patch, images) = (&self.patch, self.images.iter().map(|(image, _)| image));
        let mut spans = Vec::new();
        if ghosts == Ghosts::Facet {
            let rank_of = |facet: Key| patch.ranks[patch.find(facet).expect("a joined facet is at its corners' homes")];
            let facets = images.filter(|image| image.role != Role::Follower);
            let mail = comm.route(
                facets
                    .map(|image| (self.home(comm, image.to), (image.from, rank_of(image.from), image.to.canonical()))),
            );
            spans.extend(mail.records().map(|(_, (from, rank, to))| (rank_of(to), (to, rank, from))));
        } else if ghosts == Ghosts::Vertex {
            let places = |tag: u64| patch.corners[&tag].iter().map(move |&rank| (rank, Key::of_corner(tag)));
            let followers = images.filter(|image| image.role == Role::Follower && image.dim == 0);
            let mail = comm.route(followers.flat_map(|image| {
                places(image.from[0]).map(|place| (self.home(comm, image.to), (image.to[0], place)))
            }));
            let mut classes = BTreeMap::<u64, Vec<(usize, Key)>>::new();
            for (_, (master, place)) in mail.records() {
                classes.entry(master).or_insert_with(|| places(master).collect()).push(place);
            }
            for places in classes.values() {
                for &(rank, from) in places {
                    let others = places.iter().filter(|there| there.1 != from);
                    spans.extend(others.map(|&(other, to)| (rank, (from, other, to))));
                }
            }
        }
        let mut bridges = Bridges::default();
        for (_, (from, rank, to)) in comm.route(spans).records::<(Key, usize, Key)>() {
            bridges.entry(from).or_default().push((rank, to));
        }
        bridges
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
        let by_corner = |tag: u64| {
            let from = &self.images[self.images.partition_point(|(image, _)| image.from[0] < tag)..];
            from.iter().take_while(move |(image, _)| image.from[0] == tag).copied().collect()
        };
        // Periodic entities lie on the domain boundary, which is far smaller than the grid.
        let corners = boundary.entities(topology, 0).into_iter().map(|corner| topology.corners().tags[corner as usize]);
        let answers: Vec<Vec<(Image, Transform)>> =
            comm.ask(corners.map(|tag| (self.patch.homes.of(comm, tag), tag)), |_, tag| by_corner(tag));
        let (mut found, mut transforms, mut numbers) = (Vec::new(), Vec::new(), hash::Map::<Vec<u64>, u32>::default());
        for (image, map) in answers.into_iter().flatten().filter(|(at, _)| topology.find(at.from).is_some()) {
            let transform = *numbers.entry(map.to_words()).or_insert_with(|| {
                transforms.push(map);
                transforms.len() as u32 - 1
            });
            found.push(Image { transform, ..image });
        }

        // Every image's other end lies on a facet that has an image, so its ranks can tell its global index.
        let facets =
            found.iter().filter(|image| image.role != Role::Follower).filter_map(|image| topology.find(image.from));
        let (mut ends, facet_dim) = (Vec::new(), topology.dim() - 1);
        for facet in facets.filter(|&facet| ownership.owns(facet_dim, facet)) {
            for dim in 0..=facet_dim {
                ends.extend(topology.subentities(facet_dim, facet, dim).map(|entity| (dim, entity)));
            }
        }
        ends.sort_unstable();
        ends.dedup();
        let told = comm.route(ends.into_iter().map(|(dim, entity)| {
            let key = topology.key(dim, entity);
            (self.home(comm, key), ((dim, key), (ownership.global(dim, entity), ownership.owner(dim, entity) as u32)))
        }));
        let globals: hash::Map<(usize, Key), (u64, u32)> = told.records().map(|(_, known)| known).collect();
        let others: Vec<(u64, u32)> = comm
            .ask(found.iter().map(|image| (self.home(comm, image.to), (image.dim, image.to.canonical()))), |_, end| {
                globals[&end]
            });
        warnings.extend(self.warnings);
        Periodic::new(topology, transforms, found.into_iter().zip(others))
    }
}

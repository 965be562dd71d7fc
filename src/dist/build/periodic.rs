//! Periodicity over ranks. Rank 0 gathers the boundary facets at the periodic corners, and matches them with the serial
//! code, so it holds that one surface, though never the cells.

use super::ghosts::{Bridges, OwnCells};
use super::{Share, distinct};
use crate::dist::{Communicator, Ghosts};
use crate::grid::Storage;
use crate::grid::periodic::{Facet, Image, Link, Matching, Periodic, Role, Sides, match_facets};
use crate::grid::storage::{Key, key, sorted};
use crate::shape::subentities;
use crate::{Result, hash};
use std::collections::BTreeMap;

/// Its fields are empty on all ranks but the first.
#[derive(Default)]
pub(super) struct Matcher {
    matching: Matching,
    /// The rank of each boundary facet's cell.
    facet_ranks: BTreeMap<Key, usize>,
    /// The ranks whose own cells have each corner.
    corner_ranks: BTreeMap<u64, Vec<usize>>,
}

/// The keys that occur once, with their values.
fn unpaired<V>(mut sides: Vec<(Key, V)>) -> Vec<(Key, V)>
where
    V: Copy,
{
    sides.sort_by_key(|side| side.0);
    sides.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() == 1).map(|group| group[0]).collect()
}

impl Matcher {
    /// `None` if no rank has a link. **Collective.**
    pub(super) fn new(comm: &Communicator, share: &mut Share, own: &OwnCells<'_>) -> Result<Option<Self>> {
        let add_new = |links: &mut Vec<Link>, more: Vec<Link>| {
            let fresh: Vec<Link> = more.into_iter().filter(|link| !links.contains(link)).collect();
            links.extend(fresh);
        };
        let mut links = comm.reduce(std::mem::take(&mut share.notes.links), add_new);
        links.retain(|_| comm.rank() == 0);
        let (mut groups, mut named) = (Vec::new(), Vec::new());
        for link in &links {
            match &link.sides {
                Sides::Groups { master, copy } => groups.extend([*master, *copy]),
                Sides::Nodes { pairs, .. } => named.extend(pairs.as_flattened()),
            }
        }
        let Some(groups) = comm.spread((!links.is_empty()).then_some(groups)) else { return Ok(None) };

        let (dim, elements) = (share.dim, &share.lower[share.dim - 1]);
        let grouped = (0..elements.len())
            .filter(|&at| share.sets.get(elements.sets[at]).iter().any(|group| groups.contains(group)));
        let labels = comm.route(grouped.map(|at| (0, (sorted(key(elements.corners(at))), elements.sets[at]))));
        let (mut sets, mut set_of) = (share.sets.clone(), BTreeMap::<Key, u32>::new());
        for (_, (facet, set)) in labels.records::<(Key, u32)>() {
            named.extend(&facet[..dim]);
            set_of.entry(facet).and_modify(|first| *first = sets.union(*first, set)).or_insert(set);
        }
        let at_home = comm.route(distinct(&named).0.into_iter().map(|tag| (own.corners.home(tag), tag)));
        let marks = comm
            .route(at_home.records::<u64>().flat_map(|(_, tag)| own.corners.holders(tag).map(move |rank| (rank, tag))));
        let mut marked = vec![false; own.tags.len()];
        marks.records().filter_map(|(_, tag)| own.find(tag)).for_each(|corner| marked[corner as usize] = true);

        // A facet with a marked corner is sent by each of its cells, so one that arrives once is on the boundary.
        let sides = own.cells().flat_map(|cell| subentities(dim, dim - 1).iter().map(move |local| (cell, local)));
        let sides = sides.filter(|(cell, local)| local.iter().any(|&at| marked[cell[at] as usize]));
        let mut sides: Vec<Key> = sides.map(|(cell, local)| own.key(cell, local)).collect();
        sides.sort_unstable();
        let lone = sides.chunk_by(|a, b| a == b).filter(|group| {
            group.len() == 1
                || group[0][..dim].iter().all(|&tag| own.find(tag).is_some_and(|at| own.corners.is_shared(at)))
        });
        let sides = comm.route(lone.flatten().map(|&side| (0, side)));
        let mut matcher = Self {
            facet_ranks: unpaired(sides.records().map(|(rank, side)| (side, rank)).collect()).into_iter().collect(),
            ..Self::default()
        };
        for (rank, tag) in comm.route(marks.records::<u64>().map(|(_, tag)| (0, tag))).records() {
            matcher.corner_ranks.entry(tag).or_default().push(rank);
        }

        let (tags, places) =
            distinct(&matcher.facet_ranks.keys().flat_map(|facet| &facet[..dim]).copied().collect::<Vec<_>>());
        let points = share.directory.fetch(comm, &tags);
        let facet = |(&key, places): (&Key, &[u32])| {
            let points = [0, 1, 2].map(|at| places.get(at).map_or([0.0; 3], |&place| points[place as usize]));
            Facet { key, points, set: set_of.get(&key).copied().unwrap_or(0) }
        };
        let facets: Vec<Facet> = matcher.facet_ranks.keys().zip(places.chunks_exact(dim)).map(facet).collect();
        matcher.matching = comm.agree(if comm.rank() == 0 {
            match_facets(dim, &facets, &sets, &links)
        } else {
            Ok(Matching::default())
        })?;
        matcher.matching.images.sort_by_key(|image| image.from[0]);
        Ok(Some(matcher))
    }

    /// **Collective.**
    pub(super) fn bridges(&self, comm: &Communicator, ghosts: Ghosts) -> Bridges {
        let (mut spans, mut classes) = (Vec::new(), BTreeMap::<u64, Vec<u64>>::new());
        for Image { dim, role, from, to, .. } in &self.matching.images {
            if ghosts == Ghosts::Facet && *role != Role::Follower {
                spans.push((self.facet_ranks[from], (*from, self.facet_ranks[&sorted(*to)], sorted(*to))));
            } else if ghosts == Ghosts::Vertex && *role == Role::Follower && *dim == 0 {
                classes.entry(to[0]).or_insert_with(|| vec![to[0]]).push(from[0]);
            }
        }
        for class in classes.values() {
            let places =
                class.iter().flat_map(|tag| self.corner_ranks[tag].iter().map(move |&rank| (rank, key([*tag]))));
            for (rank, from) in places.clone() {
                spans.extend(
                    places.clone().filter(|there| there.1 != from).map(|(other, to)| (rank, (from, other, to))),
                );
            }
        }
        let mut bridges = Bridges::default();
        for (_, (from, rank, to)) in comm.route(spans).records::<(Key, usize, Key)>() {
            bridges.entry(from).or_default().push((rank, to));
        }
        bridges
    }

    /// Gives each rank the ties of its entities, once those have their global indices. **Collective.**
    pub(super) fn install(self, comm: &Communicator, storage: &mut Storage) {
        let Matching { transforms, images, warnings } = self.matching;
        // Periodic entities lie on the domain boundary, which is far smaller than the grid.
        let local: Vec<(usize, usize)> = (0..storage.dim)
            .flat_map(|dim| storage.on_boundary(dim).into_iter().map(move |entity| (dim, entity as usize)))
            .collect();
        let by_corner = |tag: u64| {
            images[images.partition_point(|image| image.from[0] < tag)..]
                .iter()
                .take_while(move |image| image.from[0] == tag)
        };
        let corners =
            local.iter().filter(|entity| entity.0 == 0).map(|&(_, corner)| (0, storage.corner_tag(corner as u32)));
        let found: Vec<Vec<Image>> = comm.ask(corners, |_, tag| by_corner(tag).copied().collect());
        let found: Vec<Image> =
            found.into_iter().flatten().filter(|image| storage.find(image.dim, image.from).is_some()).collect();

        // Every image's other end lies on a facet that has an image, so its ranks can tell its global index.
        let facets = found
            .iter()
            .filter(|image| image.role != Role::Follower)
            .filter_map(|image| storage.find(image.dim, image.from));
        let locals = (0..storage.dim)
            .flat_map(|dim| (0..subentities(storage.dim - 1, dim).len()).map(move |local| (dim, local)));
        let mut ends: Vec<(usize, usize)> = Vec::new();
        for facet in facets.filter(|&facet| storage.owns(storage.dim - 1, facet)) {
            ends.extend(
                locals
                    .clone()
                    .filter_map(|(dim, local)| Some((dim, storage.subentity(storage.dim - 1, facet, dim, local)?))),
            );
        }
        ends.sort_unstable();
        ends.dedup();
        let told = comm.route(ends.into_iter().map(|(dim, entity)| {
            (0, (storage.key(dim, entity), (storage.global(dim, entity), storage.owner(dim, entity) as u32)))
        }));
        let globals: hash::Map<Key, (u64, u32)> = told.records::<(Key, (u64, u32))>().map(|(_, known)| known).collect();
        let others: Vec<(u64, u32)> =
            comm.ask(found.iter().map(|image| (0, sorted(image.to))), |_, key: Key| globals[&key]);
        storage.periodic = Periodic::new(storage, comm.spread(transforms), found.into_iter().zip(others));
        storage.notes.warnings.extend(warnings);
    }
}

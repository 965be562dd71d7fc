//! Bringing the boundary facets around each periodic corner to that corner's home.

use crate::dist::Communicator;
use crate::dist::build::ghosts::OwnCells;
use crate::dist::build::share::Share;
use crate::dist::build::tags::distinct;
use crate::grid::key::Key;
use crate::grid::mesh::GroupSets;
use crate::grid::periodic::{Facet, Link, Sides};
use std::collections::BTreeMap;

/// Where the periodic corners are at home.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Homes {
    Spread,
    FirstRank,
}

impl Homes {
    pub(super) fn of(self, comm: &Communicator, tag: u64) -> usize {
        // Corners with near tags share many facets.
        if self == Self::Spread { comm.node_home(tag) } else { 0 }
    }

    /// Those of some corners, each once.
    pub(super) fn of_all(self, comm: &Communicator, tags: impl Iterator<Item = u64>) -> Vec<usize> {
        let mut ranks: Vec<usize> = tags.map(|tag| self.of(comm, tag)).collect();
        ranks.sort_unstable();
        ranks.dedup();
        ranks
    }
}

pub(super) struct Patch {
    pub homes: Homes,
    /// The corners that a link names and that are at home here, with the ranks whose own cells have each.
    pub corners: BTreeMap<u64, Vec<usize>>,
    /// All boundary facets at those corners, ascending by key.
    pub facets: Vec<Facet>,
    /// The rank of each facet's cell.
    pub ranks: Vec<usize>,
    pub sets: GroupSets,
}

impl Patch {
    /// All ranks have all links, but each pair of nodes need be on only one. **Collective.**
    pub(super) fn gather(comm: &Communicator, homes: Homes, links: &[Link], share: &Share, own: &OwnCells) -> Self {
        let (elements, mut groups, mut named) = (&share.lower[share.dim - 1], Vec::new(), Vec::new());
        for link in links {
            match &link.sides {
                Sides::Groups { master, copy } => groups.extend([*master, *copy]),
                Sides::Nodes { pairs, .. } => named.extend(pairs.as_flattened()),
            }
        }
        let grouped = (0..elements.len())
            .filter(|&at| share.sets.get(elements.sets[at]).iter().any(|group| groups.contains(group)));
        named.extend(grouped.clone().flat_map(|at| elements.corners(at)));
        let labels = comm.route(grouped.flat_map(|at| {
            let label = (elements.corners(at).collect::<Key>().canonical(), elements.sets[at]);
            homes.of_all(comm, elements.corners(at)).into_iter().map(move |home| (home, label))
        }));
        let (mut sets, mut set_of) = (share.sets.clone(), BTreeMap::<Key, u32>::new());
        for (_, (facet, set)) in labels.records::<(Key, u32)>() {
            set_of.entry(facet).and_modify(|first| *first = sets.union(*first, set)).or_insert(set);
        }

        let marked = mark(comm, own, distinct(&named).0);
        let tags = own.cells.tags.iter().zip(&marked).filter(|(_, marked)| **marked).map(|(&tag, _)| tag);
        let mut corners = BTreeMap::<u64, Vec<usize>>::new();
        for (rank, tag) in comm.route(tags.map(|tag| (homes.of(comm, tag), tag))).records() {
            corners.entry(tag).or_default().push(rank);
        }
        let (keys, ranks): (Vec<Key>, Vec<usize>) = boundary(comm, homes, own, &marked).into_iter().unzip();
        let (tags, places) = distinct(&keys.iter().copied().flatten().collect::<Vec<_>>());
        let (points, mut places) = (share.directory.fetch(comm, &tags), places.into_iter());
        let facet = |key: Key| {
            let points = places.by_ref().take(key.len()).map(|place| points[place as usize]).collect();
            Facet { key, points, set: set_of.get(&key).copied().unwrap_or(0) }
        };
        Self { homes, corners, facets: keys.into_iter().map(facet).collect(), ranks, sets }
    }

    pub(super) fn find(&self, facet: Key) -> Option<usize> {
        self.facets.binary_search_by_key(&facet, |facet| facet.key).ok()
    }
}

/// Whether any rank names each local corner. **Collective.**
fn mark(comm: &Communicator, own: &OwnCells, named: Vec<u64>) -> Vec<bool> {
    let at_home = comm.route(named.into_iter().map(|tag| (own.corners.home(tag), tag)));
    let passed = at_home.records::<u64>().flat_map(|(_, tag)| own.corners.holders(tag).map(move |rank| (rank, tag)));
    let mut marked = vec![false; own.cells.tags.len()];
    comm.route(passed).records().filter_map(|(_, tag)| own.find(tag)).for_each(|at| marked[at as usize] = true);
    marked
}

/// The boundary facets at the marked corners that are at home here, ascending, each with its rank. **Collective.**
fn boundary(comm: &Communicator, homes: Homes, own: &OwnCells, marked: &[bool]) -> Vec<(Key, usize)> {
    let sides = own.touching(marked, 0).into_iter().flat_map(|cell| own.subentities(cell, own.dim - 1));
    let mut sides: Vec<Key> = sides.map(|corners| own.key(corners)).collect();
    sides.sort_unstable();
    let corner = |tag: u64| own.find(tag).expect("it is a corner of an own cell");
    // Each cell that another rank could share the facet with sends it, so one that arrives once is on the boundary.
    let lone = sides
        .chunk_by(|a, b| a == b)
        .filter(|group| group.len() == 1 || group[0].iter().all(|&tag| own.corners.is_shared(corner(tag))));
    let mail = comm.route(lone.flatten().flat_map(|&side| {
        let tags = side.into_iter().filter(|&tag| marked[corner(tag) as usize]);
        homes.of_all(comm, tags).into_iter().map(move |home| (home, side))
    }));
    let mut met: Vec<(Key, usize)> = mail.records().map(|(rank, side)| (side, rank)).collect();
    met.sort_unstable();
    met.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() == 1).map(|group| group[0]).collect()
}

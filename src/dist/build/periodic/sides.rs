//! The facets on the two sides of each link, and the masters of their corners.
//!
//! The links stay apart, since in a coarse mesh the corners of one facet may be copies in different directions.

use super::maps::Map;
use super::patch::{Patch, Positions};
use super::requests::{KnownBy, Request, entity_of, facet_elements};
use super::{home, landing};
use crate::dist::Communicator;
use crate::dist::build::share::Share;
use crate::dist::build::tags::distinct;
use crate::dist::wire::wire_fields;
use crate::grid::Transform;
use crate::grid::key::Key;
use crate::support::hash;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Side {
    pub link: usize,
    pub is_master: bool,
}

impl Side {
    /// The copy and the master of a link.
    fn both(link: usize) -> [Self; 2] {
        [false, true].map(|is_master| Self { link, is_master })
    }

    pub(super) fn opposite(self) -> Self {
        Self { is_master: !self.is_master, ..self }
    }
}

wire_fields! {
    Side { link, is_master }
}

/// A boundary facet on one side of a link.
pub(super) struct Member {
    pub side: Side,
    pub facet: Key,
    /// Corner by corner, if all are copies.
    pub masters: Option<Key>,
    pub state: State,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Joined,
    /// It has no partner.
    Single,
    /// It has none, and one of its corners is on no joined facet of its side either.
    Adrift,
    /// It has none, since the master has other facets over the same corners, as where diagonals cross.
    Crossed,
    /// It only seems to be on the side, because all its corners are on the rim.
    Beside,
}

/// The place of a member among those that [`members`] gives.
pub(super) fn find(members: &[Member], side: Side, facet: Key) -> Option<usize> {
    members.binary_search_by_key(&(side, facet), |member| (member.side, member.facet)).ok()
}

/// The members that are at home here, ascending by side and facet. All are still single. **Collective.**
pub(super) fn members(
    comm: &Communicator,
    share: &Share,
    patch: &Patch,
    requests: &[Request],
    maps: &[Map],
    positions: &Positions,
) -> Vec<Member> {
    let mut search = Search { comm, share, patch, listed: vec![], landed: vec![], elements: vec![] };
    for (link, (request, map)) in requests.iter().zip(maps).enumerate() {
        if let Some(map) = &map.both_ways {
            search.add_link(link, request, map, positions);
        }
    }
    let Search { listed, landed, elements: mut facets, .. } = search;
    let corners = corners_at_home(comm, [landed, listed]);

    // A side that is not known by its elements consists of the facets whose corners it has all.
    let by_elements = |side: Side| requests[side.link].is_by_elements();
    for &(side, tag) in corners.keys().filter(|&&(side, _)| !by_elements(side)) {
        facets.extend(patch.star(tag).filter(|facet| facet[0] == tag).map(|facet| (side, facet)));
    }
    let of_facets = facets.iter().flat_map(|&(side, facet)| facet.into_iter().map(move |tag| (side, tag)));
    let questions = of_facets.map(|(side, tag)| (comm.tag_home(tag), (side, tag)));
    let answers = comm.look_up(questions, |corner| corners.get(&corner).copied());
    let is_on = |side: Side, tag: u64| answers[&(side, tag)].is_some();
    let master_of = |side: Side, tag: u64| answers[&(side, tag)].flatten();
    facets.retain(|&(side, facet)| by_elements(side) || facet.iter().all(|&tag| is_on(side, tag)));
    facets.sort_unstable();
    let member = |(side, facet): (Side, Key)| {
        let masters: Option<Key> = facet.iter().map(|&tag| master_of(side, tag)).collect();
        // What a file's link takes to itself, such as the axis of a rotation, needs no partner.
        let is_fixed = masters.is_some_and(|masters| masters.canonical() == facet) && !by_elements(side);
        Member { side, facet, masters: masters.filter(|_| !is_fixed), state: State::Single }
    };
    facets.into_iter().map(member).collect()
}

/// The master of each corner of a side that is at home here. The second list overrides the first. **Collective.**
fn corners_at_home(comm: &Communicator, lists: [Vec<Corner>; 2]) -> hash::Map<(Side, u64), Option<u64>> {
    let mut masters = hash::Map::default();
    for corners in lists {
        let received = comm.route(corners.into_iter().map(|corner| (comm.tag_home(corner.tag), corner)));
        masters.extend(received.values().map(|Corner { side, tag, master }| ((side, tag), master)));
    }
    masters
}

/// Whether a master is itself the copy of a third corner. Then the map moves a wall along itself, and the link only had
/// a mesher repeat a pattern. `masters` are those of the copies at home here. **Collective.**
fn slides(comm: &Communicator, masters: &BTreeMap<u64, u64>) -> bool {
    let received = comm.route(masters.iter().map(|(&copy, &master)| (comm.tag_home(master), [copy, master])));
    let mut pairs = received.values();
    comm.any(pairs.any(|[copy, master]| masters.get(&master).is_some_and(|&next| next != copy)))
}

/// A corner of a side.
struct Corner {
    side: Side,
    tag: u64,
    /// `None` on the master's side.
    master: Option<u64>,
}

wire_fields! {
    Corner { side, tag, master }
}

/// Collects what is known of the sides. Its methods may be **collective**.
struct Search<'a> {
    comm: &'a Communicator,
    share: &'a Share,
    patch: &'a Patch,
    /// The corners that the file pairs. They go before those that are paired by where they land.
    listed: Vec<Corner>,
    landed: Vec<Corner>,
    /// The facets at home here of the sides that are known by their elements.
    elements: Vec<(Side, Key)>,
}

impl Search<'_> {
    fn add_link(&mut self, link: usize, request: &Request, map: &[Transform; 2], positions: &Positions) {
        match &request.known_by {
            KnownBy::Groups | KnownBy::Entities => self.add_elements(link, map, request),
            KnownBy::Nodes => self.add_listed(link, &request.pairs, positions),
            KnownBy::InnerNodes { rims } => {
                self.add_listed(link, &request.pairs, positions);
                self.add_landed(link, self.pairs_among(map, &self.boundary_corners(rims)));
            }
            KnownBy::Map { unlinked } => {
                let pairs = self.pairs_among(map, &self.corners_outside(unlinked));
                if !slides(self.comm, &pairs) {
                    self.add_landed(link, pairs);
                }
            }
        }
    }

    fn add_listed(&mut self, link: usize, pairs: &[[u64; 2]], positions: &Positions) {
        let [copy_side, master_side] = Side::both(link);
        for &[copy, master] in pairs {
            self.listed.push(Corner { side: copy_side, tag: copy, master: positions[&master].map(|_| master) });
            self.listed.push(Corner { side: master_side, tag: master, master: None });
        }
    }

    /// The master of each of some corners that the map takes one of them to.
    fn pairs_among(&self, map: &[Transform; 2], corners: &[u64]) -> BTreeMap<u64, u64> {
        let masters = landing::masters_of(self.comm, self.patch, map, corners, corners);
        corners.iter().zip(masters).filter_map(|(&copy, master)| Some((copy, master?))).collect()
    }

    fn add_landed(&mut self, link: usize, pairs: BTreeMap<u64, u64>) {
        let [copy_side, master_side] = Side::both(link);
        for (copy, master) in pairs {
            self.landed.push(Corner { side: copy_side, tag: copy, master: Some(master) });
            self.landed.push(Corner { side: master_side, tag: master, master: None });
        }
    }

    fn add_elements(&mut self, link: usize, map: &[Transform; 2], request: &Request) {
        let sides = Side::both(link);
        let [copies, masters] = sides.map(|side| {
            let facets = self.on_boundary(request.elements(self.share, !side.is_master));
            self.elements.extend(facets.iter().map(|&facet| (side, facet)));
            self.boundary_corners(&facets.into_iter().flatten().collect::<Vec<_>>())
        });
        let found = copies.iter().zip(landing::masters_of(self.comm, self.patch, map, &copies, &masters));
        self.landed.extend(found.map(|(&tag, master)| Corner { side: sides[0], tag, master }));
    }

    /// The corners at home here of all boundary facets that are no elements of these entities.
    fn corners_outside(&self, entities: &BTreeSet<i64>) -> Vec<u64> {
        let inside = self.on_boundary(facet_elements(self.share, |at| entities.contains(&entity_of(self.share, at))));
        let own = self.patch.facets().filter(|facet| home(self.comm, facet) == self.comm.rank());
        self.boundary_corners(&own.filter(|facet| inside.binary_search(facet).is_err()).flatten().collect::<Vec<_>>())
    }

    /// Sends elements to their homes, and returns those that are boundary facets, ascending.
    fn on_boundary(&self, elements: Vec<Key>) -> Vec<Key> {
        let received = self.comm.route(elements.into_iter().map(|key| (home(self.comm, &key), key)));
        let mut facets: Vec<Key> = received.values().collect();
        facets.retain(|key| self.patch.star(key[0]).any(|facet| facet == *key));
        facets.sort_unstable();
        facets.dedup();
        facets
    }

    /// Sends nodes to their homes, and returns those that are corners of the boundary, ascending.
    fn boundary_corners(&self, tags: &[u64]) -> Vec<u64> {
        let received = self.comm.route_tags(distinct(tags).0);
        let mut corners = distinct(&received.values().collect::<Vec<_>>()).0;
        corners.retain(|&tag| self.patch.star(tag).next().is_some());
        corners
    }
}

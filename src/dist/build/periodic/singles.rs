//! Why a facet of a side has no partner.

use super::home;
use super::patch::Patch;
use super::sides::{Member, Side, State, find};
use crate::dist::Communicator;
use crate::grid::key::Key;
use crate::support::vec3::{self, Vec3};
use std::collections::BTreeSet;

/// Facets whose planes differ by more than 30° meet in a crease. This is its cosine.
const CREASE: f64 = 0.866;

/// Sets the state of each member that is not joined. **Collective.**
pub(super) fn sort_out(comm: &Communicator, patch: &Patch, members: &mut [Member]) {
    tell_by_neighbours(comm, patch, members);
    find_crossed(comm, members);
}

/// Tells the facets that should have a partner from those beside a side, by the joined facets at their corners.
///
/// In a mesh that is one cell thick, both kinds have all their corners on joined facets. But a facet of the side
/// continues one of those, and any other meets them all in a crease. **Collective.**
fn tell_by_neighbours(comm: &Communicator, patch: &Patch, members: &mut [Member]) {
    let singles: Vec<usize> = (0..members.len()).filter(|&at| members[at].state == State::Single).collect();
    let corners = singles.iter().flat_map(|&at| members[at].facet);
    let stars = comm.look_up_by_tag(corners, |tag| -> Vec<(Key, Option<Vec3>)> {
        patch.star(tag).map(|facet| (facet, patch.normal(facet))).collect()
    });
    let around = |facet: Key| facet.into_iter().flat_map(|tag| &stars[&tag]);
    let neighbours = singles.iter().flat_map(|&at| {
        let Member { side, facet, .. } = members[at];
        around(facet).map(move |&(other, _)| (home(comm, &other), (side, other)))
    });
    let is_joined = comm.look_up(neighbours, |(side, facet)| {
        find(members, side, facet).is_some_and(|at| members[at].state == State::Joined)
    });
    for at in singles {
        let Member { side, facet, .. } = members[at];
        let is_joined = |(other, _): &&(Key, Option<Vec3>)| is_joined[&(side, *other)];
        let normal = patch.normal(facet);
        let is_crease = |other: Option<Vec3>| normal.zip(other).is_some_and(|(a, b)| vec3::dot(a, b).abs() < CREASE);
        let is_on_both_sides = find(members, side.opposite(), facet).is_some();
        members[at].state = if is_on_both_sides {
            State::Beside
        } else if !facet.iter().all(|tag| stars[tag].iter().any(|other| is_joined(&other))) {
            State::Adrift
        } else if around(facet).filter(is_joined).all(|&(_, other)| is_crease(other)) {
            State::Beside
        } else {
            State::Single
        };
    }
}

/// Marks each single copy whose masters are all corners of single facets too. **Collective.**
fn find_crossed(comm: &Communicator, members: &mut [Member]) {
    let at_homes = |side: Side, corners: Key| corners.into_iter().map(move |tag| (comm.tag_home(tag), (side, tag)));
    let singles = || members.iter().filter(|member| matches!(member.state, State::Single | State::Adrift));
    let received = comm.route(singles().flat_map(|member| at_homes(member.side, member.facet)));
    let on_singles: BTreeSet<(Side, u64)> = received.values().collect();
    let masters = singles().filter_map(|copy| Some(at_homes(copy.side.opposite(), copy.masters?))).flatten();
    let is_on_single = comm.look_up(masters, |corner| on_singles.contains(&corner));
    for copy in members.iter_mut().filter(|member| member.state == State::Single) {
        if copy.masters.is_some_and(|masters| masters.iter().all(|&tag| is_on_single[&(copy.side.opposite(), tag)])) {
            copy.state = State::Crossed;
        }
    }
}

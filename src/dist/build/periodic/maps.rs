//! Choosing the map of each link: the one that it states, or else one that fits its nodes.
//!
//! Rank 0 does this, since it has read the pairs of nodes.

use super::fit::fits;
use super::patch::{Patch, Positions};
use super::position::Position;
use super::requests::Request;
use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::grid::Transform;
use crate::grid::key::Key;
use std::collections::BTreeMap;
use std::iter::once_with;

pub(super) struct Map {
    /// From the master to the copy, and back.
    pub both_ways: Option<[Transform; 2]>,
    /// Why there is none, unless the link has no nodes to go by.
    pub misfit: Option<String>,
}

wire_fields! {
    Map { both_ways, misfit }
}

/// Two corners of the boundary, by the tag of the copy.
type Pairs = BTreeMap<u64, Pair>;

struct Pair {
    master_tag: u64,
    copy: Position,
    master: Position,
}

/// How far from a copy a map takes its master.
struct Miss {
    copy: u64,
    tolerances: f64,
}

/// **Collective.**
pub(super) fn choose(comm: &Communicator, patch: &Patch, requests: &[Request], positions: &Positions) -> Vec<Map> {
    let (mut maps, mut missed) = (Vec::new(), Vec::new());
    for (link, request) in requests.iter().enumerate() {
        let pair = |&[copy, master]: &[u64; 2]| {
            Some((copy, Pair { master_tag: master, copy: positions[&copy]?, master: positions[&master]? }))
        };
        let pairs: Pairs = request.pairs.iter().filter_map(pair).collect();
        let found = first_that_fits(request.stated, &pairs);
        maps.push(Map { both_ways: found.as_ref().ok().copied(), misfit: None });
        missed.extend(found.err().flatten().map(|miss| (link, miss.copy, pairs)));
    }
    let stars: Vec<Vec<(Key, String)>> = comm.ask_by_tag(missed.iter().map(|&(_, tag, _)| tag), |tag| {
        patch.star(tag).map(|facet| (facet, patch.describe(facet))).collect()
    });
    for ((link, copy, pairs), star) in missed.into_iter().zip(stars) {
        let on_side = star.iter().find(|(facet, _)| facet.iter().all(|tag| pairs.contains_key(tag)));
        let (master, (_, facet)) = (pairs[&copy].master_tag, on_side.unwrap_or(&star[0]));
        maps[link].misfit = Some(format!(
            "no rigid map takes all nodes to their copies, such as node {master} to node {copy} in {facet}"
        ));
    }
    comm.broadcast(maps)
}

/// The error is where even the nearest map fails, if there was any to try.
fn first_that_fits(stated: Option<Transform>, pairs: &Pairs) -> Result<[Transform; 2], Option<Miss>> {
    // Some programs write the map from the copy to its master, and Gmsh leaves it as it is when the nodes move.
    let as_stated = stated.into_iter().flat_map(|map| [Some(map), map.inverse()]).flatten();
    let points = pairs.values().map(|pair| [pair.copy.point, pair.master.point]);
    let fitted = once_with(|| fits(&points.collect::<Vec<_>>(), stated)).flatten();
    let mut worst_misses = Vec::new();
    for map in as_stated.chain(fitted) {
        let Some(inverse) = map.inverse() else { continue };
        let misses =
            pairs.iter().map(|(&copy, pair)| Miss { copy, tolerances: pair.copy.miss(&map, pair.master.point) });
        match misses.filter(|miss| miss.tolerances > 1.0).max_by(|a, b| a.tolerances.total_cmp(&b.tolerances)) {
            Some(worst) => worst_misses.push(worst),
            None => return Ok([map, inverse]),
        }
    }
    Err(worst_misses.into_iter().min_by(|a, b| a.tolerances.total_cmp(&b.tolerances)))
}

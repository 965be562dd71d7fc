//! Pairing the boundary facets on the two sides of one link.
//!
//! Each link gives pairs of corners, from the file or by position. A facet is paired with the one that its corners'
//! masters span. The links stay apart, since in a coarse mesh a facet's corners may be copies in different directions.

use super::corners::{Landing, Landings, Spot};
use super::relatives::Relatives;
use super::{Transform, fit};
use crate::grid::key::Key;
use crate::support::hash;
use crate::support::vec3::{self, Vec3};
use std::collections::{BTreeMap, BTreeSet};
use std::iter::once_with;

/// A facet of the domain boundary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facet {
    pub key: Key,
    /// Of its corners.
    pub points: Key<Vec3>,
    pub set: u32,
}

/// Two facets that are joined.
#[derive(Clone, Copy)]
pub(crate) struct Pair {
    pub copy: Key,
    /// Corner by corner.
    pub master: Key,
    /// The number of the transform from the master to the copy. The next number is its inverse.
    pub transform: u32,
}

/// For each copy of a corner, its master.
type CornerPairs = BTreeMap<u64, u64>;

/// How far from a copy a map takes its master.
#[derive(Clone, Copy)]
struct Miss {
    copy: u64,
    tolerances: f64,
}

struct Corner {
    point: Vec3,
    /// The facets that have it.
    facets: Vec<usize>,
}

pub(crate) struct Boundary<'a> {
    /// Ascending by key.
    facets: &'a [Facet],
    corners: hash::Map<u64, Corner>,
}

/// The sides of one link. An error in their place says what does not match.
pub(super) struct Joined {
    /// The map from the master to its copy, and its inverse.
    pub maps: [Transform; 2],
    /// Each copy with its master, corner by corner.
    pub facets: Vec<(Key, Key)>,
    /// The facets of either side that are in no pair.
    pub left_out: Vec<Key>,
}

impl<'a> Boundary<'a> {
    pub(crate) fn new(facets: &'a [Facet]) -> Self {
        let mut corners = hash::Map::default();
        for (index, facet) in facets.iter().enumerate() {
            for (&tag, &point) in facet.key.iter().zip(facet.points.iter()) {
                corners.entry(tag).or_insert(Corner { point, facets: vec![] }).facets.push(index);
            }
        }
        Self { facets, corners }
    }

    pub(super) fn describe(&self, facet: Key) -> String {
        let near = self.corners.get(&facet[0]).map_or(String::new(), |corner| format!(" (at {:?})", corner.point));
        format!("the facet with the corner nodes {:?}{near}", &facet[..])
    }

    /// `None` for a corner of no facet.
    pub(crate) fn spot(&self, tag: u64) -> Option<Spot> {
        let Corner { point, facets } = self.corners.get(&tag)?;
        let ends = facets.iter().flat_map(|&facet| self.facets[facet].points.iter());
        let lengths = ends.map(|&end| vec3::norm(vec3::sub(end, *point))).filter(|&length| length > 0.0);
        Some(Spot { point: *point, shortest: lengths.reduce(f64::min).unwrap_or(0.0) })
    }

    fn miss(&self, transform: &Transform, copy: u64, master: u64) -> f64 {
        self.spot(copy).map_or(f64::INFINITY, |spot| spot.miss(transform, self.corners[&master].point))
    }

    fn has(&self, facet: Key) -> bool {
        self.facets.binary_search_by_key(&facet.canonical(), |facet| facet.key).is_ok()
    }

    /// The facets whose corners are all keys of `pairs`, each with their images.
    fn images(&self, pairs: &CornerPairs) -> Vec<(Key, Key)> {
        let lowest = pairs.keys().flat_map(|tag| {
            self.corners[tag].facets.iter().map(|&at| self.facets[at].key).filter(move |key| key[0] == *tag)
        });
        let image = |facet: Key| facet.iter().map(|tag| pairs.get(tag).copied()).collect::<Option<Key>>();
        lowest.filter_map(|facet| Some((facet, image(facet)?))).collect()
    }

    /// The pairs whose nodes are both corners here.
    fn corner_pairs<'p>(&self, listed: impl IntoIterator<Item = &'p [u64; 2]>) -> CornerPairs {
        let on_boundary = |pair: &&[u64; 2]| pair.iter().all(|tag| self.corners.contains_key(tag));
        listed.into_iter().filter(on_boundary).map(|&[copy, master]| (copy, master)).collect()
    }

    /// The maps that the pairs suggest. See [`fit::fits`].
    fn fits(&self, pairs: &CornerPairs, stated: Option<Transform>) -> Vec<Transform> {
        let points = pairs.iter().map(|(copy, master)| [copy, master].map(|tag| self.corners[tag].point));
        fit::fits(&points.collect::<Vec<_>>(), stated)
    }

    /// Joins the sides of a file's link, by the map that it states or else by one that fits its nodes. `None` if it has
    /// no facets here.
    pub(super) fn by_nodes(
        &self,
        stated: Option<Transform>,
        listed: &[[u64; 2]],
        relatives: &Relatives<'_>,
    ) -> Result<Option<Joined>, String> {
        let (pairs, lacks_rim) = (self.corner_pairs(listed), relatives.lacks_rim(listed));
        // Some programs write the map from the copy to its master, and Gmsh leaves it as it is when the nodes move.
        let as_stated = stated.into_iter().flat_map(|map| [Some(map), map.inverse()]).flatten();
        let fitted = once_with(|| self.fits(&pairs, stated));
        // The nodes within a coarse side can be too few to fix a map.
        let fitted_with_rim = stated
            .filter(|_| lacks_rim)
            .into_iter()
            .map(|map| self.fits(&self.corner_pairs(listed.iter().chain(relatives.stating(map))), stated));
        let (mut nearest, mut first_failure) = (None::<Miss>, None);
        for map in as_stated.chain(fitted.chain(fitted_with_rim).flatten()) {
            let Some(inverse) = map.inverse() else { continue };
            if let Some(miss) = self.worst_miss(&map, &pairs) {
                nearest = nearest.filter(|nearest| nearest.tolerances <= miss.tolerances).or(Some(miss));
                continue;
            }
            let mut pairs = pairs.clone();
            if lacks_rim {
                self.add_rim(&map, relatives, &mut pairs);
            }
            match self.join(&pairs) {
                Ok(facets) if !facets.is_empty() => {
                    let left_out = self.left_out(listed, &pairs, &facets);
                    return Ok(Some(Joined { maps: [map, inverse], facets, left_out }));
                }
                failure => first_failure = first_failure.or(Some(failure.map(|_| None))),
            }
        }
        first_failure.unwrap_or_else(|| self.explain(&pairs, nearest).map_or(Ok(None), Err))
    }

    /// `None` if the map takes every master to its copy.
    fn worst_miss(&self, map: &Transform, pairs: &CornerPairs) -> Option<Miss> {
        let misses = pairs.iter().map(|(&copy, &master)| Miss { copy, tolerances: self.miss(map, copy, master) });
        misses.filter(|miss| miss.tolerances > 1.0).max_by(|a, b| a.tolerances.total_cmp(&b.tolerances))
    }

    /// Where even the nearest map fails. `None` if the pairs span no facet.
    fn explain(&self, pairs: &CornerPairs, nearest: Option<Miss>) -> Option<String> {
        let facets: Vec<Key> = self.images(pairs).into_iter().map(|(copy, _)| copy).collect();
        let at_miss = |miss: Miss| Some((miss.copy, *facets.iter().find(|facet| facet.contains(&miss.copy))?));
        let (copy, facet) = nearest.and_then(at_miss).or_else(|| facets.first().map(|&facet| (facet[0], facet)))?;
        let (facet, master) = (self.describe(facet), pairs[&copy]);
        Some(format!("no rigid map takes all nodes to their copies, such as node {master} to node {copy} in {facet}"))
    }

    /// Pairs the corners next to the side with those of their relatives that the map takes to them.
    fn add_rim(&self, map: &Transform, relatives: &Relatives<'_>, pairs: &mut CornerPairs) {
        let own: BTreeSet<u64> = pairs.keys().copied().collect();
        let touches_side = |&facet: &usize| self.facets[facet].key.iter().any(|tag| own.contains(tag));
        let near = |tag: &u64| own.is_empty() || self.corners[tag].facets.iter().any(touches_side);
        for class in &relatives.classes {
            let present = || class.iter().filter(|tag| self.corners.contains_key(tag));
            for &copy in present().filter(|tag| near(tag)) {
                if let Some(&master) = present().find(|&&master| self.miss(map, copy, master) <= 1.0) {
                    pairs.entry(copy).or_insert(master);
                }
            }
        }
    }

    /// Each facet whose corners are copies, with the one that their masters span.
    fn join(&self, pairs: &CornerPairs) -> Result<Vec<(Key, Key)>, String> {
        let candidates = self.images(pairs).into_iter().filter(|(copy, master)| *copy != master.canonical());
        let (joined, left): (Vec<_>, Vec<_>) = candidates.partition(|(_, master)| self.has(*master));
        // A facet next to the side can have all its corners on the side's rim. It is told from a mismatch by this:
        // its corners are all joined through other facets, and the master's side has no such facet over them.
        let backwards = self.images(&pairs.iter().map(|(&copy, &master)| (master, copy)).collect());
        let disputed: BTreeSet<u64> =
            backwards.iter().filter(|(_, copy)| !self.has(*copy)).flat_map(|(_, copy)| *copy).collect();
        let covered: BTreeSet<u64> = joined.iter().flat_map(|(copy, _)| *copy).collect();
        let all_in = |set: &BTreeSet<u64>, facet: &Key| facet.iter().all(|tag| set.contains(tag));
        match left.iter().find(|(copy, _)| all_in(&disputed, copy) || !joined.is_empty() && !all_in(&covered, copy)) {
            Some((copy, master)) => Err(format!(
                "{} has no partner; no boundary facet has its masters {:?}",
                self.describe(*copy),
                &master[..]
            )),
            None => Ok(joined),
        }
    }

    /// The facets that a link's nodes span on one of its sides, but that are not `joined`. `pairs` may add the rim.
    fn left_out(&self, listed: &[[u64; 2]], pairs: &CornerPairs, joined: &[(Key, Key)]) -> Vec<Key> {
        let all_pairs = || listed.iter().copied().chain(pairs.iter().map(|(&copy, &master)| [copy, master]));
        let sides = [0, 1].map(|side| all_pairs().map(|pair| pair[side]).collect::<BTreeSet<u64>>());
        let spans = |side: &BTreeSet<u64>, facet: &Key| facet.iter().all(|tag| side.contains(tag));
        let around = |tag: &u64| {
            self.corners.get(tag).into_iter().flat_map(|corner| &corner.facets).map(|&at| self.facets[at].key)
        };
        let joined: BTreeSet<Key> = joined.iter().flat_map(|&(copy, master)| [copy, master.canonical()]).collect();
        let mut left_out = BTreeSet::new();
        for (side, opposite) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
            // A facet next to the side can have all its corners on the rim, where joined facets meet foreign ones.
            let is_on_rim = |tag: &u64| {
                around(tag).any(|facet| joined.contains(&facet)) && around(tag).any(|facet| !spans(side, &facet))
            };
            let spanned = side.iter().flat_map(around).filter(|facet| spans(side, facet) && !spans(opposite, facet));
            left_out.extend(spanned.filter(|facet| !joined.contains(facet) && !facet.iter().all(is_on_rim)));
        }
        left_out.into_iter().collect()
    }

    /// Joins two whole groups of facets, by the positions of their corners.
    pub(super) fn by_groups(
        &self,
        transform: Transform,
        masters: Vec<&Facet>,
        copies: Vec<&Facet>,
    ) -> Result<Joined, String> {
        if masters.is_empty() || copies.is_empty() {
            return Err("one of the groups has no facet on the domain boundary".into());
        }
        let tags =
            |facets: &[&Facet]| facets.iter().flat_map(|facet| facet.key.iter()).copied().collect::<BTreeSet<u64>>();
        let landing = |tag: u64| Landing::new(&transform, tag, self.corners[&tag].point);
        let landings = Landings::new(tags(&masters).into_iter().map(landing).collect());
        let maps = [transform, transform.inverse().ok_or("its map is singular or not finite")?];
        let master_of = |copy: u64| landings.nearest(&maps, &self.spot(copy)?).map(|[.., master]| (copy, master));
        let pairs: CornerPairs = tags(&copies).into_iter().filter_map(master_of).collect();
        let mut unused: BTreeSet<Key> = masters.iter().map(|facet| facet.key).collect();
        let unmatched = |facet: Key| format!("{} has no partner on the other side", self.describe(facet));
        let join = |facet: &&Facet| {
            let master = facet.key.iter().map(|tag| pairs.get(tag).copied()).collect::<Option<Key>>();
            let master = master.filter(|master| unused.remove(&master.canonical()));
            master.map(|master| (facet.key, master)).ok_or_else(|| unmatched(facet.key))
        };
        let facets = copies.iter().map(join).collect::<Result<_, _>>()?;
        unused.first().map_or(Ok(Joined { maps, facets, left_out: vec![] }), |&facet| Err(unmatched(facet)))
    }
}

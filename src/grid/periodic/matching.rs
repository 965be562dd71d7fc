//! Pairing the boundary facets of periodic sides.
//!
//! Each link gives pairs of corners, from the file or by position. A facet is paired with the one that its corners'
//! masters span. The links stay apart, since in a coarse mesh a facet's corners may be copies in different directions.

use super::corners::{Landing, Landings, Spot};
use super::relatives::Relatives;
use super::{Link, Matching, Sides, Transform, classes};
use crate::grid::mesh::GroupSets;
use crate::grid::storage::{Key, key, sorted};
use crate::support::hash;
use crate::support::vec3::{self, Vec3};
use crate::{Error, Result};
use std::collections::{BTreeMap, BTreeSet};

/// A facet of the domain boundary.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Facet {
    pub key: Key,
    pub points: [Vec3; 3],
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

struct Corner {
    point: Vec3,
    /// The facets that have it.
    facets: Vec<usize>,
}

pub(crate) struct Boundary<'a> {
    /// The number of corners of a facet.
    dim: usize,
    /// Ascending by key.
    facets: &'a [Facet],
    corners: hash::Map<u64, Corner>,
}

/// `facets` ascend by key. They must include all those with a corner that a link names; others change nothing.
pub(crate) fn match_facets(dim: usize, facets: &[Facet], sets: &GroupSets, links: &[Link]) -> Result<Matching> {
    let (boundary, relatives) = (Boundary::new(dim, facets), Relatives::new(links, dim));
    let (mut matching, mut pairs, mut partners) = (Matching::default(), Vec::new(), hash::Map::<Key, Key>::default());
    for link in links {
        let (found, name) = match &link.sides {
            Sides::Nodes { dim: linked, entities: [copy, master], pairs } if linked + 1 == dim => {
                let name = format!("the periodic link from entity {copy} to entity {master}");
                (boundary.by_nodes(link.transform, pairs, &relatives), name)
            }
            Sides::Nodes { .. } => continue,
            &Sides::Groups { master, copy } => {
                let members = |group| facets.iter().filter(|facet| sets.get(facet.set).contains(&group)).collect();
                let name = format!("the periodicity from group {copy} to group {master}");
                (
                    boundary
                        .by_groups(link.transform.unwrap_or(Transform::IDENTITY), members(master), members(copy))
                        .map(Some),
                    name,
                )
            }
        };
        let mismatch = |fault: String| Error::mesh(format!("the sides of {name} do not match: {fault}"));
        let Some((transform, joined)) = found.map_err(mismatch)? else {
            matching.warnings.push(format!("{name} is ignored: it joins no facets of the domain boundary"));
            continue;
        };
        let number = matching.transforms.len() as u32;
        matching
            .transforms
            .extend([transform, transform.inverse().ok_or_else(|| mismatch("its map is singular".into()))?]);
        for (copy, master) in joined {
            let known = [partners.insert(copy, sorted(master)), partners.insert(sorted(master), copy)];
            match known {
                [None, None] => pairs.push(Pair { copy, master, transform: number }),
                _ if known == [Some(sorted(master)), Some(copy)] => {}
                _ => {
                    return Err(mismatch(format!(
                        "{} would have two partners, or be its own",
                        boundary.describe(copy)
                    )));
                }
            }
        }
    }
    if pairs.is_empty() && matching.warnings.is_empty() {
        matching.warnings.push("the periodic links are ignored: none is between facets of the cells".into());
    }
    classes::tie(dim, &pairs, &mut matching);
    Ok(matching)
}

/// A transform, and each copy that it joins with its master. An error in its place says what does not match.
type Joined = (Transform, Vec<(Key, Key)>);

impl<'a> Boundary<'a> {
    pub(crate) fn new(dim: usize, facets: &'a [Facet]) -> Self {
        let mut corners = hash::Map::default();
        for (index, facet) in facets.iter().enumerate() {
            for (&tag, &point) in facet.key.iter().zip(&facet.points).take(dim) {
                corners.entry(tag).or_insert(Corner { point, facets: vec![] }).facets.push(index);
            }
        }
        Self { dim, facets, corners }
    }

    fn describe(&self, facet: Key) -> String {
        let near = self.corners.get(&facet[0]).map_or(String::new(), |corner| format!(" (at {:?})", corner.point));
        format!("the facet with the corner nodes {:?}{near}", &facet[..self.dim])
    }

    /// `None` for a corner of no facet.
    pub(crate) fn spot(&self, tag: u64) -> Option<Spot> {
        let Corner { point, facets } = self.corners.get(&tag)?;
        let ends = facets.iter().flat_map(|&facet| &self.facets[facet].points[..self.dim]);
        let lengths = ends.map(|&end| vec3::norm(vec3::sub(end, *point))).filter(|&length| length > 0.0);
        Some(Spot { point: *point, shortest: lengths.reduce(f64::min).unwrap_or(0.0) })
    }

    fn miss(&self, transform: &Transform, copy: u64, master: u64) -> f64 {
        self.spot(copy).map_or(f64::INFINITY, |spot| spot.miss(transform, self.corners[&master].point))
    }

    fn has(&self, facet: Key) -> bool {
        self.facets.binary_search_by_key(&sorted(facet), |facet| facet.key).is_ok()
    }

    /// The facets whose corners are all keys of `pairs`, each with their images.
    fn images(&self, pairs: &CornerPairs) -> Vec<(Key, Key)> {
        let lowest = pairs.keys().flat_map(|tag| {
            self.corners[tag].facets.iter().map(|&at| self.facets[at].key).filter(move |key| key[0] == *tag)
        });
        let image =
            |facet: Key| facet[..self.dim].iter().map(|tag| pairs.get(tag).copied()).collect::<Option<Vec<_>>>();
        lowest.filter_map(|facet| Some((facet, key(image(facet)?)))).collect()
    }

    fn by_nodes(
        &self,
        given: Option<Transform>,
        listed: &[[u64; 2]],
        relatives: &Relatives,
    ) -> Result<Option<Joined>, String> {
        let on_boundary = |pair: &&[u64; 2]| pair.iter().all(|tag| self.corners.contains_key(tag));
        let mut pairs: CornerPairs = listed.iter().filter(on_boundary).map(|&[copy, master]| (copy, master)).collect();
        let points: Vec<_> =
            pairs.iter().map(|(copy, master)| [copy, master].map(|tag| self.corners[tag].point)).collect();
        // Some programs write the map from the copy to its master, and Gmsh does not scale it with the nodes.
        let options = given.map_or_else(
            || Transform::fits(&points),
            |given| {
                [Some(given), given.inverse(), points.first().and_then(|&pair| given.rescaled(pair))]
                    .into_iter()
                    .flatten()
                    .collect()
            },
        );
        let worst = |transform: &Transform| {
            let misses = pairs.iter().map(|(&copy, &master)| (self.miss(transform, copy, master), copy));
            misses.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0))
        };
        let Some(transform) = options.iter().copied().find(|transform| worst(transform).0 <= 1.0) else {
            let nearest = options.iter().map(worst).min_by(|a, b| a.0.total_cmp(&b.0));
            let faulty = |(_, copy)| {
                self.images(&pairs).into_iter().find(|(facet, _)| facet.contains(&copy)).map(|found| (copy, found.0))
            };
            let Some((copy, facet)) =
                nearest.and_then(faulty).or_else(|| self.images(&pairs).first().map(|found| (found.0[0], found.0)))
            else {
                return Ok(None);
            };
            return Err(format!(
                "in {}, node {copy} is not where the periodic map takes its master {}",
                self.describe(facet),
                pairs[&copy]
            ));
        };
        if relatives.lacks_rim(listed) {
            let own: BTreeSet<u64> = pairs.keys().copied().collect();
            let near = |tag: &u64| {
                own.is_empty()
                    || self.corners[tag]
                        .facets
                        .iter()
                        .any(|&at| self.facets[at].key.iter().any(|tag| own.contains(tag)))
            };
            for class in &relatives.classes {
                let present = || class.iter().filter(|tag| self.corners.contains_key(tag));
                for &copy in present().filter(|tag| near(tag)) {
                    if let Some(&master) = present().find(|&&master| self.miss(&transform, copy, master) <= 1.0) {
                        pairs.entry(copy).or_insert(master);
                    }
                }
            }
        }
        let candidates = self.images(&pairs).into_iter().filter(|(copy, master)| *copy != sorted(*master));
        let (joined, left): (Vec<_>, Vec<_>) = candidates.partition(|(_, master)| self.has(*master));
        // A facet next to the side can have all its corners on the side's rim. It is told from a mismatch by this:
        // its corners are all joined through other facets, and the master's side has no such facet over them.
        let backwards = self.images(&pairs.iter().map(|(&copy, &master)| (master, copy)).collect());
        let disputed: BTreeSet<u64> =
            backwards.iter().filter(|(_, copy)| !self.has(*copy)).flat_map(|(_, copy)| *copy).collect();
        let covered: BTreeSet<u64> = joined.iter().flat_map(|(copy, _)| *copy).collect();
        let all_in = |set: &BTreeSet<u64>, facet: &Key| facet[..self.dim].iter().all(|tag| set.contains(tag));
        match left.iter().find(|(copy, _)| all_in(&disputed, copy) || !joined.is_empty() && !all_in(&covered, copy)) {
            Some((copy, master)) => Err(format!(
                "{} has no partner; no boundary facet has its masters {:?}",
                self.describe(*copy),
                &master[..self.dim]
            )),
            None => Ok((!joined.is_empty()).then_some((transform, joined))),
        }
    }

    fn by_groups(&self, transform: Transform, masters: Vec<&Facet>, copies: Vec<&Facet>) -> Result<Joined, String> {
        if masters.is_empty() || copies.is_empty() {
            return Err("one of the groups has no facet on the domain boundary".into());
        }
        let tags = |facets: &[&Facet]| {
            facets.iter().flat_map(|facet| &facet.key[..self.dim]).copied().collect::<BTreeSet<u64>>()
        };
        let landing = |tag: u64| Landing::new(&transform, tag, self.corners[&tag].point);
        let landings = Landings::new(tags(&masters).into_iter().map(landing).collect());
        let maps = [transform, transform.inverse().ok_or("its map is singular or not finite")?];
        let master_of = |copy: u64| landings.nearest(&maps, &self.spot(copy)?).map(|[.., master]| (copy, master));
        let pairs: CornerPairs = tags(&copies).into_iter().filter_map(master_of).collect();
        let mut unused: BTreeSet<Key> = masters.iter().map(|facet| facet.key).collect();
        let unmatched = |facet: Key| format!("{} has no partner on the other side", self.describe(facet));
        let join = |facet: &&Facet| {
            let master = key(facet.key[..self.dim].iter().filter_map(|tag| pairs.get(tag).copied()));
            if unused.remove(&sorted(master)) { Ok((facet.key, master)) } else { Err(unmatched(facet.key)) }
        };
        let joined = copies.iter().map(join).collect::<Result<_, _>>()?;
        unused.first().map_or(Ok((transform, joined)), |&facet| Err(unmatched(facet)))
    }
}

//! Matching periodic sides without gathering them, where each link has its map and the sides simply fit.
//!
//! Anything else gives `None` on all ranks: a map that must be fitted, a side without its rim, a fault, or a
//! facet that only looks like one.
//!
//! What it does give is the result of the serial [`match_facets`](crate::grid::periodic::match_facets).

use super::patch::Patch;
use crate::dist::Communicator;
use crate::dist::splitters::Splitters;
use crate::grid::Transform;
use crate::grid::key::Key;
use crate::grid::periodic::{Boundary, Landing, Landings, Link, Matching, Pair, Relatives, Sides, Spot, tie};
use crate::support::vec3::Vec3;
use std::collections::{BTreeMap, BTreeSet};

/// For a copy at home here and the number of a link, the master.
type Masters = BTreeMap<(u64, usize), u64>;

struct Matcher<'a> {
    comm: &'a Communicator,
    dim: usize,
    patch: &'a Patch,
    boundary: Boundary<'a>,
    /// Those between facets.
    links: Vec<&'a Link>,
}

/// Some of the images, of which each is on one rank, and the patch that `gather` gave. **Collective.**
pub(super) fn match_facets(
    comm: &Communicator,
    dim: usize,
    all: &[Link],
    gather: impl FnOnce() -> Patch,
) -> Option<(Matching, Patch)> {
    let between_facets = |link: &&Link| !matches!(link.sides, Sides::Nodes { dim: linked, .. } if linked + 1 != dim);
    let (links, relatives): (Vec<&Link>, _) = (all.iter().filter(between_facets).collect(), Relatives::new(all, dim));
    let lacks_rim = |link: &&Link| matches!(&link.sides, Sides::Nodes { pairs, .. } if relatives.lacks_rim(pairs));
    let maps = |link: &&Link| link.transform.and_then(|given| Some([given, given.inverse()?]));
    let mut maps: Vec<[Transform; 2]> = links.iter().map(maps).collect::<Option<_>>()?;
    let patch = comm.spread(!links.is_empty() && !links.iter().any(lacks_rim)).then(gather)?;
    let matcher = Matcher { comm, dim, patch: &patch, boundary: Boundary::new(&patch.facets), links };
    let mut masters = matcher.listed_masters(&mut maps)?;
    for (number, link) in matcher.links.iter().enumerate() {
        if let Sides::Groups { master, copy } = link.sides {
            masters.extend(matcher.landing_masters(&maps[number], [master, copy]).map(|(at, to)| ((at, number), to)));
        }
    }
    let pairs = matcher.pairs(&masters)?;
    Some((matcher.images(pairs, maps.concat()), patch))
}

/// Cuts a list with one value for each corner of some facets into the values of each facet.
fn by_facet<T>(mut values: &[T], facets: impl Iterator<Item = Key>) -> impl Iterator<Item = &[T]> {
    facets.map(move |facet| values.split_off(..facet.len()).expect("each corner has a value"))
}

fn listed_pairs(link: &Link) -> &[[u64; 2]] {
    if let Sides::Nodes { pairs, .. } = &link.sides { pairs } else { &[] }
}

impl Matcher<'_> {
    fn home(&self, tag: u64) -> usize {
        self.patch.homes.of(self.comm, tag)
    }

    fn all(&self, holds: bool) -> Option<()> {
        (!self.comm.greatest(!holds)).then_some(())
    }

    fn is_in(&self, facet: usize, group: u32) -> bool {
        self.patch.sets.get(self.patch.facets[facet].set).contains(&group)
    }

    /// The pairs of nodes on the boundary. It turns the maps that lead from the copy to the master. **Collective.**
    fn listed_masters(&self, maps: &mut [[Transform; 2]]) -> Option<Masters> {
        let listed = self.links.iter().enumerate().flat_map(|(number, link)| {
            listed_pairs(link).iter().map(move |&[copy, master]| (self.home(master), (number, copy, master)))
        });
        let at_masters = self.comm.route(listed);
        let at_copies =
            self.comm.route(at_masters.records().filter_map(|(_, (number, copy, master)): (_, (usize, _, _))| {
                Some((self.home(copy), (number, copy, master, self.boundary.spot(master)?.point)))
            }));
        let (mut masters, mut misses, mut single) = (Masters::new(), vec![0; 2 * maps.len()], true);
        for (_, (number, copy, master, point)) in at_copies.records::<(usize, u64, u64, Vec3)>() {
            let Some(spot) = self.boundary.spot(copy) else { continue };
            single &= masters.insert((copy, number), master).is_none_or(|other| other == master);
            let misses = misses[2 * number..].iter_mut().zip(&maps[number]);
            misses.for_each(|(misses, map)| *misses += u64::from(spot.miss(map, point) > 1.0));
        }
        self.all(single)?;
        for (maps, misses) in maps.iter_mut().zip(self.comm.totals(misses).chunks(2)) {
            let fitting = maps[misses.iter().position(|&misses| misses == 0)?];
            *maps = [fitting, fitting.inverse()?];
        }
        Some(masters)
    }

    /// The corners of one group that a corner of the other lands on, each with that master. **Collective.**
    fn landing_masters(&self, maps: &[Transform; 2], groups: [u32; 2]) -> impl Iterator<Item = (u64, u64)> + use<> {
        let [masters, copies] = groups.map(|group| -> Vec<(u64, Spot)> {
            let facets = (0..self.patch.facets.len()).filter(|&facet| self.is_in(facet, group));
            let tags: BTreeSet<u64> = facets.flat_map(|facet| self.patch.facets[facet].key).collect();
            let own = tags.into_iter().filter(|tag| self.patch.corners.contains_key(tag));
            own.filter_map(|tag| Some((tag, self.boundary.spot(tag)?))).collect()
        });
        let landings = masters.iter().map(|(tag, spot)| Landing::new(&maps[0], *tag, spot.point));
        let splitters = Splitters::even(self.comm, landings.clone().map(|landing| (landing.key.into(), 1)));
        let mail = self.comm.route(landings.map(|landing| (splitters.rank_of(landing.key.into()), landing)));
        let landings = Landings::new(mail.records().map(|(_, landing)| landing).collect());
        let questions = copies.iter().flat_map(|(tag, spot)| {
            let [first, last] = spot.window(&maps[1]).map(|key| splitters.rank_of(key.into()));
            (first..=last).map(move |rank| (*tag, (rank, *spot)))
        });
        let answers = self.comm.ask(questions.clone().map(|asked| asked.1), |_, spot| landings.nearest(maps, &spot));
        let mut found: Vec<(u64, [u64; 3])> =
            questions.zip(answers).filter_map(|((tag, _), nearest)| Some((tag, nearest?))).collect();
        found.sort_unstable();
        found.dedup_by_key(|found| found.0);
        found.into_iter().map(|(copy, [.., master])| (copy, master))
    }

    /// For each link of nodes, how many facets its copies span, and then its masters. **Collective.**
    fn spanned(&self, own: &[usize]) -> Vec<u64> {
        let listed = self.links.iter().enumerate().flat_map(|(number, link)| {
            let tags = listed_pairs(link)
                .iter()
                .flat_map(move |&[copy, master]| [(copy, 2 * number), (master, 2 * number + 1)]);
            tags.map(|(tag, side)| (self.home(tag), (tag, side)))
        });
        let listed: BTreeSet<(u64, usize)> = self.comm.route(listed).records().map(|(_, listed)| listed).collect();
        let corners = own.iter().flat_map(|&facet| self.patch.facets[facet].key.iter());
        let sides: Vec<Vec<usize>> = self.comm.ask(corners.map(|&tag| (self.home(tag), tag)), |_, tag| {
            listed.range((tag, 0)..=(tag, usize::MAX)).map(|&(_, side)| side).collect()
        });
        let mut counts = vec![0; 2 * self.links.len()];
        for of_corners in by_facet(&sides, own.iter().map(|&facet| self.patch.facets[facet].key)) {
            let common = of_corners[0].iter().filter(|side| of_corners.iter().all(|sides| sides.contains(side)));
            common.for_each(|&side| counts[side] += 1);
        }
        self.comm.totals(counts)
    }

    /// The pairs whose copy's lowest corner is at home here. **Collective.**
    fn pairs(&self, masters: &Masters) -> Option<Vec<Pair>> {
        let (Self { comm, patch, .. }, mut fits) = (self, true);
        let own: Vec<usize> =
            (0..patch.facets.len()).filter(|&facet| patch.corners.contains_key(&patch.facets[facet].key[0])).collect();
        let corners = own.iter().flat_map(|&facet| patch.facets[facet].key.iter()).map(|&tag| (self.home(tag), tag));
        let answers: Vec<BTreeMap<usize, u64>> = comm.ask(corners, |_, tag| {
            masters.range((tag, 0)..=(tag, usize::MAX)).map(|(&(_, number), &master)| (number, master)).collect()
        });
        let (mut offers, mut joined, mut originals) = (Vec::new(), vec![0; self.links.len()], BTreeSet::new());
        let by_groups: BTreeSet<usize> =
            (0..self.links.len()).filter(|&number| matches!(self.links[number].sides, Sides::Groups { .. })).collect();
        for (&facet, masters) in own.iter().zip(by_facet(&answers, own.iter().map(|&facet| patch.facets[facet].key))) {
            // A link of nodes can only join a facet whose first corner it lists.
            let listing = masters[0].keys().filter(|number| !by_groups.contains(number));
            for (number, link) in listing.chain(&by_groups).map(|&number| (number, self.links[number])) {
                let images: Option<Key> = masters.iter().map(|masters| masters.get(&number).copied()).collect();
                let (copy, mut master) = (patch.facets[facet].key, images);
                if let Sides::Groups { master: from, copy: to } = link.sides {
                    originals.extend(self.is_in(facet, from).then_some((copy, number)));
                    master = master.filter(|_| self.is_in(facet, to));
                    fits &= master.is_some() == self.is_in(facet, to);
                } else {
                    master = master.filter(|&master| master.canonical() != copy);
                }
                offers.extend(master.map(|master| Pair { copy, master, transform: 2 * number as u32 }));
                joined[number] += u64::from(master.is_some());
            }
        }

        // Each facet learns all pairs that it is in. They must agree on its partner, and the first one counts.
        let mut ends: Vec<(Key, Key, Pair)> =
            offers.iter().map(|&pair| (pair.copy, pair.master.canonical(), pair)).collect();
        let mail = comm.route(offers.iter().map(|&pair| (self.home(pair.master.canonical()[0]), pair)));
        for (_, pair) in mail.records::<Pair>() {
            let (master, number) = (pair.master.canonical(), pair.transform as usize / 2);
            fits &= if by_groups.contains(&number) {
                originals.remove(&(master, number))
            } else {
                patch.find(master).is_some()
            };
            ends.push((master, pair.copy, pair));
        }
        ends.sort_unstable_by_key(|(facet, _, pair)| (*facet, pair.transform, pair.copy));
        let of_facets = ends.chunk_by(|a, b| a.0 == b.0);
        fits &= of_facets.clone().all(|ends| ends.iter().all(|end| end.1 == ends[0].1 && end.1 != end.0));
        let (joined, spanned) = (comm.totals(joined), self.spanned(&own));
        let all_join =
            !joined.contains(&0) && spanned.iter().enumerate().all(|(side, &count)| count <= joined[side / 2]);
        self.all(fits && all_join && originals.is_empty())?;
        Some(of_facets.map(|ends| ends[0]).filter(|(facet, _, pair)| *facet == pair.copy).map(|end| end.2).collect())
    }

    /// For each corner of a pair that is at home here, the lowest of all that it is one with. **Collective.**
    fn classes(&self, pairs: &[Pair]) -> BTreeMap<u64, u64> {
        let edges = pairs.iter().flat_map(|pair| pair.copy.into_iter().zip(pair.master));
        let edges: BTreeSet<[u64; 2]> = edges.flat_map(|(a, b)| [[a, b], [b, a]]).collect();
        let mail = self.comm.route(edges.into_iter().map(|edge| (self.home(edge[0]), edge)));
        let edges: BTreeSet<[u64; 2]> = mail.records().map(|(_, edge)| edge).collect();
        let mut classes: BTreeMap<u64, u64> = edges.iter().map(|edge| (edge[0], edge[0])).collect();
        let mut changed: BTreeSet<u64> = classes.keys().copied().collect();
        while self.comm.greatest(!changed.is_empty()) {
            let onward = changed.iter().flat_map(|&tag| edges.range([tag, 0]..=[tag, u64::MAX]));
            let mail = self.comm.route(onward.map(|&[from, to]| (self.home(to), [to, classes[&from]])));
            changed.clear();
            for (_, [tag, class]) in mail.records::<[u64; 2]>() {
                if class < classes[&tag] {
                    classes.insert(tag, class);
                    changed.insert(tag);
                }
            }
        }
        classes
    }

    /// An entity is tied at the home of its corners' lowest class, where all pairs that have it meet. **Collective.**
    fn images(&self, pairs: Vec<Pair>, transforms: Vec<Transform>) -> Matching {
        let (classes, dim) = (self.classes(&pairs), self.dim);
        let corners = pairs.iter().flat_map(|pair| pair.copy.iter()).map(|&tag| (self.home(tag), tag));
        let of_corners: Vec<u64> = self.comm.ask(corners, |_, tag| classes[&tag]);
        let mail = self.comm.route(
            pairs.iter().zip(by_facet(&of_corners, pairs.iter().map(|pair| pair.copy))).flat_map(|(&pair, classes)| {
                let homes = self.patch.homes.of_all(self.comm, classes.iter().copied());
                homes.into_iter().map(move |home| (home, (pair, classes.iter().copied().collect::<Key>())))
            }),
        );
        let (mut pairs, mut classes) = (Vec::new(), BTreeMap::new());
        for (_, (pair, of_corners)) in mail.records::<(Pair, Key)>() {
            classes.extend([pair.copy, pair.master].into_iter().flat_map(|facet| facet.into_iter().zip(of_corners)));
            pairs.push(pair);
        }
        pairs.sort_unstable_by_key(|pair| (pair.transform, pair.copy));
        let mut matching = Matching { transforms, ..Matching::default() };
        tie(dim, &pairs, &mut matching);
        let lowest = |corners: &[u64]| corners.iter().map(|tag| classes[tag]).fold(u64::MAX, u64::min);
        matching.images.retain(|image| self.home(lowest(&image.from)) == self.comm.rank());
        matching
    }
}

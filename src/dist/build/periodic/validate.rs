//! Deciding which links hold. Periodicity that the caller declares must; a link of a file that does not is a warning.

use super::image::Image;
use super::maps::Map;
use super::patch::Patch;
use super::requests::{KnownBy, Request};
use super::sides::{Member, State};
use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::error::counted;
use crate::grid::key::Key;
use crate::{Error, Result};
use std::collections::BTreeMap;

/// Some facets of all ranks: how many there are, and words on the first.
struct Findings {
    count: u64,
    /// Facets of a copy come before those of a master.
    first: Option<(bool, Key, String)>,
}

wire_fields! {
    Findings { count, first }
}

impl Findings {
    /// For each link, its members that `is_found` picks. **Collective.**
    fn of(
        comm: &Communicator,
        links: usize,
        members: &[Member],
        is_found: impl Fn(&Member) -> bool,
        words: impl Fn(&Member) -> String,
    ) -> Vec<Self> {
        let mut own: Vec<Self> = (0..links).map(|_| Self { count: 0, first: None }).collect();
        for member in members.iter().filter(|member| is_found(member)) {
            let findings = &mut own[member.side.link];
            findings.count += 1;
            findings.first.get_or_insert_with(|| (member.side.is_master, member.facet, words(member)));
        }
        comm.all_reduce(own, |all, more| {
            for (all, more) in all.iter_mut().zip(more) {
                all.count += more.count;
                all.first = all.first.take().into_iter().chain(more.first).min();
            }
        })
    }

    fn words(&self) -> Option<String> {
        self.first.as_ref().map(|(.., words)| words.clone())
    }
}

/// For two links that cannot both hold, the first facet that they give different partners, and its description. A link
/// can conflict with itself.
type Conflicts = BTreeMap<[usize; 2], (Key, String)>;

/// Returns the image of each facet that stays joined, and the warnings. **Collective.**
pub(super) fn keep_valid(
    comm: &Communicator,
    patch: &Patch,
    requests: &[Request],
    maps: &[Map],
    members: &[Member],
    mut images: Vec<Image>,
) -> Result<(Vec<Image>, Vec<String>)> {
    // Of several links that join the same two facets, the first counts, at both of them.
    images.sort_unstable_by_key(|image| {
        (image.from, image.link(), if image.is_from_copy { image.from } else { image.to.canonical() })
    });
    let (faults, conflicts) = (faults(comm, patch, requests, maps, members), conflicts(comm, patch, &images));
    let joined = Findings::of(comm, requests.len(), members, |member| member.state == State::Joined, |_| String::new());
    let mut warnings = Vec::new();
    let holds = choose_links(requests, &faults, &conflicts, &joined, &mut warnings)?;
    images.retain(|image| holds[image.link()]);
    images.dedup_by_key(|image| image.from);

    // What one link leaves out, another may have joined.
    let is_left_out = |member: &Member| {
        let is_single = holds[member.side.link] && matches!(member.state, State::Single | State::Adrift);
        is_single && images.binary_search_by_key(&member.facet, |image| image.from).is_err()
    };
    let left_out = Findings::of(comm, requests.len(), members, is_left_out, |member| patch.describe(member.facet));
    warn_of_partial_links(&mut warnings, requests, &left_out);
    if requests.is_empty() {
        warnings.push("the periodic links are ignored: none is between facets of the cells".into());
    }
    Ok((images, warnings))
}

/// For each link whether it holds: it has no fault, joins some facets, and conflicts with no earlier one that holds.
fn choose_links(
    requests: &[Request],
    faults: &[Option<String>],
    conflicts: &Conflicts,
    joined: &[Findings],
    warnings: &mut Vec<String>,
) -> Result<Vec<bool>> {
    // The caller's links go first, so that no link of the file can stand in their way.
    let mut order: Vec<usize> = (0..requests.len()).collect();
    order.sort_by_key(|&link| requests[link].known_by != KnownBy::Groups);
    let mut holds = vec![false; requests.len()];
    for link in order {
        let request @ Request { copy, master, .. } = &requests[link];
        let in_force =
            conflicts.range([link, 0]..[link + 1, 0]).filter(|&(&[_, other], _)| other == link || holds[other]);
        let first_facet = in_force.map(|(_, facet)| facet).min();
        let conflict = first_facet.map(|(_, facet)| format!("{facet} would have two partners, or be its own"));
        match faults[link].clone().or(conflict) {
            Some(fault) if request.known_by == KnownBy::Groups => {
                let sides = format!("the sides of the periodicity from group {copy} to group {master}");
                return Err(Error::mesh(format!("{sides} do not match: {fault}")));
            }
            Some(fault) => warn(warnings, request, &format!("is ignored, and its sides stay boundary: {fault}")),
            None if joined[link].count == 0 => {
                warn(warnings, request, "is ignored: it joins no facets of the domain boundary");
            }
            None => holds[link] = true,
        }
    }
    Ok(holds)
}

fn warn_of_partial_links(warnings: &mut Vec<String>, requests: &[Request], left_out: &[Findings]) {
    for (request, left_out) in requests.iter().zip(left_out) {
        let Some(first) = left_out.words() else { continue };
        let count = counted(left_out.count, "facets");
        let outcome = format!(
            "joins only part of its sides: it leaves {count} between its nodes as boundary, and any that lie \
             opposite; no partner is found for {first}"
        );
        warn(warnings, request, &outcome);
    }
}

/// What is wrong with each link by itself. **Collective.**
fn faults(
    comm: &Communicator,
    patch: &Patch,
    requests: &[Request],
    maps: &[Map],
    members: &[Member],
) -> Vec<Option<String>> {
    let is_declared = |link: usize| requests[link].known_by == KnownBy::Groups;
    let is_fault = |member: &Member| match is_declared(member.side.link) {
        true => member.state != State::Joined,
        false => matches!(member.state, State::Adrift | State::Crossed) && member.masters.is_some(),
    };
    let words = |member: &Member| match (patch.describe(member.facet), member.masters) {
        (facet, Some(masters)) if !is_declared(member.side.link) => {
            format!("{facet} has no partner; no boundary facet has its masters {:?}", &masters[..])
        }
        (facet, _) => format!("{facet} has no partner on the other side"),
    };
    let unmatched = Findings::of(comm, requests.len(), members, is_fault, words);
    let mut side_sizes = vec![0; 2 * requests.len()];
    members.iter().for_each(|member| side_sizes[2 * member.side.link + usize::from(member.side.is_master)] += 1);
    let side_sizes = comm.totals(side_sizes);
    let fault = |link: usize| {
        if is_declared(link) && maps[link].both_ways.is_none() {
            Some("its map is singular or not finite".into())
        } else if is_declared(link) && side_sizes[2 * link..][..2].contains(&0) {
            Some("one of the groups has no facet on the domain boundary".into())
        } else {
            maps[link].misfit.clone().or_else(|| unmatched[link].words())
        }
    };
    (0..requests.len()).map(fault).collect()
}

/// The images ascend. **Collective.**
fn conflicts(comm: &Communicator, patch: &Patch, images: &[Image]) -> Conflicts {
    let mut own = BTreeMap::new();
    for of_facet in images.chunk_by(|a, b| a.from == b.from) {
        for (a, b) in of_facet.iter().flat_map(|a| of_facet.iter().map(move |b| (a, b))) {
            let [first, second] = [a, b].map(|image| image.to.canonical());
            if first != second || first == a.from {
                let links = if first == a.from { [a.link(); 2] } else { [a.link(), b.link()] };
                own.entry(links).or_insert_with(|| (a.from, patch.describe(a.from)));
            }
        }
    }
    comm.all_reduce(own, |all, more| {
        for (links, facet) in more {
            let first = all.remove(&links).into_iter().fold(facet, Ord::min);
            all.insert(links, first);
        }
    })
}

/// A link that a file repeats gives one warning.
fn warn(warnings: &mut Vec<String>, Request { copy, master, .. }: &Request, outcome: &str) {
    let warning = format!("the periodic link from entity {copy} to entity {master} {outcome}");
    if !warnings.contains(&warning) {
        warnings.push(warning);
    }
}

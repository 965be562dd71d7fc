//! Deciding which links hold. Periodicity that the caller declares must; a link of a file that does not is a warning.

use super::matching::{Boundary, Facet, Joined, Pair};
use super::relatives::Relatives;
use super::{Link, Matching, Sides, Transform, classes};
use crate::error::counted;
use crate::grid::key::Key;
use crate::grid::mesh::GroupSets;
use crate::support::hash;
use crate::{Error, Result};

/// `facets` ascend by key. They must include all those with a corner that a link names; others change nothing.
pub(crate) fn match_facets(dim: usize, facets: &[Facet], sets: &GroupSets, links: &[Link]) -> Result<Matching> {
    let (boundary, relatives) = (Boundary::new(facets), Relatives::new(links, dim));
    let (mut matching, mut partners) = (Matching::default(), Partners::default());
    let mut holding: Vec<Option<Joined>> = links.iter().map(|_| None).collect();

    // The caller's links choose their partners first, so that no link of the file can stand in their way.
    for (link, holds) in links.iter().zip(&mut holding) {
        let Sides::Groups { master, copy } = link.sides else { continue };
        let members = |group| facets.iter().filter(|facet| sets.get(facet.set).contains(&group)).collect();
        let joined = boundary.by_groups(link.transform.unwrap_or(Transform::IDENTITY), members(master), members(copy));
        *holds = Some(joined.and_then(|joined| partners.claim(joined, &boundary)).map_err(|fault| {
            Error::mesh(format!(
                "the sides of the periodicity from group {copy} to group {master} do not match: {fault}"
            ))
        })?);
    }
    for (link, holds) in links.iter().zip(&mut holding) {
        let Sides::Nodes { dim: linked, entities, pairs } = &link.sides else { continue };
        if linked + 1 != dim {
            continue;
        }
        let joined = boundary.by_nodes(link.transform, pairs, &relatives);
        let outcome = match joined.and_then(|joined| joined.map(|joined| partners.claim(joined, &boundary)).transpose())
        {
            Ok(Some(joined)) => {
                *holds = Some(joined);
                continue;
            }
            Ok(None) => "is ignored: it joins no facets of the domain boundary".to_owned(),
            Err(fault) => format!("is ignored, and its sides stay boundary: {fault}"),
        };
        warn(&mut matching.warnings, *entities, &outcome);
    }
    // What one link leaves out, another may have joined.
    for (link, holds) in links.iter().zip(&holding) {
        let (Sides::Nodes { entities, .. }, Some(joined)) = (&link.sides, holds) else { continue };
        let single: Vec<&Key> = joined.left_out.iter().filter(|&facet| !partners.0.contains_key(facet)).collect();
        if let Some(&&first) = single.first() {
            let (count, first) = (counted(single.len() as u64, "facets"), boundary.describe(first));
            let outcome = format!(
                "joins only part of its sides: it leaves {count} between its nodes as boundary, and any that lie \
                 opposite; no partner is found for {first}"
            );
            warn(&mut matching.warnings, *entities, &outcome);
        }
    }

    // Of several links that join the same two facets, the first counts.
    let mut pairs = Vec::new();
    for Joined { maps, facets, .. } in holding.into_iter().flatten() {
        let transform = matching.transforms.len() as u32;
        matching.transforms.extend(maps);
        let fresh = facets.into_iter().filter(|&(copy, _)| partners.release(copy));
        pairs.extend(fresh.map(|(copy, master)| Pair { copy, master, transform }));
    }
    if pairs.is_empty() && matching.warnings.is_empty() {
        matching.warnings.push("the periodic links are ignored: none is between facets of the cells".into());
    }
    classes::tie(dim, &pairs, &mut matching);
    Ok(matching)
}

/// A link that a file repeats gives one warning.
fn warn(warnings: &mut Vec<String>, [copy, master]: [i64; 2], outcome: &str) {
    let warning = format!("the periodic link from entity {copy} to entity {master} {outcome}");
    if !warnings.contains(&warning) {
        warnings.push(warning);
    }
}

/// The partner of each joined facet, in both directions.
#[derive(Default)]
struct Partners(hash::Map<Key, Key>);

impl Partners {
    /// Notes all pairs of a link, or none if a facet would get a second partner.
    fn claim(&mut self, joined: Joined, boundary: &Boundary<'_>) -> Result<Joined, String> {
        let mut claimed = hash::Map::<Key, Key>::default();
        for &(copy, master) in &joined.facets {
            for (facet, partner) in [(copy, master.canonical()), (master.canonical(), copy)] {
                let earlier = claimed.insert(facet, partner).or_else(|| self.0.get(&facet).copied());
                if facet == partner || earlier.is_some_and(|earlier| earlier != partner) {
                    return Err(format!("{} would have two partners, or be its own", boundary.describe(facet)));
                }
            }
        }
        self.0.extend(claimed);
        Ok(joined)
    }

    /// Forgets the pair that a facet is in, and returns whether there was one.
    fn release(&mut self, facet: Key) -> bool {
        self.0.remove(&facet).and_then(|partner| self.0.remove(&partner)).is_some()
    }
}

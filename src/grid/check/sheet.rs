//! Choosing a facet on each sheet of the boundary, from the facets near it alone.
//!
//! A *ridge* is where two facets join: an edge between faces, or a corner between edges. A *sheet* is a connected part
//! of the boundary. It ends where more than two facets share a ridge, so bodies that share only an edge or a corner have
//! sheets of their own. Facets are ordered by their lowest corner, and then by their tags.

use super::outline::Outline;

/// Whether no facet of the same sheet around its lowest corner is lower. That holds for the lowest facet of each sheet,
/// and for few others. `fan` has all facets with that corner, itself too.
pub(super) fn is_lowest(facet: &Outline, fan: &[&Outline]) -> bool {
    let pivot = facet.lowest;
    // The one other facet at the ridge from the pivot to `end`.
    let across = |from: &Outline, end: u64| {
        let mut others = fan.iter().filter(|other| other.tags != from.tags && ridges_at(other, pivot).contains(&end));
        others.next().filter(|_| others.next().is_none()).copied()
    };
    // Each ridge starts a walk around the pivot, which ends where the sheet does or where it began.
    for first_end in ridges_at(facet, pivot) {
        let (mut current, mut end) = (facet, first_end);
        while let Some(next) = across(current, end).filter(|next| next.tags != facet.tags) {
            if next.lowest != pivot || next.tags < facet.tags {
                return false;
            }
            let [left, right] = ridges_at(next, pivot);
            (current, end) = (next, if left == end { right } else { left });
        }
    }
    true
}

/// The other ends of the facet's two ridges at one of its corners. Where a ridge is a corner, it is its own end.
fn ridges_at(facet: &Outline, pivot: u64) -> [u64; 2] {
    let [a, b, c, d] = facet.tags;
    match facet.corner_count {
        ..=2 => [pivot; 2],
        3 if pivot == b => [a, c],
        3 if pivot == c => [a, b],
        _ if pivot == a || pivot == d => [b, c],
        _ => [a, d],
    }
}

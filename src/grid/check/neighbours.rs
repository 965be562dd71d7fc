//! Comparing the sides of a facet. They must have the same shape, and the facet's normal must leave one cell and enter
//! the other. Seen in space, a normal that does not is a fold; seen from the cells' node orders, it is a flip.

use super::Ranks;
use super::report::Pairs;
use super::sides::{Side, Sides};
use crate::geometry::Map;
use crate::grid::PartitionType;
use crate::support::threads;
use crate::support::vec3;
use std::ops::Range;

/// Two sides of a facet leave a gap if they are further apart than this share of its size. Meshers project the nodes of
/// a periodic copy onto their own side's shape, which is less exact.
const GAP: f64 = 1e-8;
const PERIODIC_GAP: f64 = 1e-5;
/// The sides of one task.
const TASK: usize = 1 << 14;

/// A side that has come to where its counterparts come too.
pub(crate) struct Arrival {
    /// The global index of the facet.
    pub facet: u64,
    pub from_rank: usize,
    pub side: Side,
}

/// Finds folds, flips and gaps. **Collective.**
pub(super) fn compare(sides: &Sides<'_>, ranks: &dyn Ranks) -> Vec<Pairs> {
    let mut found = threads::map(threads::ranges(sides.count(), TASK), |slots| compare_local(sides, slots));
    found.push(compare_arrivals(ranks.rendezvous(sides.with_remote_counterparts())));
    found
}

/// Compares these sides with the later ones on the same facet.
fn compare_local(sides: &Sides<'_>, slots: Range<usize>) -> Pairs {
    let (storage, count, mut found) = (sides.storage, sides.count() as u32, Pairs::default());
    // Sides of order 1 on one facet are the same, and so are sides with the same nodes.
    let is_linear = storage.cells.is_linear();
    let may_differ = |slot: u32, other: u32| !is_linear && !sides.nodes(slot).eq(sides.nodes(other));
    let may_clash = |slot: u32, other: u32| {
        let are_alike = |leaves: &[Option<bool>]| !leaves.is_empty() && leaves[slot as usize] == leaves[other as usize];
        are_alike(&sides.leaves_in_space) || are_alike(&sides.leaves_by_node_order)
    };
    for slot in slots.start as u32..slots.end as u32 {
        for other in storage.sides(slot).skip(1).filter(|&other| slot < other && other < count) {
            if may_clash(slot, other) || may_differ(slot, other) {
                let facet = storage.levels[storage.dim - 1].of_slot[slot as usize] as usize;
                let is_shared = storage.partition(storage.dim - 1, facet) == PartitionType::ProcessBoundary;
                compare_two(
                    &sides.get(slot),
                    &sides.get(other),
                    is_shared || storage.sides(slot).count() > 2,
                    &mut found,
                );
            }
        }
    }
    found
}

/// Compares those sides of each facet that [`compare_local`] does not see together.
fn compare_arrivals(mut arrivals: Vec<Arrival>) -> Pairs {
    let mut found = Pairs::default();
    arrivals.sort_by_key(|arrival| arrival.facet);
    for on_facet in arrivals.chunk_by(|a, b| a.facet == b.facet) {
        for (at, a) in on_facet.iter().enumerate() {
            for b in on_facet[..at].iter().filter(|b| a.from_rank != b.from_rank || a.side.is_moved != b.side.is_moved)
            {
                compare_two(&a.side, &b.side, on_facet.len() > 2, &mut found);
            }
        }
    }
    found
}

/// The sides' corners correspond. They may be two of more, at a junction.
fn compare_two(a: &Side, b: &Side, is_junction: bool, found: &mut Pairs) {
    let cells = [a.cell_tag, b.cell_tag];
    if a.leaves_in_space.is_some() && a.leaves_in_space == b.leaves_in_space {
        found.folded_facets.push(cells);
    }
    if !is_junction && a.leaves_by_node_order.is_some() && a.leaves_by_node_order == b.leaves_by_node_order {
        found.flipped_facets.push(cells);
    }
    // The ends of a periodic line are points, which the matching has compared already.
    if a.facet_type.dim() > 0 && a.points != b.points && are_apart(a, b) {
        found.gaps.push(cells);
    }
}

/// Both are polynomials of the higher order, so they agree if they do on its lattice.
fn are_apart(a: &Side, b: &Side) -> bool {
    let gap = if a.is_moved || b.is_moved { PERIODIC_GAP } else { GAP };
    let [a, b] = [a, b].map(|side| Map::new(side.facet_type, 3, side.points.iter().copied()));
    let (higher, allowed) = (a.cell_type.max(b.cell_type), (a.scale * a.reach(gap)).max(b.scale * b.reach(gap)));
    let mut lattice = higher.indices().map(|index| index.map(|steps| steps as f64 / higher.order as f64));
    lattice.any(|local| vec3::max_norm(vec3::sub(a.to_global(a.value(local)), b.to_global(b.value(local)))) > allowed)
}

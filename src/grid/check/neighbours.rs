//! Comparing the sides of a facet. They must have the same shape, and the facet's normal must leave one cell and enter
//! the other. Seen in space, a normal that does not is a fold; seen from the cells' node orders, it is a flip.

use super::Ranks;
use super::report::Pairs;
use super::sides::{Side, Sides};
use crate::geometry::Map;
use crate::grid::NONE;
use crate::grid::ownership::PartitionType;
use crate::grid::storage::Storage;
use crate::grid::topology::Topology;
use crate::support::simd::prefetch;
use crate::support::threads;
use crate::support::vec3;
use std::ops::Range;

/// Two sides of a facet leave a gap if they are further apart than this share of its size. Meshers project the nodes of
/// a periodic copy onto their own side's shape, which is less exact.
const GAP: f64 = 1e-8;
const PERIODIC_GAP: f64 = 1e-5;
/// The sides or facets of one task.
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
    let Storage { dim, world, ref cells, ref topology, .. } = *sides.storage;
    let tasks = |count: usize| threads::ranges(count, TASK);
    let mut found = Vec::new();
    for leaves in [&sides.leaves_in_space, &sides.leaves_by_node_order] {
        let clashing = |slots| clashing_facets(topology, leaves, slots);
        found.extend(threads::map(tasks(leaves.len()), |slots| compare_on(sides, clashing(slots))));
    }
    // Sides of order 1 on one facet have the same shape.
    if !cells.is_linear() {
        found.extend(threads::map(tasks(sides.count() as usize), |slots| {
            compare_on(sides, differing_facets(sides, slots))
        }));
    }
    // Both of those look at two sides at a time. Only in a larger space can a facet have a third.
    if dim < world {
        found.push(compare_on(sides, topology.junctions().into_iter()));
    }
    found.push(compare_arrivals(ranks.rendezvous(sides.with_remote_counterparts())));
    found
}

/// The facets of those slots where the normal leaves the next side's cell too, or enters both.
fn clashing_facets(topology: &Topology, leaves: &[Option<bool>], slots: Range<usize>) -> impl Iterator<Item = usize> {
    let sides = slots.clone().zip(&topology.next_sides()[slots]);
    let clashes =
        |&(slot, &next): &(usize, &u32)| leaves.get(next as usize) == Some(&leaves[slot]) && slot < next as usize;
    sides.filter(clashes).map(|(slot, _)| topology.entity_in(topology.dim() - 1, slot as u32))
}

/// The facets of those slots where the next side has other nodes.
fn differing_facets(sides: &Sides<'_>, slots: Range<usize>) -> impl Iterator<Item = usize> {
    /// The next sides' cells are scattered in memory, so they are asked for this many slots early.
    const AHEAD: usize = 16;
    let Storage { cells, topology, dim, .. } = sides.storage;
    let (ring, facets) = (topology.next_sides(), dim - 1);
    let later_side = move |slot: usize| ring.get(slot).copied().filter(|&next| next != NONE && next as usize > slot);
    let differs = move |&slot: &usize| {
        if let Some(next) = later_side(slot + AHEAD) {
            let (cell, _) = topology.split_slot(facets, next);
            prefetch(topology.corners().of_cell(cell).as_ptr());
            cells.nodes(cell).iter().step_by(16).for_each(|node| prefetch(node));
        }
        later_side(slot).is_some_and(|next| !sides.nodes(slot as u32).eq(sides.nodes(next)))
    };
    slots.filter(differs).map(move |slot| topology.entity_in(facets, slot as u32))
}

/// Compares all own sides of each facet.
fn compare_on(sides: &Sides<'_>, facets: impl Iterator<Item = usize>) -> Pairs {
    let (Storage { dim, topology, ownership, .. }, mut found) = (sides.storage, Pairs::default());
    for facet in facets {
        let slots = topology.sides_of(facet).filter(|&slot| slot < sides.count());
        let own: Vec<Side> = slots.map(|slot| sides.get(slot)).collect();
        let is_junction = own.len() > 2 || ownership.partition(dim - 1, facet) == PartitionType::ProcessBoundary;
        pairs_of(&own).for_each(|(a, b)| compare_two(a, b, is_junction, &mut found));
    }
    found
}

fn pairs_of<T>(items: &[T]) -> impl Iterator<Item = (&T, &T)> {
    items.iter().enumerate().flat_map(|(at, a)| items[..at].iter().map(move |b| (a, b)))
}

/// Compares those sides of each facet that [`compare_on`] does not see together.
fn compare_arrivals(mut arrivals: Vec<Arrival>) -> Pairs {
    let mut found = Pairs::default();
    arrivals.sort_by_key(|arrival| arrival.facet);
    for on_facet in arrivals.chunk_by(|a, b| a.facet == b.facet) {
        for (a, b) in pairs_of(on_facet) {
            if a.from_rank != b.from_rank || a.side.is_moved != b.side.is_moved {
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

//! Finding overlaps and unglued facets from the boundary alone.
//!
//! Where cells are valid and no neighbours fold, the number of cells over a point changes only at the boundary. So a
//! region that is covered twice ends at boundary facets, and just inside those lies a second cell. Along one sheet of
//! the boundary, that can change only where another facet meets it. It is therefore enough to
//!
//! 1. compare the facets that come near each other, which finds [contact and crossings](super::meeting), and
//! 2. look for a second cell at a few [probes](super::probes): in each facet that another touches, and in the lowest
//!    facet of each sheet.
//!
//! What is done for a facet depends only on the facets near it, and so not on the ranks.

use super::facet::{self, Facet, Record};
use super::meeting::{Meeting, meet};
use super::probes::{self, Probe};
use super::space::Space;
use super::{Ranks, sort_pairs};
use crate::grid::Storage;
use crate::grid::locate::tree::{self, Bounds, Frontier, Tree};
use crate::support::threads;
use crate::support::vec3::{self, Vec3};

/// The facets of one task.
const TASK: usize = 512;
/// Heights are measured along this direction, which no flat side of a body is likely to be normal to.
const UP: Vec3 = [0.7549, 0.5698, 0.3247];

/// Pairs of cell tags, and the points that are still to be looked at.
#[derive(Default)]
pub(super) struct Findings {
    pub overlaps: Vec<[u64; 2]>,
    pub unglued_facets: Vec<[u64; 2]>,
    probes: Vec<Probe>,
}

/// **Collective.**
pub(super) fn search(
    storage: &Storage,
    space: Space,
    is_valid: &(dyn Fn(usize) -> bool + Sync),
    ranks: &dyn Ranks,
) -> Findings {
    let boundary = Boundary::new(storage, space, is_valid);
    let foreign = Facets::foreign(space, ranks.facets_near(&boundary));
    let mut found = boundary.compare(&foreign);
    // A single probe means a single sheet that nothing touches, which cannot lie inside itself.
    if space.is_filled() && ranks.total(found.probes.len() as u64) > 1 {
        let probes = ranks.probes_within(&|| probes::region(storage, space), std::mem::take(&mut found.probes));
        found.overlaps.extend(probes::overlaps(storage, space, is_valid, probes));
    }
    found
}

/// Facets in a tree of their boxes.
struct Facets {
    /// By the tree's items, in blocks of [`TASK`].
    blocks: Vec<Vec<Facet>>,
    tree: Tree,
}

impl Facets {
    /// `items` are in the tree's order.
    fn new<Item: Sync>(items: &[Item], facet: impl Fn(&Item) -> Facet + Sync) -> Self {
        let blocks = threads::map(items.chunks(TASK), |items| items.iter().map(&facet).collect::<Vec<_>>());
        Self { tree: Tree::new(blocks.iter().flatten().map(Facet::bounds).collect()), blocks }
    }

    fn foreign(space: Space, records: Vec<Record>) -> Self {
        let mut items: Vec<(Vec3, Record)> = records.into_iter().map(|record| (record.points[0], record)).collect();
        tree::order(&mut items);
        Self::new(&items, |(_, record)| Facet::new(space, record.label, record.order, record.points.iter().copied()))
    }

    /// Adds those whose boxes meet this one.
    fn collect_near<'a>(&'a self, bounds: &Bounds, frontier: &mut Frontier, near: &mut Vec<&'a Facet>) {
        near.extend(self.tree.meeting(bounds, frontier).iter().map(|&item| &self.blocks[item / TASK][item % TASK]));
    }
}

/// The boundary facets of a rank's own valid cells.
pub(crate) struct Boundary<'a> {
    storage: &'a Storage,
    space: Space,
    /// By the tree's items.
    slots: Vec<u32>,
    facets: Facets,
}

impl<'a> Boundary<'a> {
    fn new(storage: &'a Storage, space: Space, is_valid: &dyn Fn(usize) -> bool) -> Self {
        let dim = storage.dim - 1;
        let place = |&facet: &u32| {
            let slot = storage.topology.parent_slot(dim, facet as usize);
            let (cell, _) = storage.topology.split_slot(dim, slot);
            let corners = storage.cells.corners(cell).map(|node| storage.nodes.coordinates[node as usize]);
            let sum = corners.fold([0.0; 3], |sum, corner| vec3::add_scaled(sum, 1.0, corner));
            (cell < storage.ownership.own_cells && is_valid(cell)).then_some((sum, slot))
        };
        let mut items: Vec<(Vec3, u32)> = storage.boundary.facets.iter().filter_map(place).collect();
        tree::order(&mut items);
        let slots: Vec<u32> = items.into_iter().map(|(_, slot)| slot).collect();
        let facets = Facets::new(&slots, |&slot| {
            let (label, order, points) = facet::describe(storage, space, slot);
            Facet::new(space, label, order, points)
        });
        Self { storage, space, slots, facets }
    }

    /// The facets' boxes.
    pub(crate) fn tree(&self) -> &Tree {
        &self.facets.tree
    }

    /// One of the tree's items, for another rank.
    pub(crate) fn record(&self, item: usize) -> Record {
        let (label, order, points) = facet::describe(self.storage, self.space, self.slots[item]);
        Record { label, order, points: points.collect() }
    }

    /// Compares each facet with all that are near it, here or on other ranks.
    fn compare(&self, foreign: &Facets) -> Findings {
        let tasks = threads::map(self.facets.blocks.iter().enumerate(), |(block, facets)| {
            let (mut found, mut frontier, mut near) = (Findings::default(), Frontier::default(), Vec::new());
            for (facet, item) in facets.iter().zip(block * TASK..) {
                near.clear();
                for facets in [&self.facets, foreign] {
                    facets.collect_near(self.tree().item(item), &mut frontier, &mut near);
                }
                found.add(facet, &mut near, self.space.is_filled());
            }
            [&mut found.overlaps, &mut found.unglued_facets].into_iter().for_each(sort_pairs);
            found
        });
        let mut all = Findings::default();
        for found in tasks {
            all.overlaps.extend(found.overlaps);
            all.unglued_facets.extend(found.unglued_facets);
            all.probes.extend(found.probes);
        }
        all
    }
}

impl Findings {
    /// `near` includes the facet itself, and is used up.
    fn add(&mut self, facet: &Facet, near: &mut Vec<&Facet>, is_filled: bool) {
        let mut is_touched = false;
        for other in near.iter() {
            let (meeting, cells) = (meet(facet, other, is_filled), [facet.label.cell_tag, other.label.cell_tag]);
            match meeting {
                Meeting::Enters => self.overlaps.push(cells),
                Meeting::Contact if !(facet.label.is_periodic && other.label.is_periodic) => {
                    self.unglued_facets.push(cells);
                }
                _ => {}
            }
            is_touched |= meeting != Meeting::None;
        }
        if is_filled && (is_touched || is_lowest(facet, near)) {
            let (cell_tag, cell_index) = (facet.label.cell_tag, facet.label.cell_index);
            self.probes.extend(facet.just_inside(facet.typical()).map(|point| Probe { point, cell_tag, cell_index }));
        }
    }
}

/// The height and the tag of each corner, ascending. They order all facets of a sheet.
fn heights(facet: &Facet) -> [(f64, u64); 3] {
    let mut heights = [(f64::INFINITY, 0); 3];
    for (height, (&point, &tag)) in heights.iter_mut().zip(facet.corners().iter().zip(facet.corner_tags())) {
        *height = (vec3::dot(UP, point), tag);
    }
    for [a, b] in [[0, 1], [1, 2], [0, 1]] {
        if heights[b] < heights[a] {
            heights.swap(a, b);
        }
    }
    heights
}

/// Whether no facet of the same sheet around its lowest corner is lower. That holds for the lowest facet of each sheet,
/// and for few others. A sheet ends where more than two facets share a ridge, so bodies that share only an edge or a
/// corner have sheets of their own.
fn is_lowest(facet: &Facet, near: &mut Vec<&Facet>) -> bool {
    let own = heights(facet);
    let (_, pivot) = own[0];
    near.retain(|other| other.has_corner(pivot));
    // The one other facet at the ridge that lacks this corner.
    let across = |from: &Facet, left_out: u64| {
        let has_ridge = |other: &Facet| from.corner_tags().iter().all(|&tag| tag == left_out || other.has_corner(tag));
        let mut others = near.iter().copied().filter(|&other| !std::ptr::eq(other, from) && has_ridge(other));
        others.next().filter(|_| others.next().is_none())
    };
    // Each ridge through the pivot starts a walk around it, which ends where the sheet does or where it began.
    for &first in facet.corner_tags().iter().filter(|&&tag| tag != pivot) {
        let (mut current, mut left_out) = (facet, first);
        while let Some(next) = across(current, left_out).filter(|&next| !std::ptr::eq(next, facet)) {
            if heights(next) < own {
                return false;
            }
            let behind = next.corner_tags().iter().find(|&&tag| tag != pivot && current.has_corner(tag));
            let Some(&behind) = behind else { break };
            (current, left_out) = (next, behind);
        }
    }
    true
}

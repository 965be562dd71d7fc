//! Finding overlaps and unglued facets from the boundary alone.
//!
//! Where cells are valid and no neighbours fold, the number of cells over a point changes only at the boundary. So a
//! region that is covered twice ends at boundary facets, and just inside those lies a second cell. Along one sheet of
//! the boundary, that can change only where another facet meets it. It is therefore enough to
//!
//! 1. compare the facets that come near each other, which finds [contact and crossings](super::meeting), and
//! 2. look for a second cell at a few [probes](super::probes): in each facet that another touches, and in the lowest
//!    facet of each [sheet].
//!
//! Facets are first compared by their [outlines](super::outline). What is done for a facet depends only on the
//! facets near it, and so not on the ranks.

use super::affine::mean;
use super::facet::{Facet, Record};
use super::meeting::{Meeting, meet};
use super::outline::{Outline, Source};
use super::probes::{self, Probe};
use super::report::Pairs;
use super::separation::padded;
use super::sides::Sides;
use super::space::Space;
use super::{Ranks, sheet};
use crate::grid::locate::tree::{self, Frontier, Tree};
use crate::support::threads;
use crate::support::vec3::{self, Bounds, Vec3};
use std::sync::OnceLock;

/// The facets of one task.
const TASK: usize = 512;

/// **Collective.**
pub(super) fn search(sides: &Sides<'_>, space: Space, ranks: &dyn Ranks) -> Vec<Pairs> {
    let boundary = Boundary::new(sides, space);
    let foreign = Entries::foreign(ranks.facets_near(&boundary), space);
    let tasks = threads::map(0..boundary.entries.blocks.len(), |block| boundary.compare(block, &foreign));
    let (mut found, probes): (Vec<Pairs>, Vec<Vec<Probe>>) = tasks.into_iter().unzip();
    let probes = probes.concat();
    // A single probe means a single sheet that nothing touches, which cannot lie inside itself.
    if space.is_filled() && ranks.total(probes.len() as u64) > 1 {
        let probes = ranks.probes_within(&|| probes::region(sides.storage, space), probes);
        found.push(Pairs { overlaps: probes::overlaps(sides, space, probes), ..Pairs::default() });
    }
    found
}

/// A boundary facet in the search. Most never need more than their outline.
struct Entry {
    outline: Outline,
    /// `None` for a facet of another rank, which comes complete.
    slot: Option<u32>,
    facet: OnceLock<Box<Facet>>,
}

/// Entries in a tree of their boxes.
struct Entries {
    /// By the tree's items, in blocks of [`TASK`].
    blocks: Vec<Vec<Entry>>,
    tree: Tree,
}

impl Entries {
    fn new(blocks: Vec<Vec<Entry>>) -> Self {
        Self { tree: Tree::new(blocks.iter().flatten().map(|entry| entry.outline.bounds()).collect()), blocks }
    }

    fn foreign(records: Vec<Record>, space: Space) -> Self {
        let mut items: Vec<_> = records.into_iter().map(|record| (mean(&record.outline.corners), record)).collect();
        tree::order(&mut items);
        let entry = |(_, record): &(Vec3, Record)| Entry {
            outline: record.outline,
            slot: None,
            facet: Box::new(Facet::new(record, space.world)).into(),
        };
        Self::new(threads::map(items.chunks(TASK), |items| items.iter().map(entry).collect()))
    }

    fn get(&self, item: usize) -> &Entry {
        &self.blocks[item / TASK][item % TASK]
    }

    /// Adds those whose boxes meet this one.
    fn collect_near<'a>(&'a self, bounds: &Bounds, frontier: &mut Frontier, near: &mut Vec<&'a Entry>) {
        near.extend(self.tree.meeting(bounds, frontier).iter().map(|&item| self.get(item)));
    }
}

/// The boundary facets of a rank's own valid cells.
pub(crate) struct Boundary<'a> {
    sides: &'a Sides<'a>,
    space: Space,
    entries: Entries,
}

impl<'a> Boundary<'a> {
    fn new(sides: &'a Sides<'a>, space: Space) -> Self {
        let position = |cell: usize| sides.storage.nodes.coordinates[sides.storage.cells.nodes(cell)[0] as usize];
        let mut items: Vec<(Vec3, u32)> = sides.on_boundary().map(|(cell, slot)| (position(cell), slot)).collect();
        tree::order(&mut items);
        let blocks = threads::map_with(items.chunks(TASK), Vec::new, |points, items| {
            let entry = |&(_, slot): &(Vec3, u32)| Entry {
                outline: outline(sides, space, slot, points),
                slot: Some(slot),
                facet: OnceLock::new(),
            };
            items.iter().map(entry).collect()
        });
        Self { sides, space, entries: Entries::new(blocks) }
    }

    /// The facets' boxes.
    pub(crate) fn tree(&self) -> &Tree {
        &self.entries.tree
    }

    /// One of the tree's items, for another rank.
    pub(crate) fn record(&self, item: usize) -> Record {
        self.record_of(self.entries.get(item))
    }

    fn record_of(&self, entry: &Entry) -> Record {
        let (storage, slot) = (self.sides.storage, entry.slot.expect("the facet is this rank's"));
        let (cell, side) = storage.topology.split_slot(storage.dim - 1, slot);
        Record {
            outline: entry.outline,
            cell_tag: storage.cells.tags[cell],
            is_periodic: storage.periodic.partner(storage.topology.of_slots(storage.dim - 1)[slot as usize]).is_some(),
            cell_type: storage.cells.kind(cell).cell_type(),
            side,
            points: self.space.points(storage, cell).collect(),
        }
    }

    fn facet<'e>(&self, entry: &'e Entry) -> &'e Facet {
        entry.facet.get_or_init(|| Box::new(Facet::new(&self.record_of(entry), self.space.world)))
    }

    /// Compares each facet of a block with all that are near it, here or on other ranks, and places its probes.
    fn compare(&self, block: usize, foreign: &Entries) -> (Pairs, Vec<Probe>) {
        let (mut found, mut probes) = (Pairs::default(), Vec::new());
        let (mut frontier, mut near, mut fan) = (Frontier::default(), Vec::new(), Vec::new());
        for (entry, item) in self.entries.blocks[block].iter().zip(block * TASK..) {
            near.clear();
            for entries in [&self.entries, foreign] {
                entries.collect_near(self.tree().item(item), &mut frontier, &mut near);
            }
            let is_touched = self.meet_all(entry, &near, &mut found);
            fan.clear();
            fan.extend(near.iter().map(|other| &other.outline).filter(|other| other.has_corner(entry.outline.lowest)));
            if self.space.is_filled() && (is_touched || sheet::is_lowest(&entry.outline, &fan)) {
                probes.extend(Probe::behind(self.facet(entry)));
            }
        }
        (found, probes)
    }

    /// Notes how a facet meets those near it, and returns whether any does.
    fn meet_all(&self, entry: &Entry, near: &[&Entry], found: &mut Pairs) -> bool {
        let (is_filled, mut is_touched) = (self.space.is_filled(), false);
        for other in near {
            let Some(suspicion) = entry.outline.suspicion(&other.outline, is_filled) else { continue };
            let (own, other) = (self.facet(entry), self.facet(other));
            let (meeting, cells) = (meet(own, other, suspicion, is_filled), [own.cell_tag, other.cell_tag]);
            match meeting {
                Meeting::Enters => found.overlaps.push(cells),
                Meeting::Contact if !(own.is_periodic && other.is_periodic) => found.unglued_facets.push(cells),
                _ => {}
            }
            is_touched |= meeting != Meeting::None;
        }
        is_touched
    }
}

/// Of the facet in a slot. `points` is scratch space.
fn outline(sides: &Sides<'_>, space: Space, slot: u32, points: &mut Vec<Vec3>) -> Outline {
    let (storage, (cell, placement)) = (sides.storage, sides.placement(slot));
    let (corner_tags, corners) = (&storage.topology.corners().tags, storage.topology.corners().of_cell(cell));
    points.clear();
    points.extend(placement.nodes_in(&storage.cells, cell).map(|node| space.position(storage, node)));
    let length = || {
        let [low, high] = vec3::bounds(space.points(storage, cell));
        vec3::norm(vec3::sub(high, low))
    };
    Outline::new(Source {
        cell_index: storage.ownership.global(storage.dim, cell),
        facet_type: placement.cell_type(storage.cells.order(cell)),
        tags: padded(placement.corners.len(), |at| corner_tags[corners[placement.corners[at]] as usize]),
        points,
        normal_leaves: sides.leaves_in_space(slot),
        length: (storage.dim == 1).then(length),
    })
}

//! Comparing the sides of a facet. They must have the same shape, and the facet's normal must leave one cell and enter
//! the other. Seen in space, a normal that does not is a fold; seen from the cells' node orders, it is a flip.

use super::Check;
use super::space::Space;
use crate::geometry::Map;
use crate::grid::{PartitionType, Storage, Transform};
use crate::lagrange::CellType;
use crate::reference::multi_index as mi;
use crate::support::threads;
use crate::support::vec3::{self, Vec3};

/// Two sides of a facet leave a gap if they are further apart than this share of its size. Meshers project the nodes of
/// a periodic copy onto their own side's shape, which is less exact.
const GAP: f64 = 1e-8;
const PERIODIC_GAP: f64 = 1e-5;

/// One cell's side of a facet.
#[derive(Clone, Debug)]
pub(crate) struct Side {
    pub cell: u64,
    /// Whether the facet's normal leaves the cell. `None` if the cell is not valid or does not fill its space.
    pub leaves_in_space: Option<bool>,
    /// The same as the order of the cell's nodes has it. `None` unless the cell is valid and in a larger space.
    pub leaves_by_node_order: Option<bool>,
    /// The share of its size by which the other side may differ.
    pub gap: f64,
    pub order: usize,
    pub points: Vec<Vec3>,
}

impl<const D: usize, const W: usize> Check<D, W> {
    /// Compares two sides whose corners correspond. They may be two of more, at a junction.
    pub(crate) fn compare(&mut self, a: &Side, b: &Side, at_junction: bool) {
        if a.leaves_in_space.is_some() && a.leaves_in_space == b.leaves_in_space {
            self.folded_facets.push([a.cell, b.cell]);
        }
        if !at_junction && a.leaves_by_node_order.is_some() && a.leaves_by_node_order == b.leaves_by_node_order {
            self.flipped_facets.push([a.cell, b.cell]);
        }
        if a.points != b.points && apart(D - 1, a, b) {
            self.gaps.push([a.cell, b.cell]);
        }
    }
}

/// Both are polynomials of the higher order, so they agree if they do on its lattice.
fn apart(dim: usize, a: &Side, b: &Side) -> bool {
    let gap = a.gap.max(b.gap);
    let [a, b] = [a, b].map(|side| Map::new(CellType::simplex(dim, side.order), 3, side.points.iter().copied()));
    let (order, allowed) =
        (a.cell_type.order.max(b.cell_type.order), (a.scale * a.reach(gap)).max(b.scale * b.reach(gap)));
    // The ends of a periodic line are points, which the matching has compared already.
    dim > 0
        && mi::all(dim, order)
            .map(|index| index.map(|steps| steps as f64 / order as f64))
            .any(|local| vec3::max_norm(vec3::sub(a.to_global(a.value(local)), b.to_global(b.value(local)))) > allowed)
}

/// For each own cell, [`Self::KNOWN`] and a bit for each facet whose normal leaves it. A byte stays in the cache.
struct Normals<const D: usize>(Vec<u8>);

impl<const D: usize> Normals<D> {
    const KNOWN: u8 = 1 << 4;

    /// From whether each cell is reversed, where that is known.
    fn new(storage: &Storage, reversed: &[Option<bool>]) -> Self {
        let bits = |(cell, reversed): (usize, &Option<bool>)| {
            let sides = storage.topology.slots(cell, D - 1).enumerate();
            let leaving = sides.fold(0, |bits, (at, slot)| bits | u8::from(storage.topology.normal_leaves(slot)) << at);
            reversed.map_or(0, |reversed| Self::KNOWN | leaving ^ (0b1111 * u8::from(reversed)))
        };
        Self(reversed.iter().enumerate().map(bits).collect())
    }

    /// [`Self::KNOWN`] and the bit of one slot.
    #[inline]
    fn bits(&self, slot: u32) -> u8 {
        let bits = self.0[slot as usize / (D + 1)];
        bits & Self::KNOWN | bits >> (slot as usize % (D + 1)) & 1
    }

    fn leaves(&self, slot: u32) -> Option<bool> {
        Some(self.bits(slot)).filter(|&bits| bits != 0).map(|bits| bits & 1 == 1)
    }

    /// Whether the normal leaves both cells, or enters both.
    #[inline]
    fn clash(&self, slot: u32, other: u32) -> bool {
        self.bits(slot) == self.bits(other) && self.bits(slot) != 0
    }
}

/// The sides of a grid's own cells.
pub(crate) struct Sides<'a, const D: usize> {
    storage: &'a Storage,
    /// Where cells fill their space, or one plane or line.
    in_space: Option<Normals<D>>,
    /// In a larger space.
    by_node_order: Option<Normals<D>>,
}

impl<'a, const D: usize> Sides<'a, D> {
    /// `reversed` is the verdict on each own cell that is valid. In a larger space none is reversed.
    pub(super) fn new(storage: &'a Storage, space: Space, reversed: &[Option<bool>]) -> Self {
        let normals = Some(Normals::new(storage, reversed));
        if storage.world == D {
            return Self { storage, in_space: normals, by_node_order: None };
        }
        let in_space = space.is_filled().then(|| Normals::new(storage, &space.reversed_cells(storage, reversed)));
        Self { storage, in_space, by_node_order: normals }
    }

    fn nodes(&self, slot: u32) -> impl Iterator<Item = u32> {
        let (cell, placement) = self.storage.topology.placement(D - 1, slot);
        placement.nodes_in(&self.storage.cells, cell)
    }

    pub(crate) fn get(&self, slot: u32) -> Side {
        let (storage, cell) = (self.storage, slot as usize / (D + 1));
        Side {
            cell: storage.cells.tags[cell],
            leaves_in_space: self.in_space.as_ref().and_then(|normals| normals.leaves(slot)),
            leaves_by_node_order: self.by_node_order.as_ref().and_then(|normals| normals.leaves(slot)),
            gap: GAP,
            order: storage.cells.order(cell),
            points: self.nodes(slot).map(|node| storage.nodes.coordinates[node as usize]).collect(),
        }
    }

    /// A periodic side, moved onto its partner and with its corners in the partner's order. Only its shape counts.
    pub(crate) fn moved(&self, slot: u32, turn: &[usize], transform: &Transform) -> Side {
        let (cell, own) = self.storage.topology.placement(D - 1, slot);
        let back: Vec<usize> = (0..turn.len()).filter_map(|corner| turn.iter().position(|&to| to == corner)).collect();
        let nodes = own.turned(&back).nodes_in(&self.storage.cells, cell);
        let points = nodes.map(|node| transform.apply(self.storage.nodes.coordinates[node as usize])).collect();
        Side { leaves_in_space: None, leaves_by_node_order: None, gap: PERIODIC_GAP, points, ..self.get(slot) }
    }

    /// Compares all sides that lie on one facet, or on periodic partners.
    pub(super) fn compare_own<const W: usize>(&self) -> Check<D, W> {
        let storage = self.storage;
        let own_slots = (storage.ownership.own_cells * (D + 1)) as u32;
        // Straight sides with the same corners are the same.
        let curved = !storage.cells.is_linear();
        let parts = threads::map(threads::ranges(own_slots as usize, 1 << 14), |slots| {
            let mut check = Check::default();
            let normals = self.in_space.as_ref().filter(|_| D == W && !curved);
            for (slot, &next) in (slots.start as u32..).zip(&storage.topology.next_sides()[slots]) {
                // Straight cells that fill their space can only fold, and nearly all do not.
                if normals.is_some_and(|normals| next < own_slots && !normals.clash(slot, next)) {
                    continue;
                }
                // Only in a larger space can a facet have a third side.
                let others = storage.topology.sides(slot).skip(1).take(if D == W { 1 } else { usize::MAX });
                for other in others.filter(|&other| other < own_slots) {
                    let clash = |normals: &Option<Normals<D>>| normals.as_ref().is_some_and(|n| n.clash(slot, other));
                    let turned = clash(&self.in_space) || D < W && clash(&self.by_node_order);
                    if (turned || curved) && slot < other && (turned || !self.nodes(slot).eq(self.nodes(other))) {
                        check.compare(&self.get(slot), &self.get(other), self.has_third_side(slot));
                    }
                }
            }
            check
        });
        let mut check = Check::default();
        parts.into_iter().for_each(|part| check.merge(part));
        let own_slot = |facet: u32| {
            (facet != crate::grid::NONE)
                .then(|| storage.topology.parent_slot(D - 1, facet as usize))
                .filter(|&slot| slot < own_slots)
        };
        for tie in storage.periodic.partners.iter().filter(|tie| tie.is_copy) {
            if let (Some(copy), Some(master)) = (own_slot(tie.entity), own_slot(tie.other)) {
                let transform = &storage.periodic.transforms[tie.transform as usize];
                check.compare(&self.moved(copy, &tie.turn, transform), &self.get(master), false);
            }
        }
        check
    }

    /// For a facet that has two sides on this rank.
    fn has_third_side(&self, slot: u32) -> bool {
        let facet = self.storage.topology.entity_in(D - 1, slot);
        self.storage.topology.sides(slot).count() > 2
            || self.storage.ownership.partition(D - 1, facet) == PartitionType::ProcessBoundary
    }
}

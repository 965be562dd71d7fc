//! Finding a mesh's faults: invalid cells, and neighbours that overlap or leave a gap.

use super::mesh::collapsed::Collapsed;
use super::storage::{Corners, leaving_normals};
use super::{Grid, Storage, Transform};
use crate::Shape;
use crate::geometry::{Map, Validity};
use crate::reference::multi_index as mi;
use crate::support::threads;
use crate::support::vec3::{self, Vec3};

/// Two sides of a facet leave a gap if they are further apart than this share of its size. Meshers project the nodes of
/// a periodic copy onto their own side's shape, which is less exact.
const GAP: f64 = 1e-8;
const PERIODIC_GAP: f64 = 1e-5;

/// What [`Grid::check`] finds. Cells are named by their tags, and all lists ascend.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Check<const D: usize, const W: usize> {
    /// How many cells were checked.
    pub cells: u64,
    /// The cells that are [invalid](Validity), each with a point that shows it.
    pub invalid_cells: Vec<Witness<D, W>>,
    /// The cells that are too close to singular to decide.
    pub undecided_cells: Vec<u64>,
    /// How many cells have det J < 0 throughout. That is only a node order, and no fault.
    pub reversed_cells: u64,
    /// Pairs of valid neighbours that lie on the same side of their facet.
    pub folded_facets: Vec<[u64; 2]>,
    /// Pairs of neighbours whose sides of a facet are more than 1e-8 of its size apart; for periodic ones, 1e-5.
    pub gaps: Vec<[u64; 2]>,
}

/// A point at which a cell is invalid.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Witness<const D: usize, const W: usize> {
    /// The cell's tag.
    pub cell: u64,
    /// The point's local coordinates.
    pub local: [f64; D],
    /// Its global coordinates.
    pub global: [f64; W],
}

/// One cell's side of a facet.
#[derive(Clone, Debug)]
pub(crate) struct Side {
    pub cell: u64,
    /// Whether the facet's normal leaves the cell. `None` if the cell is not valid or lies in a larger space.
    pub normal_leaves: Option<bool>,
    /// The share of its size by which the other side may differ.
    pub gap: f64,
    pub order: usize,
    pub points: Vec<Vec3>,
}

impl<const D: usize, const W: usize> Check<D, W> {
    /// Whether there is no fault, and no undecided cell.
    pub fn is_clean(&self) -> bool {
        self.invalid_cells.is_empty()
            && self.undecided_cells.is_empty()
            && self.folded_facets.is_empty()
            && self.gaps.is_empty()
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.cells += other.cells;
        self.invalid_cells.extend(other.invalid_cells);
        self.undecided_cells.extend(other.undecided_cells);
        self.reversed_cells += other.reversed_cells;
        self.folded_facets.extend(other.folded_facets);
        self.gaps.extend(other.gaps);
    }

    pub(crate) fn sorted(mut self) -> Self {
        self.invalid_cells.sort_by_key(|witness| (witness.cell, witness.global.map(f64::to_bits)));
        self.undecided_cells.sort_unstable();
        for pairs in [&mut self.folded_facets, &mut self.gaps] {
            pairs.iter_mut().for_each(|pair| pair.sort_unstable());
            pairs.sort_unstable();
            pairs.dedup();
        }
        self
    }

    /// Compares two sides whose corners correspond.
    pub(crate) fn compare(&mut self, a: &Side, b: &Side) {
        if a.normal_leaves.is_some() && a.normal_leaves == b.normal_leaves {
            self.folded_facets.push([a.cell, b.cell]);
        }
        if a.points != b.points && apart(D - 1, a, b) {
            self.gaps.push([a.cell, b.cell]);
        }
    }
}

/// Both are polynomials of the higher order, so they agree if they do on its lattice.
fn apart(dim: usize, a: &Side, b: &Side) -> bool {
    let gap = a.gap.max(b.gap);
    let [a, b] = [a, b].map(|side| Map::new(dim, 3, side.order, side.points.iter().copied()));
    let (order, allowed) = (a.order.max(b.order), (a.scale * a.reach(gap)).max(b.scale * b.reach(gap)));
    // The ends of a periodic line are points, which the matching has compared already.
    dim > 0
        && mi::all(dim, order)
            .map(|index| index.map(|steps| steps as f64 / order as f64))
            .any(|local| vec3::max_norm(vec3::sub(a.to_global(a.value(local)), b.to_global(b.value(local)))) > allowed)
}

/// Marks a cell whose facets' normals are known.
const ORIENTED: u8 = 1 << 4;

/// The sides of a grid's own cells.
pub(crate) struct Sides<'a, const D: usize> {
    storage: &'a Storage,
    /// For each cell, [`ORIENTED`] and a bit for each facet whose normal leaves it. A byte stays in the cache.
    normals: Vec<u8>,
}

impl<const D: usize> Sides<'_, D> {
    /// [`ORIENTED`] and the bit of one slot.
    #[inline]
    fn normal(&self, slot: u32) -> u8 {
        let normals = self.normals[slot as usize / (D + 1)];
        normals & ORIENTED | normals >> (slot as usize % (D + 1)) & 1
    }

    fn normal_leaves(&self, slot: u32) -> Option<bool> {
        Some(self.normal(slot)).filter(|&normal| normal != 0).map(|normal| normal & 1 == 1)
    }

    fn nodes(&self, slot: u32) -> impl Iterator<Item = u32> {
        let (cell, local) = self.storage.split_slot(D - 1, slot);
        self.storage.nodes_between(cell, self.storage.oriented(cell, D - 1, local))
    }

    pub(crate) fn get(&self, slot: u32) -> Side {
        let (storage, cell) = (self.storage, slot as usize / (D + 1));
        let points = self.nodes(slot).map(|node| storage.coordinates[node as usize]).collect();
        Side {
            cell: storage.cells.tags[cell],
            normal_leaves: self.normal_leaves(slot),
            gap: GAP,
            order: storage.cells.order(cell),
            points,
        }
    }

    /// A periodic side, moved onto its partner and with its corners in the partner's order. Only its shape counts.
    pub(crate) fn moved(&self, slot: u32, turn: &[usize], transform: &Transform) -> Side {
        let (cell, local) = self.storage.split_slot(D - 1, slot);
        let own = self.storage.oriented(cell, D - 1, local);
        let turned =
            Corners::new((0..D).filter_map(|corner| turn.iter().position(|&to| to == corner)).map(|at| own[at]));
        let points = self
            .storage
            .nodes_between(cell, turned)
            .map(|node| transform.apply(self.storage.coordinates[node as usize]));
        Side { normal_leaves: None, gap: PERIODIC_GAP, points: points.collect(), ..self.get(slot) }
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Proves each cell valid or invalid, and compares neighbours, on the current rayon pool. Ghosts are left out.
    pub fn check(&self) -> Check<D, W> {
        self.check_own().0.sorted()
    }

    pub(crate) fn check_own(&self) -> (Check<D, W>, Sides<'_, D>) {
        let storage = &self.storage;
        let (mut check, mut normals) = (Check { cells: storage.own_cells as u64, ..Check::default() }, Vec::new());
        for (cell, verdict) in self.cells().zip(self.interior_batch::<W>().validities()) {
            normals.push(0);
            match verdict {
                Validity::Valid { reversed } if D == W => {
                    let leaving = leaving_normals(&storage.levels[0].of_slot[cell.index() * (D + 1)..][..=D]);
                    normals[cell.index()] = ORIENTED | leaving ^ (0b1111 * u8::from(reversed));
                    check.reversed_cells += u64::from(reversed);
                }
                Validity::Valid { .. } => {}
                Validity::Invalid { witness: local } => {
                    check.invalid_cells.push(Witness {
                        cell: cell.tag(),
                        local,
                        global: cell.geometry().global(local),
                    });
                }
                Validity::Undecided => check.undecided_cells.push(cell.tag()),
            }
        }
        for Collapsed { cell, corner, node } in &storage.notes.collapsed {
            let local = Shape::simplex(D).corner(*corner).expect("the cell has that corner");
            check.invalid_cells.push(Witness { cell: *cell, local, global: vec3::cut(*node) });
            check.cells += 1;
        }
        let (sides, own_slots) = (Sides { storage, normals }, (storage.own_cells * (D + 1)) as u32);
        // Straight sides with the same corners are the same.
        let curved = !storage.cells.is_linear();
        let parts = threads::map(threads::ranges(own_slots as usize, 1 << 14), |slots| {
            let mut check = Check::default();
            for slot in slots.start as u32..slots.end as u32 {
                // Only in a larger space can a facet have a third side.
                let others = storage.sides(slot).skip(1).take(if D == W { 1 } else { usize::MAX });
                for other in others.filter(|&other| other < own_slots) {
                    let folded = sides.normal(slot) == sides.normal(other) && sides.normal(slot) != 0;
                    if (folded || curved) && slot < other && (folded || !sides.nodes(slot).eq(sides.nodes(other))) {
                        check.compare(&sides.get(slot), &sides.get(other));
                    }
                }
            }
            check
        });
        parts.into_iter().for_each(|part| check.merge(part));
        let own_slot =
            |facet: u32| storage.levels[D - 1].parents.get(facet as usize).copied().filter(|&slot| slot < own_slots);
        for tie in storage.periodic.partners.iter().filter(|tie| tie.is_copy) {
            if let (Some(copy), Some(master)) = (own_slot(tie.entity), own_slot(tie.other)) {
                let transform = &storage.periodic.transforms[tie.transform as usize];
                check.compare(&sides.moved(copy, &tie.turn[..D], transform), &sides.get(master));
            }
        }
        (check, sides)
    }
}

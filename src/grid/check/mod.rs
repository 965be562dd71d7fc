//! Finding a mesh's faults, in three steps: each cell alone, the two sides of each facet, and the [`boundary`].

mod boundary;
mod facet;
mod meeting;
mod neighbours;
mod newton;
mod probes;
mod simplex;
mod space;

pub(crate) use boundary::Boundary;
pub(crate) use facet::{Label, Record};
pub(crate) use neighbours::{Side, Sides};
pub(crate) use probes::Probe;
pub(crate) use space::Farthest;

use super::Grid;
use super::locate::tree::Bounds;
use super::mesh::collapsed::Collapsed;
use crate::geometry::Validity;
use crate::support::vec3;
use space::Space;

/// What [`Grid::check`] finds. Cells are named by their tags, and all lists ascend.
///
/// The last three lists are sometimes meant, as for a crack, contact or overset grids. So they count only for
/// [`is_strictly_clean`](Self::is_strictly_clean). A mesh that lies in one plane or on one line is checked for folds
/// and overlaps as if it filled its space.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Check<const D: usize, const W: usize> {
    /// How many cells were checked.
    pub cells: u64,
    /// The cells that are [invalid](Validity) or repeat a corner, each with a point that shows it.
    pub invalid_cells: Vec<Witness<D, W>>,
    /// The cells that are too close to singular to decide.
    pub undecided_cells: Vec<u64>,
    /// How many cells have det J < 0 throughout. That is only a node order, and no fault.
    pub reversed_cells: u64,
    /// Pairs of valid neighbours that lie on the same side of their facet.
    pub folded_facets: Vec<[u64; 2]>,
    /// Pairs of neighbours whose sides of a facet are more than 1e-8 of its size apart; for periodic ones, 1e-5.
    pub gaps: Vec<[u64; 2]>,
    /// Pairs of valid cells whose interiors overlap, where cells fill their space. They are not all such pairs, but at
    /// least one for any two parts that cross or nest.
    pub overlaps: Vec<[u64; 2]>,
    /// Pairs of valid cells whose boundary facets lie against each other, to 1e-6 of the smaller one's size: parts that
    /// were never joined, or a hanging node. Periodic sides are no case of this.
    pub unglued_facets: Vec<[u64; 2]>,
    /// In a larger space, pairs of valid neighbours whose normals disagree; on a curve, their directions. Three or more
    /// cells on a facet are no case of this.
    pub flipped_facets: Vec<[u64; 2]>,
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
    /// Whether the point is a corner that repeats another of the cell.
    pub is_repeated_corner: bool,
}

impl<const D: usize, const W: usize> Check<D, W> {
    /// Whether there is no invalid or undecided cell, no fold and no gap.
    pub fn is_clean(&self) -> bool {
        self.invalid_cells.is_empty()
            && self.undecided_cells.is_empty()
            && self.folded_facets.is_empty()
            && self.gaps.is_empty()
    }

    /// Whether it [is clean](Self::is_clean), and has no overlaps, unglued facets or flipped facets either.
    pub fn is_strictly_clean(&self) -> bool {
        self.is_clean() && self.overlaps.is_empty() && self.unglued_facets.is_empty() && self.flipped_facets.is_empty()
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.cells += other.cells;
        self.invalid_cells.extend(other.invalid_cells);
        self.undecided_cells.extend(other.undecided_cells);
        self.reversed_cells += other.reversed_cells;
        self.folded_facets.extend(other.folded_facets);
        self.gaps.extend(other.gaps);
        self.overlaps.extend(other.overlaps);
        self.unglued_facets.extend(other.unglued_facets);
        self.flipped_facets.extend(other.flipped_facets);
    }

    pub(crate) fn sorted(mut self) -> Self {
        self.invalid_cells.sort_by_key(|witness| (witness.cell, witness.global.map(f64::to_bits)));
        self.undecided_cells.sort_unstable();
        let Self { folded_facets, gaps, overlaps, unglued_facets, flipped_facets, .. } = &mut self;
        [folded_facets, gaps, overlaps, unglued_facets, flipped_facets].into_iter().for_each(sort_pairs);
        self
    }
}

fn sort_pairs(pairs: &mut Vec<[u64; 2]>) {
    pairs.iter_mut().for_each(|pair| pair.sort_unstable());
    pairs.sort_unstable();
    pairs.dedup();
}

/// What a check needs from the ranks that hold the rest of the mesh. Each call is collective.
pub(crate) trait Ranks {
    /// The farthest of the ranks' points.
    fn farthest(&self, own: Farthest) -> Farthest;

    /// The sum over the ranks.
    fn total(&self, own: u64) -> u64;

    /// The other ranks' boundary facets that may come near this one's.
    fn facets_near(&self, own: &Boundary<'_>) -> Vec<Record>;

    /// The probes of all ranks that may lie in this one's cells, which lie in the `region`.
    fn probes_within(&self, region: &dyn Fn() -> Bounds, own: Vec<Probe>) -> Vec<Probe>;
}

/// The one rank of a serial grid.
struct Alone;

impl Ranks for Alone {
    fn farthest(&self, own: Farthest) -> Farthest {
        own
    }

    fn total(&self, own: u64) -> u64 {
        own
    }

    fn facets_near(&self, _: &Boundary<'_>) -> Vec<Record> {
        Vec::new()
    }

    fn probes_within(&self, _: &dyn Fn() -> Bounds, own: Vec<Probe>) -> Vec<Probe> {
        own
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Proves each cell valid or invalid, compares neighbours, and searches from the boundary for parts that overlap or
    /// are not joined, on the current rayon pool. Ghosts are left out.
    pub fn check(&self) -> Check<D, W> {
        self.check_among(&Alone).0
    }

    /// This rank's findings, without those on the facets that it shares with others.
    pub(crate) fn check_among(&self, ranks: &dyn Ranks) -> (Check<D, W>, Sides<'_, D>) {
        let (mut check, reversed) = self.check_cells();
        let space = Space::of(&self.storage, ranks);
        let sides = Sides::new(&self.storage, space, &reversed);
        check.merge(sides.compare_own());
        let found = boundary::search(&self.storage, space, &|cell| reversed[cell].is_some(), ranks);
        (check.overlaps, check.unglued_facets) = (found.overlaps, found.unglued_facets);
        (check.sorted(), sides)
    }

    /// Also gives, for each own cell that is valid, whether it is reversed.
    fn check_cells(&self) -> (Check<D, W>, Vec<Option<bool>>) {
        let (own, collapsed) = (self.storage.ownership.own_cells, &self.storage.notes.collapsed);
        let mut check = Check { cells: (own + collapsed.len()) as u64, ..Check::default() };
        let mut all_reversed = vec![None; own];
        for (cell, verdict) in self.cells().zip(self.interior_batch::<W>().validities()) {
            match verdict {
                Validity::Valid { reversed } => {
                    all_reversed[cell.index()] = Some(reversed);
                    check.reversed_cells += u64::from(reversed);
                }
                Validity::Invalid { witness: local } => {
                    let global = cell.geometry().global(local);
                    check.invalid_cells.push(Witness { cell: cell.tag(), local, global, is_repeated_corner: false });
                }
                Validity::Undecided => check.undecided_cells.push(cell.tag()),
            }
        }
        for &Collapsed { cell, shape, corner, node } in collapsed {
            let local = shape.corner(corner).expect("the cell has that corner");
            check.invalid_cells.push(Witness { cell, local, global: vec3::cut(node), is_repeated_corner: true });
        }
        (check, all_reversed)
    }
}

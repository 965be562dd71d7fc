//! The findings of a check.

/// What [`Grid::check`](crate::Grid::check) finds. Cells are named by their tags, and all lists ascend.
///
/// The last three lists are sometimes meant, as for a crack, contact or overset grids. So they count only for
/// [`is_strictly_clean`](Self::is_strictly_clean). A mesh that lies in one plane or on one line is checked for folds
/// and overlaps as if it filled its space.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Check<const D: usize, const W: usize> {
    /// How many cells were checked.
    pub cells: u64,
    /// The cells that are [invalid](crate::geometry::Validity) or repeat a corner, each with a point that shows it.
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
    /// were never joined, a hanging node, or two triangles against a quadrilateral. Periodic sides are no case of this.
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

    /// Adds the findings of another part of the mesh.
    pub(crate) fn merge(&mut self, other: Self) {
        self.cells += other.cells;
        self.invalid_cells.extend(other.invalid_cells);
        self.undecided_cells.extend(other.undecided_cells);
        self.reversed_cells += other.reversed_cells;
        let Self { folded_facets, gaps, overlaps, unglued_facets, flipped_facets, .. } = other;
        self.add(Pairs { folded_facets, gaps, overlaps, unglued_facets, flipped_facets });
    }

    pub(super) fn add(&mut self, pairs: Pairs) {
        self.folded_facets.extend(pairs.folded_facets);
        self.gaps.extend(pairs.gaps);
        self.overlaps.extend(pairs.overlaps);
        self.unglued_facets.extend(pairs.unglued_facets);
        self.flipped_facets.extend(pairs.flipped_facets);
    }

    pub(crate) fn sorted(mut self) -> Self {
        self.invalid_cells.sort_by_key(|witness| (witness.cell, witness.global.map(f64::to_bits)));
        self.undecided_cells.sort_unstable();
        let Self { folded_facets, gaps, overlaps, unglued_facets, flipped_facets, .. } = &mut self;
        [folded_facets, gaps, overlaps, unglued_facets, flipped_facets].into_iter().for_each(sort_pairs);
        self
    }
}

/// The findings of one task that name two cells, as in [`Check`] but in any order.
#[derive(Default)]
pub(super) struct Pairs {
    pub folded_facets: Vec<[u64; 2]>,
    pub gaps: Vec<[u64; 2]>,
    pub overlaps: Vec<[u64; 2]>,
    pub unglued_facets: Vec<[u64; 2]>,
    pub flipped_facets: Vec<[u64; 2]>,
}

fn sort_pairs(pairs: &mut Vec<[u64; 2]>) {
    pairs.iter_mut().for_each(|pair| pair.sort_unstable());
    pairs.sort_unstable();
    pairs.dedup();
}

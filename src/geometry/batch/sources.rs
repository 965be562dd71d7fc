//! Where a batch gets its nodes from.

use crate::lagrange::CellType;
use crate::support::simd::{LANES, Quad, prefetch};
use std::borrow::Cow;
use std::collections::BTreeSet;

/// Enough rows to hide the wait for main memory behind the work on those before.
const ROWS_AHEAD: usize = 64;
/// So many bytes of rows stay in the second-level cache.
const CACHED: usize = 1 << 19;

/// Cells of one dimension with finite nodes, of any shapes and orders.
pub(crate) trait Cells: Send + Sync {
    fn len(&self) -> usize;
    /// Those that occur.
    fn cell_types(&self) -> BTreeSet<CellType>;
    fn cell_type(&self, cell: usize) -> CellType;
    /// Writes a cell's nodes into one lane of `out`, which has a place for each.
    fn gather(&self, cell: usize, lane: usize, out: &mut [[Quad; 3]]);
}

/// Writes nodes into one lane.
#[inline(always)]
pub(crate) fn fill_lane<'a>(nodes: impl Iterator<Item = &'a [f64]>, lane: usize, out: &mut [[Quad; 3]]) {
    for (slot, node) in out.iter_mut().zip(nodes) {
        slot.iter_mut().zip(node).for_each(|(slot, &x)| slot.0[lane % LANES] = x);
    }
}

/// Writes the rows that the first `indices` name into one lane. The indices go on with the cells that follow, whose
/// rows are scattered in memory. So those are prefetched, at least four cells ahead.
#[inline(always)]
pub(crate) fn fill_lane_from<const W: usize>(rows: &[[f64; W]], indices: &[u32], lane: usize, out: &mut [[Quad; 3]]) {
    let distance = (LANES * out.len()).max(ROWS_AHEAD);
    let ahead = indices.get(distance..distance + out.len()).filter(|_| size_of_val(rows) > CACHED).unwrap_or_default();
    for row in ahead.iter().map(|&row| rows.as_ptr().wrapping_add(row as usize).cast::<f64>()) {
        // A row may lie on two cache lines.
        prefetch(row);
        prefetch(row.wrapping_add(W - 1));
    }
    for (slot, &row) in out.iter_mut().zip(indices) {
        slot.iter_mut().zip(rows[row as usize]).for_each(|(slot, x)| slot.0[lane % LANES] = x);
    }
}

/// Cells of one type in the caller's arrays. Without indices, each has its own rows of `coordinates`.
pub(super) struct Arrays<'a, const W: usize> {
    pub count: usize,
    pub cell_type: CellType,
    pub coordinates: Cow<'a, [f64]>,
    pub indices: Option<Cow<'a, [u32]>>,
}

impl<const W: usize> Cells for Arrays<'_, W> {
    fn len(&self) -> usize {
        self.count
    }

    fn cell_types(&self) -> BTreeSet<CellType> {
        [self.cell_type].into()
    }

    fn cell_type(&self, _: usize) -> CellType {
        self.cell_type
    }

    fn gather(&self, cell: usize, lane: usize, out: &mut [[Quad; 3]]) {
        let (rows, first) = (self.coordinates.as_chunks::<W>().0, cell * out.len());
        match &self.indices {
            Some(indices) => fill_lane_from(rows, &indices[first..], lane, out),
            None => {
                let next = rows.as_ptr().wrapping_add(first + LANES * out.len());
                let nodes = rows[first..].iter().enumerate().inspect(|(node, _)| prefetch(next.wrapping_add(*node)));
                fill_lane(nodes.map(|(_, row)| &row[..]), lane, out);
            }
        }
    }
}

/// Some of the cells of another source.
pub(super) struct Selection<'a> {
    pub all: &'a dyn Cells,
    pub cells: Vec<usize>,
    pub cell_types: BTreeSet<CellType>,
}

impl Cells for Selection<'_> {
    fn len(&self) -> usize {
        self.cells.len()
    }

    fn cell_types(&self) -> BTreeSet<CellType> {
        self.cell_types.clone()
    }

    fn cell_type(&self, at: usize) -> CellType {
        self.all.cell_type(self.cells[at])
    }

    fn gather(&self, at: usize, lane: usize, out: &mut [[Quad; 3]]) {
        self.all.gather(self.cells[at], lane, out);
    }
}

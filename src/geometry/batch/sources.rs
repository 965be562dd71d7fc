//! Where a batch gets its nodes from.

use crate::support::simd::{LANES, Quad, prefetch};
use std::borrow::Cow;

/// Enough rows to hide the wait for main memory behind the work on those before.
const ROWS_AHEAD: usize = 64;
/// So many bytes of rows stay in the second-level cache.
const CACHED: usize = 1 << 19;

/// Cells of one shape with finite nodes, of any orders.
pub(crate) trait Cells: Send + Sync {
    fn len(&self) -> usize;
    /// Every order that occurs, once.
    fn orders(&self) -> Vec<usize>;
    fn order(&self, cell: usize) -> usize;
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

/// Cells of one order in the caller's arrays. Without indices, each has its own rows of `coordinates`.
pub(super) struct Arrays<'a, const W: usize> {
    pub count: usize,
    pub order: usize,
    pub coordinates: Cow<'a, [f64]>,
    pub indices: Option<Cow<'a, [u32]>>,
}

impl<const W: usize> Cells for Arrays<'_, W> {
    fn len(&self) -> usize {
        self.count
    }

    fn orders(&self) -> Vec<usize> {
        vec![self.order]
    }

    fn order(&self, _: usize) -> usize {
        self.order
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

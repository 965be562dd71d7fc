//! Where a batch gets its nodes from.

use crate::simd::{LANES, Quad};
use std::borrow::Cow;

/// Cells with finite nodes, of any orders.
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
            Some(indices) => fill_lane(indices[first..].iter().map(|&row| &rows[row as usize][..]), lane, out),
            None => fill_lane(rows[first..].iter().map(|row| &row[..]), lane, out),
        }
    }
}

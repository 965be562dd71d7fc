//! The sum of a hash of each cell. Users may store it, so its definition must not change.
//!
//! A cell's hash is that of a sequence: for each lower dimension the hash of its subentities' global indices, then the
//! hash of its nodes' hashes, and its own global index.

use super::Storage;
use crate::support::hash::{self, Sequence};
use crate::support::threads;
use std::ops::Range;

/// A task takes one table after the other, so that each has the cache to itself.
const TASK: usize = 1 << 15;
/// The look-ups for so many cells are made in a loop of their own, where their waits for memory overlap.
const BATCH: usize = 256;

pub(super) fn of_own_cells(storage: &Storage) -> u64 {
    // Adding zero turns −0 into 0.
    let points: Vec<u64> =
        storage.coordinates.iter().map(|point| hash::sequence(point.map(|x| (x + 0.0).to_bits()))).collect();
    let sums = threads::map(threads::ranges(storage.own_cells, TASK), |cells| of_cells(storage, &points, cells));
    sums.into_iter().fold(0, u64::wrapping_add)
}

fn of_cells(storage: &Storage, points: &[u64], range: Range<usize>) -> u64 {
    let (Storage { dim, cells, levels, .. }, mut values) = (storage, Vec::new());
    let (mut hashes, firsts) = (vec![Sequence::EMPTY; range.len()], range.clone().step_by(BATCH));
    for (sub, level) in levels[..*dim].iter().enumerate() {
        let count = storage.per_cell(sub);
        for (first, hashes) in firsts.clone().zip(hashes.chunks_mut(BATCH)) {
            level.global.get_all(&level.of_slot[first * count..][..hashes.len() * count], &mut values);
            append_rows(hashes, &values);
        }
    }
    let batch = if cells.has_one_kind() { BATCH } else { 1 };
    for (first, hashes) in range.clone().step_by(batch).zip(hashes.chunks_mut(batch)) {
        let nodes = &cells.nodes[cells.start(first)..][..hashes.len() * cells.nodes(first).len()];
        values.clear();
        values.extend(nodes.iter().map(|&node| points[node as usize]));
        append_rows(hashes, &values);
    }
    range.zip(hashes).map(|(cell, hash)| hash.then(storage.global(*dim, cell)).finish()).fold(0, u64::wrapping_add)
}

/// Appends the hash of one row of `values` to each. Short rows are written out, since a loop would cost more than they.
fn append_rows(hashes: &mut [Sequence], values: &[u64]) {
    let (width, hashes) = (values.len() / hashes.len(), hashes.iter_mut());
    let append = |(hash, row): (&mut Sequence, u64)| *hash = hash.then(row);
    match width {
        4 => hashes.zip(values.as_chunks::<4>().0.iter().map(|&row| hash::sequence(row))).for_each(append),
        6 => hashes.zip(values.as_chunks::<6>().0.iter().map(|&row| hash::sequence(row))).for_each(append),
        _ => hashes.zip(values.chunks_exact(width).map(|row| hash::sequence(row.iter().copied()))).for_each(append),
    }
}

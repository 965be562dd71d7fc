//! The sum of a hash of each cell. Users may store it, so its definition must not change.
//!
//! A cell's hash is that of a sequence: for each lower dimension the hash of its subentities' global indices, then the
//! hash of its nodes' hashes, and its own global index.

use super::Storage;
use super::mesh::Kind;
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
        storage.nodes.coordinates.iter().map(|point| hash::sequence(point.map(|x| (x + 0.0).to_bits()))).collect();
    let sums =
        threads::map(threads::ranges(storage.ownership.own_cells, TASK), |cells| of_cells(storage, &points, cells));
    sums.into_iter().fold(0, u64::wrapping_add)
}

fn of_cells(storage: &Storage, points: &[u64], range: Range<usize>) -> u64 {
    let (Storage { dim, cells, topology, ownership, .. }, mut values) = (storage, Vec::new());
    let mut hashes = vec![Sequence::EMPTY; range.len()];
    let in_batches = |(kind, run): (Kind, Range<usize>)| {
        run.clone().step_by(BATCH).map(move |first| (kind, first..run.end.min(first + BATCH)))
    };
    let batches = cells.runs(range.clone()).flat_map(in_batches);
    let places = |batch: &Range<usize>| batch.start - range.start..batch.end - range.start;
    for sub in 0..*dim {
        let (width, of_slots) = (topology.width(sub), topology.of_slots(sub));
        for (kind, batch) in batches.clone() {
            ownership.levels[sub].global.get_all(&of_slots[batch.start * width..batch.end * width], &mut values);
            append_rows(&mut hashes[places(&batch)], &values, kind.shape.subentity_count(sub));
        }
    }
    for (kind, batch) in batches {
        values.clear();
        values.extend(cells.nodes_of_all(batch.clone()).iter().map(|&node| points[node as usize]));
        append_rows(&mut hashes[places(&batch)], &values, kind.node_count());
    }
    range
        .zip(hashes)
        .map(|(cell, hash)| hash.then(storage.ownership.global(*dim, cell)).finish())
        .fold(0, u64::wrapping_add)
}

/// Appends to each hash that of one row of `values`, of which the first `used` count. Short rows are written out, since
/// a loop would cost more than they.
fn append_rows(hashes: &mut [Sequence], values: &[u64], used: usize) {
    let (width, hashes) = (values.len() / hashes.len(), hashes.iter_mut());
    let append = |(hash, row): (&mut Sequence, u64)| *hash = hash.then(row);
    match (width, used) {
        (4, 4) => hashes.zip(values.as_chunks::<4>().0.iter().map(|&row| hash::sequence(row))).for_each(append),
        (6, 6) => hashes.zip(values.as_chunks::<6>().0.iter().map(|&row| hash::sequence(row))).for_each(append),
        _ => hashes
            .zip(values.chunks_exact(width).map(|row| hash::sequence(row[..used].iter().copied())))
            .for_each(append),
    }
}

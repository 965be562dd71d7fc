//! Numbering the entities of one dimension in the order of their [keys](crate::grid::key): a bucket sort by lowest corner.
//!
//! Cells come in any order, so going from each straight to its corners would miss the caches at every step. Instead
//! the cells are cut into *chunks*, and the corners into *blocks* that fit the cache:
//!
//! 1. Each chunk makes a record for each of its slots, and sorts the records into one bucket for each block.
//! 2. Each block takes its buckets from all chunks, and numbers the distinct keys in them.
//! 3. Each chunk copies the numbers from its records into its slots.
//!
//! Threads share the chunks and the blocks.

use super::block::{Block, Numbered, Record};
use super::corners::CellCorners;
use crate::Shape;
use crate::grid::NONE;
use crate::grid::key::Key;
use crate::support::lists::Lists;
use crate::support::threads;
use std::array::from_fn;
use std::ops::Range;

/// The records of so many cells fill a huge page, and so go back to the system as soon as they are freed.
const MIN_CHUNK: usize = 1 << 15;
/// Those of so many corners fit the second-level cache.
const MIN_BLOCK: usize = 1 << 8;
/// There is a bucket for each pair of a chunk and a block, so on a large mesh both grow.
const MAX_CHUNKS: usize = 256;
const MAX_BLOCKS: usize = 2048;

/// The entities of one dimension.
#[derive(Clone, Debug, Default)]
pub(super) struct Numbering {
    /// The entity in each slot. It is empty for the corners, which have [`CellCorners`].
    pub of_slot: Vec<u32>,
    /// A slot of each entity. At first it is the lowest.
    pub parents: Vec<u32>,
    /// For each corner, the first entity that has it as its lowest; and then the number of all.
    pub firsts: Vec<u32>,
    /// For facets: the next slot on the same facet for each slot, in ascending rings.
    pub next_side: Vec<u32>,
}

impl Numbering {
    pub(super) fn new(corners: &CellCorners, cell_dim: usize, dim: usize) -> Self {
        let are_facets = dim + 1 == cell_dim;
        match dim {
            0 => of_corners(corners, are_facets),
            1 => by_bucket_sort::<2>(corners, dim, are_facets),
            _ if corners.shapes.distinct() == [Shape::Tetrahedron] => by_bucket_sort::<3>(corners, dim, are_facets),
            _ => by_bucket_sort::<4>(corners, dim, are_facets),
        }
    }
}

/// The corners have their numbers already.
fn of_corners(corners: &CellCorners, are_facets: bool) -> Numbering {
    let (count, of_slot) = (corners.tags.len(), &corners.of_slot);
    let (mut parents, mut next_side) = (vec![NONE; count], vec![NONE; if are_facets { of_slot.len() } else { 0 }]);
    for (slot, &corner) in of_slot.iter().enumerate().rev().filter(|&(_, &corner)| corner != NONE) {
        let later = std::mem::replace(&mut parents[corner as usize], slot as u32);
        if are_facets {
            next_side[slot] = later;
        }
    }
    let last_slots = next_side.iter_mut().zip(of_slot).filter(|(next, _)| **next == NONE);
    last_slots.for_each(|(next, &corner)| *next = parents[corner as usize]);
    Numbering { of_slot: vec![], parents, firsts: (0..=count as u32).collect(), next_side }
}

/// No entity has more than `N` corners.
fn by_bucket_sort<const N: usize>(corners: &CellCorners, dim: usize, are_facets: bool) -> Numbering {
    let (cell_count, corner_count) = (corners.cell_count(), corners.tags.len());
    let chunk_size = cell_count.div_ceil(MAX_CHUNKS).max(MIN_CHUNK);
    let block_size = corner_count.div_ceil(MAX_BLOCKS).max(MIN_BLOCK).next_power_of_two();
    let (blocks, block_bits): (Vec<_>, _) = (threads::ranges(corner_count, block_size).collect(), block_size.ilog2());

    let mut chunks = threads::map_with(threads::ranges(cell_count, chunk_size), Vec::new, |records, cells| {
        make_records::<N>(corners, dim, cells, records);
        Lists::new(blocks.len(), records.iter().map(|&record| ((record.key[0] >> block_bits) as usize, record)))
    });

    let mut buckets: Vec<Vec<&mut [Record<N>]>> = blocks.iter().map(|_| Vec::with_capacity(chunks.len())).collect();
    for chunk in &mut chunks {
        buckets.iter_mut().zip(chunk.iter_mut()).for_each(|(of_block, bucket)| of_block.push(bucket));
    }
    let numbered = threads::map_with(blocks.into_iter().zip(buckets), Block::default, |block, (corners, buckets)| {
        block.number(corners, buckets)
    });
    let (of_slot, next_side) = fill_slots(corners, dim, are_facets, chunks, chunk_size, &numbered);
    Numbering { of_slot, next_side, ..join(numbered) }
}

/// Copies the results from each chunk's records. Returns [`Numbering::of_slot`] and [`Numbering::next_side`].
fn fill_slots<const N: usize>(
    corners: &CellCorners,
    dim: usize,
    are_facets: bool,
    chunks: Vec<Lists<Record<N>>>,
    chunk_size: usize,
    blocks: &[Numbered],
) -> (Vec<u32>, Vec<u32>) {
    let counts = blocks.iter().map(|block| block.parents.len() as u32);
    let first_entities: Vec<u32> = counts.scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count))).collect();
    let (width, is_mixed) = (corners.shapes.width(dim), corners.shapes.distinct().len() > 1);
    let (all_slots, chunk_slots) = (corners.cell_count() * width, chunk_size * width);

    // Zeroed arrays take up memory only as the chunks give theirs back.
    let mut of_slot = vec![0; all_slots];
    let mut next_side = vec![0; if are_facets { all_slots } else { 0 }];
    let rings = next_side.chunks_mut(chunk_slots).chain(std::iter::repeat_with(Default::default));
    let tasks = chunks.into_iter().zip(of_slot.chunks_mut(chunk_slots).zip(rings)).enumerate();
    threads::map(tasks, |(number, (chunk, (of_slot, next_side)))| {
        if is_mixed {
            of_slot.fill(NONE);
            next_side.fill(NONE);
        }
        for (bucket, first_entity) in chunk.iter().zip(&first_entities) {
            for record in bucket {
                let slot = record.slot as usize - number * chunk_slots;
                of_slot[slot] = first_entity + record.entity();
                if are_facets {
                    next_side[slot] = record.next_slot();
                }
            }
        }
    });
    (of_slot, next_side)
}

fn make_records<const N: usize>(corners: &CellCorners, dim: usize, cells: Range<usize>, records: &mut Vec<Record<N>>) {
    let width = corners.shapes.width(dim);
    records.clear();
    for cell in cells {
        let (own, subentities) = (corners.of_cell(cell), corners.shapes.get(cell).subentities(dim));
        records.extend(subentities.iter().zip((cell * width) as u32..).map(|(places, slot)| {
            // Only among quadrilaterals do the entities differ in their numbers of corners.
            let key = Key::pick(own, if N < 4 { &places[..N] } else { places }).canonical().padded();
            Record { key: from_fn(|at| key[at]), slot }
        }));
    }
}

/// Lists the blocks' entities one after another.
fn join(blocks: Vec<Numbered>) -> Numbering {
    let mut all = Numbering::default();
    all.parents.reserve_exact(blocks.iter().map(|block| block.parents.len()).sum());
    for Numbered { firsts, parents } in blocks {
        let offset = all.parents.len() as u32;
        all.firsts.extend(firsts.iter().map(|first| offset + first));
        all.parents.extend(parents);
    }
    all.firsts.push(all.parents.len() as u32);
    all
}

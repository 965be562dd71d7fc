//! Numbering corners, edges and faces in the order of their corners' tags.
//!
//! Each edge and face belongs to its lowest corner, and is ranked among the few others of that corner. That needs no
//! table over the whole mesh, and threads can take ranges of corners.

use super::NONE;
use super::mesh::Elements;
use crate::shape::subentities;
use crate::simd::prefetch;
use crate::threads;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const CORNERS_IN_A_TASK: usize = 2048;
/// How many cells ahead to prefetch.
const AHEAD: usize = 24;

/// The node of each corner, and the corner of each node.
pub(super) fn number_corners(cells: &Elements<u32>, node_tags: &[u64]) -> (Vec<u32>, Vec<u32>) {
    let mut corner_of_node = vec![NONE; node_tags.len()];
    (0..cells.len()).for_each(|cell| cells.corners(cell).for_each(|node| corner_of_node[node as usize] = 0));
    let mut nodes: Vec<u32> =
        (0..).zip(&corner_of_node).filter(|(_, mark)| **mark == 0).map(|(node, _)| node).collect();
    nodes.sort_unstable_by_key(|&node| node_tags[node as usize]);
    (0..).zip(&nodes).for_each(|(corner, &node)| corner_of_node[node as usize] = corner);
    (nodes, corner_of_node)
}

/// The slots around each corner.
pub(crate) struct Star {
    starts: Vec<u32>,
    slots: Vec<u32>,
}

impl Star {
    pub(crate) fn new(corner_of_slot: &[u32], corners: usize) -> Self {
        let mut starts = vec![0; corners + 1];
        corner_of_slot.iter().for_each(|&corner| starts[corner as usize] += 1);
        (1..=corners).for_each(|corner| starts[corner] += starts[corner - 1]);
        let mut slots = vec![0; corner_of_slot.len()];
        for (slot, &corner) in corner_of_slot.iter().enumerate().rev() {
            starts[corner as usize] -= 1;
            slots[starts[corner as usize] as usize] = slot as u32;
        }
        Self { starts, slots }
    }

    pub(crate) fn around(&self, corner: usize) -> &[u32] {
        &self.slots[self.starts[corner] as usize..self.starts[corner + 1] as usize]
    }
}

pub(super) fn number(dim: usize, sub: usize, corner_of_slot: &[u32], star: &Star) -> (Vec<u32>, Vec<u32>) {
    match (dim, sub) {
        (2, _) => number_in::<3, 2, 1>(corner_of_slot, star),
        (_, 1) => number_in::<4, 3, 1>(corner_of_slot, star),
        _ => number_in::<4, 3, 2>(corner_of_slot, star),
    }
}

/// Numbers the entities of dimension `SUB` in cells with `CORNERS` corners, of which `AT_CORNER` meet at each one.
/// Returns the entity in each slot, and the first entity of each corner.
fn number_in<const CORNERS: usize, const AT_CORNER: usize, const SUB: usize>(
    corner_of_slot: &[u32],
    star: &Star,
) -> (Vec<u32>, Vec<u32>) {
    let (cells, locals) = (corner_of_slot.as_chunks::<CORNERS>().0, subentities(CORNERS - 1, SUB));
    // For each corner of a cell: the subentities at it, each with its other corners.
    let meeting: [[(usize, [usize; 2]); AT_CORNER]; CORNERS] = std::array::from_fn(|corner| {
        let mut all = locals.iter().enumerate().filter(|(_, corners)| corners.contains(&corner));
        std::array::from_fn(|_| {
            let (local, corners) = all.next().expect("AT_CORNER counts them");
            let others: Vec<usize> = corners.iter().copied().filter(|&other| other != corner).collect();
            (local, [others[0], others[SUB - 1]])
        })
    });
    let ranks: Vec<AtomicU32> = (0..cells.len() * locals.len()).map(|_| AtomicU32::new(0)).collect();
    let tasks = threads::ranges(star.starts.len() - 1, CORNERS_IN_A_TASK);
    let counts = threads::map_with(tasks, <(Vec<(u64, u32)>, Distinct)>::default, |(found, distinct), corners| {
        let count = |corner: usize| {
            let around = star.around(corner);
            found.resize(found.len().max(around.len() * AT_CORNER), (0, 0));
            let mut kept = 0;
            for (at, &slot) in (star.starts[corner] as usize..).zip(around) {
                // The cells around a corner are scattered in memory, so those to come are asked for early.
                if let Some(&ahead) = star.slots.get(at + AHEAD) {
                    prefetch(cells.as_ptr().wrapping_add(ahead as usize / CORNERS));
                    prefetch(ranks.as_ptr().wrapping_add(ahead as usize / CORNERS * locals.len()));
                }
                let cell = slot as usize / CORNERS;
                for &(local, [a, b]) in &meeting[slot as usize % CORNERS] {
                    let (low, high) = (cells[cell][a].min(cells[cell][b]), cells[cell][a].max(cells[cell][b]));
                    found[kept] = (u64::from(low) << 32 | u64::from(high), (cell * locals.len() + local) as u32);
                    kept += usize::from(low as usize > corner);
                }
            }
            distinct.rank(&mut found[..kept], |slot, rank| ranks[slot as usize].store(rank, Relaxed))
        };
        corners.map(count).collect::<Vec<u32>>()
    });
    let mut firsts = vec![0];
    counts.iter().flatten().for_each(|count| firsts.push(firsts[firsts.len() - 1] + count));
    let mut of_slot: Vec<u32> = ranks.into_iter().map(AtomicU32::into_inner).collect();
    let size = 1 << 14;
    threads::for_each(
        of_slot.chunks_mut(size * locals.len()).zip(cells.chunks(size)),
        || (),
        |(), (slots, cells)| {
            for (slots, corners) in slots.chunks_exact_mut(locals.len()).zip(cells) {
                for (slot, local) in slots.iter_mut().zip(locals) {
                    *slot += firsts[corners[local[0]].min(corners[local[1]]).min(corners[local[SUB]]) as usize];
                }
            }
        },
    );
    (of_slot, firsts)
}

/// Ranks a few keys among their distinct values.
#[derive(Default)]
struct Distinct {
    /// Open addressing: for each place, a key's number in `keys` plus one.
    table: Vec<u32>,
    keys: Vec<u64>,
    ranks: Vec<u32>,
}

impl Distinct {
    /// Tells `assign` each slot's rank, and returns the number of distinct keys.
    fn rank(&mut self, found: &mut [(u64, u32)], mut assign: impl FnMut(u32, u32)) -> u32 {
        let bits = (4 * found.len()).next_power_of_two().max(2).ilog2();
        self.table.clear();
        self.table.resize(1 << bits, 0);
        self.keys.clear();
        for (key, _) in found.iter_mut() {
            let mut place = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits)) as usize;
            while self.table[place] != 0 && self.keys[self.table[place] as usize - 1] != *key {
                place = (place + 1) & ((1 << bits) - 1);
            }
            if self.table[place] == 0 {
                self.keys.push(*key);
                self.table[place] = self.keys.len() as u32;
            }
            *key = u64::from(self.table[place] - 1);
        }
        self.ranks.clear();
        // For a handful of keys, counting the smaller ones beats sorting, since it does not branch.
        if self.keys.len() <= 48 {
            self.ranks
                .extend(self.keys.iter().map(|key| self.keys.iter().map(|other| u32::from(other < key)).sum::<u32>()));
        } else {
            let mut sorted = self.keys.clone();
            sorted.sort_unstable();
            self.ranks.extend(self.keys.iter().map(|key| sorted.partition_point(|other| other < key) as u32));
        }
        found.iter().for_each(|&(number, slot)| assign(slot, self.ranks[number as usize]));
        self.keys.len() as u32
    }
}

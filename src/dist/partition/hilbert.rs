//! Places along a Hilbert curve, by a table of its states.
//!
//! The curve is that of Hamilton, *Compact Hilbert Indices* (2006): the state is the corner at which the curve enters
//! a box and the axis along which it leaves, and the sub-boxes follow the Gray code.

use crate::dist::Communicator;
use crate::vec3::{self, Vec3};

/// For each state and sub-box: its place in the box, and the state in it.
fn table(dim: u32) -> Vec<[(u8, u8); 8]> {
    let mask = (1_u32 << dim) - 1;
    let (gray, rotate) =
        (|n: u32| n ^ n >> 1, |bits: u32, by: u32| (bits << (by % dim) | bits >> (dim - by % dim)) & mask);
    let row = |state: u32| {
        let (entry, axis, mut row) = (state & 7, state >> 3, [(0, 0); 8]);
        for place in 0..=mask {
            let inner_entry = if place == 0 { 0 } else { gray((place - 1) & !1) };
            let inner_axis =
                if place == 0 { 0 } else { (if place % 2 == 0 { place - 1 } else { place }).trailing_ones() % dim };
            let next = entry ^ rotate(inner_entry, axis + 1) | ((axis + inner_axis + 1) % dim) << 3;
            row[(rotate(gray(place), axis + 1) ^ entry) as usize] = (place as u8, next as u8);
        }
        row
    };
    (0..8 * dim).map(row).collect()
}

fn index(table: &[[(u8, u8); 8]], dim: u32, bits: u32, [x, y, z]: [u64; 3]) -> u64 {
    let step = |(index, state): (u64, u8), bit: u32| {
        let (place, next) =
            table[usize::from(state)][(x >> bit & 1 | (y >> bit & 1) << 1 | (z >> bit & 1) << 2) as usize];
        (index << dim | u64::from(place), next)
    };
    (0..bits).rev().fold((0, 0), step).0
}

/// Each point's place on the curve through the box of all ranks' points, above its global index. **Collective.**
pub(super) fn keys(comm: &Communicator, points: Vec<Vec3>, first: u64) -> Vec<u128> {
    let merge = |a: &mut [Vec3; 2], b: [Vec3; 2]| {
        *a = [[0, 1, 2].map(|i| a[0][i].min(b[0][i])), [0, 1, 2].map(|i| a[1][i].max(b[1][i]))]
    };
    let [low, high] = comm.all_reduce(vec3::bounds(points.iter().copied()), merge);
    let (sides, mut axes) = (vec3::sub(high, low), [0, 1, 2]);
    // A curve in more dimensions than the points span would leave them and come back elsewhere.
    axes.sort_by(|&a, &b| sides[b].total_cmp(&sides[a]));
    let dim = axes.iter().filter(|&&axis| sides[axis] > 1e-3 * sides[axes[0]]).count().max(1) as u32;
    let (table, bits) = (table(dim), (63 / dim).min(50));
    let per_length = ((1_u64 << bits) - 1) as f64 / sides[axes[0]];
    let key = |(point, global): (Vec3, u64)| {
        let cell = [0, 1, 2]
            .map(|at| if at < dim as usize { ((point[axes[at]] - low[axes[at]]) * per_length) as u64 } else { 0 });
        u128::from(index(&table, dim, bits, cell)) << 64 | u128::from(global)
    };
    points.into_iter().zip(first..).map(key).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_visits_every_box_once_in_unit_steps() {
        for dim in 1..=3 {
            let (table, count) = (table(dim), 8_u64.pow(dim));
            let mut boxes: Vec<[u64; 3]> = (0..count).map(|at| [at % 8, at / 8 % 8, at / 64]).collect();
            boxes.sort_by_key(|&at| index(&table, dim, 3, at));
            assert!(boxes.iter().map(|&at| index(&table, dim, 3, at)).eq(0..count));
            assert!(boxes.windows(2).all(|pair| (0..3).map(|i| pair[0][i].abs_diff(pair[1][i])).sum::<u64>() == 1));
        }
    }
}

//! Places along a Hilbert curve, by a table of its states.
//!
//! The curve is that of Hamilton, *Compact Hilbert Indices* (2006): the state is the corner at which the curve enters
//! a box and the axis along which it leaves, and the sub-boxes follow the Gray code.

use crate::support::vec3::{self, Vec3};
use std::sync::OnceLock;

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

/// The bits of each coordinate that one look-up takes.
const STEP: u32 = 3;

/// A state's row of the [`table`] for boxes that are halved `STEP` times, by `x | y << STEP | z << 2 STEP`.
type Row = [(u16, u8); 1 << (3 * STEP)];

fn rows(dim: u32) -> Vec<Row> {
    let table = table(dim);
    let entry = |state: u8, at: usize| {
        (0..STEP).rev().fold((0, state), |(index, state), bit| {
            let sub_box = (0..3).map(|axis| (at >> (STEP * axis + bit) & 1) << axis).sum::<usize>();
            let (place, next) = table[usize::from(state)][sub_box];
            (index << dim | u16::from(place), next)
        })
    };
    (0..table.len() as u8).map(|state| std::array::from_fn(|at| entry(state, at))).collect()
}

/// The curve through the cube around a box.
pub(crate) struct Curve {
    dim: u32,
    rows: &'static [Row],
    low: Vec3,
    /// From the longest side to the shortest.
    axes: [usize; 3],
    per_length: Vec3,
}

impl Curve {
    pub(crate) fn new([low, high]: [Vec3; 2]) -> Self {
        static ROWS: [OnceLock<Vec<Row>>; 3] = [const { OnceLock::new() }; 3];
        let (sides, mut axes, mut per_length) = (vec3::sub(high, low), [0, 1, 2], [0.0; 3]);
        // A curve in more dimensions than the box spans would leave it and come back elsewhere.
        axes.sort_by(|&a, &b| sides[b].total_cmp(&sides[a]));
        let dim = axes.iter().filter(|&&axis| sides[axis] > 1e-3 * sides[axes[0]]).count().max(1);
        per_length[..dim].fill(f64::from(u32::MAX) / sides[axes[0]]);
        Self { dim: dim as u32, rows: ROWS[dim - 1].get_or_init(|| rows(dim as u32)), low, axes, per_length }
    }

    /// A point's coordinates in the cube. One outside moves onto its border.
    #[inline]
    pub(crate) fn round(&self, point: &Vec3) -> [u32; 3] {
        vec3::map([0, 1, 2], |at| ((point[self.axes[at]] - self.low[self.axes[at]]) * self.per_length[at]) as u32)
    }

    /// The place of a rounded point, from the highest bit on.
    #[inline]
    pub(crate) fn place(&self, point: [u32; 3]) -> u64 {
        let (steps, bits) = (if self.dim == 3 { 64 / 3 } else { 32 } / STEP, STEP * self.dim);
        let step = |(index, state): (u64, u8), step: u32| {
            let [x, y, z] = vec3::map(point, |x| (x << (STEP * step) >> (32 - STEP)) as usize);
            let (place, next) = self.rows[usize::from(state)][x | y << STEP | z << (2 * STEP)];
            (index << bits | u64::from(place), next)
        };
        (0..steps).fold((0, 0), step).0 << (64 - steps * bits)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_visits_every_box_once_in_unit_steps() {
        for dim in 1..=3 {
            let sides = [0, 1, 2].map(|axis| f64::from(axis < dim));
            let (curve, count) = (Curve::new([[0.0; 3], sides]), 64_u64.pow(dim));
            let index =
                |at: &[u64; 3]| curve.place(curve.round(&at.map(|x| (x as f64 + 0.5) / 64.0))) >> (64 - 6 * dim);
            let mut boxes: Vec<[u64; 3]> = (0..count).map(|at| [at % 64, at / 64 % 64, at / 4096]).collect();
            boxes.sort_by_cached_key(index);
            assert!(boxes.iter().map(index).eq(0..count));
            assert!(boxes.windows(2).all(|pair| (0..3).map(|i| pair[0][i].abs_diff(pair[1][i])).sum::<u64>() == 1));
        }
    }
}

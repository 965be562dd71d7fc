//! Sixteen boxes with one byte for each coordinate, which a few vector instructions test against a point.
//!
//! Boxes and points are rounded by the same monotone function, so a box that holds a point still does afterwards.

use super::tree::Bounds;
use crate::simd::bytes_between;
use crate::vec3::{self, Vec3};

pub(super) const WIDTH: usize = 16;

#[derive(Clone, Debug)]
pub(super) struct Sieve {
    origin: Vec3,
    per_length: Vec3,
    /// As `[corner][axis][box]`. Missing boxes are empty.
    steps: [[[u8; WIDTH]; 3]; 2],
}

impl Sieve {
    /// `all` is the box around them.
    pub(super) fn new(boxes: &[Bounds], all: &Bounds) -> Self {
        let per_length = vec3::sub(all[1], all[0]).map(|side| (253.0 / side).min(f64::MAX));
        let mut sieve = Self { origin: all[0], per_length, steps: [[[u8::MAX; WIDTH]; 3], [[0; WIDTH]; 3]] };
        for (at, bounds) in boxes.iter().enumerate() {
            let steps = bounds.map(|corner| sieve.round(corner));
            sieve.steps.as_flattened_mut().iter_mut().zip(steps.as_flattened()).for_each(|(row, &x)| row[at] = x);
        }
        sieve
    }

    /// The first and the last step are left for points outside all boxes. Where a length overflows, all becomes 0.
    #[inline]
    fn round(&self, point: Vec3) -> [u8; 3] {
        vec3::map([0, 1, 2], |axis| {
            let step = (point[axis] - self.origin[axis]) * self.per_length[axis] + 1.0;
            if self.per_length[axis] > 0.0 { step as u8 } else { 0 }
        })
    }

    /// A bit for each box that may hold the point.
    #[inline]
    pub(super) fn containing(&self, point: Vec3) -> u64 {
        let ([low, high], mut excess) = (&self.steps, [0; WIDTH]);
        for (axis, x) in self.round(point).into_iter().enumerate() {
            for at in 0..WIDTH {
                excess[at] |= low[axis][at].saturating_sub(x) | x.saturating_sub(high[axis][at]);
            }
        }
        bytes_between(&excess, 0, 0)
    }
}

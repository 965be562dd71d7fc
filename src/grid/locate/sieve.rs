//! Sixteen boxes with one byte for each coordinate, which a few vector instructions test against a point.
//!
//! Boxes and points are rounded by the same monotone function, so a box that holds a point still does afterwards.

use crate::support::simd::bytes_between;
use crate::support::vec3::{self, Bounds, Vec3};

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
        let per_length = vec3::sub(all[1], all[0])
            .map(|side| if side.is_finite() { (253.0 / side).min(f64::MAX) } else { f64::NAN });
        let mut sieve = Self { origin: all[0], per_length, steps: [[[u8::MAX; WIDTH]; 3], [[0; WIDTH]; 3]] };
        for (at, bounds) in boxes.iter().enumerate() {
            let steps = [sieve.round(bounds[0]), sieve.round(bounds[1])];
            sieve.steps.as_flattened_mut().iter_mut().zip(steps.as_flattened()).for_each(|(row, &x)| row[at] = x);
        }
        sieve
    }

    /// The first and the last step are left for points outside all boxes. Where the side overflows, all becomes 0.
    #[inline(always)]
    fn round(&self, point: Vec3) -> [u8; 3] {
        // Adding this leaves the nearest integer, plus one, in the lowest bits.
        const SHIFT: f64 = (3_u64 << 51) as f64 + 1.0;
        vec3::map([0, 1, 2], |axis| {
            let step = (point[axis] - self.origin[axis]) * self.per_length[axis];
            let step = if step > -1.0 { step } else { -1.0 };
            (if step < 254.0 { step } else { 254.0 } + SHIFT).to_bits() as u8
        })
    }

    /// A bit for each box that may hold the point.
    #[inline]
    pub(super) fn containing(&self, point: Vec3) -> u64 {
        let steps = self.round(point);
        self.reaching(steps, steps)
    }

    /// A bit for each box that may meet this one.
    #[inline]
    pub(super) fn meeting(&self, [low, high]: &Bounds) -> u64 {
        // Only the missing boxes start at the last step.
        self.reaching(self.round(*low), vec3::map(self.round(*high), |step| step.min(u8::MAX - 1)))
    }

    #[inline(always)]
    fn reaching(&self, from: [u8; 3], to: [u8; 3]) -> u64 {
        let ([low, high], mut excess) = (&self.steps, [0; WIDTH]);
        for axis in 0..3 {
            for at in 0..WIDTH {
                excess[at] |= low[axis][at].saturating_sub(to[axis]) | from[axis].saturating_sub(high[axis][at]);
            }
        }
        bytes_between(&excess, 0, 0)
    }
}

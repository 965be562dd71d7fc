//! The weighted values of a box, summed as they come, so that none need be kept.
//!
//! For each axis they are summed over the other axes. Summed over all lines along an axis, a kink that crosses the box
//! obliquely looks smooth: each line meets it at another place. So the lines are dealt into *bundles*, which are
//! summed and judged apart.

use super::axis::Functional;
use super::outline::Outline;
use super::samples::{Sample, Samples};

/// For an oblique box: one for each line of the first rule in two dimensions.
pub(super) const BUNDLES: usize = 8;
/// Two are cheap, and enough to show a kink along a diagonal, whose sum over all lines is a polynomial.
const ALIGNED_BUNDLES: usize = 2;
/// How many of the last Legendre coefficients show whether a side is rough: one pair.
const WATCHED_ON_SIDES: usize = 2;

pub(super) struct Sums<'a> {
    samples: &'a Samples<'a>,
    dim: usize,
    is_oblique: bool,
    /// Along each axis. A power of two.
    pub bundles: usize,
    /// The numbers in a value.
    length: usize,
    /// For each axis, a list by bundle, then by point on that axis, then by number.
    marginals: [Vec<f64>; 3],
    /// The last Legendre coefficients within the sides, by axis, side, coefficient and number. Empty unless oblique.
    sides: Vec<f64>,
    /// `∫ |f|` for each number.
    pub mass: Vec<f64>,
}

impl<'a> Sums<'a> {
    pub(super) fn new(samples: &'a Samples, outline: &Outline, length: usize) -> Self {
        let Outline { dim, is_oblique, .. } = *outline;
        let bundles = match dim {
            0 | 1 => 1,
            _ if is_oblique => BUNDLES,
            _ => ALIGNED_BUNDLES,
        };
        let sides = if is_oblique { 2 * dim } else { 0 };
        // Even a point has a first axis, which holds its value.
        let rows = |axis: usize| if axis < dim.max(1) { bundles * samples.points[axis].len() } else { 0 };
        Self {
            samples,
            dim,
            is_oblique,
            bundles,
            length,
            marginals: [0, 1, 2].map(|axis| vec![0.0; rows(axis) * length]),
            sides: vec![0.0; sides * WATCHED_ON_SIDES * length],
            mass: vec![0.0; length],
        }
    }

    #[inline]
    pub(super) fn add(&mut self, sample: &Sample, value: &[f64]) {
        // A sentinel counts along its own axis only.
        for axis in sample.sentinel_axis.map_or(0..self.dim.max(1), |axis| axis..axis + 1) {
            let row = self.bundle(sample, axis) * self.samples.points[axis].len() + sample.at[axis];
            if self.is_oblique {
                self.add_to_side(sample, axis, value);
            }
            add_scaled(&mut self.marginals[axis][row * self.length..], sample.weight, value);
        }
        if sample.sentinel_axis.is_none() {
            self.mass.iter_mut().zip(value).for_each(|(mass, number)| *mass += (number * sample.weight).abs());
        }
    }

    fn add_to_side(&mut self, sample: &Sample, axis: usize, value: &[f64]) {
        let Some(side) = self.samples.side(sample, axis) else { return };
        let rules = self.samples.rules;
        // Without its own axis's weight in the rule, a sample stands for the whole depth of the box.
        let weight = sample.weight / rules[axis].points[sample.at[axis]].weight;
        for back in 0..WATCHED_ON_SIDES {
            let factor: f64 = others(axis).iter().map(|&along| rules[along].legendre[back][sample.at[along]]).sum();
            let row = (2 * axis + side) * WATCHED_ON_SIDES + back;
            add_scaled(&mut self.sides[row * self.length..], factor * weight, value);
        }
    }

    /// The last Legendre coefficients within a side, times the box's volume. Only an oblique box has them.
    pub(super) fn on_side(&self, axis: usize, side: usize) -> impl Iterator<Item = &[f64]> {
        let first = (2 * axis + side) * WATCHED_ON_SIDES;
        (first..first + WATCHED_ON_SIDES).map(|row| &self.sides[row * self.length..][..self.length])
    }

    /// Applies a functional along an axis to the lines of one bundle.
    #[inline]
    pub(super) fn apply(&self, axis: usize, bundle: usize, functional: &Functional, result: &mut [f64]) {
        let rows = &self.marginals[axis][bundle * functional.len() * self.length..];
        for (number, result) in result.iter_mut().enumerate() {
            *result = functional.iter().enumerate().map(|(at, factor)| factor * rows[at * self.length + number]).sum();
        }
    }

    /// That of the line through a sample along an axis.
    fn bundle(&self, sample: &Sample, axis: usize) -> usize {
        let [first, second] = others(axis).map(|other| sample.at[other]);
        // The stride of 3 puts lines that are neighbours into different bundles.
        (first + 3 * second) & (self.bundles - 1)
    }
}

pub(super) fn others(axis: usize) -> [usize; 2] {
    [(axis + 1) % 3, (axis + 2) % 3]
}

pub(super) fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

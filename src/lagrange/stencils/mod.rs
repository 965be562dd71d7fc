//! A linear map from one list of points to another, as a sequence of weighted sums with exact weights.
//!
//! The map works on a list of *slots*. The inputs stand in the first ones. Each *stencil* then adds one slot, a
//! weighted sum of earlier ones, and some of the slots are the outputs. Keeping the steps apart is what makes it cheap:
//! a hexahedron of order 10 gets its control points from 44,000 terms, where one matrix would have 1.8 million.
//!
//! Filling a pyramid, completing an incomplete cell and finding control points are such maps. This file builds them;
//! [`exact`] and [`float`] apply them.

mod exact;
mod float;

pub(crate) use exact::Transposed;

use crate::support::scalar::sealed::Scalar;
use crate::{BigRational, Field};
use num_traits::Zero;
use std::sync::OnceLock;

/// The place of an input, or of a stencil's result.
#[derive(Clone, Copy)]
pub(crate) struct Slot(u32);

impl Slot {
    pub(crate) fn input(index: usize) -> Self {
        Self(index as u32)
    }

    #[inline(always)]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone)]
pub(crate) struct Stencils {
    inputs: usize,
    stencils: Vec<Vec<Term>>,
    outputs: Vec<Slot>,
    /// Many terms share each of these.
    weights: Vec<Weight>,
    bounds: float::Bounds,
    in_integers: OnceLock<exact::InIntegers>,
}

#[derive(Clone, Copy)]
struct Term {
    source: Slot,
    /// An index into the weights.
    weight: u32,
    /// That weight's rounded value, at hand for the innermost loop.
    rounded: f64,
}

#[derive(Clone)]
struct Weight {
    /// Not always reduced.
    exact: BigRational,
    rounded: f64,
    /// What the rounding lost, rounded in turn.
    remainder: f64,
}

/// A matrix whose entries are weights of one [`Stencils`].
pub(crate) struct Matrix {
    columns: usize,
    /// For each row, the column and the weight of each entry that is not zero.
    rows: Vec<Vec<(usize, u32)>>,
}

impl Stencils {
    pub(crate) fn new(inputs: usize) -> Self {
        Self {
            inputs,
            stencils: Vec::new(),
            outputs: Vec::new(),
            weights: Vec::new(),
            bounds: float::Bounds::default(),
            in_integers: OnceLock::new(),
        }
    }

    /// Adds one stencil, and returns the slot of its result.
    pub(crate) fn sum(&mut self, terms: impl IntoIterator<Item = (BigRational, Slot)>) -> Slot {
        let terms = terms.into_iter().filter_map(|(weight, source)| Some((self.add_weight(weight)?, source))).collect();
        self.add_stencil(terms)
    }

    /// Prepares the matrix with the entries `entry(row, column)`, for [`Self::along`].
    pub(crate) fn matrix(
        &mut self,
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> BigRational,
    ) -> Matrix {
        let row =
            |row| (0..columns).filter_map(|column| Some((column, self.add_weight(entry(row, column))?))).collect();
        Matrix { columns, rows: (0..rows).map(row).collect() }
    }

    /// Adds the stencils that apply a matrix along the middle index of the array `slots[outer][column][inner]`, whose
    /// last index has `stride` values. Returns the array `[outer][row][inner]` of the results.
    pub(crate) fn along(&mut self, matrix: &Matrix, slots: &[Slot], stride: usize) -> Vec<Slot> {
        let mut results = Vec::new();
        for block in slots.chunks_exact(matrix.columns * stride) {
            for (row, inner) in matrix.rows.iter().flat_map(|row| (0..stride).map(move |inner| (row, inner))) {
                let terms = row.iter().map(|&(column, weight)| (weight, block[column * stride + inner]));
                results.push(self.add_stencil(terms.collect()));
            }
        }
        results
    }

    /// Ends the building.
    pub(crate) fn with_outputs(mut self, outputs: Vec<Slot>) -> Self {
        (self.outputs, self.in_integers) = (outputs, OnceLock::new());
        self.bounds = float::Bounds::of(&self);
        self
    }

    pub(crate) fn outputs(&self) -> &[Slot] {
        &self.outputs
    }

    pub(crate) fn slot_count(&self) -> usize {
        self.inputs + self.stencils.len()
    }

    /// `None` for zero.
    fn add_weight(&mut self, exact: BigRational) -> Option<u32> {
        if exact.is_zero() {
            return None;
        }
        let rounded = exact.approximate();
        // Written out, the difference needs no greatest common divisor.
        let near = BigRational::from_double(rounded);
        let lost = exact.numer() * near.denom() - near.numer() * exact.denom();
        let remainder = f64::from_fraction(lost, exact.denom() * near.denom());
        self.weights.push(Weight { exact, rounded, remainder });
        Some(self.weights.len() as u32 - 1)
    }

    /// A stencil that would only copy a slot is that slot. So points that the map keeps also keep their bits.
    fn add_stencil(&mut self, terms: Vec<(u32, Slot)>) -> Slot {
        if let [(weight, source)] = terms[..]
            && let Weight { exact, .. } = &self.weights[weight as usize]
            && exact.numer() == exact.denom()
        {
            return source;
        }
        let term =
            |(weight, source): (u32, Slot)| Term { source, weight, rounded: self.weights[weight as usize].rounded };
        self.stencils.push(terms.into_iter().map(term).collect());
        Slot(self.slot_count() as u32 - 1)
    }
}

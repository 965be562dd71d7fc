//! Applying [`Stencils`] in floats, with a bound on the error.
//!
//! At high orders the weights are large and cancel: a hexahedron of order 10 would lose ten digits. The *compensated*
//! form keeps what each operation rounds away in a second float, and so has twice the digits.
//!
//! A slot is `N` SIMD vectors of four lanes. With `N = 1` the lanes hold the coordinates of one point. With `N = 3`
//! each vector holds one coordinate, and each lane belongs to another cell.

use super::Stencils;
use crate::support::simd::{Isa, Kernel, Quad, Vector, dispatch, two_sum};

/// Bounds on the error of any output, for inputs of at most 1 in absolute value. `EPSILON` is twice the unit roundoff,
/// which leaves room for the rounding of these bounds themselves.
#[derive(Clone, Copy, Default)]
pub(super) struct Bounds {
    plain: f64,
    compensated: f64,
}

impl Bounds {
    /// Runs the stencils on the greatest value and the greatest error that each slot can have.
    pub(super) fn of(map: &Stencils) -> Self {
        let (mut sizes, mut errors) = (vec![1.0; map.inputs], vec![f64::EPSILON; map.inputs]);
        for terms in &map.stencils {
            let through =
                |bounds: &[f64]| terms.iter().map(|t| t.rounded.abs() * bounds[t.source.index()]).sum::<f64>();
            let (size, inherited) = (through(&sizes), through(&errors));
            sizes.push(size);
            // A sum of n products rounds each of them at most n times, and its weight was rounded once.
            errors.push(inherited + (terms.len() + 1) as f64 * f64::EPSILON * size);
        }
        let plain = map.outputs.iter().map(|slot| errors[slot.index()]).fold(0.0, f64::max);
        // The second floats are as large as those errors at most, and are summed plainly.
        let longest = map.stencils.iter().map(Vec::len).max().unwrap_or(0);
        Self { plain, compensated: (longest + 4) as f64 * f64::EPSILON * plain }
    }
}

impl Stencils {
    /// A bound on the error of an output of [`Self::apply`], relative to the greatest input. It allows for one rounding
    /// of each input.
    pub(crate) fn error(&self) -> f64 {
        self.bounds.plain
    }

    /// The same for [`Self::apply_compensated`], where an output is the sum of its value and its remainder.
    pub(crate) fn compensated_error(&self) -> f64 {
        self.bounds.compensated
    }

    /// The slots for these inputs, each of one vector. All that follow them are zero.
    pub(crate) fn slots_from(&self, inputs: &[Quad]) -> Vec<[Quad; 1]> {
        let mut slots = Vec::with_capacity(self.slot_count());
        slots.extend_from_slice(inputs.as_chunks().0);
        slots.resize(self.slot_count(), Default::default());
        slots
    }

    /// The outputs among such slots.
    pub(crate) fn outputs_in(&self, slots: &[[Quad; 1]]) -> impl Iterator<Item = Quad> {
        self.outputs.iter().map(|slot| slots[slot.index()][0])
    }

    /// Fills the slots after the inputs.
    pub(crate) fn apply<const N: usize>(&self, slots: &mut [[Quad; N]]) {
        dispatch(Plain { map: self, slots });
    }

    /// The same where each slot stands for the sum of its value and its remainder.
    pub(crate) fn apply_compensated<const N: usize>(&self, values: &mut [[Quad; N]], remainders: &mut [[Quad; N]]) {
        dispatch(Compensated { map: self, values, remainders });
    }
}

struct Plain<'a, const N: usize> {
    map: &'a Stencils,
    slots: &'a mut [[Quad; N]],
}

impl<const N: usize> Kernel for Plain<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { map, slots } = self;
        for (target, terms) in (map.inputs..).zip(&map.stencils) {
            let mut sums = [isa.splat(0.0); N];
            for term in terms {
                let (weight, source) = (isa.splat(term.rounded), &slots[term.source.index()]);
                for at in 0..N {
                    sums[at] = weight.mul_add(isa.load(source[at].0), sums[at]);
                }
            }
            for at in 0..N {
                slots[target][at] = Quad(sums[at].lanes());
            }
        }
    }
}

struct Compensated<'a, const N: usize> {
    map: &'a Stencils,
    values: &'a mut [[Quad; N]],
    remainders: &'a mut [[Quad; N]],
}

impl<const N: usize> Kernel for Compensated<'_, N> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { map, values, remainders } = self;
        for (target, terms) in (map.inputs..).zip(&map.stencils) {
            for at in 0..N {
                let (mut sum, mut lost) = (isa.splat(0.0), isa.splat(0.0));
                for term in terms {
                    let weight = isa.splat(term.rounded);
                    let weight_remainder = isa.splat(map.weights[term.weight as usize].remainder);
                    let value = isa.load(values[term.source.index()][at].0);
                    let value_remainder = isa.load(remainders[term.source.index()][at].0);

                    let product = weight * value;
                    let lost_in_product = weight.product_error(value, product);
                    let of_remainders = weight.mul_add(value_remainder, weight_remainder * value);
                    let (next, lost_in_sum) = two_sum(sum, product);
                    (sum, lost) = (next, lost + (lost_in_sum + (lost_in_product + of_remainders)));
                }
                let (value, remainder) = two_sum(sum, lost);
                (values[target][at], remainders[target][at]) = (Quad(value.lanes()), Quad(remainder.lanes()));
            }
        }
    }
}

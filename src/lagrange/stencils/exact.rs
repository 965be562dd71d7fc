//! Applying [`Stencils`] without rounding, and their transpose over any scalar.

use super::{Stencils, Term};
use crate::Field;
use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Zero};

/// The weights for slots that hold numerators. Each slot has a denominator of its own, which is known in advance.
#[derive(Clone)]
pub(super) struct InIntegers {
    /// For each stencil and each of its terms.
    weights: Vec<Vec<BigInt>>,
    /// What brings each output to the common denominator.
    output_factors: Vec<BigInt>,
    denominator: BigInt,
}

impl InIntegers {
    fn new(map: &Stencils) -> Self {
        let (mut denominators, mut weights) = (vec![BigInt::one(); map.inputs], Vec::new());
        for terms in &map.stencils {
            let exact = |term: &Term| &map.weights[term.weight as usize].exact;
            let divisors: Vec<BigInt> =
                terms.iter().map(|term| exact(term).denom() * &denominators[term.source.index()]).collect();
            let common = least_common_multiple(&divisors);
            weights.push(
                terms.iter().zip(&divisors).map(|(term, divisor)| &common / divisor * exact(term).numer()).collect(),
            );
            denominators.push(common);
        }
        let divisors: Vec<BigInt> = map.outputs.iter().map(|slot| denominators[slot.index()].clone()).collect();
        let denominator = least_common_multiple(&divisors);
        Self { weights, output_factors: divisors.iter().map(|divisor| &denominator / divisor).collect(), denominator }
    }
}

/// By Euclid's algorithm. These numbers share most of their factors, so it ends after a few divisions.
fn least_common_multiple(numbers: &[BigInt]) -> BigInt {
    numbers.iter().fold(BigInt::one(), |common, number| {
        let (mut a, mut b) = (number.clone(), common.mod_floor(number));
        while !b.is_zero() {
            (a, b) = (b.clone(), a.mod_floor(&b));
        }
        number / a * common
    })
}

impl Stencils {
    /// The numerators of the outputs for whole inputs, and their denominator, which depends on the map alone.
    pub(crate) fn apply_to_integers(&self, inputs: Vec<BigInt>) -> (Vec<BigInt>, BigInt) {
        let InIntegers { weights, output_factors, denominator } =
            self.in_integers.get_or_init(|| InIntegers::new(self));
        let mut slots = inputs;
        for (terms, weights) in self.stencils.iter().zip(weights) {
            slots.push(terms.iter().zip(weights).map(|(term, weight)| weight * &slots[term.source.index()]).sum());
        }
        let outputs = self.outputs.iter().zip(output_factors).map(|(slot, factor)| &slots[slot.index()] * factor);
        (outputs.collect(), denominator.clone())
    }

    pub(crate) fn transposed<T: Field>(&'static self) -> Transposed<T> {
        let convert = |weight: &super::Weight| {
            if T::HARDWARE { T::from_double(weight.rounded) } else { T::from_rational(&weight.exact) }
        };
        Transposed { map: self, weights: self.weights.iter().map(convert).collect() }
    }
}

/// The transpose of a map. Where the map takes coefficients from one basis to another, this takes the values of the
/// second basis at a point to those of the first.
pub(crate) struct Transposed<T> {
    map: &'static Stencils,
    weights: Vec<T>,
}

impl<T: Field> Transposed<T> {
    /// From a value for each output to one for each input. The stencils run backwards, and each hands its slot's value
    /// out to its sources.
    pub(crate) fn apply(&self, of_outputs: &[T], of_inputs: &mut [T]) {
        let mut slots = vec![T::zero(); self.map.slot_count()];
        self.map.outputs.iter().zip(of_outputs).for_each(|(slot, value)| slots[slot.index()] += value);
        for terms in self.map.stencils.iter().rev() {
            let value = slots.pop().expect("each stencil has a slot");
            for term in terms.iter().filter(|_| !value.is_zero()) {
                slots[term.source.index()] += &(value.clone() * &self.weights[term.weight as usize]);
            }
        }
        of_inputs.clone_from_slice(&slots);
    }
}

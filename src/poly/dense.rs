//! Dense polynomials with integer coefficients: the fast way to compute exactly.
//!
//! A rational polynomial is one of these over a denominator that the caller keeps, so nothing is reduced on the way.

use super::Polynomial;
use crate::Field;
use crate::reference::multi_index::{self as mi, MultiIndex};
use num_bigint::BigInt;
use num_traits::Zero;
use std::ops::AddAssign;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dense {
    pub dim: usize,
    pub degree: usize,
    /// Of the monomials, in Sorted Cartesian order of their powers.
    pub coefficients: Vec<BigInt>,
}

pub(crate) fn index_of<const N: usize>(powers: [u32; N]) -> MultiIndex {
    std::array::from_fn(|axis| powers.get(axis).map_or(0, |&power| power as usize))
}

pub(crate) fn powers_of<const N: usize>(index: MultiIndex) -> [u32; N] {
    std::array::from_fn(|axis| index[axis] as u32)
}

impl Dense {
    pub(crate) fn constant(dim: usize, value: BigInt) -> Self {
        Self { dim, degree: 0, coefficients: vec![value] }
    }

    fn terms(&self) -> impl Iterator<Item = (MultiIndex, &BigInt)> {
        mi::all(self.dim, self.degree).zip(&self.coefficients).filter(|(_, coefficient)| !coefficient.is_zero())
    }

    /// The derivative, for a degree of at least 1.
    pub(crate) fn derivative(&self, axis: usize) -> Self {
        let term =
            |index| &self.coefficients[mi::position(self.degree, mi::raised(index, axis, 1))] * (index[axis] + 1);
        let degree = self.degree - 1;
        Self { dim: self.dim, degree, coefficients: mi::all(self.dim, degree).map(term).collect() }
    }

    /// `Σ ± a · b` over at least one pair, with the minus where the flag is set.
    pub(crate) fn sum_of_products(pairs: &[(bool, &Self, &Self)]) -> Self {
        let dim = pairs[0].1.dim;
        let degree = pairs.iter().map(|(_, a, b)| a.degree + b.degree).max().unwrap_or(0);
        let mut coefficients = vec![BigInt::ZERO; mi::count(dim, degree)];
        for &(negative, a, b) in pairs {
            let right: Vec<_> = b.terms().collect();
            for (i, a) in a.terms() {
                for &(j, b) in &right {
                    let sum = &mut coefficients[mi::position(degree, [i[0] + j[0], i[1] + j[1], i[2] + j[2]])];
                    if negative { *sum -= a * b } else { *sum += a * b }
                }
            }
        }
        Self { dim, degree, coefficients }
    }

    /// The integral over the unit simplex, as a numerator over `(degree + dim)!`.
    pub(crate) fn integral(&self) -> (BigInt, BigInt) {
        let factorials: Vec<BigInt> = (0..=self.degree + self.dim).map(mi::factorial).collect();
        let common = &factorials[self.degree + self.dim];
        let term = |(index, coefficient): (MultiIndex, &BigInt)| {
            let moment = common / &factorials[mi::total(index) + self.dim];
            index.iter().fold(moment, |moment, &power| moment * &factorials[power]) * coefficient
        };
        (self.terms().map(term).sum(), common.clone())
    }

    /// The Bernstein coefficients, times `degree!`.
    pub(crate) fn bernstein(&self) -> Vec<BigInt> {
        let homogeneous = homogenise(self.dim, self.degree, &self.coefficients);
        homogeneous.into_iter().zip(mi::factorials(self.dim, self.degree)).map(|(a, weight)| a * weight).collect()
    }

    pub(crate) fn over<const N: usize, T: Field>(&self, denominator: &BigInt) -> Polynomial<N, T> {
        let term = |(index, numerator): (_, &BigInt)| {
            (powers_of(index), T::from_fraction(numerator.clone(), denominator.clone()))
        };
        self.terms().map(term).collect()
    }
}

/// From monomials to products `λᵃ` of the barycentric coordinates, all of one degree.
///
/// This is Horner's scheme in `1 = Σ λ`: the terms of each degree join after the lower ones were multiplied by it.
pub(super) fn homogenise<C: Clone + for<'a> AddAssign<&'a C>>(dim: usize, degree: usize, monomials: &[C]) -> Vec<C> {
    let mut out = monomials.to_vec();
    let descending: Vec<MultiIndex> = mi::all(dim, degree).collect::<Vec<_>>().into_iter().rev().collect();
    for reached in 0..degree {
        for &index in descending.iter().filter(|&&index| mi::total(index) <= reached) {
            let (low, high) = out.split_at_mut(mi::position(degree, index) + 1);
            for axis in 0..dim {
                high[mi::position(degree, mi::raised(index, axis, 1)) - low.len()] += &low[low.len() - 1];
            }
        }
    }
    out
}

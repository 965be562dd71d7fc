//! The integrals of monomials over reference cells.

use crate::Shape;
use crate::reference::domain::HEIGHT;
use crate::reference::multi_index::{self as mi, MultiIndex};
use num_bigint::BigInt;

/// The power of `1 − x` in the volume element, for the coordinate `x` of this axis of the domain. A pyramid's volume
/// element is `(1 − w)² da db dw`, so this is 2 for its height, and else 0.
pub(crate) fn collapse_power(shape: Shape, axis: usize) -> usize {
    if shape == Shape::Pyramid && axis == HEIGHT { 2 } else { 0 }
}

/// The integral of a monomial over a reference cell, as a numerator and a denominator.
///
/// It is the product over the factors of Dirichlet's integral `∫ rᵃ (1 − Σ r)ᵐ = a! m! / (|a| + m + d)!`, where `d` is
/// the factor's dimension and `m` its [`collapse_power`].
pub(super) fn monomial_integral(shape: Shape, powers: MultiIndex) -> (BigInt, BigInt) {
    let (mut numerator, mut denominator) = (BigInt::from(1), BigInt::from(1));
    for axes in shape.factors() {
        let (own, weight) = (&powers[axes.clone()], collapse_power(shape, axes.start));
        // The first power's factorial is cancelled, so that a line needs none.
        numerator *= own[1..].iter().map(|&power| mi::factorial(power)).product::<BigInt>() * mi::factorial(weight);
        denominator *= (own[0] + 1..=own.iter().sum::<usize>() + weight + axes.len()).product::<BigInt>();
    }
    (numerator, denominator)
}

//! Dense polynomials with integer coefficients: the fast way to compute exactly.
//!
//! A rational polynomial is one of these over a denominator that the caller keeps, so nothing is reduced on the way.

use super::moments::collapse_power;
use super::{Polynomial, Space};
use crate::reference::domain::HEIGHT;
use crate::reference::multi_index::{self as mi, MultiIndex, powers_of};
use crate::{Field, Shape};
use num_bigint::BigInt;
use num_traits::Zero;
use std::ops::AddAssign;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dense {
    pub space: Space,
    /// Of the monomials, in the order of the space's indices.
    pub coefficients: Vec<BigInt>,
}

/// One term of [`Dense::sum_of_products`].
#[derive(Clone, Copy)]
pub(crate) enum Product<'a> {
    Plus(&'a Dense, &'a Dense),
    Minus(&'a Dense, &'a Dense),
}

impl Dense {
    pub(crate) fn zero(space: Space) -> Self {
        Self { space, coefficients: vec![BigInt::ZERO; space.count()] }
    }

    /// The monomial with these powers, on the shape's domain.
    pub(crate) fn monomial(shape: Shape, powers: MultiIndex) -> Self {
        let mut monomial = Self::zero(Space::containing(shape, [powers]));
        monomial[powers] = 1.into();
        monomial
    }

    fn terms(&self) -> impl Iterator<Item = (MultiIndex, &BigInt)> {
        self.space.indices().zip(&self.coefficients).filter(|(_, coefficient)| !coefficient.is_zero())
    }

    /// The derivative, along an axis whose degree is at least 1.
    pub(crate) fn derivative(&self, axis: usize) -> Self {
        let space = self.space.lowered(axis);
        let term = |index: MultiIndex| &self[mi::raised(index, axis, 1)] * (index[axis] + 1);
        Self { space, coefficients: space.indices().map(term).collect() }
    }

    /// The quotient by `1 − w`, for a polynomial on the cube that vanishes at `w = 1`.
    pub(crate) fn over_one_minus_w(&self) -> Self {
        let space = self.space.lowered(HEIGHT);
        // Since 1 / (1 − w) = 1 + w + w² + …, each coefficient is the sum of those up to its power of w.
        let term = |[i, j, k]: MultiIndex| (0..=k).map(|power| &self[[i, j, power]]).sum();
        Self { space, coefficients: space.indices().map(term).collect() }
    }

    /// The sum of at least one product.
    pub(crate) fn sum_of_products(products: &[Product<'_>]) -> Self {
        let space_of = |&(Product::Plus(a, b) | Product::Minus(a, b)): &Product<'_>| a.space.times(b.space);
        let space = products.iter().map(space_of).reduce(Space::plus).expect("there is a product");
        // The offset of a product of monomials is the sum of theirs. This table leads from it to the position.
        let mut positions = vec![0_u32; space.offset_count()];
        space.offsets_in(space).into_iter().zip(0..).for_each(|(offset, position)| positions[offset] = position);

        let mut result = Self::zero(space);
        for &product in products {
            let (Product::Plus(left, right) | Product::Minus(left, right)) = product;
            let right = right.terms_by_offset(space);
            for (start, a) in left.terms_by_offset(space) {
                for &(offset, b) in &right {
                    let sum = &mut result.coefficients[positions[start + offset] as usize];
                    match product {
                        Product::Plus(..) => *sum += a * b,
                        Product::Minus(..) => *sum -= a * b,
                    }
                }
            }
        }
        result
    }

    /// The terms that are not zero, each with its [offset](Space::offsets_in) in a larger space.
    fn terms_by_offset(&self, whole: Space) -> Vec<(usize, &BigInt)> {
        let terms = self.space.offsets_in(whole).into_iter().zip(&self.coefficients);
        terms.filter(|(_, coefficient)| !coefficient.is_zero()).collect()
    }

    /// The integral over the reference cell of a shape with this domain, as a numerator and a denominator.
    pub(crate) fn integral(&self, shape: Shape) -> (BigInt, BigInt) {
        // A factor's dimension and its collapse power sum to at most 3.
        let factorials: Vec<BigInt> = (0..=self.space.highest_degree() + 3).map(mi::factorial).collect();
        let mut denominator = BigInt::from(1);
        let moments = self.space.outer_product(|factor| {
            // This is the formula of `monomial_integral`, over a denominator that serves all monomials.
            let weight = collapse_power(shape, factor.axes.start);
            let common = &factorials[factor.degree + factor.dim() + weight];
            denominator *= common;
            let moment = |powers: MultiIndex| {
                let scale = common / &factorials[mi::total(powers) + factor.dim() + weight] * &factorials[weight];
                powers.iter().fold(scale, |moment, &power| moment * &factorials[power])
            };
            factor.indices().map(moment).collect()
        });
        (moments.iter().zip(&self.coefficients).map(|(moment, coefficient)| moment * coefficient).sum(), denominator)
    }

    /// The Bernstein coefficients, times the space's [factorial](Space::factorial) `n!`. If `λᵃ` has the coefficient
    /// `cₐ`, the Bernstein one is `cₐ a! / n!`, so these are integers.
    pub(crate) fn bernstein(&self) -> Vec<BigInt> {
        let mut net = self.coefficients.clone();
        homogenise(self.space, &mut net);
        net.into_iter().zip(self.space.index_factorials()).map(|(coefficient, parts)| coefficient * parts).collect()
    }

    /// The polynomial divided by a denominator, with each coefficient rounded to `T`.
    pub(crate) fn over<const N: usize, T: Field>(&self, denominator: &BigInt) -> Polynomial<N, T> {
        let term = |(index, numerator): (_, &BigInt)| {
            (powers_of(index), T::from_fraction(numerator.clone(), denominator.clone()))
        };
        self.terms().map(term).collect()
    }
}

/// The coefficient of the monomial with these powers.
impl std::ops::Index<MultiIndex> for Dense {
    type Output = BigInt;

    fn index(&self, powers: MultiIndex) -> &BigInt {
        &self.coefficients[self.space.position(powers)]
    }
}

impl std::ops::IndexMut<MultiIndex> for Dense {
    fn index_mut(&mut self, powers: MultiIndex) -> &mut BigInt {
        &mut self.coefficients[self.space.position(powers)]
    }
}

/// Turns coefficients of monomials into those of the products `λᵃ` of barycentric coordinates, which have the full
/// degree in each factor.
///
/// In each factor this is Horner's scheme in `1 = Σ λ`: the terms of each degree join after the lower ones were
/// multiplied by that sum.
pub(super) fn homogenise<C: for<'a> AddAssign<&'a C>>(space: Space, coefficients: &mut [C]) {
    let indices: Vec<MultiIndex> = space.indices().collect();
    for factor in space.factors() {
        for reached in 0..factor.degree {
            let descending = indices.iter().enumerate().rev();
            for (position, &index) in descending.filter(|&(_, &index)| mi::total(factor.part(index)) <= reached) {
                let (up_to_here, beyond) = coefficients.split_at_mut(position + 1);
                for axis in factor.axes.clone() {
                    beyond[space.position(mi::raised(index, axis, 1)) - position - 1] += &up_to_here[position];
                }
            }
        }
    }
}

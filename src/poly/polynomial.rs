//! A polynomial as a sum of monomials, `p(r) = Σ cₐ rᵃ`.

use super::Space;
use super::moments::monomial_integral;
use crate::reference::multi_index::index_of;
use crate::support::scalar::absolute;
use crate::{Field, Result, Shape};
use std::collections::BTreeMap;
use std::fmt;

/// A polynomial in `N ≤ 3` variables with coefficients in `T`.
///
/// It has `+`, `−` and `×` with polynomials and scalars, by value and by reference. See the [module](super) for an
/// example.
#[derive(Clone, Debug, PartialEq)]
pub struct Polynomial<const N: usize, T = f64> {
    /// No coefficient is zero, so equal polynomials have equal terms.
    terms: BTreeMap<[u32; N], T>,
}

impl<const N: usize, T: Field> Polynomial<N, T> {
    /// The polynomial with no terms.
    pub fn zero() -> Self {
        const { assert!(N <= 3, "polynomials have at most three variables") };
        Self { terms: BTreeMap::new() }
    }

    /// A constant.
    pub fn constant(value: T) -> Self {
        Self::monomial([0; N], value)
    }

    /// One term: the coefficient times each variable to its power.
    pub fn monomial(powers: [u32; N], coefficient: T) -> Self {
        Self::from_iter([(powers, coefficient)])
    }

    /// The variables themselves: `let [x, y, z] = Polynomial::variables();`
    pub fn variables() -> [Self; N] {
        std::array::from_fn(|axis| Self::monomial(std::array::from_fn(|other| (other == axis).into()), T::one()))
    }

    /// The powers and coefficient of each term that is not zero, in lexicographic order of the powers.
    pub fn terms(&self) -> impl ExactSizeIterator<Item = ([u32; N], &T)> + DoubleEndedIterator {
        self.terms.iter().map(|(&powers, coefficient)| (powers, coefficient))
    }

    /// The coefficient of a monomial.
    pub fn coefficient(&self, powers: [u32; N]) -> T {
        self.terms.get(&powers).cloned().unwrap_or_else(T::zero)
    }

    /// Whether every coefficient is zero.
    pub fn is_zero(&self) -> bool {
        self.terms.is_empty()
    }

    /// The greatest sum of powers in a term; 0 for the zero polynomial.
    pub fn order(&self) -> usize {
        self.terms.keys().map(degree).max().unwrap_or(0)
    }

    /// The greatest absolute value of a coefficient.
    pub fn magnitude(&self) -> T {
        self.terms.values().cloned().map(absolute).fold(T::zero(), |most, size| if size > most { size } else { most })
    }

    pub(super) fn add_term(&mut self, powers: [u32; N], coefficient: &T) {
        let sum = self.terms.entry(powers).or_insert_with(T::zero);
        *sum += coefficient;
        if sum.is_zero() {
            self.terms.remove(&powers);
        }
    }

    /// Adds `factor · other`.
    pub fn axpy(&mut self, factor: &T, other: &Self) {
        for (powers, coefficient) in other.terms() {
            self.add_term(powers, &(factor.clone() * coefficient));
        }
    }

    /// The polynomial to a power.
    pub fn pow(&self, exponent: u32) -> Self {
        match exponent {
            0 => Self::constant(T::one()),
            1 => self.clone(),
            _ => {
                let root = self.pow(exponent / 2);
                if exponent % 2 == 1 { &root * &root * self } else { &root * &root }
            }
        }
    }

    /// The partial derivative by variable `axis`. Nothing depends on a variable beyond the last, so there it is zero.
    pub fn derivative(&self, axis: usize) -> Self {
        let differentiate = |(mut powers, coefficient): ([u32; N], &T)| {
            let power = *powers.get(axis)?;
            powers[axis] = power.checked_sub(1)?;
            Some((powers, T::from_int(power.into()) * coefficient))
        };
        self.terms().filter_map(differentiate).collect()
    }

    /// The value at a point. For many points, [`horner`](Self::horner) is faster.
    pub fn evaluate(&self, point: [T; N]) -> T {
        self.terms().fold(T::zero(), |sum, (powers, coefficient)| sum + monomial(&point, powers) * coefficient)
    }

    /// The integral over the reference cell of a shape. On a pyramid, the variables are its
    /// [collapsed coordinates](Shape::Pyramid).
    ///
    /// # Errors
    /// If `N` is not the shape's dimension.
    pub fn integrate_over(&self, shape: Shape) -> Result<T> {
        shape.expect_dimension(N)?;
        Ok(self.integrate(shape))
    }

    /// The integral over the unit simplex, from `∫ rᵃ = a! / (|a| + N)!`.
    pub fn integrate_simplex(&self) -> T {
        self.integrate(Shape::simplex(N))
    }

    /// The integral over the unit cube, from `∫ rᵃ = 1 / Π (aᵢ + 1)`.
    pub fn integrate_cube(&self) -> T {
        // A polynomial in fewer variables is constant along the other axes.
        self.integrate(Shape::Hexahedron)
    }

    fn integrate(&self, shape: Shape) -> T {
        self.terms().fold(T::zero(), |sum, (powers, coefficient)| {
            let (numerator, denominator) = monomial_integral(shape, index_of(powers));
            sum + T::from_fraction(numerator, denominator) * coefficient
        })
    }

    /// The smallest space on the shape's domain that holds this polynomial.
    pub(crate) fn space_on(&self, shape: Shape) -> Space {
        Space::containing(shape, self.terms.keys().map(|&powers| index_of(powers)))
    }

    /// The polynomial with each coefficient converted, to another scalar for instance.
    pub fn map<U: Field>(&self, mut convert: impl FnMut(&T) -> U) -> Polynomial<N, U> {
        self.terms().map(|(powers, coefficient)| (powers, convert(coefficient))).collect()
    }
}

fn degree<const N: usize>(powers: &[u32; N]) -> usize {
    powers.iter().map(|&power| power as usize).sum()
}

pub(super) fn monomial<const N: usize, T: Field>(point: &[T; N], powers: [u32; N]) -> T {
    point.iter().zip(powers).fold(T::one(), |product, (x, power)| product * num_traits::pow(x.clone(), power as usize))
}

impl<const N: usize, T: Field> Default for Polynomial<N, T> {
    fn default() -> Self {
        Self::zero()
    }
}

/// Sums terms given as powers and coefficient.
impl<const N: usize, T: Field> FromIterator<([u32; N], T)> for Polynomial<N, T> {
    fn from_iter<I: IntoIterator<Item = ([u32; N], T)>>(terms: I) -> Self {
        let mut sum = Self::zero();
        terms.into_iter().for_each(|(powers, coefficient)| sum.add_term(powers, &coefficient));
        sum
    }
}

/// Writes the terms from the highest order down, in the variables `x`, `y` and `z`.
impl<const N: usize, T: Field> fmt::Display for Polynomial<N, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut terms: Vec<_> = self.terms().rev().collect();
        terms.sort_by_key(|(powers, _)| std::cmp::Reverse(degree(powers)));
        for (index, &(powers, coefficient)) in terms.iter().enumerate() {
            let signs = if index == 0 { ["", "-"] } else { [" + ", " - "] };
            f.write_str(signs[usize::from(*coefficient < T::zero())])?;
            let size = absolute(coefficient.clone());
            let mut gap = "";
            if size != T::one() || degree(&powers) == 0 {
                fmt::Display::fmt(&size, f)?;
                gap = " ";
            }
            for (name, power) in ['x', 'y', 'z'].into_iter().zip(powers).filter(|&(_, power)| power > 0) {
                if power == 1 {
                    write!(f, "{gap}{name}")?
                } else {
                    write!(f, "{gap}{name}^{power}")?
                }
                gap = " ";
            }
        }
        if terms.is_empty() { f.write_str("0") } else { Ok(()) }
    }
}

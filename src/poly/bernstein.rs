//! Bernstein form on a simplex: `p = Σ bₐ (n! / a!) λᵃ` in the barycentric coordinates `λ`.
//!
//! The basis is not negative and sums to one, so the coefficients enclose the values. Halving the simplex brings the
//! enclosure closer, with the square of its size.

use super::Polynomial;
use super::bisect::Bisector;
use super::dense::{homogenise, index_of};
use crate::reference::multi_index as mi;
use crate::reference::shape::subentities;
use crate::{Error, Field, Result, Shape};
use std::array::from_fn;

/// The highest degree, which keeps the net of a tetrahedron below three million coefficients.
const MAX_DEGREE: usize = 255;

/// A polynomial in Bernstein form on the unit simplex, or on a piece of it that [`split`](Self::split) made.
///
/// With rational scalars the bounds are rigorous; with floats they hold up to rounding.
///
/// ```
/// use curvgrid::poly::{Bernstein, Polynomial};
///
/// let [x] = Polynomial::<1>::variables();
/// let whole = Bernstein::new(&(&x - &x * &x))?;
/// assert_eq!(whole.bounds(), (0.0, 0.5));
/// assert_eq!(whole.split()[0].bounds(), (0.0, 0.25));
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Bernstein<const N: usize, T = f64> {
    degree: usize,
    coefficients: Vec<T>,
    corners: Vec<[T; N]>,
}

impl<const N: usize, T: Field> Bernstein<N, T> {
    /// The polynomial on the unit simplex, with its order as the degree.
    ///
    /// # Errors
    /// If the order is above 255.
    pub fn new(polynomial: &Polynomial<N, T>) -> Result<Self> {
        Self::with_degree(polynomial, polynomial.order())
    }

    /// The polynomial on the unit simplex, in a degree that may be above its order. That gives closer bounds.
    ///
    /// # Errors
    /// If the degree is below the polynomial's order or above 255.
    pub fn with_degree(polynomial: &Polynomial<N, T>, degree: usize) -> Result<Self> {
        let order = polynomial.order();
        if !(order..=MAX_DEGREE).contains(&degree) {
            let range = format!("from the polynomial's order, {order}, to {MAX_DEGREE}");
            return Err(Error::argument(format!("the Bernstein degree is {degree}, but must lie {range}")));
        }
        let mut monomials = vec![T::zero(); mi::count(N, degree)];
        for (powers, coefficient) in polynomial.terms() {
            monomials[mi::position(degree, index_of(powers))] = coefficient.clone();
        }
        let mut coefficients = homogenise(N, degree, &monomials);
        for (coefficient, multinomial) in coefficients.iter_mut().zip(multinomials::<T>(N, degree)) {
            *coefficient /= &multinomial;
        }
        let corners = (0..=N).map(|corner| Shape::simplex(N).corner(corner)).collect::<Result<_>>()?;
        Ok(Self { degree, coefficients, corners })
    }

    /// The degree of the basis.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The coefficients, in the Sorted Cartesian order of the piece's lattice.
    pub fn coefficients(&self) -> &[T] {
        &self.coefficients
    }

    /// The corners of the piece, in the variables of the original polynomial.
    pub fn corners(&self) -> &[[T; N]] {
        &self.corners
    }

    /// The least and the greatest coefficient. Every value on the piece lies between them.
    pub fn bounds(&self) -> (T, T) {
        let first = &self.coefficients[0];
        let (low, high) = self.coefficients.iter().fold((first, first), |(low, high), value| {
            (if value < low { value } else { low }, if value > high { value } else { high })
        });
        (low.clone(), high.clone())
    }

    /// The value at a point given in the piece's own local coordinates, by de Casteljau's algorithm.
    pub fn evaluate(&self, local: [T; N]) -> T {
        let first = local.iter().fold(T::one(), |rest, share| rest - share);
        let mut net = self.coefficients.clone();
        for degree in (0..self.degree).rev() {
            let blend = |index| {
                let at = |index| &net[mi::position(degree + 1, index)];
                let term = |axis: usize| local[axis].clone() * at(mi::raised(index, axis, 1));
                (0..N).map(term).fold(first.clone() * at(index), |sum, term| sum + term)
            };
            net = mi::all(N, degree).map(blend).collect();
        }
        net.swap_remove(0)
    }

    /// The polynomial in the piece's own local coordinates.
    pub fn to_polynomial(&self) -> Polynomial<N, T> {
        let first = Polynomial::constant(T::one()) - Polynomial::variables().into_iter().sum::<Polynomial<N, T>>();
        let mut by_power = vec![Polynomial::zero(); self.degree + 1];
        let scaled = multinomials::<T>(N, self.degree).zip(&self.coefficients).map(|(count, value)| count * value);
        for (index, coefficient) in mi::all(N, self.degree).zip(scaled) {
            by_power[mi::total(index)].add_term(super::dense::powers_of(index), &coefficient);
        }
        by_power.into_iter().fold(Polynomial::zero(), |sum, terms| sum * &first + terms)
    }

    /// The same polynomial on the two halves of the piece, which is cut across its longest edge.
    pub fn split(&self) -> [Self; 2] {
        let length = |edge: &[usize]| {
            let ends = self.corners[edge[0]].iter().zip(&self.corners[edge[1]]);
            ends.map(|(a, b)| (a.clone() - b).approximate().powi(2)).sum::<f64>()
        };
        let edges = subentities(N, 1).iter().enumerate();
        let Some((edge, ends)) = edges.max_by(|a, b| length(a.1).total_cmp(&length(b.1))) else {
            return [self.clone(), self.clone()];
        };
        let midpoint = |a: &T, b: &T| (a.clone() + b) / T::from_int(2);
        let middle: [T; N] = from_fn(|axis| midpoint(&self.corners[ends[0]][axis], &self.corners[ends[1]][axis]));
        let mut second = self.clone();
        let coefficients = Bisector::get(N, self.degree).halve(&mut second.coefficients, edge, midpoint);
        let mut first = Self { degree: self.degree, coefficients, corners: self.corners.clone() };
        (first.corners[ends[1]], second.corners[ends[0]]) = (middle.clone(), middle);
        [first, second]
    }
}

/// `degree! / α!` for each multi-index.
pub(crate) fn multinomials<T: Field>(dim: usize, degree: usize) -> impl Iterator<Item = T> {
    let whole = mi::factorial(degree);
    mi::factorials(dim, degree).into_iter().map(move |parts| T::from_fraction(&whole / parts, 1.into()))
}

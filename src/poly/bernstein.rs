//! Bernstein form. On a simplex it is `p = Σ bₐ (n! / a!) λᵃ` in the barycentric coordinates `λ`, and on a product of
//! simplices the basis is the product of theirs.
//!
//! Here `n` is the degree, and `a` runs over the multi-indices with `|a| = n`. The basis is not negative and sums to
//! one, so the coefficients `bₐ`, the *net*, enclose the values. On a piece of diameter `h`, they overestimate the
//! range by `O(h²)`.

use super::bisect::Bisector;
use super::dense::homogenise;
use super::{Polynomial, Space};
use crate::reference::multi_index as mi;
use crate::{Error, Field, Result, Shape};
use std::array::from_fn;

/// The highest degree. It gives a tetrahedron 2.8 million coefficients.
const MAX_DEGREE: usize = 255;

/// A polynomial in Bernstein form on a reference cell, or on a piece of it that [`split`](Self::split) made.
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
    space: Space,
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
        Self::in_space(Space::new(Shape::simplex(N), degree), polynomial)
    }

    /// The polynomial on the reference cell of any shape, in the lowest [degree](Self::degree) that holds it. For a
    /// pyramid, the variables are its [collapsed coordinates](Shape::Pyramid), and the first piece is their unit cube.
    ///
    /// # Errors
    /// If `N` is not the shape's dimension, the degree would be above 255, or there would be more than three million
    /// coefficients.
    pub fn on(shape: Shape, polynomial: &Polynomial<N, T>) -> Result<Self> {
        shape.expect_dimension(N)?;
        let degree = polynomial.space_on(shape).highest_degree();
        if degree > MAX_DEGREE {
            return Err(Error::argument(format!("the Bernstein degree would be {degree}; the limit is {MAX_DEGREE}")));
        }
        Self::in_space(Space::new(shape, degree).affordable()?, polynomial)
    }

    fn in_space(space: Space, polynomial: &Polynomial<N, T>) -> Result<Self> {
        let mut coefficients = vec![T::zero(); space.count()];
        for (powers, coefficient) in polynomial.terms() {
            coefficients[space.position(mi::index_of(powers))] = coefficient.clone();
        }
        homogenise(space, &mut coefficients);
        for (coefficient, multinomial) in coefficients.iter_mut().zip(space.multinomials::<T>()) {
            *coefficient /= &multinomial;
        }
        let domain = space.domain();
        let corners = (0..domain.corner_count()).map(|corner| domain.corner(corner)).collect::<Result<_>>()?;
        Ok(Self { space, coefficients, corners })
    }

    /// The degree of the basis. On a simplex that is the total degree. On a prism it holds in `(u, v)` and in `w`, and
    /// on the other shapes in each variable.
    pub fn degree(&self) -> usize {
        self.space.highest_degree()
    }

    /// The coefficients, one for each point of the piece's uniform lattice, with the first axis running fastest.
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
        de_casteljau(self.space, self.coefficients.clone(), &local)
    }

    /// The polynomial in the piece's own local coordinates.
    pub fn to_polynomial(&self) -> Polynomial<N, T> {
        // Each term lacks, for each factor, a power of the barycentric coordinate of that factor's corner 0.
        let scaled = self.space.multinomials::<T>().zip(&self.coefficients).map(|(count, value)| count * value);
        let mut sum: Polynomial<N, T> = self.space.indices().map(mi::powers_of).zip(scaled).collect();
        let variables = Polynomial::<N, T>::variables();
        for factor in self.space.factors() {
            let own: Polynomial<N, T> = variables[factor.axes.clone()].iter().cloned().sum();
            let first = Polynomial::constant(T::one()) - own;
            let mut by_degree = vec![Polynomial::zero(); factor.degree + 1];
            for (powers, coefficient) in sum.terms() {
                by_degree[mi::total(factor.part(mi::index_of(powers)))].add_term(powers, coefficient);
            }
            // Horner's scheme multiplies those powers in.
            sum = by_degree.into_iter().fold(Polynomial::zero(), |sum, terms| sum * &first + terms);
        }
        sum
    }

    /// The same polynomial on the two halves of the piece, which is cut across its longest edge.
    pub fn split(&self) -> [Self; 2] {
        let squared_length = |from: usize, to: usize| {
            let ends = self.corners[from].iter().zip(&self.corners[to]);
            ends.map(|(a, b)| (a.clone() - b).approximate().powi(2)).sum::<f64>()
        };
        let [mut first, mut second] = [self.clone(), self.clone()];
        if let Some(cut) = Bisector::get(self.space).across_longest_edge(None, squared_length) {
            let mean = |a: &T, b: &T| (a.clone() + b) / T::from_int(2);
            first.coefficients = cut.halve(&mut second.coefficients, mean);
            cut.halve_corners(&mut first.corners, &mut second.corners, |a, b| from_fn(|axis| mean(&a[axis], &b[axis])));
        }
        [first, second]
    }
}

/// The value at a point of the polynomial with these Bernstein coefficients. Each round blends neighbouring
/// coefficients by the point's barycentric coordinates in one factor, and so lowers that factor's degree by one.
pub(crate) fn de_casteljau<T: Field>(mut space: Space, mut net: Vec<T>, point: &[T]) -> T {
    for factor in space.factors() {
        let first = point[factor.axes.clone()].iter().fold(T::one(), |rest, share| rest - share);
        for _ in 0..factor.degree {
            let at = |index| &net[space.position(index)];
            let blend = |index| {
                let terms = factor.axes.clone().map(|axis| point[axis].clone() * at(mi::raised(index, axis, 1)));
                terms.fold(first.clone() * at(index), |sum, term| sum + term)
            };
            let lower = space.lowered(factor.axes.start);
            net = lower.indices().map(blend).collect();
            space = lower;
        }
    }
    net.swap_remove(0)
}

//! Vectors and matrices of polynomials. Their entries share one list of monomials, so each is evaluated once.

use super::Polynomial;
use super::polynomial::monomial;
use crate::Field;
use std::array::from_fn;
use std::collections::BTreeMap;
use std::fmt;

/// A matrix with `R` rows and `C` columns of polynomials in `N` variables.
#[derive(Clone, Debug, PartialEq)]
pub struct PolyMatrix<const N: usize, const R: usize, const C: usize, T = f64> {
    terms: Vec<([u32; N], [[T; C]; R])>,
}

impl<const N: usize, const R: usize, const C: usize, T: Field> PolyMatrix<N, R, C, T> {
    /// The matrix with these rows.
    pub fn new(rows: [[Polynomial<N, T>; C]; R]) -> Self {
        let mut terms = BTreeMap::new();
        for (i, row) in rows.iter().enumerate() {
            for (j, entry) in row.iter().enumerate() {
                for (powers, coefficient) in entry.terms() {
                    terms.entry(powers).or_insert_with(Self::zeros)[i][j] = coefficient.clone();
                }
            }
        }
        Self { terms: terms.into_iter().collect() }
    }

    fn zeros() -> [[T; C]; R] {
        from_fn(|_| from_fn(|_| T::zero()))
    }

    /// The entries, row by row.
    pub fn entries(&self) -> [[Polynomial<N, T>; C]; R] {
        from_fn(|i| from_fn(|j| self.terms.iter().map(|(powers, matrix)| (*powers, matrix[i][j].clone())).collect()))
    }

    /// The value of every entry at a point.
    pub fn evaluate(&self, point: [T; N]) -> [[T; C]; R] {
        let mut sum = Self::zeros();
        for (powers, matrix) in &self.terms {
            let value = monomial(&point, *powers);
            for (sum, coefficient) in sum.as_flattened_mut().iter_mut().zip(matrix.as_flattened()) {
                *sum += &(value.clone() * coefficient);
            }
        }
        sum
    }

    /// The transposed matrix.
    pub fn transpose(&self) -> PolyMatrix<N, C, R, T> {
        let flip = |matrix: &[[T; C]; R]| from_fn(|j| from_fn(|i| matrix[i][j].clone()));
        PolyMatrix { terms: self.terms.iter().map(|(powers, matrix)| (*powers, flip(matrix))).collect() }
    }
}

impl<const N: usize, const R: usize, T: Field> PolyMatrix<N, R, R, T> {
    /// The determinant, by expansion along the rows.
    pub fn determinant(&self) -> Polynomial<N, T> {
        minor(&self.entries(), &(0..R).collect::<Vec<_>>())
    }
}

/// The determinant of these rows and columns, by Laplace expansion along the first row.
fn minor<const N: usize, const C: usize, T: Field>(
    rows: &[[Polynomial<N, T>; C]],
    columns: &[usize],
) -> Polynomial<N, T> {
    let Some((first, rest)) = rows.split_first() else { return Polynomial::constant(T::one()) };
    let term = |(place, &column): (usize, &usize)| {
        let term = &first[column] * minor(rest, &[&columns[..place], &columns[place + 1..]].concat());
        if place % 2 == 0 { term } else { -term }
    };
    columns.iter().enumerate().map(term).sum()
}

/// The matrix product.
impl<const N: usize, const R: usize, const K: usize, const C: usize, T: Field> std::ops::Mul<&PolyMatrix<N, K, C, T>>
    for &PolyMatrix<N, R, K, T>
{
    type Output = PolyMatrix<N, R, C, T>;

    fn mul(self, other: &PolyMatrix<N, K, C, T>) -> Self::Output {
        let columns = other.transpose().entries();
        PolyMatrix::new(self.entries().map(|row| from_fn(|j| dot(&row, &columns[j]))))
    }
}

fn dot<const N: usize, T: Field>(a: &[Polynomial<N, T>], b: &[Polynomial<N, T>]) -> Polynomial<N, T> {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A vector of `M` polynomials in `N` variables: a polynomial map, or a vector field.
///
/// ```
/// use curvgrid::poly::{PolyVector, Polynomial};
///
/// let [x, y, z] = Polynomial::<3>::variables();
/// let field = PolyVector::new([-&y, x, &z * &z]);
/// assert_eq!(field.curl().evaluate([0.1, 0.2, 0.3]), [0.0, 0.0, 2.0]);
/// assert_eq!(field.divergence(), z * 2.0);
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct PolyVector<const N: usize, const M: usize, T = f64>(PolyMatrix<N, 1, M, T>);

impl<const N: usize, const M: usize, T: Field> PolyVector<N, M, T> {
    /// The vector with these components.
    pub fn new(components: [Polynomial<N, T>; M]) -> Self {
        Self(PolyMatrix::new([components]))
    }

    /// The components.
    pub fn components(&self) -> [Polynomial<N, T>; M] {
        let [components] = self.0.entries();
        components
    }

    /// The value of every component at a point.
    pub fn evaluate(&self, point: [T; N]) -> [T; M] {
        let [values] = self.0.evaluate(point);
        values
    }

    /// The matrix whose row `i` is the gradient of component `i`.
    pub fn jacobian(&self) -> PolyMatrix<N, M, N, T> {
        PolyMatrix::new(self.components().map(|component| from_fn(|axis| component.derivative(axis))))
    }

    /// The scalar product.
    pub fn dot(&self, other: &Self) -> Polynomial<N, T> {
        dot(&self.components(), &other.components())
    }

    /// The composition `r ↦ self(inner(r))`.
    pub fn compose<const K: usize>(&self, inner: &PolyVector<K, N, T>) -> PolyVector<K, M, T> {
        PolyVector::new(self.components().map(|component| component.compose(inner)))
    }
}

impl<const N: usize, T: Field> PolyVector<N, N, T> {
    /// The divergence.
    pub fn divergence(&self) -> Polynomial<N, T> {
        self.components().iter().enumerate().map(|(axis, component)| component.derivative(axis)).sum()
    }
}

impl<T: Field> PolyVector<2, 2, T> {
    /// The curl of a plane field: the one component that points out of the plane.
    pub fn curl(&self) -> Polynomial<2, T> {
        let [u, v] = self.components();
        v.derivative(0) - u.derivative(1)
    }
}

impl<T: Field> PolyVector<3, 3, T> {
    /// The curl.
    pub fn curl(&self) -> Self {
        let field = self.components();
        let component = |j: usize, k: usize| field[k].derivative(j) - field[j].derivative(k);
        Self::new([component(1, 2), component(2, 0), component(0, 1)])
    }
}

impl<const N: usize, T: Field> Polynomial<N, T> {
    /// The vector of first derivatives.
    pub fn gradient(&self) -> PolyVector<N, N, T> {
        PolyVector::new(std::array::from_fn(|axis| self.derivative(axis)))
    }

    /// The matrix of second derivatives.
    pub fn hessian(&self) -> PolyMatrix<N, N, N, T> {
        self.gradient().jacobian()
    }

    /// The composition `r ↦ self(inner(r))`.
    pub fn compose<const M: usize>(&self, inner: &PolyVector<M, N, T>) -> Polynomial<M, T> {
        let terms: Vec<_> = self.terms().collect();
        substitute(&terms, 0, &inner.components())
    }
}

/// Horner's scheme in variable `axis`, on sorted terms that agree in the powers of all earlier variables.
fn substitute<const N: usize, const M: usize, T: Field>(
    terms: &[([u32; N], &T)],
    axis: usize,
    inner: &[Polynomial<M, T>; N],
) -> Polynomial<M, T> {
    let Some((highest, coefficient)) = terms.last() else { return Polynomial::zero() };
    if axis == N {
        return Polynomial::constant((*coefficient).clone());
    }
    let (mut sum, mut power) = (Polynomial::zero(), highest[axis]);
    for group in terms.chunk_by(|a, b| a.0[axis] == b.0[axis]).rev() {
        sum = sum * inner[axis].pow(power - group[0].0[axis]) + substitute(group, axis + 1, inner);
        power = group[0].0[axis];
    }
    sum * inner[axis].pow(power)
}

fn write_list(f: &mut fmt::Formatter<'_>, items: &[impl fmt::Display]) -> fmt::Result {
    f.write_str("[")?;
    for (index, item) in items.iter().enumerate() {
        f.write_str(if index == 0 { "" } else { ", " })?;
        item.fmt(f)?;
    }
    f.write_str("]")
}

impl<const N: usize, const M: usize, T: Field> fmt::Display for PolyVector<N, M, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_list(f, &self.components())
    }
}

impl<const N: usize, const R: usize, const C: usize, T: Field> fmt::Display for PolyMatrix<N, R, C, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_list(f, &self.entries().map(PolyVector::new))
    }
}

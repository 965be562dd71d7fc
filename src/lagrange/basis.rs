//! The Lagrange basis in product form: `Lₐ = Π ℓ(aᵢ, λᵢ)` over the barycentric coordinates `λ`, with
//! `ℓ(n, t) = Π_{m<n} (p t − m) / (m + 1)`. Derivatives follow from Leibniz's rule.

use super::{Lattice, table};
use crate::poly::Polynomial;
use crate::reference::multi_index::{self as mi, MultiIndex};
use crate::support::scalar::from_count;
use crate::support::views;
use crate::{Error, Field, Result, Shape};
use ndarray::{Array2, ArrayView2, ArrayViewMut3};

/// Derivatives of a higher order than this are refused, so that their number stays small.
const MAX_DERIVATIVE: usize = 10;

/// The Lagrange basis of a [`Lattice`]: one function for each node, which is 1 there and 0 at the others.
///
/// ```
/// use curvgrid::{Shape, lagrange::Basis};
///
/// let basis = Basis::<1>::new(Shape::Line, 2)?;
/// assert_eq!(basis.polynomials::<f64>()[1].to_string(), "-4 x^2 + 4 x");
/// let table = basis.evaluate([0.25], 1)?;
/// assert_eq!(table, ndarray::array![[0.375, 0.75, -0.125], [-2.0, 2.0, 0.0]]);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Basis<const D: usize> {
    lattice: Lattice<D>,
}

impl<const D: usize> Basis<D> {
    /// The basis of that order.
    ///
    /// # Errors
    /// As for [`Lattice::new`].
    pub fn new(shape: Shape, order: usize) -> Result<Self> {
        Ok(Self { lattice: Lattice::new(shape, order)? })
    }

    /// The nodes.
    pub fn lattice(&self) -> Lattice<D> {
        self.lattice
    }

    /// Each function as a polynomial, from the exact solve of the Vandermonde system.
    pub fn polynomials<T: Field>(&self) -> Vec<Polynomial<D, T>> {
        let order = self.lattice.order();
        let denominator = mi::factorial(order);
        table::functions(D, order).iter().map(|function| function.over(&denominator)).collect()
    }

    /// All functions and their derivatives up to the order `derivatives` at one point, as `[derivative, function]`.
    ///
    /// The rows ascend by order, and within an order lexicographically: in 2D they are 1, ∂u, ∂v, ∂uu, ∂uv, ∂vv.
    ///
    /// # Errors
    /// If `derivatives` is above 10.
    pub fn evaluate<T: Field>(&self, point: [T; D], derivatives: usize) -> Result<Array2<T>> {
        let mut evaluator = self.evaluator(derivatives)?;
        let mut out = Array2::from_elem(evaluator.shape(), T::zero());
        views::fill("out", out.view_mut(), &evaluator.shape(), |out| {
            evaluator.evaluate(&point, out);
            Ok(())
        })?;
        Ok(out)
    }

    /// [`evaluate`](Self::evaluate) at each row of `points`, into `out[point, derivative, function]`.
    ///
    /// # Errors
    /// If `derivatives` is above 10, or the shapes do not fit.
    pub fn tabulate<T: Field>(
        &self,
        points: ArrayView2<'_, T>,
        derivatives: usize,
        out: ArrayViewMut3<'_, T>,
    ) -> Result<()> {
        let mut evaluator = self.evaluator(derivatives)?;
        let [rows, functions] = evaluator.shape();
        let coordinates = views::rows("points", points, D)?;
        views::fill("out", out, &[points.nrows(), rows, functions], |out| {
            for (point, out) in out.chunks_exact_mut(rows * functions).enumerate() {
                evaluator.evaluate(&coordinates[point * D..][..D], out);
            }
            Ok(())
        })
    }

    fn evaluator<T: Field>(&self, derivatives: usize) -> Result<Evaluator<T>> {
        if derivatives > MAX_DERIVATIVE {
            return Err(Error::argument(format!("derivatives go up to order {MAX_DERIVATIVE}, not {derivatives}")));
        }
        Ok(Evaluator::new(D, self.lattice.order(), derivatives))
    }
}

/// The tables and scratch space that evaluate one basis at one point after another.
pub(crate) struct Evaluator<T> {
    dim: usize,
    order: usize,
    derivatives: usize,
    /// For each row, its terms: a factor, and how often each barycentric factor is differentiated.
    leibniz: Vec<Vec<(T, [usize; 4])>>,
    /// The derivatives of `ℓ(n, λᵢ)`, as `[i][n][derivative]`.
    factors: Vec<T>,
}

impl<T: Field> Evaluator<T> {
    pub(crate) fn new(dim: usize, order: usize, derivatives: usize) -> Self {
        let mut rows: Vec<MultiIndex> = mi::all(dim, derivatives).collect();
        rows.sort_by_key(|&row| (mi::total(row), std::cmp::Reverse(row)));
        let terms = |row: MultiIndex| {
            let own = mi::all(dim, mi::total(row)).filter(|own| (0..3).all(|axis| own[axis] <= row[axis]));
            let term = |own: MultiIndex| {
                let ways: usize = (0..3).map(|axis| num_integer::binomial(row[axis], own[axis])).product();
                let split = mi::barycentric(mi::total(row), own);
                (if split[0] % 2 == 1 { -from_count::<T>(ways) } else { from_count(ways) }, split)
            };
            own.map(term).collect()
        };
        let factors = vec![T::zero(); (dim + 1) * (order + 1) * (derivatives + 1)];
        Self { dim, order, derivatives, leibniz: rows.into_iter().map(terms).collect(), factors }
    }

    /// The numbers of rows and of functions.
    pub(crate) fn shape(&self) -> [usize; 2] {
        [self.leibniz.len(), mi::count(self.dim, self.order)]
    }

    pub(crate) fn evaluate(&mut self, point: &[T], out: &mut [T]) {
        let (width, order) = (self.derivatives + 1, self.order);
        let first = point.iter().fold(T::one(), |rest, share| rest - share);
        let tables = self.factors.chunks_exact_mut((order + 1) * width);
        for (table, share) in tables.zip(std::iter::once(&first).chain(point)) {
            table[0] = T::one();
            for n in 0..order {
                let root = from_count::<T>(order) * share - from_count::<T>(n);
                for derivative in 0..width {
                    let mut next = root.clone() * &table[n * width + derivative];
                    if derivative > 0 {
                        next += &(from_count::<T>(order * derivative) * &table[n * width + derivative - 1]);
                    }
                    table[(n + 1) * width + derivative] = next / from_count::<T>(n + 1);
                }
            }
        }
        let functions = mi::count(self.dim, order);
        for (function, index) in mi::all(self.dim, order).enumerate() {
            let node = mi::barycentric(order, index);
            for (row, terms) in self.leibniz.iter().enumerate() {
                let live = terms.iter().filter(|(_, split)| (0..4).all(|i| split[i] <= node[i]));
                out[row * functions + function] = live.fold(T::zero(), |sum, (ways, split)| {
                    let factor = |i: usize| &self.factors[(i * (order + 1) + node[i]) * width + split[i]];
                    sum + (0..=self.dim).filter(|&i| node[i] > 0).fold(ways.clone(), |product, i| product * factor(i))
                });
            }
        }
    }
}

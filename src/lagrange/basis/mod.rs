//! The values and derivatives of the Lagrange basis, over any scalar.
//!
//! A simplex has a product formula. The basis of a product of simplices is the product of theirs, and a pyramid's is
//! built from the bases of its square layers.

mod product;
mod pyramid;
mod simplex;

use super::{CellType, Lattice, table};
use crate::poly::Polynomial;
use crate::reference::multi_index::{self as mi, MultiIndex};
use crate::support::views;
use crate::{Error, Field, Result, Shape};
use ndarray::{Array2, ArrayView2, ArrayViewMut3};
use product::ProductBasis;
use pyramid::PyramidBasis;
use simplex::SimplexBasis;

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

    /// Each function as a polynomial, from the exact solve of the Vandermonde system. On a pyramid, the variables are
    /// its [collapsed coordinates](Shape::Pyramid).
    pub fn polynomials<T: Field>(&self) -> Vec<Polynomial<D, T>> {
        let cell_type = self.lattice.cell_type;
        let functions = cell_type.indices().map(|node| table::function(cell_type, node));
        functions.map(|(numerator, denominator)| numerator.over(&denominator)).collect()
    }

    /// All functions and their derivatives up to the order `derivatives` at one point, as `[derivative, function]`.
    ///
    /// The rows ascend by order, and within an order lexicographically: in 2D they are 1, ∂u, ∂v, ∂uu, ∂uv, ∂vv.
    /// The point and the derivatives are in local coordinates, on a pyramid too.
    ///
    /// # Errors
    /// If `derivatives` is above 10.
    pub fn evaluate<T: Field>(&self, point: [T; D], derivatives: usize) -> Result<Array2<T>> {
        let mut evaluator = self.evaluator(derivatives)?;
        let mut out = Array2::from_elem(evaluator.table_shape(), T::zero());
        views::fill("out", out.view_mut(), &evaluator.table_shape(), |out| {
            evaluator.evaluate(&point, out);
            Ok(())
        })?;
        Ok(out)
    }

    /// [`evaluate`](Self::evaluate) at each row of `points`, into `out[point, derivative, function]`.
    ///
    /// # Errors
    /// If `derivatives` is above 10, or the sizes of the arrays do not fit.
    pub fn tabulate<T: Field>(
        &self,
        points: ArrayView2<'_, T>,
        derivatives: usize,
        out: ArrayViewMut3<'_, T>,
    ) -> Result<()> {
        let mut evaluator = self.evaluator(derivatives)?;
        let [rows, functions] = evaluator.table_shape();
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
        Ok(Evaluator::new(self.lattice.cell_type, derivatives))
    }
}

/// Evaluates one basis at one point after another, into a table `[derivative][function]`.
pub(crate) struct Evaluator<T> {
    table_shape: [usize; 2],
    method: Method<T>,
}

enum Method<T> {
    Simplex(SimplexBasis<T>),
    Product(ProductBasis<T>),
    Pyramid(PyramidBasis<T>),
}

impl<T: Field> Evaluator<T> {
    /// For all derivatives up to the order `derivatives`, in the rows of [`Basis::evaluate`].
    pub(crate) fn new(cell_type: CellType, derivatives: usize) -> Self {
        let method = match cell_type.shape {
            Shape::Pyramid => Method::Pyramid(PyramidBasis::new(cell_type.order, derivatives)),
            shape if shape.is_simplex() => {
                Method::Simplex(SimplexBasis::new(shape.dimension(), cell_type.order, derivatives))
            }
            _ => Method::Product(ProductBasis::new(cell_type.space(), derivatives)),
        };
        Self { table_shape: [mi::count(cell_type.dim(), derivatives), cell_type.node_count()], method }
    }

    /// The numbers of rows and of functions.
    pub(crate) fn table_shape(&self) -> [usize; 2] {
        self.table_shape
    }

    pub(crate) fn evaluate(&mut self, point: &[T], out: &mut [T]) {
        match &mut self.method {
            Method::Simplex(basis) => basis.evaluate(point, out),
            Method::Product(basis) => basis.evaluate(point, out),
            Method::Pyramid(basis) => basis.evaluate(point, out),
        }
    }
}

/// For each row of a table, how often it differentiates by each local coordinate.
fn derivative_rows(dim: usize, derivatives: usize) -> Vec<MultiIndex> {
    let mut rows: Vec<MultiIndex> = mi::all(dim, derivatives).collect();
    rows.sort_by_key(|&row| (mi::total(row), std::cmp::Reverse(row)));
    rows
}

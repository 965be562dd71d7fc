//! The Lagrange basis of a product of simplices. Each function, and each of its derivatives, is the product of one from
//! each factor.

use super::derivative_rows;
use super::simplex::SimplexBasis;
use crate::Field;
use crate::poly::space::{Factor, Space};

pub(super) struct ProductBasis<T> {
    functions: usize,
    factors: Vec<FactorTable<T>>,
}

struct FactorTable<T> {
    factor: Factor,
    basis: SimplexBasis<T>,
    /// The factor's own table at the current point.
    table: Vec<T>,
    /// For each row of the product's table, the row of this one that goes into it.
    rows: Vec<usize>,
}

impl<T: Field> ProductBasis<T> {
    pub(super) fn new(space: Space, derivatives: usize) -> Self {
        let rows = derivative_rows(space.domain().dimension(), derivatives);
        let factor_table = |factor: Factor| {
            let own_rows = derivative_rows(factor.dim(), derivatives);
            let own_row = |&row| own_rows.iter().position(|&own| own == factor.part(row)).expect("a part is no higher");
            let basis = SimplexBasis::new(factor.dim(), factor.degree, derivatives);
            FactorTable { table: basis.empty_table(), rows: rows.iter().map(own_row).collect(), basis, factor }
        };
        Self { functions: space.count(), factors: space.factors().map(factor_table).collect() }
    }

    /// Fills the table `[derivative][function]`.
    pub(super) fn evaluate(&mut self, point: &[T], out: &mut [T]) {
        for FactorTable { factor, basis, table, .. } in &mut self.factors {
            basis.evaluate(&point[factor.axes.clone()], table);
        }
        for (row, out) in out.chunks_exact_mut(self.functions).enumerate() {
            // The products over the factors so far stand at the start of the row, and each factor spreads them out.
            let mut products = 1;
            out[0] = T::one();
            for FactorTable { factor, table, rows, .. } in &self.factors {
                let values = &table[rows[row] * factor.count()..][..factor.count()];
                for (outer, value) in values.iter().enumerate().rev() {
                    (0..products).for_each(|inner| out[outer * products + inner] = out[inner].clone() * value);
                }
                products *= values.len();
            }
        }
    }
}

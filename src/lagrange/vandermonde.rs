//! The exact solve of the Vandermonde system `Σ_b c_b r_aᵇ = f_a` on a simplex lattice.
//!
//! The lattice is closed under lowering an index, so the matrix factors into triangular ones that each act along one
//! axis (the Björck–Pereyra scheme). Forward differences along every axis give the Newton form
//! `Σ Δᵃf₀ Π C(p rᵢ, aᵢ)`; expanding the binomials along every axis gives the monomials. A right-hand side costs
//! `O(p N)` integer operations, not the `O(N²)` of elimination.

use crate::reference::multi_index as mi;
use num_bigint::BigInt;

pub(super) struct Vandermonde {
    dim: usize,
    order: usize,
    lines: Vec<Vec<usize>>,
    /// `p! / a!`, a whole number since `|a| ≤ p`.
    weights: Vec<BigInt>,
}

impl Vandermonde {
    pub(super) fn new(dim: usize, order: usize) -> Self {
        let lines = (0..dim).flat_map(|axis| mi::lines(dim, order, axis)).collect();
        let weight = |index: mi::MultiIndex| index.iter().fold(mi::factorial(order), |all, &n| all / mi::factorial(n));
        Self { dim, order, lines, weights: mi::all(dim, order).map(weight).collect() }
    }

    /// The monomial coefficients, times `order!`, of the polynomial with these values at the nodes.
    pub(super) fn solve(&self, mut values: Vec<BigInt>) -> Vec<BigInt> {
        for line in &self.lines {
            for level in 1..line.len() {
                for at in (level..line.len()).rev() {
                    let (low, high) = values.split_at_mut(line[at]);
                    high[0] -= &low[line[at - 1]];
                }
            }
        }
        values.iter_mut().zip(&self.weights).for_each(|(value, weight)| *value *= weight);
        for line in &self.lines {
            // From t (t − 1) ⋯ (t − a + 1) to powers of t, one root at a time; the root 0 changes nothing.
            for root in (1..line.len() - 1).rev() {
                for at in root..line.len() - 1 {
                    let carried = &values[line[at + 1]] * root;
                    values[line[at]] -= carried;
                }
            }
        }
        for (value, index) in values.iter_mut().zip(mi::all(self.dim, self.order)) {
            *value *= BigInt::from(self.order).pow(mi::total(index) as u32);
        }
        values
    }
}

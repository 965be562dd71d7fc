//! The Lagrange basis of a simplex of order `p`, in product form: `Lₐ = Π ℓ(aᵢ, λᵢ)` over the barycentric coordinates
//! `λ`, where `ℓ(n, t) = Π_{m<n} (p t − m) / (m + 1)` is the binomial coefficient of `p t` and `n`.
//!
//! Each local coordinate is one `λᵢ`, and takes from `λ₀ = 1 − Σ r` as well. So by Leibniz's rule a derivative is a
//! sum over the ways to share the differentiations between those two.

use super::derivative_rows;
use crate::Field;
use crate::reference::multi_index::{self as mi, MultiIndex};
use crate::support::scalar::from_count;

pub(super) struct SimplexBasis<T> {
    dim: usize,
    order: usize,
    /// For each row of the table, the terms of Leibniz's rule.
    rows: Vec<Vec<LeibnizTerm<T>>>,
    /// For each barycentric coordinate.
    binomials: Vec<Binomials<T>>,
}

struct LeibnizTerm<T> {
    coefficient: T,
    /// How often the factor of each barycentric coordinate is differentiated.
    derivatives: [usize; 4],
}

impl<T: Field> SimplexBasis<T> {
    pub(super) fn new(dim: usize, order: usize, derivatives: usize) -> Self {
        let terms = |row: MultiIndex| {
            let on_own_factors = mi::all(dim, mi::total(row)).filter(|own| (0..3).all(|axis| own[axis] <= row[axis]));
            let term = |own: MultiIndex| {
                let ways: T = from_count((0..3).map(|axis| num_integer::binomial(row[axis], own[axis])).product());
                let derivatives = mi::barycentric(mi::total(row), own);
                // Each differentiation of λ₀ changes the sign.
                LeibnizTerm { coefficient: if derivatives[0] % 2 == 1 { -ways } else { ways }, derivatives }
            };
            on_own_factors.map(term).collect()
        };
        Self {
            dim,
            order,
            rows: derivative_rows(dim, derivatives).into_iter().map(terms).collect(),
            binomials: (0..=dim).map(|_| Binomials::new(order, derivatives)).collect(),
        }
    }

    /// Room for what [`Self::evaluate`] writes.
    pub(super) fn empty_table(&self) -> Vec<T> {
        vec![T::zero(); self.rows.len() * mi::count(self.dim, self.order)]
    }

    /// Fills the table `[derivative][function]`.
    pub(super) fn evaluate(&mut self, point: &[T], out: &mut [T]) {
        let first = point.iter().fold(T::one(), |rest, share| rest - share);
        for (binomials, share) in self.binomials.iter_mut().zip(std::iter::once(&first).chain(point)) {
            binomials.evaluate(share);
        }
        let functions = mi::count(self.dim, self.order);
        for (function, index) in mi::all(self.dim, self.order).enumerate() {
            let node = mi::barycentric(self.order, index);
            // ℓ(0, t) is 1, and ℓ(n, t) has the degree n.
            let value = |term: &LeibnizTerm<T>| {
                let factors = (0..=self.dim).filter(|&i| node[i] > 0);
                factors.fold(term.coefficient.clone(), |product, i| {
                    product * self.binomials[i].get(node[i], term.derivatives[i])
                })
            };
            for (row, terms) in self.rows.iter().enumerate() {
                let not_zero = terms.iter().filter(|term| (0..4).all(|i| term.derivatives[i] <= node[i]));
                out[row * functions + function] = not_zero.fold(T::zero(), |sum, term| sum + value(term));
            }
        }
    }
}

/// `ℓ(n, t)` and its derivatives at one `t`, for `n` from 0 to the order.
pub(super) struct Binomials<T> {
    order: usize,
    derivatives: usize,
    /// As `[n][derivative]`.
    values: Vec<T>,
}

impl<T: Field> Binomials<T> {
    pub(super) fn new(order: usize, derivatives: usize) -> Self {
        let mut values = vec![T::zero(); (order + 1) * (derivatives + 1)];
        values[0] = T::one();
        Self { order, derivatives, values }
    }

    #[inline]
    pub(super) fn get(&self, n: usize, derivative: usize) -> &T {
        &self.values[n * (self.derivatives + 1) + derivative]
    }

    /// By `ℓ(n + 1, t) = ℓ(n, t) (p t − n) / (n + 1)`.
    pub(super) fn evaluate(&mut self, t: &T) {
        for n in 0..self.order {
            let linear = from_count::<T>(self.order) * t - from_count::<T>(n);
            for derivative in 0..=self.derivatives {
                let mut next = linear.clone() * self.get(n, derivative);
                if derivative > 0 {
                    next += &(from_count::<T>(self.order * derivative) * self.get(n, derivative - 1));
                }
                self.values[(n + 1) * (self.derivatives + 1) + derivative] = next / from_count::<T>(n + 1);
            }
        }
    }
}

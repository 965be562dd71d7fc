//! The Lagrange basis of a pyramid, with its derivatives by the local coordinates `(u, v, w)`.
//!
//! We evaluate the [layered basis](crate::lagrange::pyramid), and change from that to the Lagrange basis. With
//! `t = 1 − w`, a function of layer `n` is
//!
//! ```text
//! (p / n)ⁿ · ℓ(p − n, w) · tⁿ F(a, b),    where F = A(a) B(b), a = u / t and b = v / t.
//! ```
//!
//! Here `p` is the order, `ℓ(m, w)` the binomial coefficient `C(p w, m)`, and `A` and `B` are Lagrange functions of the
//! line of order `n`.
//!
//! A derivative by `u` or `v` goes to `A` or `B`, and lowers the power of `t` by one. Call the power that remains `e`.
//! For `w`, Leibniz's rule shares the derivatives between `ℓ` and `tᵉ F`. At fixed `u` and `v`, with
//! `(x)ₖ = x (x − 1) ⋯ (x − k + 1)`,
//!
//! ```text
//! ∂ₜˢ (tᵉ F) = tᵉ⁻ˢ Σₖ (−1)ᵏ C(s, k) (e − k)ₛ₋ₖ Σₘ C(k, m) aᵐ bᵏ⁻ᵐ ∂ₐᵐ ∂_bᵏ⁻ᵐ F.
//! ```

use super::derivative_rows;
use super::simplex::{Binomials, SimplexBasis};
use crate::lagrange::pyramid;
use crate::lagrange::stencils::Transposed;
use crate::reference::multi_index::MultiIndex;
use crate::support::scalar::from_count;
use crate::{Field, Shape};
use num_integer::binomial;
use num_traits::pow;

pub(super) struct PyramidBasis<T> {
    order: usize,
    rows: Vec<MultiIndex>,
    /// `ℓ(·, w)`
    heights: Binomials<T>,
    /// From the base to the tip, as the nodes are.
    layers: Vec<Layer<T>>,
    to_lagrange: Transposed<T>,
}

/// A square of `(n + 1)²` nodes.
struct Layer<T> {
    n: usize,
    /// The basis of order `n` on a line.
    line: SimplexBasis<T>,
    /// Its tables at the current `a` and `b`, as `[derivative][function]`.
    tables: [Vec<T>; 2],
}

/// `coefficient · ∂ᵃA · ∂ᵇB` with `[a, b] = derivatives`. A derivative of a layer's functions is a sum of these.
struct Term<T> {
    coefficient: T,
    derivatives: [usize; 2],
}

impl<T: Field> PyramidBasis<T> {
    pub(super) fn new(order: usize, derivatives: usize) -> Self {
        let layer = |n: usize| {
            let line = SimplexBasis::new(1, n, derivatives);
            Layer { n, tables: [line.empty_table(), line.empty_table()], line }
        };
        Self {
            order,
            rows: derivative_rows(3, derivatives),
            heights: Binomials::new(order, derivatives),
            layers: (0..=order).rev().map(layer).collect(),
            to_lagrange: pyramid::to_layers(order).transposed(),
        }
    }

    /// Fills the table `[derivative][function]`.
    pub(super) fn evaluate(&mut self, point: &[T], out: &mut [T]) {
        let collapsed: [T; 3] = Shape::Pyramid.to_domain(std::array::from_fn(|axis| point[axis].clone()));
        self.heights.evaluate(&collapsed[2]);
        for Layer { line, tables, .. } in &mut self.layers {
            tables.iter_mut().zip(collapsed.chunks(1)).for_each(|(table, coordinate)| line.evaluate(coordinate, table));
        }
        let functions = out.len() / self.rows.len();
        for (&row, out) in self.rows.iter().zip(out.chunks_exact_mut(functions)) {
            let mut layered = Vec::with_capacity(functions);
            for Layer { n, tables: [along_a, along_b], .. } in &self.layers {
                let (terms, side) = (self.terms(*n, row, &collapsed), n + 1);
                for (j, i) in (0..side).flat_map(|j| (0..side).map(move |i| (j, i))) {
                    layered.push(terms.iter().fold(T::zero(), |sum, Term { coefficient, derivatives: [a, b] }| {
                        sum + coefficient.clone() * &along_a[a * side + i] * &along_b[b * side + j]
                    }));
                }
            }
            self.to_lagrange.apply(&layered, out);
        }
    }

    /// The formulas at the top of this file, for layer `n` and one row of derivatives.
    fn terms(&self, n: usize, [by_u, by_v, by_w]: MultiIndex, [a, b, w]: &[T; 3]) -> Vec<Term<T>> {
        let t = T::one() - w;
        let scale = pow(from_count::<T>(self.order) / from_count::<T>(n.max(1)), n);
        let e = n as i64 - (by_u + by_v) as i64;
        let mut terms = Vec::new();
        for s in 0..=by_w {
            let power_of_t = match e - s as i64 {
                exponent @ 0.. => pow(t.clone(), exponent as usize),
                // This term is unbounded at the tip, and left out there.
                _ if t.is_zero() => continue,
                exponent => T::one() / pow(t.clone(), -exponent as usize),
            };
            let outer = scale.clone() * self.heights.get(self.order - n, by_w - s) * power_of_t;
            for (k, m) in (0..=s).flat_map(|k| (0..=k).map(move |m| (k, m))) {
                let falling: i64 = (k..s).map(|step| e - step as i64).product();
                let ways = (binomial(by_w, s) * binomial(s, k) * binomial(k, m)) as i64;
                // ∂w = −∂t gives (−1)ˢ.
                let sign = if (s + k) % 2 == 1 { -1 } else { 1 };
                let powers = pow(a.clone(), m) * pow(b.clone(), k - m);
                let coefficient = T::from_int(sign * ways * falling) * powers * &outer;
                terms.push(Term { coefficient, derivatives: [by_u + m, by_v + k - m] });
            }
        }
        terms
    }
}

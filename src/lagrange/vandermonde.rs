//! The exact solve of the Vandermonde system `Σ_b c_b r_aᵇ = f_a`: from the values `f` at the nodes to the monomial
//! coefficients `c`.
//!
//! The lattice of a product of simplices is closed under lowering an index, so the matrix factors into triangular ones
//! that each act along one axis (the Björck–Pereyra scheme). Forward differences along every axis give the Newton form
//! `Σ Δᵃf₀ Π C(p rᵢ, aᵢ)`, where `p` is the order and `C` the binomial coefficient. Expanding the binomials along every
//! axis gives the monomials. With `N` nodes, that costs `O(p N)` integer operations, not the `O(N²)` of a product with
//! the inverse. A pyramid is solved as the hexahedron that has the same map.

use super::{ByCellType, CellType, pyramid};
use crate::Shape;
use crate::poly::Space;
use crate::poly::dense::Dense;
use crate::reference::multi_index::{self as mi, MultiIndex};
use num_bigint::BigInt;

/// The polynomial on the domain with these values at the nodes, and the denominator that it must be divided by. The
/// denominator depends on the cell type alone.
pub(crate) fn interpolate(cell_type: CellType, values: Vec<BigInt>) -> (Dense, BigInt) {
    static CACHE: ByCellType<Vandermonde> = ByCellType::new();
    let system = CACHE.get(cell_type.on_domain(), || Vandermonde::new(cell_type.space()));
    if cell_type.shape != Shape::Pyramid {
        return (system.solve(values), system.space.factorial());
    }
    let (filled, denominator) = pyramid::to_hexahedron(cell_type.order).apply_to_integers(values);
    (system.solve(filled), denominator * system.space.factorial())
}

struct Vandermonde {
    space: Space,
    /// The lines of nodes along the first axis, then those along the second, and so on.
    lines: Vec<Vec<usize>>,
    /// For each index `a`, the space's factorial over `a!`, which is a whole number.
    weights: Vec<BigInt>,
    /// For each index `a`, `p` to the power `|a|`.
    powers: Vec<BigInt>,
}

impl Vandermonde {
    fn new(space: Space) -> Self {
        let (order, whole) = (BigInt::from(space.highest_degree()), space.factorial());
        let weight = |index: MultiIndex| index.iter().fold(whole.clone(), |rest, &n| rest / mi::factorial(n));
        Self {
            space,
            lines: space.domain().axis_corners().iter().flat_map(|&end| space.lines([0, end])).collect(),
            weights: space.indices().map(weight).collect(),
            powers: space.indices().map(|index| order.pow(mi::total(index) as u32)).collect(),
        }
    }

    /// The polynomial with these values at the nodes, times the space's factorial.
    fn solve(&self, mut values: Vec<BigInt>) -> Dense {
        self.lines.iter().for_each(|line| take_forward_differences(&mut values, line));
        values.iter_mut().zip(&self.weights).for_each(|(value, weight)| *value *= weight);
        self.lines.iter().for_each(|line| expand_falling_powers(&mut values, line));
        // So far the variables were `p r`.
        values.iter_mut().zip(&self.powers).for_each(|(value, power)| *value *= power);
        Dense { space: self.space, coefficients: values }
    }
}

/// Replaces the `n`-th value of the line by the `n`-th difference at its start.
fn take_forward_differences(values: &mut [BigInt], line: &[usize]) {
    for level in 1..line.len() {
        for at in (level..line.len()).rev() {
            let (before, from_here) = values.split_at_mut(line[at]);
            from_here[0] -= &before[line[at - 1]];
        }
    }
}

/// From the coefficients of `t (t − 1) ⋯ (t − n + 1)` to those of `tⁿ`, one root at a time. The root 0 changes nothing.
fn expand_falling_powers(values: &mut [BigInt], line: &[usize]) {
    for root in (1..line.len() - 1).rev() {
        for at in root..line.len() - 1 {
            let carried = &values[line[at + 1]] * root;
            values[line[at]] -= carried;
        }
    }
}

//! The monomial coefficients of each basis: stored for orders 1 to 5, solved on first use for the others.
//!
//! `CURVGRID_WRITE_TABLES=1 cargo test --lib stored_tables` writes `tables.txt` anew.

use super::vandermonde::Vandermonde;
use crate::poly::dense::Dense;
use crate::reference::multi_index as mi;
use crate::support::cache::Cache;
use num_bigint::BigInt;
use num_traits::Zero;

const STORED: &str = include_str!("tables.txt");

/// The basis functions in lattice order, each times `order!`, which makes their coefficients whole.
pub(crate) fn functions(dim: usize, order: usize) -> &'static [Dense] {
    static CACHE: Cache<(usize, usize), Vec<Dense>> = Cache::new();
    CACHE.get((dim, order), || stored(dim, order).unwrap_or_else(|| solved(dim, order))).as_slice()
}

/// The polynomial with these values at the nodes, times `order!`.
pub(crate) fn interpolate<'a>(dim: usize, order: usize, values: impl Iterator<Item = &'a BigInt>) -> Dense {
    let mut coefficients = vec![BigInt::ZERO; mi::count(dim, order)];
    for (function, value) in functions(dim, order).iter().zip(values) {
        for (sum, coefficient) in coefficients.iter_mut().zip(&function.coefficients) {
            if !coefficient.is_zero() {
                *sum += coefficient * value;
            }
        }
    }
    Dense { dim, degree: order, coefficients }
}

fn heading(dim: usize, order: usize) -> String {
    format!("dimension {dim} order {order}\n")
}

fn stored(dim: usize, order: usize) -> Option<Vec<Dense>> {
    let (_, rows) = STORED.split_once(&heading(dim, order))?;
    let function = |row: &str| {
        let coefficients = row.split_whitespace().map(|number| number.parse().ok()).collect::<Option<_>>()?;
        Some(Dense { dim, degree: order, coefficients })
    };
    rows.lines().take(mi::count(dim, order)).map(function).collect()
}

fn solved(dim: usize, order: usize) -> Vec<Dense> {
    let (system, nodes) = (Vandermonde::new(dim, order), mi::count(dim, order));
    let unit = |node: usize| (0..nodes).map(|other| BigInt::from(u8::from(other == node))).collect();
    (0..nodes).map(|node| Dense { dim, degree: order, coefficients: system.solve(unit(node)) }).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_tables_are_what_the_solve_gives() {
        let mut text = String::from(
            "# Generated; see table.rs. A row is one basis function: its monomial coefficients times order!.\n",
        );
        let cases = || (1..=3).flat_map(|dim| (1..=5).map(move |order| (dim, order)));
        for (dim, order) in cases() {
            text += &heading(dim, order);
            for function in solved(dim, order) {
                text += &(function.coefficients.iter().map(BigInt::to_string).collect::<Vec<_>>().join(" ") + "\n");
            }
        }
        if std::env::var_os("CURVGRID_WRITE_TABLES").is_some() {
            return std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/src/lagrange/tables.txt"), text).unwrap();
        }
        assert!(text == STORED, "tables.txt is out of date");
        for (dim, order) in cases() {
            assert_eq!(stored(dim, order), Some(solved(dim, order)));
        }
    }
}

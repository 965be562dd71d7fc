//! The monomial coefficients of each basis.
//!
//! Those of the simplices are stored for orders 1 to 5, and solved on first use for the others. A product of simplices
//! multiplies its factors' functions. `CURVGRID_WRITE_TABLES=1 cargo test --lib stored_tables` writes `tables.txt`
//! anew.

use super::{ByCellType, CellType, interpolate};
use crate::Shape;
use crate::poly::dense::Dense;
use crate::poly::space::Factor;
use crate::reference::multi_index as mi;
use num_bigint::BigInt;

const STORED: &str = include_str!("tables.txt");

/// The basis function of one node, and the denominator that it must be divided by.
pub(super) fn function(cell_type: CellType, node: mi::MultiIndex) -> (Dense, BigInt) {
    if cell_type.shape == Shape::Pyramid {
        return interpolate(cell_type, unit_values(cell_type, cell_type.node(node)));
    }
    let space = cell_type.space();
    let of_factor = |factor: &Factor| {
        of_simplex(factor.dim(), factor.degree)[mi::position(factor.degree, factor.part(node))].coefficients.clone()
    };
    (Dense { space, coefficients: space.outer_product(of_factor) }, space.factorial())
}

/// The basis functions of a simplex in lattice order, each times `order!`, which makes their coefficients whole.
pub(super) fn of_simplex(dim: usize, order: usize) -> &'static [Dense] {
    static CACHE: ByCellType<Vec<Dense>> = ByCellType::new();
    let simplex = CellType::simplex(dim, order);
    CACHE.get(simplex, || stored(simplex).unwrap_or_else(|| solved(simplex))).as_slice()
}

/// 1 at one node, and 0 at the others.
fn unit_values(cell_type: CellType, node: usize) -> Vec<BigInt> {
    (0..cell_type.node_count()).map(|other| BigInt::from(u8::from(other == node))).collect()
}

fn solved(simplex: CellType) -> Vec<Dense> {
    (0..simplex.node_count()).map(|node| interpolate(simplex, unit_values(simplex, node)).0).collect()
}

fn heading(simplex: CellType) -> String {
    format!("dimension {} order {}\n", simplex.dim(), simplex.order)
}

fn stored(simplex: CellType) -> Option<Vec<Dense>> {
    let (_, rows) = STORED.split_once(&heading(simplex))?;
    let function = |row: &str| {
        let coefficients = row.split_whitespace().map(|number| number.parse().expect("the table holds integers"));
        Dense { space: simplex.space(), coefficients: coefficients.collect() }
    };
    Some(rows.lines().take(simplex.node_count()).map(function).collect())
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
            text += &heading(CellType::simplex(dim, order));
            for function in solved(CellType::simplex(dim, order)) {
                text += &(function.coefficients.iter().map(BigInt::to_string).collect::<Vec<_>>().join(" ") + "\n");
            }
        }
        if std::env::var_os("CURVGRID_WRITE_TABLES").is_some() {
            return std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/src/lagrange/tables.txt"), text).unwrap();
        }
        assert!(text == STORED, "tables.txt is out of date");
        for (dim, order) in cases() {
            assert_eq!(stored(CellType::simplex(dim, order)), Some(solved(CellType::simplex(dim, order))));
        }
    }
}

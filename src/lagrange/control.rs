//! The matrix that takes the values at the nodes to Bernstein coefficients, rounded from the exact basis.

use super::table;
use crate::reference::multi_index as mi;
use crate::support::cache::ByOrder;
use crate::support::scalar::sealed::Scalar;
use num_bigint::BigInt;
use num_traits::Zero;

/// The entries' coarse parts are multiples of 2⁻¹².
pub(crate) const COARSE_BITS: u32 = 12;

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub node: usize,
    pub value: f64,
    /// The exact entry is `coarse + fine`, up to the rounding of `fine`.
    pub coarse: f64,
    pub fine: f64,
}

pub(crate) struct ControlMatrix {
    /// The entries that are not zero. A coefficient on a face depends only on that face's nodes.
    pub rows: Vec<Vec<Entry>>,
    /// The greatest sum of absolute values in a row.
    pub norm: f64,
}

impl ControlMatrix {
    pub(crate) fn get(dim: usize, order: usize) -> &'static Self {
        static CACHE: ByOrder<ControlMatrix> = ByOrder::new();
        CACHE.get(dim, order, || {
            let denominator = mi::factorial(order).pow(2);
            let mut rows = vec![Vec::new(); mi::count(dim, order)];
            for (node, function) in table::functions(dim, order).iter().enumerate() {
                for (row, exact) in rows.iter_mut().zip(function.bernstein()).filter(|(_, exact)| !exact.is_zero()) {
                    let shifted: BigInt = &exact << COARSE_BITS;
                    row.push(Entry {
                        node,
                        value: f64::from_fraction(exact, denominator.clone()),
                        coarse: f64::from_fraction(&shifted / &denominator, BigInt::from(1) << COARSE_BITS),
                        fine: f64::from_fraction(shifted % &denominator, &denominator << COARSE_BITS),
                    });
                }
            }
            let norm = rows.iter().map(|row| row.iter().map(|entry| entry.value.abs()).sum()).fold(0.0, f64::max);
            Self { rows, norm }
        })
    }
}

//! What a batch computes, with its dimensions known at run time, so that it is compiled once.

use super::Cells;
use super::groups::{self, Group};
use crate::geometry::exact::ExactMap;
use crate::geometry::integrals::measuring_table;
use crate::geometry::kernel::fixed::{Output, Table};
use crate::geometry::kernel::minors::Minors;
use crate::geometry::validity::{Lane, Validity};
use crate::quadrature::Tolerance;
use crate::reference::multi_index as mi;
use crate::support::simd::LANES;
use crate::support::threads;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

/// The relative accuracy of lengths and areas in a larger space.
const MEASURE_TOLERANCE: f64 = 1e-11;

pub(crate) struct Work<'a> {
    pub cells: &'a dyn Cells,
    pub dim: usize,
    pub world: usize,
}

impl Work<'_> {
    pub(super) fn tabulate(&self, local: &[f64], output: Output<'_>, out: &mut [f64]) {
        let &Self { cells, dim, world } = self;
        if dim > 0 {
            let table = |order| Table::new(dim, world, order, local, output);
            groups::run(cells, dim, out, table, Table::scratch, |table, scratch, group, rows| {
                table.apply(group.nodes, scratch, rows)
            });
        } else if output == Output::Position {
            let width = out.len() / cells.len().max(1);
            for (cell, row) in out.chunks_exact_mut(width.max(1)).enumerate() {
                let mut node = [Default::default()];
                cells.gather(cell, 0, &mut node);
                row.iter_mut().enumerate().for_each(|(at, x)| *x = node[0][at % world].0[0]);
            }
        } else {
            out.fill(1.0);
        }
    }

    pub(crate) fn measures(&self) -> Vec<f64> {
        let (&Self { cells, dim, world }, mut measures) = (self, vec![1.0; self.cells.len()]);
        if dim == 0 {
            return measures;
        }
        // In a larger space the integrand is a root. Three rules that agree far below the tolerance settle it.
        let tables = |order: usize| {
            let degree = dim * (order - 1);
            let degrees =
                if dim == world || order == 1 { vec![degree] } else { [10, 16, 22].map(|more| degree + more).into() };
            degrees.into_iter().map(|degree| measuring_table(dim, world, order, degree)).collect::<Vec<_>>()
        };
        let measure =
            |tables: &Vec<&Table<'_>>, scratch: &mut Vec<_>, group: &Group<'_>, rows: &mut [&mut [f64]; LANES]| {
                let mut sums = [[[0.0]; LANES]; 3];
                for (table, sums) in tables.iter().zip(&mut sums) {
                    table.apply(group.nodes, scratch, &mut sums.each_mut().map(|sum| &mut sum[..]));
                }
                for (lane, row) in rows.iter_mut().enumerate().take(group.count) {
                    let [coarse, middle, fine] = sums.map(|sums| sums[lane][0]);
                    let allowed = MEASURE_TOLERANCE * fine;
                    row[0] = if tables.len() == 1 {
                        coarse.abs()
                    } else if (fine - middle).abs() <= 0.1 * allowed && (fine - coarse).abs() <= 1e3 * allowed {
                        fine
                    } else {
                        measure_adaptively(dim, group, lane)
                    };
                }
            };
        groups::run(cells, dim, &mut measures, tables, |tables| tables[0].scratch(), measure);
        measures
    }

    pub(super) fn validities(&self) -> Vec<Validity<3>> {
        self.judge(Validity::Valid { reversed: false }, |lane| lane.validity())
    }

    pub(super) fn jacobian_ratios(&self) -> Vec<(f64, f64)> {
        self.judge((1.0, 1.0), |lane| lane.ratio())
    }

    fn judge<R: Clone + Send>(&self, of_point: R, judge: impl Fn(&Lane<'_>) -> R + Sync) -> Vec<R> {
        let (&Self { cells, dim, world }, mut results) = (self, vec![of_point; self.cells.len()]);
        let of_group = |&order: &usize, minors: &mut Minors, group: &Group<'_>, rows: &mut [&mut [R]; LANES]| {
            minors.compute(group.nodes);
            for (lane, row) in rows.iter_mut().enumerate().take(group.count) {
                row[0] = judge(&Lane { dim, world, order, nodes: group.nodes, minors, lane });
            }
        };
        if dim > 0 {
            groups::run(cells, dim, &mut results, |order| order, |&order| Minors::new(dim, world, order), of_group);
        }
        results
    }

    pub(super) fn exact_volume(&self) -> BigRational {
        // Cells have few different denominators, so numerators are summed for each and reduced only at the end.
        let sums = Mutex::new(BTreeMap::<BigInt, BigInt>::new());
        threads::for_each(0..self.cells.len(), Vec::new, |nodes, cell| {
            let order = self.cells.order(cell);
            nodes.resize(mi::count(self.dim, order), Default::default());
            self.cells.gather(cell, 0, nodes);
            let (numerator, denominator) = ExactMap::of_lane(self.dim, self.dim, order, nodes, 0).signed_volume();
            *sums.lock().unwrap_or_else(PoisonError::into_inner).entry(denominator).or_default() += numerator.abs();
        });
        let sums = sums.into_inner().unwrap_or_else(PoisonError::into_inner);
        sums.into_iter().map(|(denominator, numerator)| BigRational::new(numerator, denominator)).sum()
    }
}

fn measure_adaptively(dim: usize, group: &Group<'_>, lane: usize) -> f64 {
    let tolerance = Tolerance::relative(MEASURE_TOLERANCE).with_budget(1_000_000);
    let measure = if dim == 1 {
        group.geometry::<1, 3>(lane).measure(tolerance)
    } else {
        group.geometry::<2, 3>(lane).measure(tolerance)
    };
    measure.unwrap_or_else(|error| error.best().map_or(f64::NAN, |best| best.value))
}

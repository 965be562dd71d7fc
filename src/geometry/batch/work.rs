//! What a batch computes, with its dimensions known at run time, so that it is compiled once.

use super::Cells;
use super::groups::{self, Group};
use crate::Shape;
use crate::geometry::exact::ExactMap;
use crate::geometry::kernel::fixed::{Output, Rows, Scratch, Table};
use crate::geometry::kernel::minors::{Goal, Minors};
use crate::geometry::measure::Measurer;
use crate::geometry::validity::{Lane, Validity};
use crate::lagrange::CellType;
use crate::support::simd::LANES;
use crate::support::threads;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

pub(crate) struct Work<'a> {
    pub cells: &'a dyn Cells,
    pub world: usize,
}

pub(crate) struct Measures {
    /// One for each cell.
    pub values: Vec<f64>,
    /// How many of them missed their tolerance.
    pub inaccurate: u64,
}

impl Work<'_> {
    fn are_points(&self) -> bool {
        self.cells.len() > 0 && self.cells.cell_type(0).shape == Shape::Point
    }

    /// Fills one row of `out` for each cell, with the output at each local point.
    pub(super) fn tabulate(&self, local: &[f64], output: Output<'_>, out: &mut [f64]) {
        let &Self { cells, world } = self;
        if !self.are_points() {
            let table = |cell_type| Table::new(cell_type, world, local, output);
            groups::run(
                cells,
                out,
                table,
                |_| Scratch::default(),
                |table, scratch, group, rows| table.apply(group.nodes, scratch, rows),
            );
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

    pub(crate) fn measures(&self) -> Measures {
        let &Self { cells, world } = self;
        let (mut values, inaccurate) = (vec![1.0; cells.len()], AtomicU64::new(0));
        let of_group = |measurer: &Measurer, scratch: &mut Scratch, group: &Group<'_>, rows: &mut Rows<'_>| {
            for (row, measure) in rows.iter_mut().zip(measurer.measure(group.nodes, group.count, scratch)) {
                row[0] = measure.value;
                if !measure.is_accurate {
                    inaccurate.fetch_add(1, Ordering::Relaxed);
                }
            }
        };
        if !self.are_points() {
            let measurer = |cell_type| Measurer::new(cell_type, world);
            groups::run(cells, &mut values, measurer, |_| Scratch::default(), of_group);
        }
        Measures { values, inaccurate: inaccurate.into_inner() }
    }

    pub(crate) fn validities(&self) -> Vec<Validity<3>> {
        self.judge(Goal::Validity, Validity::Valid { reversed: false }, |lane| lane.validity())
    }

    pub(super) fn jacobian_ratios(&self) -> Vec<(f64, f64)> {
        self.judge(Goal::Coefficients, (1.0, 1.0), |lane| lane.ratio())
    }

    /// What `judge` makes of each cell's minors. A point has none, and gets `of_point`.
    fn judge<R: Clone + Send>(&self, goal: Goal, of_point: R, judge: impl Fn(&Lane<'_>) -> R + Sync) -> Vec<R> {
        let (&Self { cells, world }, mut results) = (self, vec![of_point; self.cells.len()]);
        let of_group = |_: &CellType, minors: &mut Minors, group: &Group<'_>, rows: &mut [&mut [R]; LANES]| {
            minors.compute(group.nodes, goal);
            for (lane, row) in rows.iter_mut().enumerate().take(group.count) {
                row[0] = judge(&Lane { cell_type: group.cell_type, world, nodes: group.nodes, minors, lane });
            }
        };
        if !self.are_points() {
            groups::run(
                cells,
                &mut results,
                |cell_type| cell_type,
                |&cell_type| Minors::new(cell_type, world),
                of_group,
            );
        }
        results
    }

    pub(super) fn exact_volume(&self) -> BigRational {
        // Cells have few different denominators, so numerators are summed for each and reduced only at the end.
        let sums = Mutex::new(BTreeMap::<BigInt, BigInt>::new());
        threads::for_each(0..self.cells.len(), Vec::new, |nodes, cell| {
            let cell_type = self.cells.cell_type(cell);
            nodes.resize(cell_type.node_count(), Default::default());
            self.cells.gather(cell, 0, nodes);
            let (numerator, denominator) = ExactMap::of_lane(cell_type, self.world, nodes, 0).signed_volume();
            *sums.lock().unwrap_or_else(PoisonError::into_inner).entry(denominator).or_default() += numerator.abs();
        });
        let sums = sums.into_inner().unwrap_or_else(PoisonError::into_inner);
        sums.into_iter().map(|(denominator, numerator)| BigRational::new(numerator, denominator)).sum()
    }
}

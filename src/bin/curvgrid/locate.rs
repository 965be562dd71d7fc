//! `curvgrid locate`, and what `probe` and `transfer` share with it.

use crate::args::{Locate, Search};
use crate::input;
use crate::run::{Failure, Run};
use crate::table::{self, Row};
use curvgrid::dist::{Found, Grid};
use curvgrid::ndarray::ArrayView2;

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &Locate,
    grid: &Grid<D, W>,
) -> Result<u8, Failure> {
    let found = read_and_search(&mut run, options, grid)?;
    table::print(run, options, D, &mut found.iter().map(Row::of), &[])
}

/// On rank 0, where each point of the table is. Collective.
pub fn read_and_search<const D: usize, const W: usize>(
    run: &mut Run<'_>,
    options: &Locate,
    grid: &Grid<D, W>,
) -> Result<Vec<Option<Found<D>>>, Failure> {
    let prints = run.prints();
    let read = || match (prints, options.search.nearest && W < 3) {
        (false, _) => Ok((vec![], vec![])),
        (true, false) => Ok((input::points::<W>(&options.points)?, vec![])),
        (true, true) => input::points_above::<W>(&options.points).map(|points| points.into_iter().unzip()),
    };
    let (points, heights): (Vec<[f64; W]>, Vec<f64>) = run.world.agree(run.timings.time("read points", read))?;
    run.warn_of(&options.points, points.is_empty().then_some("the table has no points"));
    let mut found = search(run, &options.search, grid, ArrayView2::from(&points[..]))?;
    for (found, &height) in found.iter_mut().flatten().zip(&heights) {
        found.distance = found.distance.hypot(height);
    }
    Ok(found)
}

/// Each rank brings its own points. Collective.
pub fn search<const D: usize, const W: usize>(
    run: &mut Run<'_>,
    options: &Search,
    grid: &Grid<D, W>,
    points: ArrayView2<'_, f64>,
) -> curvgrid::Result<Vec<Option<Found<D>>>> {
    let locator = run.timings.time("search tree", || grid.locator_with_tolerance(options.tolerance))?;
    run.timings.time("locate", || match options.nearest {
        true => locator.nearest_batch(points).map(|found| found.into_iter().map(Some).collect()),
        false => locator.locate_batch(points),
    })
}

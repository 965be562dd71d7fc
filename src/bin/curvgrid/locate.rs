//! `curvgrid locate`

use crate::args::Locate;
use crate::run::{Failure, Run};
use curvgrid::dist::{Found, Grid};
use curvgrid::ndarray::ArrayView2;

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &Locate,
    grid: &Grid<D, W>,
) -> Result<u8, Failure> {
    let prints = run.prints();
    let read = || match (prints, options.nearest && W < 3) {
        (false, _) => Ok((vec![], vec![])),
        (true, false) => Ok((crate::input::points::<W>(&options.points)?, vec![])),
        (true, true) => crate::input::points_above::<W>(&options.points).map(|points| points.into_iter().unzip()),
    };
    let (points, heights): (Vec<[f64; W]>, Vec<f64>) = run.world.agree(run.timings.time("read points", read))?;
    if prints && points.is_empty() {
        log::warn!("{}: the table has no points", crate::input::name(&options.points));
    }
    let locator = run.timings.time("search tree", || grid.locator_with_tolerance(options.tolerance))?;
    let points = ArrayView2::from(&points[..]);
    let mut found: Vec<Option<Found<D>>> = run.timings.time("locate", || match options.nearest {
        true => locator.nearest_batch(points).map(|found| found.into_iter().map(Some).collect()),
        false => locator.locate_batch(points),
    })?;
    for (found, &height) in found.iter_mut().flatten().zip(&heights) {
        found.distance = found.distance.hypot(height);
    }
    // Only `--nearest` prints distances.
    let distance = |before: &str, found: &Found<D>| match options.nearest {
        true => format!("{before}{:?}", found.distance),
        false => String::new(),
    };
    let measured = run.finish()?;
    if options.json {
        run.print(|out| {
            write!(out, "{{\"points\": [")?;
            for (at, found) in found.iter().enumerate() {
                write!(out, "{}\n  ", if at == 0 { "" } else { "," })?;
                match found {
                    Some(found) => {
                        let distance = distance(", \"distance\": ", found);
                        write!(out, "{{\"cell\": {}, \"local\": {:?}{distance}}}", found.tag, found.local)?
                    }
                    None => write!(out, "{{\"cell\": null}}")?,
                }
            }
            writeln!(
                out,
                "\n]{}}}",
                run.timings_json(&measured).map_or(String::new(), |timings| format!(", \"timings\": {timings}"))
            )
        })?;
    } else {
        run.print(|out| {
            writeln!(out, "cell,{}{}", ["u", "v", "w"][..D].join(","), if options.nearest { ",distance" } else { "" })?;
            found.iter().try_for_each(|found| match found {
                Some(found) => {
                    let local = found.local.map(|x| format!("{x:?}")).join(",");
                    writeln!(out, "{},{local}{}", found.tag, distance(",", found))
                }
                None => writeln!(out, "{}", ",".repeat(D)),
            })
        })?;
        run.timings_to_stderr(&measured);
    }
    Ok(0)
}

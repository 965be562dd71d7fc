//! Tutorial 1: read a mesh on any number of ranks, build its grid, and see what that took.

use curvgrid::dist;

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/ball.msh")?.into_grid()?;

    // Your own stages can join the library's.
    let mut timings = grid.timings().clone();
    let summary = timings.time("summary", || grid.summary());
    let times = world.stage_times(&timings);

    if world.rank() == 0 {
        println!("{:?} corners, edges, faces and cells; volume {}", summary.entities, summary.volume);
        for time in times {
            println!("{:14} {:.4} to {:.4} s", time.stage, time.min_seconds, time.max_seconds);
        }
    }
    assert!((summary.volume - 4.0 / 3.0 * std::f64::consts::PI).abs() < 2e-3);
    Ok(())
}

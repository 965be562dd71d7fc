//! Tutorial 6: write each cell's volume, sorted by global index, so that runs on different ranks give the same file.
//! It goes into the folder that the first argument names, or the temporary one.

use curvgrid::{ExactSum, dist};
use std::path::PathBuf;

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/mixed.msh")?.into_grid()?;

    let path = std::env::args().nth(1).map_or_else(std::env::temp_dir, PathBuf::from).join("volumes.txt");
    dist::write_sorted(
        &world,
        &path,
        grid.interior_cells().map(|cell| (cell.global_index(), [cell.geometry().volume()])),
    )?;

    let text = std::fs::read_to_string(&path)?;
    let volumes = text
        .lines()
        .enumerate()
        .filter_map(|(index, line)| line.strip_prefix(&format!("{index} "))?.parse::<f64>().ok());
    assert_eq!(volumes.sum::<ExactSum>().value(), grid.summary().volume);
    println!("rank {} wrote its share of {}", world.rank(), path.display());
    Ok(())
}

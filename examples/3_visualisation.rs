//! Tutorial 3: write six fields for ParaView, into the folder that the first argument names or the temporary one.
//!
//! A wave in local coordinates jumps between cells, since each has its own. One in global coordinates is smooth.

use curvgrid::{dist, io::vtk::Vtk};
use std::path::PathBuf;

fn wave<const N: usize>(point: [f64; N]) -> [f64; N] {
    point.map(|x| (10.0 * x).sin())
}

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/ball.msh")?.into_grid()?;

    let writer = Vtk::new(grid.local())
        .entities([grid.subset(3, |cell| cell.is_owned()), grid.domain_boundary(2).owned()])
        .sample_order(10)
        .cell_data("cell index", |cell| cell.global_index() as f64)
        .facet_data("facet index", |side| side.facet().global_index() as f64)
        .cell_field("local wave in cells", |_| wave)
        .facet_field("local wave on facets", |_| wave)
        .cell_field("global wave in cells", |cell| {
            let geometry = cell.geometry();
            move |local| wave(geometry.global(local))
        })
        .facet_field("global wave on facets", |side| {
            let geometry = side.geometry();
            move |local| wave(geometry.global(local))
        });

    let path = std::env::args().nth(1).map_or_else(std::env::temp_dir, PathBuf::from).join("waves.pvtu");
    grid.write_vtk(&writer, &path)?;
    assert_eq!(std::fs::read_to_string(&path)?.matches(" wave ").count(), 4);
    println!("rank {} wrote its piece of {}", world.rank(), path.display());
    Ok(())
}

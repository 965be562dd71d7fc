//! Tutorial 3: write six fields for ParaView, into the folder that the first argument names or the temporary one.
//!
//! A wave in local coordinates jumps between cells, since each has its own. One in global coordinates is smooth. A field
//! on cells and one on facets that share a name go into one array.

use curvgrid::{dist, io::vtk::Vtk};
use std::path::PathBuf;

fn wave<const N: usize>(point: [f64; N]) -> [f64; N] {
    point.map(|x| (10.0 * x).sin())
}

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/mixed.msh")?.into_grid()?;

    let writer = Vtk::new(grid.local())
        .entities([grid.subset(3, |cell| cell.is_owned()), grid.domain_boundary(2).owned()])
        .sample_order(10)
        .cell_data("index", |cell| cell.global_index() as f64)
        .facet_data("index", |side| side.facet().global_index() as f64)
        .cell_field("local wave", |_| wave)
        .facet_field("local wave", |_| wave)
        .cell_field("global wave", |cell| {
            let geometry = cell.geometry();
            move |local| wave(geometry.global(local))
        })
        .facet_field("global wave", |side| {
            let geometry = side.geometry();
            move |local| wave(geometry.global(local))
        });

    let path = std::env::args().nth(1).map_or_else(std::env::temp_dir, PathBuf::from).join("waves.pvtu");
    grid.write_vtk(&writer, &path)?;
    assert_eq!(std::fs::read_to_string(&path)?.matches(" wave").count(), 2);
    println!("rank {} wrote its piece of {}", world.rank(), path.display());
    Ok(())
}

//! `curvgrid convert`

use crate::args::Convert;
use crate::run::{Failure, Run};
use crate::{fields, output};
use curvgrid::dist::{Grid, Mesh};

pub fn needs_grid(options: &Convert) -> bool {
    !options.destination.is_msh() || options.order.is_some()
}

/// Writes the mesh as it was read. Without a grid between, even nodes that no cell uses are kept.
pub fn copy(mut run: Run<'_>, options: &Convert, mesh: Mesh) -> Result<u8, Failure> {
    run.timings = mesh.timings().clone();
    run.warn_of(&options.mesh, mesh.warnings());
    write_msh(run, options, mesh)
}

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &Convert,
    mut grid: Grid<D, W>,
) -> Result<u8, Failure> {
    if let Some(order) = options.order {
        grid = run.timings.time("new order", || grid.with_order(order.into()))?;
    }
    if options.destination.is_msh() {
        let mesh = run.timings.time("mesh", || grid.to_mesh())?;
        drop(grid);
        return write_msh(run, options, mesh);
    }
    let chosen = fields::choose(&run, &options.mesh, &options.fields, grid.fields())?;
    output::vtk(&mut run, &options.destination, &grid, &chosen)?;
    run.end(None)
}

fn write_msh(mut run: Run<'_>, options: &Convert, mut mesh: Mesh) -> Result<u8, Failure> {
    let chosen = fields::choose(&run, &options.mesh, &options.fields, mesh.fields())?;
    mesh.retain_fields(|name, step| {
        chosen.iter().any(|field| field.name == name && fields::has_step(field, step.number))
    });
    output::msh(&mut run, &options.destination, &mesh)?;
    run.end(None)
}

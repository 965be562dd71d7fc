//! `curvgrid convert`

use crate::args::Convert;
use crate::output;
use crate::run::{Failure, Run};
use curvgrid::dist::{Grid, Mesh};

pub fn needs_grid(options: &Convert) -> bool {
    !options.destination.is_msh() || options.order.is_some()
}

/// Writes the mesh as it was read. Without a grid between, even nodes that no cell uses are kept.
pub fn copy(mut run: Run<'_>, options: &Convert, mesh: Mesh) -> Result<u8, Failure> {
    run.timings = mesh.timings().clone();
    run.warn_of(&options.mesh, mesh.warnings());
    output::chosen_as_msh(&mut run, &options.fields, &options.destination, mesh)?;
    run.end(None)
}

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &Convert,
    mut grid: Grid<D, W>,
) -> Result<u8, Failure> {
    if let Some(order) = options.order {
        grid = run.timings.time("new order", || grid.with_order(order.into()))?;
    }
    output::grid(&mut run, &options.fields, &options.destination, grid)?;
    run.end(None)
}

//! `curvgrid probe`

use crate::args::Probe;
use crate::run::{Failure, Run};
use crate::table::{self, Column, Row};
use crate::{fields, locate};
use curvgrid::dist::Grid;

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &Probe,
    grid: &Grid<D, W>,
) -> Result<u8, Failure> {
    let fields = fields::choose_some(&run, &options.locate.mesh, &options.fields, grid.fields())?;
    let functions = fields::at_last_steps(&mut run, grid, &fields)?;
    let found = locate::read_and_search(&mut run, &options.locate, grid)?;
    let evaluate = || functions.iter().map(|function| grid.values_at(function, &found)).collect();
    let values: curvgrid::Result<Vec<_>> = run.timings.time("evaluate", evaluate);
    let columns: Vec<_> =
        fields.iter().zip(values?).map(|(field, values)| Column { name: &field.name, values }).collect();
    table::print(run, &options.locate, D, &mut found.iter().map(Row::of), &columns)
}

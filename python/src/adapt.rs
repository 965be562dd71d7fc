//! New grids from old.

use crate::arrays::{List, Table};
use crate::entities::Chosen;
use crate::errors::Result;
use crate::functions::Function;
use crate::grid::{AnyGrid, Grid};
use crate::tool::mend::{Choices, json, obstacles};
use crate::work;
use curvgrid::Mesh;
use curvgrid::adapt::{Nesting as Typed, Refinement};
use curvgrid::grid::FieldStep;
use pyo3::prelude::*;
use std::sync::Arc;

#[pyclass(frozen, module = "curvgrid._core")]
pub struct Nesting(Arc<any!(Typed)>);

#[pymethods]
impl Nesting {
    fn parents(&self, py: Python<'_>, fine: &Grid) -> Result<List<i64>> {
        let (nesting, fine) = (Arc::clone(&self.0), fine.0.clone());
        work::run(py, move || {
            each!(&*nesting, |nesting, same| {
                let parent = |cell| nesting.parent(cell).map_or(-1, |parent| parent.global_index as i64);
                Ok(matching!(same, &fine)?.cells().map(parent).collect())
            })
        })
    }

    /// Takes a function to the fine grid, or else to the coarse one.
    fn carry(&self, py: Python<'_>, function: Function, to_fine: bool) -> Result<Function> {
        let nesting = Arc::clone(&self.0);
        work::run(py, move || {
            Ok(Function::new(each!(&*nesting, |nesting, same| {
                let function = matching!(same, &*function.0)?;
                same(if to_fine { nesting.prolong(function)? } else { nesting.restrict(function)? })
            })))
        })
    }
}

/// One round, which is refused unless so many `rounds` of it fit. Without chosen entities it is uniform.
#[pyfunction]
pub fn refine(py: Python<'_>, grid: &Grid, chosen: Option<Chosen>, rounds: usize) -> Result<(Grid, Nesting)> {
    let grid = grid.0.clone();
    work::run(py, move || {
        each!(&grid, |grid, same| {
            let subset = chosen.map(|chosen| chosen.subset(grid)).transpose()?;
            let refinement = subset.map_or_else(Refinement::uniform, Refinement::bisect);
            grid.check_room(&refinement, rounds)?;
            let (fine, nesting) = grid.refine(&refinement)?;
            Ok((Grid(same(fine)), Nesting(Arc::new(same(nesting)))))
        })
    })
}

#[pyfunction]
pub fn coarsen(py: Python<'_>, grid: &Grid, chosen: Chosen) -> Result<(Grid, Nesting)> {
    let grid = grid.0.clone();
    work::run(py, move || {
        each!(&grid, |grid, same| {
            let (coarse, nesting) = grid.coarsen(chosen.subset(grid)?)?;
            Ok((Grid(same(coarse)), Nesting(Arc::new(same(nesting)))))
        })
    })
}

/// With the tool's JSON.
#[pyfunction]
pub fn mend(py: Python<'_>, grid: &Grid, move_boundary: bool, glue: bool, orient: bool) -> Result<(Grid, String)> {
    let (grid, choices) = (grid.0.clone(), Choices { move_boundary, glue, orient });
    work::run(py, move || {
        each!(&grid, |grid, same| {
            let (mended, report) = grid.mend(&choices.mending())?;
            Ok((Grid(same(mended)), json(&report, &obstacles(choices, &report)).to_string()))
        })
    })
}

#[pyfunction]
pub fn with_order(py: Python<'_>, grid: &Grid, order: usize) -> Result<Grid> {
    let grid = grid.0.clone();
    work::run(py, move || Ok(Grid(each!(&grid, |grid, same| same(grid.with_order(order)?)))))
}

#[pyfunction]
pub fn with_coordinates(py: Python<'_>, grid: &Grid, coordinates: Table<f64>) -> Result<Grid> {
    let grid = grid.0.clone();
    work::run(py, move || Ok(Grid(each!(&grid, |grid, same| same(grid.with_coordinates(coordinates.0.view())?)))))
}

/// Functions by name. Each takes the place of the stored field of its name, or with `None` only removes that.
pub type Fields = Vec<(String, Option<Function>)>;

/// With a step, given by its number and time, a field keeps its other steps.
#[pyfunction]
pub fn with_fields(py: Python<'_>, grid: &Grid, fields: Fields, step: Option<(usize, f64)>) -> Result<Grid> {
    let (grid, step) = (grid.0.clone(), step.map(|(number, time)| FieldStep::new(number, time)));
    work::run(py, move || {
        let world = each!(&grid, |grid| grid.coordinates().ncols());
        Grid::of(mesh_with(&grid, &fields, step)?, Some(world))
    })
}

pub fn mesh_with(grid: &AnyGrid, fields: &Fields, step: Option<FieldStep>) -> Result<Mesh> {
    let mut mesh = each!(grid, |grid| grid.to_mesh()?);
    for (name, function) in fields {
        let keeps_steps = step.is_some() && function.is_some();
        mesh.retain_fields(|stored, _| keeps_steps || stored != name);
        if let Some(function) = function {
            each!(&*function.0, |function| mesh.add_field(name, step.unwrap_or(FieldStep::new(0, 0.0)), function))?;
        }
    }
    Ok(mesh)
}

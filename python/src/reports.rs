//! The tool's reports, as its JSON, and the quality of each cell.

use crate::arrays::{List, Table};
use crate::errors::Result;
use crate::grid::Grid;
use crate::tool::{self, info::Facts};
use crate::work;
use curvgrid::{BigRational, Grid as Typed, bindings};
use pyo3::prelude::*;

/// With any warning.
#[pyfunction]
pub fn info(py: Python<'_>, grid: &Grid, exact: bool, quality: bool) -> Result<(String, Option<String>)> {
    fn facts<const D: usize, const W: usize>(grid: &Typed<D, W>, exact: Option<BigRational>, quality: bool) -> Facts {
        Facts {
            dimensions: [D, W],
            summary: grid.summary(),
            fields: grid.fields().cloned().collect(),
            exact,
            quality: quality.then(|| grid.quality()),
            ranks: vec![bindings::rank_summary(grid)],
        }
    }
    let grid = grid.0.clone();
    work::run(py, move || {
        let exact = exact.then(|| each_full!(&grid, "rational measure", |grid| grid.exact_volume())).transpose()?;
        let facts = each!(&grid, |grid| facts(grid, exact, quality));
        Ok((facts.json().to_string(), facts.warning()))
    })
}

#[pyfunction]
pub fn check(py: Python<'_>, grid: &Grid) -> Result<String> {
    let grid = grid.0.clone();
    work::run(py, move || Ok(each!(&grid, |grid| tool::check::json(&grid.check())).to_string()))
}

/// Each cell's volume, size, curvature and det J ratio.
#[pyfunction]
pub fn qualities(py: Python<'_>, grid: &Grid) -> Result<Table<f64>> {
    let grid = grid.0.clone();
    work::run(py, move || {
        let cells = each!(&grid, |grid| grid.cell_qualities());
        let rows = cells.iter().flat_map(|cell| [cell.volume, cell.size, cell.curvature, cell.jacobian_ratio]);
        Ok(Table::new((cells.len(), 4), rows.collect()))
    })
}

#[pyfunction]
pub fn validities(py: Python<'_>, grid: &Grid) -> Result<List<i8>> {
    let grid = grid.0.clone();
    work::run(py, move || Ok(each!(&grid, |grid| grid.batch().validities().iter().map(tool::output::sign).collect())))
}

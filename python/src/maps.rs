//! The maps of a grid's entities at many points. Each result has one row for each point, which Python shapes.

use crate::arrays::{Array, List, Table};
use crate::dimensions::ByDimensions::{D1W1, D1W2, D1W3, D2W2, D2W3, D3W3};
use crate::entities::Chosen;
use crate::errors::{Failure, Result};
use crate::grid::Grid;
use crate::search::Places;
use crate::work;
use curvgrid::geometry::Batch;
use curvgrid::grid::{Dimension, Entity, FacetDimension, Location};
use curvgrid::ndarray::{Ix3, IxDyn};
use curvgrid::{Geometry, Grid as Typed};
use pyo3::prelude::*;
use rayon::prelude::*;

/// The points of one task.
const TASK: usize = 1024;

/// What is evaluated at a local point.
#[pyclass(frozen, eq, from_py_object, rename_all = "UPPERCASE", module = "curvgrid._core")]
#[derive(Clone, Copy, PartialEq)]
pub enum Map {
    Global,
    Jacobian,
    Determinant,
    /// The integration element.
    Element,
}

/// Evaluates the body for the batch of the chosen entities, whose dimension is a third constant.
macro_rules! each_batch {
    ($grid:expr, $chosen:expr, |$batch:ident| $body:expr) => {
        each_batch!(@cases $grid, $chosen, $batch, $body,
            D1W1 [0 1] D1W2 [0 1] D1W3 [0 1] D2W2 [0 1 2] D2W3 [0 1 2] D3W3 [0 1 2 3])
    };
    (@cases $grid:expr, $chosen:expr, $batch:ident, $body:expr, $($variant:ident [$($dimension:literal)*])*) => {
        match ($grid, $chosen.0) {
            $($(($variant(grid), $dimension) => {
                let subset = $chosen.subset(grid)?;
                let $batch = subset.batch::<$dimension>()?;
                $body
            })*)*
            (_, dimension) => Err(Failure::value(format!("the grid has no entities of dimension {dimension}"))),
        }
    };
}

/// At the same local points of every chosen entity, as `[entity, point, ...]`.
#[pyfunction]
pub fn on_entities(
    py: Python<'_>,
    grid: &Grid,
    chosen: Chosen,
    map: Map,
    local: Table<f64>,
) -> Result<Array<f64, IxDyn>> {
    let grid = grid.0.clone();
    work::run(py, move || match map {
        Map::Determinant => each_full!(&grid, "det J", |grid| determinants(grid, &chosen, &local)?),
        _ => each_batch!(&grid, chosen, |batch| on_batch(&batch, map, &local)),
    })
}

fn on_batch<const S: usize, const W: usize>(
    batch: &Batch<'_, S, W>,
    map: Map,
    local: &Table<f64>,
) -> Result<Array<f64, IxDyn>> {
    let (cells, points, local) = (batch.len(), local.0.nrows(), local.0.view());
    Ok(Array(match map {
        Map::Global => {
            let Array(mut out) = Array::filled((cells, points, W), 0.0)?;
            batch.globals(local, out.view_mut()).map(|()| out.into_dyn())?
        }
        Map::Jacobian => {
            let Array(mut out) = Array::filled((cells, points, W, S), 0.0)?;
            batch.jacobians(local, out.view_mut()).map(|()| out.into_dyn())?
        }
        Map::Element | Map::Determinant => {
            let Array(mut out) = Array::filled((cells, points), 0.0)?;
            batch.integration_elements(local, out.view_mut()).map(|()| out.into_dyn())?
        }
    }))
}

fn determinants<const D: usize>(grid: &Typed<D, D>, cells: &Chosen, local: &Table<f64>) -> Result<Array<f64, IxDyn>> {
    let cells = cells.subset(grid)?;
    let Array(mut out) = Array::filled((cells.len(), local.0.nrows()), 0.0)?;
    cells.batch::<D>()?.jacobian_determinants(local.0.view(), out.view_mut())?;
    Ok(Array(out.into_dyn()))
}

#[pyfunction]
pub fn measures(py: Python<'_>, grid: &Grid, chosen: Chosen) -> Result<List<f64>> {
    let grid = grid.0.clone();
    work::run(py, move || each_batch!(&grid, chosen, |batch| Ok(Array(batch.measures().into()))))
}

/// The unit normals out of each facet's first cell, as `[facet, point, W]`.
#[pyfunction]
pub fn outer_normals(py: Python<'_>, grid: &Grid, facets: Chosen, local: Table<f64>) -> Result<Array<f64, Ix3>> {
    fn typed<const D: usize, const W: usize, const F: usize>(
        grid: &Typed<D, W>,
        facets: &Chosen,
        local: &Table<f64>,
    ) -> Result<Array<f64, Ix3>>
    where
        Dimension<D>: FacetDimension<F>,
    {
        if (facets.0, local.0.ncols()) != (F, F) {
            return Err(Failure::value(format!("outer normals need facets, and local points of dimension {F}")));
        }
        let side = |facet: Entity<'_, D, W>, out: &mut [[f64; W]]| {
            let cell = facet.facet_cells().next().expect("a facet has a cell");
            let side = cell.intersections().find(|side| side.facet() == facet).expect("the cell has that facet");
            for (out, local) in out.iter_mut().zip(local.0.rows()) {
                *out = side.unit_outer_normal(std::array::from_fn(|axis| local[axis]));
            }
        };
        let (facets, points) = (facets.subset(grid)?, local.0.nrows());
        let mut out = Array::filled((facets.len(), points, W), 0.0)?;
        for_each_task(out.flat_mut(), points * W, &|number, out| {
            side(facets.get(number).expect("there is a row for each"), out.as_chunks_mut().0);
        });
        Ok(out)
    }
    let grid = grid.0.clone();
    work::run(py, move || each!(&grid, |grid| typed(grid, &facets, &local)))
}

/// The map, or with `jacobians` its derivative, at one local point of each of some cells. It is NaN without a cell.
#[pyfunction]
pub fn at_places(py: Python<'_>, grid: &Grid, places: Places, jacobians: bool) -> Result<Table<f64>> {
    fn typed<const D: usize, const W: usize>(
        found: &[Option<Location<'_, D, W>>],
        jacobians: bool,
    ) -> Result<Table<f64>> {
        let width = if jacobians { W * D } else { W };
        let mut out = Table::filled((found.len(), width), f64::NAN)?;
        for_each_task(out.flat_mut(), TASK * width, &|task, out| {
            let mut last: Option<(usize, Geometry<D, W>)> = None;
            for (found, out) in found[task * TASK..].iter().zip(out.chunks_exact_mut(width)) {
                let &Some(Location { cell, local, .. }) = found else { continue };
                last.take_if(|(index, _)| *index != cell.index());
                let (_, geometry) = last.get_or_insert_with(|| (cell.index(), cell.geometry()));
                match jacobians {
                    true => out.copy_from_slice(geometry.jacobian(local).as_flattened()),
                    false => out.copy_from_slice(&geometry.global(local)),
                }
            }
        });
        Ok(out)
    }
    let grid = grid.0.clone();
    work::run(py, move || each!(&grid, |grid| typed(&places.locations(grid)?, jacobians)))
}

/// Fills `out` in parallel, in numbered parts of this length.
fn for_each_task(out: &mut [f64], length: usize, fill: &(dyn Fn(usize, &mut [f64]) + Sync)) {
    out.par_chunks_mut(length.max(1)).enumerate().panic_fuse().for_each(|(task, out)| {
        work::stop_if_interrupted();
        fill(task, out);
    });
}

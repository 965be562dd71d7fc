//! Locating points, and naming points by their cells and local coordinates.

use crate::arrays::{List, Table};
use crate::errors::{Failure, Result};
use crate::grid::{AnyGrid, Grid};
use crate::work;
use curvgrid::Grid as Typed;
use curvgrid::grid::{self, Location};
use pyo3::prelude::*;
use rayon::prelude::*;
use std::sync::Arc;

/// Points in cells: each one's cell, or −1 for none, and its local coordinates.
#[derive(FromPyObject, IntoPyObject)]
pub struct Places(List<i64>, Table<f64>);

impl Places {
    fn new<'g, const D: usize, const W: usize>(
        found: impl ExactSizeIterator<Item = Option<Location<'g, D, W>>>,
    ) -> Self {
        let (mut cells, mut local) = (Vec::with_capacity(found.len()), Vec::with_capacity(found.len()));
        for found in found {
            cells.push(found.map_or(-1, |found| found.cell.index() as i64));
            local.push(found.map_or([f64::NAN; D], |found| found.local));
        }
        Self(List::new(cells.len(), cells), Table::new((local.len(), D), local.into_flattened()))
    }

    pub fn locations<'g, const D: usize, const W: usize>(
        &self,
        grid: &'g Typed<D, W>,
    ) -> Result<Vec<Option<Location<'g, D, W>>>> {
        let (cells, local) = (self.0.flat(), self.1.rows::<D>()?);
        if cells.len() != local.len() {
            return Err(Failure::value(format!("there are {} cells, but {} local points", cells.len(), local.len())));
        }
        let location = |(&index, &local): (&i64, &[f64; D])| match grid.cell(index as usize) {
            None if index == -1 => Ok(None),
            None => Err(Failure::no_entity(D, index, grid.count(D))),
            Some(cell) if local.iter().all(|x| x.is_finite()) => Ok(Some(Location::new(cell, local))),
            Some(_) => Err(Failure::value(format!("the local point {local:?} of cell {index} is not finite"))),
        };
        cells.iter().zip(local).map(location).collect()
    }
}

/// A locator without its dimensions.
trait Search: Send + Sync {
    fn locate(&self, points: &Table<f64>) -> Result<Places>;
    fn nearest(&self, points: &Table<f64>) -> Result<(Places, List<f64>)>;
}

impl<const D: usize, const W: usize> Search for grid::Locator<'_, D, W> {
    fn locate(&self, points: &Table<f64>) -> Result<Places> {
        Ok(Places::new(self.locate_batch(points.0.view())?.into_iter()))
    }

    fn nearest(&self, points: &Table<f64>) -> Result<(Places, List<f64>)> {
        let nearest = |&point: &[f64; W]| {
            work::stop_if_interrupted();
            self.nearest(point).map(|nearest| nearest.expect("a serial grid has cells"))
        };
        let found: Vec<_> = points.rows::<W>()?.par_iter().panic_fuse().map(nearest).collect();
        let found = found.into_iter().collect::<curvgrid::Result<Vec<_>>>()?;
        Ok((Places::new(found.iter().map(|at| Some(at.location))), found.iter().map(|at| at.distance).collect()))
    }
}

type AnySearch<'g> = Box<dyn Search + 'g>;

self_cell::self_cell!(
    /// A locator together with the grid that it borrows.
    struct Tree {
        owner: AnyGrid,
        #[covariant]
        dependent: AnySearch,
    }
);

#[pyclass(frozen, module = "curvgrid._core")]
pub struct Locator(Arc<Tree>);

#[pymethods]
impl Locator {
    #[new]
    fn new(py: Python<'_>, grid: &Grid, tolerance: f64) -> Result<Self> {
        fn search(grid: &AnyGrid, tolerance: f64) -> Result<AnySearch<'_>> {
            Ok(each!(grid, |grid| Box::new(grid.locator_with_tolerance(tolerance)?)))
        }
        let grid = grid.0.clone();
        work::run(py, move || Ok(Self(Arc::new(Tree::try_new(grid, |grid| search(grid, tolerance))?))))
    }

    fn locate(&self, py: Python<'_>, points: Table<f64>) -> Result<Places> {
        let tree = Arc::clone(&self.0);
        work::run(py, move || tree.borrow_dependent().locate(&points))
    }

    fn nearest(&self, py: Python<'_>, points: Table<f64>) -> Result<(Places, List<f64>)> {
        let tree = Arc::clone(&self.0);
        work::run(py, move || tree.borrow_dependent().nearest(&points))
    }
}

//! Numberings of nodes, and functions on them.

use crate::arrays::{Array, List, Table, room_for, view};
use crate::entities::Chosen;
use crate::errors::Result;
use crate::grid::Grid;
use crate::search::Places;
use crate::work;
use curvgrid::grid::{Function as Typed, NodeLayout, NodeNumbering, Outside};
use curvgrid::ndarray::IxDyn;
use numpy::PyArray2;
use pyo3::prelude::*;
use std::sync::Arc;

#[pyclass(frozen, module = "curvgrid._core")]
pub struct Numbering(any!(NodeNumbering));

#[pymethods]
impl Numbering {
    #[new]
    fn new(py: Python<'_>, grid: &Grid, order: usize, continuous: bool, periodic: bool) -> Result<Self> {
        let layout = if continuous { NodeLayout::continuous(order) } else { NodeLayout::by_cell(order) };
        let (grid, layout) = (grid.0.clone(), if periodic { layout.join_periodic() } else { layout });
        work::run(py, move || Ok(Self(each!(&grid, |grid, same| same(grid.node_numbering(layout)?)))))
    }

    fn __len__(&self) -> usize {
        each!(&self.0, |nodes| nodes.len())
    }

    /// Its order, whether it is continuous, and whether it joins periodic nodes.
    fn layout(&self) -> (usize, bool, bool) {
        let layout = each!(&self.0, |nodes| nodes.layout());
        (layout.order(), layout.is_continuous(), layout.joins_periodic())
    }

    fn positions(&self, py: Python<'_>) -> Result<Table<f64>> {
        let nodes = self.0.clone();
        work::run(py, move || Ok(Array(each!(&nodes, |nodes| nodes.positions()))))
    }

    fn cell_nodes(&self, py: Python<'_>) -> Result<Table<i64>> {
        let nodes = self.0.clone();
        work::run(py, move || {
            each!(&nodes, |nodes| {
                Table::ragged(nodes.grid().cells().map(|cell| nodes.of_cell(cell).iter().map(|&node| node as usize)))
            })
        })
    }

    fn on(&self, py: Python<'_>, chosen: Chosen) -> Result<List<i64>> {
        let nodes = self.0.clone();
        work::run(py, move || {
            Ok(each!(&nodes, |nodes| nodes.on(&chosen.subset(nodes.grid())?)?).into_iter().map(i64::from).collect())
        })
    }

    fn function(&self, py: Python<'_>, values: Table<f64>) -> Result<Function> {
        let nodes = self.0.clone();
        work::run(py, move || Ok(Function::new(each!(&nodes, |nodes, same| same(Typed::new(nodes, values.0.view())?)))))
    }

    /// A function of the same grid, at these nodes.
    fn resample(&self, py: Python<'_>, function: Function) -> Result<Function> {
        let nodes = self.0.clone();
        work::run(py, move || {
            let moved =
                each!(&nodes, |nodes, same| same(nodes.transfer(matching!(same, &*function.0)?, Outside::Nearest)?));
            Ok(Function::new(moved))
        })
    }
}

#[pyclass(frozen, from_py_object, module = "curvgrid._core")]
#[derive(Clone)]
pub struct Function(pub Arc<any!(Typed)>);

impl Function {
    pub fn new(function: any!(Typed)) -> Self {
        Self(Arc::new(function))
    }
}

#[pymethods]
impl Function {
    #[staticmethod]
    fn stored(py: Python<'_>, grid: &Grid, name: String, step: Option<usize>) -> Result<Self> {
        let grid = grid.0.clone();
        work::run(py, move || Ok(Self::new(each!(&grid, |grid, same| same(grid.field(&name, step)?)))))
    }

    fn numbering(&self) -> Numbering {
        Numbering(each!(&*self.0, |function, same| same(function.numbering().clone())))
    }

    fn values<'py>(this: &Bound<'py, Self>) -> Bound<'py, PyArray2<f64>> {
        view(this, |this| each!(&*this.0, |function| function.values()))
    }

    /// Its values as `[point, component]`, or its gradients as `[point, component, W]`.
    fn at(&self, py: Python<'_>, places: Places, gradients: bool) -> Result<Array<f64, IxDyn>> {
        fn typed<const D: usize, const W: usize>(
            function: &Typed<D, W>,
            places: &Places,
            gradients: bool,
        ) -> Result<Array<f64, IxDyn>> {
            let found = places.locations(function.numbering().grid())?;
            room_for::<f64>(&[found.len(), function.components(), if gradients { W } else { 1 }])?;
            Ok(Array(match gradients {
                true => function.gradients_at(&found)?.into_dyn(),
                false => function.values_at(&found)?.into_dyn(),
            }))
        }
        let function = Arc::clone(&self.0);
        work::run(py, move || each!(&*function, |function| typed(function, &places, gradients)))
    }
}

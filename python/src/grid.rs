//! A grid of any dimensions, and the arrays that it holds.

use crate::arrays::view;
use crate::dimensions::{Dimensions, Pair};
use crate::errors::Result;
use crate::tool::info::location;
use curvgrid::grid::FieldInfo;
use curvgrid::{Grid as Typed, Mesh, bindings};
use numpy::{PyArray1, PyArray2};
use pyo3::prelude::*;

pub type AnyGrid = any!(Typed);

#[pyclass(frozen, module = "curvgrid._core")]
pub struct Grid(pub AnyGrid);

/// A field's name, components and location, and the number and time of each step.
type Field = (String, usize, &'static str, Vec<(usize, f64)>);

impl Grid {
    /// In the least space that holds it, unless another is given.
    pub fn of(mesh: Mesh, world: Option<usize>) -> Result<Self> {
        fn typed<const D: usize, const W: usize>(_: Pair<D, W>, mesh: Mesh) -> curvgrid::Result<Typed<D, W>> {
            mesh.into_grid()
        }
        let dimensions = Dimensions::new(mesh.dimension(), world.unwrap_or(mesh.world_dimension()))?;
        Ok(Self(each!(dimensions, |pair, same| same(typed(pair, mesh)?))))
    }
}

#[pymethods]
impl Grid {
    /// The numbers of entities, from the corners to the cells.
    fn counts(&self) -> Vec<usize> {
        (0..4).map(|dimension| each!(&self.0, |grid| grid.count(dimension))).take_while(|&count| count > 0).collect()
    }

    fn coordinates<'py>(this: &Bound<'py, Self>) -> Bound<'py, PyArray2<f64>> {
        view(this, |this| each!(&this.0, |grid| grid.coordinates()))
    }

    fn node_tags<'py>(this: &Bound<'py, Self>) -> Bound<'py, PyArray1<u64>> {
        view(this, |this| each!(&this.0, |grid| grid.node_tags().into()))
    }

    fn connectivity<'py>(this: &Bound<'py, Self>) -> Bound<'py, PyArray1<u32>> {
        view(this, |this| each!(&this.0, |grid| bindings::connectivity(grid).into()))
    }

    fn fields(&self) -> Vec<Field> {
        let describe = |field: &FieldInfo| {
            let steps = field.steps.iter().map(|step| (step.number, step.time)).collect();
            (field.name.clone(), field.components, location(field).0, steps)
        };
        each!(&self.0, |grid| grid.fields().map(describe).collect())
    }

    fn warnings(&self) -> Vec<String> {
        each!(&self.0, |grid| grid.warnings().to_vec())
    }
}

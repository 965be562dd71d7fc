//! Reference cells: their names, lattices, node orders and rules, and integrals over them.

use crate::arrays::{Array, List, Table};
use crate::errors::{Failure, Result};
use crate::work;
use curvgrid::bindings::{self, NodeOrder};
use curvgrid::lagrange::Lattice;
use curvgrid::ndarray::ArrayView2;
use curvgrid::quadrature::{Integral, Rule, Tolerance};
use curvgrid::{Error, ErrorKind, Shape};
use pyo3::prelude::*;
use pyo3::types::PyString;

/// In Python, a shape is its name.
#[derive(Clone, Copy)]
pub struct NamedShape(pub Shape);

impl FromPyObject<'_, '_> for NamedShape {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let name: String = object.extract()?;
        let shape = bindings::SHAPES.into_iter().find(|shape| shape.to_string() == name);
        Ok(Self(shape.ok_or_else(|| Failure::value(format!("there is no shape {name:?}")))?))
    }
}

impl<'py> IntoPyObject<'py> for NamedShape {
    type Target = PyString;
    type Output = Bound<'py, PyString>;
    type Error = std::convert::Infallible;

    fn into_pyobject(self, py: Python<'py>) -> std::result::Result<Self::Output, Self::Error> {
        self.0.to_string().into_pyobject(py)
    }
}

/// Calls a function whose one constant is the dimension of a shape.
macro_rules! in_dimension_of {
    ($shape:expr, $function:ident($($argument:expr),*)) => {
        match $shape.dimension() {
            0 => $function::<0>($($argument),*),
            1 => $function::<1>($($argument),*),
            2 => $function::<2>($($argument),*),
            _ => $function::<3>($($argument),*),
        }
    };
}

/// Each shape with its dimension, at its own number.
#[pyfunction]
pub fn shapes() -> Vec<(NamedShape, usize)> {
    bindings::SHAPES.map(|shape| (NamedShape(shape), shape.dimension())).into()
}

#[pyfunction]
pub fn order_of(shape: NamedShape, count: usize) -> Result<usize> {
    Ok(bindings::order_of(shape.0, count)?)
}

#[pyfunction]
pub fn node_places(node_order: &str, shape: NamedShape, order: usize, count: usize) -> Result<Vec<usize>> {
    let node_order = match node_order {
        "lattice" => NodeOrder::Lattice,
        "gmsh" => NodeOrder::Gmsh,
        "vtk" => NodeOrder::Vtk,
        "vtk8" => NodeOrder::Vtk8,
        _ => {
            return Err(Failure::value(format!(
                "the node order {node_order:?} is none of lattice, gmsh, vtk and vtk8"
            )));
        }
    };
    Ok(bindings::node_places(node_order, shape.0, order, count)?)
}

/// The integer coordinates of each node.
#[pyfunction]
pub fn lattice(shape: NamedShape, order: usize) -> Result<Table<i64>> {
    fn typed<const D: usize>(shape: Shape, order: usize) -> Result<Table<i64>> {
        let lattice = Lattice::<D>::new(shape, order)?;
        Ok(Table::new((lattice.node_count(), D), lattice.indices().flatten().map(|index| index as i64).collect()))
    }
    in_dimension_of!(shape.0, typed(shape.0, order))
}

#[pyfunction]
pub fn subentity_nodes(
    shape: NamedShape,
    order: usize,
    dimension: usize,
    index: usize,
) -> Result<(NamedShape, Vec<usize>)> {
    fn typed<const D: usize>(
        shape: Shape,
        order: usize,
        dimension: usize,
        index: usize,
    ) -> curvgrid::Result<Vec<usize>> {
        Lattice::<D>::new(shape, order)?.subentity_nodes(dimension, index)
    }
    let nodes = in_dimension_of!(shape.0, typed(shape.0, order, dimension, index))?;
    Ok((NamedShape(shape.0.subentity_shape(dimension, index)?), nodes))
}

#[pyfunction]
pub fn rule(py: Python<'_>, shape: NamedShape, degree: usize) -> Result<(Table<f64>, List<f64>)> {
    fn typed<const D: usize>(shape: Shape, degree: usize) -> Result<(Table<f64>, List<f64>)> {
        let rule = Rule::<D>::new(shape, degree)?;
        Ok((Array(rule.points_view().to_owned()), rule.weights().iter().copied().collect()))
    }
    work::run(py, move || in_dimension_of!(shape.0, typed(shape.0, degree)))
}

/// The value, its error and the evaluations; and why it missed its tolerance, if it did.
type Outcome = (List<f64>, f64, usize, Option<String>);

/// It runs on the caller's thread, since most of its time is the function's.
#[pyfunction]
pub fn integrate(
    shape: NamedShape,
    function: &Bound<'_, PyAny>,
    singular_point: Option<Vec<f64>>,
    relative: f64,
    absolute: f64,
    budget: usize,
) -> Result<Outcome> {
    let mut raised = None;
    let mut call = |local: ArrayView2<'_, f64>| {
        let local = Table::new(local.dim(), local.iter().copied().collect());
        let values = function.call1((local,)).and_then(|values| values.extract::<Table<f64>>());
        values.map(|values| values.0).map_err(|exception| Error::other(raised.insert(exception)))
    };
    let tolerance = Tolerance::relative(relative).or_absolute(absolute).with_budget(budget);
    let result = bindings::integrate_vectorised(shape.0, singular_point.as_deref(), &mut call, tolerance);
    let outcome = |best: &Integral<Vec<f64>>, complaint| {
        (best.value.iter().copied().collect(), best.error, best.evaluations, complaint)
    };
    match (raised, result) {
        (Some(exception), _) => Err(exception.into()),
        (None, Ok(integral)) => Ok(outcome(&integral, None)),
        (None, Err(error)) => match error.best().filter(|_| error.kind() == ErrorKind::NotConverged) {
            Some(best) => Ok(outcome(best, Some(error.to_string()))),
            None => Err(Error::from(error).into()),
        },
    }
}

//! One cell, over floats or fractions. Points and results are flat lists, which Python shapes.

use crate::arrays::{List, Table, room_for};
use crate::dimensions::{Dimensions, Pair};
use crate::errors::{Failure, Result};
use crate::maps::Map;
use crate::reference::NamedShape;
use crate::work;
use curvgrid::geometry::Validity;
use curvgrid::lagrange::Lattice;
use curvgrid::quadrature::Tolerance;
use curvgrid::{BigRational, Error, Field, Geometry, Shape};
use pyo3::prelude::*;
use std::sync::Arc;

/// The map of floats at so many coordinates takes less time than waking a thread.
const FEW: usize = 1000;

type AnyGeometry<T> = any!(Geometry, T);

fn geometry<T: Field>(shape: Shape, order: usize, world: usize, nodes: &[T]) -> Result<Arc<AnyGeometry<T>>> {
    fn typed<const D: usize, const W: usize, T: Field>(
        _: Pair<D, W>,
        shape: Shape,
        order: usize,
        nodes: &[T],
    ) -> curvgrid::Result<Geometry<D, W, T>> {
        let (nodes, lattice) = (nodes.as_chunks::<W>().0, Lattice::<D>::new(shape, order)?);
        let is_incomplete = nodes.len() < lattice.node_count() && nodes.len() == lattice.incomplete_nodes().len();
        match is_incomplete {
            true => Geometry::incomplete(shape, order, nodes),
            false => Geometry::new(shape, order, nodes.to_vec()),
        }
    }
    let dimensions = Dimensions::new(shape.dimension(), world)?;
    Ok(Arc::new(each!(dimensions, |pair, same| same(typed(pair, shape, order, nodes)?.cached()))))
}

/// The `N` numbers that `at` gives for each point.
fn at_each<const D: usize, const N: usize, T: Clone>(
    local: &[T],
    at: impl Fn([T; D]) -> curvgrid::Result<[T; N]>,
) -> Result<Vec<T>> {
    flat_at_each(local, N, |point, out| at(point).map(|values| out.extend(values)))
}

fn flat_at_each<const D: usize, T: Clone>(
    local: &[T],
    width: usize,
    append: impl Fn([T; D], &mut Vec<T>) -> curvgrid::Result<()>,
) -> Result<Vec<T>> {
    let mut out = room_for(&[local.len() / D, width])?;
    for point in local.as_chunks::<D>().0 {
        work::stop_if_interrupted();
        append(point.clone(), &mut out)?;
    }
    Ok(out)
}

/// What needs no square root.
fn evaluate<T: Field>(cell: &AnyGeometry<T>, map: Map, local: &[T]) -> Result<Vec<T>> {
    fn jacobians<const D: usize, const W: usize, T: Field>(cell: &Geometry<D, W, T>, local: &[T]) -> Result<Vec<T>> {
        flat_at_each(local, W * D, |point, out| {
            out.extend(cell.jacobian(point).into_iter().flatten());
            Ok(())
        })
    }
    match map {
        Map::Global => each!(cell, |cell| at_each(local, |point| Ok(cell.global(point)))),
        Map::Jacobian => each!(cell, |cell| jacobians(cell, local)),
        Map::Determinant => each_full!(cell, "det J", |cell| at_each(local, |at| Ok([cell.jacobian_determinant(at)]))?),
        Map::Element => Err(Failure::value("the integration element is no fraction")),
    }
}

#[pyclass(frozen, module = "curvgrid._core")]
pub struct ExactCell(Arc<AnyGeometry<BigRational>>);

#[pymethods]
impl ExactCell {
    #[new]
    fn new(py: Python<'_>, shape: NamedShape, order: usize, world: usize, nodes: Vec<BigRational>) -> Result<Self> {
        work::run(py, move || Ok(Self(geometry(shape.0, order, world, &nodes)?)))
    }

    fn nodes(&self) -> Vec<BigRational> {
        each!(&*self.0, |cell| cell.nodes().as_flattened().to_vec())
    }

    fn evaluate(&self, py: Python<'_>, map: Map, local: Vec<BigRational>) -> Result<Vec<BigRational>> {
        let cell = Arc::clone(&self.0);
        work::run(py, move || evaluate(&cell, map, &local))
    }

    fn volume(&self, py: Python<'_>) -> Result<BigRational> {
        let cell = Arc::clone(&self.0);
        work::run(py, move || each_full!(&*cell, "rational measure", |cell| cell.volume()))
    }
}

#[pyclass(frozen, module = "curvgrid._core")]
pub struct FloatCell(Arc<AnyGeometry<f64>>);

impl FloatCell {
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        is_long: bool,
        work: impl FnOnce(&AnyGeometry<f64>) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let cell = Arc::clone(&self.0);
        work::run_if(py, is_long, move || work(&cell))
    }
}

#[pymethods]
impl FloatCell {
    #[new]
    fn new(shape: NamedShape, order: usize, nodes: Table<f64>) -> Result<Self> {
        Ok(Self(geometry(shape.0, order, nodes.0.ncols(), nodes.flat())?))
    }

    fn nodes(&self) -> List<f64> {
        list(each!(&*self.0, |cell| cell.nodes().as_flattened().to_vec()))
    }

    fn evaluate(&self, py: Python<'_>, map: Map, local: Table<f64>) -> Result<List<f64>> {
        let values = self.run(py, local.0.len() > FEW, move |cell| match map {
            Map::Element => each!(cell, |cell| at_each(local.flat(), |point| Ok([cell.integration_element(point)]))),
            _ => evaluate(cell, map, local.flat()),
        });
        values.map(list)
    }

    /// The unit normals out of a facet, or else those of a curve in the plane or a surface in space.
    fn normals(&self, py: Python<'_>, facet: Option<usize>, local: Table<f64>) -> Result<List<f64>> {
        let values = self.run(py, local.0.len() > FEW, move |cell| {
            each!(cell, |cell| {
                at_each(local.flat(), |at| {
                    facet.map_or_else(|| cell.unit_normal(at), |facet| cell.unit_outer_normal(facet, at))
                })
            })
        });
        values.map(list)
    }

    fn measure(&self, py: Python<'_>, tolerance: f64) -> Result<f64> {
        let tolerance = Tolerance::relative(tolerance);
        self.run(py, true, move |cell| Ok(each!(cell, |cell| cell.measure(tolerance)).map_err(Error::from)?))
    }

    fn bounding_box(&self, py: Python<'_>) -> Result<List<f64>> {
        self.run(py, true, |cell| Ok(list(each!(cell, |cell| cell.bounding_box().as_flattened().to_vec()))))
    }

    /// NaN for a point outside, unless the map is continued beyond the cell.
    fn local(&self, py: Python<'_>, points: Table<f64>, tolerance: f64, extrapolate: bool) -> Result<List<f64>> {
        let local = self.run(py, true, move |cell| {
            each!(cell, |cell| {
                let inverse = cell.inverse().with_tolerance(tolerance);
                at_each(points.flat(), |point| match extrapolate {
                    true => inverse.extrapolate(point),
                    false => Ok(inverse.local(point)?.unwrap_or(std::array::from_fn(|_| f64::NAN))),
                })
            })
        });
        local.map(list)
    }

    /// For each point, the local coordinates of the cell's nearest one, and then its distance.
    fn nearest(&self, py: Python<'_>, points: Table<f64>) -> Result<List<f64>> {
        let rows = self.run(py, true, move |cell| {
            each!(cell, |cell| {
                flat_at_each(points.flat(), cell.shape().dimension() + 1, |point, out| {
                    cell.inverse()
                        .closest(point)
                        .map(|found| out.extend(found.local.into_iter().chain([found.distance])))
                })
            })
        });
        rows.map(list)
    }

    /// The verdict, whether a valid cell is reversed, and the witness of an invalid one.
    fn validity(&self, py: Python<'_>) -> Result<(&'static str, bool, Option<Vec<f64>>)> {
        self.run(py, true, |cell| {
            Ok(each!(cell, |cell| match cell.validity() {
                Validity::Valid { reversed } => ("valid", reversed, None),
                Validity::Invalid { witness } => ("invalid", false, Some(witness.to_vec())),
                _ => ("undecided", false, None),
            }))
        })
    }

    fn jacobian_ratio(&self, py: Python<'_>) -> Result<(f64, f64)> {
        self.run(py, true, |cell| Ok(each!(cell, |cell| cell.jacobian_ratio())))
    }
}

fn list(values: Vec<f64>) -> List<f64> {
    List::new(values.len(), values)
}

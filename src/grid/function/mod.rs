//! Functions on a grid: a numbering of nodes, and values at them.

mod layout;
pub(crate) mod nodes;
pub(crate) mod numbering;
pub(crate) mod values;

pub use layout::NodeLayout;
pub use numbering::NodeNumbering;

use super::Location;
use crate::support::{vec3, views};
use crate::{Error, Result};
use ndarray::{Array2, Array3, ArrayView2, ArrayViewMut2};
use std::fmt;
use std::sync::Arc;
use values::{Place, Values, Wanted};

/// A function with any number of components, given by its values at the nodes of a [`NodeNumbering`].
///
/// In each cell it is the Lagrange interpolant of those values, in the cell's local coordinates. So a function of at
/// least the geometry's order holds every linear field exactly, however curved the cells are.
///
/// ```
/// use curvgrid::Grid;
/// use curvgrid::grid::{Function, NodeLayout};
///
/// let grid: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
/// let nodes = grid.node_numbering(NodeLayout::continuous(5))?;
/// let heat = Function::interpolate(&nodes, 1, |[x, y, _], out| out[0] = x + 2.0 * y)?;
///
/// let found = grid.locator().locate_batch(ndarray::array![[0.1, 0.2, 0.3], [5.0, 0.0, 0.0]].view())?;
/// let (values, gradients) = (heat.values_at(&found)?, heat.gradients_at(&found)?);
/// assert!((values[[0, 0]] - 0.5).abs() < 1e-12 && (gradients[[0, 0, 1]] - 2.0).abs() < 1e-12);
/// assert!(values[[1, 0]].is_nan());
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "GridFunction", alias = "field")]
pub struct Function<const D: usize, const W: usize> {
    numbering: NodeNumbering<D, W>,
    pub(crate) inner: Values,
}

impl<const D: usize, const W: usize> Function<D, W> {
    pub(crate) fn over(inner: Values) -> Self {
        Self { numbering: NodeNumbering::new(Arc::clone(&inner.numbering)), inner }
    }

    /// From `values[node, component]`. For one row in each cell, use the layout [`by_cell(0)`](NodeLayout::by_cell).
    /// On several ranks, the copies of a node must have the same values; see
    /// [`update`](crate::dist::NodeNumbering::update).
    ///
    /// # Errors
    /// If there is not one row for each node, or no component.
    pub fn new(numbering: &NodeNumbering<D, W>, values: ArrayView2<'_, f64>) -> Result<Self> {
        let components = expect_components(values.ncols())?;
        views::expect_shape("values", values.shape(), &[numbering.len(), components])?;
        let values = views::contiguous(values).into_owned();
        Ok(Self::over(Values { numbering: Arc::clone(&numbering.inner), components, values }))
    }

    /// From a closure, which gets the position of each node and writes the components there.
    ///
    /// # Errors
    /// If there is no component.
    pub fn interpolate(
        numbering: &NodeNumbering<D, W>,
        components: usize,
        mut function: impl FnMut([f64; W], &mut [f64]),
    ) -> Result<Self> {
        let mut values = vec![0.0; numbering.len() * expect_components(components)?];
        for (position, row) in numbering.inner.positions().as_chunks().0.iter().zip(values.chunks_exact_mut(components))
        {
            function(vec3::cut(*position), row);
        }
        Ok(Self::over(Values { numbering: Arc::clone(&numbering.inner), components, values }))
    }

    /// Its nodes.
    pub fn numbering(&self) -> &NodeNumbering<D, W> {
        &self.numbering
    }

    /// The number of its components.
    pub fn components(&self) -> usize {
        self.inner.components
    }

    /// Its values, as `[node, component]`.
    pub fn values(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from_shape((self.numbering.len(), self.components()), &self.inner.values)
            .expect("each node has a row")
    }

    /// [`values`](Self::values), to be changed.
    pub fn values_mut(&mut self) -> ArrayViewMut2<'_, f64> {
        let shape = (self.numbering.len(), self.components());
        ArrayViewMut2::from_shape(shape, &mut self.inner.values).expect("each node has a row")
    }

    /// Its values at points of this process's cells, as `[point, component]`, on the current rayon pool. They are NaN
    /// for `None`. For points on any rank, see [`dist::Grid::values_at`](crate::dist::Grid::values_at).
    ///
    /// # Errors
    /// If a point is of another grid.
    #[doc(alias = "probe", alias = "evaluate")]
    pub fn values_at(&self, points: &[Option<Location<'_, D, W>>]) -> Result<Array2<f64>> {
        let values = self.inner.at(&self.places(points)?, Wanted::Values);
        Ok(Array2::from_shape_vec((points.len(), self.components()), values).expect("each point has a row"))
    }

    /// Its gradients there, as `[point, component, W]`. In a larger space they are tangent to the cell. They are NaN
    /// for `None`, and where the cell is singular.
    ///
    /// # Errors
    /// If a point is of another grid.
    pub fn gradients_at(&self, points: &[Option<Location<'_, D, W>>]) -> Result<Array3<f64>> {
        let values = self.inner.at(&self.places(points)?, Wanted::Gradients);
        Ok(Array3::from_shape_vec((points.len(), self.components(), W), values).expect("each point has a row"))
    }

    fn places(&self, points: &[Option<Location<'_, D, W>>]) -> Result<Vec<Option<Place>>> {
        points.iter().flatten().try_for_each(|point| self.numbering.grid().expect_same(point.cell.grid, "a point"))?;
        Ok(points.iter().map(|point| point.map(|point| (point.cell.index(), vec3::pad(&point.local)))).collect())
    }
}

fn expect_components(components: usize) -> Result<usize> {
    if components > 0 { Ok(components) } else { Err(Error::argument("a function needs at least one component")) }
}

impl<const D: usize, const W: usize> fmt::Debug for Function<D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Function");
        fields.field("numbering", &self.numbering).field("components", &self.components()).finish_non_exhaustive()
    }
}

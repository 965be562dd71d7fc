//! Many cells at once, four in the vector lanes and groups of them on threads.

mod groups;
mod sources;
mod work;

pub(crate) use sources::{Cells, fill_lane, fill_lane_from};
pub(crate) use work::Work;

use super::kernel::fixed::Output;
use super::{Geometry, Validity};
use crate::lagrange::{CellType, Lattice};
use crate::support::views;
use crate::{Error, ErrorKind, Result, Shape};
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, ArrayViewMut4};
use num_rational::BigRational;
use sources::{Arrays, Selection};
use std::fmt;

/// Many `f64` cells of dimension `D` in a space of dimension `W`, for calls that treat them all alike. They may
/// differ in shape and order. Local points mean something on one shape only, so for the calls that take them, split
/// mixed cells [by shape](Self::by_shape).
///
/// The calls use vector instructions and the current rayon pool. A cell's result depends on that cell alone: not on
/// its place in the batch, nor on the number of threads. Sum results with [`ExactSum`](crate::ExactSum) to keep that.
///
/// On other shapes than simplices, points that share their later coordinates share most of the work (sum
/// factorisation). So a tensor rule is several times faster than scattered points, in any order of its points.
/// The points should lie in the reference cell or near it; beside a pyramid's tip, rounding grows quickly.
///
/// ```
/// use curvgrid::{Shape, geometry::Batch, quadrature::Rule};
/// use ndarray::{Array2, array};
///
/// let coordinates = array![[0.0, 0.0], [2.0, 0.0], [0.0, 1.0], [2.0, 1.0]];
/// let cells = array![[0, 1, 2], [1, 2, 3]];
/// let batch = Batch::<2, 2>::indexed(Shape::Triangle, 1, coordinates.view(), cells.view())?;
///
/// let rule = Rule::<2>::new(Shape::Triangle, 2)?;
/// let mut determinants = Array2::zeros((batch.len(), rule.points().len()));
/// batch.jacobian_determinants(rule.points_view(), determinants.view_mut())?;
/// assert_eq!(determinants.column(0), array![2.0, -2.0]);
/// # Ok::<(), curvgrid::Error>(())
/// ```
pub struct Batch<'a, const D: usize, const W: usize> {
    cells: Box<dyn Cells + 'a>,
}

impl<'a, const D: usize, const W: usize> Batch<'a, D, W> {
    /// Cells of one order, with their nodes in lattice order as `nodes[cell, node, W]`.
    ///
    /// # Errors
    /// If the shape, the order and the array do not fit together, or a coordinate is not finite.
    pub fn new(shape: Shape, order: usize, nodes: ArrayView3<'a, f64>) -> Result<Self> {
        let count = nodes.shape()[0];
        views::expect_shape("nodes", nodes.shape(), &[count, Lattice::<D>::new(shape, order)?.node_count(), W])?;
        Self::checked(Arrays {
            count,
            cell_type: CellType { shape, order },
            coordinates: views::contiguous(nodes),
            indices: None,
        })
    }

    /// Cells of one order that share nodes: `cells[cell, node]` is a row of `coordinates[row, W]`.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and if an index is out of range.
    pub fn indexed(
        shape: Shape,
        order: usize,
        coordinates: ArrayView2<'a, f64>,
        cells: ArrayView2<'a, u32>,
    ) -> Result<Self> {
        let indices = views::rows("cells", cells, Lattice::<D>::new(shape, order)?.node_count())?;
        let rows = coordinates.nrows();
        if let Some(index) = indices.iter().max().filter(|&&index| index as usize >= rows) {
            return Err(Error::argument(format!("a cell uses node {index}, but there are only {rows} nodes")));
        }
        let coordinates = views::rows("coordinates", coordinates, W)?;
        Self::checked(Arrays {
            count: cells.nrows(),
            cell_type: CellType { shape, order },
            coordinates,
            indices: Some(indices),
        })
    }

    fn checked(arrays: Arrays<'a, W>) -> Result<Self> {
        match arrays.coordinates.iter().position(|x| !x.is_finite()) {
            Some(at) => Err(Error::new(ErrorKind::NotFinite, format!("node {} is not finite", at / W))),
            None => Ok(Self::over(arrays)),
        }
    }

    pub(crate) fn over(cells: impl Cells + 'a) -> Self {
        const { assert!(D <= W && 1 <= W && W <= 3, "a batch needs D ≤ W and 1 ≤ W ≤ 3") };
        Self { cells: Box::new(cells) }
    }

    /// A batch for each shape that occurs, with that shape and the indices that its cells have here.
    ///
    /// ```
    /// use curvgrid::{Grid, quadrature::Rule};
    ///
    /// let grid: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/mixed.msh")?.into_grid()?;
    /// for (shape, cells, batch) in grid.batch().by_shape() {
    ///     let rule = Rule::<3>::new(shape, 4)?;
    ///     let mut determinants = ndarray::Array2::zeros((cells.len(), rule.points().len()));
    ///     batch.jacobian_determinants(rule.points_view(), determinants.view_mut())?;
    ///     assert_eq!(grid.cell(cells[0]).unwrap().shape(), shape);
    /// }
    /// # Ok::<(), curvgrid::Error>(())
    /// ```
    pub fn by_shape(&self) -> Vec<(Shape, Vec<usize>, Batch<'_, D, W>)> {
        let (all, cell_types) = (&*self.cells, Vec::from_iter(self.cells.cell_types()));
        let of_shape = |cell_types: &[CellType]| {
            let shape = cell_types[0].shape;
            let cells: Vec<usize> = (0..all.len()).filter(|&cell| all.cell_type(cell).shape == shape).collect();
            (
                shape,
                cells.clone(),
                Batch::over(Selection { all, cells, cell_types: cell_types.iter().copied().collect() }),
            )
        };
        cell_types.chunk_by(|a, b| a.shape == b.shape).map(of_shape).collect()
    }

    /// The number of cells.
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// Whether there are no cells.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// One cell, if there is one with that index.
    pub fn geometry(&self, cell: usize) -> Option<Geometry<D, W>> {
        let cell_type = (cell < self.len()).then(|| self.cells.cell_type(cell))?;
        let mut nodes = vec![Default::default(); cell_type.node_count()];
        self.cells.gather(cell, 0, &mut nodes);
        Some(Geometry::trusted(cell_type, nodes.iter().map(|node| std::array::from_fn(|i| node[i].0[0])).collect()))
    }

    /// The map of every cell at each row of `local[point, D]`, into `out[cell, point, W]`.
    ///
    /// # Errors
    /// If the sizes of the arrays do not fit, or the cells differ in shape.
    pub fn globals(&self, local: ArrayView2<'_, f64>, out: ArrayViewMut3<'_, f64>) -> Result<()> {
        views::fill("out", out, &[self.len(), local.nrows(), W], |out| self.tabulate(local, Output::Position, out))
    }

    /// The Jacobian of every cell at each row of `local[point, D]`, into `out[cell, point, W, D]`.
    ///
    /// # Errors
    /// If the sizes of the arrays do not fit, or the cells differ in shape.
    pub fn jacobians(&self, local: ArrayView2<'_, f64>, out: ArrayViewMut4<'_, f64>) -> Result<()> {
        views::fill("out", out, &[self.len(), local.nrows(), W, D], |out| self.tabulate(local, Output::Jacobian, out))
    }

    /// The integration element of every cell at each row of `local[point, D]`, into `out[cell, point]`.
    ///
    /// # Errors
    /// If the sizes of the arrays do not fit, or the cells differ in shape.
    pub fn integration_elements(&self, local: ArrayView2<'_, f64>, out: ArrayViewMut2<'_, f64>) -> Result<()> {
        let shape = [self.len(), local.nrows()];
        views::fill("out", out, &shape, |out| self.tabulate(local, Output::IntegrationElement, out))
    }

    fn work(&self) -> Work<'_> {
        Work { cells: &*self.cells, world: W }
    }

    fn tabulate(&self, local: ArrayView2<'_, f64>, output: Output<'_>, out: &mut [f64]) -> Result<()> {
        let cell_types = self.cells.cell_types();
        if let Some((first, last)) = cell_types.first().zip(cell_types.last()).filter(|(a, b)| a.shape != b.shape) {
            let (one, other) = (first.shape, last.shape);
            return Err(Error::argument(format!(
                "the batch has both a {one} and a {other}, whose local points differ; split it with `by_shape`"
            )));
        }
        views::rows("local", local, D).map(|local| self.work().tabulate(&local, output, out))
    }

    /// The measure of each cell: `|∫ det J|` up to rounding, or in a larger space the length or area to a relative
    /// 1e-11. A point measures 1.
    ///
    /// Only a curve or surface that is [invalid](Validity) can miss that accuracy; it gets the best value reached.
    pub fn measures(&self) -> Vec<f64> {
        self.work().measures().values
    }

    /// [`Geometry::validity`] of each cell.
    pub fn validities(&self) -> Vec<Validity<D>> {
        self.work().validities().into_iter().map(Validity::cut).collect()
    }

    /// [`Geometry::jacobian_ratio`] of each cell.
    pub fn jacobian_ratios(&self) -> Vec<(f64, f64)> {
        self.work().jacobian_ratios()
    }
}

impl<const D: usize> Batch<'_, D, D> {
    /// det J of every cell at each row of `local[point, D]`, into `out[cell, point]`.
    ///
    /// # Errors
    /// If the sizes of the arrays do not fit, or the cells differ in shape.
    pub fn jacobian_determinants(&self, local: ArrayView2<'_, f64>, out: ArrayViewMut2<'_, f64>) -> Result<()> {
        views::fill("out", out, &[self.len(), local.nrows()], |out| self.tabulate(local, Output::Determinant, out))
    }

    /// The sum over the cells of `|∫ det J|`, exactly, with each coordinate taken as exact.
    pub fn exact_volume(&self) -> BigRational {
        self.work().exact_volume()
    }
}

impl<const D: usize, const W: usize> fmt::Debug for Batch<'_, D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").field("len", &self.len()).field("cell_types", &self.cells.cell_types()).finish()
    }
}

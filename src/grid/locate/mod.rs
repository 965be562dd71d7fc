//! Finding the cell of a point.

mod index;
mod planes;
mod sieve;
pub(crate) mod tree;

pub(crate) use index::Hit;

use super::{Cell, Grid};
use crate::Result;
use crate::geometry::{DEFAULT_TOLERANCE, check_tolerance};
use crate::support::vec3::{self, Vec3};
use crate::support::views;
use index::CellIndex;
use ndarray::ArrayView2;

/// A point of a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Location<'g, const D: usize, const W: usize> {
    /// The cell.
    pub cell: Cell<'g, D, W>,
    /// The local coordinates, in the closed reference cell.
    pub local: [f64; D],
}

impl<'g, const D: usize, const W: usize> Location<'g, D, W> {
    /// A local point of a cell, such as one of a quadrature rule.
    pub fn new(cell: Cell<'g, D, W>, local: [f64; D]) -> Self {
        Self { cell, local }
    }
}

/// What a point outside a mesh gets for a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outside {
    /// NaN.
    NaN,
    /// The value at the nearest point of the mesh.
    Nearest,
}

/// The point of a mesh that is nearest to a given one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nearest<'g, const D: usize, const W: usize> {
    /// Where it is.
    pub location: Location<'g, D, W>,
    /// Its distance from the given point; 0 for a point that [`Locator::locate`] finds at the default tolerance.
    pub distance: f64,
}

/// Locates points in a [`Grid`], with the guarantee of the [restrictive inverse](crate::geometry::Inverse::local).
///
/// A point that several cells share goes to the lowest tag. A tolerance above the default serves only the points that no
/// cell holds without it. Ghosts are left out.
///
/// ```
/// let grid: curvgrid::Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
/// let locator = grid.locator();
/// let found = locator.locate([0.1, 0.2, 0.3])?.unwrap();
/// assert!((found.cell.geometry().global(found.local)[2] - 0.3).abs() < 1e-14);
///
/// assert!(locator.locate([0.0, 2.0, 0.0])?.is_none());
/// let nearest = locator.nearest([0.0, 2.0, 0.0])?.unwrap();
/// assert!((nearest.distance - 1.0).abs() < 1e-2);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Debug)]
pub struct Locator<'g, const D: usize, const W: usize> {
    grid: &'g Grid<D, W>,
    pub(crate) index: CellIndex<'g>,
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Builds a [`Locator`] with a tolerance of 1e-10 of each cell's size, on the current rayon pool.
    pub fn locator(&self) -> Locator<'_, D, W> {
        Locator { grid: self, index: CellIndex::new(&self.storage, DEFAULT_TOLERANCE) }
    }

    /// Builds a [`Locator`] that accepts points this far outside a cell, as a share of the cell's size.
    ///
    /// # Errors
    /// If the tolerance is negative or not finite.
    pub fn locator_with_tolerance(&self, tolerance: f64) -> Result<Locator<'_, D, W>> {
        check_tolerance(tolerance).map(|()| Locator { grid: self, index: CellIndex::new(&self.storage, tolerance) })
    }
}

impl<'g, const D: usize, const W: usize> Locator<'g, D, W> {
    pub(crate) fn location(&self, Hit { cell, local, .. }: Hit) -> Location<'g, D, W> {
        Location { cell: Cell::new(super::Entity::new(self.grid, D, cell)), local: vec3::cut(local) }
    }

    /// The cell that holds the point, or `None` if none does.
    ///
    /// # Errors
    /// If the point is not finite, or as for [`Inverse::local`](crate::geometry::Inverse::local).
    pub fn locate(&self, point: [f64; W]) -> Result<Option<Location<'g, D, W>>> {
        Ok(self.index.locate(vec3::pad(&point))?.map(|found| self.location(found)))
    }

    /// [`locate`](Self::locate) for each row of `points[point, W]`, on the current rayon pool.
    ///
    /// # Errors
    /// If the shape does not fit, or with the error of the first point that has one.
    pub fn locate_batch(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Option<Location<'g, D, W>>>> {
        let points: Vec<Vec3> = views::rows("points", points, W)?.chunks_exact(W).map(vec3::pad).collect();
        Ok(self.index.locate_all(&points)?.into_iter().map(|found| found.map(|found| self.location(found))).collect())
    }

    /// The nearest point of the mesh and its distance; `None` if this process has no cells. It serves for points on
    /// the true surface of a body, which often lie just outside its mesh.
    ///
    /// # Errors
    /// As for [`Inverse::closest`](crate::geometry::Inverse::closest).
    pub fn nearest(&self, point: [f64; W]) -> Result<Option<Nearest<'g, D, W>>> {
        Ok(self
            .index
            .nearest(vec3::pad(&point))?
            .map(|(found, distance)| Nearest { location: self.location(found), distance }))
    }
}

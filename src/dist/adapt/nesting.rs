//! The map between a grid and a finer one.

use super::parents::Parents;
use crate::dist::{Communicator, alone};
use crate::grid::{Cell, Function};
use crate::lagrange::CellType;
use crate::support::vec3;
use crate::{Geometry, Grid, Result};
use std::fmt;

/// How the cells of a fine grid lie in those of a coarse one. Refining and coarsening return it with the new grid.
///
/// It keeps both grids, so drop it once the data has moved.
///
/// ```
/// use curvgrid::{Grid, adapt::Refinement};
///
/// let coarse: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
/// let (fine, nesting) = coarse.refine(&Refinement::uniform())?;
///
/// let (cell, local) = (fine.cell(10).unwrap(), [0.1, 0.2, 0.3]);
/// let parent = nesting.parent(cell).unwrap();
/// let [x, _, _] = parent.cell.unwrap().geometry().global(parent.place.global(local));
/// assert!((x - cell.geometry().global(local)[0]).abs() < 1e-13);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "hierarchy", alias = "multigrid", alias = "CoarseFineTransformations")]
pub struct Nesting<const D: usize, const W: usize> {
    pub(super) coarse: Grid<D, W>,
    pub(super) fine: Grid<D, W>,
    pub(super) parents: Parents,
    pub(super) folded: Vec<u64>,
}

/// The coarse cell that holds a fine one. A cell that both grids have is its own parent.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[doc(alias = "father")]
pub struct Parent<'a, const D: usize, const W: usize> {
    /// The parent, if this rank owns it. That is always so after refining.
    pub cell: Option<Cell<'a, D, W>>,
    /// The rank that owns it.
    pub rank: usize,
    /// Its global index.
    pub global_index: u64,
    /// The affine map from the fine cell's local coordinates to the parent's. It keeps the orientation.
    #[doc(alias = "geometryInFather")]
    pub place: Geometry<D, D>,
}

impl<const D: usize, const W: usize> Nesting<D, W> {
    /// The parent of a cell of the fine grid; `None` for a ghost, or a cell of another grid.
    pub fn parent(&self, cell: Cell<'_, D, W>) -> Option<Parent<'_, D, W>> {
        self.fine.expect_same(cell.grid, "the cell").ok()?;
        let cell = Some(cell.index()).filter(|&cell| cell < self.parents.len())?;
        let child = self.parents.child(cell);
        Some(Parent {
            cell: self.parents.local(&self.coarse.storage, cell).and_then(|parent| self.coarse.cell(parent)),
            rank: self.parents.rank(cell, self.fine.storage.ownership.rank),
            global_index: self.parents.global(cell),
            place: Geometry::trusted(
                CellType { shape: child.shape, order: 1 },
                child.points(1).map(vec3::cut).collect(),
            ),
        })
    }

    /// The tags of the fine cells that [snapping](super::Refinement::snap) has made invalid or turned over, ascending.
    /// All ranks have the same.
    pub fn folded_cells(&self) -> &[u64] {
        &self.folded
    }

    /// A function of the coarse grid on the fine one, in the same layout. It is the same function, to rounding, except
    /// inside pyramids.
    ///
    /// # Errors
    /// If it is not of the coarse grid, or that is one part of a distributed grid.
    #[doc(alias = "interpolate", alias = "prolongate")]
    pub fn prolong(&self, function: &Function<D, W>) -> Result<Function<D, W>> {
        self.prolong_among(&alone::communicator(&self.fine.storage)?, function)
    }

    /// A function of the fine grid on the coarse one, by its values at the nodes. One that is constant in each cell
    /// gets its mean over each parent. This undoes [`prolong`](Self::prolong), and is not its transpose.
    ///
    /// # Errors
    /// If it is not of the fine grid, or that is one part of a distributed grid.
    #[doc(alias = "inject")]
    pub fn restrict(&self, function: &Function<D, W>) -> Result<Function<D, W>> {
        self.restrict_among(&alone::communicator(&self.fine.storage)?, function)
    }

    fn prolong_among(&self, comm: &Communicator, function: &Function<D, W>) -> Result<Function<D, W>> {
        agree_on_function(comm, "prolong", &self.coarse, function)?;
        self.parents.prolong(comm, &function.inner, &self.fine.storage).map(Function::over)
    }

    fn restrict_among(&self, comm: &Communicator, function: &Function<D, W>) -> Result<Function<D, W>> {
        agree_on_function(comm, "restrict", &self.fine, function)?;
        self.parents.restrict(comm, &function.inner, &self.coarse.storage).map(Function::over)
    }
}

/// Fails unless a function is of this grid, and all ranks do the same with one like it. **Collective.**
pub(super) fn agree_on_function<const D: usize, const W: usize>(
    comm: &Communicator,
    operation: &str,
    grid: &Grid<D, W>,
    function: &Function<D, W>,
) -> Result<()> {
    let arguments = (operation, function.components(), function.numbering().layout());
    comm.agree_on(
        "the operation or the function",
        arguments,
        grid.expect_same(function.numbering().grid(), "the function"),
    )
}

impl<const D: usize, const W: usize> fmt::Debug for Nesting<D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nesting").field("coarse", &self.coarse).field("fine", &self.fine).finish_non_exhaustive()
    }
}

/// One rank's part of an [`adapt::Nesting`](Nesting), to which it dereferences.
#[derive(Clone, Debug)]
pub struct DistributedNesting<const D: usize, const W: usize> {
    pub(super) local: Nesting<D, W>,
    pub(super) comm: Communicator,
}

impl<const D: usize, const W: usize> DistributedNesting<D, W> {
    /// [`prolong`](Nesting::prolong) on the whole grid. **Collective.**
    ///
    /// # Errors
    /// If the function is not of the coarse grid, or the ranks' functions differ in their layouts or components.
    pub fn prolong(&self, function: &Function<D, W>) -> Result<Function<D, W>> {
        self.local.prolong_among(&self.comm, function)
    }

    /// [`restrict`](Nesting::restrict) on the whole grid. **Collective.**
    ///
    /// # Errors
    /// If the function is not of the fine grid, or the ranks' functions differ in their layouts or components.
    pub fn restrict(&self, function: &Function<D, W>) -> Result<Function<D, W>> {
        self.local.restrict_among(&self.comm, function)
    }
}

impl<const D: usize, const W: usize> std::ops::Deref for DistributedNesting<D, W> {
    type Target = Nesting<D, W>;
    fn deref(&self) -> &Self::Target {
        &self.local
    }
}

//! What a caller asks of one round of refinement.

use super::entities::Entities;
use crate::Result;
use crate::dist::Communicator;
use crate::grid::{Storage, Subset};
use crate::support::vec3::{self, Vec3};
use std::fmt;

/// Which cells [`Grid::refine`](crate::Grid::refine) splits, and where their new nodes go.
///
/// ```
/// use curvgrid::{Grid, adapt::Refinement};
///
/// let grid: Grid<2, 2> = curvgrid::io::read_gmsh("meshes/disc.msh")?.into_grid()?;
/// let onto_circle = |[x, y]: [f64; 2]| [x / x.hypot(y), y / x.hypot(y)];
/// let (fine, nesting) = grid.refine(&Refinement::uniform().snap(grid.domain_boundary(1), onto_circle))?;
///
/// let error = |grid: &Grid<2, 2>| (grid.summary().volume - std::f64::consts::PI).abs();
/// assert!(error(&fine) < error(&grid) && nesting.folded_cells().is_empty());
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[must_use]
pub struct Refinement<'a, const D: usize, const W: usize>(pub(super) Request<'a>);

/// [`Refinement`] with its dimensions known at run time.
pub(super) struct Request<'a> {
    /// `None` for uniform refinement.
    pub bisected: Option<Entities<'a>>,
    pub snaps: Vec<Snap<'a>>,
}

pub(super) struct Snap<'a> {
    pub entities: Entities<'a>,
    pub project: Box<dyn Fn(Vec3) -> Vec3 + 'a>,
}

impl<'a, const D: usize, const W: usize> Refinement<'a, D, W> {
    /// Halves every edge. A cell gets `2ᴰ` children of its shape, but a pyramid six pyramids and four tetrahedra.
    #[doc(alias = "globalRefine", alias = "UniformRefinement")]
    pub fn uniform() -> Self {
        Self(Request { bisected: None, snaps: vec![] })
    }

    /// Bisects these cells at their longest edges, and what else keeps the mesh conforming and its cells in shape. If
    /// the entities are corners, edges or faces, it takes the cells that have one. Ghosts do not count.
    ///
    /// The grid must consist of lines, triangles or tetrahedra.
    #[doc(alias = "mark", alias = "adapt", alias = "GeneralRefinement")]
    pub fn bisect(entities: Subset<'a, D, W>) -> Self {
        Self(Request { bisected: Some(Entities::new(entities)), snaps: vec![] })
    }

    /// Moves each new node on these entities, their rims included, to the point of the true surface that `project`
    /// gives. The old nodes stay. A node that several calls name goes through each of them in turn.
    ///
    /// All ranks that have a node must move it alike, and periodic sides must stay images of each other.
    #[doc(alias = "project", alias = "BoundaryProjection")]
    pub fn snap(mut self, entities: Subset<'a, D, W>, project: impl Fn([f64; W]) -> [f64; W] + 'a) -> Self {
        let project = Box::new(move |point| vec3::pad(&project(vec3::cut(point))));
        self.0.snaps.push(Snap { entities: Entities::new(entities), project });
        self
    }
}

impl Request<'_> {
    /// Fails unless it is for this grid, and the same on all ranks. **Collective.**
    pub(super) fn agree_on_call(&self, comm: &Communicator, storage: &Storage, rounds: usize) -> Result<()> {
        let mut all = self.bisected.iter().chain(self.snaps.iter().map(|snap| &snap.entities));
        let outline = (rounds, self.bisected.is_some(), all.clone().map(|entities| entities.dim).collect::<Vec<_>>());
        comm.agree_on("the refinement", outline, all.try_for_each(|entities| entities.expect_of(storage)))
    }
}

impl<const D: usize, const W: usize> fmt::Debug for Refinement<'_, D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Refinement");
        fields.field("is_uniform", &self.0.bisected.is_none()).field("snaps", &self.0.snaps.len()).finish()
    }
}

//! One process's mesh with its topology: entities, groups, intersections, periodicity and point location.
//!
//! A [`Mesh`] holds flat arrays; a [`Grid`] adds corners, edges and faces. Entities are cheap `Copy` handles.
//!
//! Global indices depend on the mesh alone: cells keep the order of the file, and all else is sorted by the tags of
//! its corners. The tags also fix the order of those corners, so an edge or a face is the same from every side.

mod access;
pub(crate) mod boundary;
mod cell;
pub(crate) mod check;
mod checksum;
pub(crate) mod detached;
mod entity;
pub(crate) mod function;
pub(crate) mod groups;
pub(crate) mod history;
pub(crate) mod indices;
pub(crate) mod intersection;
mod invariants;
pub(crate) mod key;
pub(crate) mod locate;
pub(crate) mod mesh;
pub(crate) mod nodes;
pub(crate) mod ownership;
pub(crate) mod periodic;
pub(crate) mod placement;
pub(crate) mod quality;
mod sources;
mod storage;
mod subset;
pub(crate) mod summary;
pub(crate) mod topology;
pub(crate) mod untangle;

pub use cell::{Cell, Orientation};
pub use check::{Check, Witness};
pub use entity::{Entity, Master};
pub use function::{Function, NodeLayout, NodeNumbering};
pub use intersection::{Dimension, FacetDimension, Intersection};
pub use locate::{Location, Locator, Nearest, Outside};
pub use mesh::{Element, FieldInfo, FieldLocation, FieldStep, Mesh, MeshBuilder};
pub use ownership::PartitionType;
pub use periodic::Transform;
pub use quality::{CellQuality, Quality, Spread};
pub(crate) use storage::Storage;
pub use subset::{Members, Subset};
pub use summary::{GroupSummary, Summary};

use std::sync::Arc;

/// No index.
pub(crate) const NONE: u32 = u32::MAX;

/// A mesh of curved cells of dimension `D` in a space of dimension `W`, with all its topology.
///
/// On one rank of a distributed grid it holds that rank's cells, followed by its ghosts. A grid never changes, so
/// its clones share their arrays.
///
/// ```
/// use curvgrid::{Grid, quadrature::Tolerance};
///
/// let grid: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
/// let volume: f64 = grid.cells().map(|cell| cell.geometry().volume()).sum();
/// let mut area = 0.0;
/// for face in grid.boundary() {
///     area += face.geometry().measure(Tolerance::relative(1e-10))?;
/// }
/// assert!((area / volume - 3.0).abs() < 1e-3);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone)]
pub struct Grid<const D: usize, const W: usize> {
    pub(crate) storage: Arc<Storage>,
}

impl<const D: usize, const W: usize> Grid<D, W> {
    pub(crate) fn new(storage: Storage) -> Self {
        const { assert!(1 <= D && D <= W && W <= 3, "a grid needs 1 ≤ D ≤ W ≤ 3") };
        Self { storage: Arc::new(storage) }
    }

    /// Fails unless the grid of `what` is this one, or a clone of it.
    pub(crate) fn expect_same(&self, other: &Self, what: &str) -> crate::Result<()> {
        let is_same = Arc::ptr_eq(&self.storage, &other.storage);
        if is_same { Ok(()) } else { Err(crate::Error::argument(format!("{what} is of another grid"))) }
    }
}

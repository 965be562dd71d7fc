//! Cells: entities that also have nodes and oriented subentities.

use super::Entity;
use super::placement::Placement;
use crate::{Geometry, Shape};
use std::fmt;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// A cell of a [`Grid`](super::Grid). It dereferences to an [`Entity`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell<'g, const D: usize, const W: usize>(Entity<'g, D, W>);

/// How a subentity lies in a cell: one of two ways for an edge, of six for a triangle, and of eight for a
/// quadrilateral.
///
/// An entity's own corners, and so its own local coordinates, are the same from all its cells. The reference cell lists
/// those corners in an order of its own. A solver needs the difference to match the unknowns of neighbours:
///
/// ```
/// use curvgrid::{Grid, lagrange::Lattice};
///
/// let grid: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/mixed.msh")?.into_grid()?;
/// let (cell, number) = (grid.cell(0).unwrap(), 2);
/// let (face, way) = (cell.subentity(2, number).unwrap(), cell.orientation(2, number).unwrap());
/// let on_face = Lattice::<3>::new(cell.shape(), cell.order())?.subentity_nodes(2, number)?;
/// let turned = Lattice::<2>::new(way.shape(), cell.order())?.permuted_nodes(way.symmetry())?;
/// for (node, place) in face.geometry::<2>()?.nodes().iter().zip(turned) {
///     assert_eq!(*node, cell.geometry().nodes()[on_face[place]]);
/// }
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Orientation(&'static Placement);

impl Orientation {
    /// The shape of the subentity.
    pub fn shape(&self) -> Shape {
        self.0.shape
    }

    /// For each corner of the subentity in its own order, that corner's number in the cell.
    pub fn corners(&self) -> &[usize] {
        &self.0.corners
    }

    /// For each corner of the subentity in its own order, that corner's place in [`Shape::subentity_corners`]. It is
    /// one of the [symmetries](Shape::symmetries) of the subentity's shape.
    #[doc(alias = "permutation", alias = "twist")]
    pub fn symmetry(&self) -> &'static [usize] {
        self.0.symmetry
    }

    /// Whether the subentity is mirrored against the reference cell's; for an edge, whether it runs the other way.
    pub fn is_reversed(&self) -> bool {
        self.0.is_mirrored
    }
}

impl PartialEq for Orientation {
    fn eq(&self, other: &Self) -> bool {
        (self.corners(), self.shape()) == (other.corners(), other.shape())
    }
}

impl Eq for Orientation {}

impl fmt::Debug for Orientation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Orientation").field(&self.corners()).finish()
    }
}

impl<'g, const D: usize, const W: usize> Entity<'g, D, W> {
    /// The entity as a cell, if it is one.
    pub fn as_cell(&self) -> Option<Cell<'g, D, W>> {
        (self.dimension() == D).then(|| Cell::new(*self))
    }

    /// The cells of this process that have it as a facet. More than two meet at a junction.
    pub fn facet_cells(&self) -> impl Iterator<Item = Cell<'g, D, W>> + Clone + use<'g, D, W> {
        let (grid, topology) = (self.grid, &self.storage().topology);
        let slots = (self.dimension() + 1 == D).then(|| topology.sides_of(self.index())).into_iter().flatten();
        slots.map(move |slot| Cell::new(Self::new(grid, D, topology.split_slot(D - 1, slot).0)))
    }
}

impl<'g, const D: usize, const W: usize> Cell<'g, D, W> {
    pub(crate) fn new(entity: Entity<'g, D, W>) -> Self {
        Self(entity)
    }

    /// Its element tag in the file.
    pub fn tag(&self) -> u64 {
        self.storage().cells.tags[self.index()]
    }

    /// Its geometry, with the corners in the file's order.
    pub fn geometry(&self) -> Geometry<D, W> {
        self.geometry_of_own_dimension()
    }

    /// Its nodes in the order of the [`Lattice`](crate::lagrange::Lattice), as rows of the grid's coordinates.
    pub fn nodes(&self) -> &'g [u32] {
        self.storage().cells.nodes(self.index())
    }

    /// How one of its subentities lies in it.
    pub fn orientation(&self, dimension: usize, number: usize) -> Option<Orientation> {
        let topology = &self.storage().topology;
        if dimension >= D {
            return (dimension == D && number == 0).then(|| Orientation(topology.parent(D, self.index()).1));
        }
        let slot = topology.slots(self.index(), dimension).nth(number)?;
        Some(Orientation(topology.placement(dimension, slot).1))
    }

    /// Whether det J is negative at its centre, as throughout a valid cell whose nodes are in mirrored order. A cell
    /// in a larger space has no sign.
    pub fn is_reversed(&self) -> bool {
        const UNKNOWN: u8 = 0;
        const UPRIGHT: u8 = 1;
        const REVERSED: u8 = 2;
        let storage = self.storage();
        let all = storage.reversed.get_or_init(|| (0..storage.cells.len()).map(|_| AtomicU8::new(UNKNOWN)).collect());
        let known = &all[self.index()];
        if D == W && known.load(Relaxed) == UNKNOWN {
            let is_reversed = self.with_geometry::<D, _>(|cell| cell.map().is_reversed());
            known.store(if is_reversed { REVERSED } else { UPRIGHT }, Relaxed);
        }
        known.load(Relaxed) == REVERSED
    }
}

impl<'g, const D: usize, const W: usize> std::ops::Deref for Cell<'g, D, W> {
    type Target = Entity<'g, D, W>;
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<'g, const D: usize, const W: usize> From<Cell<'g, D, W>> for Entity<'g, D, W> {
    fn from(cell: Cell<'g, D, W>) -> Self {
        cell.0
    }
}

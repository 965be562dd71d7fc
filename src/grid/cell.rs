//! Cells: entities that also have nodes, oriented subentities and intersections.

use super::storage::Corners;
use super::{Entity, Intersection};
use crate::Geometry;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// A cell of a [`Grid`](super::Grid). It dereferences to an [`Entity`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cell<'g, const D: usize, const W: usize>(Entity<'g, D, W>);

/// How a subentity lies in a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Orientation(Corners);

impl Orientation {
    /// For each corner of the subentity in its own order, that corner's number in the cell.
    pub fn corners(&self) -> &[usize] {
        &self.0
    }

    /// Whether the subentity is mirrored against the reference cell's; for an edge, whether it runs the other way.
    pub fn is_reversed(&self) -> bool {
        self.0.is_odd()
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
        let exists = number < self.shape().subentity_count(dimension);
        exists.then(|| Orientation(self.storage().oriented(self.index(), dimension, number)))
    }

    /// One intersection for each facet in turn; at a junction, one for each other cell there.
    pub fn intersections(&self) -> impl Iterator<Item = Intersection<'g, D, W>> + Clone + use<'g, D, W> {
        let (grid, first) = (self.grid, (self.index() * (D + 1)) as u32);
        (first..=first + D as u32)
            .flat_map(move |slot| std::iter::successors(Some(Intersection::first(grid, slot)), Intersection::next))
    }

    /// Whether det J is negative at its centre, as throughout a valid cell whose nodes are in mirrored order. A cell
    /// in a larger space has no sign.
    pub fn is_reversed(&self) -> bool {
        const UNKNOWN: u8 = 0;
        const REVERSED: u8 = 2;
        let storage = self.storage();
        let known = &storage.reversed.get_or_init(|| (0..storage.count(D)).map(|_| AtomicU8::new(UNKNOWN)).collect())
            [self.index()];
        if D == W && known.load(Relaxed) == UNKNOWN {
            known.store(1 + u8::from(self.with_geometry::<D, _>(|cell| cell.map().is_reversed())), Relaxed);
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

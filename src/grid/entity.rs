//! Entities of any dimension.

use super::{Grid, PartitionType, Storage, Transform};
use crate::geometry::Panel;
use crate::lagrange::CellType;
use crate::support::vec3;
use crate::{Geometry, Result, Shape};
use std::fmt;
use std::hash::{Hash, Hasher};

/// A corner, edge, face or cell of a [`Grid`].
#[derive(Clone, Copy)]
pub struct Entity<'g, const D: usize, const W: usize> {
    pub(crate) grid: &'g Grid<D, W>,
    dim: u32,
    index: u32,
}

/// The entity that periodicity makes another a copy of. It is itself a copy of none.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Master<'g, const D: usize, const W: usize> {
    /// Its global index.
    pub global_index: u64,
    /// The rank that owns it.
    pub owner: usize,
    /// The master itself, if this process has it.
    pub entity: Option<Entity<'g, D, W>>,
    /// Takes the copy onto the master.
    pub transform: Transform,
    /// For each corner of the copy, the number of the master's corner that it lands on. For an edge, `[1, 0]` means
    /// that the two run in opposite directions.
    pub corners: &'g [usize],
}

impl<'g, const D: usize, const W: usize> Entity<'g, D, W> {
    pub(crate) fn new(grid: &'g Grid<D, W>, dim: usize, index: usize) -> Self {
        Self { grid, dim: dim as u32, index: index as u32 }
    }

    pub(super) fn storage(&self) -> &'g Storage {
        &self.grid.storage
    }

    /// 0 for a corner, up to `D` for a cell.
    pub fn dimension(&self) -> usize {
        self.dim as usize
    }

    /// Its shape.
    pub fn shape(&self) -> Shape {
        self.storage().topology.shape(self.dimension(), self.index())
    }

    /// Its index on this process, contiguous from 0 for each dimension.
    pub fn index(&self) -> usize {
        self.index as usize
    }

    /// Its index in the whole mesh, contiguous from 0 for each dimension, and the same for any partition.
    pub fn global_index(&self) -> u64 {
        self.storage().ownership.global(self.dimension(), self.index())
    }

    /// A number that no other entity of any dimension has, and that is the same for any partition.
    pub fn id(&self) -> u64 {
        4 * self.global_index() + u64::from(self.dim)
    }

    /// Its tag in the file: for a corner that of its node, and else that of the element on it, if there is one.
    pub fn tag(&self) -> Option<u64> {
        if self.dim == 0 {
            return Some(self.storage().topology.corners().tags[self.index()]);
        }
        self.storage().label(self.dimension(), self.index()).map(|label| label.tag)
    }

    /// The tag of the elementary entity of the model that its element belongs to, if it has an element with one.
    pub fn elementary_entity(&self) -> Option<i32> {
        self.storage().label(self.dimension(), self.index()).map(|label| label.elementary).filter(|&tag| tag != 0)
    }

    /// Its physical groups, ascending.
    pub fn groups(&self) -> &'g [u32] {
        self.storage()
            .groups
            .sets()
            .get(self.storage().label(self.dimension(), self.index()).map_or(0, |label| label.set))
    }

    /// How it belongs to this rank.
    pub fn partition_type(&self) -> PartitionType {
        self.storage().ownership.partition(self.dimension(), self.index())
    }

    /// The one rank that owns it, among those on which it is no ghost.
    pub fn owner(&self) -> usize {
        self.storage().ownership.owner(self.dimension(), self.index())
    }

    /// Whether this rank owns it. Summing over owned entities counts each once.
    pub fn is_owned(&self) -> bool {
        self.storage().ownership.owns(self.dimension(), self.index())
    }

    /// The order of its geometry: the lowest among its cells, and 1 for a corner.
    pub fn order(&self) -> usize {
        self.cell_type().order
    }

    pub(crate) fn cell_type(&self) -> CellType {
        self.storage().cell_type(self.dimension(), self.index())
    }

    /// Its geometry, which is the same from every cell that has it.
    ///
    /// # Errors
    /// If `S` is not its dimension.
    pub fn geometry<const S: usize>(&self) -> Result<Geometry<S, W>> {
        self.shape().expect_dimension(S).map(|()| self.geometry_of_own_dimension())
    }

    /// It as a panel, for integrals over pairs. `S` is 1 or 2.
    ///
    /// # Errors
    /// If `S` is not its dimension.
    pub fn panel<const S: usize>(&self) -> Result<Panel<S, W>> {
        Ok(Panel::trusted(self.geometry()?, self.subentities(0).map(|corner| corner.global_index()), true))
    }

    pub(super) fn geometry_of_own_dimension<const S: usize>(&self) -> Geometry<S, W> {
        Geometry::trusted(
            self.cell_type(),
            self.storage().points(S, self.index()).map(|&point| vec3::cut(point)).collect(),
        )
    }

    /// Lends `work` its geometry, without allocating.
    pub(super) fn with_geometry<const S: usize, R>(&self, work: impl FnOnce(&Geometry<S, W>) -> R) -> R {
        Geometry::with_spare(
            self.cell_type(),
            self.storage().points(S, self.index()).map(|&point| vec3::cut(point)),
            work,
        )
    }

    /// A subentity, numbered as in [`Shape`].
    pub fn subentity(&self, dimension: usize, number: usize) -> Option<Self> {
        let index = self.storage().topology.subentities(self.dimension(), self.index(), dimension).nth(number)?;
        Some(Self::new(self.grid, dimension, index))
    }

    /// All subentities of a dimension, numbered as in [`Shape`]. Those of dimension 0 are its corners.
    pub fn subentities(&self, dimension: usize) -> impl ExactSizeIterator<Item = Self> + Clone + use<'g, D, W> {
        let (grid, indices) =
            (self.grid, self.storage().topology.subentities(self.dimension(), self.index(), dimension));
        indices.map(move |index| Self::new(grid, dimension, index))
    }

    /// The master of a periodic copy. `None` for every other entity, masters included.
    pub fn periodic_master(&self) -> Option<Master<'g, D, W>> {
        let periodic = &self.storage().periodic;
        let tie = periodic.master(self.dimension(), self.index)?;
        Some(Master {
            global_index: tie.other_global,
            owner: tie.other_owner as usize,
            entity: self.grid.entity(self.dimension(), tie.other as usize),
            transform: periodic.transforms[tie.transform as usize],
            corners: &tie.turn,
        })
    }
}

impl<const D: usize, const W: usize> PartialEq for Entity<'_, D, W> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.grid, other.grid) && (self.dim, self.index) == (other.dim, other.index)
    }
}

impl<const D: usize, const W: usize> Eq for Entity<'_, D, W> {}

impl<const D: usize, const W: usize> Hash for Entity<'_, D, W> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.dim, self.index).hash(state);
    }
}

impl<const D: usize, const W: usize> fmt::Debug for Entity<'_, D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} {}", self.shape(), self.index)
    }
}

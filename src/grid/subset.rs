//! Some entities of one dimension, with a contiguous index of their own.

use super::sources::Chosen;
use super::{Entity, Grid};
use crate::geometry::Batch;
use crate::{Error, Result};

/// Some entities of one dimension, numbered from 0 in the order of their indices in the [`Grid`].
///
/// ```
/// let grid: curvgrid::Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
/// let surface = grid.domain_boundary(2);
/// let areas = surface.batch::<2>()?.measures();
/// let last = surface.iter().last().unwrap();
/// assert_eq!(surface.index_of(last), Some(areas.len() - 1));
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Subset<'g, const D: usize, const W: usize> {
    pub(crate) grid: &'g Grid<D, W>,
    pub(crate) dim: usize,
    /// Ascending.
    pub(crate) indices: Vec<u32>,
}

impl<'g, const D: usize, const W: usize> Subset<'g, D, W> {
    pub(super) fn new(grid: &'g Grid<D, W>, dim: usize, indices: Vec<u32>) -> Self {
        Self { grid, dim, indices }
    }

    /// The number of entities.
    pub fn len(&self) -> usize {
        self.indices.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.indices.is_empty()
    }

    /// The entities, in the order of the subset's index.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Entity<'g, D, W>> + Clone {
        self.indices.iter().map(|&index| Entity::new(self.grid, self.dim, index as usize))
    }

    /// The entity with this index in the subset.
    pub fn get(&self, index: usize) -> Option<Entity<'g, D, W>> {
        self.indices.get(index).map(|&index| Entity::new(self.grid, self.dim, index as usize))
    }

    /// The index of an entity in the subset, if it is a member.
    pub fn index_of(&self, entity: Entity<'_, D, W>) -> Option<usize> {
        self.indices.binary_search(&(entity.index() as u32)).ok().filter(|&index| self.get(index) == Some(entity))
    }

    /// Whether the entity is a member.
    pub fn contains(&self, entity: Entity<'_, D, W>) -> bool {
        self.index_of(entity).is_some()
    }

    /// The members that this rank owns. Over all ranks, those are each member once.
    #[must_use]
    pub fn owned(mut self) -> Self {
        self.indices.retain(|&index| self.grid.storage.ownership.owns(self.dim, index as usize));
        self
    }

    /// The entities for the batch kernels, in the order of the subset's index.
    ///
    /// # Errors
    /// If `S` is not their dimension.
    pub fn batch<const S: usize>(&self) -> Result<Batch<'_, S, W>> {
        if S != self.dim {
            return Err(Error::argument(format!("the subset has dimension {}, not {S}", self.dim)));
        }
        Ok(Batch::over(Chosen { storage: &self.grid.storage, dim: S, entities: &self.indices }))
    }
}

impl<'g, const D: usize, const W: usize> IntoIterator for Subset<'g, D, W> {
    type Item = Entity<'g, D, W>;
    type IntoIter = Members<'g, D, W>;

    fn into_iter(self) -> Members<'g, D, W> {
        Members { places: 0..self.len(), subset: self }
    }
}

/// The iterator that a [`Subset`] turns into.
#[derive(Clone, Debug)]
pub struct Members<'g, const D: usize, const W: usize> {
    subset: Subset<'g, D, W>,
    places: std::ops::Range<usize>,
}

impl<'g, const D: usize, const W: usize> Iterator for Members<'g, D, W> {
    type Item = Entity<'g, D, W>;

    fn next(&mut self) -> Option<Self::Item> {
        self.subset.get(self.places.next()?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.places.size_hint()
    }
}

impl<const D: usize, const W: usize> ExactSizeIterator for Members<'_, D, W> {}

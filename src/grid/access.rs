//! The ways into a grid.

use super::sources::Listed;
use super::{Cell, Entity, FieldInfo, Grid, Intersection, PartitionType, Subset};
use crate::geometry::Batch;
use crate::support::timing::Timings;
use ndarray::ArrayView2;
use std::fmt;

impl<const D: usize, const W: usize> Grid<D, W> {
    /// The number of entities of a dimension: 0 for corners, up to `D` for cells.
    pub fn count(&self, dimension: usize) -> usize {
        self.storage.topology.count(dimension)
    }

    /// All entities of a dimension, by ascending index.
    pub fn entities(&self, dimension: usize) -> impl ExactSizeIterator<Item = Entity<'_, D, W>> + Clone {
        (0..self.count(dimension)).map(move |index| Entity::new(self, dimension, index))
    }

    /// The entity with this local index.
    pub fn entity(&self, dimension: usize, index: usize) -> Option<Entity<'_, D, W>> {
        (index < self.count(dimension)).then(|| Entity::new(self, dimension, index))
    }

    /// The entity with this global index, if this process has it.
    pub fn entity_by_global_index(&self, dimension: usize, global_index: u64) -> Option<Entity<'_, D, W>> {
        let global = &self.storage.ownership.levels.get(dimension)?.global;
        let count = self.count(dimension);
        let own = if dimension == D { self.storage.ownership.own_cells } else { count };
        self.entity(dimension, global.find(global_index, 0..own).or_else(|| global.find(global_index, own..count))?)
    }

    /// All cells by ascending index, ghosts included.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = Cell<'_, D, W>> + Clone {
        self.entities(D).map(Cell::new)
    }

    /// The cells that are no ghosts. They come first, so they have the same indices as in [`cells`](Self::cells).
    pub fn interior_cells(&self) -> impl ExactSizeIterator<Item = Cell<'_, D, W>> + Clone {
        self.cells().take(self.storage.ownership.own_cells)
    }

    /// The cell with this local index.
    pub fn cell(&self, index: usize) -> Option<Cell<'_, D, W>> {
        self.entity(D, index).map(Cell::new)
    }

    /// The domain boundary, periodic facets included, each facet seen from its cell. Ghost cells are left out.
    pub fn boundary(&self) -> impl Iterator<Item = Intersection<'_, D, W>> + Clone {
        let slots =
            self.storage.boundary.facets.iter().map(|&facet| self.storage.topology.parent_slot(D - 1, facet as usize));
        self.seen_from(slots, |_| true)
    }

    /// The facets of one physical group, each seen from the cells of another. Normals point out of those cells.
    /// Ghost cells are left out.
    pub fn interior_boundary(
        &self,
        facet_group: u32,
        cell_group: u32,
    ) -> impl Iterator<Item = Intersection<'_, D, W>> + Clone {
        let facets = self.storage.groups.members(D - 1, facet_group);
        let slots = facets.flat_map(|facet| self.storage.topology.sides_of(facet as usize));
        self.seen_from(slots, move |cell| cell.groups().contains(&cell_group))
    }

    fn seen_from(
        &self,
        slots: impl Iterator<Item = u32> + Clone,
        accept: impl Fn(Cell<'_, D, W>) -> bool + Clone,
    ) -> impl Iterator<Item = Intersection<'_, D, W>> + Clone {
        let sides = slots.map(|slot| Intersection::first(self, slot));
        sides.filter(move |side| side.inside().index() < self.storage.ownership.own_cells && accept(side.inside()))
    }

    /// The entities of a dimension that pass a test, with an index of their own.
    pub fn subset(&self, dimension: usize, mut keep: impl FnMut(Entity<'_, D, W>) -> bool) -> Subset<'_, D, W> {
        Subset::new(
            self,
            dimension,
            self.entities(dimension).filter(|&entity| keep(entity)).map(|entity| entity.index() as u32).collect(),
        )
    }

    /// The entities of one partition type.
    pub fn partition(&self, dimension: usize, partition_type: PartitionType) -> Subset<'_, D, W> {
        self.subset(dimension, |entity| entity.partition_type() == partition_type)
    }

    /// The entities of one physical group, ghosts included.
    pub fn group(&self, dimension: usize, group: u32) -> Subset<'_, D, W> {
        if dimension >= D {
            return self.subset(dimension, |entity| entity.groups().contains(&group));
        }
        Subset::new(self, dimension, self.storage.groups.members(dimension, group).collect())
    }

    /// The entities of a dimension that lie on the domain boundary, ghosts included.
    pub fn domain_boundary(&self, dimension: usize) -> Subset<'_, D, W> {
        Subset::new(self, dimension, self.storage.boundary.entities(&self.storage.topology, dimension))
    }

    /// The name of a physical group, if it has one.
    pub fn group_name(&self, dimension: usize, group: u32) -> Option<&str> {
        self.storage.notes.names.get(&(dimension, group)).map(String::as_str)
    }

    /// The lowest physical group of that dimension with this name.
    pub fn group_by_name(&self, dimension: usize, name: &str) -> Option<u32> {
        self.storage.notes.group_by_name(dimension, name)
    }

    /// The coordinates of the nodes that cells use, as `[node, W]`. [`Cell::nodes`] are rows of it.
    pub fn coordinates(&self) -> ArrayView2<'_, f64> {
        ArrayView2::from(&self.storage.nodes.coordinates[..]).slice_move(ndarray::s![.., ..W])
    }

    /// The tag of each node. Those that were filled into incomplete cells come last, and have the tag 0.
    pub fn node_tags(&self) -> &[u64] {
        &self.storage.nodes.tags
    }

    /// The number of nodes before those that were filled in.
    pub fn given_node_count(&self) -> usize {
        self.storage.nodes.given
    }

    /// All cells, ghosts included, for the batch kernels. For facets and other choices see [`Subset::batch`], and for
    /// a batch of each shape [`Batch::by_shape`].
    pub fn batch(&self) -> Batch<'_, D, W> {
        Batch::over(Listed::first_cells(&self.storage, self.count(D)))
    }

    pub(crate) fn interior_batch<const SPACE: usize>(&self) -> Batch<'_, D, SPACE> {
        Batch::over(Listed::first_cells(&self.storage, self.storage.ownership.own_cells))
    }

    /// The fields that were stored with its mesh.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = &FieldInfo> {
        self.storage.notes.fields.iter().map(|field| &field.info)
    }

    /// What was odd about the input, though usable.
    pub fn warnings(&self) -> &[String] {
        &self.storage.notes.warnings
    }

    /// The time that each stage of reading and building took.
    pub fn timings(&self) -> &Timings {
        &self.storage.notes.timings
    }
}

impl<const D: usize, const W: usize> fmt::Debug for Grid<D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Grid<{D}, {W}> with {:?} entities", (0..=D).map(|dim| self.count(dim)).collect::<Vec<_>>())
    }
}

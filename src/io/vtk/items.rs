//! What is written: a grid's entities, or single geometries.

use crate::geometry::Map;
use crate::grid::{Cell, Entity, PartitionType};
use crate::lagrange::CellType;
use crate::support::vec3::{self, Vec3};
use crate::{Geometry, Grid, Shape};

/// An entity's dimension and index.
pub type Item = (usize, usize);

/// What a [`Vtk`](super::Vtk) writes: a [`Grid`] or [`Geometries`]. The trait is sealed.
pub trait VtkSource: Items {}

impl<Source: Items> VtkSource for Source {}

#[doc(hidden)]
pub trait Items: Sync {
    fn shape(&self, item: Item) -> Shape;
    fn order(&self, item: Item) -> usize;
    fn points(&self, item: Item, out: &mut Vec<Vec3>);
    /// The coordinates that items can share, if there are any.
    fn shared_points(&self) -> Option<&[Vec3]>;
    /// Whether so many different items of a dimension are sure to have all shared points.
    fn covers_all_points(&self, dim: usize, count: usize) -> bool;
    /// Where points are shared, the item's nodes among them.
    fn nodes<'a>(&'a self, item: Item, buffer: &'a mut Vec<u32>) -> &'a [u32];
    /// The tag and the lowest group.
    fn label(&self, item: Item) -> (u64, u32);
    fn partition_type(&self, item: Item) -> PartitionType;
    fn rank(&self) -> usize;
    fn ghost_layers(&self) -> usize;
    fn is_reversed(&self, item: Item) -> bool;
    /// Whether it is a boundary surface, which can be magnified.
    fn is_surface(&self, item: Item) -> bool;
}

impl<const D: usize, const W: usize> Items for Grid<D, W> {
    #[inline]
    fn shape(&self, (dim, index): Item) -> Shape {
        Entity::new(self, dim, index).shape()
    }

    #[inline]
    fn order(&self, (dim, index): Item) -> usize {
        if dim == D { self.storage.cells.order(index) } else { self.storage.cell_type(dim, index).order }
    }

    fn points(&self, (dim, index): Item, out: &mut Vec<Vec3>) {
        out.extend(self.storage.points(dim, index));
    }

    fn shared_points(&self) -> Option<&[Vec3]> {
        self.storage.borrowed.iter().all(|patches| patches.is_empty()).then_some(&self.storage.nodes.coordinates)
    }

    fn covers_all_points(&self, dim: usize, count: usize) -> bool {
        dim == D && count == self.count(D)
    }

    #[inline(always)]
    fn nodes<'a>(&'a self, (dim, index): Item, buffer: &'a mut Vec<u32>) -> &'a [u32] {
        if dim == D {
            return self.storage.cells.nodes(index);
        }
        let (cell, placement) = self.storage.topology.parent(dim, index);
        buffer.clear();
        buffer.extend(placement.nodes_in(&self.storage.cells, cell));
        buffer
    }

    #[inline(always)]
    fn label(&self, (dim, index): Item) -> (u64, u32) {
        let (cells, sets) = (&self.storage.cells, self.storage.groups.sets());
        let entity = Entity::new(self, dim, index);
        let (tag, groups) = if dim == D {
            (cells.tags[index], sets.get(cells.sets[index]))
        } else {
            (entity.tag().unwrap_or(0), entity.groups())
        };
        (tag, groups.first().copied().unwrap_or(0))
    }

    #[inline]
    fn partition_type(&self, (dim, index): Item) -> PartitionType {
        self.storage.ownership.partition(dim, index)
    }

    fn rank(&self) -> usize {
        self.storage.ownership.rank
    }

    fn ghost_layers(&self) -> usize {
        self.storage.ownership.ghost_layers
    }

    fn is_reversed(&self, (dim, index): Item) -> bool {
        dim == D && Cell::new(Entity::new(self, D, index)).is_reversed()
    }

    fn is_surface(&self, (dim, index): Item) -> bool {
        let facet = Entity::new(self, dim, index);
        dim + 1 == D
            && (self.storage.boundary.index_of(index).is_some()
                || !facet.groups().is_empty()
                || facet.partition_type() == PartitionType::ProcessBoundary)
    }
}

/// Single geometries of any dimensions, collected for [`Vtk::geometries`](super::Vtk::geometries).
#[derive(Clone, Debug, Default)]
pub struct Geometries {
    entries: Vec<Entry>,
    points: Vec<Vec3>,
}

#[derive(Clone, Debug)]
struct Entry {
    cell_type: CellType,
    world: usize,
    points: std::ops::Range<usize>,
    group: u32,
}

impl Geometries {
    /// An empty collection.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a geometry with a physical tag. Returns its index, which is also its `cell_tag`.
    pub fn add<const D: usize, const W: usize>(&mut self, geometry: &Geometry<D, W>, physical_tag: u32) -> usize {
        let first = self.points.len();
        self.points.extend(geometry.nodes().iter().map(|node| vec3::pad(node)));
        self.entries.push(Entry {
            cell_type: CellType { shape: geometry.shape(), order: geometry.order() },
            world: W,
            points: first..self.points.len(),
            group: physical_tag,
        });
        self.entries.len() - 1
    }

    pub(super) fn dimensions(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().map(|entry| entry.cell_type.dim())
    }
}

impl Items for Geometries {
    fn shape(&self, (_, index): Item) -> Shape {
        self.entries[index].cell_type.shape
    }

    fn order(&self, (_, index): Item) -> usize {
        self.entries[index].cell_type.order
    }

    fn points(&self, (_, index): Item, out: &mut Vec<Vec3>) {
        out.extend(&self.points[self.entries[index].points.clone()]);
    }

    fn shared_points(&self) -> Option<&[Vec3]> {
        None
    }

    fn covers_all_points(&self, _: usize, _: usize) -> bool {
        false
    }

    fn nodes<'a>(&'a self, _: Item, _: &'a mut Vec<u32>) -> &'a [u32] {
        &[]
    }

    fn label(&self, (_, index): Item) -> (u64, u32) {
        (index as u64, self.entries[index].group)
    }

    fn partition_type(&self, _: Item) -> PartitionType {
        PartitionType::Interior
    }

    fn rank(&self) -> usize {
        0
    }

    fn ghost_layers(&self) -> usize {
        0
    }

    fn is_reversed(&self, (_, index): Item) -> bool {
        let Entry { cell_type, world, points, .. } = &self.entries[index];
        Map::new(*cell_type, *world, self.points[points.clone()].iter().copied()).is_reversed()
    }

    fn is_surface(&self, (dim, index): Item) -> bool {
        dim + 1 == self.entries[index].world
    }
}

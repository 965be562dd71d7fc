//! A grid's entities as the cells of a batch.

use super::Storage;
use super::mesh::Elements;
use crate::Shape;
use crate::geometry::{Cells, Measures, Work, fill_lane, fill_lane_from};
use crate::support::simd::Quad;
use crate::support::vec3::Vec3;
use std::borrow::Cow;

/// Elements with their own lists of nodes.
pub(super) struct Listed<'a> {
    pub elements: &'a Elements<u32>,
    pub coordinates: &'a [Vec3],
}

impl Cells for Listed<'_> {
    fn len(&self) -> usize {
        self.elements.len()
    }

    fn orders(&self) -> Vec<usize> {
        self.elements.distinct_orders()
    }

    fn order(&self, cell: usize) -> usize {
        self.elements.order(cell)
    }

    #[inline]
    fn gather(&self, cell: usize, lane: usize, out: &mut [[Quad; 3]]) {
        fill_lane_from(self.coordinates, &self.elements.nodes[self.elements.start(cell)..], lane, out);
    }
}

/// Some entities of one dimension.
pub(super) struct Chosen<'a> {
    storage: &'a Storage,
    dim: usize,
    count: usize,
    /// `None` for the first `count`.
    indices: Option<Cow<'a, [u32]>>,
}

impl<'a> Chosen<'a> {
    pub(super) fn first(storage: &'a Storage, dim: usize, count: usize) -> Self {
        Self { storage, dim, count, indices: None }
    }

    pub(super) fn these(storage: &'a Storage, dim: usize, indices: impl Into<Cow<'a, [u32]>>) -> Self {
        let indices = indices.into();
        Self { storage, dim, count: indices.len(), indices: Some(indices) }
    }

    fn entity(&self, at: usize) -> usize {
        self.indices.as_ref().map_or(at, |indices| indices[at] as usize)
    }
}

impl Cells for Chosen<'_> {
    fn len(&self) -> usize {
        self.count
    }

    fn orders(&self) -> Vec<usize> {
        let mut orders = if self.dim == 0 { vec![1] } else { self.storage.cells.distinct_orders() };
        orders.extend(self.storage.levels[self.dim].shapes.values().map(|shape| shape.0));
        orders.sort_unstable();
        orders.dedup();
        orders
    }

    fn order(&self, at: usize) -> usize {
        self.storage.order(self.dim, self.entity(at))
    }

    fn gather(&self, at: usize, lane: usize, out: &mut [[Quad; 3]]) {
        let Storage { cells, coordinates, .. } = self.storage;
        if self.dim == self.storage.dim {
            Listed { elements: cells, coordinates }.gather(self.entity(at), lane, out);
        } else {
            fill_lane(self.storage.points(self.dim, self.entity(at)).map(|point| &point[..]), lane, out);
        }
    }
}

pub(super) fn measures(dim: usize, world: usize, cells: impl Cells) -> Measures {
    Work { cells: &cells, shape: Shape::simplex(dim), world }.measures()
}

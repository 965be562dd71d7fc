//! A grid's entities as the cells of a batch.

use super::mesh::Elements;
use super::storage::Storage;
use crate::geometry::{Cells, Work, fill_lane, fill_lane_from};
use crate::lagrange::CellType;
use crate::support::simd::Quad;
use crate::support::vec3::Vec3;
use std::collections::BTreeSet;

/// The first `count` of some complete elements.
pub(crate) struct Listed<'a> {
    pub elements: &'a Elements<u32>,
    pub coordinates: &'a [Vec3],
    pub count: usize,
}

impl<'a> Listed<'a> {
    pub(crate) fn first_cells(storage: &'a Storage, count: usize) -> Self {
        Self { elements: &storage.cells, coordinates: &storage.nodes.coordinates, count }
    }
}

impl Storage {
    pub(crate) fn own_measures(&self) -> Vec<f64> {
        Work { cells: &Listed::first_cells(self, self.ownership.own_cells), world: self.world }.measures().values
    }
}

impl Cells for Listed<'_> {
    fn len(&self) -> usize {
        self.count
    }

    fn cell_types(&self) -> BTreeSet<CellType> {
        let mut types = BTreeSet::new();
        types.extend(self.elements.runs(0..self.count).map(|(kind, _)| kind.cell_type()));
        types
    }

    fn cell_type(&self, cell: usize) -> CellType {
        self.elements.kind(cell).cell_type()
    }

    #[inline]
    fn gather(&self, cell: usize, lane: usize, out: &mut [[Quad; 3]]) {
        fill_lane_from(self.coordinates, &self.elements.nodes[self.elements.start(cell)..], lane, out);
    }
}

/// Some entities of one dimension.
pub(super) struct Chosen<'a> {
    pub storage: &'a Storage,
    pub dim: usize,
    pub entities: &'a [u32],
}

impl Cells for Chosen<'_> {
    fn len(&self) -> usize {
        self.entities.len()
    }

    fn cell_types(&self) -> BTreeSet<CellType> {
        let mut types = BTreeSet::new();
        types.extend((0..self.len()).map(|at| self.cell_type(at)));
        types
    }

    fn cell_type(&self, at: usize) -> CellType {
        self.storage.cell_type(self.dim, self.entities[at] as usize)
    }

    fn gather(&self, at: usize, lane: usize, out: &mut [[Quad; 3]]) {
        let (&Self { storage, dim, .. }, entity) = (self, self.entities[at] as usize);
        if dim == storage.dim {
            Listed::first_cells(storage, storage.cells.len()).gather(entity, lane, out);
        } else {
            fill_lane(storage.points(dim, entity).map(|point| &point[..]), lane, out);
        }
    }
}

//! The cells' corners, numbered in the order of their tags.

use crate::Shape;
use crate::grid::NONE;
use crate::grid::mesh::Elements;
use crate::support::vec3::{self, Vec3};

/// The shape of each cell.
#[derive(Clone, Debug)]
pub(crate) struct Shapes {
    /// Ascending.
    distinct: Vec<Shape>,
    /// Empty if all have one shape.
    of_cell: Vec<Shape>,
}

impl Shapes {
    fn of(cells: &Elements<u32>) -> Self {
        let mut distinct: Vec<Shape> = cells.distinct_kinds().iter().map(|kind| kind.shape).collect();
        distinct.dedup();
        if distinct.is_empty() {
            distinct.push(Shape::simplex(cells.dim));
        }
        let listed = if distinct.len() > 1 { cells.len() } else { 0 };
        Self { distinct, of_cell: (0..listed).map(|cell| cells.shape(cell)).collect() }
    }

    #[inline]
    pub(crate) fn get(&self, cell: usize) -> Shape {
        *self.of_cell.get(cell).unwrap_or(&self.distinct[0])
    }

    /// There is at least one, even without cells.
    pub(crate) fn distinct(&self) -> &[Shape] {
        &self.distinct
    }

    /// The most subentities of a dimension that a cell has.
    pub(crate) fn width(&self, dim: usize) -> usize {
        self.distinct.iter().map(|shape| shape.subentity_count(dim)).fold(0, usize::max)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct CellCorners {
    pub shapes: Shapes,
    /// The node of each corner.
    pub nodes: Vec<u32>,
    /// Ascending.
    pub tags: Vec<u64>,
    /// The corner in each [slot](super).
    pub(super) of_slot: Vec<u32>,
    width: usize,
}

impl CellCorners {
    /// Every node must belong to a cell.
    pub(crate) fn new(cells: &Elements<u32>, node_tags: &[u64]) -> Self {
        let shapes = Shapes::of(cells);
        let width = shapes.width(0);
        let mut of_slot = node_of_each_slot(cells, width);
        let mut nodes: Vec<u32> = (0..node_tags.len() as u32).collect();
        if !cells.is_linear() {
            let mut is_corner = vec![false; node_tags.len()];
            of_slot.iter().filter(|&&node| node != NONE).for_each(|&node| is_corner[node as usize] = true);
            nodes.retain(|&node| is_corner[node as usize]);
        }
        nodes.sort_unstable_by_key(|&node| node_tags[node as usize]);
        if !nodes.iter().copied().eq(0..nodes.len() as u32) {
            let mut corner_of_node = vec![NONE; node_tags.len()];
            (0..).zip(&nodes).for_each(|(corner, &node)| corner_of_node[node as usize] = corner);
            of_slot.iter_mut().filter(|node| **node != NONE).for_each(|node| *node = corner_of_node[*node as usize]);
        }
        let tags = nodes.iter().map(|&node| node_tags[node as usize]).collect();
        Self { shapes, nodes, tags, of_slot, width }
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.of_slot.len() / self.width
    }

    #[inline]
    pub(crate) fn of_cell(&self, cell: usize) -> &[u32] {
        &self.of_slot[cell * self.width..][..self.shapes.get(cell).corner_count()]
    }

    /// The mean of a cell's corners, from the position of each corner.
    #[inline]
    pub(crate) fn centre(&self, cell: usize, points: &[Vec3]) -> Vec3 {
        let corners = self.of_cell(cell);
        let weight = 1.0 / corners.len() as f64;
        corners.iter().fold([0.0; 3], |sum, &corner| vec3::add_scaled(sum, weight, points[corner as usize]))
    }

    /// The corners of each cell.
    pub(crate) fn cells(&self) -> impl Iterator<Item = &[u32]> + Clone {
        (0..self.cell_count()).map(|cell| self.of_cell(cell))
    }
}

fn node_of_each_slot(cells: &Elements<u32>, width: usize) -> Vec<u32> {
    if cells.has_one_kind() && cells.is_linear() {
        return cells.nodes.clone();
    }
    let mut nodes = vec![NONE; cells.len() * width];
    cells.for_each_with_corners(|cell, corners| nodes[cell * width..][..corners.len()].copy_from_slice(corners));
    nodes
}

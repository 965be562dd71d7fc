//! Where the nodes of a grid's cells are.

use super::mesh::complete::complete;
use super::mesh::{Elements, Header, Kind};
use crate::lagrange::CellType;
use crate::support::hash;
use crate::support::vec3::Vec3;

/// The nodes that the cells use, and no others.
#[derive(Clone, Debug)]
pub(crate) struct Nodes {
    pub coordinates: Vec<Vec3>,
    /// Those that were filled into incomplete cells come last, and have the tag 0.
    pub tags: Vec<u64>,
    /// The number of those that the mesh gave.
    pub given: usize,
    /// This rank's share of the number of given nodes in the whole mesh.
    pub counted: u64,
}

impl Nodes {
    pub(crate) fn is_given(&self, node: u32) -> bool {
        (node as usize) < self.given
    }

    /// The kind of an element before any of its nodes were filled in.
    pub(crate) fn kind_as_given(&self, kind: Kind, nodes: &[u32]) -> Kind {
        Kind { is_incomplete: !nodes.iter().all(|&node| self.is_given(node)), ..kind }
    }

    /// The first so many cells, before any of their nodes were filled in.
    pub(crate) fn as_given(&self, cells: &Elements<u32>, count: usize) -> Elements<u32> {
        let mut as_given = Elements::new(cells.dim);
        for cell in 0..count {
            let (header, nodes) = (cells.header(cell), cells.nodes(cell));
            let given = nodes.iter().copied().filter(|&node| self.is_given(node));
            as_given.push(Header { kind: self.kind_as_given(header.kind, nodes), ..header }, given);
        }
        as_given
    }

    /// From a point for each given node to one for each node, as the coordinates were filled in.
    pub(crate) fn filled_in(&self, cells: &Elements<u32>, mut points: Vec<Vec3>) -> Vec<Vec3> {
        if self.given < self.tags.len() {
            complete(self.as_given(cells, cells.len()), &mut points, &self.tags);
        }
        points
    }
}

/// The geometry of an entity, from another rank.
#[derive(Clone, Debug)]
pub(crate) struct BorrowedGeometry {
    pub cell_type: CellType,
    pub points: Vec<Vec3>,
    pub lender: usize,
}

/// By dimension, the entities whose geometry comes from another rank's cell, and differs from their parent's here.
pub(crate) type Borrowed = [hash::Map<u32, BorrowedGeometry>; 4];

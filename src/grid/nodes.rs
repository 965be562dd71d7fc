//! Where the nodes of a grid's cells are.

use crate::lagrange::CellType;
use crate::support::hash;
use crate::support::vec3::Vec3;

/// The nodes that the cells use, and no others.
#[derive(Clone, Debug)]
pub(crate) struct Nodes {
    pub coordinates: Vec<Vec3>,
    /// Those that were filled into incomplete cells come last, and have the tag 0.
    pub tags: Vec<u64>,
    /// This rank's share of the number of given nodes in the whole mesh.
    pub counted: u64,
}

/// The geometry of an entity on its own.
#[derive(Clone, Debug)]
pub(crate) struct Patch {
    pub cell_type: CellType,
    pub points: Vec<Vec3>,
}

/// By dimension, the entities whose geometry comes from another rank's cell, and differs from their parent's here.
pub(crate) type Borrowed = [hash::Map<u32, Patch>; 4];

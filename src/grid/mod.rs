//! One process's mesh with its topology: entities, groups, intersections, periodicity and point location.
//!
//! A [`Mesh`] holds flat arrays; a [`Grid`] adds corners, edges and faces. Entities are cheap `Copy` handles.
//!
//! Global indices depend on the mesh alone: cells keep the order of the file, and all else is sorted by the tags of
//! its corners. The corners of an edge or a face ascend by tag too, so its geometry is the same from every side.

mod access;
mod cell;
pub(crate) mod check;
mod checksum;
pub(crate) mod detached;
mod entity;
pub(crate) mod indices;
pub(crate) mod intersection;
mod invariants;
pub(crate) mod locate;
pub(crate) mod mesh;
pub(crate) mod numbering;
pub(crate) mod periodic;
pub(crate) mod quality;
mod sources;
pub(crate) mod storage;
mod subset;
pub(crate) mod summary;
pub(crate) mod topology;

pub use access::Grid;
pub use cell::{Cell, Orientation};
pub use check::{Check, Witness};
pub use entity::{Entity, Master, PartitionType};
pub use intersection::{Dimension, FacetDimension, Intersection};
pub use locate::{Location, Locator, Nearest};
pub use mesh::{Element, Mesh, MeshBuilder};
pub use periodic::Transform;
pub use quality::{CellQuality, Quality, Spread};
pub(crate) use storage::Storage;
pub use subset::{Members, Subset};
pub use summary::{GroupSummary, Summary};

/// No index.
pub(crate) const NONE: u32 = u32::MAX;

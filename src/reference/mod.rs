//! Reference cells: the shapes, their subentities and symmetries, and the points that lie in them.

mod cell;
mod construction;
pub(crate) mod domain;
pub(crate) mod multi_index;
pub(crate) mod shape;
mod symmetry;

pub(crate) use construction::{HalfSpace, MAX_CORNERS, Subentity};

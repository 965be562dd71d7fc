//! Reference cells.

pub(crate) mod multi_index;
pub(crate) mod shape;

//! The syntax of MSH 2.2 and 4.1, for writing. Any range of a section's records can be encoded by itself, so threads and
//! ranks can each take a part.

mod encoder;
mod mesh;
pub(crate) mod names;
mod views;

pub(crate) use encoder::Encoder;
pub(crate) use mesh::{Block, Entity, NodeLink, Section, Totals};
pub(crate) use views::View;

use super::element_types::ElementType;
use crate::grid::mesh::Kind;

/// The greatest tag of an entity, a group or a step, and in some places of a node or an element.
pub(crate) const MAX_INT: u64 = i32::MAX as u64;

/// A version of the MSH format that can be written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum GmshVersion {
    /// The older one, which more programs read. Its tags end at 2³¹ − 1.
    V2_2,
    /// Gmsh's default.
    #[default]
    V4_1,
}

/// The choices for [`Mesh::write_gmsh`](crate::Mesh::write_gmsh) and its
/// [distributed twin](crate::dist::Mesh::write_gmsh).
#[derive(Clone, Debug, Default, Hash)]
#[must_use]
pub struct GmshOptions {
    pub(crate) version: GmshVersion,
    pub(crate) is_ascii: bool,
}

impl GmshOptions {
    /// Binary MSH 4.1.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the version.
    pub fn version(mut self, version: GmshVersion) -> Self {
        self.version = version;
        self
    }

    /// Writes text. Each float has the fewest digits that read back exactly.
    pub fn ascii(mut self) -> Self {
        self.is_ascii = true;
        self
    }
}

/// Whether Gmsh has a type for such elements.
pub(crate) fn has_type(kind: Kind) -> bool {
    ElementType::of(kind).is_some()
}

//! The choices in reading a mesh.

/// The choices for [`read_gmsh_with`](super::read_gmsh_with) and its [distributed twin](crate::dist::read_gmsh_with).
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) allows_repeated_corners: bool,
}

impl ReadOptions {
    /// The choices of [`read_gmsh`](super::read_gmsh).
    pub fn new() -> Self {
        Self::default()
    }

    /// As [`MeshBuilder::allow_repeated_corners`](crate::grid::MeshBuilder::allow_repeated_corners).
    pub fn allow_repeated_corners(mut self) -> Self {
        self.allows_repeated_corners = true;
        self
    }
}

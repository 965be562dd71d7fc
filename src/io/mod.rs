//! Files: Gmsh meshes and tables of points in, VTK out.

mod encoding;
pub(crate) mod gmsh;
mod number;
mod options;
mod points;
mod shells;
mod source;
pub(crate) mod staged;
pub mod vtk;

pub use gmsh::{parse_gmsh, read_gmsh, read_gmsh_with};
pub use options::ReadOptions;
pub use points::{parse_points, read_points};

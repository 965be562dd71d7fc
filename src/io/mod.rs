//! Files: Gmsh meshes and tables of points in, VTK out.

mod encoding;
pub(crate) mod gmsh;
mod gzip;
mod number;
mod options;
mod points;
mod shells;
pub(crate) mod source;
pub(crate) mod staged;
pub mod vtk;

pub use gmsh::{parse_gmsh, parse_gmsh_with, read_gmsh, read_gmsh_with};
pub use options::ReadOptions;
pub use points::{PointTable, parse_points, read_points};

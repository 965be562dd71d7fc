//! Files: meshes of Gmsh and VTK, and tables of points.

mod encoding;
pub(crate) mod gmsh;
mod gzip;
mod number;
mod options;
mod points;
pub(crate) mod read;
mod shells;
pub(crate) mod source;
pub(crate) mod staged;
pub mod vtk;

pub use gmsh::write::{GmshOptions, GmshVersion};
pub use gmsh::{parse_gmsh, read_gmsh};
pub use options::ReadOptions;
pub use points::{PointTable, parse_points, read_points};
pub use read::{parse, parse_with, read, read_with};

//! VTK output for ParaView and VisIt: `.vtu`, `.pvtu` and legacy `.vtk`. [`io::read`](super::read()) reads them.
//!
//! ```
//! use curvgrid::{Grid, io::vtk::Vtk};
//!
//! let grid: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
//! # let path = std::env::temp_dir().join(format!("curvgrid-{}.vtu", std::process::id()));
//! Vtk::new(&grid)
//!     .cell_data("volume", |cell| cell.geometry().volume())
//!     .cell_field("height", |cell| {
//!         let geometry = cell.geometry();
//!         move |local| geometry.global(local)[2]
//!     })
//!     .write(&path)?;
//! # std::fs::remove_file(path)?;
//! # Ok::<(), curvgrid::Error>(())
//! ```

pub(crate) mod dataset;
mod function;
mod items;
mod legacy;
pub(crate) mod node_order;
mod options;
mod piece;
mod plan;
pub(crate) mod read;
mod template;
mod write;
pub(crate) mod xml;

pub use items::{Geometries, VtkSource};
pub use options::{Encoding, FieldValue, Vtk};

use super::staged::Staged;
use crate::{Error, ErrorKind, Result};
use dataset::Dataset;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Format {
    Single,
    Set,
    Legacy,
}

impl Format {
    pub(crate) fn of(path: &Path) -> Result<Self> {
        match path.extension().map(|extension| extension.to_string_lossy().to_lowercase()).as_deref() {
            Some("vtu") => Ok(Self::Single),
            Some("pvtu") => Ok(Self::Set),
            Some("vtk") => Ok(Self::Legacy),
            _ => Err(Error::argument("the name must end in .vtu, .pvtu or .vtk").in_file(path)),
        }
    }
}

pub(crate) fn unwritable(path: &Path, error: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot write the file: {error}")).in_file(path)
}

/// A complete file that is not yet under its name.
pub(crate) struct Pending(Staged, PathBuf);

impl Pending {
    pub(crate) fn new(path: &Path, write: impl FnOnce(&mut std::fs::File) -> std::io::Result<()>) -> Result<Self> {
        let written = Staged::create(path).and_then(|mut staged| write(&mut staged.file).map(|()| staged));
        Ok(Self(written.map_err(|error| unwritable(path, error))?, path.to_owned()))
    }

    pub(crate) fn dataset(path: &Path, dataset: &dyn Dataset, encoding: Encoding) -> Result<Self> {
        let write = if Format::of(path)? == Format::Legacy { legacy::write } else { xml::write };
        Self::new(path, |file| write(file, dataset, encoding))
    }

    pub(crate) fn staging_path(&self) -> &Path {
        &self.0.path
    }

    pub(crate) fn commit(self) -> Result<()> {
        self.0.commit().map_err(|error| unwritable(&self.1, error))
    }
}

/// The file of one piece of a set: `ball_3.vtu` beside `ball.pvtu`.
pub(crate) fn piece_path(set: &Path, piece: usize) -> PathBuf {
    let mut name = set.file_stem().unwrap_or_default().to_owned();
    name.push(format!("_{piece}.vtu"));
    set.with_file_name(name)
}

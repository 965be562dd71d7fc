//! Reading a mesh whose format is known by its content.

use super::gmsh::{self, GmshFile, Readers};
use super::options::ReadOptions;
use super::source::Source;
use super::vtk::read::{VtkFile, is_vtk};
use crate::grid::{Mesh, MeshBuilder};
use crate::support::timing::Timings;
use crate::{Error, Result};
use std::path::Path;

/// Reads a Gmsh mesh or an unstructured grid of VTK: `.msh`, `.vtu`, `.pvtu` or legacy `.vtk`, whatever the file's name.
///
/// The file may be gzipped, or be a pipe. From VTK, the tag of a cell or a node is its id plus 1, but a file that this
/// library wrote gives its cells their tags and groups back. Ghosts are left out.
///
/// ```
/// use curvgrid::{Grid, io};
///
/// let grid: Grid<3, 3> = io::read("meshes/ball.msh")?.into_grid()?;
/// # let path = std::env::temp_dir().join(format!("curvgrid-read-{}.vtu", std::process::id()));
/// io::vtk::Vtk::new(&grid).write(&path)?;
/// let again: Grid<3, 3> = io::read(&path)?.into_grid()?;
/// assert_eq!(again.summary().volume, grid.summary().volume);
/// # std::fs::remove_file(path)?;
/// # Ok::<(), curvgrid::Error>(())
/// ```
///
/// # Errors
/// If the file cannot be read, is damaged, has polygons or polyhedra, or is no mesh. The error names the place and the
/// cause.
#[doc(alias = "read_vtk", alias = "read_vtu")]
pub fn read(path: impl AsRef<Path>) -> Result<Mesh> {
    read_with(path, &ReadOptions::new())
}

/// [`read`] with other choices.
///
/// # Errors
/// As for that.
pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Mesh> {
    let path = path.as_ref();
    read_whole(&|| MeshFile::open(path), options)
}

/// [`read`] for the contents of a file.
///
/// # Errors
/// As for that. A `.pvtu` set cannot be read this way.
pub fn parse(bytes: &[u8]) -> Result<Mesh> {
    parse_with(bytes, &ReadOptions::new())
}

/// [`parse`] with other choices.
///
/// # Errors
/// As for that.
pub fn parse_with(bytes: &[u8], options: &ReadOptions) -> Result<Mesh> {
    read_whole(&|| MeshFile::from_bytes(bytes), options)
}

fn read_whole<'a>(open: &dyn Fn() -> Result<MeshFile<'a>>, options: &ReadOptions) -> Result<Mesh> {
    let mut timings = Timings::new();
    match timings.time("read", open)? {
        MeshFile::Gmsh(file) => gmsh::into_mesh(file, timings, options),
        MeshFile::Vtk(file) => {
            let mut builder = timings.time("read", || file.read(options))?;
            builder.notes.timings = timings;
            builder.notes.allows_repeated_corners = options.allows_repeated_corners;
            builder.build().map_err(|error| file.blame(error))
        }
    }
}

/// An open file whose format is known.
pub(crate) enum MeshFile<'a> {
    Gmsh(GmshFile<'a>),
    Vtk(VtkFile<'a>),
}

impl<'a> MeshFile<'a> {
    pub(crate) fn open(path: &'a Path) -> Result<Self> {
        Source::open(path).and_then(|source| Self::new(source, Some(path))).map_err(|error| error.in_file(path))
    }

    pub(crate) fn from_bytes(bytes: &'a [u8]) -> Result<Self> {
        Self::new(Source::memory(bytes)?, None)
    }

    fn new(source: Source<'a>, path: Option<&'a Path>) -> Result<Self> {
        Ok(if is_vtk(&source)? {
            Self::Vtk(VtkFile { source, path })
        } else {
            Self::Gmsh(GmshFile::new(source, path)?)
        })
    }

    /// This reader's share. A VTK file has one reader.
    pub(crate) fn read(&mut self, readers: &dyn Readers, options: &ReadOptions) -> Result<MeshBuilder> {
        match self {
            Self::Gmsh(file) => file.read(readers, options),
            Self::Vtk(file) => file.read(options),
        }
    }

    /// Whether the next reading may get round this error of the mesh.
    pub(crate) fn tries_again(&mut self, error: &Error) -> bool {
        match self {
            Self::Gmsh(file) => file.gives_up_later_meshes(error),
            Self::Vtk(_) => false,
        }
    }

    /// Adds the file to an error of the mesh, and the place if it can be found.
    pub(crate) fn place(&self, error: Error) -> Error {
        match self {
            Self::Gmsh(file) => file.place(error),
            Self::Vtk(file) => file.blame(error),
        }
    }
}

/// Whether a regular file is a VTK file. Why one cannot be read is left to its reader to say.
pub(crate) fn is_vtk_file(path: &Path) -> bool {
    Source::open(path).and_then(|source| is_vtk(&source)).is_ok_and(|is_vtk| is_vtk)
}

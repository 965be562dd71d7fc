//! From a writer's options to its files.

use super::items::VtkSource;
use super::options::{Run, Vtk};
use super::piece::Piece;
use super::{Format, Pending, piece_path, xml};
use crate::grid::PartitionType;
use crate::{Error, Result};
use std::path::Path;

impl<Source: VtkSource> Vtk<'_, Source> {
    /// Writes a `.vtu` file, a legacy `.vtk` file, or a `.pvtu` set of one piece. It streams, so its memory does not
    /// grow with the file. For all ranks of a distributed grid see [`write_vtk`](crate::dist::Grid::write_vtk).
    ///
    /// # Errors
    /// If an option is out of range, or the file cannot be written. An older file of that name then stays as it was.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let (format, ghost_layers) = (Format::of(path)?, self.ghost_layers());
        let piece = self.dataset(format, ghost_layers > 0)?;
        if format != Format::Set {
            return Pending::dataset(path, &piece, self.encoding)?.commit();
        }
        let set = Pending::new(path, |file| xml::write_set(file, path, &piece, 1, ghost_layers))?;
        Pending::dataset(&piece_path(path, 0), &piece, self.encoding)?.commit()?;
        set.commit()
    }

    /// The grid's number of layers of ghosts, or 0 if none is written.
    pub(crate) fn ghost_layers(&self) -> usize {
        let is_ghost = |item| self.source.partition_type(item) == PartitionType::Ghost;
        let has_ghosts = |run: &Run| matches!(run, Run::List(..)) && (0..run.len()).any(|at| is_ghost(run.get(at)));
        if self.runs.iter().any(has_ghosts) { self.source.ghost_layers() } else { 0 }
    }

    pub(crate) fn dataset(&self, format: Format, has_ghosts: bool) -> Result<Piece<'_, Source>> {
        if self.is_foreign {
            return Err(Error::argument("a subset or a function to write belongs to another grid"));
        }
        Piece::new(self, format, has_ghosts)
    }
}

//! The reader of Gmsh's MSH files: versions 2, 4.0 and 4.1, as text or binary.
//!
//! It works in three steps, so that threads and ranks can each take a part of the file. The [`index`] counts the lines
//! of a text file, chunk by chunk. The [`layout`] reads the small sections, and jumps over the nodes and elements,
//! noting them as runs of like records. Then any share of those runs is cut into pieces, and [`records`] parses them.

mod digits;
mod element_types;
mod entities;
mod fields;
mod index;
mod layout;
mod periodic;
mod records;
mod runs;
mod scanner;
mod sections;

use super::ReadOptions;
use super::source::Source;
use crate::error::Subject;
use crate::grid::{Mesh, MeshBuilder};
use crate::support::timing::Timings;
use crate::{Error, Place, Result};
use index::Index;
use layout::Layout;
use scanner::{Format, Scanner, Version};
use std::path::Path;

/// Reads a Gmsh mesh of lines, triangles or tetrahedra of orders 1 to 10, on the current rayon pool.
///
/// # Errors
/// If the file cannot be read, is damaged, has other shapes, or is no mesh. The error names the place and the cause.
pub fn read_gmsh(path: impl AsRef<Path>) -> Result<Mesh> {
    read_gmsh_with(path, &ReadOptions::new())
}

/// [`read_gmsh`] with other choices.
///
/// # Errors
/// As for that.
pub fn read_gmsh_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Mesh> {
    GmshFile::open(path.as_ref())?.read_whole(options)
}

/// [`read_gmsh`] for the contents of a file.
///
/// # Errors
/// As for [`read_gmsh`].
pub fn parse_gmsh(bytes: &[u8]) -> Result<Mesh> {
    GmshFile::new(Source::memory(bytes)?, None)?.read_whole(&ReadOptions::new())
}

/// An open file whose header is read.
pub(crate) struct GmshFile<'a> {
    source: Source<'a>,
    path: Option<&'a Path>,
    format: Format,
}

impl<'a> GmshFile<'a> {
    pub(crate) fn open(path: &'a Path) -> Result<Self> {
        Source::open(path).and_then(|source| Self::new(source, Some(path))).map_err(|error| error.in_file(path))
    }

    fn new(source: Source<'a>, path: Option<&'a Path>) -> Result<Self> {
        let format = layout::first_format(&source, path)?;
        Ok(Self { source, path, format })
    }

    fn blame(&self, error: Error) -> Error {
        self.path.into_iter().fold(error, Error::in_file)
    }

    fn read_whole(&self, options: &ReadOptions) -> Result<Mesh> {
        let mut timings = Timings::new();
        let (index, mut builder) = timings.time("read", || {
            let index = self.index(0, 1)?;
            self.read(&index, 0, 1, |result| result).map(|builder| (index, builder))
        })?;
        builder.notes.timings = timings;
        builder.notes.allows_repeated_corners = options.allows_repeated_corners;
        builder.build().map_err(|error| self.place(&index, error))
    }

    /// One part of the index. All parts, joined in their order, are what [`Self::read`] needs.
    pub(crate) fn index(&self, part: usize, parts: usize) -> Result<Vec<u64>> {
        if self.format.binary {
            Ok(vec![])
        } else {
            index::part(&self.source, part, parts).map_err(|error| self.blame(error))
        }
    }

    /// One share of the nodes and of the elements, in the file's order, with the names of all groups. Only the first
    /// part gets the periodic links and the warnings. `agree` must fail for all parts if it does for one.
    pub(crate) fn read(
        &self,
        index: &[u64],
        part: usize,
        parts: usize,
        agree: impl Fn(Result<MeshBuilder>) -> Result<MeshBuilder>,
    ) -> Result<MeshBuilder> {
        let read = |guesses: bool| {
            let index = Index::new(&self.source, index);
            let mut layout = Layout::read(Scanner::new(&self.source, self.format), &index, part == 0, guesses)?;
            let pieces = runs::pieces(&layout, &index, part, parts)?;
            let parts = records::parse(&self.source, &layout, &pieces)?;
            layout.notes.path = self.path.map(Path::to_owned);
            Ok(MeshBuilder { parts, notes: layout.notes })
        };
        let may_guess = self.format.binary && self.format.version == Version::Two;
        let guessed = may_guess.then(|| agree(read(true)).ok()).flatten();
        guessed.map_or_else(|| agree(read(false).map_err(|error| self.blame(error))), Ok)
    }

    /// Adds the file to an error of the mesh, and the place of the record that it is about.
    pub(crate) fn place(&self, index: &[u64], error: Error) -> Error {
        let find = |subject: Subject| {
            let index = Index::new(&self.source, index);
            let layout = Layout::read(Scanner::new(&self.source, self.format), &index, false, false).ok()?;
            records::find(&self.source, &layout, &runs::pieces(&layout, &index, 0, 1).ok()?.concat(), subject)
        };
        match error.subject().and_then(find) {
            Some(offset) => self.blame(error.at(place(&self.source, self.format, offset))),
            None => self.blame(error),
        }
    }
}

fn place(source: &Source<'_>, format: Format, offset: u64) -> Place {
    if format.binary { Place::Byte(offset) } else { Place::Line(source.line_at(offset)) }
}

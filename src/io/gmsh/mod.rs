//! The reader of Gmsh's MSH files: versions 1, 2, 4.0 and 4.1, as text or binary.
//!
//! It works in three steps, so that threads and ranks can each take a part of the file. The [`index`] counts the lines
//! of a text file, chunk by chunk. The [`survey`] reads the small sections, and jumps over the nodes and elements,
//! noting them as runs of like records. Then any share of those runs is cut into [`pieces`], and [`records`] parses them.
//!
//! The jumps take each record of text for a line. If that fails, the file is read again with a slower [`walk`].
//! Fields come last, from the [`views`].

mod digits;
mod element_types;
mod entities;
mod fields;
mod foreign;
mod format;
mod header;
mod index;
mod layout;
pub(crate) mod node_order;
mod periodic;
mod pieces;
mod records;
mod runs;
mod scanner;
mod scheme;
mod sections;
mod split;
mod survey;
mod views;
mod walk;
pub(crate) mod write;

use super::ReadOptions;
use super::source::Source;
use crate::error::Subject;
use crate::grid::mesh::NodeIndex;
use crate::grid::mesh::Part;
use crate::grid::{Mesh, MeshBuilder};
use crate::support::timing::Timings;
use crate::{Error, ErrorKind, Place, Result};
use format::{Format, Version};
use index::Index;
use layout::{Layout, Strategy};
use scanner::Scanner;
use std::path::Path;
use views::extent::Content;

/// Reads a Gmsh mesh of any shapes and orders, on the current rayon pool.
///
/// The file may be gzipped, or be a pipe. [`read`](super::read()) also takes VTK files, and
/// [`read_with`](super::read_with) reads fields.
///
/// # Errors
/// If the file cannot be read, is damaged, has polygons or polyhedra, or is no mesh. The error names the place and the cause.
pub fn read_gmsh(path: impl AsRef<Path>) -> Result<Mesh> {
    let path = path.as_ref();
    read_whole(&|| GmshFile::open(path))
}

/// [`read_gmsh`] for the contents of a file.
///
/// # Errors
/// As for [`read_gmsh`].
pub fn parse_gmsh(bytes: &[u8]) -> Result<Mesh> {
    read_whole(&|| GmshFile::from_bytes(bytes))
}

fn read_whole<'a>(open: &dyn Fn() -> Result<GmshFile<'a>>) -> Result<Mesh> {
    let mut timings = Timings::new();
    into_mesh(timings.time("read", open)?, timings, &ReadOptions::new())
}

pub(super) fn into_mesh(mut file: GmshFile<'_>, mut timings: Timings, options: &ReadOptions) -> Result<Mesh> {
    loop {
        let mut builder = timings.time("read", || file.read(&Alone, options))?;
        builder.notes.timings = timings.clone();
        builder.notes.allows_repeated_corners = options.allows_repeated_corners;
        match builder.build() {
            Err(error) if file.gives_up_later_meshes(&error) => {}
            result => return result.map_err(|error| file.place(error)),
        }
    }
}

/// Those who read one file together, each a share of it. All make the same calls.
pub(crate) trait Readers {
    /// This reader's number, and how many there are.
    fn position(&self) -> (usize, usize);
    /// The words of all readers, in their order.
    fn join(&self, words: Vec<u64>) -> Vec<u64>;
    /// Of all readers' errors, the one that comes first in the file.
    fn first_error(&self, own: Option<Error>) -> Option<Error>;
    /// For each tag, the greatest words that any reader knows for it.
    fn look_up(&self, known: Vec<(u64, [u64; 4])>, tags: &[u64]) -> Vec<Option<[u64; 4]>>;
}

/// The only reader of a file.
pub(crate) struct Alone;

impl Readers for Alone {
    fn position(&self) -> (usize, usize) {
        (0, 1)
    }

    fn join(&self, words: Vec<u64>) -> Vec<u64> {
        words
    }

    fn first_error(&self, own: Option<Error>) -> Option<Error> {
        own
    }

    fn look_up(&self, mut known: Vec<(u64, [u64; 4])>, tags: &[u64]) -> Vec<Option<[u64; 4]>> {
        known.sort_unstable();
        let index = NodeIndex::of_last(&known.iter().map(|&(tag, _)| tag).collect::<Vec<_>>());
        tags.iter().map(|&tag| known.get(index.get(tag) as usize).map(|&(_, words)| words)).collect()
    }
}

/// Fails for all readers if it does for one.
fn agree<T>(readers: &dyn Readers, result: Result<T>) -> Result<T> {
    readers.first_error(result.as_ref().err().cloned()).map_or(result, Err)
}

/// An open file whose header is read.
pub(crate) struct GmshFile<'a> {
    source: Source<'a>,
    path: Option<&'a Path>,
    format: Format,
    first_mesh_only: bool,
    /// These three are known once the file is read.
    index: Vec<u64>,
    strategy: Strategy,
    has_views: bool,
}

impl<'a> GmshFile<'a> {
    pub(crate) fn open(path: &'a Path) -> Result<Self> {
        Source::open(path).and_then(|source| Self::new(source, Some(path))).map_err(|error| error.in_file(path))
    }

    pub(crate) fn from_bytes(bytes: &'a [u8]) -> Result<Self> {
        Self::new(Source::memory(bytes)?, None)
    }

    pub(super) fn new(source: Source<'a>, path: Option<&'a Path>) -> Result<Self> {
        if source.len() == 0 && path.is_some_and(|path| !path.is_file()) {
            return Err(fields::damaged("nothing came from this pipe or device; the input is empty"));
        }
        let format = header::first_format(&source, path)?;
        Ok(Self {
            source,
            path,
            format,
            first_mesh_only: false,
            index: vec![],
            strategy: Strategy::default(),
            has_views: false,
        })
    }

    fn blame(&self, error: Error) -> Error {
        self.path.into_iter().fold(error, Error::in_file)
    }

    /// This reader's share of the nodes and of the elements, in the file's order, with the names of all groups and
    /// its share of the fields. Only the first reader gets the periodic links and the warnings.
    pub(crate) fn read(&mut self, readers: &dyn Readers, options: &ReadOptions) -> Result<MeshBuilder> {
        let (part, parts) = readers.position();
        if !self.format.binary {
            let own = agree(readers, index::part(&self.source, part, parts)).map_err(|error| self.blame(error))?;
            self.index = readers.join(own);
        }
        let (mut layout, parts) = self.try_strategies(readers).map_err(|error| self.blame(error))?;
        let warning = split::warning(&layout, &parts, self.path, readers);
        layout.notes.warnings.extend(warning);
        let index = Index::new(&self.source, &self.index);
        views::read(&layout.views, &index, &parts, options, readers, &mut layout.notes)
            .map_err(|error| self.blame(error))?;
        layout.notes.warnings.retain(|_| part == 0);
        layout.notes.path = self.path.map(Path::to_owned);
        (self.strategy, self.has_views) =
            (layout.strategy, layout.views.iter().any(|view| view.content != Content::Scheme));
        Ok(MeshBuilder { parts, notes: layout.notes })
    }

    /// Whether an error of the mesh may come from the meshes of appended views. Then the next reading skips them.
    pub(crate) fn gives_up_later_meshes(&mut self, error: &Error) -> bool {
        let may_help =
            self.has_views && !self.first_mesh_only && matches!(error.subject(), Some(Subject::RepeatedNode(_)));
        self.first_mesh_only |= may_help;
        may_help
    }

    /// Reads with the fast strategy, and if that fails, with the thorough one.
    fn try_strategies(&self, readers: &dyn Readers) -> Result<(Layout, Vec<Part>)> {
        let [mut fast, mut thorough] = match self.format {
            Format { binary: true, version: Version::Two, .. } => [Strategy::Guess, Strategy::Jump],
            _ => [Strategy::Jump, Strategy::Walk],
        }
        .map(|strategy| Layout::new(strategy, self.first_mesh_only));
        let first = match self.read_with(&mut fast, readers) {
            Ok(parts) => return Ok((fast, parts)),
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            Err(error) if self.format.binary && fast.strategy == Strategy::Jump => return Err(error),
            Err(error) => error,
        };
        let second = match self.read_with(&mut thorough, readers) {
            Ok(parts) => return Ok((thorough, parts)),
            Err(error) => error,
        };
        // A walk notices a line with a number too few only later, or as something else. So the first error is the true
        // one, unless the walk has shown that nothing is wrong there. The first reader has seen the most.
        let choose = || match first.place() {
            Some(Place::Line(line)) if line < self.source.line_at(thorough.sound_until) => second,
            _ if fast.strategy == Strategy::Guess => second,
            _ => first,
        };
        Err(readers.first_error((readers.position().0 == 0).then(choose)).expect("the first reader has one"))
    }

    fn read_with(&self, layout: &mut Layout, readers: &dyn Readers) -> Result<Vec<Part>> {
        let ((part, parts), index) = (readers.position(), Index::new(&self.source, &self.index));
        agree(readers, layout.read(Scanner::new(&self.source, self.format), &index, part == 0))?;
        let pieces = pieces::share(&layout.runs, &index, part, parts);
        agree(readers, pieces.and_then(|pieces| records::parse(&self.source, layout, &pieces)))
    }

    /// Adds the file to an error of the mesh, and the place of the record that it is about.
    pub(crate) fn place(&self, error: Error) -> Error {
        let find = |subject: Subject| {
            let (index, mut layout) =
                (Index::new(&self.source, &self.index), Layout::new(self.strategy, self.first_mesh_only));
            layout.read(Scanner::new(&self.source, self.format), &index, false).ok()?;
            records::find(&self.source, &layout, &pieces::share(&layout.runs, &index, 0, 1).ok()?.concat(), subject)
        };
        match error.subject().and_then(find) {
            Some(offset) => self.blame(error.at(self.format.place(&self.source, offset))),
            None => self.blame(error),
        }
    }
}

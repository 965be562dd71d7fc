//! The reader of VTK's unstructured grids: `.vtu`, `.pvtu` and legacy `.vtk`.
//!
//! [`xml`] and [`legacy`] each give [pieces](piece), which are [gathered] into one list of points and elements. Then
//! collapsed hexahedra become [pyramids], and equal points are [joined](join) where the file cannot mean them apart.

mod array;
mod binary;
mod cell_types;
mod columns;
mod faults;
mod fields;
mod gathered;
mod join;
mod labels;
mod legacy;
mod piece;
mod pyramids;
mod xml;

use crate::grid::MeshBuilder;
use crate::grid::mesh::Notes;
use crate::io::options::ReadOptions;
use crate::io::source::{Source, excerpt, to_text};
use crate::{Error, ErrorKind, Place, Result};
use binary::Budget;
use columns::Columns;
use faults::{damaged, unsupported};
use gathered::{Gathered, point_of};
use std::collections::BTreeSet;
use std::path::Path;
use xml::Document;

/// The bytes at the start in which XML must name its root.
const HEAD: u64 = 1 << 14;
/// Raw data after so much XML, enough for some hundred arrays, is read straight from the file.
const SHORT_XML: u64 = 1 << 16;

pub(crate) fn is_vtk(source: &Source<'_>) -> Result<bool> {
    let mut buffer = Vec::new();
    let head = source.read(0..HEAD, &mut buffer)?.trim_ascii_start();
    Ok(legacy::is_legacy(head) || head.starts_with(b"<") && memchr::memmem::find(head, b"<VTKFile").is_some())
}

pub(crate) struct VtkFile<'a> {
    pub source: Source<'a>,
    /// It tells where the pieces of a set lie.
    pub path: Option<&'a Path>,
}

impl VtkFile<'_> {
    /// The whole mesh.
    pub(crate) fn read(&self, options: &ReadOptions) -> Result<MeshBuilder> {
        read(&self.source, self.path, options).map_err(|error| self.blame(error))
    }

    /// Names the file in an error, unless that names a piece.
    pub(crate) fn blame(&self, error: Error) -> Error {
        self.path.filter(|_| error.path().is_none()).into_iter().fold(error, Error::in_file)
    }
}

fn read(source: &Source<'_>, path: Option<&Path>, options: &ReadOptions) -> Result<MeshBuilder> {
    let mut reader = Reader { gathered: Gathered::new(Columns::new(options)), budget: Budget::new() };
    let pieces = reader.add_file(source)?;
    if !pieces.is_empty() {
        let no_folder = || unsupported("a .pvtu set names its pieces by their files, so it must be read by its path");
        reader.add_set(path.and_then(Path::parent).ok_or_else(no_folder)?, &pieces)?;
    }
    let mut gathered = reader.gathered;
    let no_cells = || Error::mesh("the VTK file has no cells, other than points or ghosts; write it with its cells");
    let dim = gathered.dim().ok_or_else(no_cells)?;
    gathered.tag_the_untagged();
    pyramids::restore(&mut gathered);
    let joints = join::find(&mut gathered, dim);
    gathered.make_tags_distinct(dim);
    let fields = fields::take(&mut gathered, dim, joints.as_ref());
    if let Some(joints) = joints {
        let nodes = gathered.elements.iter_mut().flat_map(|elements| &mut elements.nodes);
        nodes.for_each(|node| *node = joints.nodes[point_of(*node)]);
    }
    let warnings = std::mem::take(&mut gathered.warnings);
    let notes = Notes { warnings, fields, path: path.map(Path::to_owned), ..Notes::default() };
    Ok(MeshBuilder { parts: vec![gathered.into_part()], notes })
}

struct Reader {
    gathered: Gathered,
    budget: Budget,
}

impl Reader {
    /// Returns the names of the further files, if it is a set.
    fn add_file(&mut self, source: &Source<'_>) -> Result<Vec<String>> {
        self.budget.allow_for(source.stored_len());
        if source.is_plain_file() {
            let mut buffer = Vec::new();
            let head = source.read(0..SHORT_XML, &mut buffer)?;
            if let Some(document) = Document::over_file(head, source) {
                return self.add_document(document).map_err(|error| by_line(error, head));
            }
        }
        let bytes = source.all()?;
        if legacy::is_legacy(&bytes) {
            let mut parser = legacy::Parser::new(&bytes);
            let added = parser.read(&mut self.budget).and_then(|piece| self.gathered.add(piece, &mut self.budget));
            self.gathered.columns.note_time(&parser.field_data, &mut self.budget);
            // Nothing marks the end of such a file, and half a number is a number too.
            if !parser.is_binary && bytes.last().is_some_and(|last| last.is_ascii_digit() || *last == b'.') {
                let warning = "the file ends in a number without a line break; check that it is not truncated";
                self.gathered.warnings.push(warning.into());
            }
            return added
                .map(|()| vec![])
                .map_err(|error| if parser.is_binary { error } else { by_line(error, &bytes) });
        }
        if let Some(mut document) = Document::parse(&bytes).map_err(|error| by_line(error, &bytes))? {
            document.attach(&bytes[document.xml_length.unwrap_or(bytes.len())..]);
            return self.add_document(document).map_err(|error| by_line(error, &bytes));
        }
        // As Latin-1, each byte is a character.
        let text = to_text(&bytes);
        let document = Document::parse(text.as_bytes()).map_err(|error| by_line(error, text.as_bytes()))?;
        let mut document = document.ok_or_else(|| damaged("the encoding of the XML is unknown"))?;
        document.attach(&bytes[text[..document.xml_length.unwrap_or(text.len())].chars().count()..]);
        self.add_document(document).map_err(|error| by_line(error, text.as_bytes()))
    }

    fn add_document(&mut self, mut document: Document<'_>) -> Result<Vec<String>> {
        self.gathered.columns.note_time(&document.take_field_data(), &mut self.budget);
        for outline in document.pieces {
            let piece = outline.read(&mut self.budget)?;
            self.gathered.add(piece, &mut self.budget)?;
        }
        Ok(document.sources)
    }

    fn add_set(&mut self, folder: &Path, names: &[String]) -> Result<()> {
        let mut seen = BTreeSet::new();
        for name in names {
            // A set that was written on Windows may have backslashes, and gzip renames the pieces that it packs.
            let spellings = [name.clone(), name.replace('\\', "/"), format!("{name}.gz")];
            let Some(path) = spellings.iter().map(|name| folder.join(name)).find(|path| path.is_file()) else {
                let name = excerpt(name.as_bytes());
                let message = format!("the piece {name} is missing; keep a set's pieces where its .pvtu file says");
                return Err(Error::new(ErrorKind::Io, message));
            };
            if !seen.insert(path.canonicalize()?) {
                return Err(damaged(format!("the set lists the piece {} twice", excerpt(name.as_bytes()))));
            }
            self.add_piece_of_set(&path).map_err(|error| error.in_file(&path))?;
        }
        Ok(())
    }

    fn add_piece_of_set(&mut self, path: &Path) -> Result<()> {
        let source = Source::open(path)?;
        if !is_vtk(&source)? || !self.add_file(&source)?.is_empty() {
            return Err(damaged("this piece of a set is no .vtu file"));
        }
        Ok(())
    }
}

/// The parsers place an error at its byte. In text, its line is of more use.
fn by_line(error: Error, text: &[u8]) -> Error {
    let Some(Place::Byte(offset)) = error.place() else { return error };
    let before = &text[..text.len().min(offset as usize)];
    let line_end = if before.contains(&b'\n') { b'\n' } else { b'\r' };
    error.at(Place::Line(1 + memchr::memchr_iter(line_end, before).count() as u64))
}

//! Where the sections of views end. The mesh does not need them, so no damage within one stops the survey.

use super::header;
use crate::grid::FieldLocation;
use crate::io::gmsh::fields::damaged;
use crate::io::gmsh::format::{Format, end_mark, view_section};
use crate::io::gmsh::index::{Index, is_at_mark, seek_marker};
use crate::io::gmsh::scanner::{MAX_TOKEN, Scanner};
use crate::io::source::Source;
use crate::{Error, Result};
use std::ops::Range;

const SCHEME: &str = "InterpolationScheme";

/// A view that lacks its end mark ends where one of these starts.
const FOLLOWERS: [&str; 10] = [
    "$MeshFormat",
    "$PhysicalNames",
    "$Entities",
    "$Nodes",
    "$Elements",
    "$Periodic",
    "$NodeData",
    "$ElementData",
    "$ElementNodeData",
    "$InterpolationScheme",
];

#[derive(Clone, Copy, PartialEq)]
pub(in crate::io::gmsh) enum Content {
    Values(FieldLocation),
    Scheme,
}

impl Content {
    pub(in crate::io::gmsh) fn of_section(name: &str) -> Option<Self> {
        let values = [FieldLocation::Nodes, FieldLocation::Cells, FieldLocation::CellNodes].map(Self::Values);
        values.into_iter().chain([Self::Scheme]).find(|content| content.section() == name)
    }

    fn section(self) -> &'static str {
        if let Self::Values(location) = self { view_section(location) } else { SCHEME }
    }
}

pub(in crate::io::gmsh) struct Extent {
    pub content: Content,
    pub format: Format,
    /// Between its marks.
    pub bytes: Range<u64>,
    has_end_mark: bool,
}

impl Extent {
    /// From behind the first mark of a section to behind its last.
    pub(in crate::io::gmsh) fn pass(scanner: &mut Scanner<'_>, index: &Index<'_>, content: Content) -> Result<Self> {
        let (start, format, mark) = (scanner.at, scanner.format, end_mark(content.section()));
        let mut has_end_mark = jump(scanner, content, &mark)?;
        if !has_end_mark {
            scanner.at = start;
            // A file that starts as binary has no index for text that follows.
            has_end_mark = search(scanner, (!format.binary && !index.is_empty()).then_some(index), &mark)?;
        }
        let bytes = start..scanner.at;
        if has_end_mark {
            scanner.skip_line()?;
        }
        Ok(Self { content, format, bytes, has_end_mark })
    }

    pub(super) fn missing_end(&self, source: &Source<'_>) -> Option<Error> {
        (!self.has_end_mark).then(|| {
            let cause = if self.bytes.end == source.len() { "; the file is truncated" } else { "" };
            let error = damaged(format!("{} is missing{cause}", end_mark(self.content.section())));
            error.at(self.format.place(source, self.bytes.end.saturating_sub(1)))
        })
    }
}

/// Whether binary rows of one length end at the mark. Then they need not be read.
fn jump(scanner: &mut Scanner<'_>, content: Content, mark: &str) -> Result<bool> {
    let (Content::Values(location), true) = (content, scanner.format.binary) else { return Ok(false) };
    let rest = scanner.at..scanner.source.len();
    let Ok(block) = header::block(scanner, location, rest, &mut None) else { return Ok(false) };
    let Some(stride) = block.even_stride(scanner)? else { return Ok(false) };
    scanner.at = block.bytes.start.saturating_add(stride.saturating_mul(block.rows));
    Ok(scanner.skip_space()? && is_at_mark(scanner, mark)?)
}

/// Moves to the end mark, or else to the next section or the end of the file. Returns whether it is the mark.
fn search(scanner: &mut Scanner<'_>, index: Option<&Index<'_>>, mark: &str) -> Result<bool> {
    while seek_marker(scanner, index)? {
        // In binary data, most are a `$` by chance.
        if scanner.peek(3)?.get(1..3).is_some_and(|next| next.iter().all(u8::is_ascii_alphabetic)) {
            let next = scanner.peek(MAX_TOKEN)?;
            let is_line = |name: &&str| matches!(next.strip_prefix(name.as_bytes()), Some([b'\n' | b'\r', ..]));
            if FOLLOWERS.iter().any(is_line) {
                return Ok(false);
            } else if is_at_mark(scanner, mark)? {
                return Ok(true);
            }
        }
        scanner.at += 1;
    }
    scanner.at = scanner.source.len();
    Ok(false)
}

//! The walk over a file's sections.

use super::entities::{self, Entities};
use super::fields::{Fields, Text, damaged};
use super::index::Index;
use super::runs::{Kind, Run};
use super::scanner::{Format, Scanner, Version};
use super::{periodic, sections};
use crate::grid::mesh::Notes;
use crate::io::source::{Source, excerpt, to_text};
use crate::{Error, ErrorKind, Result};
use std::path::Path;

/// A file with more lines of other text before its first section is not taken for a mesh.
const MAX_LEADING_LINES: usize = 1000;

#[derive(Default)]
pub(super) struct Layout {
    pub format: Format,
    /// Whether a long run of binary blocks is taken to end where bisection says. That spares each rank a walk over all
    /// of them. Their headers are checked when they are parsed, so a wrong guess gives an error.
    pub guesses: bool,
    pub runs: Vec<Run>,
    pub entities: Entities,
    pub notes: Notes,
}

impl Layout {
    /// With `whole`, it also reads the periodic links and keeps the warnings.
    pub(super) fn read(mut scanner: Scanner<'_>, index: &Index<'_>, whole: bool, guesses: bool) -> Result<Self> {
        let mut layout = Self { format: scanner.format, guesses, ..Self::default() };
        let (mut stray, mut seen) = (None, [false; 2]);
        while let Some(line) = scanner.line()? {
            let Some(name) = line.strip_prefix(b"$") else {
                stray = stray.or(Some(line));
                continue;
            };
            let name = to_text(name);
            scanner.binary = layout.format.binary && layout.format.version != Version::Two;
            match &*name {
                "MeshFormat" if format(&mut scanner)? != layout.format => {
                    return Err(scanner.fault("a second $MeshFormat differs from the first; save the mesh as one file"));
                }
                "MeshFormat" => {}
                "PhysicalNames" => entities::names(&mut scanner, &mut layout.notes)?,
                "Entities" | "PartitionedEntities" if layout.format.version != Version::Two => {
                    layout.entities.read(&mut scanner, name != "Entities")?;
                }
                "Nodes" | "ParametricNodes" => {
                    sections::nodes(&mut scanner, index, &mut layout, name != "Nodes")?;
                    seen[0] = true;
                }
                "Elements" => {
                    sections::elements(&mut scanner, index, &mut layout)?;
                    seen[1] = true;
                }
                "Periodic" if whole => periodic::read(&mut scanner, &mut layout.notes.links)?,
                _ if name.starts_with("End") => {
                    return Err(scanner.fault(format!("{} ends no section", excerpt(&line))));
                }
                _ => skip_section(&mut scanner, &name, (!layout.format.binary).then_some(index))?,
            }
            scanner.expect_end(&name)?;
        }
        if let Some(missing) = seen.iter().position(|seen| !seen) {
            let message = format!("the file has no {} section, and so no cells", ["$Nodes", "$Elements"][missing]);
            return Err(damaged(format!("{message}; it is truncated, or was saved before the mesh was generated")));
        }
        let is_ghost = |entity: &(usize, i64)| {
            layout.entities.ghosts.contains(&entity.1) && !layout.entities.all.contains_key(entity)
        };
        let ghosts: u64 = layout
            .runs
            .iter()
            .filter(|run| matches!(&run.kind, Kind::Elements { entity, .. } if is_ghost(entity)))
            .map(|run| run.count)
            .sum();
        if ghosts > 0 {
            layout
                .notes
                .warnings
                .push(format!("this is one part of a split mesh; its {ghosts} ghosts of other parts count as cells"));
        }
        let ignored = |line: Vec<u8>| format!("text outside all sections is ignored, starting with {}", excerpt(&line));
        layout.notes.warnings.extend(stray.map(ignored));
        layout.notes.warnings.retain(|_| whole);
        Ok(layout)
    }
}

/// Moves to the end mark of a section whose contents do not matter.
fn skip_section(scanner: &mut Scanner<'_>, name: &str, index: Option<&Index<'_>>) -> Result<()> {
    let end = format!("$End{name}");
    log::debug!("skipping the section {}", excerpt(name.as_bytes()));
    loop {
        let found = match index {
            Some(index) => {
                index.marker_from(scanner.at).map(|marker| scanner.at = marker).is_some() && scanner.skip_space()?
            }
            None => scanner.seek(|bytes| memchr::memchr(b'$', bytes))?,
        };
        if !found {
            return Err(scanner.truncated(&excerpt(end.as_bytes())));
        }
        let next = scanner.text(end.len() + 1)?;
        if next.get(..end.len()).is_some_and(|next| next.eq_ignore_ascii_case(end.as_bytes()))
            && !next.get(end.len()).is_some_and(u8::is_ascii_alphanumeric)
        {
            return Ok(());
        }
        scanner.at += 1;
    }
}

/// Finds and reads the `$MeshFormat` section.
pub(super) fn first_format(source: &Source<'_>, path: Option<&Path>) -> Result<Format> {
    let mut scanner = Scanner::new(source, Format::default());
    for _ in 0..MAX_LEADING_LINES {
        let Ok(Some(line)) = scanner.line() else { break };
        match line.strip_prefix(b"$") {
            Some(b"MeshFormat") => return format(&mut scanner),
            Some(b"NOD" | b"NOE") => return Err(scanner.placed(unsupported_version("1"))),
            Some(b"Nodes" | b"Elements" | b"Entities") => {
                return Err(scanner.fault("the $MeshFormat section is missing; it must come before the mesh"));
            }
            Some(name) if name.iter().all(u8::is_ascii_alphanumeric) => {
                skip_section(&mut scanner, &to_text(name), None)?;
                scanner.skip_line()?;
            }
            _ => {}
        }
    }
    scanner.at = 0;
    let head = scanner.peek(1)?;
    let has = |word: &&str| memchr::memmem::find(head, word.as_bytes()).is_some();
    let script = path.and_then(Path::extension).is_some_and(|extension| extension.eq_ignore_ascii_case("geo"))
        || ["Point(", "Point (", "SetFactory", "Physical ", "Merge \""].iter().any(has);
    Err(damaged(if head.trim_ascii().is_empty() {
        "the file is empty".to_owned()
    } else if script {
        "this is a Gmsh geometry script (.geo), not a mesh; mesh it first, as with `gmsh -3 -order 2 FILE.geo`"
            .to_owned()
    } else if has(&"git-lfs") {
        "this is a Git LFS pointer, not a mesh; fetch the file with `git lfs pull`".to_owned()
    } else {
        format!(
            "this is no Gmsh mesh: it has no $MeshFormat section, and starts with {}; save it from Gmsh as .msh",
            excerpt(head)
        )
    }))
}

fn unsupported_version(version: &str) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("MSH version {version} is not supported; save the mesh as version 4.1 or 2.2"),
    )
}

fn format(scanner: &mut Scanner<'_>) -> Result<Format> {
    let line = scanner.expect_line("the version")?;
    let mut fields = Text::new(&line);
    let mut read = || Ok((fields.float("the version")?, fields.int("the file type")?, fields.int("the data size")?));
    let (number, kind, size) = read().map_err(|error| scanner.placed(error))?;
    let version = match (10.0 * number).round() {
        20.0..30.0 => Version::Two,
        40.0 => Version::Four,
        41.0 => Version::FourOne,
        _ => return Err(scanner.placed(unsupported_version(&number.to_string()))),
    };
    let mut format = Format { version, binary: kind == 1, big_endian: false, wide_sizes: size != 4 };
    if !matches!(kind, 0 | 1) {
        return Err(scanner.fault(format!("the file type is {kind}, but must be 0 for text or 1 for binary")));
    }
    if format.binary {
        if size != 8 && (size != 4 || version != Version::FourOne) {
            return Err(
                scanner.fault(format!("binary numbers of {size} bytes are not supported; save the mesh as text"))
            );
        }
        format.big_endian = match scanner.peek(4)?.first_chunk() {
            Some([1, 0, 0, 0]) => false,
            Some([0, 0, 0, 1]) => true,
            _ => return Err(scanner.fault("the header says binary, but the mark of the byte order does not follow it")),
        };
        scanner.at += 4;
    }
    Ok(format)
}

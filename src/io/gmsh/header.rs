//! The `$MeshFormat` section, which says how the sections after it are written.

use super::fields::damaged;
use super::foreign;
use super::format::{Format, Version};
use super::index::skip_section;
use super::scanner::Scanner;
use crate::io::source::{Source, to_text};
use crate::{Error, ErrorKind, Result};
use std::path::Path;

/// A file with more lines of other text before its first section is not taken for a mesh.
const MAX_LEADING_LINES: usize = 1000;

/// Finds and reads the first `$MeshFormat`. Version 1 has none, and is known by its nodes.
pub(super) fn first_format(source: &Source<'_>, path: Option<&Path>) -> Result<Format> {
    let mut scanner = Scanner::new(source, Format::default());
    for _ in 0..MAX_LEADING_LINES {
        let Ok(Some(line)) = scanner.line() else { break };
        match line.strip_prefix(b"$") {
            Some(b"MeshFormat") => return format(&mut scanner),
            Some(b"NOD" | b"NOE" | b"ELM") => return Ok(Format { version: Version::One, ..Format::default() }),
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
    Err(damaged(foreign::describe(scanner.peek(1)?, path)))
}

pub(super) fn format(scanner: &mut Scanner<'_>) -> Result<Format> {
    scanner.binary = false;
    let number = scanner.float("the version")?;
    let tenths = (10.0 * number).round();
    let version = match tenths {
        10.0..20.0 => Version::One,
        20.0..30.0 => Version::Two,
        40.0 => Version::Four,
        41.0 => Version::FourOne,
        _ => {
            let message = format!("MSH version {number} is not supported; save the mesh as version 4.1 or 2.2");
            return Err(scanner.placed(Error::new(ErrorKind::Unsupported, message)));
        }
    };
    let (kind, size) = (scanner.int("the file type")?, scanner.int("the data size")?);
    scanner.skip_line()?;
    if !matches!(kind, 0 | 1) {
        return Err(scanner.fault(format!("the file type is {kind}, but must be 0 for text or 1 for binary")));
    }
    let binary = kind == 1 && version != Version::One;
    let mut format =
        Format { version, binary, big_endian: false, wide_sizes: size != 4, counts_partitions: tenths >= 22.0 };
    if binary {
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

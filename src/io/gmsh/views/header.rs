//! The header of a section of values. It is text in a binary file too: lists of strings, floats and integers.

use crate::Result;
use crate::error::counted;
use crate::grid::{FieldLocation, FieldStep};
use crate::io::gmsh::format::Format;
use crate::io::gmsh::scanner::Scanner;
use crate::io::source::cut_to_text;
use std::ops::Range;

/// One section: the rows of one partition of one step of a view.
pub(super) struct Block {
    pub location: FieldLocation,
    pub format: Format,
    pub scheme: Option<String>,
    pub step: FieldStep,
    pub components: usize,
    pub partition: i64,
    pub rows: u64,
    /// From the first row to the end mark.
    pub bytes: Range<u64>,
}

impl Block {
    /// The bytes of a binary row for so many nodes.
    pub(super) fn stride(&self, nodes: u64) -> u64 {
        let integers = if self.location == FieldLocation::CellNodes { 2 } else { 1 };
        (8 * self.components as u64).saturating_mul(nodes).saturating_add(4 * integers)
    }

    /// The bytes of each binary row, if all are like the first.
    pub(super) fn even_stride(&self, scanner: &mut Scanner<'_>) -> Result<Option<u64>> {
        if self.location != FieldLocation::CellNodes || self.rows == 0 {
            return Ok(Some(self.stride(1)));
        }
        Ok(self.nodes_of_row(scanner, self.bytes.start)?.map(|nodes| self.stride(nodes)))
    }

    /// The second integer of the binary row at an offset.
    pub(super) fn nodes_of_row(&self, scanner: &mut Scanner<'_>, offset: u64) -> Result<Option<u64>> {
        scanner.at = offset + 4;
        let decode = if self.format.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
        Ok(scanner.peek(4)?.first_chunk().map(|&bytes| decode(bytes).into()))
    }
}

/// A line, without its quotes if it has some.
pub(super) fn string(scanner: &mut Scanner<'_>, what: &str) -> Result<String> {
    let line = scanner.expect_line(what)?;
    if line.starts_with(b"$") {
        return Err(scanner.fault(format!("the section ends where {what} should follow")));
    }
    let text = match line.strip_prefix(b"\"") {
        Some(quoted) => &quoted[..memchr::memrchr(b'"', quoted).unwrap_or(quoted.len())],
        None => &line,
    };
    Ok(cut_to_text(text).into_owned())
}

/// Reads the header at the start of `bytes`. The view's `name` is given out as soon as it is known.
pub(super) fn block(
    scanner: &mut Scanner<'_>,
    location: FieldLocation,
    bytes: Range<u64>,
    name: &mut Option<String>,
) -> Result<Block> {
    (scanner.at, scanner.binary) = (bytes.start, false);
    let mut scheme = None;
    for place in 0..scanner.size("the number of string tags")? {
        let text = Some(string(scanner, "a string tag")?);
        match place {
            0 => *name = text,
            1 => scheme = text,
            _ => {}
        }
    }
    name.get_or_insert_default();
    let count = scanner.size("the number of real tags")?;
    let floats = (0..count).map(|_| scanner.float("a real tag")).collect::<Result<Vec<_>>>()?;
    let integers = scanner.ints("an integer tag")?;
    let [step, components, rows, ref more @ ..] = integers[..] else {
        return Err(scanner.fault("the integer tags must give the step, the number of components and that of rows"));
    };
    let (Ok(number), Ok(components @ 1..), Ok(rows)) = (step.try_into(), u32::try_from(components), rows.try_into())
    else {
        return Err(scanner.fault(format!("there can be no step {step} with {rows} rows of {components} components")));
    };
    if scanner.format.binary {
        scanner.skip_line()?;
    }
    // In text, each number takes a character and a space.
    let least_row = if scanner.format.binary { 4 + 8 * u64::from(components) } else { 2 + 2 * u64::from(components) };
    if bytes.end.checked_sub(scanner.at).is_none_or(|length| length < least_row.saturating_mul(rows)) {
        return Err(
            scanner.fault(format!("the header announces {}, but the section ends too early", counted(rows, "rows")))
        );
    }
    Ok(Block {
        location,
        format: scanner.format,
        scheme,
        step: FieldStep::new(number, floats.first().copied().unwrap_or(0.0)),
        components: components as usize,
        partition: more.first().copied().unwrap_or(0),
        rows,
        bytes: scanner.at..bytes.end,
    })
}

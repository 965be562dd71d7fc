//! Finding records of text field by field, in files that wrap them over lines or put several on one.

use super::element_types::ElementType;
use super::layout::Layout;
use super::runs::{Framing, Kind, PIECE, Parameters, Run};
use super::scanner::Scanner;
use crate::Result;

/// Notes the next `count` records, as runs that are short enough for one task each.
pub(super) fn note_runs(scanner: &mut Scanner<'_>, layout: &mut Layout, kind: Kind, count: u64) -> Result<()> {
    let format = scanner.format;
    let mut run = Run { kind, format, framing: Framing::Fields, bytes: scanner.at..scanner.at, count: 0 };
    // The start of the record before, if that spans lines.
    let mut wrapped = None;
    for done in 0..count {
        let end_of_last = scanner.at;
        scanner.skip_space()?;
        let start = scanner.at;
        let starts_line = done == 0 || scanner.has_line_end(end_of_last..start)?;
        skip_record(scanner, kind)?;
        let wraps = scanner.has_line_end(start..scanner.at)?.then_some(start);
        if !starts_line {
            layout.ragged = layout.ragged.or(wrapped).or(wraps);
        } else if kind == Kind::TypedElements {
            // These records tell their own lengths, so it is no chance that the last one ended with its line.
            layout.sound_until = start;
        }
        wrapped = wraps;
        (run.bytes.end, run.count) = (scanner.at, run.count + 1);
        if run.bytes.end - run.bytes.start >= PIECE || done + 1 == count {
            let next = Run { bytes: scanner.at..scanner.at, count: 0, ..run };
            layout.runs.push(std::mem::replace(&mut run, next));
        }
    }
    Ok(())
}

pub(super) fn skip_record(scanner: &mut Scanner<'_>, kind: Kind) -> Result<()> {
    match kind {
        Kind::NodeTags => scanner.tag("the tag of a node").map(drop),
        Kind::Nodes(parameters) => scanner.tag("the tag of a node").and_then(|_| skip_point(scanner, parameters)),
        Kind::Coordinates(parameters) => skip_point(scanner, parameters),
        Kind::TypedElements | Kind::CountedElements => {
            scanner.tag("the tag of an element")?;
            let number = scanner.int("an element type")?;
            let nodes = node_count(scanner, number)?;
            let tags = if kind == Kind::TypedElements { scanner.size("the number of tags")? } else { 3 };
            (0..tags).try_for_each(|_| scanner.int("a tag of the element").map(drop))?;
            skip_nodes(scanner, nodes)
        }
        Kind::Elements { number, .. } => {
            scanner.tag("the tag of an element")?;
            skip_nodes(scanner, node_count(scanner, number)?)
        }
        Kind::TaggedElements { .. } => unreachable!("only binary files have these"),
    }
}

/// The number of nodes of an element type, which the scanner has just read.
pub(super) fn node_count(scanner: &Scanner<'_>, number: i64) -> Result<u64> {
    Ok(ElementType::get(number).map_err(|error| scanner.placed(error))?.places.len() as u64)
}

fn skip_nodes(scanner: &mut Scanner<'_>, count: u64) -> Result<()> {
    (0..count).try_for_each(|_| scanner.tag("the tag of a node").map(drop))
}

fn skip_point(scanner: &mut Scanner<'_>, parameters: Parameters) -> Result<()> {
    for what in ["an x coordinate", "a y coordinate", "a z coordinate"] {
        scanner.float(what)?;
    }
    let count = parameters.count(|what| scanner.int(what))?;
    (0..count).try_for_each(|_| scanner.float("a parametric coordinate").map(drop))
}

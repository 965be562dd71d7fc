//! Where the lines of a text file are, so that the reader can jump over blocks and to any share of one.
//!
//! For each chunk of the file it holds the number of lines that are not blank, and the places of the lines that begin
//! with `$`. A line belongs to the chunk that has the line end before it.

use super::digits::is_space;
use super::format::{Format, end_mark};
use super::scanner::Scanner;
use crate::Result;
use crate::io::source::{Source, excerpt};
use crate::support::threads;
use std::ops::{ControlFlow, Range};

const MIN_CHUNK: u64 = 1 << 16;
/// This bounds the index, which every rank holds, by the number of ranks and not by the size of the file.
const MAX_CHUNKS_FOR_ONE: u64 = 1024;
const MAX_CHUNKS_FOR_EACH: u64 = 4;
const READ: u64 = 1 << 16;

/// The number of line ends, if all are followed by a character that is neither blank nor `$`. It has no branch, so that
/// it runs on vectors.
fn plain_lines(bytes: &[u8]) -> Option<u64> {
    let (mut lines, mut odd) = (0, bytes.last() == Some(&b'\n'));
    for (bytes, next) in bytes.chunks(128).zip(bytes.get(1..)?.chunks(128)) {
        let (mut count, mut least) = (0_u8, u8::MAX);
        for (&byte, &next) in bytes.iter().zip(next) {
            count += u8::from(byte == b'\n');
            least = least.min(next | if byte == b'\n' { 0 } else { u8::MAX });
        }
        (lines, odd) = (lines + u64::from(count), odd | (least <= b'$'));
    }
    (!odd).then_some(lines)
}

/// The number of lines that [`visit_lines`] has. It tells `marker` the start of those that begin with `$`.
fn count_lines(
    source: &Source<'_>,
    range: Range<u64>,
    buffer: &mut Vec<u8>,
    mut marker: impl FnMut(u64),
) -> Result<u64> {
    let mut lines = 0;
    for start in range.clone().step_by(READ as usize) {
        let range = start..range.end.min(start + READ);
        match plain_lines(source.read(range.clone(), buffer)?) {
            Some(count) => lines += count,
            None => visit_lines(source, range, |line, first| {
                lines += 1;
                if first == b'$' {
                    marker(line);
                }
                ControlFlow::Continue(())
            })?,
        }
    }
    Ok(lines)
}

/// Visits the lines that are not blank and follow a line end in `range`, with their start and their first character.
fn visit_lines(
    source: &Source<'_>,
    range: Range<u64>,
    mut visit: impl FnMut(u64, u8) -> ControlFlow<()>,
) -> Result<()> {
    let mut buffer = Vec::new();
    for start in range.clone().step_by(READ as usize) {
        let bytes = source.read(start..range.end.min(start + READ), &mut buffer)?;
        for newline in memchr::memchr_iter(b'\n', bytes) {
            let (line, decisive) = (start + newline as u64 + 1, |byte: &u8| !is_space(*byte) || *byte == b'\n');
            let first = match bytes[newline + 1..].iter().copied().find(decisive) {
                Some(first) => first,
                None => {
                    let mut scanner = Scanner::new(source, Format::default());
                    scanner.at = line;
                    if scanner.seek(|bytes| bytes.iter().position(decisive))? { scanner.peek(1)?[0] } else { b'\n' }
                }
            };
            if first != b'\n' && visit(line, first).is_break() {
                return Ok(());
            }
        }
    }
    Ok(())
}

/// For each chunk of one part of the file: its end, its number of lines, its number of `$` lines, and their starts.
pub(super) fn part(source: &Source<'_>, part: usize, parts: usize) -> Result<Vec<u64>> {
    let range = threads::share(source.len(), part, parts);
    let chunks = (MAX_CHUNKS_FOR_ONE / parts as u64).max(MAX_CHUNKS_FOR_EACH);
    let size = (range.end - range.start).div_ceil(chunks).max(MIN_CHUNK);
    let chunks = threads::map_with(range.clone().step_by(size as usize), Vec::new, |buffer, start| {
        let (end, mut markers) = (range.end.min(start + size), Vec::new());
        let lines = count_lines(source, start..end, buffer, |line| markers.push(line))?;
        Ok([&[end, lines, markers.len() as u64], &markers[..]].concat())
    });
    Ok(chunks.into_iter().collect::<Result<Vec<_>>>()?.concat())
}

pub(super) struct Index<'a> {
    pub source: &'a Source<'a>,
    /// The start of each chunk with the number of lines before it, and the same for the end of the file.
    chunks: Vec<(u64, u64)>,
    markers: Vec<u64>,
}

impl<'a> Index<'a> {
    pub(super) fn new(source: &'a Source<'a>, mut words: &[u64]) -> Self {
        let (mut chunks, mut markers, mut before) = (vec![(0, 0)], Vec::new(), 0);
        while let [end, lines, count, rest @ ..] = words {
            before += lines;
            chunks.push((*end, before));
            markers.extend(&rest[..*count as usize]);
            words = &rest[*count as usize..];
        }
        Self { source, chunks, markers }
    }

    /// Whether no part of the file was indexed.
    pub(super) fn is_empty(&self) -> bool {
        self.chunks.len() == 1
    }

    /// The start of the first `$` line from `offset` on.
    pub(super) fn marker_from(&self, offset: u64) -> Option<u64> {
        self.markers.get(self.markers.partition_point(|&marker| marker < offset)).copied()
    }

    /// The number of lines that start before the line at `offset`.
    pub(super) fn lines_before(&self, offset: u64) -> Result<u64> {
        let newline = offset.saturating_sub(1);
        let (start, lines) = self.chunks[self.chunks.partition_point(|chunk| chunk.0 <= newline) - 1];
        Ok(lines + count_lines(self.source, start..newline, &mut Vec::new(), drop)?)
    }

    /// The start of the line that is `count` lines after the one at `offset`; the end of the file if there is none.
    pub(super) fn skip_lines(&self, offset: u64, count: u64) -> Result<u64> {
        let line = self.lines_before(offset)?.saturating_add(count);
        let (start, mut before) = self.chunks[self.chunks.partition_point(|chunk| chunk.1 <= line) - 1];
        let mut found = self.source.len();
        visit_lines(self.source, start..self.source.len(), |start, _| {
            if before == line {
                found = start;
                return ControlFlow::Break(());
            }
            before += 1;
            ControlFlow::Continue(())
        })?;
        Ok(found)
    }
}

/// Moves to the end mark of a section whose contents do not matter.
pub(super) fn skip_section(scanner: &mut Scanner<'_>, name: &str, index: Option<&Index<'_>>) -> Result<()> {
    let end = end_mark(name);
    log::debug!("skipping the section {}", excerpt(name.as_bytes()));
    while seek_marker(scanner, index)? {
        if is_at_mark(scanner, &end)? {
            return Ok(());
        }
        scanner.at += 1;
    }
    Err(scanner.truncated(&excerpt(end.as_bytes())))
}

/// Moves to the next `$`; with an index, to one that starts a line. Returns whether there is one.
pub(super) fn seek_marker(scanner: &mut Scanner<'_>, index: Option<&Index<'_>>) -> Result<bool> {
    match index {
        Some(index) => {
            Ok(index.marker_from(scanner.at).map(|marker| scanner.at = marker).is_some() && scanner.skip_space()?)
        }
        None => scanner.seek(|bytes| memchr::memchr(b'$', bytes)),
    }
}

pub(super) fn is_at_mark(scanner: &mut Scanner<'_>, mark: &str) -> Result<bool> {
    let next = scanner.text(mark.len() + 1)?;
    Ok(next.get(..mark.len()).is_some_and(|next| next.eq_ignore_ascii_case(mark.as_bytes()))
        && !next.get(mark.len()).is_some_and(u8::is_ascii_alphanumeric))
}

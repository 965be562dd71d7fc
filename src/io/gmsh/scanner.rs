//! A cursor over the file, for its headers and small sections.

use super::digits::is_space;
use super::fields::{Binary, Fields, Text, damaged};
use super::format::{Format, end_mark};
use crate::io::source::{Source, excerpt};
use crate::{Error, Result};
use std::ops::Range;

const WINDOW: usize = 1 << 16;
/// The longest line that is read as one. Lists of entities and tags are read field by field and may be longer.
pub(super) const MAX_LINE: usize = 1 << 24;
pub(super) const MAX_TOKEN: usize = 1024;

pub(super) struct Scanner<'a> {
    pub source: &'a Source<'a>,
    pub format: Format,
    /// Whether numbers are binary here. Some sections of a binary file are text.
    pub binary: bool,
    pub at: u64,
    /// The start of the last line or field, where an error points.
    mark: u64,
    window: Vec<u8>,
    window_start: u64,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(source: &'a Source<'a>, format: Format) -> Self {
        Self { source, format, binary: false, at: 0, mark: 0, window: Vec::new(), window_start: 0 }
    }

    pub(super) fn placed(&self, error: Error) -> Error {
        self.placed_at(self.mark, error)
    }

    pub(super) fn placed_at(&self, offset: u64, error: Error) -> Error {
        error.at(self.format.place(self.source, offset))
    }

    pub(super) fn fault(&self, message: impl Into<String>) -> Error {
        self.placed(damaged(message))
    }

    pub(super) fn truncated(&self, missing: &str) -> Error {
        let message = format!("the file ends where {missing} should follow; it is truncated, so save or copy it again");
        self.placed_at(self.source.len().saturating_sub(1), damaged(message))
    }

    /// At least `wanted` bytes from the cursor on, unless the file ends first.
    pub(super) fn peek(&mut self, wanted: usize) -> Result<&[u8]> {
        self.at = self.at.min(self.source.len());
        let end = (self.at + wanted as u64).min(self.source.len());
        if self.at < self.window_start || end > self.window_start + self.window.len() as u64 {
            self.window = self.source.read(self.at..self.at + wanted.max(WINDOW) as u64, &mut Vec::new())?.to_vec();
            self.window_start = self.at;
        }
        Ok(&self.window[(self.at - self.window_start) as usize..])
    }

    /// So many units from the cursor on, or the rest of the file, with all their characters.
    pub(super) fn text(&mut self, length: usize) -> Result<Vec<u8>> {
        let units: Vec<u8> = self.peek(length)?.iter().take(length).copied().collect();
        if self.source.is_wide() && units.contains(&b'?') {
            return Ok(self.source.text(self.at..self.at + units.len() as u64)?.into_owned());
        }
        Ok(units)
    }

    /// Moves to the first byte that `find` accepts. Returns whether there is one.
    pub(super) fn seek(&mut self, find: impl Fn(&[u8]) -> Option<usize>) -> Result<bool> {
        loop {
            let bytes = self.peek(1)?;
            let (found, length) = (find(bytes), bytes.len());
            self.at += found.unwrap_or(length) as u64;
            if found.is_some() || length == 0 {
                return Ok(found.is_some());
            }
        }
    }

    /// Moves to the next field. Returns whether there is one.
    pub(super) fn skip_space(&mut self) -> Result<bool> {
        let found = self.seek(|bytes| bytes.iter().position(|&byte| !is_space(byte)))?;
        self.mark = self.at;
        Ok(found)
    }

    /// Moves behind the next line end.
    pub(super) fn skip_line(&mut self) -> Result<()> {
        self.at += u64::from(self.seek(|bytes| memchr::memchr(b'\n', bytes))?);
        Ok(())
    }

    /// The next line that is not blank, trimmed.
    pub(super) fn line(&mut self) -> Result<Option<Vec<u8>>> {
        if !self.skip_space()? {
            return Ok(None);
        }
        self.skip_line()?;
        let end = std::mem::replace(&mut self.at, self.mark);
        let length = (end - self.mark) as usize;
        if length > MAX_LINE {
            return Err(self.fault(format!("the line is longer than the limit of {MAX_LINE} bytes")));
        }
        let mut line = self.text(length)?;
        line.truncate(line.iter().rposition(|&byte| !is_space(byte)).map_or(0, |last| last + 1));
        self.at = end;
        Ok(Some(line))
    }

    pub(super) fn expect_line(&mut self, what: &str) -> Result<Vec<u8>> {
        self.line()?.ok_or_else(|| self.truncated(what))
    }

    /// Takes the next field if it is this word.
    pub(super) fn accept(&mut self, word: &[u8]) -> Result<bool> {
        let found = self.skip_space()? && self.peek(word.len())?.starts_with(word);
        self.at += if found { word.len() as u64 } else { 0 };
        Ok(found)
    }

    /// Moves over the next bytes if they equal these earlier ones.
    pub(super) fn accept_copy_of(&mut self, earlier: Range<u64>) -> Result<bool> {
        let (shift, mut original, mut copy) = (self.at - earlier.start, Vec::new(), Vec::new());
        for start in earlier.clone().step_by(WINDOW) {
            let end = earlier.end.min(start + WINDOW as u64);
            if self.source.read(start..end, &mut original)?
                != self.source.read(start + shift..end + shift, &mut copy)?
            {
                return Ok(false);
            }
        }
        self.at = earlier.end + shift;
        Ok(true)
    }

    /// Whether a line ends in a short range. The cursor stays.
    pub(super) fn has_line_end(&mut self, range: Range<u64>) -> Result<bool> {
        let (cursor, length) = (std::mem::replace(&mut self.at, range.start), range.end - range.start);
        let length = length.min(WINDOW as u64) as usize;
        let found = self.peek(length)?[..length].contains(&b'\n');
        self.at = cursor;
        Ok(found)
    }

    pub(super) fn expect_end(&mut self, section: &str) -> Result<()> {
        let end = end_mark(section);
        let line = self.expect_line(&end)?;
        if line.eq_ignore_ascii_case(end.as_bytes()) {
            return Ok(());
        } else if end.as_bytes().starts_with(&line) && !self.skip_space()? {
            return Err(self.truncated(&end));
        }
        Err(self.fault(format!(
            "expected {end}, but found {}; a count in the section disagrees with its data",
            excerpt(&line)
        )))
    }

    fn field<N>(&mut self, what: &str, bytes: usize, read: impl Fn(&mut dyn Fields) -> Result<N>) -> Result<N> {
        let big_endian = self.format.big_endian;
        let (value, used) = if self.binary {
            self.mark = self.at;
            (read(&mut Binary::new(self.peek(bytes)?, bytes, bytes == 8, big_endian)), bytes)
        } else if self.skip_space()? {
            let window = self.peek(MAX_TOKEN)?;
            let token = Text::new(window).token();
            (read(&mut Text::new(token)), token.len())
        } else {
            return Err(self.truncated(what));
        };
        self.at += used as u64;
        value.map_err(|error| self.placed(error))
    }

    pub(super) fn int(&mut self, what: &str) -> Result<i64> {
        self.field(what, 4, |fields| fields.int(what))
    }

    /// A number in text that a quote may follow without a space, as in `1"wall"`.
    pub(super) fn int_before_quote(&mut self, what: &str) -> Result<i64> {
        self.skip_space()?;
        let token = Text::new(self.peek(MAX_TOKEN)?).token();
        let Some(length) = token.iter().position(|&byte| byte == b'"').filter(|&length| length > 0) else {
            return self.int(what);
        };
        let value = Text::new(&token[..length]).int(what);
        self.at += length as u64;
        value.map_err(|error| self.placed(error))
    }

    pub(super) fn size(&mut self, what: &str) -> Result<u64> {
        self.field(what, if self.format.wide_sizes { 8 } else { 4 }, |fields| fields.tag(what))
    }

    pub(super) fn tag(&mut self, what: &str) -> Result<u64> {
        self.field(what, self.format.tag_bytes() as usize, |fields| fields.tag(what))
    }

    pub(super) fn float(&mut self, what: &str) -> Result<f64> {
        self.field(what, 8, |fields| fields.float(what))
    }

    /// A dimension from 0 to 3.
    pub(super) fn dimension(&mut self) -> Result<usize> {
        match self.int("a dimension")? {
            dim @ 0..=3 => Ok(dim as usize),
            other => Err(self.fault(format!("expected a dimension from 0 to 3, but found {other}"))),
        }
    }

    /// A count, and then that many integers. The list grows with the data, not with the count.
    pub(super) fn ints(&mut self, what: &str) -> Result<Vec<i64>> {
        (0..self.size("a count")?).map(|_| self.int(what)).collect()
    }

    /// Checks that a line of text has no more fields, and moves to the next.
    pub(super) fn end_line(&mut self) -> Result<()> {
        Text::new(self.peek(MAX_TOKEN)?).end_record(true).map_err(|error| {
            self.fault(format!("{error}; a count before it disagrees with the data, or the version is wrong"))
        })?;
        self.skip_line()
    }
}

//! The bytes of an input, with text in UTF-8 and with `\n` in its line ends, however it was saved.
//!
//! A plain file is read piece by piece, so no process holds all of it. Pipes, and text that must be converted, are
//! held in memory.

use crate::{Error, ErrorKind, Result};
use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// The first bytes, which tell the encoding.
const HEAD: usize = 4096;
const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

pub(super) enum Source<'a> {
    File { file: Mutex<File>, start: u64, len: u64 },
    Memory(Cow<'a, [u8]>),
}

impl<'a> Source<'a> {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let unreadable = |error| Error::new(ErrorKind::Io, format!("cannot read the file: {error}"));
        let mut file = File::open(path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        let mut bytes = Vec::new();
        file.by_ref().take(HEAD as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        refuse_archives(&bytes)?;
        if metadata.is_file() && metadata.len() >= HEAD as u64 && wide(&bytes).is_none() && !bare_returns(&bytes) {
            let start = if bytes.starts_with(UTF8_MARK) { UTF8_MARK.len() as u64 } else { 0 };
            return Ok(Self::File { file: Mutex::new(file), start, len: metadata.len() - start });
        }
        // A device may never end, and text does not begin with NUL characters.
        if !bytes.starts_with(&[0; 8]) {
            file.read_to_end(&mut bytes).map_err(unreadable)?;
        }
        Ok(Self::Memory(Cow::Owned(decode(&bytes)?.into_owned())))
    }

    pub(super) fn memory(bytes: &'a [u8]) -> Result<Self> {
        refuse_archives(bytes)?;
        decode(bytes).map(Self::Memory)
    }

    pub(super) fn len(&self) -> u64 {
        match self {
            Self::File { len, .. } => *len,
            Self::Memory(bytes) => bytes.len() as u64,
        }
    }

    /// The bytes of a range, cut off at the end of the source.
    pub(super) fn read<'b>(&'b self, range: Range<u64>, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let (from, to) = (range.start.min(self.len()), range.end.max(range.start).min(self.len()));
        match self {
            Self::Memory(bytes) => Ok(&bytes[from as usize..to as usize]),
            Self::File { file, start, .. } => {
                buffer.resize((to - from) as usize, 0);
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(start + from))?;
                file.read_exact(buffer)?;
                Ok(buffer)
            }
        }
    }

    /// The number of the line that holds a byte. It reads all before it, so it is for errors only.
    pub(super) fn line_at(&self, offset: u64) -> u64 {
        let mut buffer = Vec::new();
        let mut newlines = |start: u64| {
            let bytes = self.read(start..offset.min(start + (1 << 20)), &mut buffer).unwrap_or_default();
            memchr::memchr_iter(b'\n', bytes).count() as u64
        };
        1 + (0..offset.min(self.len())).step_by(1 << 20).map(&mut newlines).sum::<u64>()
    }
}

fn refuse_archives(head: &[u8]) -> Result<()> {
    let marks: [(&[u8], &str); 6] = [
        (b"\x1f\x8b", "gzip"),
        (b"PK\x03\x04", "zip"),
        (b"BZh", "bzip2"),
        (b"\xfd7zXZ", "xz"),
        (b"\x28\xb5\x2f\xfd", "zstd"),
        (b"7z\xbc\xaf", "7-Zip"),
    ];
    match marks.iter().find(|(mark, _)| head.starts_with(mark)) {
        Some((_, "zip")) => {
            let message = "the file is compressed with zip, or is a workbook; unpack it, or save it as text";
            Err(Error::new(ErrorKind::Unsupported, message))
        }
        Some((_, name)) => {
            Err(Error::new(ErrorKind::Unsupported, format!("the file is compressed with {name}; decompress it first")))
        }
        None => Ok(()),
    }
}

/// For UTF-16 and UTF-32, the bytes of a unit and whether the high byte comes first.
fn wide(head: &[u8]) -> Option<(usize, bool)> {
    match head {
        [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..] => Some((4, false)),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => Some((4, true)),
        [0xff, 0xfe, ..] | [1..=127, 0, _, 0, ..] => Some((2, false)),
        [0xfe, 0xff, ..] | [0, 1..=127, 0, _, ..] => Some((2, true)),
        _ => None,
    }
}

/// Whether the first line ends in a carriage return alone.
fn bare_returns(head: &[u8]) -> bool {
    let rest = &head[memchr::memchr2(b'\r', b'\n', head).unwrap_or(head.len())..];
    rest.starts_with(b"\r") && rest.iter().find(|&&byte| byte != b'\r').is_some_and(|&byte| byte != b'\n')
}

fn decode(bytes: &[u8]) -> Result<Cow<'_, [u8]>> {
    let mut text = Cow::Borrowed(bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes));
    if let Some((width, big_endian)) = wide(bytes) {
        if !bytes.len().is_multiple_of(width) {
            let message = format!("the file is UTF-{} text that ends within a character; it is truncated", 8 * width);
            return Err(Error::new(ErrorKind::Format, message));
        }
        let join = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        let units = bytes.chunks_exact(width);
        let units =
            units.map(|unit| if big_endian { unit.iter().fold(0, join) } else { unit.iter().rev().fold(0, join) });
        let decoded: String = if width == 2 {
            char::decode_utf16(units.map(|unit| unit as u16))
                .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect()
        } else {
            units.map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
        };
        text = Cow::Owned(decoded.trim_start_matches('\u{feff}').into());
    }
    if bare_returns(&text) {
        let line_end =
            |(at, &byte): (usize, &u8)| if byte == b'\r' && text.get(at + 1) != Some(&b'\n') { b'\n' } else { byte };
        text = Cow::Owned(text.iter().enumerate().map(line_end).collect());
    }
    Ok(text)
}

/// Text that is UTF-8, or else Latin-1.
pub(super) fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed)
}

/// The start of some input, fit to quote in a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    let text = to_text(&bytes[..bytes.len().min(200)]);
    let mut shown: String = text.chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect();
    if text.chars().count() > 40 {
        shown.push('…');
    }
    format!("`{shown}`")
}

//! The bytes of an input, with one for each ASCII character and with `\n` in its line ends, however it was saved.
//!
//! A file is read piece by piece, so no process holds all of it. Pipes, gzipped files and short ones are held in
//! memory.

use super::encoding::{Units, bare_returns, decode, end_lines};
use super::gzip;
use crate::{Error, ErrorKind, Result};
use std::borrow::Cow;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

/// The first bytes, which tell the encoding.
const HEAD: usize = 4096;

pub(crate) enum Source<'a> {
    /// Offsets count the units of the encoding, from the byte `start` on.
    File { file: Mutex<File>, start: u64, len: u64, units: Units, bare_returns: bool },
    Memory {
        bytes: Cow<'a, [u8]>,
        /// Before it was unpacked.
        stored_len: u64,
    },
}

impl<'a> Source<'a> {
    pub(super) fn open(path: &Path) -> Result<Self> {
        let mut file = File::open(path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        let mut bytes = Vec::new();
        file.by_ref().take(HEAD as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        refuse_archives(&bytes)?;
        if metadata.is_file() && metadata.len() >= HEAD as u64 && !bytes.starts_with(gzip::MARK) {
            let units = Units::of(&bytes, metadata.len())?;
            let start = units.mark_length(&bytes);
            bytes.drain(..start);
            units.narrow(&mut bytes);
            let (start, len) = (start as u64, (metadata.len() - start as u64) / units.width as u64);
            return Ok(Self::File { file: Mutex::new(file), start, len, units, bare_returns: bare_returns(&bytes) });
        }
        // A device may never end, and text does not begin with NUL characters.
        if !bytes.starts_with(&[0; 8]) {
            file.read_to_end(&mut bytes).map_err(unreadable)?;
        }
        Self::held(Cow::Owned(bytes))
    }

    pub(super) fn memory(bytes: &'a [u8]) -> Result<Self> {
        Self::held(Cow::Borrowed(bytes))
    }

    fn held(mut bytes: Cow<'a, [u8]>) -> Result<Self> {
        let stored_len = bytes.len() as u64;
        if bytes.starts_with(gzip::MARK) {
            bytes = Cow::Owned(gzip::unpack(&bytes)?);
        }
        if bytes.starts_with(gzip::MARK) {
            return Err(Error::new(
                ErrorKind::Unsupported,
                "the file is compressed with gzip twice; decompress it first",
            ));
        }
        refuse_archives(&bytes)?;
        Ok(Self::Memory { bytes: decode(bytes)?, stored_len })
    }

    pub(super) fn len(&self) -> u64 {
        match self {
            Self::File { len, .. } => *len,
            Self::Memory { bytes, .. } => bytes.len() as u64,
        }
    }

    /// The length as it is stored, and so compressed if it is gzipped.
    pub(super) fn stored_len(&self) -> u64 {
        if let Self::Memory { stored_len, .. } = self { *stored_len } else { self.len() }
    }

    /// All of it, with all its characters.
    pub(super) fn all(&self) -> Result<Cow<'_, [u8]>> {
        match self {
            Self::Memory { bytes, .. } => Ok(Cow::Borrowed(bytes)),
            Self::File { file, .. } => {
                let (mut file, mut bytes) = (file.lock().unwrap_or_else(PoisonError::into_inner), Vec::new());
                file.rewind().and_then(|()| file.read_to_end(&mut bytes)).map_err(unreadable)?;
                decode(Cow::Owned(bytes))
            }
        }
    }

    /// Whether it is a file of which [`Self::read`] gives the very bytes.
    pub(super) fn is_plain_file(&self) -> bool {
        matches!(self, Self::File { units: Units { width: 1, .. }, bare_returns: false, .. })
    }

    /// Whether [`Self::read`] leaves out the characters beyond ASCII.
    pub(super) fn is_wide(&self) -> bool {
        matches!(self, Self::File { units, .. } if units.width > 1)
    }

    /// A byte for each unit of a range, cut off at the end of the source. In UTF-16 and UTF-32, those beyond ASCII are
    /// `?`.
    pub(super) fn read<'b>(&'b self, range: Range<u64>, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let Self::File { units, bare_returns, .. } = self else { return self.raw(range, buffer) };
        // What a return means depends on the next byte.
        self.raw(range.start..range.end.saturating_add((*bare_returns).into()), buffer)?;
        units.narrow(buffer);
        if *bare_returns {
            end_lines(buffer);
        }
        Ok(&buffer[..range.end.saturating_sub(range.start).min(buffer.len() as u64) as usize])
    }

    /// A range with all its characters. Its lines may end in carriage returns alone.
    pub(super) fn text(&self, range: Range<u64>) -> Result<Cow<'_, [u8]>> {
        let mut buffer = Vec::new();
        match self {
            Self::Memory { bytes, .. } => Ok(Cow::Borrowed(&bytes[range.start as usize..range.end as usize])),
            Self::File { units, .. } => {
                self.raw(range, &mut buffer)?;
                Ok(units.decode(Cow::Owned(buffer)))
            }
        }
    }

    fn raw<'b>(&'b self, range: Range<u64>, buffer: &'b mut Vec<u8>) -> Result<&'b [u8]> {
        let (from, to) = (range.start.min(self.len()), range.end.max(range.start).min(self.len()));
        match self {
            Self::Memory { bytes, .. } => Ok(&bytes[from as usize..to as usize]),
            Self::File { file, start, units, .. } => {
                buffer.resize((to - from) as usize * units.width, 0);
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(start + from * units.width as u64))?;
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

pub(crate) fn unreadable(error: std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read the file: {error}"))
}

/// Whether a regular file starts with the mark of gzip. Why one cannot be read is left to its reader to say.
pub(crate) fn is_gzipped(path: &Path) -> bool {
    let mut head = [0; gzip::MARK.len()];
    File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok() && head == gzip::MARK
}

fn refuse_archives(head: &[u8]) -> Result<()> {
    let marks: [(&[u8], &str); 5] = [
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

/// Text that is UTF-8, or else Latin-1.
pub(super) fn to_text(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed)
}

/// [`to_text`] for text that may have been cut to some number of bytes. The start of a UTF-8 character is dropped.
pub(super) fn cut_to_text(bytes: &[u8]) -> Cow<'_, str> {
    /// Gmsh cuts names to 128 bytes, and C's strings of that size hold one less.
    const CUT_LENGTH: usize = 127;
    let Some(error) = std::str::from_utf8(bytes).err().filter(|error| error.error_len().is_none()) else {
        return to_text(bytes);
    };
    // One last byte could also be a letter of Latin-1, as in "café". But no capital of it ends a word in lower case.
    let (whole, partial) = bytes.split_at(error.valid_up_to());
    let is_stray_capital = partial[0] < 0xdf && whole.last().is_some_and(u8::is_ascii_lowercase);
    let is_cut = partial.len() > 1 || !whole.is_ascii() || bytes.len() >= CUT_LENGTH || is_stray_capital;
    to_text(if is_cut { whole } else { bytes })
}

/// The start of some input, fit to quote in a message.
pub(super) fn excerpt(bytes: &[u8]) -> String {
    let text = cut_to_text(&bytes[..bytes.len().min(200)]);
    let mut shown: String = text.chars().take(40).map(|c| if c.is_control() { '?' } else { c }).collect();
    if text.chars().count() > 40 {
        shown.push('…');
    }
    format!("`{shown}`")
}

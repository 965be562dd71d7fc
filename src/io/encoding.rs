//! The encodings and line ends that editors save text with.

use crate::{Error, ErrorKind, Result};
use std::borrow::Cow;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
const MARK: u32 = 0xfeff;

/// Bytes, or the units of UTF-16 or UTF-32.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    pub width: usize,
    big_endian: bool,
}

impl Units {
    /// From the first bytes of a file, and its length.
    pub(super) fn of(head: &[u8], length: u64) -> Result<Self> {
        let (width, big_endian) = match head {
            [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, 1..=127, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=127, 0, _, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=127, 0, _, ..] => (2, true),
            _ => (1, false),
        };
        if !length.is_multiple_of(width as u64) {
            let message = format!("the file is UTF-{} text that ends within a character; it is truncated", 8 * width);
            return Err(Error::new(ErrorKind::Format, message));
        }
        Ok(Self { width, big_endian })
    }

    fn values(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let join = |unit: u32, &byte: &u8| unit << 8 | u32::from(byte);
        let units = bytes.chunks_exact(self.width);
        units.map(move |unit| if self.big_endian { unit.iter().fold(0, join) } else { unit.iter().rev().fold(0, join) })
    }

    /// The bytes of the byte-order marks at the start.
    pub(super) fn mark_length(self, head: &[u8]) -> usize {
        let marks = self.values(head).take_while(|&unit| unit == MARK).count();
        if head.starts_with(UTF8_MARK) { UTF8_MARK.len() } else { marks * self.width }
    }

    /// Leaves one byte for each unit, with `?` for a wide one beyond ASCII.
    pub(super) fn narrow(self, bytes: &mut Vec<u8>) {
        if self.width > 1 {
            *bytes = self.values(bytes).map(|unit| if unit < 0x80 { unit as u8 } else { b'?' }).collect();
        }
    }

    /// Turns wide units into UTF-8.
    pub(super) fn decode(self, bytes: Cow<'_, [u8]>) -> Cow<'_, [u8]> {
        let text: String = match self.width {
            1 => return bytes,
            2 => char::decode_utf16(self.values(&bytes).map(|unit| unit as u16))
                .map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER))
                .collect(),
            _ => self.values(&bytes).map(|unit| char::from_u32(unit).unwrap_or(char::REPLACEMENT_CHARACTER)).collect(),
        };
        Cow::Owned(text.into())
    }
}

/// Whether the first line ends in a carriage return alone. XML does not count: it takes any line ends as they are, and
/// its first line may run on into binary data.
pub(super) fn bare_returns(head: &[u8]) -> bool {
    if head.trim_ascii_start().starts_with(b"<") {
        return false;
    }
    let rest = &head[memchr::memchr2(b'\r', b'\n', head).unwrap_or(head.len())..];
    rest.starts_with(b"\r") && rest.iter().find(|&&byte| byte != b'\r').is_some_and(|&byte| byte != b'\n')
}

/// Makes a line end of each carriage return that none follows.
pub(super) fn end_lines(text: &mut [u8]) {
    for at in 0..text.len() {
        if text[at] == b'\r' && text.get(at + 1) != Some(&b'\n') {
            text[at] = b'\n';
        }
    }
}

/// A whole file without its mark, in UTF-8 if it is wide, and with `\n` in its line ends.
pub(super) fn decode(mut bytes: Cow<'_, [u8]>) -> Result<Cow<'_, [u8]>> {
    let units = Units::of(&bytes, bytes.len() as u64)?;
    let mark = units.mark_length(&bytes);
    match &mut bytes {
        Cow::Borrowed(bytes) => *bytes = &bytes[mark..],
        Cow::Owned(bytes) => drop(bytes.drain(..mark)),
    }
    let mut text = units.decode(bytes);
    if bare_returns(&text) {
        end_lines(text.to_mut());
    }
    Ok(text)
}

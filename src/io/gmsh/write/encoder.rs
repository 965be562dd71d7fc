//! The numbers of a record, as text or as little-endian binary.

use super::{GmshOptions, GmshVersion};

/// Some bytes of a file.
pub(crate) struct Encoder {
    pub bytes: Vec<u8>,
    pub(super) version: GmshVersion,
    pub(super) is_binary: bool,
}

impl Encoder {
    pub(crate) fn new(options: &GmshOptions) -> Self {
        Self { bytes: Vec::new(), version: options.version, is_binary: !options.is_ascii }
    }

    /// A line of text, in a binary file too.
    pub(super) fn line(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.bytes.push(b'\n');
    }

    /// Encodes what is text in a binary file too.
    pub(super) fn as_text(&mut self, encode: impl FnOnce(&mut Self)) {
        let is_binary = std::mem::replace(&mut self.is_binary, false);
        encode(self);
        self.is_binary = is_binary;
    }

    #[inline]
    pub(super) fn word(&mut self, text: &str) {
        self.bytes.extend_from_slice(text.as_bytes());
        self.bytes.push(b' ');
    }

    #[inline]
    pub(super) fn int(&mut self, value: i32) {
        if self.is_binary {
            self.bytes.extend_from_slice(&value.to_le_bytes());
        } else {
            self.word(itoa::Buffer::new().format(value));
        }
    }

    /// A count or a tag of version 4.1.
    #[inline]
    pub(super) fn size(&mut self, value: u64) {
        if self.is_binary {
            self.bytes.extend_from_slice(&value.to_le_bytes());
        } else {
            self.word(itoa::Buffer::new().format(value));
        }
    }

    /// A tag of version 2.2 or of a view. As binary, it must be at most [`MAX_INT`](super::MAX_INT).
    #[inline]
    pub(super) fn short_tag(&mut self, tag: u64) {
        if self.is_binary { self.int(tag as i32) } else { self.size(tag) }
    }

    #[inline]
    pub(super) fn floats(&mut self, values: &[f64]) {
        if self.is_binary {
            self.bytes.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        } else {
            values.iter().for_each(|&value| self.word(ryu::Buffer::new().format(value)));
        }
    }

    /// In text, the space after the last number becomes a line end.
    #[inline]
    pub(super) fn end_record(&mut self) {
        if !self.is_binary {
            *self.bytes.last_mut().expect("a record has a number") = b'\n';
        }
    }

    /// Room for so many binary numbers of `N` bytes.
    #[inline]
    pub(super) fn room<const N: usize>(&mut self, count: usize) -> &mut [[u8; N]] {
        let start = self.bytes.len();
        self.bytes.resize(start + N * count, 0);
        self.bytes[start..].as_chunks_mut().0
    }

    pub(super) fn end_section(&mut self, name: &str) {
        if self.is_binary {
            self.bytes.push(b'\n');
        }
        self.line(&format!("$End{name}"));
    }
}

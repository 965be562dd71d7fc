//! The binary arrays of XML files: a header and then the values, either raw or in base64.
//!
//! The header of a plain array is its size in bytes. That of a compressed one is the number of blocks, their size, the
//! size of a shorter last one, and each one's compressed size. No size is believed before it is checked against the
//! bytes that are there.

use super::faults::{damaged, expect_count, truncated, unsupported};
use crate::io::gzip;
use crate::support::threads;
use crate::{Error, ErrorKind, Result};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64;
use flate2::{Decompress, FlushDecompress, Status};
use std::borrow::Cow;

/// The bytes that one task unpacks, unless a block is longer.
const TASK: usize = 1 << 18;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Framing {
    pub is_base64: bool,
    pub is_compressed: bool,
    pub is_big_endian: bool,
    /// Whether the header's numbers have 64 bits, not 32.
    pub has_wide_header: bool,
}

/// The bytes that the arrays of a mesh may still unpack to. All arrays share it, since they may share their data.
pub(super) struct Budget(u64);

impl Budget {
    pub(super) fn new() -> Self {
        Self(gzip::ALLOWANCE as u64)
    }

    /// For one more file, of this size as it is stored.
    pub(super) fn allow_for(&mut self, file_size: u64) {
        self.0 = self.0.saturating_add(file_size.saturating_mul(gzip::MAX_RATIO as u64));
    }

    /// Each value takes eight bytes once it is read.
    fn spend_on_values(&mut self, values: usize) -> Result<()> {
        self.spend(values.saturating_mul(8))
    }

    fn spend(&mut self, bytes: usize) -> Result<()> {
        self.0 = self.0.checked_sub(bytes as u64).ok_or_else(|| {
            let message = format!(
                "the data unpacks to over {} times the file's size, as a decompression bomb does; if you trust the \
                 file, save it without compression",
                gzip::MAX_RATIO
            );
            unsupported(message)
        })?;
        Ok(())
    }
}

/// What is left of an array's bytes.
struct Stream<'a, 'b> {
    framing: Framing,
    /// All that is taken counts, so that many arrays cannot each run through the same data, and fail at its end.
    budget: &'b mut Budget,
    rest: &'a [u8],
    /// Base64 is decoded three bytes at a time, so some may be over.
    spare: Vec<u8>,
}

fn too_short() -> Error {
    truncated("its data")
}

impl<'a> Stream<'a, '_> {
    fn take(&mut self, count: usize) -> Result<Cow<'a, [u8]>> {
        self.budget.spend(count.min(self.rest.len()))?;
        if !self.framing.is_base64 {
            return self.rest.split_off(..count).map(Cow::Borrowed).ok_or_else(too_short);
        }
        let mut bytes = std::mem::take(&mut self.spare);
        while bytes.len() < count {
            let wanted = (count - bytes.len()).div_ceil(3).saturating_mul(4).min(self.rest.len());
            // Padding ends a part that was encoded apart, as the header often is.
            let part = memchr::memchr(b'=', &self.rest[..wanted]).map_or(wanted, |at| wanted.min((at / 4 + 1) * 4));
            let part = self.rest.split_off(..part).filter(|part| !part.is_empty()).ok_or_else(too_short)?;
            BASE64.decode_vec(part, &mut bytes).map_err(|_| damaged("the data is no base64, or ends too early"))?;
        }
        self.spare = bytes.split_off(count);
        Ok(Cow::Owned(bytes))
    }

    fn header(&mut self, count: usize) -> Result<Vec<usize>> {
        let Framing { is_big_endian, has_wide_header, .. } = self.framing;
        let width = if has_wide_header { 8 } else { 4 };
        let append = |number: u64, &byte: &u8| number << 8 | u64::from(byte);
        let number = |bytes: &[u8]| {
            let number = if is_big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) };
            usize::try_from(number).unwrap_or(usize::MAX)
        };
        Ok(self.take(count.saturating_mul(width))?.chunks_exact(width).map(number).collect())
    }
}

impl Framing {
    /// The bytes of `count` values of a size.
    pub(super) fn unpack<'a>(
        self,
        bytes: &'a [u8],
        count: usize,
        size: usize,
        budget: &mut Budget,
    ) -> Result<Cow<'a, [u8]>> {
        let (mut stream, length) =
            (Stream { framing: self, budget, rest: bytes, spare: vec![] }, count.saturating_mul(size));
        if length == 0 {
            return Ok(Cow::Borrowed(&[]));
        }
        if !self.is_compressed {
            expect_count(stream.header(1)?[0], length, "bytes")?;
            let bytes = stream.take(length)?;
            return stream.budget.spend_on_values(count).map(|()| bytes);
        }
        let [blocks, block_size, last_size] = stream.header(3)?[..] else { unreachable!("the header has its length") };
        let last_size = if last_size == 0 { block_size } else { last_size };
        let stated = blocks.checked_sub(1).map_or(0, |full| full.saturating_mul(block_size).saturating_add(last_size));
        expect_count(stated, length, "bytes")?;
        if last_size > block_size {
            return Err(damaged("the last block is longer than the others"));
        }
        let packed_sizes = stream.header(blocks)?;
        let packed = stream.take(packed_sizes.iter().fold(0, |sum, &size| size.saturating_add(sum)))?;
        stream.budget.spend_on_values(count)?;
        inflate(&packed, &packed_sizes, block_size, length).map(Cow::Owned)
    }
}

fn inflate(mut packed: &[u8], packed_sizes: &[usize], block_size: usize, length: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length).map_err(|_| Error::new(ErrorKind::Io, "the data does not fit in memory"))?;
    bytes.resize(length, 0);
    let blocks = packed_sizes.iter().map(|&size| packed.split_off(..size).expect("the sizes add up"));
    let mut blocks: Vec<(&[u8], &mut [u8])> = blocks.zip(bytes.chunks_mut(block_size)).collect();
    let inflate_all = |blocks: &mut [(&[u8], &mut [u8])]| {
        let mut zlib = Decompress::new(true);
        blocks.iter_mut().all(|(block, out)| {
            zlib.reset(true);
            let status = zlib.decompress(block, out, FlushDecompress::Finish);
            matches!(status, Ok(Status::StreamEnd)) && zlib.total_out() == out.len() as u64
        })
    };
    if threads::map_quietly(blocks.chunks_mut(TASK.div_ceil(block_size)), inflate_all).contains(&false) {
        return Err(damaged("a compressed block does not unpack to its stated size"));
    }
    Ok(bytes)
}

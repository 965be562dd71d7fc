//! The binary arrays of XML files: a header and then the values, either raw or in base64.
//!
//! The header of a plain array is its size in bytes. That of a compressed one is the number of blocks, their size, the
//! size of a shorter last one, and each one's compressed size. No size is believed before it is checked against the
//! bytes that are there. The values are handed on in chunks that stay in the cache.

use super::faults::{damaged, expect_count, out_of_memory, truncated, unsupported};
use crate::io::gzip;
use crate::io::source::Source;
use crate::support::threads;
use crate::{Error, Result};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64;
use flate2::{Decompress, FlushDecompress, Status};

/// The bytes of a point in double precision. All chunks but the last are a multiple of it, and so have whole points.
const POINT: usize = 24;
/// The bytes of a chunk of plain data, and about those that one task unpacks.
pub(super) const CHUNK: usize = 4096 * POINT;

/// Takes the next chunk of an array's values.
pub(super) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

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

/// An array's bytes, and all that follows them.
#[derive(Clone, Copy)]
pub(super) enum Rest<'a> {
    Held(&'a [u8]),
    /// Raw data, from this byte on.
    InFile(&'a Source<'a>, u64),
}

struct Stream<'a> {
    framing: Framing,
    rest: Rest<'a>,
    buffer: Vec<u8>,
    /// The bytes of the buffer that were taken. Base64 is decoded three bytes at a time, so some may be over.
    taken: usize,
}

fn too_short() -> Error {
    truncated("its data")
}

impl Stream<'_> {
    /// An error if there cannot be so many more bytes.
    fn expect(&self, count: usize) -> Result<()> {
        let most = match self.rest {
            Rest::Held(text) if self.framing.is_base64 => (text.len() * 3 / 4 + self.buffer.len() - self.taken) as u64,
            Rest::Held(bytes) => bytes.len() as u64,
            Rest::InFile(source, start) => source.len().saturating_sub(start),
        };
        if count as u64 <= most { Ok(()) } else { Err(too_short()) }
    }

    fn take(&mut self, count: usize) -> Result<&[u8]> {
        self.expect(count)?;
        match &mut self.rest {
            Rest::Held(text) if self.framing.is_base64 => {
                self.buffer.drain(..std::mem::replace(&mut self.taken, count));
                decode_base64(text, count, &mut self.buffer)?;
                Ok(&self.buffer[..count])
            }
            Rest::Held(bytes) => bytes.split_off(..count).ok_or_else(too_short),
            Rest::InFile(source, start) => {
                *start += count as u64;
                source.read(*start - count as u64..*start, &mut self.buffer)
            }
        }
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

    /// The size of a block, and each one's compressed size.
    fn block_sizes(&mut self, length: usize, budget: &mut Budget) -> Result<(usize, Vec<usize>)> {
        let [blocks, block_size, last_size] = self.header(3)?[..] else { unreachable!("the header has its length") };
        let last_size = if last_size == 0 { block_size } else { last_size };
        let stated = blocks.checked_sub(1).map_or(0, |full| full.saturating_mul(block_size).saturating_add(last_size));
        expect_count(stated, length, "bytes")?;
        if last_size > block_size {
            return Err(damaged("the last block is longer than the others"));
        }
        self.expect(blocks)?;
        budget.spend_on_values(blocks)?;
        let packed_sizes = self.header(blocks)?;
        let packed = packed_sizes.iter().fold(0, |sum, &size| size.saturating_add(sum));
        self.expect(packed)?;
        budget.spend(packed)?;
        Ok((block_size, packed_sizes))
    }

    /// Unpacks `length` bytes, as many blocks at a time as keep the threads busy.
    fn inflate(&mut self, mut length: usize, block_size: usize, packed_sizes: &[usize], sink: Sink<'_>) -> Result<()> {
        let (per_task, mut bytes) = (CHUNK.div_ceil(block_size), Vec::new());
        for sizes in packed_sizes.chunks(per_task * (16 * threads::count() - 15)) {
            let (mut packed, over) = (self.take(sizes.iter().sum())?, bytes.len());
            let more = length.min(sizes.len().saturating_mul(block_size));
            bytes.try_reserve(more).map_err(out_of_memory)?;
            bytes.resize(over + more, 0);
            let blocks = sizes.iter().map(|&size| packed.split_off(..size).expect("the sizes add up"));
            let mut blocks: Vec<_> = blocks.zip(bytes[over..].chunks_mut(block_size)).collect();
            threads::map_quietly(blocks.chunks_mut(per_task), inflate_blocks).into_iter().collect::<Result<()>>()?;
            length -= more;
            let whole = if length == 0 { bytes.len() } else { bytes.len() / POINT * POINT };
            sink(&bytes[..whole])?;
            bytes.drain(..whole);
        }
        Ok(())
    }
}

/// Goes on until there are at least `count` bytes.
fn decode_base64(text: &mut &[u8], count: usize, bytes: &mut Vec<u8>) -> Result<()> {
    while bytes.len() < count {
        let wanted = (count - bytes.len()).div_ceil(3).saturating_mul(4).min(text.len());
        // Padding ends a part that was encoded apart, as the header often is.
        let part = memchr::memchr(b'=', &text[..wanted]).map_or(wanted, |at| wanted.min((at / 4 + 1) * 4));
        let part = text.split_off(..part).filter(|part| !part.is_empty()).ok_or_else(too_short)?;
        BASE64.decode_vec(part, bytes).map_err(|_| damaged("the data is no base64, or ends too early"))?;
    }
    Ok(())
}

/// Each is its compressed bytes, and the room that they must fill.
fn inflate_blocks(blocks: &mut [(&[u8], &mut [u8])]) -> Result<()> {
    let mut zlib = Decompress::new(true);
    for (block, out) in blocks {
        let status = zlib.decompress(block, out, FlushDecompress::Finish);
        if !matches!(status, Ok(Status::StreamEnd)) || zlib.total_out() != out.len() as u64 {
            return Err(damaged("a compressed block does not unpack to its stated size"));
        }
        zlib.reset(true);
    }
    Ok(())
}

impl Framing {
    /// Hands on the bytes of `count` values of a size. All work is charged to the budget before it is done, so many
    /// arrays cannot each run through the same data and fail at its end.
    pub(super) fn unpack(
        self,
        rest: Rest<'_>,
        count: usize,
        size: usize,
        budget: &mut Budget,
        sink: Sink<'_>,
    ) -> Result<()> {
        let (mut stream, length) =
            (Stream { framing: self, rest, buffer: vec![], taken: 0 }, count.saturating_mul(size));
        if length == 0 {
            return Ok(());
        }
        if self.is_compressed {
            let (block_size, packed_sizes) = stream.block_sizes(length, budget)?;
            budget.spend_on_values(count)?;
            return stream.inflate(length, block_size, &packed_sizes, sink);
        }
        expect_count(stream.header(1)?[0], length, "bytes")?;
        stream.expect(length)?;
        budget.spend_on_values(count)?;
        threads::ranges(length, CHUNK).try_for_each(|chunk| sink(stream.take(chunk.len())?))
    }
}

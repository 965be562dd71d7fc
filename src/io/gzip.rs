//! Unpacking gzip in memory, with a guard against files that were made to fill it.

use crate::{Error, ErrorKind, Result};
use flate2::bufread::GzDecoder;
use std::io::Read;

pub(super) const MARK: &[u8] = b"\x1f\x8b";

/// Meshes and tables shrink by a factor of 3 to 20. A bomb reaches the limit of the format, which is about 1,000.
pub(super) const MAX_RATIO: usize = 100;
/// So many bytes are unpacked whatever their ratio.
pub(super) const ALLOWANCE: usize = 16 << 20;
/// The ratio is checked after so many bytes.
const STEP: usize = 1 << 20;

/// The contents of all members, as `gzip -d` joins them.
pub(super) fn unpack(packed: &[u8]) -> Result<Vec<u8>> {
    let (mut rest, mut unpacked) = (packed, Vec::new());
    while rest.starts_with(MARK) {
        let mut member = GzDecoder::new(rest);
        while step(&mut member, &mut unpacked).map_err(explain)? > 0 {
            let consumed = packed.len() - member.get_ref().len();
            if unpacked.len().saturating_sub(ALLOWANCE) / MAX_RATIO > consumed {
                let message = format!(
                    "the gzip data unpacks to over {MAX_RATIO} times its size, as a decompression bomb does; \
                     if you trust the file, decompress it first"
                );
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        }
        rest = member.into_inner();
    }
    // Tapes and some transfers pad a file with zeros.
    if rest.iter().any(|&byte| byte != 0) {
        let message = "other data follows the end of the gzip data; decompress the file before you append to it";
        return Err(Error::new(ErrorKind::Format, message));
    }
    Ok(unpacked)
}

/// Returns the number of new bytes.
fn step(member: impl Read, unpacked: &mut Vec<u8>) -> std::io::Result<usize> {
    // If the vector were full, reading could abort the process for lack of memory.
    unpacked.try_reserve(2 * STEP)?;
    member.take(STEP as u64).read_to_end(unpacked)
}

fn explain(error: std::io::Error) -> Error {
    match error.kind() {
        std::io::ErrorKind::OutOfMemory => {
            Error::new(ErrorKind::Io, "the gzip data does not fit in memory; decompress the file first")
        }
        std::io::ErrorKind::UnexpectedEof => {
            Error::new(ErrorKind::Format, "the gzip data ends too early; it is truncated, so save or copy it again")
        }
        _ => Error::new(ErrorKind::Format, format!("the gzip data is damaged ({error}); save or copy it again")),
    }
}

//! The errors that all parts of the reader give.

use crate::error::counted;
use crate::io::source::excerpt;
use crate::{Error, ErrorKind, Result};
use std::collections::TryReserveError;
use std::fmt::Display;

pub(super) fn damaged(cause: impl Display) -> Error {
    Error::new(ErrorKind::Format, format!("{cause}; the file is damaged, so save or copy it again"))
}

pub(super) fn truncated(what: &str) -> Error {
    let message =
        format!("the file ends within {what}; it is truncated or its sizes are wrong, so save or copy it again");
    Error::new(ErrorKind::Format, message)
}

pub(super) fn unsupported(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

pub(super) fn out_of_memory(_: TryReserveError) -> Error {
    Error::new(ErrorKind::Io, "the data does not fit in memory")
}

pub(super) fn expect_count(found: usize, expected: usize, what: &str) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(damaged(format!("it has {} where the file's sizes call for {expected}", counted(found as u64, what))))
}

pub(super) fn not_unstructured(kind: &str) -> Error {
    unsupported(format!(
        "the VTK data set is of the type {}, but only an unstructured grid can be read; in ParaView, apply Append \
         Datasets or Merge Blocks, and save the result as .vtu",
        excerpt(kind.as_bytes())
    ))
}

//! Tables of points, as people, programs and spreadsheets write them.
//!
//! Every row of numbers is a point. Text before the first one is a title or a header; after it, only comments may be
//! text. Where a table could mean two things, it is an error or a warning, and no silent guess.

mod columns;
mod fields;
mod header;
mod rows;

use super::source::{Source, to_text};
use crate::support::vec3;
use crate::{Error, ErrorKind, Result};
use std::path::Path;

/// The points of a text table, with what was odd about it.
///
/// It may have a title, a header, comments (`#`, `%`, `//`) and empty rows. Columns are parted by commas, semicolons,
/// tabs, bars or spaces; except between commas, numbers may have decimal commas. Fields may be quoted as in CSV, and
/// then hold separators and line breaks. A header that names `x`, `y` and `z` picks those columns. Else a row has `W`
/// numbers, or up to three if the rest are zero up to rounding.
///
/// Where the header's first column is a label, a row that starts like a comment but fits the columns is a point. It
/// gives a warning unless the label is quoted.
///
/// ```
/// let table = curvgrid::io::PointTable::<2>::parse(b"probe,x,y\n#1,0.5,2\n\"near, the wall\",1,0\n")?;
/// assert_eq!(table.points(), [[0.5, 2.0], [1.0, 0.0]]);
/// assert!(table.warnings()[0].starts_with("line 2:"));
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PointTable<const W: usize> {
    points: Vec<[f64; W]>,
    warnings: Vec<String>,
}

impl<const W: usize> PointTable<W> {
    /// Reads a file.
    ///
    /// # Errors
    /// If the file cannot be read, or a row is not a finite point. The error names the line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Source::open(path).and_then(|source| Self::new(&source)).map_err(|error| error.in_file(path))
    }

    /// [`read`](Self::read) for the contents of a file.
    ///
    /// # Errors
    /// As for that.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        Self::new(&Source::memory(bytes)?)
    }

    fn new(source: &Source<'_>) -> Result<Self> {
        const { assert!(1 <= W && W <= 3, "a point has one to three coordinates") };
        let mut points = Vec::new();
        let bytes = source.text(0..source.len())?;
        let warnings = rows::read(&to_text(&bytes), W, &mut |point| points.push(vec3::cut(point)))?;
        Ok(Self { points, warnings })
    }

    /// One point for each row, in their order.
    pub fn points(&self) -> &[[f64; W]] {
        &self.points
    }

    /// The points alone.
    pub fn into_points(self) -> Vec<[f64; W]> {
        self.points
    }

    /// The rows that could have been meant otherwise. Each warning names its first line.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

/// The points of [`PointTable::read`]. Its warnings go to the [`log`] crate.
///
/// # Errors
/// As for that.
pub fn read_points<const W: usize>(path: impl AsRef<Path>) -> Result<Vec<[f64; W]>> {
    let table = PointTable::read(&path)?;
    table.warnings.iter().for_each(|warning| log::warn!("{}: {warning}", path.as_ref().display()));
    Ok(table.points)
}

/// [`read_points`] for the contents of a file.
///
/// # Errors
/// As for [`read_points`].
pub fn parse_points<const W: usize>(bytes: &[u8]) -> Result<Vec<[f64; W]>> {
    let table = PointTable::parse(bytes)?;
    table.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    Ok(table.points)
}

fn fault(message: String) -> Error {
    Error::new(ErrorKind::Format, message)
}

//! Legacy `.vtk` files: lines of keywords, each followed by its values as text or in big-endian binary.

use super::array::{Array, Scalar, Stored, words};
use super::binary::Budget;
use super::faults::{damaged, expect_count, not_unstructured, truncated};
use super::piece::{Cells, Piece};
use crate::io::source::{excerpt, to_text};
use crate::io::vtk::node_order::EdgeOrder;
use crate::{Place, Result};

const MARK: &str = "# vtk DataFile Version";

pub(super) fn is_legacy(head: &[u8]) -> bool {
    head.trim_ascii_start().get(..MARK.len()).is_some_and(|start| start.eq_ignore_ascii_case(MARK.as_bytes()))
}

pub(super) struct Parser<'a> {
    bytes: &'a [u8],
    at: usize,
    /// Where the last word starts.
    word_start: usize,
    pub is_binary: bool,
    /// The arrays that belong to neither points nor cells.
    pub field_data: Vec<Array<'a>>,
}

/// The sections that make up the cells.
enum CellLists<'a> {
    /// Up to version 4: each cell's number of points, and then the points.
    Counted { cells: usize, length: usize, list: Array<'a> },
    /// From version 5 on. The offsets start with a zero.
    Offsets { count: usize, offsets: Array<'a>, connectivity: Array<'a> },
}

impl<'a> Parser<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, word_start: 0, is_binary: false, field_data: vec![] }
    }

    pub(super) fn read(&mut self, budget: &mut Budget) -> Result<Piece<'a>> {
        self.piece(budget).map_err(|error| match error.place() {
            Some(_) => error,
            None => error.at(Place::Byte(self.word_start as u64)),
        })
    }

    fn piece(&mut self, budget: &mut Budget) -> Result<Piece<'a>> {
        let edge_order = self.header()?;
        let (mut points, mut rounding, mut lists, mut types) = (Vec::new(), 0.0, None, None);
        let (mut point_arrays, mut cell_arrays, mut field_data) = (Vec::new(), Vec::new(), Vec::new());
        // Attributes belong to the last POINT_DATA or CELL_DATA.
        let (mut arrays, mut tuples) = (&mut field_data, 0);
        while let Some(keyword) = self.keyword() {
            match keyword.as_str() {
                "POINTS" => {
                    let count = self.count()?;
                    let array = self.typed_array("POINTS".into(), count, 3)?;
                    (points, rounding) = (array.read_points(count, budget)?, array.rounding());
                }
                "CELLS" => lists = Some(self.cell_lists()?),
                "CELL_TYPES" => {
                    let count = self.count()?;
                    types = Some(self.array("CELL_TYPES".into(), "int", count, 1)?.read(count, budget)?);
                }
                "POINT_DATA" => (arrays, tuples) = (&mut point_arrays, self.count()?),
                "CELL_DATA" => (arrays, tuples) = (&mut cell_arrays, self.count()?),
                "FIELD" => self.field(arrays)?,
                _ => arrays.extend(self.attribute(&keyword, tuples)?),
            }
        }
        self.field_data = field_data;
        if lists.is_some() && types.is_none() {
            return Err(truncated("the cells, before their CELL_TYPES"));
        }
        let cells = lists.zip(types).map_or(Ok(Cells::default()), |(lists, types)| lists.read(types, budget))?;
        Ok(Piece { points, rounding, cells, edge_order, point_arrays, cell_arrays })
    }

    fn header(&mut self) -> Result<EdgeOrder> {
        self.skip_space();
        let version = to_text(self.line()[MARK.len()..].trim_ascii());
        let unknown = || damaged(format!("{} is no version", excerpt(version.as_bytes())));
        let edge_order = EdgeOrder::of_version(&version, [5, 1]).ok_or_else(unknown)?;
        let _title = self.line();
        self.is_binary = self.accept("BINARY");
        if !self.is_binary {
            self.expect("ASCII")?;
        }
        self.expect("DATASET")?;
        if !self.accept("UNSTRUCTURED_GRID") {
            return Err(not_unstructured(&to_text(self.required_word()?)));
        }
        Ok(edge_order)
    }

    fn cell_lists(&mut self) -> Result<CellLists<'a>> {
        let (count, length) = (self.count()?, self.count()?);
        if !self.accept("OFFSETS") {
            let list = self.array("CELLS".into(), "int", length, 1)?;
            return Ok(CellLists::Counted { cells: count, length, list });
        }
        let offsets = self.typed_array("OFFSETS".into(), count, 1)?;
        self.expect("CONNECTIVITY")?;
        Ok(CellLists::Offsets { count, offsets, connectivity: self.typed_array("CONNECTIVITY".into(), length, 1)? })
    }

    fn field(&mut self, arrays: &mut Vec<Array<'a>>) -> Result<()> {
        self.name()?;
        for _ in 0..self.count()? {
            if !self.accept_exactly("NULL_ARRAY") {
                let (name, components, tuples) = (self.name()?, self.count()?, self.count()?);
                arrays.push(self.typed_array(name, tuples, components)?);
            }
        }
        Ok(())
    }

    /// An array that has a keyword of its own. Colours are skipped.
    fn attribute(&mut self, keyword: &str, tuples: usize) -> Result<Option<Array<'a>>> {
        let colour = if self.is_binary { "unsigned_char" } else { "float" };
        let (name, components) = match keyword {
            "SCALARS" => return self.scalars(tuples).map(Some),
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => (self.name()?, 1),
            "VECTORS" | "NORMALS" => (self.name()?, 3),
            "TENSORS6" => (self.name()?, 6),
            "TENSORS" => (self.name()?, 9),
            "TEXTURE_COORDINATES" => (self.name()?, self.count()?),
            "COLOR_SCALARS" | "LOOKUP_TABLE" => {
                let (name, count) = (self.name()?, self.count()?);
                let (tuples, components) = if keyword == "LOOKUP_TABLE" { (count, 4) } else { (tuples, count) };
                return self.array(name, colour, tuples, components).map(|_| None);
            }
            _ => {
                let word = excerpt(&self.bytes[self.word_start..self.at]);
                return Err(damaged(format!(
                    "{word} stands where a keyword should, so a count before it may be wrong"
                )));
            }
        };
        self.typed_array(name, tuples, components).map(Some)
    }

    fn scalars(&mut self, tuples: usize) -> Result<Array<'a>> {
        let (name, type_name) = (self.name()?, to_text(self.required_word()?));
        let next_in_line = self.bytes[self.at..].iter().find(|byte| !matches!(byte, b' ' | b'\t'));
        let components = if next_in_line.is_some_and(u8::is_ascii_digit) { self.count()? } else { 1 };
        if self.accept("LOOKUP_TABLE") {
            self.name()?;
        }
        self.array(name, &type_name, tuples, components)
    }

    /// The array whose type is the next word.
    fn typed_array(&mut self, name: String, tuples: usize, components: usize) -> Result<Array<'a>> {
        let type_name = to_text(self.required_word()?);
        self.array(name, &type_name, tuples, components)
    }

    /// Steps over the values that come next, and over their metadata.
    fn array(&mut self, name: String, type_name: &str, tuples: usize, components: usize) -> Result<Array<'a>> {
        let (offset, count) = (self.word_start, tuples.saturating_mul(components));
        let type_name = type_name.to_ascii_lowercase();
        let (scalar, is_string) = (scalar(&type_name), type_name.ends_with("string"));
        if scalar.is_none() && !is_string && type_name != "bit" {
            return Err(damaged(format!("{} is no type of an array", excerpt(type_name.as_bytes()))));
        }
        if self.is_binary || is_string {
            self.line();
        }
        let start = self.at;
        let is_whole = match (self.is_binary, scalar) {
            _ if is_string => (0..count).all(|_| self.skip_string().is_some()),
            (false, _) => (0..count).all(|_| self.word().is_some()),
            (true, Some(scalar)) => self.take(count.saturating_mul(scalar.size())).is_some(),
            (true, None) => self.take(count.div_ceil(8)).is_some(),
        };
        if !is_whole {
            let what = format!("the {count} values of {}", excerpt(name.as_bytes()));
            return Err(truncated(&what).at(Place::Byte(offset as u64)));
        }
        let values = &self.bytes[start..self.at];
        self.skip_metadata(components);
        let stored = if self.is_binary { Stored::BigEndian(values) } else { Stored::Text(values.into()) };
        Ok(Array { name, scalar, has_unknown_type: false, components, stored, offset })
    }

    /// In text it is a line. In binary, its length comes first, whose two highest bits say how many bytes that takes.
    fn skip_string(&mut self) -> Option<()> {
        let first = *self.bytes.get(self.at)?;
        if !self.is_binary {
            self.line();
            return Some(());
        }
        let header = self.take([8, 4, 2, 1][usize::from(first >> 6)])?;
        let length = header[1..].iter().fold(u64::from(first & 0x3f), |length, &byte| length << 8 | u64::from(byte));
        self.take(usize::try_from(length).ok()?).map(drop)
    }

    /// It ends at an empty line, but that may also be the name of a component.
    fn skip_metadata(&mut self, components: usize) {
        if !self.accept_exactly("METADATA") {
            return;
        }
        self.line();
        while let Some(first_word) = words(self.line()).next() {
            if first_word == b"COMPONENT_NAMES" {
                (0..components.min(self.bytes.len() - self.at)).for_each(|_| _ = self.line());
            }
        }
    }

    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let bytes = self.bytes[self.at..].get(..count)?;
        self.at += count;
        Some(bytes)
    }

    /// The rest of this line.
    fn line(&mut self) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let line = &rest[..memchr::memchr(b'\n', rest).map_or(rest.len(), |end| end + 1)];
        self.at += line.len();
        line
    }

    fn skip_space(&mut self) {
        self.at = self.bytes.len() - self.bytes[self.at..].trim_ascii_start().len();
    }

    fn word(&mut self) -> Option<&'a [u8]> {
        self.skip_space();
        let word = self.bytes[self.at..].split(u8::is_ascii_whitespace).next().filter(|word| !word.is_empty())?;
        (self.word_start, self.at) = (self.at, self.at + word.len());
        Some(word)
    }

    fn required_word(&mut self) -> Result<&'a [u8]> {
        self.word().ok_or_else(|| truncated("the heading of a section"))
    }

    fn keyword(&mut self) -> Option<String> {
        self.word().map(|word| to_text(word).to_ascii_uppercase())
    }

    /// Steps over the next word if it fits.
    fn accept_if(&mut self, fits: impl Fn(&[u8]) -> bool) -> bool {
        let before = (self.at, self.word_start);
        let is_accepted = self.word().is_some_and(fits);
        if !is_accepted {
            (self.at, self.word_start) = before;
        }
        is_accepted
    }

    fn accept(&mut self, keyword: &str) -> bool {
        self.accept_if(|word| word.eq_ignore_ascii_case(keyword.as_bytes()))
    }

    /// For a keyword that stands where the name of an array could.
    fn accept_exactly(&mut self, keyword: &str) -> bool {
        self.accept_if(|word| word == keyword.as_bytes())
    }

    fn expect(&mut self, keyword: &str) -> Result<()> {
        if self.accept(keyword) {
            return Ok(());
        }
        Err(damaged(format!("{} stands where {keyword} should", excerpt(self.required_word()?))))
    }

    fn count(&mut self) -> Result<usize> {
        let word = self.required_word()?;
        to_text(word).parse().map_err(|_| damaged(format!("{} is no count", excerpt(word))))
    }

    /// A name is one word, with other bytes as `%XX`.
    fn name(&mut self) -> Result<String> {
        let (mut rest, mut name) = (self.required_word()?, Vec::new());
        while let Some(&first) = rest.split_off_first() {
            let digit = |at: usize| char::from(*rest.get(at)?).to_digit(16);
            if let (b'%', Some(high), Some(low)) = (first, digit(0), digit(1)) {
                name.push((16 * high + low) as u8);
                rest = &rest[2..];
            } else {
                name.push(first);
            }
        }
        Ok(to_text(&name).into_owned())
    }
}

impl CellLists<'_> {
    fn read(self, types: Vec<u64>, budget: &mut Budget) -> Result<Cells> {
        match self {
            Self::Offsets { count, offsets, connectivity } => {
                let mut ends = offsets.read(count, budget)?;
                if !ends.is_empty() && ends.remove(0) != 0 {
                    return Err(offsets.blame(damaged("the first value is not 0")));
                }
                expect_count(types.len(), ends.len(), "cell types").map_err(|error| offsets.blame(error))?;
                Cells::from_ends(types, ends, &offsets, &connectivity, budget)
            }
            Self::Counted { cells, length, list } => {
                let values: Vec<u64> = list.read(length, budget)?;
                let (mut rest, mut ends, mut connectivity) = (&values[..], Vec::new(), Vec::with_capacity(length));
                while let Some(&count) = rest.split_off_first() {
                    let points = usize::try_from(count).ok().and_then(|count| rest.split_off(..count));
                    connectivity.extend(points.ok_or_else(|| list.blame(damaged("the last cell is cut short")))?);
                    ends.push(connectivity.len() as u64);
                }
                expect_count(ends.len(), cells, "cells").map_err(|error| list.blame(error))?;
                expect_count(types.len(), cells, "cell types").map_err(|error| list.blame(error))?;
                Ok(Cells { types, ends, connectivity })
            }
        }
    }
}

fn scalar(name: &str) -> Option<Scalar> {
    Some(match name {
        "char" | "signed_char" | "vtktypeint8" => Scalar::I8,
        "unsigned_char" | "vtktypeuint8" => Scalar::U8,
        "short" | "vtktypeint16" => Scalar::I16,
        "unsigned_short" | "vtktypeuint16" => Scalar::U16,
        "int" | "vtkidtype" | "vtktypeint32" => Scalar::I32,
        "unsigned_int" | "vtktypeuint32" => Scalar::U32,
        "long" | "vtktypeint64" => Scalar::I64,
        "unsigned_long" | "vtktypeuint64" => Scalar::U64,
        "float" => Scalar::F32,
        "double" => Scalar::F64,
        _ => return None,
    })
}

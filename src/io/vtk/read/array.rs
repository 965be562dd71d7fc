//! An array of a file. Its numbers stay as they are stored until someone asks for them.

use super::binary::{Budget, CHUNK, Framing, Rest};
use super::faults::{damaged, expect_count, out_of_memory};
use crate::io::number;
use crate::io::source::excerpt;
use crate::support::vec3::Vec3;
use crate::{Error, Place, Result};
use std::borrow::Cow;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scalar {
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    pub(super) fn size(self) -> usize {
        match self {
            Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }
}

pub(super) enum Stored<'a> {
    Text(Cow<'a, [u8]>),
    /// Just the values, as in a legacy file.
    BigEndian(&'a [u8]),
    /// A header and the values, within an element of XML.
    Inline(Cow<'a, [u8]>, Framing),
    /// The same after the XML. Other arrays may follow.
    Appended(Rest<'a>, Framing),
}

pub(super) struct Array<'a> {
    pub name: String,
    /// `None` for strings and bits.
    pub scalar: Option<Scalar>,
    /// Whether its type is none that VTK has.
    pub has_unknown_type: bool,
    pub components: usize,
    pub stored: Stored<'a>,
    /// Where the file introduces it.
    pub offset: usize,
}

/// What an array is read as.
pub(super) trait Value: Copy + Default {
    const DESCRIPTION: &str;
    fn from_integer(value: i128) -> Self;
    fn from_float(value: f64) -> Option<Self>;
}

impl Value for f64 {
    const DESCRIPTION: &str = "number";

    fn from_integer(value: i128) -> Self {
        value as f64
    }

    fn from_float(value: f64) -> Option<Self> {
        Some(value)
    }
}

/// A negative number wraps round, and so is too great for any index.
impl Value for u64 {
    const DESCRIPTION: &str = "whole number";

    fn from_integer(value: i128) -> Self {
        value as u64
    }

    fn from_float(value: f64) -> Option<Self> {
        (value.fract() == 0.0).then_some(value as i128 as u64)
    }
}

impl Array<'_> {
    /// All components of so many tuples. It is an error if the array has more or fewer.
    pub(super) fn read<T: Value>(&self, tuples: usize, budget: &mut Budget) -> Result<Vec<T>> {
        let rows = self.rows::<T, 1>(tuples.saturating_mul(self.components), budget);
        rows.map(Vec::into_flattened).map_err(|error| self.blame(error))
    }

    /// As [`Self::read`], for an array that must have three components.
    pub(super) fn read_points(&self, count: usize, budget: &mut Budget) -> Result<Vec<Vec3>> {
        self.expect_components(3)?;
        self.rows(count.saturating_mul(3), budget).map_err(|error| self.blame(error))
    }

    /// `count` values, in rows of one or three.
    fn rows<T: Value, const N: usize>(&self, count: usize, budget: &mut Budget) -> Result<Vec<[T; N]>> {
        let (scalar, mut rows) = (self.scalar.ok_or_else(|| damaged("it holds no numbers"))?, Vec::new());
        let mut append = |bytes: &[u8], is_big_endian: bool| {
            // By the first chunk, the count has been checked.
            rows.try_reserve_exact(count / N - rows.len()).map_err(out_of_memory)?;
            let start = rows.len();
            rows.resize(start + bytes.len() / scalar.size() / N, [T::default(); N]);
            from_bytes(bytes, scalar, is_big_endian, rows[start..].as_flattened_mut())
        };
        let mut unpack = |rest: Rest<'_>, framing: &Framing| {
            framing.unpack(rest, count, scalar.size(), budget, &mut |bytes| append(bytes, framing.is_big_endian))
        };
        match &self.stored {
            Stored::Text(text) => return Ok(from_text::<T>(text, scalar, count)?.as_chunks().0.to_vec()),
            Stored::BigEndian(bytes) => {
                expect_count(bytes.len() / scalar.size(), count, "values")?;
                bytes.chunks(CHUNK).try_for_each(|bytes| append(bytes, true))?;
            }
            Stored::Inline(text, framing) => unpack(Rest::Held(text), framing)?,
            Stored::Appended(rest, framing) => unpack(*rest, framing)?,
        }
        Ok(rows)
    }

    /// As [`Self::read`], for an array that must have one component.
    pub(super) fn read_scalars<T: Value>(&self, count: usize, budget: &mut Budget) -> Result<Vec<T>> {
        self.expect_components(1)?;
        self.read(count, budget)
    }

    pub(super) fn expect_components(&self, components: usize) -> Result<()> {
        expect_count(self.components, components, "components").map_err(|error| self.blame(error))
    }

    /// How far storing may have moved a value, relative to the greatest.
    pub(super) fn rounding(&self) -> f64 {
        /// Points that two cells compute each for itself differ by some roundings.
        const OF_DOUBLES: f64 = 1e-12;
        /// C prints so many digits by default, and leaves out zeros at the end.
        const LEAST_DIGITS: usize = 6;
        const SAMPLE: usize = 10_000;
        let of_type = if self.scalar == Some(Scalar::F32) { 2.0 * f64::from(f32::EPSILON) } else { OF_DOUBLES };
        let Stored::Text(text) = &self.stored else { return of_type };
        let digits = |word: &[u8]| {
            let mantissa = word.iter().take_while(|byte| !byte.is_ascii_alphabetic());
            mantissa.filter(|byte| byte.is_ascii_digit()).skip_while(|&&digit| digit == b'0').count()
        };
        let digits = words(text).take(SAMPLE).map(digits).fold(LEAST_DIGITS, usize::max);
        of_type.max(libm::pow(10.0, 1.0 - digits as f64))
    }

    pub(super) fn blame(&self, error: Error) -> Error {
        let message = format!("the array {}: {}", excerpt(self.name.as_bytes()), error.message());
        Error::new(error.kind(), message).at(Place::Byte(self.offset as u64))
    }
}

pub(super) fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty())
}

fn from_text<T: Value>(text: &[u8], scalar: Scalar, count: usize) -> Result<Vec<T>> {
    let integer = |word: &[u8]| Some(T::from_integer(std::str::from_utf8(word).ok()?.parse().ok()?));
    let parse = |word: &[u8]| match scalar {
        // As in VTK, so that text and binary give the same mesh.
        Scalar::F32 => T::from_float(f64::from(number::float(word)? as f32)),
        Scalar::F64 => T::from_float(number::float(word)?),
        _ => integer(word).or_else(|| T::from_float(number::float(word)?)),
    };
    let mut values = Vec::with_capacity(count.min(text.len().div_ceil(2)));
    for word in words(text) {
        values.push(parse(word).ok_or_else(|| damaged(format!("{} is no {}", excerpt(word), T::DESCRIPTION)))?);
    }
    expect_count(values.len(), count, "values")?;
    Ok(values)
}

fn from_bytes<T: Value>(bytes: &[u8], scalar: Scalar, is_big_endian: bool, out: &mut [T]) -> Result<()> {
    let mut bytes = Cow::Borrowed(bytes);
    if is_big_endian {
        bytes.to_mut().chunks_exact_mut(scalar.size()).for_each(<[u8]>::reverse);
    }
    match scalar {
        Scalar::I8 => integers(&bytes, i8::from_le_bytes, out),
        Scalar::U8 => integers(&bytes, u8::from_le_bytes, out),
        Scalar::I16 => integers(&bytes, i16::from_le_bytes, out),
        Scalar::U16 => integers(&bytes, u16::from_le_bytes, out),
        Scalar::I32 => integers(&bytes, i32::from_le_bytes, out),
        Scalar::U32 => integers(&bytes, u32::from_le_bytes, out),
        Scalar::I64 => integers(&bytes, i64::from_le_bytes, out),
        Scalar::U64 => integers(&bytes, u64::from_le_bytes, out),
        Scalar::F32 => floats(&bytes, f32::from_le_bytes, out)?,
        Scalar::F64 => floats(&bytes, f64::from_le_bytes, out)?,
    }
    Ok(())
}

fn integers<const SIZE: usize, I: Into<i128>, T: Value>(bytes: &[u8], decode: impl Fn([u8; SIZE]) -> I, out: &mut [T]) {
    out.iter_mut().zip(bytes.as_chunks().0).for_each(|(out, &value)| *out = T::from_integer(decode(value).into()));
}

fn floats<const SIZE: usize, F: Into<f64>, T: Value>(
    bytes: &[u8],
    decode: impl Fn([u8; SIZE]) -> F,
    out: &mut [T],
) -> Result<()> {
    for (out, &value) in out.iter_mut().zip(bytes.as_chunks().0) {
        let value = decode(value).into();
        *out = T::from_float(value).ok_or_else(|| damaged(format!("{value} is no {}", T::DESCRIPTION)))?;
    }
    Ok(())
}

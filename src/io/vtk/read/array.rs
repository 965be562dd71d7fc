//! An array of a file. Its numbers stay as they are stored until someone asks for them.

use super::binary::{Budget, Framing};
use super::faults::{damaged, expect_count};
use crate::io::number;
use crate::io::source::excerpt;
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
    /// A header and the values, as in XML. Other arrays may follow.
    Framed(Cow<'a, [u8]>, Framing),
}

pub(super) struct Array<'a> {
    pub name: String,
    /// `None` for strings and bits.
    pub scalar: Option<Scalar>,
    pub components: usize,
    pub stored: Stored<'a>,
    /// Where the file introduces it.
    pub offset: usize,
}

/// What an array is read as.
pub(super) trait Value: Sized {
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
        let mut read = || {
            let scalar = self.scalar.ok_or_else(|| damaged("it holds no numbers"))?;
            let count = tuples.saturating_mul(self.components);
            match &self.stored {
                Stored::Text(text) => from_text(text, scalar, count),
                Stored::BigEndian(bytes) => {
                    expect_count(bytes.len() / scalar.size(), count, "values")?;
                    from_bytes(bytes, scalar, true)
                }
                Stored::Framed(bytes, framing) => {
                    from_bytes(&framing.unpack(bytes, count, scalar.size(), budget)?, scalar, framing.is_big_endian)
                }
            }
        };
        read().map_err(|error| self.blame(error))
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

fn from_bytes<T: Value>(bytes: &[u8], scalar: Scalar, is_big_endian: bool) -> Result<Vec<T>> {
    let mut bytes = Cow::Borrowed(bytes);
    if is_big_endian {
        bytes.to_mut().chunks_exact_mut(scalar.size()).for_each(<[u8]>::reverse);
    }
    match scalar {
        Scalar::I8 => Ok(integers(&bytes, i8::from_le_bytes)),
        Scalar::U8 => Ok(integers(&bytes, u8::from_le_bytes)),
        Scalar::I16 => Ok(integers(&bytes, i16::from_le_bytes)),
        Scalar::U16 => Ok(integers(&bytes, u16::from_le_bytes)),
        Scalar::I32 => Ok(integers(&bytes, i32::from_le_bytes)),
        Scalar::U32 => Ok(integers(&bytes, u32::from_le_bytes)),
        Scalar::I64 => Ok(integers(&bytes, i64::from_le_bytes)),
        Scalar::U64 => Ok(integers(&bytes, u64::from_le_bytes)),
        Scalar::F32 => floats(&bytes, f32::from_le_bytes),
        Scalar::F64 => floats(&bytes, f64::from_le_bytes),
    }
}

fn integers<const SIZE: usize, I: Into<i128>, T: Value>(bytes: &[u8], decode: impl Fn([u8; SIZE]) -> I) -> Vec<T> {
    bytes.as_chunks().0.iter().map(|&value| T::from_integer(decode(value).into())).collect()
}

fn floats<const SIZE: usize, F: Into<f64>, T: Value>(bytes: &[u8], decode: impl Fn([u8; SIZE]) -> F) -> Result<Vec<T>> {
    let values = bytes.as_chunks().0.iter().map(|&value| decode(value).into());
    if let Some(unfit) = values.clone().find(|&value| T::from_float(value).is_none()) {
        return Err(damaged(format!("{unfit} is no {}", T::DESCRIPTION)));
    }
    Ok(values.map(|value| T::from_float(value).expect("all values fit")).collect())
}

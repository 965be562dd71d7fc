//! Numbers from a slice of the file, as text or as binary. This is the inner loop of reading.

use super::digits::{self, is_space};
use super::runs::Parameters;
use crate::error::counted;
use crate::io::number;
use crate::io::source::excerpt;
use crate::{Error, ErrorKind, Result};

pub(super) fn damaged(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Format, message)
}

pub(super) fn miscount(section: &str, what: &str, announced: u64, found: u64) -> Option<String> {
    (announced != found).then(|| {
        format!("the header of ${section} announces {}, but it has {found}; all are read", counted(announced, what))
    })
}

/// The fields of a record. `what` names the expected one for the error.
pub(super) trait Fields {
    /// A tag of a node or an element.
    fn tag(&mut self, what: &str) -> Result<u64>;
    fn int(&mut self, what: &str) -> Result<i64>;
    fn float(&mut self, what: &str) -> Result<f64>;
    /// Ends a record. With `whole`, it must have no more fields.
    fn end_record(&mut self, whole: bool) -> Result<()>;

    /// The tags of an element's nodes, each into its place.
    #[inline(always)]
    fn node_tags(&mut self, places: &[usize], nodes: &mut [u64]) -> Result<()> {
        node_tags_one_by_one(self, places, nodes)
    }

    /// Ends a record after a node's coordinates.
    #[inline(always)]
    fn end_node(&mut self, parameters: Parameters) -> Result<()> {
        self.end_record(parameters == Parameters::None)
    }
}

#[inline(always)]
fn node_tags_one_by_one(fields: &mut (impl Fields + ?Sized), places: &[usize], nodes: &mut [u64]) -> Result<()> {
    for &place in places {
        nodes[place] = fields.tag("the tag of a node")?;
    }
    Ok(())
}

/// The records of one piece.
pub(super) trait Records: Fields {
    /// Moves to the next record, if there is one, and returns its offset.
    fn next_record(&mut self) -> Option<usize>;

    /// The record and its bytes, if it is a line that [`digits::integers`] takes.
    fn integers<'a>(&self, _: &'a mut [u32; digits::MAX_INTEGERS]) -> Option<(Integers<'a>, usize)> {
        None
    }

    fn skip(&mut self, _bytes: usize) {}
}

/// A line that is parsed already. Its errors say nothing.
pub(super) struct Integers<'a>(&'a [u32]);

impl Fields for Integers<'_> {
    #[inline(always)]
    fn tag(&mut self, what: &str) -> Result<u64> {
        self.0.split_off_first().map(|&value| value.into()).ok_or_else(|| damaged(what))
    }

    #[inline(always)]
    fn int(&mut self, what: &str) -> Result<i64> {
        self.tag(what).map(|value| value as i64)
    }

    fn float(&mut self, what: &str) -> Result<f64> {
        self.tag(what).map(|value| value as f64)
    }

    #[inline(always)]
    fn end_record(&mut self, whole: bool) -> Result<()> {
        if whole && !self.0.is_empty() { Err(damaged("")) } else { Ok(()) }
    }
}

/// A record is a line.
pub(super) struct Text<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl<'a> Text<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0 }
    }

    #[inline(always)]
    fn skip_blanks(&mut self) {
        while self.bytes.get(self.at).is_some_and(|&byte| is_space(byte) && byte != b'\n') {
            self.at += 1;
        }
    }

    /// The next field of the line; empty at its end.
    pub(super) fn token(&mut self) -> &'a [u8] {
        self.skip_blanks();
        let rest = &self.bytes[self.at..];
        let token = &rest[..rest.iter().position(|&byte| is_space(byte)).unwrap_or(rest.len())];
        self.at += token.len();
        token
    }

    #[cold]
    fn parse_token<N>(&mut self, what: &str, parse: impl Fn(&[u8]) -> Option<N>) -> Result<N> {
        let token = self.token();
        parse(token).ok_or_else(|| match token {
            [] => damaged(format!("the line ends where {what} should follow")),
            _ if token.contains(&b',') => damaged(format!(
                "expected {what}, but found {}; use decimal points, and spaces between numbers",
                excerpt(token)
            )),
            _ => damaged(format!("expected {what}, but found {}", excerpt(token))),
        })
    }

    #[inline(always)]
    fn integer<N: std::str::FromStr + From<u32>>(&mut self, what: &str) -> Result<N> {
        self.at += usize::from(self.bytes.get(self.at) == Some(&b' '));
        match digits::integer(&self.bytes[self.at..]) {
            Some((value, length)) => {
                self.at += length;
                Ok(N::from(value))
            }
            None => self.parse_token(what, |token| std::str::from_utf8(token).ok()?.parse().ok()),
        }
    }
}

impl Records for Text<'_> {
    #[inline(always)]
    fn next_record(&mut self) -> Option<usize> {
        self.at += self.bytes[self.at..].iter().position(|&byte| !is_space(byte))?;
        Some(self.at)
    }

    #[inline(always)]
    fn integers<'a>(&self, values: &'a mut [u32; digits::MAX_INTEGERS]) -> Option<(Integers<'a>, usize)> {
        let (count, length) = digits::integers(&self.bytes[self.at..], values)?;
        Some((Integers(&values[..count]), length))
    }

    #[inline(always)]
    fn skip(&mut self, bytes: usize) {
        self.at += bytes;
    }
}

impl Fields for Text<'_> {
    #[inline(always)]
    fn tag(&mut self, what: &str) -> Result<u64> {
        self.integer(what)
    }

    #[inline(always)]
    fn int(&mut self, what: &str) -> Result<i64> {
        self.integer(what)
    }

    #[inline(always)]
    fn float(&mut self, what: &str) -> Result<f64> {
        self.at += usize::from(self.bytes.get(self.at) == Some(&b' '));
        if let Some((value, end)) = digits::decimal(self.bytes, self.at) {
            self.at = end;
            return Ok(value);
        }
        self.skip_blanks();
        let rest = &self.bytes[self.at..];
        match fast_float2::parse_partial(rest) {
            Ok((value, used)) if rest.get(used).is_none_or(|&byte| is_space(byte)) => {
                self.at += used;
                Ok(value)
            }
            _ => self.parse_token(what, number::float),
        }
    }

    #[inline(always)]
    fn end_record(&mut self, whole: bool) -> Result<()> {
        self.skip_blanks();
        if self.bytes.get(self.at).is_none_or(|&byte| byte == b'\n') {
            return Ok(());
        }
        if whole {
            return Err(damaged(format!("the line should end, but goes on with {}", excerpt(self.token()))));
        }
        self.at += memchr::memchr(b'\n', &self.bytes[self.at..]).unwrap_or(self.bytes.len() - self.at);
        Ok(())
    }
}

/// Text in which a line end is a space like any other. A record ends with its last field.
pub(super) struct Words<'a>(pub Text<'a>);

impl<'a> Words<'a> {
    fn at_next_field(&mut self) -> &mut Text<'a> {
        self.0.next_record();
        &mut self.0
    }
}

impl Records for Words<'_> {
    fn next_record(&mut self) -> Option<usize> {
        self.0.next_record()
    }
}

impl Fields for Words<'_> {
    fn tag(&mut self, what: &str) -> Result<u64> {
        self.at_next_field().tag(what)
    }

    fn int(&mut self, what: &str) -> Result<i64> {
        self.at_next_field().int(what)
    }

    fn float(&mut self, what: &str) -> Result<f64> {
        self.at_next_field().float(what)
    }

    fn end_record(&mut self, _: bool) -> Result<()> {
        Ok(())
    }

    fn end_node(&mut self, parameters: Parameters) -> Result<()> {
        (0..parameters.count(|what| self.int(what))?).try_for_each(|_| self.float("a parametric coordinate").map(drop))
    }
}

/// Records of one length.
pub(super) struct Binary<'a> {
    bytes: &'a [u8],
    at: usize,
    next: usize,
    stride: usize,
    /// Whether tags have eight bytes, not four.
    wide_tags: bool,
    big_endian: bool,
}

impl<'a> Binary<'a> {
    pub(super) fn new(bytes: &'a [u8], stride: usize, wide_tags: bool, big_endian: bool) -> Self {
        Self { bytes, at: 0, next: 0, stride, wide_tags, big_endian }
    }

    /// As [`Records::next_record`], where each record is read to its end and so needs no stride.
    #[inline(always)]
    pub(super) fn next_of_any_length(&mut self) -> Option<usize> {
        (self.at < self.bytes.len()).then_some(self.at)
    }

    /// The bytes of a number, the lowest first.
    #[inline(always)]
    fn take<const N: usize>(&mut self, what: &str) -> Result<[u8; N]> {
        let truncated = || damaged(format!("the file ends where {what} should follow; it is truncated"));
        let mut bytes = *self.bytes[self.at..].first_chunk::<N>().ok_or_else(truncated)?;
        self.at += N;
        if self.big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }
}

impl Records for Binary<'_> {
    #[inline(always)]
    fn next_record(&mut self) -> Option<usize> {
        (self.at, self.next) = (self.next, self.next + self.stride);
        (self.at < self.bytes.len()).then_some(self.at)
    }
}

impl Fields for Binary<'_> {
    #[inline(always)]
    fn tag(&mut self, what: &str) -> Result<u64> {
        Ok(if self.wide_tags {
            u64::from_le_bytes(self.take(what)?)
        } else {
            u32::from_le_bytes(self.take(what)?).into()
        })
    }

    #[inline(always)]
    fn int(&mut self, what: &str) -> Result<i64> {
        Ok(i32::from_le_bytes(self.take(what)?).into())
    }

    #[inline(always)]
    fn float(&mut self, what: &str) -> Result<f64> {
        Ok(f64::from_le_bytes(self.take(what)?))
    }

    /// In the common case it looks at the format and the length only once.
    #[inline(always)]
    fn node_tags(&mut self, places: &[usize], nodes: &mut [u64]) -> Result<()> {
        let tags = self.bytes[self.at..].as_chunks().0.get(..places.len());
        let Some(tags) = tags.filter(|_| self.wide_tags && !self.big_endian) else {
            return node_tags_one_by_one(self, places, nodes);
        };
        places.iter().zip(tags).for_each(|(&place, &tag)| nodes[place] = u64::from_le_bytes(tag));
        self.at += size_of_val(tags);
        Ok(())
    }

    #[inline(always)]
    fn end_record(&mut self, _: bool) -> Result<()> {
        Ok(())
    }
}

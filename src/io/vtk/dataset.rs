//! An unstructured grid as a list of arrays that can each be streamed. The file formats know nothing else.

use super::node_order::EdgeOrder;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    U8,
    I32,
    U32,
    I64,
    U64,
    F64,
}

impl Scalar {
    pub(super) fn size(self) -> usize {
        match self {
            Self::U8 => 1,
            Self::I32 | Self::U32 => 4,
            _ => 8,
        }
    }

    /// Appends values as text, one for each `size` bytes.
    pub(super) fn to_text(self, bytes: &[u8], text: &mut Vec<u8>) {
        use std::io::Write;
        for (at, value) in bytes.chunks_exact(self.size()).enumerate() {
            let bits = value.iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            // No index is negative, and writing to memory cannot fail.
            let _ = if self == Self::F64 { write!(text, "{:?}", f64::from_bits(bits)) } else { write!(text, "{bits}") };
            text.push(if at % 12 == 11 || (at + 1) * self.size() == bytes.len() { b'\n' } else { b' ' });
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Content {
    Points,
    Connectivity,
    /// Each cell's number of points, and then the points, as the legacy format has it.
    CountedConnectivity,
    Offsets,
    Types,
    /// An array of [`Dataset::attributes`].
    Attribute(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Array {
    pub name: String,
    pub content: Content,
    pub scalar: Scalar,
    pub components: usize,
    /// Whether it has a value for each point, not for each cell.
    pub on_points: bool,
}

impl Array {
    pub(crate) fn structural(name: &str, content: Content, scalar: Scalar) -> Self {
        let on_points = content == Content::Points;
        Self { name: name.into(), content, scalar, components: if on_points { 3 } else { 1 }, on_points }
    }

    pub(super) fn bytes(&self, counts: Counts) -> u64 {
        let tuples = match self.content {
            Content::Connectivity => counts.connectivity,
            Content::CountedConnectivity => counts.connectivity + counts.cells,
            _ if self.on_points => counts.points,
            _ => counts.cells,
        };
        tuples * (self.components * self.scalar.size()) as u64
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Counts {
    pub points: u64,
    pub cells: u64,
    pub connectivity: u64,
}

impl std::ops::Add for Counts {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            points: self.points + other.points,
            cells: self.cells + other.cells,
            connectivity: self.connectivity + other.connectivity,
        }
    }
}

/// Takes the next bytes of an array, and returns whether it wants more.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> bool;

pub(crate) trait Dataset {
    fn counts(&self) -> Counts;
    fn attributes(&self) -> Vec<Array>;
    fn edge_order(&self) -> EdgeOrder;
    /// Streams whole little-endian values. Indices start at `before`, for a piece that follows others in one file.
    fn emit(&self, array: &Array, before: Counts, sink: Sink<'_>);
}

/// Streams an array into a writer, and stops at its first error.
pub(super) fn stream(
    dataset: &dyn Dataset,
    array: &Array,
    mut write: impl FnMut(&[u8]) -> std::io::Result<()>,
) -> std::io::Result<()> {
    let mut result = Ok(());
    dataset.emit(array, Counts::default(), &mut |bytes| {
        if result.is_ok() {
            result = write(bytes);
        }
        result.is_ok()
    });
    result
}

/// Streams an array as text.
pub(super) fn stream_text(dataset: &dyn Dataset, array: &Array, out: &mut impl std::io::Write) -> std::io::Result<()> {
    let mut text = Vec::new();
    stream(dataset, array, |bytes| {
        text.clear();
        array.scalar.to_text(bytes, &mut text);
        out.write_all(&text)
    })
}

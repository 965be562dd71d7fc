//! The library's own messages, as sequences of 64-bit words. Both ends are this same program, so nothing is checked.

use crate::error::Subject;
use crate::grid::detached::Strays;
use crate::grid::groups::Label;
use crate::grid::key::Key;
use crate::grid::mesh::{FieldInfo, FieldLocation, FieldStep, Header, Kind};
use crate::grid::nodes::Patch;
use crate::grid::periodic::{Link, Sides};
use crate::grid::placement::Placement;
use crate::grid::quality::Sample;
use crate::grid::summary::{GroupTotals, Tally, Total};
use crate::grid::untangle::State;
use crate::grid::{PartitionType, Transform};
use crate::io::vtk::dataset::{Array, Content, Counts, Scalar};
use crate::lagrange::CellType;
use crate::{BigRational, Error, ErrorKind, ExactSum, Place, Shape};
use num_bigint::BigInt;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(super) trait Wire: Sized {
    fn put(&self, words: &mut Vec<u64>);
    fn take(words: &mut &[u64]) -> Self;

    fn to_words(&self) -> Vec<u64> {
        let mut words = Vec::new();
        self.put(&mut words);
        words
    }
}

impl Wire for u64 {
    #[inline]
    fn put(&self, words: &mut Vec<u64>) {
        words.push(*self);
    }

    #[inline]
    fn take(words: &mut &[u64]) -> Self {
        *words.split_off_first().expect("the ranks make the same collective calls")
    }
}

/// A type that travels as another.
macro_rules! wire_as {
    ($($Type:ty as $Other:ty: |$value:ident| $encode:expr, |$other:pat_param| $decode:expr;)*) => {$(
        impl Wire for $Type {
            #[inline]
            fn put(&self, words: &mut Vec<u64>) {
                let $value = self;
                <$Other>::put(&$encode, words);
            }

            #[inline]
            fn take(words: &mut &[u64]) -> Self {
                let $other = <$Other>::take(words);
                $decode
            }
        }
    )*};
}

/// A struct that travels field by field.
macro_rules! wire_fields {
    ($($Type:ident $(<$($N:ident),*>)? { $($field:ident),* })*) => {$(
        impl$(<$(const $N: usize),*>)? $crate::dist::wire::Wire for $Type$(<$($N),*>)? {
            #[inline]
            fn put(&self, words: &mut Vec<u64>) {
                $($crate::dist::wire::Wire::put(&self.$field, words);)*
            }

            #[inline]
            fn take(words: &mut &[u64]) -> Self {
                Self { $($field: $crate::dist::wire::Wire::take(words)),* }
            }
        }
    )*};
}
pub(super) use wire_fields;

/// An enum without fields, which travels as its place in the list.
macro_rules! wire_variants {
    ($($Type:ident [$($variant:ident),*])*) => {$(
        const _: fn($Type) = |($($Type::$variant)|*): $Type| ();
        wire_as! {
            $Type as usize:
                |value| [$($Type::$variant),*].iter().position(|variant| variant == value).unwrap_or(0),
                |at| [$($Type::$variant),*][at];
        }
    )*};
}

macro_rules! wire_tuples {
    ($(($($Part:ident $at:tt),*))*) => {$(
        impl<$($Part: Wire),*> Wire for ($($Part,)*) {
            #[inline]
            fn put(&self, words: &mut Vec<u64>) {
                $(self.$at.put(words);)*
            }

            #[inline]
            fn take(words: &mut &[u64]) -> Self {
                ($($Part::take(words),)*)
            }
        }
    )*};
}

wire_tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4));

impl<T: Wire, const N: usize> Wire for [T; N] {
    #[inline]
    fn put(&self, words: &mut Vec<u64>) {
        self.iter().for_each(|item| item.put(words));
    }

    #[inline]
    fn take(words: &mut &[u64]) -> Self {
        std::array::from_fn(|_| T::take(words))
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, words: &mut Vec<u64>) {
        self.len().put(words);
        self.iter().for_each(|item| item.put(words));
    }

    fn take(words: &mut &[u64]) -> Self {
        (0..usize::take(words)).map(|_| T::take(words)).collect()
    }
}

impl<T: Wire + Copy + Default> Wire for Key<T> {
    #[inline]
    fn put(&self, words: &mut Vec<u64>) {
        self.len().put(words);
        self.iter().for_each(|corner| corner.put(words));
    }

    #[inline]
    fn take(words: &mut &[u64]) -> Self {
        (0..usize::take(words)).map(|_| T::take(words)).collect()
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, words: &mut Vec<u64>) {
        self.is_some().put(words);
        self.iter().for_each(|item| item.put(words));
    }

    fn take(words: &mut &[u64]) -> Self {
        bool::take(words).then(|| T::take(words))
    }
}

impl<K: Wire + Ord, V: Wire> Wire for BTreeMap<K, V> {
    fn put(&self, words: &mut Vec<u64>) {
        self.len().put(words);
        for (key, value) in self {
            key.put(words);
            value.put(words);
        }
    }

    fn take(words: &mut &[u64]) -> Self {
        Vec::<(K, V)>::take(words).into_iter().collect()
    }
}

/// Plain data of any type.
pub(super) struct Bytes(pub Vec<u8>);

impl Wire for Bytes {
    fn put(&self, words: &mut Vec<u64>) {
        self.0.len().put(words);
        let start = words.len();
        words.resize(start + self.0.len().div_ceil(8), 0);
        bytemuck::cast_slice_mut(&mut words[start..])[..self.0.len()].copy_from_slice(&self.0);
    }

    fn take(words: &mut &[u64]) -> Self {
        let length = usize::take(words);
        Self(bytemuck::cast_slice(words.split_off(..length.div_ceil(8)).unwrap_or_default())[..length].to_vec())
    }
}

impl Bytes {
    pub(super) fn of<T: bytemuck::Pod>(values: &[T]) -> Self {
        Self(bytemuck::cast_slice(values).to_vec())
    }

    pub(super) fn values<T: bytemuck::Pod>(&self) -> Vec<T> {
        self.0.chunks_exact(size_of::<T>().max(1)).map(bytemuck::pod_read_unaligned).collect()
    }
}

fn bytes_of_path(path: &Path) -> Bytes {
    Bytes(path.as_os_str().as_encoded_bytes().to_vec())
}

fn path_of_bytes(Bytes(bytes): Bytes) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(&bytes).into_owned().into();
}

wire_as! {
    usize as u64: |value| *value as u64, |word| word as usize;
    u32 as u64: |value| u64::from(*value), |word| word as u32;
    u8 as u64: |value| u64::from(*value), |word| word as u8;
    i32 as u64: |value| *value as u64, |word| word as i32;
    i64 as u64: |value| *value as u64, |word| word as i64;
    bool as u64: |value| u64::from(*value), |word| word != 0;
    f64 as u64: |value| value.to_bits(), |word| f64::from_bits(word);
    u128 as [u64; 2]: |value| [*value as u64, (*value >> 64) as u64], |[low, high]| u128::from(high) << 64 | u128::from(low);
    String as Bytes: |value| Bytes(value.clone().into()), |bytes| String::from_utf8_lossy(&bytes.0).into_owned();
    PathBuf as Bytes: |value| bytes_of_path(value), |bytes| path_of_bytes(bytes);
    ExactSum as Bytes: |value| Bytes::of(&[*value]), |bytes| bytes.values()[0];
    BigInt as Bytes: |value| Bytes(value.to_signed_bytes_le()), |bytes| BigInt::from_signed_bytes_le(&bytes.0);
    BigRational as [BigInt; 2]: |value| [value.numer().clone(), value.denom().clone()], |[n, d]| BigRational::new_raw(n, d);
    Transform as ([[f64; 3]; 3], [f64; 3]): |value| (value.matrix(), value.offset()), |(a, b)| Transform::new(a, b);
    GroupTotals as BTreeMap<(usize, u32), Total>: |value| value.0, |totals| GroupTotals(totals);
    Shape as usize: |value| *value as usize, |at| Shape::ALL[at];
    &'static Placement as (Shape, usize, usize, Vec<usize>):
        |value| (value.cell, value.shape.dimension(), value.number, value.symmetry.to_vec()),
        |(cell, dim, number, symmetry)| Placement::upright(cell, dim, number).turned(&symmetry);
    Kind as u32: |value| value.to_bits(), |bits| Kind::from_bits(bits);
    Place as (bool, u64):
        |value| match *value { Place::Line(at) => (true, at), Place::Byte(at) => (false, at) },
        |(is_line, at)| if is_line { Place::Line(at) } else { Place::Byte(at) };
    Subject as (Option<usize>, u64):
        |value| match *value { Subject::RepeatedNode(tag) => (None, tag), Subject::Element { dim, tag } => (Some(dim), tag) },
        |(dim, tag)| dim.map_or(Subject::RepeatedNode(tag), |dim| Subject::Element { dim, tag });
    Error as (ErrorKind, String, Option<PathBuf>, Option<Place>, Option<Subject>):
        |value| (value.kind(), value.message().into(), value.path().map(Path::to_owned), value.place(), value.subject()),
        |(kind, message, path, place, subject)| {
            let error = path.iter().fold(Error::new(kind, message), |error, path| error.in_file(path));
            subject.into_iter().fold(place.into_iter().fold(error, Error::at), Error::about)
        };
    Sides as (Option<usize>, [i64; 2], Vec<[u64; 2]>):
        |value| match value {
            Sides::Nodes { dim, entities, pairs } => (Some(*dim), *entities, pairs.clone()),
            Sides::Groups { master, copy } => (None, [*master, *copy].map(i64::from), vec![]),
        },
        |(dim, entities, pairs)| match dim {
            Some(dim) => Sides::Nodes { dim, entities, pairs },
            None => Sides::Groups { master: entities[0] as u32, copy: entities[1] as u32 },
        };
    Content as usize:
        |value| match value {
            Content::Attribute(at) => STRUCTURAL.len() + at,
            _ => STRUCTURAL.iter().position(|content| content == value).unwrap_or(0),
        },
        |at| STRUCTURAL.get(at).copied().unwrap_or_else(|| Content::Attribute(at - STRUCTURAL.len()));
}

const STRUCTURAL: [Content; 5] =
    [Content::Points, Content::Connectivity, Content::CountedConnectivity, Content::Offsets, Content::Types];

wire_variants! {
    ErrorKind [InvalidArgument, NotFinite, Singular, NotConverged, Io, Format, Unsupported, Mesh, Other]
    FieldLocation [Nodes, Cells, CellNodes]
    PartitionType [Interior, ProcessBoundary, Ghost]
    State [Sound, Weak, Faulty]
    Scalar [U8, I32, U32, I64, U64, F64]
}

wire_fields! {
    Array { name, content, scalar, components, on_points }
    CellType { shape, order }
    Counts { points, cells, connectivity }
    FieldInfo { name, components, location, steps }
    FieldStep { number, time }
    Header { tag, kind, set, entity, partition }
    Label { tag, set, elementary, turn }
    Link { transform, sides }
    Patch { cell_type, points, lender }
    Sample { cells, sum, least, greatest, counts }
    Strays { count, example }
    Tally { orders, shapes, entities, nodes, volume, boundary, periodic_facet_pairs, groups, inaccurate_measures, checksum }
    Total { count, measure }
}

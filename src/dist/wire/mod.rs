//! The library's own messages, as sequences of 64-bit words. Both ends are this same program, so nothing is checked.

use crate::grid::key::Key;
use crate::{BigRational, ExactSum};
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

    /// The values that fill some words.
    #[inline]
    fn take_all(mut words: &[u64]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || (!words.is_empty()).then(|| Self::take(&mut words)))
    }
}

impl Wire for () {
    fn put(&self, _: &mut Vec<u64>) {}

    fn take(_: &mut &[u64]) -> Self {}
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
                |value| [$($Type::$variant),*].iter().position(|variant| variant == value).expect("all are listed"),
                |at| [$($Type::$variant),*][at];
        }
    )*};
}

// It comes after the macros that it uses.
mod library_types;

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
        let padded = words.split_off(..length.div_ceil(8)).expect("the bytes follow their length");
        Self(bytemuck::cast_slice(padded)[..length].to_vec())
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
}

//! A fast hash of integers that is the same on every machine, for tables, checksums and choosing ranks.

use std::hash::{BuildHasherDefault, Hasher};

pub(crate) type Map<K, V> = std::collections::HashMap<K, V, BuildHasherDefault<Mixer>>;
pub(crate) type Set<T> = std::collections::HashSet<T, BuildHasherDefault<Mixer>>;

/// 2⁶⁴ over the golden ratio. Its multiples spread most evenly.
const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

/// The finaliser of the SplitMix64 generator (Steele, Lea and Flood, 2014).
#[inline]
pub(crate) fn mix(value: u64) -> u64 {
    let value = value.wrapping_add(GOLDEN);
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// The hash of a sequence.
#[inline]
pub(crate) fn sequence(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().fold(Sequence::EMPTY, Sequence::then).finish()
}

/// A [`sequence`] so far.
#[derive(Clone, Copy)]
pub(crate) struct Sequence(u64);

impl Sequence {
    pub(crate) const EMPTY: Self = Self(1);

    #[inline]
    pub(crate) fn then(self, value: u64) -> Self {
        Self((self.0.rotate_left(29) ^ value).wrapping_mul(GOLDEN))
    }

    /// A place in a table of `2^count` entries, which is cheaper than [`Self::finish`].
    #[inline]
    pub(crate) fn high_bits(self, count: u32) -> usize {
        (self.0 >> (u64::BITS - count)) as usize
    }

    #[inline]
    pub(crate) fn finish(self) -> u64 {
        mix(self.0)
    }
}

/// The hash of a set: the order of the values does not matter.
#[inline]
pub(crate) fn set(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().map(mix).fold(0, u64::wrapping_add)
}

#[derive(Default)]
pub(crate) struct Mixer(u64);

impl Hasher for Mixer {
    fn finish(&self) -> u64 {
        self.0
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        words.iter().for_each(|&word| self.write_u64(u64::from_le_bytes(word)));
        if !rest.is_empty() {
            self.write_u64(rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
    }

    #[inline]
    fn write_u64(&mut self, value: u64) {
        self.0 = mix(self.0 ^ value);
    }
}

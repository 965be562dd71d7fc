//! Short cuts for the integers that fill a mesh file, which take eight digits at a time and hardly branch. Each declines
//! whatever is unusual, and near the end of its bytes.

use super::fields::is_space;
use crate::simd::bytes_between;

/// Room for the longest record of an element, with some tags.
pub(super) const MAX_INTEGERS: usize = 512;

/// The value of the first digits of `bytes`, from one to eight.
#[inline(always)]
fn value(bytes: &[u8], length: u32) -> u64 {
    let word = u64::from_le_bytes(bytes.first_chunk().copied().unwrap_or_default());
    // Neighbouring digits join into pairs, those into fours, and those into the number.
    let digits = word << (64 - 8 * length) & 0x0f0f_0f0f_0f0f_0f0f;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// A number of up to eight digits that a separator follows, and its length.
#[inline(always)]
pub(super) fn integer(bytes: &[u8]) -> Option<(u32, usize)> {
    let bytes: &[u8; 16] = bytes.first_chunk()?;
    let length = bytes_between(bytes, b'0', b'9').trailing_ones();
    ((1..=8).contains(&length) && is_space(bytes[length as usize]))
        .then(|| (value(bytes, length) as u32, length as usize))
}

/// A line of such numbers. Returns their count, and the place of the line's end.
///
/// It first marks where the fields are, so that no number has to wait for the length of the one before.
#[inline(always)]
pub(super) fn integers(bytes: &[u8], values: &mut [u32; MAX_INTEGERS]) -> Option<(usize, usize)> {
    let (mut count, mut base) = (0, 0);
    loop {
        let window: &[u8; 64 + 8] = bytes.get(base..)?.first_chunk()?;
        let (block, values): (&[u8; 64], &mut [u32; 32]) = (window.first_chunk()?, values[count..].first_chunk_mut()?);
        let (spaces, line_ends) = (bytes_between(block, 0, b' '), bytes_between(block, b'\n', b'\n'));
        let end = if line_ends != 0 { line_ends.trailing_zeros() } else { (spaces >> 1).checked_ilog2()? + 1 };
        let filled = !spaces & ((1 << end) - 1);
        let nine_in_a_row = [1, 2, 4, 1].iter().fold(filled, |runs, shift| runs & runs >> shift);
        if filled & !bytes_between(block, b'0', b'9') != 0 || nine_in_a_row != 0 {
            return None;
        }
        let (mut starts, mut ends, mut found) = (filled & !(filled << 1), !filled & filled << 1, 0);
        while starts != 0 {
            let start = starts.trailing_zeros();
            values[found % 32] = value(&window[start as usize..], (ends.trailing_zeros() - start - 1) % 8 + 1) as u32;
            (found, starts, ends) = (found + 1, starts & (starts - 1), ends & (ends - 1));
        }
        (count, base) = (count + found, base + end as usize);
        if line_ends != 0 {
            return Some((count, base));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hash::mix;

    /// Mostly digits, with some of the given bytes.
    fn text(seed: u64, others: &[u8], rarity: u64) -> Vec<u8> {
        let byte = |random: u64| match random % rarity {
            0 => others[(random >> 32) as usize % others.len()],
            _ => b"00123456789"[(random >> 32) as usize % 11],
        };
        (0..400).map(|at| byte(mix(1000 * seed + at))).collect()
    }

    #[test]
    fn a_line_is_taken_exactly_if_it_holds_only_short_integers() {
        let mut long_lines = 0;
        for seed in 0..20_000 {
            let others = [&[b' '; 200][..], b"\t\t\r\r\0\x1a-.\xb0\xa0:/!"].concat();
            let (mut bytes, end) = (text(seed, &others, 2 + seed % 3), mix(seed) as usize % 200);
            bytes[end] = b'\n';
            let short = |token: &[u8]| {
                (token.len() <= 8 && token.iter().all(u8::is_ascii_digit))
                    .then(|| std::str::from_utf8(token).unwrap().parse::<u32>().unwrap())
            };
            let tokens = bytes[..end].split(|&byte| is_space(byte)).filter(|token| !token.is_empty());
            let (expected, mut values) = (tokens.map(short).collect::<Option<Vec<_>>>(), [0; MAX_INTEGERS]);
            let found = integers(&bytes, &mut values).map(|(count, end)| (values[..count].to_vec(), end));
            long_lines += usize::from(found.is_some() && end > 128);
            assert_eq!(found, expected.map(|values| (values, end)));
        }
        assert!(long_lines > 50, "{long_lines}");
    }
}

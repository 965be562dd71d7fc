//! Short cuts for the numbers that fill a mesh file, which take eight digits at a time and hardly branch. Each declines
//! whatever is unusual, and near the end of its bytes.

use crate::support::simd::{bytes_between, sixteen_digits};

/// Room for the record of any simplex, with some tags. Longer ones are read field by field.
pub(super) const MAX_INTEGERS: usize = 512;

const POWERS: [u64; 19] = {
    let (mut powers, mut at) = ([1; 19], 1);
    while at < powers.len() {
        (powers[at], at) = (10 * powers[at - 1], at + 1);
    }
    powers
};

/// From place `n` on, a mask for the values of the last `n` of sixteen digits.
const LAST_DIGITS: [[u8; 16]; 3] = [[0; 16], [0x0f; 16], [0x0f; 16]];

/// Space, tabs, carriage returns and other control characters, such as the end mark of DOS, all separate fields.
#[inline(always)]
pub(super) fn is_space(byte: u8) -> bool {
    byte <= b' '
}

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

/// A number like `-12.345` from `start` on, which a separator follows, and its end. Its digits and its power of ten are
/// both exact in `f64`, so their quotient is rounded correctly (Clinger, 1990).
#[inline(always)]
pub(super) fn decimal(bytes: &[u8], start: usize) -> Option<(f64, usize)> {
    // The last sixteen places are read backward from the end, so the window starts before the number.
    let window: &[u8; 16 + 64] = bytes.get(start.checked_sub(16)?..)?.first_chunk()?;
    let (text, sign) = (&window[16..], usize::from(window[16] == b'-'));
    let digits = bytes_between::<32>(text.first_chunk()?, b'0', b'9');
    let stops = !(digits | sign as u64);
    let (point, end) = (stops.trailing_zeros() as usize, (stops & (stops - 1)).trailing_zeros() as usize % 64);
    let (whole, places) = (point - sign, end - point - 1);
    if !(1..=8).contains(&whole) || whole + places > 19 || text[point] != b'.' || !is_space(text[end]) {
        return None;
    }
    let last = sixteen_digits(window[end..].first_chunk()?, LAST_DIGITS.as_flattened()[places..].first_chunk()?);
    let leading_zeros = (u32::from_le_bytes(*text[point + 1..].first_chunk()?) & 0x0f0f_0f0f).trailing_zeros() / 8;
    let number = value(&text[sign..], whole as u32) * POWERS[places] + last;
    let exact = (number <= 1 << 53) & (places <= 16 + leading_zeros as usize);
    let magnitude = number as i64 as f64 / POWERS[places] as i64 as f64;
    exact.then_some((f64::from_bits(magnitude.to_bits() | (sign as u64) << 63), start + end))
}

/// A line of short integers. Returns their count, and the place of the line's end.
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
    use crate::support::hash::mix;

    /// Mostly digits, with some of the given bytes.
    fn text(seed: u64, others: &[u8], rarity: u64) -> Vec<u8> {
        let byte = |random: u64| match random % rarity {
            0 => others[(random >> 32) as usize % others.len()],
            _ => b"00123456789"[(random >> 32) as usize % 11],
        };
        (0..280).map(|at| byte(mix(1000 * seed + at))).collect()
    }

    #[test]
    fn a_decimal_that_is_taken_has_the_bits_that_the_standard_library_reads() {
        let mut taken = [0; 19];
        for seed in 0..300_000 {
            let (random, mut bytes) = (mix(!seed), text(seed, b" -+.e,x\n", 60));
            let [sign, whole, zeros, places] = [(0, 2), (8, 1 + seed % 10), (16, 5), (24, 22)]
                .map(|(shift, limit)| ((random >> shift & 0xff) % limit) as usize);
            let point = 16 + sign + whole.max(usize::from(seed % 7 != 0));
            bytes[16..point].iter_mut().filter(|_| seed % 2 == 0).for_each(|byte| *byte = b'0');
            bytes[16..16 + sign].fill(b'-');
            bytes[point + 1..][..zeros].fill(b'0');
            (bytes[point], bytes[point + 1 + places]) = (b'.', b' ');
            if let Some((value, end)) = decimal(&bytes, 16) {
                let token = bytes[16..].split(|&byte| is_space(byte)).next().unwrap();
                let expected: f64 = std::str::from_utf8(token).unwrap().parse().unwrap();
                assert_eq!((value.to_bits(), end), (expected.to_bits(), 16 + token.len()));
                taken[end - 1 - bytes[16..].iter().position(|&byte| byte == b'.').unwrap() - 16] += 1;
            }
        }
        assert!(taken.iter().all(|&count| count > 500), "{taken:?}");
        let padded = |token: &str| decimal(format!("{:16}{token:80}", "").as_bytes(), 16).map(|found| found.0);
        assert_eq!(padded("9.007199254740992"), Some(9.007_199_254_740_992));
        assert_eq!([padded("9.007199254740993"), padded("0.10000000000000001"), padded("1.5e3")], [None; 3]);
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

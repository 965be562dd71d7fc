//! Tests and sums over sixteen bytes at a time.

/// A bit for each byte from `low` to `high`.
#[inline(always)]
pub(crate) fn bytes_between<const N: usize>(bytes: &[u8; N], low: u8, high: u8) -> u64 {
    const { assert!(N <= 64 && N.is_multiple_of(16)) };
    let mask = |bytes: &[u8; 16]| -> u64 {
        // SAFETY: SSE2 is part of x86-64.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_min_epu8, _mm_movemask_epi8, _mm_set1_epi8, _mm_sub_epi8};
            let above = _mm_sub_epi8(bytemuck::cast(*bytes), _mm_set1_epi8(low as i8));
            _mm_movemask_epi8(_mm_cmpeq_epi8(above, _mm_min_epu8(above, _mm_set1_epi8((high - low) as i8)))) as u64
        }
        #[cfg(not(target_arch = "x86_64"))]
        bytes.iter().rev().fold(0, |bits, byte| bits << 1 | u64::from((low..=high).contains(byte)))
    };
    bytes.as_chunks().0.iter().rev().fold(0, |bits, bytes| bits << 16 | mask(bytes))
}

/// The decimal number whose digits are the bytes under a mask, the highest first.
#[inline(always)]
pub(crate) fn sixteen_digits(bytes: &[u8; 16], mask: &[u8; 16]) -> u64 {
    // SAFETY: SSE2 is part of x86-64.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        use std::arch::x86_64::{_mm_and_si128, _mm_madd_epi16, _mm_mullo_epi16, _mm_packs_epi32, _mm_srli_epi16};
        let digits = _mm_and_si128(bytemuck::cast(*bytes), bytemuck::cast(*mask));
        let pairs = _mm_srli_epi16::<8>(_mm_mullo_epi16(digits, bytemuck::cast([10_u16 << 8 | 1; 8])));
        let fours = _mm_madd_epi16(pairs, bytemuck::cast([[100_u16, 1]; 4]));
        let eights = _mm_madd_epi16(_mm_packs_epi32(fours, fours), bytemuck::cast([[10_000_u16, 1]; 4]));
        let [high, low, ..]: [u32; 4] = bytemuck::cast(eights);
        u64::from(high) * 100_000_000 + u64::from(low)
    }
    #[cfg(not(target_arch = "x86_64"))]
    bytes.iter().zip(mask).fold(0, |number, (byte, mask)| 10 * number + u64::from(byte & mask))
}

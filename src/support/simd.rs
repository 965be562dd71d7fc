//! Four `f64` lanes, on the instruction set that the processor has.
//!
//! A kernel is written once against [`Isa`] and run through [`dispatch`]. Everything that it calls with vectors must
//! be `#[inline(always)]`: a function or closure that stays out of line is compiled without AVX2.

use std::ops::{Add, Mul, Sub};

pub(crate) const LANES: usize = 4;

/// One vector's worth of numbers in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(32))]
pub(crate) struct Quad(pub [f64; LANES]);

pub(crate) trait Vector: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    /// `self · factor + term`
    fn mul_add(self, factor: Self, term: Self) -> Self;
    /// `term − self · factor`
    fn neg_mul_add(self, factor: Self, term: Self) -> Self;
    /// `self · factor − product` without any rounding, where `product` is the rounded `self * factor`.
    fn product_error(self, factor: Self, product: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    /// With a NaN on either side, the result is `other`.
    fn max(self, other: Self) -> Self;
    fn lanes(self) -> [f64; LANES];
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];
}

/// `a + b` rounded, and exactly what the rounding lost (Knuth's two-sum).
#[inline(always)]
pub(crate) fn two_sum<V: Vector>(a: V, b: V) -> (V, V) {
    let sum = a + b;
    let from_b = sum - a;
    (sum, (a - (sum - from_b)) + (b - from_b))
}

/// Proof that an instruction set is there.
pub(crate) trait Isa: Copy {
    type V: Vector;
    /// Whether to compile a kernel for each low order. Not worth the code on x86 processors without AVX2.
    const SPECIALISE: bool;
    fn load(self, lanes: [f64; LANES]) -> Self::V;

    #[inline(always)]
    fn splat(self, value: f64) -> Self::V {
        self.load([value; LANES])
    }
}

pub(crate) trait Kernel {
    type Output;
    fn run<I: Isa>(self, isa: I) -> Self::Output;
}

#[inline(always)]
pub(crate) fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(test)]
    if FORCE_PORTABLE.get() {
        return run_portable(kernel);
    }
    #[cfg(target_arch = "x86_64")]
    if let Some(isa) = pulp::x86::V3::try_new().filter(|_| !cfg!(curvgrid_portable)) {
        return isa.vectorize(
            #[inline(always)]
            move || {
                align_stack();
                kernel.run(isa)
            },
        );
    }
    run_portable(kernel)
}

/// Makes the calling kernel align its stack frame to a vector. Otherwise, depending on the caller, half of the vectors
/// that it spills straddle two cache lines.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn align_stack() {
    std::hint::black_box(&mut std::mem::MaybeUninit::<Quad>::uninit());
}

#[inline(never)]
pub(crate) fn run_portable<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Portable)
}

#[cfg(test)]
thread_local! {
    pub(crate) static FORCE_PORTABLE: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
}

/// Asks for a cache line that will soon be used. Any address will do, since nothing is read.
#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables, reason = "only x86 has a stable instruction"))]
pub(crate) fn prefetch<T>(address: *const T) {
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor changes memory.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
}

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

#[derive(Clone, Copy)]
struct Portable;

impl Isa for Portable {
    type V = Quad;
    const SPECIALISE: bool = cfg!(any(not(target_arch = "x86_64"), curvgrid_portable));

    #[inline(always)]
    fn load(self, lanes: [f64; LANES]) -> Quad {
        Quad(lanes)
    }
}

macro_rules! lanewise {
    ($($input:ident),* => $lane:expr) => {{
        let mut out = [0.0; LANES];
        for (lane, out) in out.iter_mut().enumerate() {
            $(let $input = $input.0[lane];)*
            *out = $lane;
        }
        Quad(out)
    }};
}

macro_rules! operators {
    ($($Op:ident $op:ident $intrinsic:ident),*) => {$(
        impl $Op for Quad {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                let this = self;
                lanewise!(this, other => this.$op(other))
            }
        }

        #[cfg(target_arch = "x86_64")]
        impl $Op for avx::Avx {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                Self(self.0, self.0.avx.$intrinsic(self.1, other.1))
            }
        }
    )*};
}

operators!(Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd);

/// Fused only where the hardware always is; elsewhere `f64::mul_add` is a slow library call.
#[inline(always)]
fn multiply_add(a: f64, b: f64, c: f64) -> f64 {
    if cfg!(target_arch = "aarch64") { a.mul_add(b, c) } else { a * b + c }
}

impl Vector for Quad {
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        let this = self;
        lanewise!(this, factor, term => multiply_add(this, factor, term))
    }

    #[inline(always)]
    fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        let this = self;
        lanewise!(this, factor, term => multiply_add(-this, factor, term))
    }

    #[inline(always)]
    fn product_error(self, factor: Self, product: Self) -> Self {
        let this = self;
        lanewise!(this, factor, product => this.mul_add(factor, -product))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.map(f64::abs))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f64::sqrt))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        let this = self;
        lanewise!(this, other => if this > other { this } else { other })
    }

    #[inline(always)]
    fn lanes(self) -> [f64; LANES] {
        self.0
    }

    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; LANES]) -> [Self; LANES] {
        [0, 1, 2, 3].map(|lane| Self([a.0[lane], b.0[lane], c.0[lane], d.0[lane]]))
    }
}

#[cfg(target_arch = "x86_64")]
mod avx {
    use super::{Isa, LANES, Vector};
    use pulp::x86::V3;
    use std::arch::x86_64::__m256d;

    #[derive(Clone, Copy)]
    pub(crate) struct Avx(pub(super) V3, pub(super) __m256d);

    impl Isa for V3 {
        type V = Avx;
        const SPECIALISE: bool = true;

        #[inline(always)]
        fn load(self, lanes: [f64; LANES]) -> Avx {
            Avx(self, pulp::cast(lanes))
        }

        #[inline(always)]
        fn splat(self, value: f64) -> Avx {
            Avx(self, self.avx._mm256_set1_pd(value))
        }
    }

    impl Vector for Avx {
        #[inline(always)]
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(self.0, self.0.fma._mm256_fmadd_pd(self.1, factor.1, term.1))
        }

        #[inline(always)]
        fn neg_mul_add(self, factor: Self, term: Self) -> Self {
            Self(self.0, self.0.fma._mm256_fnmadd_pd(self.1, factor.1, term.1))
        }

        #[inline(always)]
        fn product_error(self, factor: Self, product: Self) -> Self {
            Self(self.0, self.0.fma._mm256_fmsub_pd(self.1, factor.1, product.1))
        }

        #[inline(always)]
        fn abs(self) -> Self {
            Self(self.0, self.0.avx._mm256_andnot_pd(self.0.avx._mm256_set1_pd(-0.0), self.1))
        }

        #[inline(always)]
        fn sqrt(self) -> Self {
            Self(self.0, self.0.avx._mm256_sqrt_pd(self.1))
        }

        #[inline(always)]
        fn max(self, other: Self) -> Self {
            Self(self.0, self.0.avx._mm256_max_pd(self.1, other.1))
        }

        #[inline(always)]
        fn lanes(self) -> [f64; LANES] {
            pulp::cast(self.1)
        }

        #[inline(always)]
        fn transpose([a, b, c, d]: [Self; LANES]) -> [Self; LANES] {
            let (isa, avx) = (a.0, a.0.avx);
            let (ab_even, ab_odd) = (avx._mm256_unpacklo_pd(a.1, b.1), avx._mm256_unpackhi_pd(a.1, b.1));
            let (cd_even, cd_odd) = (avx._mm256_unpacklo_pd(c.1, d.1), avx._mm256_unpackhi_pd(c.1, d.1));
            [
                Self(isa, avx._mm256_permute2f128_pd::<0x20>(ab_even, cd_even)),
                Self(isa, avx._mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd)),
                Self(isa, avx._mm256_permute2f128_pd::<0x31>(ab_even, cd_even)),
                Self(isa, avx._mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd)),
            ]
        }
    }
}

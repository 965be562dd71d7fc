//! The lanes in one register of AVX2.

use super::{Isa, LANES, Vector};
use pulp::x86::V3;
use std::arch::x86_64::__m256d;
use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy)]
pub(crate) struct Avx(V3, __m256d);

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

macro_rules! operators {
    ($($Op:ident $op:ident $intrinsic:ident),*) => {$(
        impl $Op for Avx {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                Self(self.0, self.0.avx.$intrinsic(self.1, other.1))
            }
        }
    )*};
}

operators!(Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd);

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

//! The lanes in two registers of NEON. Left to itself, the compiler keeps many kernels scalar on ARM.

use super::{Isa, Kernel, LANES, Vector};
use pulp::aarch64::Neon;
use std::arch::aarch64::float64x2_t;
use std::ops::{Add, Mul, Sub};

#[inline(never)]
pub(super) fn run<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Neon::try_new().expect("NEON is part of AArch64"))
}

#[derive(Clone, Copy)]
pub(crate) struct Halves {
    isa: Neon,
    low: float64x2_t,
    high: float64x2_t,
}

impl Isa for Neon {
    type V = Halves;
    const SPECIALISE: bool = true;

    #[inline(always)]
    fn load(self, [a, b, c, d]: [f64; LANES]) -> Halves {
        Halves { isa: self, low: pulp::cast([a, b]), high: pulp::cast([c, d]) }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Halves {
        let half = self.neon.vdupq_n_f64(value);
        Halves { isa: self, low: half, high: half }
    }
}

/// Applies an intrinsic to the low halves of its arguments, and to the high ones.
macro_rules! by_halves {
    ($intrinsic:ident($first:expr $(, $more:expr)*)) => {{
        let first: Halves = $first;
        let neon = first.isa.neon;
        let (low, high) = (neon.$intrinsic(first.low $(, $more.low)*), neon.$intrinsic(first.high $(, $more.high)*));
        Halves { low, high, ..first }
    }};
}

macro_rules! operators {
    ($($Op:ident $op:ident $intrinsic:ident),*) => {$(
        impl $Op for Halves {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                by_halves!($intrinsic(self, other))
            }
        }
    )*};
}

operators!(Add add vaddq_f64, Sub sub vsubq_f64, Mul mul vmulq_f64);

impl Vector for Halves {
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        by_halves!(vfmaq_f64(term, self, factor))
    }

    #[inline(always)]
    fn neg_mul_add(self, factor: Self, term: Self) -> Self {
        by_halves!(vfmsq_f64(term, self, factor))
    }

    #[inline(always)]
    fn product_error(self, factor: Self, product: Self) -> Self {
        self.mul_add(factor, by_halves!(vnegq_f64(product)))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        by_halves!(vabsq_f64(self))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        by_halves!(vsqrtq_f64(self))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        let neon = self.isa.neon;
        let greater = |a, b| neon.vbslq_f64(neon.vcgtq_f64(a, b), a, b);
        Self { low: greater(self.low, other.low), high: greater(self.high, other.high), ..self }
    }

    #[inline(always)]
    fn lanes(self) -> [f64; LANES] {
        let ([a, b], [c, d]): ([f64; 2], [f64; 2]) = (pulp::cast(self.low), pulp::cast(self.high));
        [a, b, c, d]
    }

    #[inline(always)]
    fn transpose([a, b, c, d]: [Self; LANES]) -> [Self; LANES] {
        let (isa, neon) = (a.isa, a.isa.neon);
        [
            Self { isa, low: neon.vzip1q_f64(a.low, b.low), high: neon.vzip1q_f64(c.low, d.low) },
            Self { isa, low: neon.vzip2q_f64(a.low, b.low), high: neon.vzip2q_f64(c.low, d.low) },
            Self { isa, low: neon.vzip1q_f64(a.high, b.high), high: neon.vzip1q_f64(c.high, d.high) },
            Self { isa, low: neon.vzip2q_f64(a.high, b.high), high: neon.vzip2q_f64(c.high, d.high) },
        ]
    }
}

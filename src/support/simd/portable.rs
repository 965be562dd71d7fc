//! The lanes as plain numbers, for any processor. On x86, the compiler pairs them in the registers of SSE2.

use super::{Isa, LANES, Quad, Vector};
use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy)]
pub(super) struct Portable;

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
    ($($Op:ident $op:ident),*) => {$(
        impl $Op for Quad {
            type Output = Self;
            #[inline(always)]
            fn $op(self, other: Self) -> Self {
                let this = self;
                lanewise!(this, other => this.$op(other))
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul);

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

//! Four `f64` lanes, on the instruction set that the processor has.
//!
//! A kernel is written once against [`Isa`] and run through [`dispatch`]. Everything that it calls with vectors must
//! be `#[inline(always)]`: a function or closure that stays out of line is compiled without AVX2.

#[cfg(target_arch = "x86_64")]
mod avx;
mod bytes;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

pub(crate) use bytes::{bytes_between, sixteen_digits};

use portable::Portable;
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
    #[cfg(target_arch = "aarch64")]
    return neon::run(kernel);
    #[cfg(not(target_arch = "aarch64"))]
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

//! Sums of floats that do not depend on the order of their terms.
//!
//! Every finite `f64` is a whole multiple of 2⁻¹⁰⁷⁴, so a wide enough integer holds any sum of them exactly.

use crate::support::scalar::sealed::Scalar;
use num_bigint::BigInt;
use std::iter::Sum;
use std::ops::AddAssign;

/// 2098 bits for the range of `f64`, 64 for the number of terms, in digits of 32 bits.
const DIGITS: usize = 68;
/// A term adds less than 2³² to a digit, so an `i64` takes this many terms, twice over, before it must carry.
const TERMS_BETWEEN_CARRIES: u64 = 1 << 29;

/// An exact accumulator for `f64`. Its [value](Self::value) is the true sum, rounded once, whatever the order or
/// grouping of the terms. It is plain data, so ranks can exchange it.
///
/// ```
/// let sum: curvgrid::ExactSum = [1e100, 1.0, -1e100].into_iter().sum();
/// assert_eq!(sum.value(), 1.0);
/// ```
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct ExactSum {
    digits: [i64; DIGITS],
    terms: u64,
    /// The sum of the infinite and NaN terms, which is the same in any order.
    special: f64,
}

impl ExactSum {
    /// The empty sum.
    pub const fn new() -> Self {
        Self { digits: [0; DIGITS], terms: 0, special: 0.0 }
    }

    /// The sum, rounded to the nearest `f64`.
    pub fn value(&self) -> f64 {
        if self.special != 0.0 {
            return if self.special.is_nan() { f64::NAN } else { self.special };
        }
        let total = self.digits.iter().rev().fold(BigInt::ZERO, |total, &digit| (total << 32) + digit);
        f64::from_fraction(total, BigInt::from(1) << 1074)
    }

    fn count_terms(&mut self, terms: u64) {
        self.terms += terms;
        if self.terms >= TERMS_BETWEEN_CARRIES {
            for place in 0..DIGITS - 1 {
                self.digits[place + 1] += self.digits[place] >> 32;
                self.digits[place] &= 0xffff_ffff;
            }
            self.terms = 1;
        }
    }
}

impl Default for ExactSum {
    fn default() -> Self {
        Self::new()
    }
}

impl AddAssign<f64> for ExactSum {
    #[inline]
    fn add_assign(&mut self, term: f64) {
        if !term.is_finite() {
            self.special += term;
            return;
        }
        let (exponent, fraction) = ((term.to_bits() >> 52) as usize & 0x7ff, term.to_bits() & ((1 << 52) - 1));
        let (mantissa, shift) = if exponent == 0 { (fraction, 0) } else { (fraction | 1 << 52, exponent - 1) };
        let wide = u128::from(mantissa) << (shift % 32);
        let sign = if term < 0.0 { -1 } else { 1 };
        for (place, digit) in self.digits[shift / 32..][..3].iter_mut().enumerate() {
            *digit += sign * i64::from((wide >> (32 * place)) as u32);
        }
        self.count_terms(1);
    }
}

impl AddAssign<&ExactSum> for ExactSum {
    fn add_assign(&mut self, other: &ExactSum) {
        for (digit, other) in self.digits.iter_mut().zip(other.digits) {
            *digit += other;
        }
        self.special += other.special;
        self.count_terms(other.terms);
    }
}

impl AddAssign for ExactSum {
    fn add_assign(&mut self, other: Self) {
        *self += &other;
    }
}

impl<Term> Sum<Term> for ExactSum
where
    Self: AddAssign<Term>,
{
    fn sum<I: Iterator<Item = Term>>(terms: I) -> Self {
        let mut sum = Self::new();
        terms.for_each(|term| sum += term);
        sum
    }
}

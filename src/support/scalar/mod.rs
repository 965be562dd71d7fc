//! The number types that the library computes with.
//!
//! A [`Field`] has the four operations, which is all that maps, Jacobians, determinants and volumes need; with
//! rationals they are exact. A [`Real`] also has the square root, for lengths, areas and unit normals.

#[cfg(feature = "rug")]
mod gmp;
#[cfg(feature = "rug")]
pub use gmp::Mpfr;

use num_bigint::BigInt;
use num_integer::Integer;
use num_rational::BigRational;
use num_traits::float::FloatCore;
use num_traits::{One, ToPrimitive, Zero};
use std::fmt::{Debug, Display};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

pub(crate) mod sealed {
    use super::BigInt;

    #[doc(hidden)]
    pub trait Scalar: Sized {
        /// Whether the `f64` kernels serve this type.
        const HARDWARE: bool = false;
        /// The bits of the significand; `None` where arithmetic is exact.
        const PRECISION: Option<u32>;
        /// The nearest value. The fraction need not be reduced.
        fn from_fraction(numerator: BigInt, denominator: BigInt) -> Self;
        /// The nearest value. The exact types take only finite ones.
        fn from_double(value: f64) -> Self;
    }

    #[doc(hidden)]
    pub trait Analytic {
        /// Euler's beta function of positive arguments.
        fn euler_beta(a: &Self, b: &Self) -> Self;
    }
}

/// A scalar with `+`, `−`, `×` and `÷`: `f64`, `f32`, [`BigRational`] and, with the `rug` feature, `rug::Rational`
/// and `Mpfr`. The trait is sealed.
pub trait Field:
    sealed::Scalar
    + Clone
    + Debug
    + Display
    + PartialOrd
    + Send
    + Sync
    + 'static
    + Zero
    + One
    + Neg<Output = Self>
    + Sub<Output = Self>
    + Div<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Sub<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
    + for<'a> AddAssign<&'a Self>
    + for<'a> SubAssign<&'a Self>
    + for<'a> MulAssign<&'a Self>
    + for<'a> DivAssign<&'a Self>
{
    /// The nearest value to an integer.
    fn from_int(value: i64) -> Self;

    /// The nearest value to a rational.
    fn from_rational(value: &BigRational) -> Self {
        Self::from_fraction(value.numer().clone(), value.denom().clone())
    }

    /// The exact value; `None` for NaN and infinity.
    fn to_rational(&self) -> Option<BigRational>;

    /// The value, rounded to `f64`.
    fn approximate(&self) -> f64;
}

/// A [`Field`] with a square root: `f64`, `f32` and, with the `rug` feature, `Mpfr`. The trait is sealed.
pub trait Real: Field + sealed::Analytic {
    /// The square root.
    fn square_root(self) -> Self;
}

macro_rules! hardware_float {
    ($float:ty, $convert:ident) => {
        impl sealed::Scalar for $float {
            const HARDWARE: bool = true;
            const PRECISION: Option<u32> = Some(<$float>::MANTISSA_DIGITS);

            fn from_fraction(numerator: BigInt, denominator: BigInt) -> Self {
                BigRational::new_raw(numerator, denominator).$convert().unwrap_or(Self::NAN)
            }

            #[inline(always)]
            fn from_double(value: f64) -> Self {
                value as Self
            }
        }

        impl Field for $float {
            #[inline(always)]
            fn from_int(value: i64) -> Self {
                value as Self
            }

            fn to_rational(&self) -> Option<BigRational> {
                dyadic(f64::from(*self))
            }

            #[inline(always)]
            fn approximate(&self) -> f64 {
                f64::from(*self)
            }
        }

        impl sealed::Analytic for $float {
            fn euler_beta(a: &Self, b: &Self) -> Self {
                euler_beta(f64::from(*a), f64::from(*b)) as Self
            }
        }

        impl Real for $float {
            #[inline(always)]
            fn square_root(self) -> Self {
                self.sqrt()
            }
        }
    };
}

hardware_float!(f64, to_f64);
hardware_float!(f32, to_f32);

fn euler_beta(a: f64, b: f64) -> f64 {
    // Γ overflows from 171.6; its logarithm does not, but loses digits.
    if a + b < 170.0 {
        libm::tgamma(a) / libm::tgamma(a + b) * libm::tgamma(b)
    } else {
        (libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b)).exp()
    }
}

/// The exact value of a float, reduced by shifts instead of a greatest common divisor.
fn dyadic(value: f64) -> Option<BigRational> {
    if value == 0.0 || !value.is_finite() {
        return (value == 0.0).then(BigRational::zero);
    }
    let (mantissa, exponent, sign) = value.integer_decode();
    let exponent = i32::from(exponent) + mantissa.trailing_zeros() as i32;
    let odd = BigInt::from((mantissa >> mantissa.trailing_zeros()) as i64 * i64::from(sign));
    Some(BigRational::new_raw(odd << exponent.max(0), BigInt::one() << (-exponent).max(0)))
}

impl sealed::Scalar for BigRational {
    const PRECISION: Option<u32> = None;

    fn from_fraction(numerator: BigInt, denominator: BigInt) -> Self {
        Self::new(numerator, denominator)
    }

    fn from_double(value: f64) -> Self {
        dyadic(value).unwrap_or_default()
    }
}

impl Field for BigRational {
    fn from_int(value: i64) -> Self {
        Self::from_integer(value.into())
    }

    fn to_rational(&self) -> Option<BigRational> {
        Some(self.clone())
    }

    fn approximate(&self) -> f64 {
        self.to_f64().unwrap_or(f64::NAN)
    }
}

#[inline(always)]
pub(crate) fn absolute<T: Field>(value: T) -> T {
    if value < T::zero() { -value } else { value }
}

#[inline(always)]
pub(crate) fn is_finite<T: Field>(value: &T) -> bool {
    if T::HARDWARE { value.approximate().is_finite() } else { T::PRECISION.is_none() || value.to_rational().is_some() }
}

#[inline(always)]
pub(crate) fn from_count<T: Field>(count: usize) -> T {
    T::from_int(count as i64)
}

/// The numerators of `values` over their least common denominator. Integer arithmetic on them is far faster than
/// rational arithmetic, which reduces after every operation.
pub(crate) fn common_denominator(values: &[BigRational]) -> (Vec<BigInt>, BigInt) {
    let mut common = values.iter().map(BigRational::denom).max().cloned().unwrap_or_else(BigInt::one);
    for value in values {
        if !common.is_multiple_of(value.denom()) {
            common = common.lcm(value.denom());
        }
    }
    (values.iter().map(|value| &common / value.denom() * value.numer()).collect(), common)
}

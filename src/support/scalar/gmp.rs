//! GMP rationals and MPFR floats as scalars.

use super::{Field, Real, sealed};
use num_bigint::{BigInt, Sign};
use num_rational::BigRational;
use num_traits::{One, Zero};
use rug::integer::Order;
use rug::{Float, Integer, Rational};
use std::fmt;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

fn to_gmp(value: &BigInt) -> Integer {
    let (sign, digits) = value.to_u32_digits();
    let magnitude = Integer::from_digits(&digits, Order::Lsf);
    if sign == Sign::Minus { -magnitude } else { magnitude }
}

fn from_gmp(value: &Integer) -> BigInt {
    BigInt::new(if value.is_negative() { Sign::Minus } else { Sign::Plus }, value.to_digits(Order::Lsf))
}

impl sealed::Scalar for Rational {
    const PRECISION: Option<u32> = None;

    fn from_fraction(numerator: BigInt, denominator: BigInt) -> Self {
        Self::from((to_gmp(&numerator), to_gmp(&denominator)))
    }

    fn from_double(value: f64) -> Self {
        Self::from_f64(value).unwrap_or_default()
    }
}

impl Field for Rational {
    fn from_int(value: i64) -> Self {
        value.into()
    }

    fn to_rational(&self) -> Option<BigRational> {
        Some(BigRational::new_raw(from_gmp(self.numer()), from_gmp(self.denom())))
    }

    fn approximate(&self) -> f64 {
        Float::with_val(f64::MANTISSA_DIGITS, self).to_f64()
    }
}

/// An MPFR float with `BITS` bits of significand.
///
/// A bare [`rug::Float`] carries its precision at run time, so a constant such as zero would not know its own. Here
/// the type knows it.
///
/// ```
/// use curvgrid::{Field, Mpfr, Real};
/// let root = Mpfr::<256>::from_int(2).square_root();
/// assert!(root.to_string().starts_with("1.41421356237309504880168872420969807856967187537694"));
/// ```
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub struct Mpfr<const BITS: u32>(Float);

impl<const BITS: u32> Mpfr<BITS> {
    fn rounded<V>(value: V) -> Self
    where
        Float: rug::Assign<V>,
    {
        const { assert!(BITS >= 2, "an Mpfr needs at least two bits") };
        Self(Float::with_val(BITS, value))
    }
}

impl<const BITS: u32> From<Float> for Mpfr<BITS> {
    fn from(value: Float) -> Self {
        Self::rounded(value)
    }
}

impl<const BITS: u32> From<Mpfr<BITS>> for Float {
    fn from(value: Mpfr<BITS>) -> Self {
        value.0
    }
}

impl<const BITS: u32> fmt::Display for Mpfr<BITS> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

macro_rules! operators {
    ($($Op:ident $op:ident $Assign:ident $assign:ident),*) => {$(
        impl<const BITS: u32> $Assign<&Self> for Mpfr<BITS> {
            fn $assign(&mut self, other: &Self) {
                self.0.$assign(&other.0);
            }
        }

        impl<const BITS: u32> $Op<&Self> for Mpfr<BITS> {
            type Output = Self;
            fn $op(self, other: &Self) -> Self {
                Self(self.0.$op(&other.0))
            }
        }

        impl<const BITS: u32> $Op for Mpfr<BITS> {
            type Output = Self;
            fn $op(self, other: Self) -> Self {
                self.$op(&other)
            }
        }
    )*};
}

operators!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign);
operators!(Mul mul MulAssign mul_assign, Div div DivAssign div_assign);

impl<const BITS: u32> Neg for Mpfr<BITS> {
    type Output = Self;
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<const BITS: u32> Zero for Mpfr<BITS> {
    fn zero() -> Self {
        Self::rounded(0)
    }

    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}

impl<const BITS: u32> One for Mpfr<BITS> {
    fn one() -> Self {
        Self::rounded(1)
    }
}

impl<const BITS: u32> sealed::Scalar for Mpfr<BITS> {
    const PRECISION: Option<u32> = Some(BITS);

    fn from_fraction(numerator: BigInt, denominator: BigInt) -> Self {
        Self::rounded(Rational::from_fraction(numerator, denominator))
    }

    fn from_double(value: f64) -> Self {
        Self::rounded(value)
    }
}

impl<const BITS: u32> Field for Mpfr<BITS> {
    fn from_int(value: i64) -> Self {
        Self::rounded(value)
    }

    fn to_rational(&self) -> Option<BigRational> {
        Field::to_rational(&self.0.to_rational()?)
    }

    fn approximate(&self) -> f64 {
        self.0.to_f64()
    }
}

impl<const BITS: u32> sealed::Analytic for Mpfr<BITS> {
    fn euler_beta(a: &Self, b: &Self) -> Self {
        Self(a.0.clone().gamma() * b.0.clone().gamma() / (a.0.clone() + &b.0).gamma())
    }
}

impl<const BITS: u32> Real for Mpfr<BITS> {
    fn square_root(self) -> Self {
        Self(self.0.sqrt())
    }
}

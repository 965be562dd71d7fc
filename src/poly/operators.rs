//! The ring operations of [`Polynomial`], with polynomials and with scalars.

use super::Polynomial;
use crate::Field;
use std::ops::{Add, AddAssign, Mul, MulAssign, Neg, Sub, SubAssign};

impl<const N: usize, T: Field> AddAssign<&Self> for Polynomial<N, T> {
    fn add_assign(&mut self, other: &Self) {
        other.terms().for_each(|(powers, coefficient)| self.add_term(powers, coefficient));
    }
}

impl<const N: usize, T: Field> SubAssign<&Self> for Polynomial<N, T> {
    fn sub_assign(&mut self, other: &Self) {
        other.terms().for_each(|(powers, coefficient)| self.add_term(powers, &-coefficient.clone()));
    }
}

/// # Panics
/// If a power exceeds `u32::MAX`.
impl<const N: usize, T: Field> MulAssign<&Self> for Polynomial<N, T> {
    fn mul_assign(&mut self, other: &Self) {
        let mut product = Self::zero();
        for (left, a) in self.terms() {
            for (right, b) in other.terms() {
                let add = |axis: usize| left[axis].checked_add(right[axis]).expect("a power exceeds u32::MAX");
                product.add_term(std::array::from_fn(add), &(a.clone() * b));
            }
        }
        *self = product;
    }
}

/// Every other form of an operator, from its assignment by reference.
macro_rules! forms {
    ($($Op:ident $op:ident $Assign:ident $assign:ident),*) => {$(
        impl<const N: usize, T: Field> $Assign for Polynomial<N, T> {
            fn $assign(&mut self, other: Self) {
                self.$assign(&other);
            }
        }

        impl<const N: usize, T: Field> $Assign<T> for Polynomial<N, T> {
            fn $assign(&mut self, scalar: T) {
                self.$assign(&Self::constant(scalar));
            }
        }

        impl<const N: usize, T: Field, Other> $Op<Other> for Polynomial<N, T>
        where
            Self: $Assign<Other>,
        {
            type Output = Self;
            fn $op(mut self, other: Other) -> Self {
                self.$assign(other);
                self
            }
        }

        impl<const N: usize, T: Field, Other> $Op<Other> for &Polynomial<N, T>
        where
            Polynomial<N, T>: $Assign<Other>,
        {
            type Output = Polynomial<N, T>;
            fn $op(self, other: Other) -> Self::Output {
                self.clone().$op(other)
            }
        }
    )*};
}

forms!(Add add AddAssign add_assign, Sub sub SubAssign sub_assign, Mul mul MulAssign mul_assign);

impl<const N: usize, T: Field> Neg for &Polynomial<N, T> {
    type Output = Polynomial<N, T>;
    fn neg(self) -> Self::Output {
        self.map(|coefficient| -coefficient.clone())
    }
}

impl<const N: usize, T: Field> Neg for Polynomial<N, T> {
    type Output = Self;
    fn neg(self) -> Self {
        -&self
    }
}

impl<const N: usize, T: Field> std::iter::Sum for Polynomial<N, T> {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::zero(), |sum, term| sum + term)
    }
}

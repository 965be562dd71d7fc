//! The values that an integrand may have, each seen as a flat list of numbers.

use super::{Integral, IntegrationError};
use crate::{Error, Result};
use ndarray::{Array, Dimension};
use num_complex::Complex64;

/// A value that can be integrated: `f64`, `Complex64`, and arrays, `Vec`s and `ndarray` arrays of quantities. The
/// trait is sealed.
pub trait Quantity: Flat {}

impl<V: Flat> Quantity for V {}

#[doc(hidden)]
pub trait Flat: Sized {
    /// The real numbers in one scalar entry: 2 if it is complex, else 1.
    const WIDTH: usize;
    /// Visits every number, always in the same order.
    fn visit(&mut self, visitor: &mut impl FnMut(&mut f64));
    fn same_shape(&self, other: &Self) -> bool;
    /// Adds a multiple of a value of the same shape.
    fn add_scaled(&mut self, factor: f64, other: &Self);
}

impl Flat for f64 {
    const WIDTH: usize = 1;

    fn visit(&mut self, visitor: &mut impl FnMut(&mut f64)) {
        visitor(self);
    }

    #[inline]
    fn same_shape(&self, _: &Self) -> bool {
        true
    }

    #[inline]
    fn add_scaled(&mut self, factor: f64, other: &Self) {
        *self += factor * other;
    }
}

impl Flat for Complex64 {
    const WIDTH: usize = 2;

    fn visit(&mut self, visitor: &mut impl FnMut(&mut f64)) {
        [&mut self.re, &mut self.im].into_iter().for_each(visitor);
    }

    #[inline]
    fn same_shape(&self, _: &Self) -> bool {
        true
    }

    #[inline]
    fn add_scaled(&mut self, factor: f64, other: &Self) {
        *self += factor * other;
    }
}

macro_rules! container {
    ([$($generics:tt)*] $Container:ty, $extent:ident) => {
        impl<V: Flat, $($generics)*> Flat for $Container {
            const WIDTH: usize = V::WIDTH;

            fn visit(&mut self, visitor: &mut impl FnMut(&mut f64)) {
                self.iter_mut().for_each(|entry| entry.visit(visitor));
            }

            fn same_shape(&self, other: &Self) -> bool {
                self.$extent() == other.$extent() && self.iter().zip(other).all(|(a, b)| a.same_shape(b))
            }

            fn add_scaled(&mut self, factor: f64, other: &Self) {
                self.iter_mut().zip(other).for_each(|(entry, other)| entry.add_scaled(factor, other));
            }
        }
    };
}

container!([const N: usize] [V; N], len);
container!([] Vec<V>, len);
container!([Dim: Dimension] Array<V, Dim>, shape);

#[cold]
fn unlike_shapes() -> Error {
    Error::argument("the integrand's values do not all have the same shape")
}

/// The first value of an integrand. It gives the flat result its shape again.
pub(crate) struct Template<V>(Option<V>);

impl<V> Default for Template<V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<V: Quantity> Template<V> {
    /// Appends the numbers of a value, each times the factor.
    #[inline]
    pub(crate) fn flatten(&mut self, mut value: V, factor: f64, numbers: &mut Vec<f64>) -> Result<()> {
        value.visit(&mut |number| numbers.push(factor * *number));
        match &self.0 {
            Some(first) if !first.same_shape(&value) => return Err(unlike_shapes()),
            Some(_) => {}
            None => self.0 = Some(value),
        }
        Ok(())
    }

    /// What the user gets for a flat integral, and the reason if that missed its tolerance.
    pub(crate) fn into_outcome(
        self,
        (flat, failure): (Integral<Vec<f64>>, Option<Error>),
    ) -> Result<Integral<V>, IntegrationError<V>> {
        let best = self.0.map(|mut value| {
            let mut numbers = flat.value.iter();
            value.visit(&mut |slot| *slot = numbers.next().copied().unwrap_or(f64::NAN));
            Integral { value, error: flat.error, order: flat.order, evaluations: flat.evaluations }
        });
        match failure {
            Some(cause) => Err(IntegrationError { cause, best }),
            None => Ok(best.expect("the first rule calls the integrand")),
        }
    }
}

/// `Σ weight · value`. It has no zero to start from, since only the first value tells the shape.
pub(crate) struct WeightedSum<V>(Option<V>);

impl<V> Default for WeightedSum<V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<V: Quantity> WeightedSum<V> {
    #[inline]
    pub(crate) fn add(&mut self, weight: f64, mut value: V) -> Result<()> {
        match &mut self.0 {
            Some(sum) if sum.same_shape(&value) => sum.add_scaled(weight, &value),
            Some(_) => return Err(unlike_shapes()),
            None => {
                value.visit(&mut |number| *number *= weight);
                self.0 = Some(value);
            }
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn value(self) -> V {
        self.0.expect("a rule has points")
    }
}

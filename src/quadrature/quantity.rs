//! The values that an integrand may have, each seen as a flat list of numbers.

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
}

impl Flat for f64 {
    const WIDTH: usize = 1;

    fn visit(&mut self, visitor: &mut impl FnMut(&mut f64)) {
        visitor(self);
    }

    fn same_shape(&self, _: &Self) -> bool {
        true
    }
}

impl Flat for Complex64 {
    const WIDTH: usize = 2;

    fn visit(&mut self, visitor: &mut impl FnMut(&mut f64)) {
        [&mut self.re, &mut self.im].into_iter().for_each(visitor);
    }

    fn same_shape(&self, _: &Self) -> bool {
        true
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
        }
    };
}

container!([const N: usize] [V; N], len);
container!([] Vec<V>, len);
container!([Dim: Dimension] Array<V, Dim>, shape);

//! One type for the six pairs of a cell's dimension `D` and the space's `W`.

use crate::errors::{Failure, Result};

/// The variant `DxWy` holds what has `D = x` and `W = y`.
#[derive(Clone)]
pub enum ByDimensions<A, B, C, D, E, F> {
    D1W1(A),
    D1W2(B),
    D1W3(C),
    D2W2(D),
    D2W3(E),
    D3W3(F),
}

/// A pair alone.
pub type Dimensions = ByDimensions<Pair<1, 1>, Pair<1, 2>, Pair<1, 3>, Pair<2, 2>, Pair<2, 3>, Pair<3, 3>>;

#[derive(Clone, Copy)]
pub struct Pair<const D: usize, const W: usize>;

impl Dimensions {
    pub fn new(dimension: usize, world: usize) -> Result<Self> {
        Ok(match (dimension, world) {
            (1, 1) => Self::D1W1(Pair),
            (1, 2) => Self::D1W2(Pair),
            (1, 3) => Self::D1W3(Pair),
            (2, 2) => Self::D2W2(Pair),
            (2, 3) => Self::D2W3(Pair),
            (3, 3) => Self::D3W3(Pair),
            _ => {
                return Err(Failure::value(format!(
                    "cells of dimension {dimension} cannot lie in a space of dimension {world}; it must be from \
                     theirs to 3, and theirs at least 1"
                )));
            }
        })
    }
}

/// The type that holds a `Name<D, W, ...>` of any dimensions.
macro_rules! any {
    ($name:ident $(, $more:ty)?) => {
        $crate::dimensions::ByDimensions<
            $name<1, 1 $(, $more)?>,
            $name<1, 2 $(, $more)?>,
            $name<1, 3 $(, $more)?>,
            $name<2, 2 $(, $more)?>,
            $name<2, 3 $(, $more)?>,
            $name<3, 3 $(, $more)?>,
        >
    };
}

/// Evaluates the body for whichever pair the value has. The body may call `same` to wrap a result with that pair.
macro_rules! each {
    ($value:expr, |$inner:pat_param $(, $same:ident)?| $body:expr) => {
        each!(@variants [D1W1 D1W2 D1W3 D2W2 D2W3 D3W3] $value, $inner, [$($same)?], $body)
    };
    (@variants [$($variant:ident)*] $value:expr, $inner:pat, $same:tt, $body:expr) => {
        match $value {
            $($crate::dimensions::ByDimensions::$variant($inner) => {
                each!(@name $same $variant);
                $body
            })*
        }
    };
    (@name [] $variant:ident) => {};
    (@name [$same:ident] $variant:ident) => {
        use $crate::dimensions::ByDimensions::$variant as $same;
    };
}

/// In the body of [`each`], the contents of another value that must have the same pair.
macro_rules! matching {
    ($same:ident, $value:expr) => {
        match $value {
            $same(inner) => Ok(inner),
            _ => Err($crate::errors::Failure::value("the function is of another grid")),
        }
    };
}

/// [`each`] for cells that fill their space. For others it gives an error, which says that they have no `$what`.
macro_rules! each_full {
    ($value:expr, $what:expr, |$inner:pat_param| $body:expr) => {
        match $value {
            $crate::dimensions::ByDimensions::D1W1($inner) => Ok($body),
            $crate::dimensions::ByDimensions::D2W2($inner) => Ok($body),
            $crate::dimensions::ByDimensions::D3W3($inner) => Ok($body),
            _ => Err($crate::errors::Failure::value(format!("a curve or surface in a larger space has no {}", $what))),
        }
    };
}

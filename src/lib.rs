//! Curved meshes for finite-element and boundary-integral codes.
#![warn(missing_docs)]

mod cache;
pub mod dist;
mod error;
pub mod geometry;
pub mod grid;
mod hash;
pub mod io;
pub mod lagrange;
mod multi_index;
pub mod poly;
pub mod quadrature;
mod ranked;
mod scalar;
mod shape;
mod simd;
mod sum;
mod threads;
pub mod timing;
mod vec3;
mod views;

pub use bytemuck;
pub use error::{Error, ErrorKind, Place, Result};
pub use geometry::Geometry;
pub use grid::{Grid, Mesh};
#[cfg(feature = "mpi")]
pub use mpi;
pub use ndarray;
pub use num_complex::Complex64;
pub use num_rational::BigRational;
#[cfg(feature = "rug")]
pub use rug;
#[cfg(feature = "rug")]
pub use scalar::Mpfr;
pub use scalar::{Field, Real};
pub use shape::Shape;
pub use sum::ExactSum;

//! Polynomials in up to three variables over any [`Field`](crate::Field), in monomial and in Bernstein form.
//!
//! ```
//! use curvgrid::{BigRational, Field, poly::Polynomial};
//!
//! let [x, y] = Polynomial::<2, BigRational>::variables();
//! let p = (&x + &y).pow(2) - BigRational::from_int(1);
//! assert_eq!(p.to_string(), "x^2 + 2 x y + y^2 - 1");
//! assert_eq!(p.derivative(0).to_string(), "2 x + 2 y");
//! assert_eq!(p.integrate_simplex().to_string(), "-1/4");
//! ```

mod bernstein;
pub(crate) mod bisect;
pub(crate) mod dense;
mod horner;
pub(crate) mod moments;
mod operators;
mod polynomial;
pub(crate) mod space;
mod tensor;

pub use bernstein::Bernstein;
pub(crate) use bernstein::de_casteljau;
pub use horner::Horner;
pub use polynomial::Polynomial;
pub(crate) use space::Space;
pub use tensor::{PolyMatrix, PolyVector};

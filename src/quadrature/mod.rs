//! Integration over reference cells: fixed [`Rule`]s, and adaptive integration to a [`Tolerance`].
//!
//! ```
//! use curvgrid::Shape;
//! use curvgrid::quadrature::{Tolerance, integrate};
//!
//! let integral = integrate(Shape::Triangle, |[x, y]| (x * y).sqrt(), Tolerance::relative(1e-10))?;
//! assert!((integral.value - std::f64::consts::PI / 24.0).abs() < 1e-11);
//! # Ok::<(), curvgrid::Error>(())
//! ```

pub(crate) mod adaptive;
mod gauss;
mod outcome;
pub(crate) mod pairs;
mod quantity;
mod rule;
mod tolerance;

pub use adaptive::{integrate, integrate_singular};
pub use outcome::{Integral, IntegrationError};
pub use quantity::Quantity;
pub(crate) use quantity::{Template, WeightedSum};
pub use rule::Rule;
pub(crate) use tolerance::NOISE;
pub use tolerance::{Norm, Tolerance};

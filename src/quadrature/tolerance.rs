//! What adaptive integration is asked for.

use crate::{Error, ErrorKind, Result};

/// The rounding in the integral that a rule gives, as a share of `∫ |f|`.
pub(crate) const NOISE: f64 = 16.0 * f64::EPSILON;

/// How the entries of a vector or matrix combine into one size. Matrices count as the list of their entries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Norm {
    /// The sum of the absolute values.
    One,
    /// The root of the sum of the squares.
    #[default]
    Two,
    /// The greatest absolute value.
    Max,
}

impl Norm {
    /// The norm of entries that each take `width` numbers: one if real, two if complex.
    #[inline]
    pub(crate) fn of(self, numbers: &[f64], width: usize) -> f64 {
        let sizes = numbers.chunks_exact(width).map(|entry| entry[1..].iter().fold(entry[0].abs(), |a, b| a.hypot(*b)));
        let greatest = sizes.clone().fold(0.0, f64::max);
        match self {
            Self::One => sizes.sum(),
            Self::Two if numbers.len() > width && greatest > 0.0 => {
                greatest * sizes.map(|size| (size / greatest).powi(2)).sum::<f64>().sqrt()
            }
            Self::Two | Self::Max => greatest,
        }
    }
}

/// The error that an integral may have, and the work that it may take.
///
/// The goal is the greater of the absolute tolerance and the relative one times the norm of the integral. An integral
/// that cancels to zero can meet only an absolute one.
///
/// ```
/// use curvgrid::quadrature::{Norm, Tolerance};
/// let tolerance = Tolerance::relative(1e-10).or_absolute(1e-14).with_norm(Norm::Max).with_budget(100_000);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Tolerance {
    relative: f64,
    absolute: f64,
    pub(crate) norm: Norm,
    pub(crate) budget: usize,
}

impl Tolerance {
    /// An error relative to the integral.
    pub const fn relative(share: f64) -> Self {
        Self { relative: share, absolute: 0.0, norm: Norm::Two, budget: 10_000_000 }
    }

    /// An absolute error.
    pub const fn absolute(error: f64) -> Self {
        Self::relative(0.0).or_absolute(error)
    }

    /// Accepts this absolute error as well.
    pub const fn or_absolute(self, error: f64) -> Self {
        Self { absolute: error, ..self }
    }

    /// Measures the integral and its error in this norm. The default is [`Norm::Two`].
    pub const fn with_norm(self, norm: Norm) -> Self {
        Self { norm, ..self }
    }

    /// Calls the integrand at most this often. The default is ten million.
    pub const fn with_budget(self, evaluations: usize) -> Self {
        Self { budget: evaluations, ..self }
    }

    #[inline]
    pub(crate) fn goal(&self, size: f64) -> f64 {
        self.absolute.max(self.relative * size)
    }

    /// Fails unless the budget covers the first rule.
    pub(super) fn expect_budget(&self, least: usize) -> Result<()> {
        let budget = self.budget;
        let short = || Error::argument(format!("the budget is {budget} evaluations, but the first rule takes {least}"));
        (least <= budget).then_some(()).ok_or_else(short)
    }

    pub(super) fn out_of_budget(&self, error: f64, goal: f64) -> Error {
        missed(error, goal, &format!("the budget of {} evaluations is spent", self.budget))
    }

    pub(super) fn hidden_by_rounding(error: f64, goal: f64) -> Error {
        missed(error, goal, "rounding allows no more; an integral near zero needs an absolute tolerance")
    }

    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        match [self.relative, self.absolute].into_iter().find(|value| !(0.0..f64::INFINITY).contains(value)) {
            Some(value) => Err(Error::argument(format!("a tolerance must be finite and not negative, not {value}"))),
            None => Ok(()),
        }
    }
}

fn missed(error: f64, goal: f64, reason: &str) -> Error {
    let message = format!("the integral did not converge: its error is about {error:.1e}, not {goal:.1e}; {reason}");
    Error::new(ErrorKind::NotConverged, message)
}

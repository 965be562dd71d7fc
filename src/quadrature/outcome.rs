//! What adaptive integration returns.

use crate::{Error, ErrorKind};
use std::fmt;

/// The result of adaptive integration.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Integral<V> {
    /// The integral.
    pub value: V,
    /// An estimate of its absolute error, in the tolerance's norm.
    pub error: f64,
    /// The degree of the highest Gauss rule that was used along an axis.
    pub order: usize,
    /// How often the integrand was called.
    pub evaluations: usize,
}

/// Why an integral missed its tolerance, with the best value that was reached. `?` turns it into an [`Error`].
#[derive(Clone, Debug, PartialEq)]
pub struct IntegrationError<V> {
    pub(super) cause: Error,
    pub(super) best: Option<Integral<V>>,
}

impl<V> IntegrationError<V> {
    /// [`NotConverged`](ErrorKind::NotConverged) if the budget ended or rounding hides the tolerance,
    /// [`NotFinite`](ErrorKind::NotFinite) if the integrand was NaN or infinite somewhere, and else
    /// [`InvalidArgument`](ErrorKind::InvalidArgument).
    pub fn kind(&self) -> ErrorKind {
        self.cause.kind()
    }

    /// The best value, with its error estimate. There is one unless an argument was invalid.
    pub fn best(&self) -> Option<&Integral<V>> {
        self.best.as_ref()
    }
}

impl<V> fmt::Display for IntegrationError<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)
    }
}

impl<V: fmt::Debug> std::error::Error for IntegrationError<V> {}

impl<V> From<Error> for IntegrationError<V> {
    fn from(cause: Error) -> Self {
        Self { cause, best: None }
    }
}

impl<V> From<IntegrationError<V>> for Error {
    fn from(error: IntegrationError<V>) -> Self {
        error.cause
    }
}

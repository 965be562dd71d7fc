//! Gauss-Jacobi points for the weight `(1 − x)^α x^β` on [0, 1].
//!
//! The points are the eigenvalues of the tridiagonal matrix of the three-term recurrence (Golub–Welsch). Newton's
//! method on that recurrence polishes them to the precision of the scalar, and the weights are `1 / Σ pₖ(x)²` over
//! the orthonormal polynomials.

use crate::support::scalar::from_count;
use crate::{Error, ErrorKind, Real, Result};

/// `x pₖ = coupling[k] pₖ₊₁ + centre[k] pₖ + coupling[k − 1] pₖ₋₁`
struct Recurrence<T> {
    centre: Vec<T>,
    coupling: Vec<T>,
}

impl<T: Real> Recurrence<T> {
    fn new(count: usize, alpha: &T, beta: &T) -> Self {
        let int = from_count::<T>;
        let both = alpha.clone() + beta;
        // The general formulas are 0/0 at their first index for some exponents, so there the common factor is
        // cancelled.
        let centre = |k: usize| {
            let sum = int(2 * k) + &both;
            let ratio = if k == 0 { T::one() } else { both.clone() / &sum };
            (T::one() + (beta.clone() - alpha) * ratio / (sum + int(2))) / int(2)
        };
        let coupling = |k: usize| {
            let sum = int(2 * k) + &both;
            let ratio = if k == 1 { T::one() } else { (int(k) + &both) / (sum.clone() - T::one()) };
            (int(k) * (int(k) + alpha) * (int(k) + beta) * ratio / (sum.clone() + T::one())).square_root() / sum
        };
        Self { centre: (0..count).map(centre).collect(), coupling: (1..=count).map(coupling).collect() }
    }

    /// `pₙ / pₙ′`, which Newton's method subtracts, and `Σ pₖ²` over `k < n`. Here `n` is the number of points.
    fn step_and_norm(&self, x: &T) -> (T, T) {
        let (mut value, mut slope, mut norm) = (T::one(), T::zero(), T::zero());
        let (mut carried_value, mut carried_slope) = (T::zero(), T::zero());
        for (centre, coupling) in self.centre.iter().zip(&self.coupling) {
            norm += &(value.clone() * &value);
            let offset = x.clone() - centre;
            let next_slope = (offset.clone() * &slope + &value - carried_slope) / coupling;
            let next_value = (offset * &value - carried_value) / coupling;
            (carried_value, carried_slope) = (value * coupling, slope * coupling);
            (value, slope) = (next_value, next_slope);
        }
        (value / slope, norm)
    }
}

/// The points, ascending, and their weights.
pub(super) fn jacobi<T: Real>(count: usize, alpha: &T, beta: &T) -> Result<(Vec<T>, Vec<T>)> {
    let recurrence = Recurrence::new(count, alpha, beta);
    let matrix = faer::Mat::from_fn(count, count, |i, j| match i.abs_diff(j) {
        0 => recurrence.centre[i].approximate(),
        1 => recurrence.coupling[i.min(j)].approximate(),
        _ => 0.0,
    });
    let failed = || Error::new(ErrorKind::NotConverged, "the Gauss points cannot be computed for these exponents");
    let guesses = matrix.self_adjoint_eigenvalues(faer::Side::Lower).map_err(|_| failed())?;
    // The integral of the weight function. The recurrence starts from p₀ = 1, where the orthonormal p₀ is 1 / √mass.
    let mass = T::euler_beta(&(alpha.clone() + T::one()), &(beta.clone() + T::one()));
    // Each step doubles the digits, from at least 30 good bits.
    let steps = 2 + T::PRECISION.unwrap_or(0).div_ceil(30).next_power_of_two().ilog2();
    let polish = |guess: f64| {
        let x = (0..steps).fold(T::from_double(guess), |x, _| x.clone() - recurrence.step_and_norm(&x).0);
        let weight = mass.clone() / recurrence.step_and_norm(&x).1;
        if crate::support::scalar::is_finite(&weight) { Ok((x, weight)) } else { Err(failed()) }
    };
    guesses.into_iter().map(polish).collect()
}

/// Legendre's polynomial on [0, 1], with the value 1 at 1.
pub(super) fn legendre(degree: usize, x: f64) -> f64 {
    let next = |(before, value): (f64, f64), k: usize| {
        (value, ((2 * k + 1) as f64 * (2.0 * x - 1.0) * value - k as f64 * before) / (k + 1) as f64)
    };
    (0..degree).fold((0.0, 1.0), next).1
}

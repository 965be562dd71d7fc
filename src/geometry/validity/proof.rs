//! Proving that a Bernstein polynomial stays above a threshold, by halving its simplex depth first.
//!
//! The half with the lower bound comes first, so the search dives to a witness where there is one.

use super::bounds::{self, Range};
use crate::geometry::piece::{Piece, midpoint};
use crate::poly::bisect::Bisector;
use crate::support::vec3::{self, Vec3};
use num_bigint::BigInt;
use num_traits::Signed;

const FLOAT_SPLITS: usize = 1 << 16;
const INTEGER_SPLITS: usize = 1 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Proof {
    Holds,
    Fails(Vec3),
    /// A value is too near the threshold to compare, or a piece too small to halve.
    Unclear,
    Exhausted,
}

/// How a number compares with the threshold, rounding allowed for.
#[derive(PartialEq)]
enum Side {
    Above,
    Near,
    Below,
}

/// The rounding that subdivision adds to a coefficient, relative to the greatest one. A piece is halved at most 52
/// times along each axis, and each halving averages `degree` times.
pub(super) fn drift(dim: usize, degree: usize) -> f64 {
    ((52 * dim + 8) * (degree + 1)) as f64 * f64::EPSILON
}

pub(super) fn positive(dim: usize, degree: usize, net: Vec<f64>, error: f64) -> Proof {
    let margin = error + drift(dim, degree) * net.iter().fold(0.0, |most, x| x.abs().max(most));
    let side = |&x: &f64| side(x, Range { low: -margin, high: margin });
    let halve = |net: &mut [f64], edge| Bisector::get(dim, degree).halve(net, edge, |a, b| 0.5 * (a + b));
    Search { dim, degree, splits: FLOAT_SPLITS }.run(net, halve, bounds::least, |x| *x, side)
}

pub(super) fn positive_exactly(dim: usize, degree: usize, net: Vec<BigInt>) -> Proof {
    let halve = |net: &mut [BigInt], edge| {
        // With this factor every one of the `degree` halvings divides exactly.
        net.iter_mut().for_each(|coefficient| *coefficient <<= degree);
        Bisector::get(dim, degree).halve(net, edge, |a, b| (a + b) >> 1)
    };
    let least = |net: &[BigInt]| net.iter().min().cloned().unwrap_or_default();
    let side = |x: &BigInt| if x.is_positive() { Side::Above } else { Side::Below };
    Search { dim, degree, splits: INTEGER_SPLITS }.run(net, halve, least, BigInt::clone, side)
}

/// That the length of a vector polynomial is above a threshold which is known to lie in a range.
pub(super) fn longer(dim: usize, degree: usize, net: Vec<Vec3>, error: f64, threshold: Range) -> Proof {
    let margin = error + drift(dim, degree) * bounds::longest(&net);
    if threshold.high == 0.0 {
        return Proof::Fails([0.0; 3]);
    }
    let side = |&x: &f64| side(x, Range { low: threshold.low - margin, high: threshold.high + margin });
    let halve = |net: &mut [Vec3], edge| Bisector::get(dim, degree).halve(net, edge, midpoint);
    Search { dim, degree, splits: FLOAT_SPLITS }.run(net, halve, bounds::shortest, |&x| vec3::norm(x), side)
}

fn side(x: f64, threshold: Range) -> Side {
    if x > threshold.high {
        Side::Above
    } else if x < threshold.low {
        Side::Below
    } else {
        Side::Near
    }
}

struct Search {
    dim: usize,
    degree: usize,
    splits: usize,
}

impl Search {
    fn run<C, N: PartialOrd>(
        mut self,
        net: Vec<C>,
        halve: impl Fn(&mut [C], usize) -> Vec<C>,
        lower_bound: impl Fn(&[C]) -> N,
        value: impl Fn(&C) -> N,
        side: impl Fn(&N) -> Side,
    ) -> Proof {
        let mut proof = Proof::Holds;
        let mut stack = vec![(lower_bound(&net), Piece::WHOLE, net)];
        while let Some((bound, piece, mut net)) = stack.pop() {
            if side(&bound) == Side::Above {
                continue;
            }
            let corners = (0..=self.dim)
                .map(|corner| (corner, value(&net[crate::reference::multi_index::corner(self.degree, corner)])));
            let (corner, lowest) = corners.reduce(|a, b| if b.1 < a.1 { b } else { a }).expect("a simplex has corners");
            match side(&lowest) {
                Side::Below => return Proof::Fails(piece.corners[corner]),
                Side::Near => proof = Proof::Unclear,
                Side::Above => {}
            }
            // Once validity is out of reach, a short search remains for a clear witness.
            self.splits = if proof == Proof::Unclear { self.splits.min(256) } else { self.splits };
            let Some(left) = self.splits.checked_sub(1) else {
                return if proof == Proof::Unclear { proof } else { Proof::Exhausted };
            };
            self.splits = left;
            let Some((edge, [first, second])) = piece.split(self.dim) else {
                proof = Proof::Unclear;
                continue;
            };
            let other = halve(&mut net, edge);
            let (a, b) = ((lower_bound(&other), first, other), (lower_bound(&net), second, net));
            stack.extend(if a.0 < b.0 { [b, a] } else { [a, b] });
        }
        proof
    }
}

//! Enclosures of the least and the greatest value of a Bernstein polynomial, by halving the most promising piece.
//!
//! A *net* is the list of its coefficients on one piece. They bound it there, and those at the corners are values.

use crate::geometry::piece::{Coefficient, Piece};
use crate::poly::Space;
use crate::support::ranked::Ranked;
use crate::support::vec3::{self, Vec3};
use std::collections::BinaryHeap;

const MAX_SPLITS: usize = 4096;
/// Large nets get fewer splits, so that the queue holds at most so many coefficients.
const MAX_COEFFICIENTS: usize = 1 << 24;
/// Each extreme is enclosed to this share of the greatest value, which puts their ratio within 0.001.
const WIDTH: f64 = 4e-4;

#[derive(Clone, Copy)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    fn widened(self, by: f64) -> Self {
        Self { low: self.low - by, high: self.high + by }
    }

    fn negated(self) -> Self {
        Self { low: -self.high, high: -self.low }
    }
}

/// The rounding that subdivision adds to a coefficient, relative to the greatest one. A piece is halved at most 52
/// times along each axis, and each halving averages as often as the degree.
pub(super) fn drift(space: Space) -> f64 {
    ((52 * space.domain().dimension() + 8) * (space.highest_degree() + 1)) as f64 * f64::EPSILON
}

pub(super) fn least(net: &[f64]) -> f64 {
    net.iter().fold(f64::INFINITY, |least, &x| if x < least { x } else { least })
}

/// An upper bound on the length of a vector polynomial.
pub(super) fn longest(net: &[Vec3]) -> f64 {
    net.iter().map(|&vector| vec3::dot(vector, vector)).fold(0.0, f64::max).sqrt() * (1.0 + 4.0 * f64::EPSILON)
}

/// A lower bound on the length of a vector polynomial: its least component along its mean direction.
pub(super) fn shortest(net: &[Vec3]) -> f64 {
    let sum = net.iter().fold([0.0; 3], |sum, &vector| vec3::add_scaled(sum, 1.0, vector));
    let length = vec3::norm(sum);
    if length > 0.0 {
        net.iter().map(|&vector| vec3::dot(sum, vector) / length).fold(f64::INFINITY, f64::min)
    } else {
        0.0
    }
}

/// The least and the greatest value.
pub(super) fn values(space: Space, net: Vec<f64>, error: f64) -> (Range, Range) {
    let margin = error + drift(space) * net.iter().fold(0.0, |most, x| x.abs().max(most));
    // The minimum of the polynomial times a sign.
    let extreme = |sign: f64, width: &dyn Fn(f64) -> f64| {
        let net = net.iter().map(|x| sign * x).collect();
        minimum(space, net, least, |&x| x, width)
    };
    let greatest = extreme(-1.0, &|value| WIDTH * value.abs()).negated();
    let least = extreme(1.0, &|value| WIDTH * greatest.low.max(-value));
    (least.widened(margin), greatest.widened(margin))
}

/// The least and the greatest length.
pub(super) fn lengths(space: Space, net: Vec<Vec3>, error: f64) -> (Range, Range) {
    let margin = error + drift(space) * longest(&net);
    let greatest = greatest_length(space, net.clone(), error, WIDTH);
    let bound = |net: &[Vec3]| shortest(net).max(0.0);
    let least = minimum(space, net, bound, |&x| vec3::norm(x), &|_| WIDTH * greatest.low);
    (Range { low: (least.low - margin).max(0.0), high: least.high + margin }, greatest)
}

/// Encloses the greatest length, to a relative `width`.
pub(super) fn greatest_length(space: Space, net: Vec<Vec3>, error: f64, width: f64) -> Range {
    let margin = error + drift(space) * longest(&net);
    let negative = minimum(space, net, |net| -longest(net), |&x| -vec3::norm(x), &|value| -width * value);
    negative.negated().widened(margin)
}

/// Encloses the minimum of a function of the polynomial, such as its length, by branch and bound. `value` gives the
/// function from a corner's coefficient, and `lower_bound` bounds it on a piece from that piece's net. The search ends
/// once `high − low ≤ width(high)`, or when the splits run out.
fn minimum<C: Coefficient>(
    space: Space,
    net: Vec<C>,
    lower_bound: impl Fn(&[C]) -> f64,
    value: impl Fn(&C) -> f64,
    width: &dyn Fn(f64) -> f64,
) -> Range {
    let most_splits = MAX_SPLITS.min(MAX_COEFFICIENTS / net.len());
    let ranked = |piece: Piece<C>| Ranked { rank: -lower_bound(&piece.net), item: piece };
    let mut queue = BinaryHeap::from([ranked(Piece::whole(space, net))]);
    let mut high = f64::INFINITY;
    loop {
        let Ranked { rank, item: piece } = queue.pop().expect("each split leaves two pieces");
        high = piece.corner_values().map(&value).fold(high, f64::min);
        // No other piece has a lower bound than this one.
        let low = -rank;
        let goes_on = high - low > width(high) && queue.len() < most_splits;
        match goes_on.then(|| piece.split()).flatten() {
            Some(halves) => queue.extend(halves.map(ranked)),
            None => return Range { low, high },
        }
    }
}

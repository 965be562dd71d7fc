//! One axis of a box: its Gauss rule, and the error that the integrand's Legendre coefficients predict for it.

use crate::quadrature::gauss;
use crate::support::cache::Cache;

/// How many of the last Legendre coefficients tell the error. They count in pairs, since symmetry may cancel every
/// second one.
pub(super) const TAIL: usize = 6;

/// An interval of [0, 1], with the number of Gauss points in it.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: f64,
    length: f64,
    pub points: usize,
}

/// A point of a rule.
#[derive(Clone, Copy)]
pub(super) struct Node {
    pub at: f64,
    pub weight: f64,
}

impl Span {
    pub(super) fn whole(points: usize) -> Self {
        Self { start: 0.0, length: 1.0, points }
    }

    pub(super) fn with_points(self, points: usize) -> Self {
        Self { points, ..self }
    }

    /// `None` where floats could not tell the points of a half apart.
    pub(super) fn halves(self) -> Option<[Self; 2]> {
        let length = self.length / 2.0;
        let is_resolved = length > 1e3 * f64::EPSILON * self.start.max(f64::EPSILON);
        is_resolved.then(|| [self.start, self.start + length].map(|start| Self { start, length, ..self }))
    }

    pub(super) fn ends(self) -> [f64; 2] {
        [self.start, self.start + self.length]
    }

    pub(super) fn nodes(self) -> Vec<Node> {
        let scaled = |node: &Node| Node { at: self.start + self.length * node.at, weight: self.length * node.weight };
        Gauss::get(self.points).nodes.iter().map(scaled).collect()
    }
}

pub(super) struct Gauss {
    nodes: Vec<Node>,
    /// `(2k + 1) Pₖ` at the nodes, for the last [`TAIL`] degrees `k` that the rule resolves, descending.
    pub legendre: Vec<Vec<f64>>,
}

impl Gauss {
    pub(super) fn get(count: usize) -> &'static Self {
        static CACHE: Cache<usize, Gauss> = Cache::new();
        CACHE.get(count, || {
            let (points, weights) = gauss::jacobi(count, &0.0, &0.0).expect("Legendre's points exist");
            let row = |degree| points.iter().map(|&at| (2 * degree + 1) as f64 * gauss::legendre(degree, at)).collect();
            let legendre = (0..count).rev().take(TAIL).map(row).collect();
            Self { nodes: points.iter().zip(weights).map(|(&at, weight)| Node { at, weight }).collect(), legendre }
        })
    }
}

/// What the Legendre coefficients along an axis say.
#[derive(Clone, Copy)]
pub(super) struct Decay {
    pub error: f64,
    /// The ratio of the last pair of coefficients to the one before, at most 1.
    pub ratio: f64,
}

impl Decay {
    /// `sizes` are those of the last coefficients, descending by degree, and `noise` their rounding.
    ///
    /// A rule of `n` points errs by about the coefficient of degree `2n`, which lies `n / 2` pairs further on. Only half
    /// of that way is trusted, since a part that falls slowly may hide under one that falls fast.
    pub(super) fn new(sizes: &[f64], points: usize, noise: f64) -> Self {
        let pairs: Vec<f64> = sizes.chunks_exact(2).map(|pair| pair[0] + pair[1]).collect();
        if pairs[0] <= noise {
            return Self { error: 0.0, ratio: 0.0 };
        }
        // The last pair may be small by chance, so it falls no faster than the one before it did.
        let ratio = pairs.windows(2).map(|next| next[0] / next[1]).fold(0.0, f64::max).min(1.0);
        let last = pairs[0].max(pairs[1] * ratio);
        Self { error: last * ratio.powf(points as f64 / 4.0), ratio }
    }
}

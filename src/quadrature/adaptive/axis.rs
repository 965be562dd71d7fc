//! One axis of a box: its interval, its Gauss rule, and the combinations of values that judge that rule.

use crate::quadrature::gauss;
use crate::support::cache::Cache;

/// The number of Gauss points at each level. All are even, so that no point is the centre, where a singularity is
/// likely.
const POINTS: [usize; 5] = [8, 12, 18, 26, 36];
/// The last three pairs of Legendre coefficients are watched. Pairs, since symmetry may cancel every other one.
const WATCHED: usize = 6;
/// A Gauss rule is blind between its outer points and the sides, where a kink or the flank of a peak can lie. So a
/// *sentinel* samples each gap, at this share of its width from the side. The difference between that sample and the
/// polynomial through the Gauss points, times the gap's width, counts as error.
const SENTINEL: f64 = 1e-3;

/// A point on an axis of the cube, and its weight.
pub(super) struct Abscissa {
    pub position: f64,
    /// `1 − position`, without the cancellation.
    pub complement: f64,
    pub weight: f64,
}

/// A Gauss rule between two sentinels, which have the weight 1. Each list has one entry for each of these points. The
/// public ones are linear functionals: multiply each entry by its point's weight and value, and sum.
pub(super) struct AxisRule {
    points: Vec<f64>,
    weights: Vec<f64>,
    /// Gives the integral.
    pub integral: Vec<f64>,
    /// Give the last orthonormal Legendre coefficients, from the highest down.
    pub legendre: [Vec<f64>; WATCHED],
    /// Give each sentinel's value less the interpolant's there, times the width of its gap.
    pub mispredictions: [Vec<f64>; 2],
}

impl AxisRule {
    pub(super) fn get(count: usize) -> &'static Self {
        static CACHE: Cache<usize, AxisRule> = Cache::new();
        CACHE.get(count, || {
            let (points, weights) = gauss::jacobi(count, &0.0, &0.0).expect("small Gauss-Legendre rules exist");
            // The orthonormal Legendre polynomials on [0, 1], by Bonnet's recurrence.
            let orthonormal = |x: f64| {
                let mut values = vec![1.0, 2.0 * x - 1.0];
                for k in 1..count - 1 {
                    let n = k as f64;
                    values.push(((2.0 * n + 1.0) * values[1] * values[k] - n * values[k - 1]) / (n + 1.0));
                }
                (0..count).map(|k| values[k] * ((2 * k + 1) as f64).sqrt()).collect::<Vec<f64>>()
            };
            let with_sentinels = |[first, last]: [f64; 2], inner: &dyn Fn(usize) -> f64| {
                [first].into_iter().chain((0..count).map(inner)).chain([last]).collect::<Vec<f64>>()
            };
            let (gap, sentinels) = (points[0], [SENTINEL * points[0], 1.0 - SENTINEL * points[0]]);
            // The interpolant at y is Σᵢ wᵢ f(xᵢ) Σₖ pₖ(xᵢ) pₖ(y).
            let misprediction = |side: usize| {
                let there = orthonormal(sentinels[side]);
                let predicted = |at: usize| orthonormal(points[at]).iter().zip(&there).map(|(a, b)| a * b).sum::<f64>();
                with_sentinels([0, 1].map(|end| if end == side { gap } else { 0.0 }), &|at| -gap * predicted(at))
            };
            Self {
                points: with_sentinels(sentinels, &|at| points[at]),
                weights: with_sentinels([1.0; 2], &|at| weights[at]),
                integral: with_sentinels([0.0; 2], &|_| 1.0),
                legendre: std::array::from_fn(|back| {
                    with_sentinels([0.0; 2], &|at| orthonormal(points[at])[count - 1 - back])
                }),
                mispredictions: [0, 1].map(misprediction),
            }
        })
    }
}

/// The interval of a box on one axis, by its distances from 0 and from 1, so that both ends are resolved alike.
#[derive(Clone, Copy)]
pub(super) struct Span {
    before: f64,
    width: f64,
    after: f64,
    /// An index into [`POINTS`].
    level: usize,
    /// Whether the axis is substituted by `t² (3 − 2t)`, which turns a power `α` at either end into `2α + 1`.
    clustered: bool,
}

impl Span {
    pub(super) const WHOLE: Self = Self { before: 0.0, width: 1.0, after: 0.0, level: 0, clustered: false };

    pub(super) fn points(&self) -> usize {
        POINTS[self.level]
    }

    /// Whether its points are spaced wider than 1/32 of the cube.
    pub(super) fn is_coarse(&self) -> bool {
        32.0 * self.width > self.points() as f64
    }

    /// A better rule on the same interval, if there is one: more points where the Legendre coefficients fall fast, and
    /// else clustered points. Only a whole axis is clustered, and only once.
    pub(super) fn improved(&self, falls_fast: bool) -> Option<Self> {
        if falls_fast && self.level + 1 < POINTS.len() {
            Some(Self { level: self.level + 1, ..*self })
        } else {
            (!falls_fast && self.width == 1.0 && !self.clustered).then_some(Self { level: 1, clustered: true, ..*self })
        }
    }

    /// The two halves, unless they are too narrow for floats to tell their points apart.
    pub(super) fn halves(&self) -> Option<[Self; 2]> {
        let half = Self { width: self.width / 2.0, level: self.level.saturating_sub(1), ..*self };
        // 1e-13 is some 450 roundings of the distance to the nearer end. At an end itself, 1e-100 stops the halving.
        (half.width > 1e-13 * self.before.min(self.after) + 1e-100).then_some([
            Self { after: self.after + half.width, ..half },
            Self { before: self.before + half.width, ..half },
        ])
    }

    /// Its rule's points with a sentinel at each end, on the axis of the cube.
    pub(super) fn abscissae(&self) -> Vec<Abscissa> {
        let rule = AxisRule::get(self.points());
        let abscissa = |((x, mirrored), weight): ((&f64, &f64), &f64)| {
            let (t, s) = (self.before + self.width * x, self.after + self.width * mirrored);
            let weight = weight * self.width;
            if self.clustered {
                let (position, complement) = (t * t * (1.0 + 2.0 * s), s * s * (1.0 + 2.0 * t));
                Abscissa { position, complement, weight: 6.0 * t * s * weight }
            } else {
                Abscissa { position: t, complement: s, weight }
            }
        };
        rule.points.iter().zip(rule.points.iter().rev()).zip(&rule.weights).map(abscissa).collect()
    }
}

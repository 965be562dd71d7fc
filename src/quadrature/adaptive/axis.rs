//! The rule on one axis of a box, and the combinations of its values that judge it.
//!
//! Every rule integrates the polynomial through its nodes. The highest Legendre coefficients of that polynomial are
//! its *null rules*: they vanish for an integrand of low degree, and so measure the error.

use crate::quadrature::gauss;
use crate::support::cache::Cache;
use std::array::from_fn;
use std::sync::LazyLock;

/// The last three pairs of Legendre coefficients are watched. Pairs, since symmetry may cancel every other one.
const WATCHED: usize = 6;
/// A sentinel lies at this share of its gap's width from the side.
const SENTINEL: f64 = 1e-3;
/// How far Lobatto's outer nodes are moved inside, since the integrand may be singular on a side. The sentinels of
/// eight Gauss points lie as near.
const INSET: f64 = 2e-5;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Family {
    /// Blind in the gaps between its outer nodes and the sides, where a kink or the flank of a peak can lie. So a
    /// *sentinel* samples each gap, on every line of nodes. It adds nothing to the integral.
    Gauss,
    /// Its outer nodes are at the sides. So it needs no sentinels, and a product of such rules sees the box's corners.
    /// It suffers more from a singularity on a side.
    Lobatto,
}

impl Family {
    /// How many end each line of nodes.
    pub(super) fn sentinels(self) -> usize {
        if self == Self::Gauss { 2 } else { 0 }
    }
}

/// A rule on [0, 1].
pub(super) struct AxisRule {
    /// The nodes, ascending, and then any sentinels.
    pub points: Vec<Point>,
    /// The distance from a side to the nearest node.
    pub gap: f64,
    pub integral: Functional,
    /// The last orthonormal Legendre coefficients, from the highest down.
    pub legendre: [Functional; WATCHED],
    /// Each sentinel's value less the polynomial's there.
    pub mispredictions: Vec<Functional>,
}

/// One factor for each point. Multiply it by the point's weight and value, and sum.
pub(super) type Functional = Vec<f64>;

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub position: f64,
    /// `1 − position`, without the cancellation.
    pub complement: f64,
    /// 1 for a sentinel.
    pub weight: f64,
    pub is_sentinel: bool,
    /// For the outermost points, which may round onto a side: 0 at the start of the axis, and 1 at its end.
    pub side: Option<usize>,
}

impl AxisRule {
    pub(super) fn get(family: Family, count: usize) -> &'static Self {
        static CACHE: Cache<(Family, usize), AxisRule> = Cache::new();
        CACHE.get((family, count), || match family {
            Family::Gauss => {
                let (nodes, _) = gauss_jacobi(count, 0.0);
                Self::through(&nodes, &[SENTINEL * nodes[0], 1.0 - SENTINEL * nodes[0]])
            }
            Family::Lobatto => {
                let (inner, _) = gauss_jacobi(count - 2, 1.0);
                Self::through(&[&[INSET], &inner[..], &[1.0 - INSET]].concat(), &[])
            }
        })
    }

    /// For an axis beyond the dimension: one node of the weight 1, and no error.
    pub(super) fn absent() -> &'static Self {
        static RULE: LazyLock<AxisRule> = LazyLock::new(|| AxisRule {
            points: vec![Point { position: 0.0, complement: 1.0, weight: 1.0, is_sentinel: false, side: None }],
            gap: 0.0,
            integral: vec![1.0],
            legendre: from_fn(|_| vec![0.0]),
            mispredictions: Vec::new(),
        });
        &RULE
    }

    /// Both lists are symmetric about the centre.
    fn through(nodes: &[f64], sentinels: &[f64]) -> Self {
        let count = nodes.len();
        let lagrange = |node: usize, x: f64| -> f64 {
            (0..count).filter(|&other| other != node).map(|k| (x - nodes[k]) / (nodes[node] - nodes[k])).product()
        };
        // The Legendre coefficient of a node's Lagrange polynomial, which as many Gauss points give exactly.
        let (gauss_nodes, gauss_weights) = gauss_jacobi(count, 0.0);
        let coefficient = |node: usize, degree: usize| -> f64 {
            let term = |(&x, weight): (&f64, &f64)| weight * gauss::legendre(degree, x) * lagrange(node, x);
            ((2 * degree + 1) as f64).sqrt() * gauss_nodes.iter().zip(&gauss_weights).map(term).sum::<f64>()
        };
        let weights: Vec<f64> = (0..count).map(|node| coefficient(node, 0)).collect();
        let functional = |of_node: &dyn Fn(usize) -> f64| -> Functional {
            (0..count).map(|node| of_node(node) / weights[node]).chain(sentinels.iter().map(|_| 0.0)).collect()
        };
        let misprediction = |side: usize| {
            let mut factors = functional(&|node| -lagrange(node, sentinels[side]));
            factors[count + side] = 1.0;
            factors
        };
        let point = |list: &[f64], at: usize, is_sentinel: bool| {
            let (position, complement) = (list[at], list[list.len() - 1 - at]);
            let weight = if is_sentinel { 1.0 } else { weights[at] };
            let side = [position, complement].iter().position(|&distance| distance <= INSET);
            Point { position, complement, weight, is_sentinel, side }
        };
        let sentinel_points = (0..sentinels.len()).map(|at| point(sentinels, at, true));
        Self {
            points: (0..count).map(|at| point(nodes, at, false)).chain(sentinel_points).collect(),
            gap: nodes[0],
            integral: functional(&|node| weights[node]),
            legendre: from_fn(|back| functional(&|node| coefficient(node, count - 1 - back))),
            mispredictions: (0..sentinels.len()).map(misprediction).collect(),
        }
    }
}

/// The nodes and weights for the weight function `(x (1 − x))^power`.
fn gauss_jacobi(count: usize, power: f64) -> (Vec<f64>, Vec<f64>) {
    gauss::jacobi(count, &power, &power).expect("small Gauss-Jacobi rules exist")
}

//! A short proof that a gently curved solid is valid, without the coefficients of det J.
//!
//! Let `N` be the adjugate of the mean Jacobian, so that `N J` is nearly a multiple of the identity. If each diagonal
//! entry of `N J` exceeds the other entries of its column together, its determinant is not zero, and has the sign of
//! those entries. A column of J is a positive combination of differences of control points, so it is enough to test
//! these. The work grows with their number, where that for det J grows with its square.

use super::plan::{Plan, Slope};
use crate::geometry::kernel::{LaneNode, add_cross, add_dot, add_scaled, difference, load};
use crate::support::simd::{Isa, LANES, Quad, Vector};

/// The least excess, as a share of the product of each coordinate's greatest difference. It covers the rounding here.
/// It also keeps the mean Jacobian so far from singular that the rounded `N` has a positive determinant.
const MARGIN: f64 = 1e-5;

/// For each cell that passes, whether det J is negative. `points` are the slots with the control points, and `steepest`
/// each coordinate's greatest difference of those. `errors` bound those of a determinant of three differences.
#[inline(always)]
pub(super) fn reversed<I: Isa>(
    isa: I,
    plan: &Plan,
    points: &[LaneNode],
    steepest: [I::V; 3],
    errors: Quad,
) -> [Option<bool>; LANES] {
    let zero = isa.splat(0.0);
    let mut mean = [[zero; 3]; 3];
    for (mean, slopes) in mean.iter_mut().zip(&plan.columns) {
        for &Slope { from, to, .. } in slopes {
            let slope = difference(load(isa, &points[to]), load(isa, &points[from]));
            *mean = add_scaled(*mean, isa.splat(1.0 / slopes.len() as f64), slope);
        }
    }
    let [u, v, w] = mean;
    let last_row = add_scaled([zero; 3], isa.splat(plan.last_row_weight), add_cross([zero; 3], u, v));
    let rows = [add_cross([zero; 3], v, w), add_cross([zero; 3], w, u), last_row];

    // By how much the worst difference falls short, of a positive and of a negative diagonal.
    let (mut of_positive, mut of_negative) = (isa.splat(f64::NEG_INFINITY), isa.splat(f64::NEG_INFINITY));
    for (column, slopes) in plan.columns.iter().enumerate() {
        let (own, next, last) = (rows[column], rows[(column + 1) % 3], rows[(column + 2) % 3]);
        for &Slope { from, to, .. } in slopes {
            let slope = difference(load(isa, &points[to]), load(isa, &points[from]));
            let diagonal = add_dot(zero, own, slope);
            let others = add_dot(zero, next, slope).abs() + add_dot(zero, last, slope).abs();
            (of_positive, of_negative) = (of_positive.max(others - diagonal), of_negative.max(others + diagonal));
        }
    }
    let size = steepest[0] * steepest[1] * steepest[2];
    let margin = isa.splat(MARGIN) * size + isa.splat(plan.last_row_weight) * isa.load(errors.0);
    let (of_positive, of_negative) = ((of_positive + margin).lanes(), (of_negative + margin).lanes());
    std::array::from_fn(|lane| (of_positive[lane] < 0.0 || of_negative[lane] < 0.0).then_some(of_negative[lane] < 0.0))
}

//! The energy of one cell, and its gradient by the nodes.

use super::samples::Samples;
use crate::support::simd::{Isa, Kernel, Quad, Vector, dispatch};
use crate::support::vec3::Vec3;

/// The weights of the shape's term and of the size's, which add up to 1 where `F` is a rotation.
const SHAPE: f64 = 0.5 / CUBED_NORM_OF_ROTATION;
const SIZE: f64 = 0.25;
/// 3√3
const CUBED_NORM_OF_ROTATION: f64 = 5.196_152_422_706_632;

/// The least and the greatest `det F` at some samples.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Range {
    pub least: f64,
    pub greatest: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measured {
    pub energy: f64,
    /// The least `det F` at the samples that the moving nodes reach, and at the others.
    pub in_reach: f64,
    pub out_of_reach: f64,
    /// Of all samples.
    pub all: Range,
}

pub(super) struct CellEnergy<'a> {
    pub samples: &'a Samples,
    /// 1 for each sample that counts, and else 0.
    pub weights: &'a [Quad],
    pub dim: usize,
    /// In the target's frame.
    pub nodes: &'a [Vec3],
    pub inverse: &'a [Vec3; 3],
    pub epsilon: f64,
    /// Gets the gradient by each node, as a sum over its lanes.
    pub gradient: &'a mut [[Quad; 3]],
}

impl CellEnergy<'_> {
    pub(super) fn measure(self) -> Measured {
        dispatch(self)
    }
}

type Matrix<V> = [[V; 3]; 3];

/// `for $i in 0..3 { for $j in 0..3 $body }`, without the closures that would leave the vector instructions.
macro_rules! entries {
    ($i:ident, $j:ident, $body:expr) => {
        for $i in 0..3 {
            for $j in 0..3 {
                $body
            }
        }
    };
}

#[inline(always)]
fn dot<V: Vector>(a: [V; 3], b: [V; 3]) -> V {
    a[0].mul_add(b[0], a[1].mul_add(b[1], a[2] * b[2]))
}

#[inline(always)]
fn reciprocal<I: Isa>(isa: I, value: I::V) -> I::V {
    let [a, b, c, d] = value.lanes();
    isa.load([1.0 / a, 1.0 / b, 1.0 / c, 1.0 / d])
}

/// The energy, `det F`, and the energy's derivative by `F`.
#[inline(always)]
fn at_samples<I: Isa>(isa: I, f: &Matrix<I::V>, epsilon: f64) -> (I::V, I::V, Matrix<I::V>) {
    let mut cofactors = *f;
    entries!(i, j, {
        let ([k, l], [m, n]) = ([(i + 1) % 3, (i + 2) % 3], [(j + 1) % 3, (j + 2) % 3]);
        cofactors[i][j] = f[k][n].neg_mul_add(f[l][m], f[k][m] * f[l][n]);
    });
    let (det, squares) = (dot(f[0], cofactors[0]), dot(f[0], f[0]) + dot(f[1], f[1]) + dot(f[2], f[2]));
    let (softness, half, norm) = (isa.splat(epsilon * epsilon), isa.splat(0.5), squares.sqrt());
    let root = det.mul_add(det, softness).sqrt();
    // This form of χ does not cancel where det F is negative.
    let per_chi = reciprocal(isa, half * softness.mul_add(reciprocal(isa, root + det.abs()), det + det.abs()));
    let energy = (isa.splat(SHAPE) * squares * norm + isa.splat(SIZE) * det.mul_add(det, isa.splat(1.0))) * per_chi;
    let by_f = isa.splat(3.0 * SHAPE) * norm * per_chi;
    let by_det = isa.splat(2.0 * SIZE) * det * per_chi - energy * reciprocal(isa, root);
    entries!(i, j, cofactors[i][j] = by_f.mul_add(f[i][j], by_det * cofactors[i][j]));
    (energy, det, cofactors)
}

impl Kernel for CellEnergy<'_> {
    type Output = Measured;

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "the indices are those of matrices")]
    fn run<I: Isa>(self, isa: I) -> Measured {
        let Self { samples, weights, dim, nodes, inverse, epsilon, gradient } = self;
        let (zero, share) = (isa.splat(0.0), isa.splat(1.0 / samples.len() as f64));
        let (mut total, mut highest) = (zero, [isa.splat(f64::NEG_INFINITY); 4]);
        let (mut rows, mut columns) = ([[zero; 3]; 3], [[zero; 3]; 3]);
        entries!(i, j, (rows[i][j], columns[j][i]) = (isa.splat(inverse[i][j]), isa.splat(inverse[i][j])));
        gradient.fill(Default::default());
        for (derivatives, weights) in samples.gradients.chunks_exact(samples.nodes).zip(weights) {
            let mut jacobian = [[zero; 3]; 3];
            for axis in 0..3 {
                jacobian[axis][axis] = isa.splat(f64::from(axis >= dim));
            }
            for (node, by) in nodes.iter().zip(derivatives) {
                entries!(i, j, jacobian[i][j] = isa.splat(node[i]).mul_add(isa.load(by[j].0), jacobian[i][j]));
            }
            let mut f = jacobian;
            entries!(i, j, f[i][j] = dot(jacobian[i], columns[j]));
            let ((energy, det, by_f), weights) = (at_samples(isa, &f, epsilon), isa.load(weights.0));
            total = (weights * share).mul_add(energy, total);
            // Only a maximum is at hand, so the least values are negated. A huge term takes a sample out of one.
            let out_of_reach = (isa.splat(1.0) - weights) * isa.splat(f64::MAX);
            let in_reach = weights * isa.splat(f64::MAX);
            let candidates = [zero - det - out_of_reach, zero - det - in_reach, zero - det, det];
            for at in 0..4 {
                highest[at] = highest[at].max(candidates[at]);
            }

            let mut by_jacobian = by_f;
            entries!(i, j, by_jacobian[i][j] = weights * share * dot(by_f[i], rows[j]));
            for (sums, by) in gradient.iter_mut().zip(derivatives) {
                let by = [isa.load(by[0].0), isa.load(by[1].0), isa.load(by[2].0)];
                for i in 0..3 {
                    sums[i] = Quad((isa.load(sums[i].0) + dot(by_jacobian[i], by)).lanes());
                }
            }
        }
        let lanes = [highest[0].lanes(), highest[1].lanes(), highest[2].lanes(), highest[3].lanes()];
        let most = |at: usize| lanes[at].into_iter().fold(f64::NEG_INFINITY, f64::max);
        let all = Range { least: -most(2), greatest: most(3) };
        Measured { energy: total.lanes().iter().sum(), in_reach: -most(0), out_of_reach: -most(1), all }
    }
}

//! The map and its Jacobian at arbitrary points, straight from the nodes, in the product form of the basis:
//!
//! `x = Σₖ ℓ(k, w) Σⱼ ℓ(j, v) Σᵢ ℓ(i, u) ℓ(p − i − j − k, λ₀) xᵢⱼₖ`
//!
//! Its rounding error is a few units times the Lebesgue constant, for any nodes; monomial or Newton coefficients lose
//! far more. One point has its coordinates in the lanes, a batch has its points there. Both do the same operations in
//! the same order, so they agree to the bit.

use crate::reference::multi_index::{count, position};
use crate::support::simd::{Isa, Kernel, LANES, Quad, Vector, dispatch, run_portable};
use crate::support::vec3::Vec3;

/// Orders up to this one keep their scratch space on the stack.
const STACK_ORDER: usize = 10;

/// The value, then the derivative by each local coordinate.
pub(crate) type Jet = [Quad; 4];

/// Takes the order, the nodes and a local point.
type PointKernel = fn(usize, &[Quad], &Vec3) -> Jet;

/// The kernels of one dimension and order. Each pair is without and with derivatives.
#[derive(Clone, Copy)]
pub(crate) struct Kernels {
    pub point: [PointKernel; 2],
    pub points: [fn(Points<'_>); 2],
}

/// A call for many points.
pub(crate) struct Points<'a> {
    pub order: usize,
    pub world: usize,
    pub nodes: &'a [Quad],
    /// The local coordinates of each group of four points.
    pub points: &'a [[Quad; 3]],
    /// For each group, the jet of each coordinate.
    pub out: &'a mut [[Jet; 3]],
}

impl Kernels {
    pub(crate) fn get(dim: usize, order: usize) -> &'static Self {
        match dim {
            0 => &const { Self::of::<0, 1>() },
            1 => with_order!(order, P => &const { Self::of::<1, P>() }),
            2 => with_order!(order, P => &const { Self::of::<2, P>() }),
            _ => with_order!(order, P => &const { Self::of::<3, P>() }),
        }
    }

    const fn of<const D: usize, const P: usize>() -> Self {
        Self {
            point: [point::<D, P, false>, point::<D, P, true>],
            points: [|call| dispatch(Many::<D, P, false>(call)), |call| dispatch(Many::<D, P, true>(call))],
        }
    }
}

fn point<const D: usize, const P: usize, const SLOPES: bool>(order: usize, nodes: &[Quad], local: &Vec3) -> Jet {
    dispatch(One::<D, P, SLOPES> { order, nodes, local })
}

/// Runs `$body` with `$tables` for the order: unrolled where it is specialised, else in loops.
macro_rules! with_tables {
    ($isa:ident, $order:expr, $tables:ident => $body:block) => {{
        let zero = $isa.splat(0.0);
        if const { P > 0 } {
            let (mut factors, mut pairs) = ([[[zero; 2]; 4]; 6], [[zero; 3]; count(2, 5)]);
            let mut $tables =
                Tables::<I, D, P, SLOPES> { isa: $isa, order: P, factors: &mut factors, pairs: &mut pairs };
            $body
        } else {
            let order = $order;
            let (mut stack, mut heap);
            let (factors, pairs): (&mut [_], &mut [_]) = if order <= STACK_ORDER {
                stack = ([[[zero; 2]; 4]; STACK_ORDER + 1], [[zero; 3]; count(2, STACK_ORDER)]);
                (&mut stack.0, &mut stack.1)
            } else {
                heap = (vec![[[zero; 2]; 4]; order + 1], vec![[zero; 3]; count(2, order)]);
                (&mut heap.0, &mut heap.1)
            };
            let mut $tables = Tables::<I, D, 0, SLOPES> { isa: $isa, order, factors, pairs };
            $body
        }
    }};
}

/// The jet at one point, for a kernel that goes on to use it.
#[inline(always)]
pub(crate) fn jet<I: Isa, const D: usize, const P: usize>(isa: I, nodes: &[Quad], local: &Vec3) -> Jet {
    One::<D, P, true> { order: P, nodes, local }.run(isa)
}

struct One<'a, const D: usize, const P: usize, const SLOPES: bool> {
    order: usize,
    nodes: &'a [Quad],
    local: &'a Vec3,
}

impl<const D: usize, const P: usize, const SLOPES: bool> Kernel for One<'_, D, P, SLOPES> {
    type Output = Jet;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Jet {
        let Self { order, nodes, local } = self;
        if const { P > 0 && !I::SPECIALISE } {
            return run_portable(One::<D, 0, SLOPES> { order, nodes, local });
        }
        with_tables!(isa, order, tables => {
            tables.fill([isa.splat(local[0]), isa.splat(local[1]), isa.splat(local[2])]);
            tables.contract(nodes, None)
        })
    }
}

struct Many<'a, const D: usize, const P: usize, const SLOPES: bool>(Points<'a>);

impl<const D: usize, const P: usize, const SLOPES: bool> Kernel for Many<'_, D, P, SLOPES> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        if const { P > 0 && !I::SPECIALISE } {
            return run_portable(Many::<D, 0, SLOPES>(self.0));
        }
        let Points { order, world, nodes, points, out } = self.0;
        with_tables!(isa, order, tables => {
            for (group, out) in points.iter().zip(out) {
                tables.fill(super::load(isa, group));
                for (coordinate, out) in out.iter_mut().enumerate().take(world) {
                    *out = tables.contract(nodes, Some(coordinate));
                }
            }
        });
    }
}

struct Tables<'a, I: Isa, const D: usize, const P: usize, const SLOPES: bool> {
    isa: I,
    order: usize,
    /// `ℓ(n, λᵢ)` and its derivative, as `[n][i]`.
    factors: &'a mut [[[I::V; 2]; 4]],
    /// `ℓ(i, u) ℓ(s − i, λ₀)` and its derivatives by `λ₀` and by `u`, at `s (s + 1) / 2 + i`.
    pairs: &'a mut [[I::V; 3]],
}

impl<I: Isa, const D: usize, const P: usize, const SLOPES: bool> Tables<'_, I, D, P, SLOPES> {
    #[inline(always)]
    fn fill(&mut self, local: [I::V; 3]) {
        let (isa, order) = (self.isa, self.order);
        let p = isa.splat(order as f64);
        let mut shares = [isa.splat(1.0), local[0], local[1], local[2]];
        unrolled!(axis below D, {
            shares[0] = shares[0] - local[axis % 3];
        });
        unrolled!(i below D + 1, {
            let (i, share) = (i % 4, shares[i % 4]);
            let (mut value, mut slope) = (p * share, p);
            self.factors[1][i] = [value, slope];
            repeat!(P, n to order - 1, at most P, {
                if n > 0 {
                    let divisor = 1.0 / (n + 1) as f64;
                    let root = p.mul_add(share, isa.splat(-(n as f64))) * isa.splat(divisor);
                    slope = slope.mul_add(root, value * isa.splat(order as f64 * divisor));
                    value = value * root;
                    self.factors[n + 1][i] = [value, slope];
                }
            });
        });
        repeat!(P, s to order, at most P, {
            if s > 0 && (D > 1 || s == order) {
                repeat!(P, i to s, at most P, {
                    let ([u, du], [rest, drest]) = (self.factors[i][1], self.factors[s - i][0]);
                    self.pairs[s * (s + 1) / 2 + i] = match (i, s - i) {
                        (0, _) => [rest, drest, rest],
                        (_, 0) => [u, u, du],
                        _ => [u * rest, u * drest, du * rest],
                    };
                });
            }
        });
    }

    /// Sums the nodes: one coordinate of each in all lanes, or with `None` each coordinate in its own lane.
    ///
    /// Terms whose factor is the constant 1 or has the derivative 0 are left out.
    #[inline(always)]
    fn contract(&self, nodes: &[Quad], coordinate: Option<usize>) -> Jet {
        let (isa, order) = (self.isa, self.order);
        let nodes = &nodes[..count(D, order)];
        let zero = isa.splat(-0.0);
        // The value, and the derivatives by λ₀, u, v and w as if these were independent.
        let mut total = [zero; 5];
        repeat!(P, k to if D > 2 { order } else { 0 }, at most if D > 2 { P } else { 0 }, {
            let mut plane = [zero; 5];
            repeat!(P, j to if D > 1 { order - k } else { 0 }, at most if D > 1 { P } else { 0 }, {
                let s = if D > 0 { order - k - j } else { 0 };
                let mut row = [zero; 5];
                let (nodes, pairs) = (&nodes[position(order, [0, j, k])..][..s + 1], &self.pairs[s * (s + 1) / 2..][..s + 1]);
                repeat!(P, i to s, at most P, {
                    let (node, pair) = (&nodes[i], &pairs[i]);
                    let node = match coordinate {
                        Some(coordinate) => isa.splat(node.0[coordinate % LANES]),
                        None => isa.load(node.0),
                    };
                    row[0] = if s == 0 { node } else { node.mul_add(pair[0], row[0]) };
                    if SLOPES && i < s {
                        row[1] = node.mul_add(pair[1], row[1]);
                    }
                    if SLOPES && i > 0 {
                        row[2] = node.mul_add(pair[2], row[2]);
                    }
                });
                plane = if j == 0 { row } else { Self::nest::<3>(plane, row, self.factors[j][2], s > 0) };
            });
            total = if k == 0 { plane } else { Self::nest::<4>(total, plane, self.factors[k][3], k < order) };
        });
        let mut jet = [Quad(total[0].lanes()), Quad::default(), Quad::default(), Quad::default()];
        unrolled!(axis below if SLOPES { D } else { 0 }, {
            jet[axis % 3 + 1] = Quad((total[axis % 3 + 2] - total[1]).lanes());
        });
        jet
    }

    /// Adds `inner` times a factor whose own derivative has the place `SLOT`.
    #[inline(always)]
    fn nest<const SLOT: usize>(mut sum: [I::V; 5], inner: [I::V; 5], factor: [I::V; 2], varies: bool) -> [I::V; 5] {
        sum[0] = inner[0].mul_add(factor[0], sum[0]);
        if SLOPES {
            sum[SLOT] = inner[0].mul_add(factor[1], sum[SLOT]);
            if varies {
                sum[1] = inner[1].mul_add(factor[0], sum[1]);
                sum[2] = inner[2].mul_add(factor[0], sum[2]);
            }
            if varies && SLOT == 4 {
                sum[3] = inner[3].mul_add(factor[0], sum[3]);
            }
        }
        sum
    }
}

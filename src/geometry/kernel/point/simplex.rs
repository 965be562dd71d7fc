//! A simplex at any points, straight from its nodes, in the product form of the basis:
//!
//! `x = Σₖ ℓ(k, w) Σⱼ ℓ(j, v) Σᵢ ℓ(i, u) ℓ(p − i − j − k, λ₀) xᵢⱼₖ`, where `λ₀ = 1 − u − v − w`.
//!
//! The three sums run over the planes, the rows and the nodes of the lattice. One point has its coordinates in the
//! lanes, and a call for many has its points there. Both do the same operations in the same order, so they agree to the
//! bit.

use super::{Jet, Kernels, Points, STACK_ORDER, next_binomial};
use crate::geometry::kernel::load;
use crate::reference::multi_index::{count, position};
use crate::support::simd::{Isa, Kernel, LANES, Quad, Vector, dispatch, run_portable};
use crate::support::vec3::Vec3;

pub(super) const fn kernels<const D: usize, const P: usize>() -> Kernels {
    Kernels {
        value: point::<D, P, false>,
        jet: point::<D, P, true>,
        values: |call| dispatch(Many::<D, P, false>(call)),
        jets: |call| dispatch(Many::<D, P, true>(call)),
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

/// One point. Without `SLOPES`, only the value is computed.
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

/// Many points, four at a time.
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
                tables.fill(load(isa, group));
                for (coordinate, out) in out.iter_mut().enumerate().take(world) {
                    *out = tables.contract(nodes, Some(coordinate));
                }
            }
        });
    }
}

/// The factors of the basis at the points in the lanes.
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
            let mut binomial = [p * share, p];
            self.factors[1][i] = binomial;
            repeat!(P, n to order - 1, at most P, {
                if n > 0 {
                    binomial = next_binomial(isa, order, n, share, binomial);
                    self.factors[n + 1][i] = binomial;
                }
            });
        });
        repeat!(P, s to order, at most P, {
            if s > 0 && (D > 1 || s == order) {
                repeat!(P, i to s, at most P, {
                    let ([u, du], [rest, drest]) = (self.factors[i][1], self.factors[s - i][0]);
                    // ℓ(0, ·) is 1. The derivative that would be 0 is never read, so any vector fills its place.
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
        let nothing = Sums { value: zero, by_first: zero, by_axis: [zero; 3] };
        let mut total = nothing;
        repeat!(P, k to if D > 2 { order } else { 0 }, at most if D > 2 { P } else { 0 }, {
            let mut plane = nothing;
            repeat!(P, j to if D > 1 { order - k } else { 0 }, at most if D > 1 { P } else { 0 }, {
                // The row has s + 1 nodes.
                let s = if D > 0 { order - k - j } else { 0 };
                let nodes = &nodes[position(order, [0, j, k])..][..s + 1];
                let pairs = &self.pairs[s * (s + 1) / 2..][..s + 1];
                let mut row = nothing;
                repeat!(P, i to s, at most P, {
                    let [value, by_first, by_u] = pairs[i];
                    let node = match coordinate {
                        Some(coordinate) => isa.splat(nodes[i].0[coordinate % LANES]),
                        None => isa.load(nodes[i].0),
                    };
                    row.value = if s == 0 { node } else { node.mul_add(value, row.value) };
                    if SLOPES && i < s {
                        row.by_first = node.mul_add(by_first, row.by_first);
                    }
                    if SLOPES && i > 0 {
                        row.by_axis[0] = node.mul_add(by_u, row.by_axis[0]);
                    }
                });
                plane = if j == 0 { row } else { plane.add::<1, SLOPES>(row, self.factors[j][2], s > 0) };
            });
            total = if k == 0 { plane } else { total.add::<2, SLOPES>(plane, self.factors[k][3], k < order) };
        });
        let mut jet = [Quad(total.value.lanes()), Quad::default(), Quad::default(), Quad::default()];
        unrolled!(axis below if SLOPES { D } else { 0 }, {
            // A step along an axis takes as much from λ₀.
            jet[axis % 3 + 1] = Quad((total.by_axis[axis % 3] - total.by_first).lanes());
        });
        jet
    }
}

/// A sum over some nodes, with its derivatives by `λ₀` and by each axis as if these were independent.
#[derive(Clone, Copy)]
struct Sums<V> {
    value: V,
    by_first: V,
    by_axis: [V; 3],
}

impl<V: Vector> Sums<V> {
    /// Adds `inner`, a sum over the axes below `AXIS`, times a factor that depends on `AXIS`. The sum over one node
    /// alone is constant, and so not `varying`.
    #[inline(always)]
    fn add<const AXIS: usize, const SLOPES: bool>(
        mut self,
        inner: Self,
        [factor, slope]: [V; 2],
        varying: bool,
    ) -> Self {
        self.value = inner.value.mul_add(factor, self.value);
        if SLOPES {
            self.by_axis[AXIS] = inner.value.mul_add(slope, self.by_axis[AXIS]);
            if varying {
                self.by_first = inner.by_first.mul_add(factor, self.by_first);
                self.by_axis[0] = inner.by_axis[0].mul_add(factor, self.by_axis[0]);
            }
            if varying && AXIS == 2 {
                self.by_axis[1] = inner.by_axis[1].mul_add(factor, self.by_axis[1]);
            }
        }
        self
    }
}

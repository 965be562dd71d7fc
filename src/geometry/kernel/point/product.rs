//! A product of simplices at one point, by summing over one factor after another.
//!
//! On a line, the function of node `i` is `ℓ(i, t) ℓ(p − i, 1 − t)`. We compute those for all axes at once, with an
//! axis in each lane. Then the nodes are summed with their coordinates in the lanes.

use super::{Jet, Kernels, PointKernel, Points, STACK_ORDER, next_binomial};
use crate::Shape;
use crate::lagrange::{CellType, Evaluator};
use crate::reference::multi_index::count;
use crate::support::simd::{Isa, Kernel, LANES, Quad, Vector, dispatch, run_portable};
use crate::support::vec3::Vec3;
use std::marker::PhantomData;

/// Where a pyramid's collapsed coordinates leave this range, the sum over its hexahedron would amplify rounding far
/// more than the map itself grows. Near the tip, that is just outside the cell. Newton's method stays within the range.
const NEAR_PYRAMID: std::ops::Range<f64> = -0.3..1.3;

/// A shape as a type, so that each gets its own code.
pub(super) trait Product {
    const SHAPE: Shape;
}

macro_rules! products {
    ($($Name:ident: $shape:ident),*) => {$(
        pub(super) struct $Name;
        impl Product for $Name {
            const SHAPE: Shape = Shape::$shape;
        }
    )*};
}
products!(Square: Quadrilateral, Prism: Prism, Cube: Hexahedron, Pyramid: Pyramid);

pub(super) const fn kernels<S: Product, const P: usize>() -> Kernels {
    // Values alone are cheap enough without code for each order.
    Kernels {
        value: point::<S, 0, false>,
        jet: point::<S, P, true>,
        values: |call| one_by_one(point::<S, 0, false>, call),
        jets: |call| one_by_one(point::<S, P, true>, call),
    }
}

fn point<S: Product, const P: usize, const SLOPES: bool>(order: usize, nodes: &[Quad], local: &Vec3) -> Jet {
    if S::SHAPE == Shape::Pyramid && !S::SHAPE.to_domain(*local)[..2].iter().all(|x| NEAR_PYRAMID.contains(x)) {
        return beside_pyramid(order, &nodes[(order + 1).pow(3)..], local);
    }
    dispatch(One::<S, P, SLOPES> { order, nodes, local, shape: PhantomData })
}

/// From the pyramid's own nodes and basis, which is slow.
#[cold]
fn beside_pyramid(order: usize, nodes: &[Quad], local: &Vec3) -> Jet {
    let mut table = vec![0.0; 4 * nodes.len()];
    Evaluator::new(CellType { shape: Shape::Pyramid, order }, 1).evaluate(local, &mut table);
    // The tip comes last. Relative to it, the nodes near it are small.
    let (tip, mut jet) = (nodes[nodes.len() - 1], Jet::default());
    for (sum, row) in jet.iter_mut().zip(table.chunks_exact(nodes.len())) {
        *sum = row.iter().zip(nodes).fold(*sum, |sum, (&weight, &node)| sum + Quad([weight; LANES]) * (node - tip));
    }
    jet[0] = jet[0] + tip;
    jet
}

/// The kernel for one point already fills three of the four lanes, so many points need no other.
fn one_by_one(kernel: PointKernel, Points { order, nodes, points, out, .. }: Points<'_>) {
    for ([u, v, w], out) in points.iter().zip(out) {
        let jets: [Jet; LANES] = std::array::from_fn(|lane| kernel(order, nodes, &[u.0[lane], v.0[lane], w.0[lane]]));
        for place in 0..4 {
            let [x, y, z, _] = Quad::transpose([jets[0][place], jets[1][place], jets[2][place], jets[3][place]]);
            (out[0][place], out[1][place], out[2][place]) = (x, y, z);
        }
    }
}

/// A function and its derivative, at a different argument in each lane.
type WithSlope = [Quad; 2];

/// The tables of one point, at one index `n` from 0 to the order.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// `ℓ(n, t)`
    rising: WithSlope,
    /// `ℓ(n, 1 − t)`, and its derivative by `1 − t`.
    falling: WithSlope,
    /// The function of node `n` of a line.
    line: WithSlope,
}

/// The lanes of the three axes.
const U: usize = 0;
const V: usize = 1;
const W: usize = 2;
/// The fourth lane holds `λ₀ = 1 − u − v` for a prism. For a cube it repeats `w`, and for a pyramid it does so with the
/// functions of the line divided by `1 − w`.
const SPARE: usize = 3;

struct One<'a, S, const P: usize, const SLOPES: bool> {
    order: usize,
    nodes: &'a [Quad],
    local: &'a Vec3,
    shape: PhantomData<S>,
}

impl<S: Product, const P: usize, const SLOPES: bool> Kernel for One<'_, S, P, SLOPES> {
    type Output = Jet;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Jet {
        let Self { order, nodes, local, shape } = self;
        if const { P > 0 && !I::SPECIALISE } {
            return run_portable(One::<S, 0, SLOPES> { order, nodes, local, shape });
        }
        let (mut specialised, mut stack, mut heap);
        let table: &mut [Entry] = if const { P > 0 } {
            specialised = [Entry::default(); 6];
            &mut specialised[..P + 1]
        } else if order <= STACK_ORDER {
            stack = [Entry::default(); STACK_ORDER + 1];
            &mut stack[..order + 1]
        } else {
            heap = vec![Entry::default(); order + 1];
            &mut heap
        };
        let [u, v, w] = S::SHAPE.to_domain(*local);
        let spare = if S::SHAPE == Shape::Prism { 1.0 - u - v } else { w };
        fill(isa, [u, v, w, spare], S::SHAPE == Shape::Pyramid, table);

        let mut jet = if const { matches!(S::SHAPE, Shape::Quadrilateral) } {
            sum_square::<I, SLOPES>(isa, table, nodes)
        } else if const { matches!(S::SHAPE, Shape::Prism) } {
            sum_prism::<I, SLOPES>(isa, table, nodes)
        } else {
            sum_cube::<I, SLOPES>(isa, table, nodes, S::SHAPE == Shape::Pyramid)
        };
        if SLOPES && S::SHAPE == Shape::Pyramid {
            // At fixed u and v, a step in w also moves a and b.
            jet[3] = jet[1].mul_add(isa.splat(u), jet[2].mul_add(isa.splat(v), jet[3]));
        }
        [Quad(jet[0].lanes()), Quad(jet[1].lanes()), Quad(jet[2].lanes()), Quad(jet[3].lanes())]
    }
}

#[inline(always)]
fn fill<I: Isa>(isa: I, arguments: [f64; LANES], is_pyramid: bool, table: &mut [Entry]) {
    let order = table.len() - 1;
    let (p, one) = (isa.splat(order as f64), isa.splat(1.0));
    let (t, complement) = (isa.load(arguments), one - isa.load(arguments));
    // ℓ(n, 1 − w) has the factor 1 − w from n = 1 on. Leaving it out divides by it, at the tip too.
    let mut first = complement.lanes();
    if is_pyramid {
        first[SPARE] = 1.0;
    }
    table[0].rising = [Quad([1.0; LANES]), Quad::default()];
    table[0].falling = table[0].rising;
    let (mut rising, mut falling) = ([p * t, p], [p * isa.load(first), p]);
    for (n, entry) in table.iter_mut().enumerate().skip(1) {
        entry.rising = [Quad(rising[0].lanes()), Quad(rising[1].lanes())];
        entry.falling = [Quad(falling[0].lanes()), Quad(falling[1].lanes())];
        (rising, falling) =
            (next_binomial(isa, order, n, t, rising), next_binomial(isa, order, n, complement, falling));
    }
    for n in 0..order + 1 {
        let ([up, up_slope], [down, down_slope]) = (table[n].rising, table[order - n].falling);
        let (up, down) = (isa.load(up.0), isa.load(down.0));
        let slope = up.neg_mul_add(isa.load(down_slope.0), isa.load(up_slope.0) * down);
        table[n].line = [Quad((up * down).lanes()), Quad(slope.lanes())];
    }
}

/// One lane of a table's entry, in all lanes.
#[inline(always)]
fn spread<I: Isa>(isa: I, entry: &WithSlope, lane: usize) -> [I::V; 2] {
    [isa.splat(entry[0].0[lane]), isa.splat(entry[1].0[lane])]
}

/// The value and the derivative along the line of nodes that starts with the first one and has this stride.
#[inline(always)]
fn sum_line<I: Isa, const SLOPES: bool>(
    isa: I,
    table: &[Entry],
    lane: usize,
    nodes: &[Quad],
    stride: usize,
) -> [I::V; 2] {
    let mut sums = [isa.splat(-0.0); 2];
    for n in 0..table.len() {
        let (node, [value, slope]) = (isa.load(nodes[n * stride].0), spread(isa, &table[n].line, lane));
        sums[0] = node.mul_add(value, sums[0]);
        if SLOPES {
            sums[1] = node.mul_add(slope, sums[1]);
        }
    }
    sums
}

#[inline(always)]
fn sum_square<I: Isa, const SLOPES: bool>(isa: I, table: &[Entry], nodes: &[Quad]) -> [I::V; 4] {
    let (side, mut jet) = (table.len(), [isa.splat(-0.0); 4]);
    let nodes = &nodes[..side * side];
    for j in 0..side {
        let [row, row_by_u] = sum_line::<I, SLOPES>(isa, table, U, &nodes[j * side..][..side], 1);
        let [value, slope] = spread(isa, &table[j].line, V);
        jet[0] = row.mul_add(value, jet[0]);
        if SLOPES {
            jet[1] = row_by_u.mul_add(value, jet[1]);
            jet[2] = row.mul_add(slope, jet[2]);
        }
    }
    jet
}

#[inline(always)]
fn sum_cube<I: Isa, const SLOPES: bool>(isa: I, table: &[Entry], nodes: &[Quad], is_pyramid: bool) -> [I::V; 4] {
    let (side, mut jet) = (table.len(), [isa.splat(-0.0); 4]);
    let nodes = &nodes[..side * side * side];
    if is_pyramid {
        // The top layer is one point, which adds nothing to the derivatives by a and b.
        let (tip, [value, slope]) = (isa.load(nodes[nodes.len() - 1].0), spread(isa, &table[side - 1].line, W));
        (jet[0], jet[3]) = (tip * value, tip * slope);
    }
    for k in 0..side - usize::from(is_pyramid) {
        let [layer, layer_by_u, layer_by_v, _] = sum_square::<I, SLOPES>(isa, table, &nodes[k * side * side..]);
        let ([value, slope], [across, _]) = (spread(isa, &table[k].line, W), spread(isa, &table[k].line, SPARE));
        jet[0] = layer.mul_add(value, jet[0]);
        if SLOPES {
            jet[1] = layer_by_u.mul_add(across, jet[1]);
            jet[2] = layer_by_v.mul_add(across, jet[2]);
            jet[3] = layer.mul_add(slope, jet[3]);
        }
    }
    jet
}

/// Sums each vertical line of nodes, and weights it with the triangle's function `ℓ(i, u) ℓ(j, v) ℓ(p − i − j, λ₀)`.
#[inline(always)]
fn sum_prism<I: Isa, const SLOPES: bool>(isa: I, table: &[Entry], nodes: &[Quad]) -> [I::V; 4] {
    let (order, mut jet) = (table.len() - 1, [isa.splat(-0.0); 4]);
    let (per_layer, mut in_layer) = (count(2, order), 0);
    let nodes = &nodes[..per_layer * (order + 1)];
    for j in 0..order + 1 {
        let [of_v, v_slope] = spread(isa, &table[j].rising, V);
        for i in 0..order + 1 - j {
            let [column, column_by_w] = sum_line::<I, SLOPES>(isa, table, W, &nodes[in_layer..], per_layer);
            let [of_u, u_slope] = spread(isa, &table[i].rising, U);
            let [of_first, first_slope] = spread(isa, &table[order - i - j].rising, SPARE);
            let value = of_u * of_v * of_first;
            jet[0] = column.mul_add(value, jet[0]);
            if SLOPES {
                let by_first = of_u * of_v * first_slope;
                jet[1] = column.mul_add(u_slope * of_v * of_first - by_first, jet[1]);
                jet[2] = column.mul_add(of_u * v_slope * of_first - by_first, jet[2]);
                jet[3] = column_by_w.mul_add(value, jet[3]);
            }
            in_layer += 1;
        }
    }
    jet
}

//! Fixed points in many cells: a table of the basis times the cells' coefficients, with four cells in the lanes.
//!
//! Positions use the Lagrange basis and the nodes. Jacobians have one degree less, so they use the smaller Newton
//! basis `Π C(p rᵢ, aᵢ)`: its coefficients are forward differences of the nodes, and `∂/∂rᵢ = p log(1 + Δᵢ)`.

use super::{LaneNode, add_cross, add_dot, add_scaled, difference, load, store};
use crate::cache::Cache;
use crate::lagrange::Evaluator;
use crate::multi_index::{self as mi, count};
use crate::simd::{Isa, Kernel, LANES, Vector, dispatch};

/// The points of one tile. With three coordinates they fill twelve of the sixteen AVX2 registers.
const TILE: usize = 4;

/// What to compute at each point.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Output<'a> {
    Position,
    Jacobian,
    /// det J, or the integration element in a larger space.
    Determinant,
    IntegrationElement,
    /// One number for each cell: the sum of [`Output::Determinant`] with these weights.
    Integral(&'a [f64]),
}

/// The steps from the nodes to the Newton coefficients of the Jacobian.
struct Differences {
    /// `value[a] −= value[b]`, in this order.
    subtractions: Vec<[u16; 2]>,
    /// For each axis and coefficient, its number of terms.
    lengths: Vec<u8>,
    terms: Vec<(u16, f64)>,
}

impl Differences {
    fn get(dim: usize, order: usize) -> &'static Self {
        static CACHE: Cache<(usize, usize), Differences> = Cache::new();
        CACHE.get((dim, order), || {
            let mut steps = Self { subtractions: Vec::new(), lengths: Vec::new(), terms: Vec::new() };
            for axis in 0..dim {
                let lines: Vec<_> = mi::lines(dim, order, axis).collect();
                // Level by level over all lines, so that neighbouring steps do not wait for each other.
                for (level, line) in (1..=order).flat_map(|level| lines.iter().map(move |line| (level, line))) {
                    steps
                        .subtractions
                        .extend((level..line.len()).rev().map(|at| [line[at] as u16, line[at - 1] as u16]));
                }
                for index in mi::all(dim, order - 1) {
                    let length = order - mi::total(index);
                    steps.lengths.push(length as u8);
                    steps.terms.extend((1..=length).map(|m| {
                        let factor = order as f64 / m as f64;
                        (
                            mi::position(order, mi::raised(index, axis, m)) as u16,
                            if m % 2 == 1 { factor } else { -factor },
                        )
                    }));
                }
            }
            steps
        })
    }
}

/// The basis of one order at fixed points.
pub(crate) struct Table<'a> {
    dim: usize,
    world: usize,
    order: usize,
    points: usize,
    output: Output<'a>,
    /// As `[tile][function][point of the tile]`.
    values: Vec<[f64; TILE]>,
    differences: &'static Differences,
}

impl<'a> Table<'a> {
    /// `local` holds `dim ≥ 1` coordinates for each point.
    pub(crate) fn new(dim: usize, world: usize, order: usize, local: &[f64], output: Output<'a>) -> Self {
        let functions = count(dim, if output == Output::Position { order } else { order - 1 });
        let points = local.len() / dim;
        let mut values = vec![[0.0; TILE]; points.div_ceil(TILE) * functions];
        let mut lagrange = Evaluator::new(dim, order, 0);
        let (mut row, mut binomials) = (vec![0.0; functions], vec![[1.0; 3]; order]);
        let indices: Vec<_> = mi::all(dim, order - 1).collect();
        for (point, local) in local.chunks_exact(dim).enumerate() {
            if output == Output::Position {
                lagrange.evaluate(local, &mut row);
            } else {
                for (n, (axis, share)) in (1..order).flat_map(|n| local.iter().enumerate().map(move |at| (n, at))) {
                    binomials[n][axis] = binomials[n - 1][axis] * (order as f64 * share - (n - 1) as f64) / n as f64;
                }
                for (value, &[i, j, k]) in row.iter_mut().zip(&indices) {
                    *value = binomials[i][0] * binomials[j][1] * binomials[k][2];
                }
            }
            let tile = &mut values[point / TILE * functions..];
            tile.iter_mut().zip(&row).for_each(|(slot, &value)| slot[point % TILE] = value);
        }
        Self { dim, world, order, points, output, values, differences: Differences::get(dim, order) }
    }

    /// The scratch space that [`Self::apply`] needs.
    pub(crate) fn scratch(&self) -> Vec<LaneNode> {
        vec![LaneNode::default(); count(self.dim, self.order) + self.differences.lengths.len()]
    }

    /// Fills the row of each of four cells. The row of an unused lane is empty.
    pub(crate) fn apply(&self, nodes: &[LaneNode], scratch: &mut [LaneNode], rows: &mut [&mut [f64]; LANES]) {
        macro_rules! run {
            ($D:literal, $W:literal) => {
                with_order!(self.order, P => dispatch(Apply::<$D, $W, P> { table: self, nodes, scratch, rows }))
            };
        }
        match (self.dim, self.world) {
            (1, 1) => run!(1, 1),
            (1, 2) => run!(1, 2),
            (1, _) => run!(1, 3),
            (2, 2) => run!(2, 2),
            (2, _) => run!(2, 3),
            _ => run!(3, 3),
        }
    }
}

struct Apply<'a, 'b, const D: usize, const W: usize, const P: usize> {
    table: &'a Table<'a>,
    nodes: &'a [LaneNode],
    scratch: &'a mut [LaneNode],
    rows: &'a mut [&'b mut [f64]; LANES],
}

impl<const D: usize, const W: usize, const P: usize> Kernel for Apply<'_, '_, D, W, P> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        if const { P > 0 && !I::SPECIALISE } {
            let Self { table, nodes, scratch, rows } = self;
            return crate::simd::run_portable(Apply::<D, W, 0> { table, nodes, scratch, rows });
        }
        let order = if P > 0 { P } else { self.table.order };
        let (relative, slopes) = self.scratch.split_at_mut(count(D, order));
        let origin = load(isa, &self.nodes[0]);
        for (relative, node) in relative.iter_mut().zip(self.nodes) {
            *relative = store(difference(load(isa, node), origin));
        }
        if self.table.output == Output::Position {
            for (index, basis) in self.table.values.chunks_exact(count(D, order)).enumerate() {
                let tile = product::<I, W>(isa, basis, relative);
                let mut flat = [origin[0]; TILE * 3];
                for at in 0..TILE * W {
                    flat[at] = tile[at / W][at % W] + origin[at % W];
                }
                write(self.rows, index * TILE * W, &flat[..TILE * W]);
            }
        } else {
            differentiate(isa, self.table.differences, relative, slopes);
            jacobians::<I, D, W>(isa, self.table, count(D, order - 1), slopes, self.rows);
        }
    }
}

#[inline(always)]
fn differentiate<I: Isa>(isa: I, steps: &Differences, values: &mut [LaneNode], slopes: &mut [LaneNode]) {
    for &[a, b] in &steps.subtractions {
        let (a, b) = (usize::from(a), usize::from(b));
        values[a] = store(difference(load(isa, &values[a]), load(isa, &values[b])));
    }
    let mut rest = &steps.terms[..];
    for (slope, &length) in slopes.iter_mut().zip(&steps.lengths) {
        let terms;
        (terms, rest) = rest.split_at(length.into());
        let mut sum = [isa.splat(0.0); 3];
        for &(at, factor) in terms {
            sum = add_scaled(sum, isa.splat(factor), load(isa, &values[usize::from(at)]));
        }
        *slope = store(sum);
    }
}

#[inline(always)]
fn jacobians<I: Isa, const D: usize, const W: usize>(
    isa: I,
    table: &Table<'_>,
    functions: usize,
    slopes: &[LaneNode],
    rows: &mut [&mut [f64]; LANES],
) {
    let zero = isa.splat(0.0);
    let mut integral = zero;
    for (index, basis) in table.values.chunks_exact(functions).enumerate() {
        let mut columns = [[[zero; 3]; TILE]; 3];
        for (axis, column) in columns[..D].iter_mut().enumerate() {
            *column = product::<I, W>(isa, basis, &slopes[axis * functions..][..functions]);
        }
        if table.output == Output::Jacobian {
            let mut flat = [zero; TILE * 9];
            for (point, matrix) in flat.chunks_exact_mut(W * D).take(TILE).enumerate() {
                for (at, entry) in matrix.iter_mut().enumerate() {
                    *entry = columns[at % D][point][at / D];
                }
            }
            write(rows, index * TILE * W * D, &flat[..TILE * W * D]);
            continue;
        }
        let mut values = [zero; TILE];
        for (point, value) in values.iter_mut().enumerate() {
            let [u, v, w] = [columns[0][point], columns[1][point], columns[2][point]];
            let spanned = if D == 1 { u } else { add_cross([isa.splat(-0.0); 3], u, v) };
            *value = match (D, W) {
                (1, 1) => spanned[0],
                (2, 2) => spanned[2],
                (3, 3) => add_dot(isa.splat(-0.0), spanned, w),
                _ => add_dot(zero, spanned, spanned).sqrt(),
            };
            if table.output == Output::IntegrationElement {
                *value = value.abs();
            }
        }
        if let Output::Integral(weights) = table.output {
            for (value, &weight) in values.iter().zip(&weights[index * TILE..table.points]) {
                integral = value.mul_add(isa.splat(weight), integral);
            }
        } else {
            write(rows, index * TILE, &values);
        }
    }
    if let Output::Integral(_) = table.output {
        write(rows, 0, &[integral; LANES]);
    }
}

/// One tile of the matrix product, as `[point][coordinate]`.
#[inline(always)]
fn product<I: Isa, const W: usize>(isa: I, basis: &[[f64; TILE]], coefficients: &[LaneNode]) -> [[I::V; 3]; TILE] {
    let mut tile = [[isa.splat(-0.0); 3]; TILE];
    for (basis, coefficient) in basis.iter().zip(coefficients) {
        let coefficient = load(isa, coefficient);
        for (sum, &value) in tile.iter_mut().zip(basis) {
            for coordinate in 0..W {
                sum[coordinate] = coefficient[coordinate].mul_add(isa.splat(value), sum[coordinate]);
            }
        }
    }
    tile
}

/// Writes lane `l` of each value to row `l` from `start` on, as far as that row goes.
#[inline(always)]
fn write<V: Vector>(rows: &mut [&mut [f64]; LANES], start: usize, values: &[V]) {
    let groups = values.as_chunks::<LANES>().0;
    // The last row is the shortest.
    if start + values.len() <= rows[LANES - 1].len() {
        let [a, b, c, d] = rows;
        let [a, b, c, d] = [&mut a[start..], &mut b[start..], &mut c[start..], &mut d[start..]];
        let mut rows = [&mut a[..values.len()], &mut b[..values.len()], &mut c[..values.len()], &mut d[..values.len()]];
        for (group, &values) in groups.iter().enumerate() {
            for (row, values) in rows.iter_mut().zip(V::transpose(values)) {
                row[group * LANES..][..LANES].copy_from_slice(&values.lanes());
            }
        }
    } else {
        for (at, value) in values.iter().enumerate() {
            for (row, value) in rows.iter_mut().zip(value.lanes()) {
                if let Some(slot) = row.get_mut(start + at) {
                    *slot = value;
                }
            }
        }
    }
}

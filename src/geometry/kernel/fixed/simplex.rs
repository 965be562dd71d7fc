//! Simplices at fixed points: a table of the basis at those points, times the cells' coefficients.
//!
//! Positions use the Lagrange basis and the nodes. Jacobians have one degree less, so they use the smaller basis of
//! the [`NewtonForm`].

use super::newton_form::NewtonForm;
use super::rows::{Rows, TILE, fetch_ahead, write};
use super::wide::Wide;
use super::{Output, Scratch, determinant};
use crate::geometry::kernel::{LaneNode, add_scaled, difference, load, store};
use crate::lagrange::{CellType, Evaluator};
use crate::reference::multi_index::{self as mi, count};
use crate::support::simd::{Isa, Kernel, LANES, Vector, dispatch, run_portable};

pub(crate) struct SimplexTable<'a> {
    cell_type: CellType,
    world: usize,
    points: usize,
    output: Output<'a>,
    /// The basis, as `[tile][function][point of the tile]`.
    values: Vec<[f64; TILE]>,
}

impl<'a> SimplexTable<'a> {
    pub(super) fn new(cell_type: CellType, world: usize, local: &[f64], output: Output<'a>) -> Self {
        let (dim, order) = (cell_type.dim(), cell_type.order);
        let functions = count(dim, if output == Output::Position { order } else { order - 1 });
        let points = local.len() / dim;
        let mut values = vec![[0.0; TILE]; points.div_ceil(TILE) * functions];
        let mut lagrange = Evaluator::new(cell_type, 0);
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
        Self { cell_type, world, points, output, values }
    }

    pub(super) fn apply(&self, given: &[LaneNode], scratch: &mut Scratch, rows: &mut Rows<'_>) {
        let (dim, order) = (self.cell_type.dim(), self.cell_type.order);
        let Scratch { nodes, slopes, .. } = scratch;
        given.clone_into(nodes);
        if self.output == Output::Position {
            return match self.world {
                1 => dispatch(Positions::<1> { table: self, nodes, rows }),
                2 => dispatch(Positions::<2> { table: self, nodes, rows }),
                _ => dispatch(Positions::<3> { table: self, nodes, rows }),
            };
        }
        slopes.resize(dim * count(dim, order - 1), LaneNode::default());
        NewtonForm::get(self.cell_type).differentiate(nodes, slopes);
        macro_rules! run {
            ($D:literal, $W:literal) => {
                with_order!(order, P => dispatch(Jacobians::<$D, $W, P> { table: self, slopes, rows }))
            };
        }
        match (dim, self.world) {
            (1, 1) => run!(1, 1),
            (1, 2) => run!(1, 2),
            (1, _) => run!(1, 3),
            (2, 2) => run!(2, 2),
            (2, _) => run!(2, 3),
            _ => run!(3, 3),
        }
    }
}

/// The sums run over the nodes relative to the first, so that a distant cell loses no digits in them.
struct Positions<'a, 'b, const W: usize> {
    table: &'a SimplexTable<'a>,
    nodes: &'a mut [LaneNode],
    rows: &'a mut Rows<'b>,
}

impl<const W: usize> Kernel for Positions<'_, '_, W> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let origin = load(isa, &self.nodes[0]);
        for node in self.nodes.iter_mut() {
            *node = store(difference(load(isa, node), origin));
        }
        for (index, basis) in self.table.values.chunks_exact(self.nodes.len()).enumerate() {
            fetch_ahead(self.rows, index * TILE * W, TILE * W);
            let mut flat = [origin[0]; TILE * 3];
            // Two points at a time: all four would not fit in the sixteen AVX2 registers.
            for first in [0, 2] {
                let mut sums = [[isa.splat(0.0); 3]; 2];
                for (basis, node) in basis.iter().zip(&*self.nodes) {
                    let node = load(isa, node);
                    sums = [
                        add_scaled(sums[0], isa.splat(basis[first]), node),
                        add_scaled(sums[1], isa.splat(basis[first + 1]), node),
                    ];
                }
                for at in 0..2 * W {
                    flat[first * W + at] = sums[at / W][at % W] + origin[at % W];
                }
            }
            write(self.rows, index * TILE * W, &flat[..TILE * W]);
        }
    }
}

/// Every output but the position.
struct Jacobians<'a, 'b, const D: usize, const W: usize, const P: usize> {
    table: &'a SimplexTable<'a>,
    /// As `[function][axis]`.
    slopes: &'a [LaneNode],
    rows: &'a mut Rows<'b>,
}

impl<const D: usize, const W: usize, const P: usize> Kernel for Jacobians<'_, '_, D, W, P> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { table, slopes, rows } = self;
        if const { P > 0 && !I::SPECIALISE } {
            return run_portable(Jacobians::<D, W, 0> { table, slopes, rows });
        }
        let functions = count(D, if P > 0 { P } else { table.cell_type.order } - 1);
        let (slopes, tiles, zero) =
            (&slopes.as_chunks::<D>().0[..functions], table.values.chunks_exact(functions), isa.splat(0.0));
        let mut wide = if const { gains_from_wide(D, P) && I::SPECIALISE } { Wide::new() } else { None };
        if table.output == Output::Jacobian {
            let mut flat = [zero; TILE * 9];
            // With a loop over each tile's points, the compiler would copy all slopes to the stack for every tile.
            for point in 0..table.points {
                fetch_ahead(rows, point * W * D, W * D);
                let basis = &table.values[point / TILE * functions..][..functions];
                let columns = columns::<I, D, P>(isa, basis, point, slopes, &mut wide);
                let matrix = &mut flat[point % TILE * W * D..];
                unrolled!(i below W, {
                    unrolled!(j below D, {
                        matrix[i * D + j] = columns[j % 3][i % 3];
                    });
                });
                if point % TILE == TILE - 1 || point + 1 == table.points {
                    write(rows, point / TILE * TILE * W * D, &flat[..TILE * W * D]);
                }
            }
            return;
        }
        let (mut values, mut integral) = ([zero; TILE], zero);
        for (index, basis) in tiles.enumerate() {
            if !matches!(table.output, Output::Integral(_)) {
                fetch_ahead(rows, index * TILE, TILE);
            }
            for (point, value) in values.iter_mut().enumerate().take(table.points - index * TILE) {
                *value = determinant::<I, D>(isa, W, columns::<I, D, P>(isa, basis, point, slopes, &mut wide));
            }
            match table.output {
                Output::Integral(weights) => {
                    for (value, &weight) in values.iter().zip(&weights[index * TILE..]) {
                        integral = value.mul_add(isa.splat(weight), integral);
                    }
                }
                Output::Determinant => write(rows, index * TILE, &values),
                _ => write(rows, index * TILE, &[values[0].abs(), values[1].abs(), values[2].abs(), values[3].abs()]),
            }
        }
        if let Output::Integral(_) = table.output {
            write(rows, 0, &[integral; LANES]);
        }
    }
}

/// Smaller cells have too little arithmetic.
const fn gains_from_wide(dim: usize, specialised_order: usize) -> bool {
    dim == 3 && !matches!(specialised_order, 1 | 2)
}

/// The Jacobian's columns at one point of a tile, whose points must be taken in order. Its nine sums stay in registers
/// and keep both FMA units busy. Those beyond the dimensions are never used, and so never computed.
#[inline(always)]
fn columns<I: Isa, const D: usize, const P: usize>(
    isa: I,
    basis: &[[f64; TILE]],
    point: usize,
    slopes: &[[LaneNode; D]],
    wide: &mut Option<Wide>,
) -> [[I::V; 3]; 3] {
    if const { gains_from_wide(D, P) }
        && let Some(wide) = wide
    {
        if point.is_multiple_of(TILE) {
            wide.compute(basis, slopes.as_flattened());
        }
        return [wide.column(isa, point, 0), wide.column(isa, point, 1), wide.column(isa, point, 2)];
    }
    // The first function is the constant 1.
    let mut columns = [load(isa, &slopes[0][0]), load(isa, &slopes[0][1 % D]), load(isa, &slopes[0][2 % D])];
    for function in 1..slopes.len() {
        let (value, slopes) = (isa.splat(basis[function][point % TILE]), &slopes[function]);
        columns[0] = add_scaled(columns[0], value, load(isa, &slopes[0]));
        columns[1] = add_scaled(columns[1], value, load(isa, &slopes[1 % D]));
        columns[2] = add_scaled(columns[2], value, load(isa, &slopes[2 % D]));
    }
    columns
}

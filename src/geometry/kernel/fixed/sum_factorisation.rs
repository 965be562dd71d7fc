//! Products of simplices at fixed points, by sum factorisation.
//!
//! The basis is a product, so the sum over the nodes can be taken along one factor after another. In a hexahedron, the
//! sum along `w` leaves a square of coefficients that serves a whole plane of the [`PointTree`]. The sum along `v`
//! leaves a row of them for a line, and only the sum along `u` is taken for each point. On a tensor rule that costs
//! `O(p)` a point, where a table of the whole basis costs `O(p³)`.
//!
//! A factor's functions sum to one. So we first subtract its last node from the others, which makes the last function
//! the constant 1. That saves a term in each sum, and a cell far from the origin loses no digits.

use super::point_tree::{Function, PointTree};
use super::rows::{Rows, fetch_ahead, write};
use super::{Output, Scratch, determinant};
use crate::Shape;
use crate::geometry::kernel::{LaneNode, add_scaled, difference, load, store};
use crate::lagrange::{CellType, pyramid};
use crate::reference::multi_index::count;
use crate::support::simd::{Isa, Kernel, LANES, Quad, Vector, dispatch, run_portable};

/// The points of one tree. Their results wait in the second-level cache until they are written in the caller's order.
const BLOCK: usize = 1024;

pub(crate) struct ProductTable<'a> {
    cell_type: CellType,
    world: usize,
    output: Output<'a>,
    /// One for each block of the caller's points.
    trees: Vec<PointTree>,
}

impl<'a> ProductTable<'a> {
    pub(super) fn new(cell_type: CellType, world: usize, local: &[f64], output: Output<'a>) -> Self {
        let tree = |block: &[f64]| PointTree::new(cell_type, block, output != Output::Position);
        Self { cell_type, world, output, trees: local.chunks(BLOCK * cell_type.dim()).map(tree).collect() }
    }

    pub(super) fn apply(&self, nodes: &[LaneNode], scratch: &mut Scratch, rows: &mut Rows<'_>) {
        let CellType { shape, order } = self.cell_type;
        let origin = if shape == Shape::Pyramid {
            fill_pyramids(order, nodes, scratch)
        } else {
            nodes.clone_into(&mut scratch.nodes);
            LaneNode::default()
        };
        macro_rules! run {
            ($FIRST:literal, $D:literal) => {
                match self.output {
                    Output::Position => dispatch(Sums::<$FIRST, $D, 0, false> { table: self, origin, scratch, rows }),
                    _ => with_order!(order, P => {
                        dispatch(Sums::<$FIRST, $D, P, true> { table: self, origin, scratch, rows })
                    }),
                }
            };
        }
        match shape {
            Shape::Quadrilateral => run!(1, 2),
            Shape::Prism => run!(2, 3),
            _ => run!(1, 3),
        }
    }

    /// How many numbers a point has in the results.
    fn width(&self) -> usize {
        match self.output {
            Output::Position => self.world,
            Output::Jacobian => self.world * self.cell_type.dim(),
            _ => 1,
        }
    }
}

/// Puts the nodes of the pyramids' hexahedra into the scratch space, relative to the tips, and returns those.
fn fill_pyramids(order: usize, pyramids: &[LaneNode], Scratch { slots, nodes, .. }: &mut Scratch) -> LaneNode {
    let (stencils, tip) = (pyramid::to_hexahedron(order), pyramids[pyramids.len() - 1]);
    slots.resize(stencils.slot_count(), LaneNode::default());
    slots.iter_mut().zip(pyramids).for_each(|(slot, &node)| *slot = difference(node, tip));
    stencils.apply(slots);
    nodes.clear();
    nodes.extend(stencils.outputs().iter().map(|slot| slots[slot.index()]));
    tip
}

/// For cells of dimension `D` whose first factor has the dimension `FIRST`. The other `D − FIRST` factors are lines.
struct Sums<'a, 'b, const FIRST: usize, const D: usize, const P: usize, const SLOPES: bool> {
    table: &'a ProductTable<'a>,
    /// What the nodes in the scratch space are relative to.
    origin: LaneNode,
    scratch: &'a mut Scratch,
    rows: &'a mut Rows<'b>,
}

impl<const FIRST: usize, const D: usize, const P: usize, const SLOPES: bool> Kernel
    for Sums<'_, '_, FIRST, D, P, SLOPES>
{
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { table, origin, scratch, rows } = self;
        if const { P > 0 && !I::SPECIALISE } {
            return run_portable(Sums::<FIRST, D, 0, SLOPES> { table, origin, scratch, rows });
        }
        let order = if P > 0 { P } else { table.cell_type.order };
        let (per_line, per_plane) = (count(FIRST, order), count(FIRST, order) * (order + 1));
        let (has_planes, width) = (D - FIRST == 2, table.width());
        let Scratch { nodes, plane, line, results, .. } = scratch;
        let nodes = &mut nodes[..if has_planes { per_plane * (order + 1) } else { per_plane }];
        subtract_last(isa, nodes, per_line, 1);
        subtract_last(isa, nodes, order + 1, per_line);
        if has_planes {
            subtract_last(isa, nodes, order + 1, per_plane);
        }
        // Only the last node is still a position. It joins the sums at the very end, and so is rounded into them once.
        let last = std::mem::take(&mut nodes[nodes.len() - 1]);
        let origin = add_scaled(load(isa, &origin), isa.splat(1.0), load(isa, &last));
        // Each coefficient is followed by its derivatives along the axes that were summed, the last axis first.
        plane.resize(2 * per_plane, LaneNode::default());
        line.resize(3 * per_line, LaneNode::default());
        let (plane, line) =
            (&mut plane.as_chunks_mut::<2>().0[..per_plane], &mut line.as_chunks_mut::<3>().0[..per_line]);
        let nodes = nodes.as_chunks::<1>().0;

        let mut integral = isa.splat(0.0);
        for (block, tree) in table.trees.iter().enumerate() {
            results.resize((tree.numbers.len() * width).next_multiple_of(LANES), Quad::default());
            for (at_plane, lines) in tree.planes.iter().enumerate() {
                if const { D - FIRST == 2 } {
                    sum_along::<I, 1, 2, SLOPES>(isa, nodes, &tree.plane_bases[at_plane * order..][..order], plane);
                }
                for at_line in lines.clone() {
                    let (basis, points) = (&tree.line_bases[at_line * order..][..order], tree.lines[at_line].clone());
                    if const { D - FIRST == 2 } {
                        sum_along::<I, 2, 3, SLOPES>(isa, plane, basis, line);
                    } else {
                        sum_along::<I, 1, 3, SLOPES>(isa, nodes, basis, line);
                    }
                    fetch_ahead(rows, (block * BLOCK + points.start) * width, points.len() * width);
                    for point in points {
                        let numbers = (per_line - 1) * (FIRST + 1);
                        let basis = &tree.point_bases[point * numbers..][..numbers];
                        let mut sums = sum_at_point::<I, FIRST, D, SLOPES>(isa, line, basis);
                        if !SLOPES {
                            sums[0] = add_scaled(sums[0], isa.splat(1.0), origin);
                        }
                        table.store::<I, D, SLOPES>(isa, sums, tree, point, results);
                    }
                }
            }
            if let Output::Integral(weights) = table.output {
                for (value, &weight) in results[..tree.numbers.len()].iter().zip(&weights[block * BLOCK..]) {
                    integral = isa.load(value.0).mul_add(isa.splat(weight), integral);
                }
            } else {
                for (group, [a, b, c, d]) in results.as_chunks::<LANES>().0.iter().enumerate() {
                    let values = [isa.load(a.0), isa.load(b.0), isa.load(c.0), isa.load(d.0)];
                    write(rows, block * BLOCK * width + group * LANES, &values);
                }
            }
        }
        if let Output::Integral(_) = table.output {
            write(rows, 0, &[integral; LANES]);
        }
    }
}

/// Along the middle index of `nodes[outer][length][stride]`, subtracts the last node from the others.
#[inline(always)]
fn subtract_last<I: Isa>(isa: I, nodes: &mut [LaneNode], length: usize, stride: usize) {
    for block in nodes.chunks_exact_mut(length * stride) {
        for inner in 0..stride {
            let last = load(isa, &block[(length - 1) * stride + inner]);
            for n in 0..length - 1 {
                block[n * stride + inner] = store(difference(load(isa, &block[n * stride + inner]), last));
            }
        }
    }
}

/// Sums `terms[n][m]` over `n`, the index of the last factor, into `sums[m]`. The `IN` parts of each term are weighted
/// with the basis, and the next part of the sum is the first one's derivative along this factor.
#[inline(always)]
fn sum_along<I: Isa, const IN: usize, const OUT: usize, const SLOPES: bool>(
    isa: I,
    terms: &[[LaneNode; IN]],
    basis: &[Function],
    sums: &mut [[LaneNode; OUT]],
) {
    let stride = sums.len();
    let (terms, constant) = terms[..stride * (basis.len() + 1)].split_at(stride * basis.len());
    for m in 0..stride {
        let (mut value, mut earlier_slope) = (load(isa, &constant[m][0]), load(isa, &constant[m][IN - 1]));
        let mut slope = [isa.splat(-0.0); 3];
        for (n, function) in basis.iter().enumerate() {
            let term = &terms[n * stride + m];
            value = add_scaled(value, isa.splat(function.value), load(isa, &term[0]));
            slope = add_scaled(slope, isa.splat(function.slope), load(isa, &term[0]));
            earlier_slope = add_scaled(earlier_slope, isa.splat(function.value), load(isa, &term[IN - 1]));
        }
        sums[m][0] = store(value);
        if SLOPES && IN == 2 {
            sums[m][1] = store(earlier_slope);
        }
        if SLOPES {
            sums[m][IN] = store(slope);
        }
    }
}

/// The sum over the first factor: the columns of the Jacobian, or without `SLOPES` the position in the first place.
#[inline(always)]
fn sum_at_point<I: Isa, const FIRST: usize, const D: usize, const SLOPES: bool>(
    isa: I,
    line: &[[LaneNode; 3]],
    basis: &[f64],
) -> [[I::V; 3]; 3] {
    let (terms, constant) = (&line[..line.len() - 1], &line[line.len() - 1]);
    let mut columns = [[isa.splat(-0.0); 3]; 3];
    unrolled!(axis below if SLOPES { D } else { 1 }, {
        if !SLOPES || axis >= FIRST {
            columns[axis % 3] = load(isa, &constant[if SLOPES { (D - axis) % 3 } else { 0 }]);
        }
    });
    for (n, term) in terms.iter().enumerate() {
        let function = &basis[n * (FIRST + 1)..][..FIRST + 1];
        unrolled!(axis below if SLOPES { D } else { 1 }, {
            // Along the first factor the basis is differentiated; along the others, the terms already are.
            let (weight, part) = match SLOPES {
                false => (function[0], 0),
                true if axis < FIRST => (function[(1 + axis) % (FIRST + 1)], 0),
                true => (function[0], (D - axis) % 3),
            };
            columns[axis % 3] = add_scaled(columns[axis % 3], isa.splat(weight), load(isa, &term[part]));
        });
    }
    columns
}

impl ProductTable<'_> {
    /// Turns the sums of one point of a tree into the output, at that point's place in the caller's order.
    #[inline(always)]
    fn store<I: Isa, const D: usize, const SLOPES: bool>(
        &self,
        isa: I,
        mut sums: [[I::V; 3]; 3],
        tree: &PointTree,
        point: usize,
        results: &mut [Quad],
    ) {
        let (number, world) = (tree.numbers[point], if D == 3 { 3 } else { self.world });
        if SLOPES && self.output != Output::Jacobian {
            let value = determinant::<I, D>(isa, world, sums);
            results[number] = Quad(if self.output == Output::IntegrationElement { value.abs() } else { value }.lanes());
            return;
        }
        if SLOPES && self.cell_type.shape == Shape::Pyramid {
            // At fixed u and v, a step in w also moves a and b. That does not change det J.
            let [a, b, _] = tree.coordinates[point];
            sums[2] = add_scaled(add_scaled(sums[2], isa.splat(a), sums[0]), isa.splat(b), sums[1]);
        }
        let columns = if SLOPES { D } else { 1 };
        let matrix = &mut results[number * world * columns..][..world * columns];
        unrolled!(i below 3, {
            unrolled!(j below if SLOPES { D } else { 1 }, {
                if i < world {
                    matrix[i * columns + j] = Quad(sums[j % 3][i % 3].lanes());
                }
            });
        });
    }
}

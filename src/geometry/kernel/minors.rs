//! The Bernstein coefficients of the Jacobian's greatest minors, with a bound on their rounding error.
//!
//! For a cell of full dimension the one minor is det J. In a larger space the minors form the tangent of a curve or
//! the normal of a surface, whose length is the integration element. All are left without their factor `pᴰ`.

use super::{LaneNode, add_cross, add_dot, add_scaled, difference, load, store};
use crate::lagrange::control::ControlMatrix;
use crate::poly::multinomials;
use crate::reference::multi_index::{self as mi, count};
use crate::support::cache::ByOrder;
use crate::support::simd::{Isa, Kernel, LANES, Quad, Vector, dispatch};
use crate::support::vec3::{self, Vec3};

/// Cells whose extents leave this range could underflow or overflow, which the error bound does not cover.
const SAFE_EXTENTS: std::ops::Range<f64> = 1e-60..1e60;

/// Times their multinomials, Bernstein coefficients multiply like those of monomials. The products are summed in a
/// cube, in which offsets add.
struct Plan {
    control: &'static ControlMatrix,
    /// For each coefficient of a derivative: its multinomial, its control point, and the next along each axis.
    slopes: Vec<(f64, usize, [usize; 3])>,
    /// The cube offsets of the coefficients of one, two and three derivatives multiplied.
    offsets: [Vec<usize>; 3],
    /// One over the multinomial of each coefficient of the result.
    weights: Vec<f64>,
}

impl Plan {
    fn get(dim: usize, order: usize) -> &'static Self {
        static CACHE: ByOrder<Plan> = ByOrder::new();
        CACHE.get(dim, order, || {
            let degree = order - 1;
            let slope = |(index, multinomial)| {
                let ahead = [0, 1, 2].map(|axis| mi::position(order, mi::raised(index, axis, 1)));
                (multinomial, mi::position(order, index), ahead)
            };
            Self {
                control: ControlMatrix::get(dim, order),
                slopes: mi::all(dim, degree).zip(multinomials(dim, degree)).map(slope).collect(),
                offsets: [1, 2, 3].map(|factors| mi::cube_offsets(dim, factors.min(dim) * degree, dim * degree + 1)),
                weights: multinomials::<f64>(dim, dim * degree).map(f64::recip).collect(),
            }
        })
    }
}

/// The minors of four cells, and the scratch space to compute them.
pub(crate) struct Minors {
    dim: usize,
    world: usize,
    plan: &'static Plan,
    relative: Vec<LaneNode>,
    net: Vec<LaneNode>,
    columns: [Vec<LaneNode>; 3],
    /// Both cubes are all zero between calls.
    cross_cube: Vec<LaneNode>,
    dot_cube: Vec<Quad>,
    /// The tangent, the cross product of two columns, or det J in the first place.
    result: Vec<LaneNode>,
    /// The least and the greatest coefficient of det J.
    range: [Quad; 2],
    errors: Quad,
}

impl Minors {
    pub(crate) fn new(dim: usize, world: usize, order: usize) -> Self {
        let plan = Plan::get(dim, order);
        let zeros = |length: usize| vec![LaneNode::default(); length];
        let cube = |factors: usize| plan.offsets[factors - 1].last().map_or(0, |last| last + 1);
        Self {
            dim,
            world,
            plan,
            relative: zeros(count(dim, order)),
            net: zeros(count(dim, order)),
            columns: [(); 3].map(|()| zeros(plan.slopes.len())),
            cross_cube: zeros(cube(2)),
            dot_cube: vec![Quad::default(); cube(3)],
            result: zeros(plan.weights.len()),
            range: Default::default(),
            errors: Quad::default(),
        }
    }

    pub(crate) fn compute(&mut self, nodes: &[LaneNode]) {
        dispatch(Compute { minors: self, nodes });
    }

    /// The coefficients of det J in one cell of full dimension.
    pub(crate) fn determinant(&self, lane: usize) -> impl Iterator<Item = f64> + Clone {
        let place = if self.dim == 2 { 2 } else { 0 };
        self.result.iter().map(move |minors| minors[place].0[lane])
    }

    /// The coefficients of the tangent or normal of one cell in a larger space.
    pub(crate) fn vectors(&self, lane: usize) -> impl Iterator<Item = Vec3> {
        self.result.iter().map(move |minors| vec3::map(*minors, |minor| minor.0[lane]))
    }

    /// A bound on the error of each coefficient of one cell; for vectors, on its length. Infinite if there is none.
    #[inline]
    pub(crate) fn error(&self, lane: usize) -> f64 {
        self.errors.0[lane]
    }

    /// Whether det J is negative in one cell of full dimension, if all its coefficients surely have one sign.
    #[inline]
    pub(crate) fn plainly_reversed(&self, lane: usize) -> Option<bool> {
        let ([least, greatest], error) = (self.range.map(|bound| bound.0[lane]), self.error(lane));
        (least > error || -greatest > error).then_some(greatest < 0.0)
    }

    /// From each coordinate's greatest relative node, and its greatest coefficient of a derivative.
    #[inline(always)]
    fn bound_errors<I: Isa>(&self, isa: I, mut extents: [I::V; 3], mut steepest: [I::V; 3]) -> Quad {
        if self.dim < self.world {
            extents = [extents[0].max(extents[1]).max(extents[2]); 3];
            steepest = [steepest[0].max(steepest[1]).max(steepest[2]); 3];
        }
        // EPSILON is twice the unit roundoff, which leaves room for the rounding of this bound itself. A control point
        // is a sum of at most N rounded products, and a derivative's coefficient the difference of two of them.
        let per_extent = isa.splat(2.0 * self.plan.control.norm * (self.net.len() + 4) as f64 * f64::EPSILON);
        // Each term of a minor is a convex combination of products with one factor from each coordinate.
        let (mut product, mut error, mut safe) = (isa.splat(1.0), isa.splat(0.0), [true; LANES]);
        for (&extent, &steepest) in extents.iter().zip(&steepest).take(self.dim) {
            for (safe, extent) in safe.iter_mut().zip(extent.lanes()) {
                *safe &= SAFE_EXTENTS.contains(&extent);
            }
            error = error * (steepest + per_extent * extent) + product * per_extent * extent;
            product = product * steepest;
        }
        let roundings = isa.splat((5 * self.plan.slopes.len() + 16) as f64 * f64::EPSILON);
        let terms = [1.0, 1.0, 2.0, 6.0][self.dim] * if self.dim < self.world { 2.0 } else { 1.0 };
        let mut errors = (isa.splat(terms) * (error + roundings * (product + error))).lanes();
        for (error, safe) in errors.iter_mut().zip(safe) {
            *error = if safe { *error } else { f64::INFINITY };
        }
        Quad(errors)
    }
}

struct Compute<'a> {
    minors: &'a mut Minors,
    nodes: &'a [LaneNode],
}

#[inline(always)]
fn widen<V: Vector>(bound: [V; 3], value: [V; 3]) -> [V; 3] {
    [bound[0].max(value[0].abs()), bound[1].max(value[1].abs()), bound[2].max(value[2].abs())]
}

impl Kernel for Compute<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Minors { dim, plan, relative, net, columns, cross_cube, dot_cube, result, .. } = self.minors;
        let zero = [isa.splat(0.0); 3];
        let (origin, mut extents, mut steepest) = (load(isa, &self.nodes[0]), zero, zero);
        for (relative, node) in relative.iter_mut().zip(self.nodes) {
            let offset = difference(load(isa, node), origin);
            (*relative, extents) = (store(offset), widen(extents, offset));
        }
        for (point, row) in net.iter_mut().zip(&plan.control.rows) {
            let mut sum = zero;
            for entry in row {
                sum = add_scaled(sum, isa.splat(entry.value), load(isa, &relative[entry.node]));
            }
            *point = store(sum);
        }
        for (axis, column) in columns.iter_mut().enumerate().take(*dim) {
            for (slot, &(multinomial, here, ahead)) in column.iter_mut().zip(&plan.slopes) {
                let slope = difference(load(isa, &net[ahead[axis]]), load(isa, &net[here]));
                (*slot, steepest) = (store(add_scaled(zero, isa.splat(multinomial), slope)), widen(steepest, slope));
            }
        }
        let [single, double, triple] = &plan.offsets;
        if *dim > 1 {
            for (u, &start) in columns[0].iter().zip(single) {
                let (u, cube) = (load(isa, u), &mut cross_cube[start..]);
                for (v, &offset) in columns[1].iter().zip(single) {
                    cube[offset] = store(add_cross(load(isa, &cube[offset]), u, load(isa, v)));
                }
            }
        }
        if *dim > 2 {
            for &start in double {
                let (normal, cube) = (load(isa, &std::mem::take(&mut cross_cube[start])), &mut dot_cube[start..]);
                for (w, &offset) in columns[2].iter().zip(single) {
                    cube[offset] = Quad(add_dot(isa.load(cube[offset].0), normal, load(isa, w)).lanes());
                }
            }
        }
        let (mut greatest, mut deepest) = (isa.splat(f64::NEG_INFINITY), isa.splat(f64::NEG_INFINITY));
        for ((slot, &weight), &offset) in result.iter_mut().zip(&plan.weights).zip(triple) {
            let scaled = match *dim {
                1 => columns[0][offset],
                2 => std::mem::take(&mut cross_cube[offset]),
                _ => [std::mem::take(&mut dot_cube[offset]), Quad::default(), Quad::default()],
            };
            let minors = add_scaled(zero, isa.splat(weight), load(isa, &scaled));
            let determinant = if *dim == 2 { minors[2] } else { minors[0] };
            (*slot, greatest, deepest) = (store(minors), greatest.max(determinant), deepest.max(zero[0] - determinant));
        }
        self.minors.range = [Quad((zero[0] - deepest).lanes()), Quad(greatest.lanes())];
        self.minors.errors = self.minors.bound_errors(isa, extents, steepest);
    }
}

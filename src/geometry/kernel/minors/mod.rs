//! The Bernstein coefficients of the Jacobian's D × D minors, with a bound on their rounding error.
//!
//! For a cell of full dimension the one minor is det J. In a larger space the minors form the tangent of a curve or
//! the normal of a surface, whose length is the integration element. For the order `p`, all are left
//! without their factor `pᴰ`.
//!
//! The nodes give the control points, and differences of those give the columns of J. Times their multinomials,
//! Bernstein coefficients multiply like those of monomials. So the cross product of two columns, and its dot product
//! with the third, are convolutions.

mod dominance;
mod plan;

use super::{LaneNode, add_cross, add_dot, add_scaled, difference, load, store};
use crate::lagrange::{CellType, control};
use crate::support::simd::{Isa, Kernel, LANES, Quad, Vector, dispatch, two_sum};
use crate::support::vec3::{self, Vec3};
use plan::{Plan, Slope};

/// Cells whose extents leave this range could underflow or overflow, which the error bound does not cover.
const SAFE_EXTENTS: std::ops::Range<f64> = 1e-60..1e60;
/// With no more coefficients in a column than this, the convolutions cost no more than the test of [`dominance`].
const SHORT_COLUMN: usize = 10;

/// What the minors are computed for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Coefficients,
    /// The coefficients may be missing in a cell for which [`Minors::plainly_reversed`] has an answer.
    Validity,
}

/// The minors of four cells, and the scratch space to compute them.
pub(crate) struct Minors {
    dim: usize,
    world: usize,
    plan: Option<&'static Plan>,
    /// The slots of the stencils that give the control points, and their remainders if they are compensated.
    slots: Vec<LaneNode>,
    remainders: Vec<LaneNode>,
    columns: Vec<Vec<LaneNode>>,
    /// The sums of the two convolutions. Both are all zero between calls.
    cross_sums: Vec<LaneNode>,
    dot_sums: Vec<Quad>,
    /// The tangent, the cross product of two columns, or det J in the first place.
    result: Vec<LaneNode>,
    /// The least and the greatest coefficient of det J.
    range: [Quad; 2],
    errors: Quad,
    /// Whether each cell is reversed, if [`dominance`] has proven it valid.
    by_dominance: [Option<bool>; LANES],
}

impl Minors {
    /// The shape is no point.
    pub(crate) fn new(cell_type: CellType, world: usize) -> Self {
        let (plan, zeros) = (Plan::get(cell_type), |length: usize| vec![LaneNode::default(); length]);
        let length = |of: fn(&Plan) -> usize| plan.map_or(0, of);
        Self {
            dim: cell_type.dim(),
            world,
            plan,
            slots: zeros(length(|plan| plan.control.slot_count())),
            remainders: zeros(length(|plan| if plan.is_compensated() { plan.control.slot_count() } else { 0 })),
            columns: plan.iter().flat_map(|plan| &plan.columns).map(|column| zeros(column.len())).collect(),
            cross_sums: zeros(length(|plan| plan.cross_offsets[plan.cross_offsets.len() - 1] + 1)),
            dot_sums: vec![Quad::default(); length(|plan| plan.offset_count)],
            result: zeros(cell_type.minor_space().count()),
            range: Default::default(),
            errors: Quad([f64::INFINITY; LANES]),
            by_dominance: [None; LANES],
        }
    }

    /// For an order that is too high for floats, the errors stay infinite.
    pub(crate) fn compute(&mut self, nodes: &[LaneNode], goal: Goal) {
        if let Some(plan) = self.plan {
            dispatch(Compute { minors: self, plan, nodes, goal });
        }
    }

    /// The coefficients of det J in one cell of full dimension.
    pub(crate) fn determinant(&self, lane: usize) -> impl Iterator<Item = f64> + Clone {
        let place = determinant_place(self.dim);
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

    /// Whether det J is negative in one cell of full dimension, if it is plain that it has one sign.
    #[inline]
    pub(crate) fn plainly_reversed(&self, lane: usize) -> Option<bool> {
        let ([least, greatest], error) = (self.range.map(|bound| bound.0[lane]), self.error(lane));
        self.by_dominance[lane].or((least > error || -greatest > error).then_some(greatest < 0.0))
    }
}

/// In the plane, det J is the third component of the columns' cross product.
#[inline(always)]
fn determinant_place(dim: usize) -> usize {
    if dim == 2 { 2 } else { 0 }
}

struct Compute<'a> {
    minors: &'a mut Minors,
    plan: &'static Plan,
    nodes: &'a [LaneNode],
    goal: Goal,
}

impl Kernel for Compute<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(mut self, isa: I) {
        let extents = self.find_control_points(isa);
        let steepest = self.differentiate(isa);
        self.minors.errors = self.bound_errors(isa, extents, steepest);
        self.minors.by_dominance = [None; LANES];
        if self.goal == Goal::Validity && self.minors.dim == 3 && self.plan.longest_column() > SHORT_COLUMN {
            let Minors { slots, errors, .. } = &*self.minors;
            self.minors.by_dominance = dominance::reversed(isa, self.plan, slots, steepest, *errors);
        }
        if self.minors.by_dominance.contains(&None) {
            self.convolve(isa);
            self.collect(isa);
        }
    }
}

/// For each coordinate, the greater of a bound and an absolute value.
#[inline(always)]
fn widen<V: Vector>(bound: [V; 3], value: [V; 3]) -> [V; 3] {
    [bound[0].max(value[0].abs()), bound[1].max(value[1].abs()), bound[2].max(value[2].abs())]
}

impl Compute<'_> {
    /// Computes the control points relative to the first node. Returns each coordinate's greatest distance of a node
    /// from that one.
    #[inline(always)]
    fn find_control_points<I: Isa>(&mut self, isa: I) -> [I::V; 3] {
        let Minors { slots, remainders, .. } = self.minors;
        let (origin, mut extents) = (load(isa, &self.nodes[0]), [isa.splat(0.0); 3]);
        for (slot, node) in slots.iter_mut().zip(self.nodes) {
            let relative = difference(load(isa, node), origin);
            (*slot, extents) = (store(relative), widen(extents, relative));
        }
        if !self.plan.is_compensated() {
            self.plan.control.apply(slots);
            return extents;
        }
        for (remainder, node) in remainders.iter_mut().zip(self.nodes) {
            *remainder = [0, 1, 2].map(|i| two_sum(node[i], Quad::default() - self.nodes[0][i]).1);
        }
        self.plan.control.apply_compensated(slots, remainders);
        extents
    }

    /// Fills the columns. Returns each coordinate's greatest difference of control points.
    #[inline(always)]
    fn differentiate<I: Isa>(&mut self, isa: I) -> [I::V; 3] {
        let Minors { slots, columns, .. } = self.minors;
        let zero = [isa.splat(0.0); 3];
        let mut steepest = zero;
        for (column, slopes) in columns.iter_mut().zip(&self.plan.columns) {
            for (coefficient, &Slope { multinomial, from, to }) in column.iter_mut().zip(slopes) {
                let slope = difference(load(isa, &slots[to]), load(isa, &slots[from]));
                (*coefficient, steepest) =
                    (store(add_scaled(zero, isa.splat(multinomial), slope)), widen(steepest, slope));
            }
        }
        steepest
    }

    #[inline(always)]
    fn convolve<I: Isa>(&mut self, isa: I) {
        let Minors { columns, cross_sums, dot_sums, .. } = self.minors;
        let offsets = &self.plan.column_offsets;
        if let [first, second, ..] = &columns[..] {
            for (u, &start) in first.iter().zip(&offsets[0]) {
                let (u, sums) = (load(isa, u), &mut cross_sums[start..]);
                for (v, &offset) in second.iter().zip(&offsets[1]) {
                    sums[offset] = store(add_cross(load(isa, &sums[offset]), u, load(isa, v)));
                }
            }
        }
        if let [_, _, third] = &columns[..] {
            for &start in &self.plan.cross_offsets {
                let (normal, sums) = (load(isa, &std::mem::take(&mut cross_sums[start])), &mut dot_sums[start..]);
                for (w, &offset) in third.iter().zip(&offsets[2]) {
                    sums[offset] = Quad(add_dot(isa.load(sums[offset].0), normal, load(isa, w)).lanes());
                }
            }
        }
    }

    /// Moves the last sums into the result, divided by their multinomials, and finds the range of det J.
    #[inline(always)]
    fn collect<I: Isa>(&mut self, isa: I) {
        let Minors { dim, columns, cross_sums, dot_sums, result, range, .. } = self.minors;
        let zero = isa.splat(0.0);
        let (mut greatest, mut most_negative) = (isa.splat(f64::NEG_INFINITY), isa.splat(f64::NEG_INFINITY));
        for ((slot, &weight), &offset) in result.iter_mut().zip(&self.plan.weights).zip(&self.plan.result_offsets) {
            let scaled = match *dim {
                1 => columns[0][offset],
                2 => std::mem::take(&mut cross_sums[offset]),
                _ => [std::mem::take(&mut dot_sums[offset]), Quad::default(), Quad::default()],
            };
            let minors = add_scaled([zero; 3], isa.splat(weight), load(isa, &scaled));
            let determinant = if determinant_place(*dim) == 2 { minors[2] } else { minors[0] };
            (*slot, greatest, most_negative) =
                (store(minors), greatest.max(determinant), most_negative.max(zero - determinant));
        }
        *range = [Quad((zero - most_negative).lanes()), Quad(greatest.lanes())];
    }

    /// `EPSILON` is twice the unit roundoff, which leaves room for the rounding of this bound itself.
    #[inline(always)]
    fn bound_errors<I: Isa>(&self, isa: I, mut extents: [I::V; 3], mut steepest: [I::V; 3]) -> Quad {
        let (&Minors { dim, world, .. }, plan) = (&*self.minors, self.plan);
        if dim < world {
            // The minors mix all coordinates.
            extents = [extents[0].max(extents[1]).max(extents[2]); 3];
            steepest = [steepest[0].max(steepest[1]).max(steepest[2]); 3];
        }
        // A column's coefficient is the difference of two control points. A compensated one is rounded once more, and
        // is joined to the first by at most 3p such differences.
        let (per_extent, per_slope) = match plan.is_compensated() {
            true => (2.0 * plan.control.compensated_error(), (2 * 3 * control::MAX_ORDER) as f64 * f64::EPSILON),
            false => (2.0 * plan.control.error(), 0.0),
        };
        // Each term of a minor is a convex combination of products with one factor from each coordinate. These are the
        // greatest such product, and its greatest error.
        let (mut product, mut error, mut safe) = (isa.splat(1.0), isa.splat(0.0), [true; LANES]);
        for (&extent, &steepest) in extents.iter().zip(&steepest).take(dim) {
            for (safe, extent) in safe.iter_mut().zip(extent.lanes()) {
                *safe &= SAFE_EXTENTS.contains(&extent);
            }
            let factor = isa.splat(plan.stretch) * steepest;
            let factor_error = isa.splat(plan.stretch * per_extent) * extent + isa.splat(per_slope) * factor;
            error = error * (factor + factor_error) + product * factor_error;
            product = product * factor;
        }
        // The cross product adds two products for each coefficient of a column, and the dot product three. The rest is
        // for the multinomials and the differences.
        let roundings = isa.splat((5 * plan.longest_column() + 16) as f64 * f64::EPSILON);
        // A minor has dim! terms, and a vector of three is less than twice as long as its greatest entry.
        let terms = [1.0, 1.0, 2.0, 6.0][dim] * if dim < world { 2.0 } else { 1.0 };
        let mut errors = (isa.splat(terms) * (error + roundings * (product + error))).lanes();
        for (error, safe) in errors.iter_mut().zip(safe) {
            *error = if safe { *error } else { f64::INFINITY };
        }
        Quad(errors)
    }
}

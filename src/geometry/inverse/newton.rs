//! Newton's method, `J d = x − x(r)`, for a cell of full dimension. It is the fast path and may give up.

use super::least_squares::least_squares;
use crate::Shape;
use crate::geometry::kernel::point::simplex;
use crate::geometry::map::{Affine, Map, along, point};
use crate::reference::domain::HEIGHT;
use crate::support::simd::{Isa, Kernel, dispatch};
use crate::support::vec3::{self, Vec3, dot};

/// Quadratic convergence is over long before this; slower runs are left to the search.
const MAX_STEPS: u32 = 16;
/// After a step this short, the next one is below rounding.
const LAST_STEP: f64 = 1e-8;
/// By so much, rounding may move each local coordinate.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// Further outside the reference cell than this, the polynomial says little about the cell.
const FAR_OUTSIDE: f64 = 0.25;
/// A step beyond [`FAR_OUTSIDE`] counts as this many, so the third ends the iteration.
const COST_OF_STRAYING: u32 = MAX_STEPS / 3 + 1;
/// With steps below this share of its distance from the cell, the iteration is converging to a point outside.
const SETTLED_OUTSIDE: f64 = 0.01;

#[derive(PartialEq)]
pub(super) enum Step {
    Again,
    Found,
    Failed,
}

pub(super) struct Newton {
    pub local: Vec3,
    steps: u32,
}

impl Newton {
    /// At the preimage under the straight cell.
    #[inline(always)]
    pub(super) fn start(shape: Shape, straight: &Affine, target: Vec3) -> Self {
        let relative = if shape.is_simplex() { target } else { vec3::sub(target, straight.offset) };
        let local = least_squares(shape.dimension(), straight.columns, relative);
        // With a branch instead of an unconditional clamp, the processor can start the first evaluation early.
        let is_inside = local[0] > 0.0 && local[1] > 0.0 && local[2] > 0.0 && shape.outermost(local) <= 1.0;
        Self { local: if is_inside { local } else { shape.clamp(local) }, steps: 0 }
    }

    /// Takes the residual and the Jacobian's columns at `self.local`. A point is found if its residual is at most
    /// `radius`.
    #[inline(always)]
    pub(super) fn advance(&mut self, shape: Shape, residual: Vec3, columns: [Vec3; 3], radius: f64) -> Step {
        // A further step would only follow the rounding.
        let settled = |i: usize| {
            residual[i].abs() <= ROUNDING * (columns[0][i].abs() + columns[1][i].abs() + columns[2][i].abs())
        };
        let near = dot(residual, residual) <= radius * radius;
        if near && settled(0) & settled(1) & settled(2) && shape.excess(self.local) <= 0.0 {
            return Step::Found;
        }
        let step = least_squares(shape.dimension(), columns, residual);
        let next = vec3::add_scaled(self.local, 1.0, step);
        let (length, outside) = (step[0].abs() + step[1].abs() + step[2].abs(), shape.excess(next));
        // A pyramid's map bends ever more sharply towards its tip, so there lengths count against the distance to it.
        let unit = if shape == Shape::Pyramid { 1.0 - next[HEIGHT] } else { 1.0 };
        if length <= LAST_STEP * unit && near {
            let inside = shape.clamp(next);
            let left = along(residual, columns, vec3::sub(self.local, inside));
            self.local = inside;
            let found = outside <= LAST_STEP * unit && dot(left, left) <= radius * radius;
            return if found { Step::Found } else { Step::Failed };
        }
        let strayed = outside > FAR_OUTSIDE * unit;
        self.local = if strayed { shape.clamp(next) } else { next };
        self.steps += if strayed { COST_OF_STRAYING } else { 1 };
        let hopeful = self.steps < MAX_STEPS && length >= SETTLED_OUTSIDE * outside && length.is_finite();
        if hopeful { Step::Again } else { Step::Failed }
    }
}

/// The whole iteration for one point.
pub(super) fn solve(map: &Map, target: Vec3, radius: f64) -> Option<Vec3> {
    match (map.shape(), map.cell_type.order) {
        (Shape::Tetrahedron, 1) => dispatch(Iteration::<1> { map, target, radius }),
        (Shape::Tetrahedron, 2) => dispatch(Iteration::<2> { map, target, radius }),
        (Shape::Tetrahedron, 3) => dispatch(Iteration::<3> { map, target, radius }),
        _ => dispatch(Iteration::<0> { map, target, radius }),
    }
}

/// For a tetrahedron of low order `P`, passing the jet through memory would cost as much as computing it, so its kernel
/// is part of this one. `P = 0` serves any cell.
struct Iteration<'a, const P: usize> {
    map: &'a Map,
    target: Vec3,
    radius: f64,
}

impl<const P: usize> Kernel for Iteration<'_, P> {
    type Output = Option<Vec3>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Option<Vec3> {
        let Self { map, target, radius } = self;
        let shape = if P > 0 { Shape::Tetrahedron } else { map.shape() };
        let mut newton = Newton::start(shape, &map.straight, target);
        loop {
            let (value, columns) = if const { P > 0 } {
                let [value, u, v, w] = simplex::jet::<I, 3, P>(isa, &map.nodes, &newton.local);
                (point(value), [point(u), point(v), point(w)])
            } else {
                map.jet(newton.local)
            };
            match newton.advance(shape, vec3::sub(target, value), columns, radius) {
                Step::Again => {}
                Step::Found => return Some(newton.local),
                Step::Failed => return None,
            }
        }
    }
}

//! Newton's method, `J d = x − x(r)`, for a cell of full dimension. It is the fast path and may give up.

use crate::geometry::kernel::product;
use crate::geometry::map::{Map, point};
use crate::support::simd::{Isa, Kernel, dispatch};
use crate::support::vec3::{self, Vec3, cross, dot};

/// Quadratic convergence is over long before this; slower runs are left to the search.
const MAX_STEPS: u32 = 16;
/// After a step this short, the next one is below rounding.
const LAST_STEP: f64 = 1e-8;
/// By so much, rounding may move each local coordinate.
const ROUNDING: f64 = 2.0 * f64::EPSILON;
/// A determinant below this share of the product of the columns' lengths has no correct digits to speak of.
const RANK_THRESHOLD: f64 = 1e-13;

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
    /// At the preimage under the straight cell with these edges.
    #[inline(always)]
    pub(super) fn start(dim: usize, edges: [Vec3; 3], target: Vec3) -> Self {
        let local = least_squares(dim, edges, target);
        // The test is predicted, so the first evaluation need not wait for it.
        let inside = local[0] > 0.0 && local[1] > 0.0 && local[2] > 0.0 && local[0] + local[1] + local[2] <= 1.0;
        Self { local: if inside { local } else { clamp(local) }, steps: 0 }
    }

    /// Takes the residual and the Jacobian's columns at `self.local`.
    #[inline(always)]
    pub(super) fn advance(&mut self, dim: usize, residual: Vec3, columns: [Vec3; 3], reach: f64) -> Step {
        // A further step would only follow the rounding.
        let settled = |i: usize| {
            residual[i].abs() <= ROUNDING * (columns[0][i].abs() + columns[1][i].abs() + columns[2][i].abs())
        };
        let near = dot(residual, residual) <= reach * reach;
        if near && settled(0) & settled(1) & settled(2) && violation(self.local) <= 0.0 {
            return Step::Found;
        }
        let step = least_squares(dim, columns, residual);
        let next = vec3::add_scaled(self.local, 1.0, step);
        let (length, outside) = (step[0].abs() + step[1].abs() + step[2].abs(), violation(next));
        if length <= LAST_STEP && near {
            let inside = clamp(next);
            let moved = vec3::sub(inside, self.local);
            let left = (0..3).fold(residual, |left, j| vec3::add_scaled(left, -moved[j], columns[j]));
            self.local = inside;
            return if outside <= LAST_STEP && dot(left, left) <= reach * reach { Step::Found } else { Step::Failed };
        }
        // Far outside, the polynomial says little about the cell, so the next step starts from its border.
        let strayed = outside > 0.25;
        self.local = if strayed { clamp(next) } else { next };
        self.steps += if strayed { MAX_STEPS / 3 + 1 } else { 1 };
        let hopeful = self.steps < MAX_STEPS && length >= 0.01 * outside && length.is_finite();
        if hopeful { Step::Again } else { Step::Failed }
    }
}

/// The whole iteration for one point.
pub(super) fn solve(map: &Map, target: Vec3, reach: f64) -> Option<Vec3> {
    match (map.dim, map.order) {
        (3, 1) => dispatch(Iteration::<1> { map, target, reach }),
        (3, 2) => dispatch(Iteration::<2> { map, target, reach }),
        (3, 3) => dispatch(Iteration::<3> { map, target, reach }),
        _ => dispatch(Iteration::<0> { map, target, reach }),
    }
}

/// For a tetrahedron of low order `P`, passing the jet through memory would cost as much as computing it, so its kernel
/// is part of this one. `P = 0` serves any cell.
struct Iteration<'a, const P: usize> {
    map: &'a Map,
    target: Vec3,
    reach: f64,
}

impl<const P: usize> Kernel for Iteration<'_, P> {
    type Output = Option<Vec3>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Option<Vec3> {
        let Self { map, target, reach } = self;
        let dim = if P > 0 { 3 } else { map.dim };
        let mut newton = Newton::start(dim, map.edges, target);
        loop {
            let (value, columns) = if const { P > 0 } {
                let [value, u, v, w] = product::jet::<I, 3, P>(isa, &map.nodes, &newton.local);
                (point(value), [point(u), point(v), point(w)])
            } else {
                map.jet(newton.local)
            };
            match newton.advance(dim, vec3::sub(target, value), columns, reach) {
                Step::Again => {}
                Step::Found => return Some(newton.local),
                Step::Failed => return None,
            }
        }
    }
}

/// By how much the least barycentric coordinate is negative.
#[inline(always)]
fn violation([u, v, w]: Vec3) -> f64 {
    let most = |a: f64, b: f64| if a > b { a } else { b };
    most(most(-u, -v), most(-w, u + v + w - 1.0))
}

/// A nearby point of the closed reference cell.
#[inline(always)]
pub(super) fn clamp(local: Vec3) -> Vec3 {
    let mut local = vec3::map(local, |x| if x > 0.0 { if x < 1e100 { x } else { 1e100 } } else { 0.0 });
    let mut sum = local[0] + local[1] + local[2];
    while sum > 1.0 {
        local = vec3::map(local, |x| x / sum);
        sum = local[0] + local[1] + local[2];
    }
    local
}

/// The shortest `d` that brings `Σ dⱼ columnⱼ` closest to `right`.
#[inline(always)]
pub(super) fn least_squares(dim: usize, columns: [Vec3; 3], right: Vec3) -> Vec3 {
    let [u, v, w] = columns;
    let (rows, determinant, rank, lengths) = match dim {
        0 => return [0.0; 3],
        1 => ([u, [0.0; 3], [0.0; 3]], dot(u, u), dot(u, u), 1e-200),
        2 => {
            let normal = cross(u, v);
            let gram = dot(normal, normal);
            ([cross(v, normal), cross(normal, u), [0.0; 3]], gram, gram, dot(u, u) * dot(v, v))
        }
        _ => {
            let rows = [cross(v, w), cross(w, u), cross(u, v)];
            let determinant = dot(rows[0], u);
            (rows, determinant, determinant * determinant, dot(u, u) * dot(v, v) * dot(w, w))
        }
    };
    if rank > RANK_THRESHOLD * RANK_THRESHOLD * lengths {
        vec3::scale(1.0 / determinant, [dot(rows[0], right), dot(rows[1], right), dot(rows[2], right)])
    } else {
        // The copies keep the arguments of the common case in registers.
        rank_revealing(
            dim,
            [[u[0], u[1], u[2]], [v[0], v[1], v[2]], [w[0], w[1], w[2]]],
            [right[0], right[1], right[2]],
        )
    }
}

#[cold]
fn rank_revealing(dim: usize, columns: [Vec3; 3], right: Vec3) -> Vec3 {
    let matrix = faer::Mat::from_fn(3, dim, |i, j| columns[j][i]);
    let finite = columns.as_flattened().iter().all(|x| x.abs() < 1e100);
    let Some(svd) = finite.then(|| matrix.thin_svd().ok()).flatten() else { return [f64::NAN; 3] };
    let values = svd.S().column_vector();
    (0..dim).filter(|&k| values[k] > RANK_THRESHOLD * values[0]).fold([0.0; 3], |sum, k| {
        let along = dot([0, 1, 2].map(|i| svd.U()[(i, k)]), right) / values[k];
        vec3::add_scaled(sum, along, [0, 1, 2].map(|j| if j < dim { svd.V()[(j, k)] } else { 0.0 }))
    })
}

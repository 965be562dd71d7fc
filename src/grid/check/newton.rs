//! Gauss-Newton on a cell or a facet. It finds witnesses, so unlike the inverse map it need not prove a point outside,
//! which takes long beside a thin curved cell.

use super::simplex::{self, Simplex};
use crate::geometry::Map;
use crate::support::vec3::{self, Vec3};

/// It starts near its goal, so it has converged long before this many steps, or never will.
const MAX_STEPS: usize = 10;
/// After a step this short in local coordinates, the next one is below rounding.
const LAST_STEP: f64 = 1e-9;

pub(super) struct Solution {
    pub local: Vec3,
    /// The map near it.
    pub near: Simplex,
    /// The length of the last step, in local coordinates.
    error: f64,
    /// Whether its image is the point itself, up to rounding, and not only the nearest to it.
    pub is_preimage: bool,
}

impl Solution {
    /// Whether it is further than `margin` from the simplex's sides, and inside.
    pub(super) fn is_inside(&self, margin: f64) -> bool {
        let (weights, margins) = (simplex::weights(self.local), self.near.margins(margin));
        (0..=self.near.dim).all(|side| weights[side] > margins[side] + self.error)
    }

    /// Whether it is that deep inside. In a simplex that is too thin, no point is.
    pub(super) fn is_deeper_than(&self, depth: f64) -> bool {
        let weights = simplex::weights(self.local);
        (0..=self.near.dim).all(|side| weights[side] > depth * vec3::norm(self.near.gradients[side]) + self.error)
    }
}

/// The local point whose image is nearest to `point`, perhaps outside the reference cell. `near` gives the map near a
/// local point, and `rounding` is the uncertainty of its values.
pub(super) fn solve(near: &dyn Fn(Vec3) -> Simplex, point: Vec3, start: Vec3, rounding: f64) -> Option<Solution> {
    let mut local = start;
    for _ in 0..MAX_STEPS {
        let near = near(local);
        let residual = vec3::sub(point, near.origin);
        let step = near.step(residual);
        let error: f64 = step.iter().map(|x| x.abs()).sum();
        local = vec3::add_scaled(local, 1.0, step);
        if error <= LAST_STEP || vec3::norm(near.along(step)) <= rounding {
            let is_preimage = vec3::norm(vec3::sub(residual, near.along(step))) <= rounding;
            return Some(Solution { local, near, error, is_preimage });
        }
    }
    None
}

/// The position and the columns of the Jacobian, in global units.
pub(super) fn jet(map: &Map, local: Vec3) -> (Vec3, [Vec3; 3]) {
    let (value, columns) = map.jet(local);
    (map.to_global(value), vec3::map(columns, |column| vec3::scale(map.scale, column)))
}

//! Gauss-Newton on a cell or a facet. It finds witnesses, so unlike the inverse map it need not prove a point outside,
//! which takes long beside a thin curved cell.

use super::affine::{Affine, clearance};
use crate::geometry::Map;
use crate::support::vec3::{self, Vec3};

/// It starts near its goal, so it has converged long before this many steps, or never will.
const MAX_STEPS: usize = 10;
/// After a step this short in local coordinates, the next one is below rounding.
const LAST_STEP: f64 = 1e-9;
/// A position is uncertain by so many roundings of the greatest coordinate.
pub(super) const ROUNDINGS: f64 = 8.0;

/// The uncertainty of a cell's positions.
pub(super) fn rounding(cell: &Map) -> f64 {
    ROUNDINGS * f64::EPSILON * cell.remoteness * cell.scale
}

/// A cell's map near a local point, whose image is the origin.
pub(super) fn linearised(cell: &Map, local: Vec3) -> Affine {
    let (value, columns) = cell.jet(local);
    Affine::new(cell.shape(), cell.to_global(value), vec3::map(columns, |column| vec3::scale(cell.scale, column)))
}

pub(super) struct Solution {
    pub local: Vec3,
    /// The map near it.
    pub near: Affine,
    /// The length of the last step, in local coordinates.
    error: f64,
    /// Whether its image is the point itself, up to rounding, and not only the nearest to it.
    is_preimage: bool,
}

impl Solution {
    /// Whether it is inside, by a [margin](Affine::margin) of this width.
    pub(super) fn is_inside(&self, distance: f64) -> bool {
        let sides = self.near.shape.half_spaces();
        sides.iter().all(|side| clearance(side, self.local) > self.near.margin(side, distance) + self.error)
    }

    /// Whether it is that deep inside. In a cell that is too thin, no point is.
    pub(super) fn is_deeper_than(&self, depth: f64) -> bool {
        let sides = self.near.shape.half_spaces();
        sides.iter().all(|side| clearance(side, self.local) > depth / self.near.height(side) + self.error)
    }
}

/// The local point whose image is nearest to `point`, perhaps outside the reference cell. `near` gives the map near a
/// local point, and `rounding` is the uncertainty of its values.
pub(super) fn nearest(near: &dyn Fn(Vec3) -> Affine, point: Vec3, start: Vec3, rounding: f64) -> Option<Solution> {
    let mut local = start;
    for _ in 0..MAX_STEPS {
        let near = near(local);
        let residual = vec3::sub(point, near.origin);
        let step = near.step(residual);
        let error: f64 = step.iter().map(|x| x.abs()).sum();
        local = vec3::add_scaled(local, 1.0, step);
        if error <= LAST_STEP || vec3::norm(near.along(step)) <= rounding {
            return Some(Solution { local, near, error, is_preimage: near.off_tangent(residual) <= rounding });
        }
    }
    None
}

/// A local point that a cell maps to `point`, perhaps outside the reference cell.
pub(super) fn preimage(cell: &Map, point: Vec3, start: Vec3) -> Option<Solution> {
    nearest(&|local| linearised(cell, local), point, start, rounding(cell)).filter(|found| found.is_preimage)
}

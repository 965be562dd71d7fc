//! Whether a map takes one corner onto another.

use crate::dist::wire::wire_fields;
use crate::grid::Transform;
use crate::support::vec3::{self, Vec3};

/// Corners match if they are within this share of the shortest boundary edge at them, or within Gmsh's own default
/// tolerance, [`EXTENT_SHARE`] of the distance that they are moved.
const EDGE_SHARE: f64 = 1e-5;
const EXTENT_SHARE: f64 = 1e-8;
/// So many roundings of the greatest coordinates are added, for those of the file and of applying the map.
const ROUNDINGS: f64 = 64.0;

/// Where a corner of the boundary is, with the length that its tolerance scales by.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub point: Vec3,
    /// The distance to the nearest other corner of the boundary facets at it.
    pub shortest: f64,
}

wire_fields! {
    Position { point, shortest }
}

impl Position {
    /// How far from it a master may land.
    pub(super) fn tolerance(&self, master: Vec3) -> f64 {
        let rounding = ROUNDINGS * f64::EPSILON * (vec3::max_norm(self.point) + vec3::max_norm(master));
        EDGE_SHARE * self.shortest + EXTENT_SHARE * vec3::norm(vec3::sub(master, self.point)) + rounding
    }

    /// How far from it a master lands, in units of the tolerance.
    pub(super) fn miss(&self, transform: &Transform, master: Vec3) -> f64 {
        let distance = vec3::norm(vec3::sub(transform.apply(master), self.point));
        if distance.is_nan() { f64::INFINITY } else { distance / (self.tolerance(master) + f64::MIN_POSITIVE) }
    }
}

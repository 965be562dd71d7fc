//! Whether the corners of periodic sides land on each other.

use super::Transform;
use crate::support::vec3::{self, Vec3};

/// Corners match if they are within this share of the shortest boundary edge at them, or within Gmsh's own default
/// tolerance, [`EXTENT_SHARE`] of the distance that they are moved.
const EDGE_SHARE: f64 = 1e-5;
const EXTENT_SHARE: f64 = 1e-8;

/// The copy of a corner.
#[derive(Clone, Copy)]
pub(crate) struct Spot {
    pub point: Vec3,
    /// The length of the shortest boundary edge at it.
    pub shortest: f64,
}

impl Spot {
    fn tolerance(&self, master: Vec3) -> f64 {
        let rounding = 64.0 * f64::EPSILON * (vec3::max_norm(self.point) + vec3::max_norm(master));
        EDGE_SHARE * self.shortest + EXTENT_SHARE * vec3::norm(vec3::sub(master, self.point)) + rounding
    }

    /// How far from it a master lands, in units of the tolerance.
    pub(crate) fn miss(&self, transform: &Transform, master: Vec3) -> f64 {
        let distance = vec3::norm(vec3::sub(transform.apply(master), self.point));
        if distance.is_nan() { f64::INFINITY } else { distance / (self.tolerance(master) + f64::MIN_POSITIVE) }
    }

    /// The least and the greatest [`key`] of a master that lands on it. `back` is the inverse transform.
    pub(crate) fn window(&self, back: &Transform) -> [u64; 2] {
        let radius = 2.0 * self.tolerance(back.apply(self.point));
        [-radius, radius].map(|offset| key(self.point, offset))
    }
}

/// A place along a direction that no side is likely to be normal to, so that few corners lie within a tolerance of each
/// other. It is an integer with the order of that float.
fn key(point: Vec3, offset: f64) -> u64 {
    let bits = (vec3::dot(point, [0.7247, 0.5471, 0.4189]) + offset + 0.0).to_bits();
    if bits >> 63 == 1 { !bits } else { bits | 1 << 63 }
}

/// A master with the [`key`] of where it lands.
#[derive(Clone, Copy)]
pub(crate) struct Landing {
    pub key: u64,
    pub tag: u64,
    pub point: Vec3,
}

impl Landing {
    pub(crate) fn new(transform: &Transform, tag: u64, point: Vec3) -> Self {
        Self { key: key(transform.apply(point), 0.0), tag, point }
    }
}

/// The masters of one side, for finding that of a copy by its position.
pub(crate) struct Landings(Vec<Landing>);

impl Landings {
    pub(crate) fn new(mut landings: Vec<Landing>) -> Self {
        landings.sort_unstable_by_key(|landing| (landing.key, landing.tag));
        Self(landings)
    }

    /// The nearest master within the tolerance, as the bits of its miss, its key and its tag. So the least of several
    /// such answers is the answer for all their masters.
    pub(crate) fn nearest(&self, [transform, back]: &[Transform; 2], copy: &Spot) -> Option<[u64; 3]> {
        let [first, last] = copy.window(back);
        let window = self.0[self.0.partition_point(|landing| landing.key < first)..].iter();
        let misses = window.take_while(|landing| landing.key <= last).map(|at| (copy.miss(transform, at.point), at));
        misses.filter(|(miss, _)| *miss <= 1.0).map(|(miss, at)| [miss.to_bits(), at.key, at.tag]).min()
    }
}

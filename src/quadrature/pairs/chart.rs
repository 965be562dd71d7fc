//! The coordinates in which a cell is cut up.
//!
//! Cuts are straight, and a thin cell needs them straight in space. That holds in the local coordinates of a triangle or
//! a parallelogram. Any other thin quadrilateral gets coordinates in which it has the outline that it has in space:
//!
//! `(p, q) = (u, v) + twist · u v`

use super::patch::SLENDER;
use crate::support::vec3::{self, Vec3};

/// The Jacobian of a chart may vary by this factor. Beyond it, the way back to local coordinates is nearly singular.
const MOST_DISTORTION: f64 = 100.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Chart {
    twist: [f64; 2],
}

impl Chart {
    /// For the cell with these corners in space.
    pub(super) fn new(corners: &[Vec3]) -> Self {
        let &[origin, right, top, far] = corners else { return Self::default() };
        let (diagonal, other_diagonal) = (vec3::sub(far, origin), vec3::sub(top, right));
        let area = 0.5 * vec3::norm(vec3::cross(diagonal, other_diagonal));
        let is_thin = vec3::norm(diagonal).max(vec3::norm(other_diagonal)).powi(2) > SLENDER * area;

        // What the far corner lacks of a parallelogram, in terms of the two sides at the origin.
        let (first, second) = (vec3::sub(right, origin), vec3::sub(top, origin));
        let (excess, normal) = (vec3::sub(vec3::sub(far, right), second), vec3::cross(first, second));
        let share = |a: Vec3, b: Vec3| vec3::dot(vec3::cross(a, b), normal) / vec3::dot(normal, normal);
        let twist = [share(excess, second), share(first, excess)];

        let jacobians = [1.0, 1.0 + twist[0], 1.0 + twist[1], 1.0 + twist[0] + twist[1]];
        let is_regular = jacobians.iter().all(|one| jacobians.iter().all(|other| MOST_DISTORTION * one > *other));
        if is_thin && is_regular { Self { twist } } else { Self::default() }
    }

    pub(super) fn is_identity(self) -> bool {
        self.twist == [0.0; 2]
    }

    pub(super) fn image(self, [u, v]: [f64; 2]) -> [f64; 2] {
        [u + self.twist[0] * u * v, v + self.twist[1] * u * v]
    }

    /// The local coordinates of a point, and the chart's Jacobian there. `u v` is the root of a quadratic equation.
    #[inline]
    pub(super) fn local(self, [p, q]: [f64; 2]) -> ([f64; 2], f64) {
        let [a, b] = self.twist;
        let linear = 1.0 + a * q + b * p;
        let jacobian = (linear * linear - 4.0 * a * b * p * q).sqrt();
        let product = 2.0 * p * q / (linear + jacobian);
        ([p - a * product, q - b * product], jacobian)
    }
}

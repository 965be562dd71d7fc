//! Affine maps between periodic sides.

use crate::support::vec3::{self, Vec3, cross, dot};
use std::array::from_fn;

/// An affine map of space, `x ↦ A x + b`. In fewer than three dimensions the other coordinates are zero.
///
/// ```
/// use curvgrid::grid::Transform;
///
/// let quarter_turn = Transform::rotation([0.0; 3], [0.0, 0.0, 1.0], std::f64::consts::FRAC_PI_2);
/// let [x, y] = quarter_turn.then(&Transform::translation([5.0, 0.0, 0.0])).apply([1.0, 0.0]);
/// assert!((x - 5.0).abs() < 1e-15 && (y - 1.0).abs() < 1e-15);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    matrix: [Vec3; 3],
    offset: Vec3,
}

impl Transform {
    /// The map that moves nothing.
    pub const IDENTITY: Self = Self::translation([0.0; 3]);

    /// The map with the rows of `A` and with `b`.
    pub const fn new(matrix: [[f64; 3]; 3], offset: [f64; 3]) -> Self {
        Self { matrix, offset }
    }

    /// A shift.
    pub const fn translation(offset: [f64; 3]) -> Self {
        Self::new([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]], offset)
    }

    /// A turn by `angle` radians about the line through `point` along `axis`, by the right-hand rule.
    pub fn rotation(point: [f64; 3], axis: [f64; 3], angle: f64) -> Self {
        let (axis, (sine, cosine)) = (vec3::scale(1.0 / vec3::norm(axis), axis), angle.sin_cos());
        let row = |unit: Vec3| {
            vec3::add_scaled(
                vec3::add_scaled(vec3::scale(cosine, unit), sine, cross(unit, axis)),
                (1.0 - cosine) * dot(axis, unit),
                axis,
            )
        };
        Self::taking(Self::IDENTITY.matrix.map(row), point, point)
    }

    /// The map with this matrix that takes `from` to `to`.
    pub(crate) fn taking(matrix: [Vec3; 3], from: Vec3, to: Vec3) -> Self {
        Self::new(matrix, vec3::sub(to, matrix.map(|row| dot(row, from))))
    }

    /// The rows of `A`. It acts on vectors, such as the values of a periodic field.
    pub fn matrix(&self) -> [[f64; 3]; 3] {
        self.matrix
    }

    /// `b`, the image of the origin.
    pub fn offset(&self) -> [f64; 3] {
        self.offset
    }

    /// The image of a point.
    pub fn apply<const W: usize>(&self, point: [f64; W]) -> [f64; W] {
        const { assert!(W <= 3, "a point has at most three coordinates") };
        from_fn(|i| dot(self.matrix[i], vec3::pad(&point)) + self.offset[i])
    }

    /// This map, and then `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        let row = |row: Vec3| (0..3).fold([0.0; 3], |sum, k| vec3::add_scaled(sum, row[k], self.matrix[k]));
        Self::new(next.matrix.map(row), next.apply(self.offset))
    }

    /// The inverse map, unless this one is singular or not finite.
    pub fn inverse(&self) -> Option<Self> {
        let [a, b, c] = self.matrix;
        let (columns, determinant) = ([cross(b, c), cross(c, a), cross(a, b)], dot(cross(a, b), c));
        let inverse = Self::taking(from_fn(|i| from_fn(|j| columns[j][i] / determinant)), self.offset, [0.0; 3]);
        inverse.matrix.as_flattened().iter().chain(&inverse.offset).all(|x| x.is_finite()).then_some(inverse)
    }
}

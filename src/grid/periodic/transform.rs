//! Affine maps between periodic sides, and fitting one to pairs of points.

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
    fn taking(matrix: [Vec3; 3], from: Vec3, to: Vec3) -> Self {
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

    /// This map in other units: with its offset scaled to take the second point to the first. `None` if the factor is
    /// so near 1 that it is a mismatch, and no change of units.
    pub(super) fn rescaled(&self, [to, from]: [Vec3; 2]) -> Option<Self> {
        let factor = dot(Self::taking(self.matrix, from, to).offset, self.offset) / dot(self.offset, self.offset);
        (factor.ln().abs() > 0.5).then(|| Self::new(self.matrix, vec3::scale(factor, self.offset)))
    }

    /// The translation, the rotation and the reflection that best take the second point of each pair to the first
    /// (Kabsch's method). Points in the plane z = 0 turn within it.
    pub(super) fn fits(pairs: &[[Vec3; 2]]) -> Vec<Self> {
        let Some(&first) = pairs.first() else { return vec![] };
        let mean = |side: usize| {
            let share = 1.0 / pairs.len() as f64;
            let shift = pairs
                .iter()
                .fold([0.0; 3], |sum, pair| vec3::add_scaled(sum, share, vec3::sub(pair[side], first[side])));
            vec3::add_scaled(first[side], 1.0, shift)
        };
        let (to, from) = (mean(0), mean(1));
        let size = if pairs.as_flattened().iter().all(|point| point[2] == 0.0) { 2 } else { 3 };
        let moment =
            |i: usize, j: usize| pairs.iter().map(|pair| (pair[0][i] - to[i]) * (pair[1][j] - from[j])).sum::<f64>();
        let mut fits = vec![Self::translation(vec3::sub(to, from))];
        let moments = faer::Mat::from_fn(size, size, moment);
        if let Some(svd) = moments.is_all_finite().then(|| moments.svd().ok()).flatten() {
            let handedness = (svd.U().determinant() * svd.V().determinant()).signum();
            for last in [handedness, -handedness] {
                let term = |i, j, k| svd.U()[(i, k)] * svd.V()[(j, k)] * if k + 1 == size { last } else { 1.0 };
                let entry = |i: usize, j: usize| {
                    if i.max(j) < size { (0..size).map(|k| term(i, j, k)).sum() } else { f64::from(i == j) }
                };
                fits.push(Self::taking(from_fn(|i| from_fn(|j| entry(i, j))), from, to));
            }
        }
        fits
    }
}

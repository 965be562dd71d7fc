//! A simplex inside the reference cell, made by halving longest edges. Its corners are exact binary fractions.

use crate::reference::shape::subentities;
use crate::support::vec3::{self, Vec3};

#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub corners: [Vec3; 4],
}

impl Piece {
    pub(super) const WHOLE: Self = Self { corners: [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] };

    /// The longest edge and the halves, in the order of [`Bisector::halve`](crate::poly::bisect::Bisector::halve).
    /// `None` once the midpoint would be rounded.
    pub(super) fn split(&self, dim: usize) -> Option<(usize, [Self; 2])> {
        let length = |ends: &[usize]| {
            let edge = vec3::sub(self.corners[ends[0]], self.corners[ends[1]]);
            vec3::dot(edge, edge)
        };
        let (edge, ends) = subentities(dim, 1).iter().enumerate().max_by(|a, b| length(a.1).total_cmp(&length(b.1)))?;
        let middle = midpoint(&self.corners[ends[0]], &self.corners[ends[1]]);
        let mut halves = [*self; 2];
        (halves[0].corners[ends[1]], halves[1].corners[ends[0]]) = (middle, middle);
        // Adding 2 rounds to multiples of 2⁻⁵¹; the midpoint of two of those is still exact.
        middle.iter().all(|&x| (x + 2.0) - 2.0 == x).then_some((edge, halves))
    }

    /// The point with these weights of the corners.
    pub(super) fn point(&self, weights: [f64; 4]) -> Vec3 {
        self.corners.iter().zip(weights).fold([0.0; 3], |sum, (&corner, weight)| vec3::add_scaled(sum, weight, corner))
    }
}

#[inline(always)]
pub(super) fn midpoint(a: &Vec3, b: &Vec3) -> Vec3 {
    [0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1]), 0.5 * (a[2] + b[2])]
}

//! A piece of a shape's domain, made by halving it again and again. It has the domain's shape, and its corners are
//! exact binary fractions.

use crate::Shape;
use crate::poly::bisect::{Bisector, Cut};
use crate::reference::MAX_CORNERS;
use crate::support::vec3::{self, Vec3};

#[derive(Clone, Copy)]
pub(super) struct Piece {
    /// In the domain's coordinates. Places beyond the number of corners are zero.
    pub corners: [Vec3; MAX_CORNERS],
}

impl Piece {
    pub(super) fn whole(shape: Shape) -> Self {
        let mut corners = [[0.0; 3]; MAX_CORNERS];
        corners.iter_mut().zip(shape.domain().corners()).for_each(|(slot, corner)| *slot = corner.map(|x| x as f64));
        Self { corners }
    }

    /// The cut across the longest edge, and the halves in the order of [`Cut::halve`]. `None` for a point, and once a
    /// midpoint would be rounded.
    ///
    /// Lengths are taken in the local coordinates of `shape`. For the piece of a pyramid, pass the pyramid to keep the
    /// halves well shaped in the cell, or the hexahedron to keep them so in the cube of collapsed coordinates.
    pub(super) fn split<'a>(&self, shape: Shape, bisector: &'a Bisector) -> Option<(&'a Cut, [Self; 2])> {
        let squared_length = |from: usize, to: usize| {
            let edge = vec3::sub(shape.to_local(self.corners[from]), shape.to_local(self.corners[to]));
            vec3::dot(edge, edge)
        };
        let cut = bisector.across_longest_edge(squared_length)?;
        let [mut first, mut second] = [*self; 2];
        cut.halve_corners(&mut first.corners, &mut second.corners, midpoint);
        // Adding 2 rounds to multiples of 2⁻⁵¹; the midpoint of two of those is still exact.
        let middle = first.corners[cut.edges[0][1]];
        middle.iter().all(|&x| (x + 2.0) - 2.0 == x).then_some((cut, [first, second]))
    }
}

#[inline(always)]
pub(super) fn midpoint(a: &Vec3, b: &Vec3) -> Vec3 {
    [0.5 * (a[0] + b[0]), 0.5 * (a[1] + b[1]), 0.5 * (a[2] + b[2])]
}

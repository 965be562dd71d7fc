//! A polynomial in Bernstein form on a piece of its domain, made by halving the domain again and again. The piece has
//! the domain's shape, and its corners are exact binary fractions.

use crate::poly::Space;
use crate::poly::bisect::Bisector;
use crate::reference::MAX_CORNERS;
use crate::support::vec3::{self, Vec3};
use num_bigint::BigInt;

pub(super) struct Piece<C> {
    bisector: &'static Bisector,
    /// In the domain's coordinates. Places beyond the number of corners are zero.
    pub corners: [Vec3; MAX_CORNERS],
    /// The Bernstein coefficients on this piece.
    pub net: Vec<C>,
}

/// What a net may consist of.
pub(super) trait Coefficient: Clone {
    fn midpoint(&self, other: &Self) -> Self;
    /// Any measure that grows with the difference.
    fn distance(&self, other: &Self) -> f64;
    /// Prepares a net for so many rounds of midpoints.
    fn make_room(_net: &mut [Self], _rounds: usize) {}
}

impl<C: Coefficient> Piece<C> {
    pub(super) fn whole(space: Space, net: Vec<C>) -> Self {
        let mut corners = [[0.0; 3]; MAX_CORNERS];
        corners.iter_mut().zip(space.domain().corners()).for_each(|(slot, corner)| *slot = corner.map(|x| x as f64));
        Self { bisector: Bisector::get(space), corners, net }
    }

    /// The polynomial's value at each corner.
    pub(super) fn corner_values(&self) -> impl Iterator<Item = &C> {
        self.bisector.corner_values(&self.net)
    }

    /// The two halves. `None` for a point, and once a midpoint would be rounded.
    ///
    /// The cut goes through the factor along which the coefficients change most, across its longest edge. So a cell
    /// that is the same all along one axis, as an extruded one is, is never cut across that axis.
    pub(super) fn split(self) -> Option<[Self; 2]> {
        let Self { bisector, corners, mut net } = self;
        let squared_length = |from: usize, to: usize| corners[from].distance(&corners[to]);
        let cut = bisector.across_longest_edge(bisector.steepest_factor(&net, C::distance), squared_length)?;
        let [mut first, mut second] = [corners; 2];
        cut.halve_corners(&mut first, &mut second, Vec3::midpoint);
        // Adding 2 rounds to multiples of 2⁻⁵¹; the midpoint of two of those is still exact.
        if first[cut.edges[0][1]].iter().any(|&x| (x + 2.0) - 2.0 != x) {
            return None;
        }
        C::make_room(&mut net, bisector.degree());
        let first_net = cut.halve(&mut net, C::midpoint);
        Some([Self { bisector, corners: first, net: first_net }, Self { bisector, corners: second, net }])
    }
}

impl Coefficient for f64 {
    #[inline(always)]
    fn midpoint(&self, other: &Self) -> Self {
        0.5 * (self + other)
    }

    #[inline(always)]
    fn distance(&self, other: &Self) -> f64 {
        (self - other).abs()
    }
}

impl Coefficient for Vec3 {
    #[inline(always)]
    fn midpoint(&self, other: &Self) -> Self {
        [0.5 * (self[0] + other[0]), 0.5 * (self[1] + other[1]), 0.5 * (self[2] + other[2])]
    }

    /// Squared.
    #[inline(always)]
    fn distance(&self, other: &Self) -> f64 {
        let difference = vec3::sub(*self, *other);
        vec3::dot(difference, difference)
    }
}

/// The net stands for the polynomial times some positive factor.
impl Coefficient for BigInt {
    fn midpoint(&self, other: &Self) -> Self {
        (self + other) >> 1
    }

    fn distance(&self, other: &Self) -> f64 {
        (self - other).bits() as f64
    }

    /// With this factor, every halving divides exactly.
    fn make_room(net: &mut [Self], rounds: usize) {
        net.iter_mut().for_each(|coefficient| *coefficient <<= rounds);
    }
}

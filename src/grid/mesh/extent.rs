//! Which coordinates of a mesh count.
//!
//! A flat mesh that was turned into the plane z = 0 keeps a z of about 10⁻¹⁶ times its size. Such last coordinates are
//! noise: they become zero, and do not add to the dimension of the space.

use crate::support::vec3::Vec3;

/// Relative to the largest coordinate. A turn rounds its sine, three products and two sums.
const NOISE: f64 = 8.0 * f64::EPSILON;

/// For each axis, the largest absolute coordinate of the cells' nodes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extent(pub Vec3);

impl Extent {
    pub(crate) fn of<'a>(points: impl Iterator<Item = &'a Vec3>) -> Self {
        points.fold(Self::default(), |extent, point| extent.union(Self(point.map(f64::abs))))
    }

    #[inline]
    pub(crate) fn union(self, other: Self) -> Self {
        Self(std::array::from_fn(|axis| if other.0[axis] > self.0[axis] { other.0[axis] } else { self.0[axis] }))
    }

    fn noise(self) -> f64 {
        NOISE * self.0.into_iter().fold(0.0, f64::max)
    }

    /// The number of coordinates up to the last one that is more than noise, and at least the cells' dimension.
    pub(crate) fn world_dimension(self, dim: usize) -> usize {
        (dim..3).rfind(|&axis| self.0[axis] > self.noise()).map_or(dim, |axis| axis + 1)
    }

    /// Makes the noise zero. A node that no cell uses may truly lie outside the space, and then stays there.
    pub(crate) fn remove_noise(self, dim: usize, points: &mut [Vec3]) {
        let noise = self.noise();
        for axis in (self.world_dimension(dim)..3).filter(|&axis| self.0[axis] > 0.0) {
            points.iter_mut().filter(|point| point[axis].abs() <= noise).for_each(|point| point[axis] = 0.0);
        }
    }
}

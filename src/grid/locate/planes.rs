//! The half-spaces around a cell, in single precision. They dismiss most points that lie in its box but not in it.

use crate::geometry::{Map, Plane, Screen};
use crate::support::simd::bytes_between;
use crate::support::vec3::{self, Bounds, Vec3};
use std::array::from_fn;

/// The points of a [`Packet`].
pub(super) const PACKET: usize = 16;

/// Some points as `[axis][point]`, so that a test of all of them runs in vector instructions.
pub(super) type Packet = [[f64; PACKET]; 3];

/// Four half-spaces `a · y + b ≤ 0`, as `[a₀, a₁, a₂, b][plane]`. `y` is the offset from the lower corner of
/// the cell's box over the box's longest side, so single precision does for any cell.
///
/// For a point outside the box, either answer is right.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Planes([[f32; 4]; 4]);

#[inline]
fn longest_side([low, high]: &Bounds) -> f64 {
    let ([x, y, z], most) = (vec3::sub(*high, *low), |a: f64, b: f64| if a > b { a } else { b });
    most(most(x, y), z)
}

impl Planes {
    /// The first four of a cell, and the rest.
    pub(super) fn of(map: &Map, screen: &Screen, bounds: &Bounds, reach: f64) -> [Self; 2] {
        let (corner, side) = (map.to_frame(bounds[0]), longest_side(bounds) / map.scale);
        let mut planes = [Self::default(); 2];
        for (at, &Plane { normal, limit }) in screen.planes().iter().enumerate() {
            let (Self(planes), at) = (&mut planes[at / 4], at % 4);
            (0..3).for_each(|axis| planes[axis][at] = normal[axis] as f32);
            // The last term covers all rounding to and in single precision, ten times over.
            planes[3][at] = ((vec3::dot(normal, corner) - limit - reach) / side - 1e-5) as f32;
        }
        planes
    }

    #[inline(always)]
    fn is_beyond(&self, plane: usize, [x, y, z]: [f32; 3]) -> bool {
        let [a, b, c, d] = &self.0;
        a[plane] * x + b[plane] * y + c[plane] * z + d[plane] > 0.0
    }

    #[inline]
    pub(super) fn exclude(&self, bounds: &Bounds, point: Vec3) -> bool {
        let offset = vec3::map(vec3::scale(1.0 / longest_side(bounds), vec3::sub(point, bounds[0])), |y| y as f32);
        let beyond: [u32; 4] = from_fn(|plane| u32::from(self.is_beyond(plane, offset)));
        beyond != [0; 4]
    }

    /// A bit for each point that they do not [exclude](Self::exclude).
    #[inline(always)]
    pub(super) fn admit(&self, bounds: &Bounds, [x, y, z]: &Packet) -> u64 {
        let (low, per_length, mut beyond) = (bounds[0], 1.0 / longest_side(bounds), [0; PACKET]);
        for at in 0..PACKET {
            let scaled = |coordinate: f64, low: f64| (per_length * (coordinate - low)) as f32;
            let offset = [scaled(x[at], low[0]), scaled(y[at], low[1]), scaled(z[at], low[2])];
            for plane in 0..4 {
                beyond[at] |= u8::from(self.is_beyond(plane, offset));
            }
        }
        bytes_between(&beyond, 0, 0)
    }
}

//! One `f64` cell in its own frame: relative to its first node, and scaled by a power of two to about unit size.
//!
//! In that frame a tiny or distant cell is as accurate as a unit one, and no square underflows.

use super::kernel::product::{Jet, Kernels, Points};
use crate::reference::multi_index as mi;
use crate::support::simd::Quad;
use crate::support::vec3::{self, Vec3};

#[derive(Clone)]
pub(crate) struct Map {
    pub dim: usize,
    pub world: usize,
    pub order: usize,
    pub origin: Vec3,
    /// The length of one unit of the frame, and its inverse.
    pub scale: f64,
    per_length: f64,
    /// The diagonal of the box around the nodes, in the frame.
    pub size: f64,
    /// The greatest absolute value of a coordinate, in the frame's units.
    pub remoteness: f64,
    /// From the first corner to each other one; zero beyond the dimension.
    pub edges: [Vec3; 3],
    /// No coordinate is above 2.
    pub nodes: Vec<Quad>,
    kernels: &'static Kernels,
}

#[inline(always)]
pub(super) fn point(quad: Quad) -> Vec3 {
    [quad.0[0], quad.0[1], quad.0[2]]
}

#[inline(always)]
pub(super) fn quad([x, y, z]: Vec3) -> Quad {
    Quad([x, y, z, 0.0])
}

impl Map {
    pub(crate) fn new(dim: usize, world: usize, order: usize, nodes: impl Iterator<Item = Vec3>) -> Self {
        Self::from_quads(dim, world, order, nodes.map(quad).collect())
    }

    /// Becomes another cell of the same dimensions, in the same memory.
    pub(crate) fn replace(&mut self, order: usize, points: impl Iterator<Item = Vec3>) {
        let mut nodes = std::mem::take(&mut self.nodes);
        nodes.clear();
        nodes.extend(points.map(quad));
        *self = Self::from_quads(self.dim, self.world, order, nodes);
    }

    #[inline]
    fn from_quads(dim: usize, world: usize, order: usize, mut nodes: Vec<Quad>) -> Self {
        let origin = point(nodes[0]);
        let [low, high] = vec3::bounds(nodes.iter().copied().map(point));
        let extent = vec3::max_norm(vec3::sub(high, low));
        let exponent = if extent > 0.0 { (extent.to_bits() >> 52).clamp(1, 2045) } else { 1023 };
        let (scale, per_length) = (f64::from_bits(exponent << 52), f64::from_bits((2046 - exponent) << 52));
        nodes.iter_mut().for_each(|node| *node = (*node - quad(origin)) * Quad([per_length; 4]));
        Self {
            dim,
            world,
            order,
            origin,
            scale,
            per_length,
            size: vec3::norm(vec3::scale(per_length, vec3::sub(high, low))),
            remoteness: vec3::max_norm(low).max(vec3::max_norm(high)) * per_length,
            edges: vec3::map(
                [1, 2, 3],
                |corner| if corner <= dim { point(nodes[mi::corner(order, corner)]) } else { [0.0; 3] },
            ),
            nodes,
            kernels: Kernels::get(dim, order),
        }
    }

    #[inline]
    pub(crate) fn to_frame(&self, global: Vec3) -> Vec3 {
        vec3::scale(self.per_length, vec3::sub(global, self.origin))
    }

    #[inline]
    pub(crate) fn to_global(&self, point: Vec3) -> Vec3 {
        vec3::add_scaled(self.origin, self.scale, point)
    }

    #[inline]
    pub(crate) fn value(&self, local: Vec3) -> Vec3 {
        point(self.kernels.point[0](self.order, &self.nodes, &local)[0])
    }

    /// The value and the columns of the Jacobian.
    #[inline]
    pub(crate) fn jet(&self, local: Vec3) -> (Vec3, [Vec3; 3]) {
        let [value, u, v, w] = self.kernels.point[1](self.order, &self.nodes, &local);
        (point(value), [point(u), point(v), point(w)])
    }

    /// Whether det J is negative at the centre of a cell of full dimension.
    pub(crate) fn is_reversed(&self) -> bool {
        let (_, columns) = self.jet(vec3::pad(&[1.0 / (self.dim + 1) as f64; 3][..self.dim]));
        let [u, v, w] =
            [0, 1, 2].map(|j| if j < self.dim { columns[j] } else { std::array::from_fn(|i| f64::from(i == j)) });
        self.dim == self.world && vec3::dot(vec3::cross(u, v), w) < 0.0
    }

    /// For each group of four points, the jet of each coordinate.
    #[inline]
    pub(super) fn jets(&self, points: &[[Quad; 3]], slopes: bool, out: &mut [[Jet; 3]]) {
        let call = Points { order: self.order, world: self.world, nodes: &self.nodes, points, out };
        self.kernels.points[usize::from(slopes)](call);
    }

    /// The error of [`Self::value`] in the cell, which tests against rationals confirm. Beyond order 10 it grows with
    /// the Lebesgue constant, which about doubles with each order.
    #[inline]
    pub(crate) fn accuracy(&self) -> f64 {
        match self.order {
            ..=5 => 1e-14 * self.size,
            6..=10 => 1e-12 * self.size,
            order => 1e-12 * self.size * 2.5_f64.powi(order as i32 - 10),
        }
    }

    /// How far from the cell a point counts as inside: the tolerance, the map's error and a few roundings.
    #[inline]
    pub(crate) fn reach(&self, tolerance: f64) -> f64 {
        tolerance * self.size + self.accuracy() + 4.0 * f64::EPSILON * self.remoteness
    }
}

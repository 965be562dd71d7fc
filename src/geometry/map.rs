//! One `f64` cell in its own *frame*: relative to its first node, and scaled by a power of two to about unit size.
//!
//! In that frame a tiny or distant cell is as accurate as a unit one, and no square underflows.

use super::kernel::point::{Jet, Kernels, Points};
use crate::Shape;
use crate::lagrange::stencils::Stencils;
use crate::lagrange::{CellType, pyramid};
use crate::reference::multi_index as mi;
use crate::support::simd::{Quad, prefetch, two_sum};
use crate::support::vec3::{self, Vec3};

/// Up to this order, interpolation amplifies the rounding of the nodes so little that it is part of the map's error.
const LOW_ORDER: usize = 5;

#[derive(Clone)]
pub(crate) struct Map {
    pub cell_type: CellType,
    pub world: usize,
    pub origin: Vec3,
    /// The length of one unit of the frame, and its inverse.
    pub scale: f64,
    per_length: f64,
    /// The diagonal of the box around the nodes, in the frame.
    pub size: f64,
    /// The same around [`Self::nodes`], so none of their coordinates is above it. Only a pyramid's can exceed the size.
    pub spread: f64,
    /// The greatest absolute value of a node's global coordinate, in the frame's units. Their rounding grows with it.
    pub remoteness: f64,
    accuracy: f64,
    pub straight: Affine,
    /// In the frame, each as one SIMD vector `[x, y, z, 0]`. A pyramid has the nodes of the hexahedron that has the
    /// same map in collapsed coordinates, and after those its own.
    pub nodes: Vec<Quad>,
    /// What rounding took from each node on its way into the frame. Empty up to [`LOW_ORDER`].
    pub remainders: Vec<Quad>,
    kernels: &'static Kernels,
}

/// The affine map `offset + Σ rⱼ columnⱼ` of a straight cell near the curved one. For a simplex it goes through the
/// corners. For another shape it is the linearisation at the centre.
#[derive(Clone, Copy, Default)]
pub(crate) struct Affine {
    pub offset: Vec3,
    /// Zero beyond the dimension.
    pub columns: [Vec3; 3],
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
    pub(crate) fn new(cell_type: CellType, world: usize, nodes: impl Iterator<Item = Vec3>) -> Self {
        Self::from_quads(cell_type, world, nodes.map(quad).collect())
    }

    /// Becomes another cell in the same space, in the same memory.
    pub(crate) fn replace(&mut self, cell_type: CellType, points: impl Iterator<Item = Vec3>) {
        let mut nodes = std::mem::take(&mut self.nodes);
        nodes.clear();
        nodes.extend(points.map(quad));
        *self = Self::from_quads(cell_type, self.world, nodes);
    }

    #[inline]
    fn from_quads(cell_type: CellType, world: usize, mut nodes: Vec<Quad>) -> Self {
        let origin = nodes[0];
        let [low, high] = vec3::bounds(nodes.iter().copied().map(point));
        let (scale, per_length) = power_of_two_below(vec3::max_norm(vec3::sub(high, low)));
        let mut remainders = Vec::new();
        if cell_type.order > LOW_ORDER {
            remainders
                .extend(nodes.iter().map(|&node| two_sum(node, Quad::default() - origin).1 * Quad([per_length; 4])));
        }
        nodes.iter_mut().for_each(|node| *node = (*node - origin) * Quad([per_length; 4]));
        let size = vec3::norm(vec3::scale(per_length, vec3::sub(high, low)));
        let mut map = Self {
            cell_type,
            world,
            origin: point(origin),
            scale,
            per_length,
            size,
            spread: size,
            remoteness: vec3::max_norm(low).max(vec3::max_norm(high)) * per_length,
            accuracy: 0.0,
            straight: Affine::default(),
            nodes,
            remainders,
            kernels: Kernels::get(cell_type),
        };
        if cell_type.shape == Shape::Pyramid {
            map.fill_pyramid();
        }
        map.accuracy = relative_error(cell_type) * map.spread;
        map.straight = if cell_type.shape.is_simplex() { map.through_corners() } else { map.tangent_at_centre() };
        map
    }

    fn fill_pyramid(&mut self) {
        let order = self.cell_type.order;
        let (filled, remainders) = apply_compensated(pyramid::to_hexahedron(order), &self.nodes, &self.remainders);
        (self.nodes, self.remainders) = ([filled, std::mem::take(&mut self.nodes)].concat(), remainders);
        if order <= LOW_ORDER {
            self.remainders.clear();
        }
        let [low, high] = vec3::bounds(self.nodes.iter().copied().map(point));
        self.spread = self.size.max(vec3::norm(vec3::sub(high, low)));
    }

    /// The cell's nodes in lattice order, without those that fill a pyramid's cube.
    pub(crate) fn own_nodes(&self) -> &[Quad] {
        &self.nodes[self.nodes.len() - self.cell_type.node_count()..]
    }

    #[inline]
    fn through_corners(&self) -> Affine {
        let edge = |corner: usize| match corner <= self.dim() {
            true => point(self.nodes[mi::corner(self.cell_type.order, corner)]),
            false => [0.0; 3],
        };
        Affine { offset: [0.0; 3], columns: vec3::map([1, 2, 3], edge) }
    }

    fn tangent_at_centre(&self) -> Affine {
        let centre: Vec3 = self.shape().centre();
        let (value, columns) = self.jet(centre);
        Affine { offset: along(value, columns, vec3::scale(-1.0, centre)), columns }
    }

    #[inline(always)]
    pub(crate) fn shape(&self) -> Shape {
        self.cell_type.shape
    }

    #[inline(always)]
    pub(crate) fn dim(&self) -> usize {
        self.cell_type.dim()
    }

    /// Asks for the first nodes. Where each of many cells gets one point, waiting for them takes as long as the
    /// inverse.
    #[inline]
    pub(super) fn prefetch_nodes(&self) {
        // Two nodes fill a cache line. The processor notices a longer run by itself.
        self.nodes.iter().take(32).step_by(2).for_each(|node| prefetch(node));
    }

    /// The nodes of the lattice of the shape's domain.
    #[inline]
    pub(super) fn nodes_on_domain(&self) -> &[Quad] {
        &self.nodes[..self.cell_type.on_domain().node_count()]
    }

    /// Whether the cell has the dimension of its space.
    #[inline(always)]
    pub(crate) fn is_solid(&self) -> bool {
        self.dim() == self.world
    }

    #[inline]
    pub(crate) fn to_frame(&self, global: Vec3) -> Vec3 {
        vec3::scale(self.per_length, vec3::sub(global, self.origin))
    }

    #[inline]
    pub(crate) fn to_global(&self, point: Vec3) -> Vec3 {
        vec3::add_scaled(self.origin, self.scale, point)
    }

    /// The image of a local point, in the frame.
    #[inline]
    pub(crate) fn value(&self, local: Vec3) -> Vec3 {
        point((self.kernels.value)(self.cell_type.order, &self.nodes, &local)[0])
    }

    /// The *jet* at a local point: the value and the columns of the Jacobian, in the frame.
    #[inline]
    pub(crate) fn jet(&self, local: Vec3) -> (Vec3, [Vec3; 3]) {
        let [value, u, v, w] = (self.kernels.jet)(self.cell_type.order, &self.nodes, &local);
        (point(value), [point(u), point(v), point(w)])
    }

    /// For each group of four points, the jet of each coordinate; without `slopes`, only its value.
    #[inline]
    pub(super) fn jets(&self, points: &[[Quad; 3]], slopes: bool, out: &mut [[Jet; 3]]) {
        let kernel = if slopes { self.kernels.jets } else { self.kernels.values };
        kernel(Points { order: self.cell_type.order, world: self.world, nodes: &self.nodes, points, out });
    }

    /// The columns of a Jacobian, continued by unit vectors beyond the dimension.
    pub(super) fn completed(&self, columns: [Vec3; 3]) -> [Vec3; 3] {
        vec3::map([0, 1, 2], |j| if j < self.dim() { columns[j] } else { std::array::from_fn(|i| f64::from(i == j)) })
    }

    /// det J of a cell of full dimension, in the frame.
    pub(super) fn determinant(&self, local: Vec3) -> f64 {
        let [u, v, w] = self.completed(self.jet(local).1);
        vec3::dot(vec3::cross(u, v), w)
    }

    /// Whether det J is negative at the centre of a cell of full dimension.
    pub(crate) fn is_reversed(&self) -> bool {
        self.is_solid() && self.determinant(self.shape().centre()) < 0.0
    }

    /// The error of [`Self::value`] in the closed cell. This is no proven bound; tests against rationals confirm it.
    /// Beyond order 10 it grows with the Lebesgue constant, which about doubles with each order in each factor of the
    /// domain; 2.5 leaves a margin.
    #[inline]
    pub(crate) fn accuracy(&self) -> f64 {
        self.accuracy
    }

    /// How far from the cell a point counts as inside: the tolerance or the map's error, whichever is more, and a few
    /// roundings of the coordinates.
    #[inline]
    pub(crate) fn reach(&self, tolerance: f64) -> f64 {
        let (asked, least) = (tolerance * self.size, self.accuracy());
        (if asked > least { asked } else { least }) + 4.0 * f64::EPSILON * self.remoteness
    }
}

/// [`Map::accuracy`] over the cell's spread.
#[inline]
fn relative_error(CellType { shape, order }: CellType) -> f64 {
    match order {
        ..=LOW_ORDER => 1e-14,
        6..=10 => 1e-12,
        _ => 1e-12 * 2.5_f64.powi(((order - 10) * shape.factors().len()) as i32),
    }
}

/// `start + Σ stepⱼ columnⱼ`
#[inline(always)]
pub(super) fn along(start: Vec3, columns: [Vec3; 3], step: Vec3) -> Vec3 {
    vec3::add_scaled(
        vec3::add_scaled(vec3::add_scaled(start, step[0], columns[0]), step[1], columns[1]),
        step[2],
        columns[2],
    )
}

/// The greatest power of two up to a length, and its inverse, both kept to normal floats. Zero gets 1.
#[inline]
fn power_of_two_below(length: f64) -> (f64, f64) {
    // The bits of a positive float are its exponent plus a bias, followed by the fraction.
    const FRACTION_BITS: u32 = 52;
    const BIAS: u64 = 1023;
    let biased = if length > 0.0 { (length.to_bits() >> FRACTION_BITS).clamp(1, 2 * BIAS - 1) } else { BIAS };
    (f64::from_bits(biased << FRACTION_BITS), f64::from_bits((2 * BIAS - biased) << FRACTION_BITS))
}

/// The outputs of some stencils and their remainders, for points that may have remainders too.
pub(super) fn apply_compensated(stencils: &Stencils, points: &[Quad], remainders: &[Quad]) -> (Vec<Quad>, Vec<Quad>) {
    let (mut values, mut remainders) = (stencils.slots_from(points), stencils.slots_from(remainders));
    stencils.apply_compensated(&mut values, &mut remainders);
    (stencils.outputs_in(&values).collect(), stencils.outputs_in(&remainders).collect())
}

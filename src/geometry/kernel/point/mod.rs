//! One cell's map and Jacobian at any points, straight from its nodes.
//!
//! The Lagrange basis is a product of the binomials `ℓ(n, t) = Π_{m<n} (p t − m) / (m + 1)`. In that form the rounding
//! error is a few units times the Lebesgue constant, for any nodes; monomial or Newton coefficients lose far more.

mod product;
pub(crate) mod simplex;

use crate::Shape;
use crate::lagrange::CellType;
use crate::support::simd::{Isa, Quad, Vector};
use crate::support::vec3::Vec3;

/// Orders up to this one keep their scratch space on the stack.
const STACK_ORDER: usize = 10;

/// The value, then the derivative by each local coordinate.
pub(crate) type Jet = [Quad; 4];

/// Takes the order, the nodes and a local point. Nodes and results have their coordinates in the lanes.
type PointKernel = fn(usize, &[Quad], &Vec3) -> Jet;

/// The kernels of one cell type. A pyramid's take the nodes of its hexahedron, followed by its own.
#[derive(Clone, Copy)]
pub(crate) struct Kernels {
    /// Leaves the derivatives zero.
    pub value: PointKernel,
    pub jet: PointKernel,
    /// The same two for many points, with the same bits.
    pub values: fn(Points<'_>),
    pub jets: fn(Points<'_>),
}

/// A call for many points.
pub(crate) struct Points<'a> {
    pub order: usize,
    pub world: usize,
    pub nodes: &'a [Quad],
    /// The local coordinates of each group of four points, with a point in each lane.
    pub points: &'a [[Quad; 3]],
    /// For each group, the jet of each coordinate.
    pub out: &'a mut [[Jet; 3]],
}

impl Kernels {
    /// Out of line, or each crate that makes a cell would compile the kernels again.
    #[inline(never)]
    pub(crate) fn get(CellType { shape, order }: CellType) -> &'static Self {
        match shape {
            Shape::Point => &const { simplex::kernels::<0, 1>() },
            Shape::Line => with_order!(order, P => &const { simplex::kernels::<1, P>() }),
            Shape::Triangle => with_order!(order, P => &const { simplex::kernels::<2, P>() }),
            Shape::Tetrahedron => with_order!(order, P => &const { simplex::kernels::<3, P>() }),
            Shape::Quadrilateral => with_order!(order, P => &const { product::kernels::<product::Square, P>() }),
            Shape::Prism => with_order!(order, P => &const { product::kernels::<product::Prism, P>() }),
            Shape::Hexahedron => with_order!(order, P => &const { product::kernels::<product::Cube, P>() }),
            Shape::Pyramid => with_order!(order, P => &const { product::kernels::<product::Pyramid, P>() }),
        }
    }
}

/// `ℓ(n + 1, t)` and its derivative, from those of `ℓ(n, t)`.
#[inline(always)]
fn next_binomial<I: Isa>(isa: I, order: usize, n: usize, t: I::V, [value, slope]: [I::V; 2]) -> [I::V; 2] {
    let (p, divisor) = (order as f64, 1.0 / (n + 1) as f64);
    let linear = isa.splat(p).mul_add(t, isa.splat(-(n as f64))) * isa.splat(divisor);
    [value * linear, slope.mul_add(linear, value * isa.splat(p * divisor))]
}

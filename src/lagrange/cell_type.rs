//! A shape with an order, and the numbering of its nodes. This is [`Lattice`](super::Lattice) with the dimension known
//! only at run time.

use crate::poly::Space;
use crate::reference::domain::HEIGHT;
use crate::reference::multi_index::{self as mi, MultiIndex};
use crate::support::cache::ByOrder;
use crate::{Error, Result, Shape};
use std::array::from_fn;

/// The exact table of a basis has the square of this many entries.
const MAX_NODES: usize = 4096;
/// Only a point or a line gets this far within the limit on the nodes.
const MAX_ORDER: usize = 100;
/// Turning a pyramid's nodes into a hexahedron's takes `O(order⁵)` work, and its exact weights get long.
const MAX_PYRAMID_ORDER: usize = 10;

/// Its nodes are the points `[i, j, k] / order` of the reference cell, in Sorted Cartesian order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct CellType {
    pub shape: Shape,
    pub order: usize,
}

impl CellType {
    /// With the limits on the order checked.
    pub(crate) fn new(shape: Shape, order: usize) -> Result<Self> {
        let highest = if shape == Shape::Pyramid { MAX_PYRAMID_ORDER } else { MAX_ORDER };
        if !(1..=highest).contains(&order) || (Self { shape, order }).node_count() > MAX_NODES {
            let limit = format!("from 1 to {highest} and give at most {MAX_NODES} nodes");
            return Err(Error::argument(format!("the order of a {shape} is {order}, but must be {limit}")));
        }
        Ok(Self { shape, order })
    }

    /// The simplex of a dimension, in an order that was checked before.
    #[inline(always)]
    pub(crate) fn simplex(dim: usize, order: usize) -> Self {
        Self { shape: Shape::simplex(dim), order }
    }

    #[inline(always)]
    pub(crate) fn dim(self) -> usize {
        self.shape.dimension()
    }

    /// The type itself, but for a pyramid the hexahedron that has the same map in collapsed coordinates.
    #[inline]
    pub(crate) fn on_domain(self) -> Self {
        Self { shape: self.shape.domain(), ..self }
    }

    /// The polynomials on the domain that hold the map.
    pub(crate) fn space(self) -> Space {
        Space::new(self.shape, self.order)
    }

    /// The polynomials on the domain that hold a column of the Jacobian. A pyramid's first two columns are the
    /// derivatives by the collapsed coordinates `a` and `b`, divided by `1 − w`.
    pub(crate) fn column_space(self, axis: usize) -> Space {
        let derivatives = self.space().lowered(axis);
        if self.shape == Shape::Pyramid && axis != HEIGHT { derivatives.lowered(HEIGHT) } else { derivatives }
    }

    /// The polynomials on the domain that hold the Jacobian's largest minors: det J, or the components of the tangent
    /// of a curve or the normal of a surface. Each term of a minor has one factor from each column.
    pub(crate) fn minor_space(self) -> Space {
        (0..self.dim()).map(|axis| self.column_space(axis)).fold(Space::new(self.shape, 0), Space::times)
    }

    #[inline]
    pub(crate) fn node_count(self) -> usize {
        match self.shape {
            Shape::Pyramid => square_pyramidal(self.order + 1),
            shape => shape.factors().iter().map(|axes| mi::count(axes.len(), self.order)).product(),
        }
    }

    pub(crate) fn indices(self) -> impl Iterator<Item = MultiIndex> + Clone {
        self.shape.whole_points([self.order; 3])
    }

    /// Whether there is a node with this index.
    pub(crate) fn has(self, index: MultiIndex) -> bool {
        let height = |normal: [i64; 3]| (0..3).map(|axis| i128::from(normal[axis]) * index[axis] as i128).sum::<i128>();
        self.shape.half_spaces().iter().all(|side| height(side.normal) <= i128::from(side.limit) * self.order as i128)
    }

    /// The node with this index.
    pub(crate) fn node(self, index: MultiIndex) -> usize {
        if self.shape != Shape::Pyramid {
            return self.space().position(index);
        }
        let [i, j, k] = index;
        // Layer k is a square with this side. From it up to the tip, the nodes form a smaller pyramid.
        let side = self.order + 1 - k;
        self.node_count() - square_pyramidal(side) + j * side + i
    }

    /// The node at a corner.
    pub(crate) fn corner(self, corner: usize) -> usize {
        self.node(self.shape.corners()[corner].map(|x| x as usize * self.order))
    }

    /// The nodes of a subentity of the shape `sub`, in the order of its own lattice. Its `corners` may be in any order
    /// that a symmetry of `sub` gives.
    pub(crate) fn nodes_between(self, sub: Shape, corners: &[usize]) -> impl Iterator<Item = usize> + use<> {
        let start = self.shape.corners()[corners[0]].map(|x| x * self.order as i64);
        let step =
            |axis: usize| sub.axis_corners().get(axis).map_or([0; 3], |&end| self.shape.step(corners[0], corners[end]));
        let steps: [_; 3] = from_fn(step);
        Self { shape: sub, ..self }.indices().map(move |inner| {
            let along =
                |axis: usize| steps.iter().zip(inner).map(|(step, count)| step[axis] * count as i64).sum::<i64>();
            self.node(from_fn(|axis| (start[axis] + along(axis)) as usize))
        })
    }
}

/// `1² + 2² + … + layers²`
fn square_pyramidal(layers: usize) -> usize {
    layers * (layers + 1) * (2 * layers + 1) / 6
}

/// A table for each cell type, made on first use.
pub(crate) struct ByCellType<V: 'static>(ByOrder<V>);

impl<V> ByCellType<V> {
    pub(crate) const fn new() -> Self {
        Self(ByOrder::new())
    }

    #[inline]
    pub(crate) fn get(&self, cell_type: CellType, make: impl FnOnce() -> V) -> &V {
        self.0.get(cell_type.shape as usize, cell_type.order, make)
    }
}

//! The nodes of a cell: the points `(i, j, k) / order` of its reference cell, with `i` running fastest.

use crate::reference::multi_index as mi;
use crate::support::scalar::from_count;
use crate::{Error, Field, Result, Shape};

/// The exact table of a basis has the square of this many entries.
const MAX_NODES: usize = 4096;
const MAX_ORDER: usize = 100;

/// The uniform lattice of a reference cell, in Sorted Cartesian order. Every list of nodes in this library has that
/// order.
///
/// ```
/// use curvgrid::{Shape, lagrange::Lattice};
///
/// let lattice = Lattice::<2>::new(Shape::Triangle, 2)?;
/// assert_eq!(lattice.indices().collect::<Vec<_>>(), [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [0, 2]]);
/// assert_eq!(lattice.corner_nodes().collect::<Vec<_>>(), [0, 2, 5]);
/// assert_eq!(lattice.subentity_nodes(1, 2)?, [2, 4, 5]);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Lattice<const D: usize> {
    order: usize,
}

impl<const D: usize> Lattice<D> {
    /// The lattice with `order + 1` nodes on each edge.
    ///
    /// # Errors
    /// If `D` is not the shape's dimension, the order is 0 or above 100, or there would be more than 4096 nodes
    /// (order 27 on a tetrahedron).
    pub fn new(shape: Shape, order: usize) -> Result<Self> {
        shape.expect_dimension(D)?;
        if !(1..=MAX_ORDER).contains(&order) || mi::count(D, order) > MAX_NODES {
            let limit = format!("from 1 to {MAX_ORDER} and give at most {MAX_NODES} nodes");
            return Err(Error::argument(format!("the order of a {shape} is {order}, but must be {limit}")));
        }
        Ok(Self { order })
    }

    /// For an order that was checked before.
    pub(crate) const fn trusted(order: usize) -> Self {
        Self { order }
    }

    /// The shape of the reference cell.
    pub fn shape(&self) -> Shape {
        Shape::simplex(D)
    }

    /// The polynomial order.
    pub fn order(&self) -> usize {
        self.order
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        mi::count(D, self.order)
    }

    /// The integer coordinates of each node.
    pub fn indices(&self) -> impl Iterator<Item = [usize; D]> + use<D> {
        mi::all(D, self.order).map(|index| std::array::from_fn(|axis| index[axis]))
    }

    /// The node with these integer coordinates, if they lie in the cell.
    pub fn node(&self, index: [usize; D]) -> Option<usize> {
        index.iter().try_fold(self.order, |rest, &steps| rest.checked_sub(steps))?;
        Some(mi::position(self.order, std::array::from_fn(|axis| index.get(axis).copied().unwrap_or(0))))
    }

    /// The local coordinates of each node.
    pub fn points<T: Field>(&self) -> impl Iterator<Item = [T; D]> + use<D, T> {
        let order: T = from_count(self.order);
        self.indices().map(move |index| index.map(|steps| from_count::<T>(steps) / &order))
    }

    /// The node at each corner.
    pub fn corner_nodes(&self) -> impl ExactSizeIterator<Item = usize> + use<D> {
        let order = self.order;
        (0..D + 1).map(move |corner| mi::corner(order, corner))
    }

    /// The nodes of a subentity, in the order of its own lattice.
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn subentity_nodes(&self, dimension: usize, index: usize) -> Result<Vec<usize>> {
        Ok(self.nodes_between(self.shape().subentity_corners(dimension, index)?).collect())
    }

    /// The nodes of the simplex that has these corners in this order.
    pub(crate) fn nodes_between(&self, corners: &[usize]) -> impl Iterator<Item = usize> {
        let order = self.order;
        mi::all(corners.len() - 1, order).map(move |inner| {
            let mut weights = [0; 4];
            corners.iter().zip(mi::barycentric(order, inner)).for_each(|(&corner, weight)| weights[corner] = weight);
            mi::position(order, [weights[1], weights[2], weights[3]])
        })
    }
}

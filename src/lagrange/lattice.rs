//! The nodes of a cell: the points `(i, j, k) / order` of its reference cell, with `i` running fastest.

use super::CellType;
use crate::support::scalar::from_count;
use crate::{Error, Field, Result, Shape};
use std::array::from_fn;

/// The uniform lattice of a reference cell, in *Sorted Cartesian order*: `u` runs fastest and `w` slowest. Every list
/// of nodes in this library has that order.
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
    pub(crate) cell_type: CellType,
}

impl<const D: usize> Lattice<D> {
    /// The lattice with `order + 1` nodes on each edge.
    ///
    /// # Errors
    /// If `D` is not the shape's dimension, the order is 0 or above 100 (10 for a pyramid), or there would be more
    /// than 4096 nodes (beyond order 89 on a triangle, 63 on a quadrilateral, 27 on a tetrahedron, 18 on a prism and 15
    /// on a hexahedron).
    pub fn new(shape: Shape, order: usize) -> Result<Self> {
        shape.expect_dimension(D)?;
        Ok(Self { cell_type: CellType::new(shape, order)? })
    }

    /// The shape of the reference cell.
    pub fn shape(&self) -> Shape {
        self.cell_type.shape
    }

    /// The polynomial order.
    pub fn order(&self) -> usize {
        self.cell_type.order
    }

    /// The number of nodes.
    pub fn node_count(&self) -> usize {
        self.cell_type.node_count()
    }

    /// The integer coordinates of each node.
    pub fn indices(&self) -> impl Iterator<Item = [usize; D]> + use<D> {
        self.cell_type.indices().map(|index| from_fn(|axis| index[axis]))
    }

    /// The node with these integer coordinates, if they lie in the cell.
    pub fn node(&self, index: [usize; D]) -> Option<usize> {
        let index = from_fn(|axis| index.get(axis).copied().unwrap_or(0));
        self.cell_type.has(index).then(|| self.cell_type.node(index))
    }

    /// The local coordinates of each node.
    pub fn points<T: Field>(&self) -> impl Iterator<Item = [T; D]> + use<D, T> {
        let order: T = from_count(self.order());
        self.indices().map(move |index| index.map(|steps| from_count::<T>(steps) / &order))
    }

    /// The node at each corner.
    pub fn corner_nodes(&self) -> impl ExactSizeIterator<Item = usize> + use<D> {
        let cell_type = self.cell_type;
        (0..cell_type.shape.corner_count()).map(move |corner| cell_type.corner(corner))
    }

    /// The nodes of a subentity, in the order of its own lattice.
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn subentity_nodes(&self, dimension: usize, index: usize) -> Result<Vec<usize>> {
        let subentity = self.shape().subentity(dimension, index)?;
        Ok(self.cell_type.nodes_between(subentity.shape, subentity).collect())
    }

    /// The node that each node is taken to by one of the shape's [symmetries](Shape::symmetries).
    ///
    /// # Errors
    /// If that permutation of the corners is no symmetry of the shape.
    pub fn permuted_nodes(&self, symmetry: &[usize]) -> Result<Vec<usize>> {
        let shape = self.shape();
        if !shape.symmetries().any(|known| known == symmetry) {
            return Err(Error::argument(format!("no symmetry of a {shape} takes its corners to {symmetry:?}")));
        }
        Ok(self.cell_type.nodes_between(shape, symmetry).collect())
    }
}

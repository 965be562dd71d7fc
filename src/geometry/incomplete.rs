//! Incomplete cells, which become complete ones by [filling in their nodes](crate::lagrange::incomplete).

use super::Geometry;
use super::cell::{approximate, check_nodes};
use super::exact::whole_coordinates;
use crate::lagrange::{CellType, Lattice, incomplete};
use crate::{Field, Result, Shape};
use std::array::from_fn;

impl<const D: usize, const W: usize, T: Field> Geometry<D, W, T> {
    /// The cell that has nodes only at its corners and on its edges, such as a quadrilateral with 8 nodes or a
    /// hexahedron with 20. They come in the order of [`Lattice::incomplete_nodes`].
    ///
    /// The result is the complete cell with the same map; with floats, its new nodes are rounded. At order 2 that map
    /// is the usual serendipity one. At any order it reproduces quadratic maps and treats all corners alike, and each
    /// face depends on its own edges alone, so neighbours agree.
    ///
    /// ```
    /// use curvgrid::{Geometry, Shape};
    ///
    /// // A square whose top edge bulges by 0.2.
    /// let nodes = [[0.0, 0.0], [0.5, 0.0], [1.0, 0.0], [0.0, 0.5], [1.0, 0.5], [0.0, 1.0], [0.5, 1.2], [1.0, 1.0]];
    /// let cell = Geometry::<2, 2>::incomplete(Shape::Quadrilateral, 2, &nodes)?;
    /// assert_eq!(cell.nodes()[4], [0.5, 0.6]);
    /// # Ok::<(), curvgrid::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the shape, the order and the number of nodes do not fit together, or a coordinate is not finite.
    #[doc(alias = "serendipity")]
    pub fn incomplete(shape: Shape, order: usize, nodes: &[[T; W]]) -> Result<Self> {
        let lattice = Lattice::<D>::new(shape, order)?;
        check_nodes(format_args!("an incomplete {shape} of order {order}"), lattice.incomplete_nodes().len(), nodes)?;
        let fill = if T::HARDWARE { fill_floats } else { fill_exactly };
        Self::new(shape, order, fill(lattice.cell_type, nodes))
    }
}

fn fill_floats<const W: usize, T: Field>(cell_type: CellType, given: &[[T; W]]) -> Vec<[T; W]> {
    let nodes = incomplete::fill(cell_type, given.iter().map(approximate));
    nodes.iter().map(|node| from_fn(|i| T::from_double(node[i]))).collect()
}

fn fill_exactly<const W: usize, T: Field>(cell_type: CellType, given: &[[T; W]]) -> Vec<[T; W]> {
    let stencils = incomplete::to_complete(cell_type);
    let (coordinates, of_nodes) = whole_coordinates(given.as_flattened(), W);
    let filled: Vec<_> = coordinates.into_iter().map(|values| stencils.apply_to_integers(values)).collect();
    let coordinate = |i: usize, node: usize| T::from_fraction(filled[i].0[node].clone(), &filled[i].1 * &of_nodes);
    (0..stencils.outputs().len()).map(|node| from_fn(|i| coordinate(i, node))).collect()
}

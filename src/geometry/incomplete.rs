//! Incomplete cells, which become complete ones by [filling in their nodes](crate::lagrange::incomplete).

use super::Geometry;
use super::cell::{approximate, check_nodes};
use super::exact::whole_coordinates;
use super::map::{apply_compensated, quad};
use crate::lagrange::stencils::Stencils;
use crate::lagrange::{Lattice, incomplete};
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
        let stencils = incomplete::to_complete(lattice.cell_type);
        Self::new(shape, order, if T::HARDWARE { fill_floats(stencils, nodes) } else { fill_exactly(stencils, nodes) })
    }
}

/// Compensated sums are accurate to the last place of the result, even far from the origin.
fn fill_floats<const W: usize, T: Field>(stencils: &Stencils, given: &[[T; W]]) -> Vec<[T; W]> {
    let given: Vec<_> = given.iter().map(|node| quad(approximate(node))).collect();
    let (nodes, _) = apply_compensated(stencils, &given, &[]);
    nodes.iter().map(|node| from_fn(|i| T::from_double(node.0[i]))).collect()
}

fn fill_exactly<const W: usize, T: Field>(stencils: &Stencils, given: &[[T; W]]) -> Vec<[T; W]> {
    let (coordinates, of_nodes) = whole_coordinates(given.as_flattened(), W);
    let filled: Vec<_> = coordinates.into_iter().map(|values| stencils.apply_to_integers(values)).collect();
    let coordinate = |i: usize, node: usize| T::from_fraction(filled[i].0[node].clone(), &filled[i].1 * &of_nodes);
    (0..stencils.outputs().len()).map(|node| from_fn(|i| coordinate(i, node))).collect()
}

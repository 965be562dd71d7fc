//! The recursive node order of Gmsh, which VTK shares for simplices.
//!
//! It lists the outer shell of a cell first: the corners, the nodes inside each edge, and those inside each face. The
//! nodes inside a face or a cell form the same shape of a lower order, and are listed by the same rule. Formats differ
//! only in how they number the corners, edges and faces.

use crate::Shape;
use crate::lagrange::CellType;
use std::array::from_fn;

/// The integer coordinates of a node in its lattice.
type Index = [i64; 3];

/// How a format numbers the parts of one shape. Edges and faces name their corners by the format's numbers.
pub(super) struct Numbering {
    /// The corner of the reference cell for each of the format's.
    pub corners: &'static [usize],
    pub edges: &'static [[usize; 2]],
    /// Only a solid has these. Their corners go round.
    pub faces: &'static [&'static [usize]],
}

/// A format's numbering of each shape.
pub(super) type Convention = fn(Shape) -> Numbering;

/// For each node in the convention's order, its place in the lattice.
pub(super) fn places(convention: Convention, cell_type: CellType) -> Vec<usize> {
    let nodes = all_nodes(convention, cell_type.shape, cell_type.order as i64);
    nodes.into_iter().map(|index| cell_type.node(index.map(|steps| steps as usize))).collect()
}

/// Order 0 is a single node, and a negative order has none.
fn all_nodes(convention: Convention, shape: Shape, order: i64) -> Vec<Index> {
    if order <= 0 {
        return vec![[0; 3]; usize::from(order == 0)];
    }
    let Numbering { corners, edges, faces } = convention(shape);
    let corner = |corner: usize| shape.corners()[corners[corner]].map(|x| x * order);
    let step = |from: usize, to: usize| shape.step(corners[from], corners[to]);

    let mut nodes: Vec<Index> = (0..corners.len()).map(corner).collect();
    for &[from, to] in edges {
        nodes.extend((1..order).map(|count| moved(corner(from), count, step(from, to))));
    }
    for face in faces {
        let face_shape = if face.len() == 3 { Shape::Triangle } else { Shape::Quadrilateral };
        let (first_axis, second_axis) = (step(face[0], face[1]), step(face[0], face[face.len() - 1]));
        let on_face = |[i, j, _]: Index| moved(moved(corner(face[0]), i, first_axis), j, second_axis);
        nodes.extend(inner_nodes(convention, face_shape, order).into_iter().map(on_face));
    }
    if shape.dimension() > 1 {
        nodes.extend(inner_nodes(convention, shape, order));
    }
    nodes
}

/// The nodes that are not on the border.
fn inner_nodes(convention: Convention, shape: Shape, order: i64) -> Vec<Index> {
    let inner_order = match shape {
        Shape::Point | Shape::Line | Shape::Quadrilateral | Shape::Hexahedron => order - 2,
        Shape::Triangle | Shape::Pyramid => order - 3,
        Shape::Tetrahedron => order - 4,
        // Its triangle shrinks faster than its height, so what is left is no prism of one order.
        Shape::Prism => {
            let heights = inner_nodes(convention, Shape::Line, order);
            let column = |[i, j, _]: Index| heights.iter().map(move |&[k, _, _]| [i, j, k]);
            return inner_nodes(convention, Shape::Triangle, order).into_iter().flat_map(column).collect();
        }
    };
    let inward = from_fn(|axis| i64::from(axis < shape.dimension()));
    all_nodes(convention, shape, inner_order).into_iter().map(|node| moved(node, 1, inward)).collect()
}

fn moved(start: Index, count: i64, step: Index) -> Index {
    from_fn(|axis| start[axis] + count * step[axis])
}

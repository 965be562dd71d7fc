//! The order in which Gmsh lists an element's nodes.
//!
//! The outer shell comes first: the corners, the nodes inside each edge, and those inside each face. The nodes inside a
//! face or a cell form the same shape of a lower order, and are listed by the same rule. An incomplete element stops
//! after the edges.
//!
//! Gmsh's corner 0 is ours, and its axes run as ours do. But its corners go round a quadrilateral, where ours are sorted.

use crate::Shape;
use crate::grid::mesh::Kind;
use crate::lagrange::incomplete;
use std::array::from_fn;

/// The integer coordinates of a node in its lattice.
type Index = [i64; 3];

/// How Gmsh numbers the parts of one shape. Edges and faces name their corners by Gmsh's numbers.
struct Numbering {
    /// The corner of the reference cell for each of Gmsh's.
    corners: &'static [usize],
    edges: &'static [[usize; 2]],
    /// Only a solid has these. Their corners go round.
    faces: &'static [&'static [usize]],
}

/// For each node in Gmsh's order, its place among the element's nodes in ours.
pub(super) fn places(kind: Kind) -> Vec<usize> {
    let cell_type = kind.cell_type();
    let nodes = all_nodes(kind.shape, kind.order.into());
    let in_lattice = nodes.into_iter().map(|index| cell_type.node(index.map(|steps| steps as usize)));
    if !kind.is_incomplete {
        return in_lattice.collect();
    }
    let given = incomplete::given_nodes(cell_type);
    in_lattice.filter_map(|node| given.binary_search(&node).ok()).collect()
}

/// Order 0 is a single node, and a negative order has none.
fn all_nodes(shape: Shape, order: i64) -> Vec<Index> {
    if order <= 0 {
        return vec![[0; 3]; usize::from(order == 0)];
    }
    let Numbering { corners, edges, faces } = numbering(shape);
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
        nodes.extend(inner_nodes(face_shape, order).into_iter().map(on_face));
    }
    if shape.dimension() > 1 {
        nodes.extend(inner_nodes(shape, order));
    }
    nodes
}

/// The nodes that are not on the border.
fn inner_nodes(shape: Shape, order: i64) -> Vec<Index> {
    let inner_order = match shape {
        Shape::Point | Shape::Line | Shape::Quadrilateral | Shape::Hexahedron => order - 2,
        Shape::Triangle | Shape::Pyramid => order - 3,
        Shape::Tetrahedron => order - 4,
        // Its triangle shrinks faster than its height, so what is left is no prism of one order.
        Shape::Prism => {
            let heights = inner_nodes(Shape::Line, order);
            let column = |[i, j, _]: Index| heights.iter().map(move |&[k, _, _]| [i, j, k]);
            return inner_nodes(Shape::Triangle, order).into_iter().flat_map(column).collect();
        }
    };
    let inward = from_fn(|axis| i64::from(axis < shape.dimension()));
    all_nodes(shape, inner_order).into_iter().map(|node| moved(node, 1, inward)).collect()
}

fn moved(start: Index, count: i64, step: Index) -> Index {
    from_fn(|axis| start[axis] + count * step[axis])
}

fn numbering(shape: Shape) -> Numbering {
    match shape {
        Shape::Point => Numbering { corners: &[0], edges: &[], faces: &[] },
        Shape::Line => Numbering { corners: &[0, 1], edges: &[[0, 1]], faces: &[] },
        Shape::Triangle => Numbering { corners: &[0, 1, 2], edges: &[[0, 1], [1, 2], [2, 0]], faces: &[] },
        Shape::Quadrilateral => {
            Numbering { corners: &[0, 1, 3, 2], edges: &[[0, 1], [1, 2], [2, 3], [3, 0]], faces: &[] }
        }
        Shape::Tetrahedron => Numbering {
            corners: &[0, 1, 2, 3],
            edges: &[[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
            faces: &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[3, 1, 2]],
        },
        Shape::Pyramid => Numbering {
            corners: &[0, 1, 3, 2, 4],
            edges: &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 4], [2, 3], [2, 4], [3, 4]],
            faces: &[&[0, 1, 4], &[3, 0, 4], &[1, 2, 4], &[2, 3, 4], &[0, 3, 2, 1]],
        },
        Shape::Prism => Numbering {
            corners: &[0, 1, 2, 3, 4, 5],
            edges: &[[0, 1], [0, 2], [0, 3], [1, 2], [1, 4], [2, 5], [3, 4], [3, 5], [4, 5]],
            faces: &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[0, 3, 5, 2], &[1, 2, 5, 4]],
        },
        Shape::Hexahedron => Numbering {
            corners: &[0, 1, 3, 2, 4, 5, 7, 6],
            edges: &[[0, 1], [0, 3], [0, 4], [1, 2], [1, 5], [2, 3], [2, 6], [3, 7], [4, 5], [4, 7], [5, 6], [6, 7]],
            faces: &[&[0, 3, 2, 1], &[0, 1, 5, 4], &[0, 4, 7, 3], &[1, 2, 6, 5], &[2, 3, 7, 6], &[4, 5, 6, 7]],
        },
    }
}

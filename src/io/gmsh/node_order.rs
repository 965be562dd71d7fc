//! The order in which Gmsh lists an element's nodes: in [`shells`]. An incomplete element stops after the edges.
//!
//! Gmsh's corner 0 is ours, and its axes run as ours do. But its corners go round a quadrilateral, where ours are sorted.

use crate::Shape;
use crate::grid::mesh::Kind;
use crate::io::shells::{self, Numbering};
use crate::lagrange::incomplete;

/// For each node in Gmsh's order, its place among the element's nodes in ours.
pub(crate) fn places(kind: Kind) -> Vec<usize> {
    let in_lattice = shells::places(numbering, kind.cell_type());
    if kind.is_incomplete { incomplete::among_given(kind.cell_type(), &in_lattice) } else { in_lattice }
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

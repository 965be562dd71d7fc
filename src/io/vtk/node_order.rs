//! The order in which VTK lists the nodes of a cell: the corners, then the nodes inside each edge, inside each face,
//! and inside the cell. Its linear and quadratic cells follow the rule of its Lagrange cells.
//!
//! Inside a simplex, the rule applies again, as in [`shells`]. Any other shape lists each part row by row.

use crate::Shape;
use crate::io::shells::{self, Numbering};
use crate::lagrange::CellType;

/// The last two edges of the Lagrange hexahedron changed places in VTK 9. Readers go by the file's version.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EdgeOrder {
    Old,
    /// From XML version 2.1 and legacy version 5.1 on. The quadratic hexahedra have always had it.
    New,
}

impl EdgeOrder {
    /// For a version such as `2.1`, in a format that has had the new order since `first_new`. Words may follow it.
    pub(super) fn of_version(version: &str, first_new: [u32; 2]) -> Option<Self> {
        let version = version.trim().split(|c: char| !c.is_ascii_digit() && c != '.').next()?;
        let mut numbers = version.split('.').chain(["0"]).map(|number| number.parse::<u32>().ok());
        Some(if [numbers.next()??, numbers.next()??] < first_new { Self::Old } else { Self::New })
    }
}

fn simplex_numbering(simplex: Shape) -> Numbering {
    const EDGES: [[usize; 2]; 6] = [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]];
    const FACES: [&[usize]; 4] = [&[0, 1, 3], &[2, 3, 1], &[0, 3, 2], &[0, 2, 1]];
    let faces = if simplex == Shape::Tetrahedron { &FACES[..] } else { &[] };
    Numbering { corners: corners(simplex), edges: &EDGES[..simplex.subentity_count(1)], faces }
}

/// The corner of the reference cell for each of VTK's, which go round a quadrilateral.
pub(super) fn corners(shape: Shape) -> &'static [usize] {
    let all: &[usize] = match shape {
        Shape::Quadrilateral | Shape::Pyramid => &[0, 1, 3, 2, 4],
        Shape::Hexahedron => &[0, 1, 3, 2, 4, 5, 7, 6],
        _ => &[0, 1, 2, 3, 4, 5],
    };
    &all[..shape.corner_count()]
}

/// In VTK's order and direction, between corners of the reference cell.
fn edges(shape: Shape, edge_order: EdgeOrder) -> Vec<[usize; 2]> {
    const SQUARE: [[usize; 2]; 4] = [[0, 1], [1, 3], [2, 3], [0, 2]];
    const TOP_SQUARE: [[usize; 2]; 4] = [[4, 5], [5, 7], [6, 7], [4, 6]];
    match (shape, edge_order) {
        (Shape::Prism, _) => vec![[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]],
        (Shape::Pyramid, _) => [SQUARE, [[0, 4], [1, 4], [3, 4], [2, 4]]].concat(),
        (Shape::Hexahedron, EdgeOrder::Old) => [SQUARE, TOP_SQUARE, [[0, 4], [1, 5], [2, 6], [3, 7]]].concat(),
        (Shape::Hexahedron, EdgeOrder::New) => [SQUARE, TOP_SQUARE, [[0, 4], [1, 5], [3, 7], [2, 6]]].concat(),
        _ => SQUARE.into(),
    }
}

/// In VTK's order. The rows of a face run from its first corner to its second.
fn faces(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Prism => &[&[0, 1, 2], &[3, 4, 5], &[0, 1, 3, 4], &[1, 2, 4, 5], &[2, 0, 5, 3]],
        Shape::Hexahedron => {
            &[&[0, 2, 4, 6], &[1, 3, 5, 7], &[0, 1, 4, 5], &[2, 3, 6, 7], &[0, 1, 2, 3], &[4, 5, 6, 7]]
        }
        _ => &[],
    }
}

/// For each node in VTK's order, its place in the lattice. An incomplete cell has the first of them.
pub(crate) fn places(cell_type: CellType, edge_order: EdgeOrder) -> Vec<usize> {
    let shape = cell_type.shape;
    if shape.is_simplex() {
        return shells::places(simplex_numbering, cell_type);
    }
    let mut places: Vec<usize> = corners(shape).iter().map(|&corner| cell_type.corner(corner)).collect();
    for edge in edges(shape, edge_order) {
        places.extend(cell_type.nodes_between(Shape::Line, &edge));
    }
    for face in faces(shape) {
        let face_shape = if face.len() == 3 { Shape::Triangle } else { Shape::Quadrilateral };
        places.extend(cell_type.nodes_between(face_shape, face));
    }
    places.extend(0..cell_type.node_count());
    // A node belongs to the first part that has it.
    let mut is_listed = vec![false; cell_type.node_count()];
    places.retain(|&place| !std::mem::replace(&mut is_listed[place], true));
    places
}

/// VTK's number for the cell that has only its corners.
pub(super) fn linear_type(shape: Shape) -> u8 {
    match shape {
        Shape::Point => 1,
        Shape::Line => 3,
        Shape::Triangle => 5,
        Shape::Quadrilateral => 9,
        Shape::Tetrahedron => 10,
        Shape::Hexahedron => 12,
        Shape::Prism => 13,
        Shape::Pyramid => 14,
    }
}

/// VTK's number for the Lagrange cell of any order. Its pyramid has a number, but does not work.
pub(super) fn lagrange_type(shape: Shape) -> Option<u8> {
    match shape {
        Shape::Line => Some(68),
        Shape::Triangle => Some(69),
        Shape::Quadrilateral => Some(70),
        Shape::Tetrahedron => Some(71),
        Shape::Hexahedron => Some(72),
        Shape::Prism => Some(73),
        Shape::Point | Shape::Pyramid => None,
    }
}

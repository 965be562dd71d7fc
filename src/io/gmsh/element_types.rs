//! Gmsh's element types, and the order of their nodes.
//!
//! Gmsh lists the corners, then the nodes inside each edge, inside each face, and inside the volume. The inside of a
//! face or volume is again such a simplex, of a lower order.

use crate::grid::mesh::MAX_ORDER;
use crate::io::shells::{self, Convention};
use crate::{Error, ErrorKind, Result};
use std::sync::LazyLock;

/// By dimension and order.
const TYPES: [[u8; MAX_ORDER]; 3] = [
    [1, 8, 26, 27, 28, 62, 63, 64, 65, 66],
    [2, 9, 21, 23, 25, 42, 43, 44, 45, 46],
    [4, 11, 29, 30, 31, 71, 72, 73, 74, 75],
];
const POINT: usize = 15;

const GMSH: Convention = Convention {
    edges: [[0, 1], [1, 2], [2, 0], [3, 0], [3, 2], [3, 1]],
    faces: [[0, 2, 1], [0, 1, 3], [0, 3, 2], [3, 1, 2]],
};

pub(super) struct ElementType {
    pub dim: usize,
    pub order: u8,
    /// For each node in Gmsh's order, its place in the lattice.
    pub places: Vec<usize>,
}

impl ElementType {
    #[inline]
    pub(super) fn get(number: i64) -> Result<&'static Self> {
        static KNOWN: LazyLock<Vec<Option<ElementType>>> = LazyLock::new(|| {
            let mut known: Vec<_> = (0..=u8::MAX).map(|_| None).collect();
            known[POINT] = Some(ElementType { dim: 0, order: 1, places: vec![0] });
            for (dim, types) in (1..).zip(TYPES) {
                for (order, number) in (1..).zip(types) {
                    let places = shells::places(&GMSH, dim, order.into());
                    known[usize::from(number)] = Some(ElementType { dim, order, places });
                }
            }
            known
        });
        usize::try_from(number).ok().and_then(|number| KNOWN.get(number)?.as_ref()).ok_or_else(|| unsupported(number))
    }
}

#[cold]
fn unsupported(number: i64) -> Error {
    let incomplete = "with nodes only on its corners and edges; mesh again with Mesh.SecondOrderIncomplete = 0";
    let shapes = "lines, triangles and tetrahedra are supported, but no quadrilateral, hexahedron, prism or pyramid; \
                  mesh again without recombination";
    let shape = |name: &str| format!("is a {name}; {shapes}");
    let cause = match number {
        20 | 22 | 24 | 52..=56 => format!("is an incomplete high-order triangle, {incomplete}"),
        137 | 32 | 33 | 79..=83 => format!("is an incomplete high-order tetrahedron, {incomplete}"),
        3 | 10 | 16 | 36..=41 | 47..=51 | 57..=61 => shape("quadrilateral"),
        5 | 12 | 17 | 92..=105 => shape("hexahedron"),
        6 | 13 | 18 | 90 | 91 | 106..=117 => shape("prism"),
        7 | 14 | 19 | 118..=131 => shape("pyramid"),
        34 => shape("polygon"),
        35 => shape("polyhedron"),
        _ => format!("is unknown; points, lines, triangles and tetrahedra of orders 1 to {MAX_ORDER} are supported"),
    };
    Error::new(ErrorKind::Unsupported, format!("element type {number} {cause}"))
}

//! What VTK's cell types are to us.

use super::faults::{damaged, unsupported};
use crate::grid::mesh::{Kind, MAX_ORDER};
use crate::io::vtk::node_order::{self, EdgeOrder};
use crate::lagrange::CellType;
use crate::{Error, Result, Shape};

pub(super) const EMPTY_CELL: u64 = 0;
/// The wedges that are no Lagrange cells. Writers disagree on which way they turn.
pub(super) const CLASSIC_WEDGES: [u64; 3] = [13, 26, 32];
/// The pixel and the voxel, whose corners do not go round.
const LEXICOGRAPHIC: [u64; 2] = [8, 11];

/// The types of a fixed order, other than the usual linear ones: the number, shape and order, and whether the cell has
/// only corner and edge nodes.
const FIXED: [(u64, Shape, usize, bool); 13] = [
    (8, Shape::Quadrilateral, 1, false),
    (11, Shape::Hexahedron, 1, false),
    (21, Shape::Line, 2, false),
    (22, Shape::Triangle, 2, false),
    (23, Shape::Quadrilateral, 2, true),
    (24, Shape::Tetrahedron, 2, false),
    (25, Shape::Hexahedron, 2, true),
    (26, Shape::Prism, 2, true),
    (27, Shape::Pyramid, 2, true),
    (28, Shape::Quadrilateral, 2, false),
    (29, Shape::Hexahedron, 2, false),
    (32, Shape::Prism, 2, false),
    (35, Shape::Line, 3, false),
];

pub(super) struct Layout {
    pub kind: Kind,
    /// For each node in our order, its place among the cell's points.
    pub places: Vec<usize>,
}

impl Layout {
    /// The error goes on from "the cell".
    pub(super) fn new(number: u64, points: usize, edge_order: EdgeOrder, turns_wedges: bool) -> Result<Self> {
        let lagrange =
            Shape::ALL.into_iter().find(|&shape| node_order::lagrange_type(shape).map(u64::from) == Some(number));
        let kind = lagrange.map_or_else(|| fixed_kind(number, points), |shape| lagrange_kind(shape, points))?;
        if LEXICOGRAPHIC.contains(&number) {
            return Ok(Self { kind, places: (0..points).collect() });
        }
        let cell_type = kind.cell_type();
        let mut nodes = node_order::places(cell_type, if lagrange.is_some() { edge_order } else { EdgeOrder::New });
        if turns_wedges && CLASSIC_WEDGES.contains(&number) {
            let mirrored: Vec<usize> = cell_type.nodes_between(Shape::Prism, &[0, 2, 1, 3, 5, 4]).collect();
            nodes.iter_mut().for_each(|node| *node = mirrored[*node]);
        }
        let mut places: Vec<usize> = (0..points).collect();
        places.sort_unstable_by_key(|&place| nodes[place]);
        Ok(Self { kind, places })
    }
}

fn fixed_kind(number: u64, points: usize) -> Result<Kind> {
    let linear = Shape::ALL.into_iter().map(|shape| (node_order::linear_type(shape).into(), shape, 1, false));
    let (_, shape, order, is_incomplete) =
        linear.chain(FIXED).find(|known| known.0 == number).ok_or_else(|| unknown(number))?;
    let kind = Kind { is_incomplete, ..Kind::complete(shape, order) };
    if points != kind.node_count() {
        let cause = format!("has {points} points, but its type {number}, a {shape}, has {}", kind.node_count());
        return Err(damaged(cause));
    }
    Ok(kind)
}

fn lagrange_kind(shape: Shape, points: usize) -> Result<Kind> {
    let order = (1..=MAX_ORDER).find(|&order| CellType { shape, order }.node_count() == points);
    order.map(|order| Kind::complete(shape, order)).ok_or_else(|| {
        let message = format!(
            "is a Lagrange {shape} of {points} points; only the full lattice of one order from 1 to {MAX_ORDER} is \
             supported, so write the cells with such an order"
        );
        unsupported(message)
    })
}

fn unknown(number: u64) -> Error {
    const SPLIT: &str = "split such cells into simplices, as ParaView's filter Tetrahedralize does";
    const REWRITE: &str = "write the mesh with linear, quadratic or Lagrange cells";
    let (name, remedy) = match number {
        2 => ("a poly-vertex", SPLIT),
        4 => ("a polyline", SPLIT),
        6 => ("a triangle strip", SPLIT),
        7 => ("a polygon", SPLIT),
        15 => ("a pentagonal prism", SPLIT),
        16 => ("a hexagonal prism", SPLIT),
        36 => ("a quadratic polygon", SPLIT),
        41 | 42 => ("a polyhedron", SPLIT),
        30 | 31 => ("a cell that is quadratic along some axes only", REWRITE),
        33 | 34 | 37 => ("a quadratic cell with nodes in the middle of its faces", REWRITE),
        74 => ("a Lagrange pyramid", "write it as a collapsed Lagrange hexahedron"),
        75..=81 => ("a Bézier cell", REWRITE),
        _ => ("of an unknown kind", REWRITE),
    };
    unsupported(format!("is {name} (type {}), which is not supported; {remedy}", number as i64))
}

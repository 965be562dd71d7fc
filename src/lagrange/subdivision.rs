//! Cutting a cell into straight pieces between the nodes of its lattice.
//!
//! A triangular face is always cut into triangles, and a quadrilateral one into quadrilaterals, in a way that its
//! symmetries keep. So the pieces of neighbours fit.

use super::CellType;
use crate::Shape;
use crate::reference::multi_index::{self as mi, MultiIndex};

/// A positively oriented cell of order 1.
pub(crate) struct StraightPiece {
    pub shape: Shape,
    /// In the order of the reference cell.
    pub corners: Vec<MultiIndex>,
}

pub(crate) fn pieces(CellType { shape, order }: CellType) -> Vec<StraightPiece> {
    match shape {
        Shape::Point | Shape::Line | Shape::Triangle | Shape::Tetrahedron => simplices(shape, order),
        Shape::Quadrilateral | Shape::Hexahedron => {
            let starts = shape.whole_points([order - 1; 3]);
            starts.map(|start| shifted(shape, start)).collect()
        }
        Shape::Prism => prisms(order),
        Shape::Pyramid => pyramids_and_tetrahedra(order),
    }
}

/// The reference cell, moved to a node.
fn shifted(shape: Shape, start: MultiIndex) -> StraightPiece {
    let moved = |corner: &[i64; 3]| [0, 1, 2].map(|axis| start[axis] + corner[axis] as usize);
    StraightPiece { shape, corners: shape.corners().iter().map(moved).collect() }
}

/// The `orderᵈ` simplices of Freudenthal's subdivision.
///
/// In the coordinates `(i + j + k, j + k, k)` the cell is a part of a cube, and each piece is a path of unit steps
/// along all axes of that cube, in some order.
fn simplices(shape: Shape, order: usize) -> Vec<StraightPiece> {
    const STEPS: [[isize; 3]; 3] = [[1, 0, 0], [-1, 1, 0], [0, -1, 1]];
    // Even permutations, then odd ones.
    const PATHS: [[usize; 3]; 6] = [[0, 1, 2], [1, 2, 0], [2, 0, 1], [1, 0, 2], [0, 2, 1], [2, 1, 0]];
    let (dim, mut pieces) = (shape.dimension(), Vec::new());
    for start in mi::all(dim, order) {
        for (number, path) in PATHS.iter().enumerate().filter(|(_, path)| (dim..3).all(|axis| path[axis] == axis)) {
            let step = |at: &mut MultiIndex, &axis: &usize| {
                let next = [0, 1, 2].map(|i| at[i].checked_add_signed(STEPS[axis][i]));
                *at = [next[0]?, next[1]?, next[2]?];
                (mi::total(*at) <= order).then_some(*at)
            };
            let mut corners: Vec<_> = [start].into_iter().chain(path[..dim].iter().scan(start, step)).collect();
            if corners.len() == dim + 1 {
                let is_odd = number >= PATHS.len() / 2;
                corners.swap(0, usize::from(is_odd));
                pieces.push(StraightPiece { shape, corners });
            }
        }
    }
    pieces
}

/// Each piece of the triangle, in each layer.
fn prisms(order: usize) -> Vec<StraightPiece> {
    let triangles = simplices(Shape::Triangle, order);
    let prism = |triangle: &StraightPiece, layer: usize| {
        let at_height = |k: usize| triangle.corners.iter().map(move |&[i, j, _]| [i, j, k]);
        StraightPiece { shape: Shape::Prism, corners: at_height(layer).chain(at_height(layer + 1)).collect() }
    };
    (0..order).flat_map(|layer| triangles.iter().map(move |triangle| prism(triangle, layer))).collect()
}

/// A pyramid stands on each square of a layer. A tetrahedron lies between two of those, and a pyramid hangs upside down
/// between four.
fn pyramids_and_tetrahedra(order: usize) -> Vec<StraightPiece> {
    let mut pieces = Vec::new();
    for [i, j, k] in Shape::Pyramid.whole_points([order - 1; 3]) {
        pieces.push(shifted(Shape::Pyramid, [i, j, k]));
        let mut add =
            |shape: Shape, corners: &[MultiIndex]| pieces.push(StraightPiece { shape, corners: corners.into() });
        let (tip, far_corner, squares) = ([i, j, k + 1], [i + 1, j + 1, k], order - k);
        let (next_tip_in_u, next_tip_in_v) = ([i + 1, j, k + 1], [i, j + 1, k + 1]);
        if i + 1 < squares {
            add(Shape::Tetrahedron, &[[i + 1, j, k], far_corner, tip, next_tip_in_u]);
        }
        if j + 1 < squares {
            add(Shape::Tetrahedron, &[far_corner, [i, j + 1, k], tip, next_tip_in_v]);
        }
        if i.max(j) + 1 < squares {
            add(Shape::Pyramid, &[tip, next_tip_in_v, next_tip_in_u, [i + 1, j + 1, k + 1], far_corner]);
        }
    }
    pieces
}

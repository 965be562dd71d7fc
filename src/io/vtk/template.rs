//! How one entity becomes VTK cells: one Lagrange cell, or the straight pieces of a lattice.

use crate::io::shells::{self, Convention};
use crate::reference::multi_index as mi;
use crate::support::vec3::Vec3;

const VTK: Convention = Convention {
    edges: [[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
    faces: [[0, 1, 3], [2, 3, 1], [0, 3, 2], [0, 2, 1]],
};
/// By dimension.
const STRAIGHT_TYPES: [u8; 4] = [1, 3, 5, 10];
const LAGRANGE_TYPES: [u8; 4] = [1, 68, 69, 71];

pub(super) struct Template {
    /// The order of the lattice, and its points.
    pub order: usize,
    pub locals: Vec<Vec3>,
    /// The points of each cell in turn, as places in the lattice.
    pub connectivity: Vec<u32>,
    pub cells: usize,
    pub cell_size: usize,
    pub cell_type: u8,
}

impl Template {
    pub(super) fn new(dim: usize, order: usize, straight: bool) -> Self {
        let locals = mi::all(dim, order).map(|index| index.map(|steps| steps as f64 / order as f64)).collect();
        let (places, cell_size, types) = if straight || dim == 0 {
            (pieces(dim, order), dim + 1, STRAIGHT_TYPES)
        } else {
            (shells::places(&VTK, dim, order), mi::count(dim, order), LAGRANGE_TYPES)
        };
        let connectivity = places.iter().map(|&place| place as u32).collect();
        Self { order, locals, connectivity, cells: places.len() / cell_size, cell_size, cell_type: types[dim] }
    }
}

/// The `orderᵈ` simplices of Freudenthal's subdivision, positively oriented.
///
/// In the coordinates `(i + j + k, j + k, k)` the cell is a part of a cube, and each piece is a path of unit steps
/// along all axes of that cube, in some order.
fn pieces(dim: usize, order: usize) -> Vec<usize> {
    const STEPS: [[isize; 3]; 3] = [[1, 0, 0], [-1, 1, 0], [0, -1, 1]];
    // Even permutations, then odd ones.
    const PATHS: [[usize; 3]; 6] = [[0, 1, 2], [1, 2, 0], [2, 0, 1], [1, 0, 2], [0, 2, 1], [2, 1, 0]];
    let mut places = Vec::new();
    for start in mi::all(dim, order) {
        for (number, path) in PATHS.iter().enumerate().filter(|(_, path)| (dim..3).all(|axis| path[axis] == axis)) {
            let step = |at: &mut mi::MultiIndex, &axis: &usize| {
                let next = [0, 1, 2].map(|i| at[i].checked_add_signed(STEPS[axis][i]));
                *at = [next[0]?, next[1]?, next[2]?];
                (mi::total(*at) <= order).then_some(*at)
            };
            let mut corners: Vec<_> = [start].into_iter().chain(path[..dim].iter().scan(start, step)).collect();
            if corners.len() == dim + 1 {
                corners.swap(0, usize::from(number >= 3));
                places.extend(corners.into_iter().map(|corner| mi::position(order, corner)));
            }
        }
    }
    places
}

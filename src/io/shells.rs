//! The recursive node order of Gmsh and VTK: corners, edges, faces, and then the same for the simplex inside.

use crate::reference::multi_index as mi;

/// The order and direction of a tetrahedron's edges and faces. A triangle has the first three edges.
pub(super) struct Convention {
    pub edges: [[usize; 2]; 6],
    pub faces: [[usize; 3]; 4],
}

/// For each node in the convention's order, its place in the lattice.
pub(super) fn places(convention: &Convention, dim: usize, order: usize) -> Vec<usize> {
    let mut nodes = Vec::with_capacity(mi::count(dim, order));
    list(convention, &[0, 1, 2, 3][..=dim], [0; 4], order, &mut nodes);
    nodes.into_iter().map(|[_, i, j, k]| mi::position(order, [i, j, k])).collect()
}

/// Lists the barycentric indices `base + steps`, for all steps towards `corners` that sum to `order`.
fn list(convention: &Convention, corners: &[usize], base: [usize; 4], order: usize, nodes: &mut Vec<[usize; 4]>) {
    let moved = |steps: &[(usize, usize)]| {
        let mut node = base;
        steps.iter().for_each(|&(corner, steps)| node[corner] += steps);
        node
    };
    if order == 0 {
        return nodes.push(base);
    }
    nodes.extend(corners.iter().map(|&corner| moved(&[(corner, order)])));
    for [from, to] in &convention.edges[..corners.len() * (corners.len() - 1) / 2] {
        nodes.extend((1..order).map(|steps| moved(&[(corners[*from], order - steps), (corners[*to], steps)])));
    }
    let faces = if corners.len() == 4 { &convention.faces[..] } else { &[] };
    for inner in faces.iter().map(|face| &face[..]).chain((corners.len() > 2).then_some(corners)) {
        if let Some(order) = order.checked_sub(inner.len()) {
            let base = moved(&inner.iter().map(|&corner| (corner, 1)).collect::<Vec<_>>());
            list(convention, inner, base, order, nodes);
        }
    }
}

//! Elements with a repeated corner. Such a cell has no place in a topology, so it is refused or set aside.

use super::elements::Elements;
use crate::Shape;

/// A cell that was set aside. `Node` stands for its repeated node: a tag or an index at first, and then the position.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Collapsed<Node> {
    pub cell: u64,
    pub shape: Shape,
    /// The number of a corner that repeats an earlier one.
    pub corner: usize,
    pub node: Node,
}

impl<Node> Collapsed<Node> {
    pub(crate) fn with_node<Other>(&self, node: Other) -> Collapsed<Other> {
        Collapsed { cell: self.cell, shape: self.shape, corner: self.corner, node }
    }
}

/// The first corner that repeats an earlier one.
#[inline(always)]
pub(super) fn first_repeat<Node: Copy + Eq>(corners: &[Node]) -> Option<usize> {
    // Most meshes consist of tetrahedra or hexahedra, for which a loop would cost three times the comparisons.
    let differ = |a: &[Node; 4]| {
        (a[0] != a[1]) & (a[0] != a[2]) & (a[0] != a[3]) & (a[1] != a[2]) & (a[1] != a[3]) & (a[2] != a[3])
    };
    let is_new = |a: &[Node; 4], node: Node| (a[0] != node) & (a[1] != node) & (a[2] != node) & (a[3] != node);
    match corners.as_chunks() {
        ([all], []) if differ(all) => None,
        ([low, high], []) if differ(low) & differ(high) && high.iter().all(|&node| is_new(low, node)) => None,
        _ => (1..corners.len()).find(|&corner| corners[..corner].contains(&corners[corner])),
    }
}

/// Each element with a repeated corner, as its place and the number of that corner.
pub(crate) fn find<Node: Copy + Eq>(elements: &Elements<Node>) -> Vec<(usize, usize)> {
    let mut found = Vec::new();
    elements.for_each_with_corners(|element, corners| {
        if let Some(corner) = first_repeat(corners) {
            found.push((element, corner));
        }
    });
    found
}

/// Takes the cells with a repeated corner out of the list.
pub(crate) fn set_aside<Node: Copy + Eq>(cells: &mut Elements<Node>) -> Vec<Collapsed<Node>> {
    let found = find(cells);
    let describe = |&(cell, corner): &(usize, usize)| {
        let node = cells.corners(cell).nth(corner).expect("the cell has that corner");
        Collapsed { cell: cells.tags[cell], shape: cells.shape(cell), corner, node }
    };
    let collapsed = found.iter().map(describe).collect();
    if !found.is_empty() {
        *cells = cells.select((0..cells.len()).filter(|cell| found.binary_search_by_key(cell, |at| at.0).is_err()));
    }
    collapsed
}

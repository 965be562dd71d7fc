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

/// Each element with a repeated corner, as its place and the number of that corner.
pub(crate) fn find<Node: Copy + Eq>(elements: &Elements<Node>) -> Vec<(usize, usize)> {
    let mut found = Vec::new();
    elements.for_each_with_corners(|element, corners| {
        // Most meshes consist of tetrahedra, and for those a loop would cost three times the comparisons.
        if matches!(*corners, [a, b, c, d] if (a != b) & (a != c) & (a != d) & (b != c) & (b != d) & (c != d)) {
            return;
        }
        let repeats = |&corner: &usize| corners[..corner].iter().any(|&earlier| earlier == corners[corner]);
        if let Some(corner) = (1..corners.len()).find(repeats) {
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

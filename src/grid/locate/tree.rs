//! A binary tree of boxes, split at the median along the longest side, so that graded meshes keep it balanced.

use crate::ranked::Ranked;
use crate::vec3::{self, Vec3};
use std::collections::BinaryHeap;
use std::ops::Range;

/// The lower and the upper corner.
pub(crate) type Bounds = [Vec3; 2];

const LEAF: usize = 8;
/// Smaller subtrees are built by one thread.
const SHARED_FROM: usize = 4096;

#[inline]
pub(crate) fn contains([low, high]: &Bounds, point: Vec3) -> bool {
    (0..3).fold(true, |inside, axis| inside & (low[axis] <= point[axis]) & (point[axis] <= high[axis]))
}

pub(crate) fn distance([low, high]: &Bounds, point: Vec3) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|axis| (low[axis] - point[axis]).max(point[axis] - high[axis]).max(0.0));
    x.hypot(y).hypot(z)
}

pub(crate) fn union(boxes: impl Iterator<Item = Bounds>) -> Bounds {
    vec3::bounds(boxes.flatten())
}

/// The nodes are in pre-order, and a node's range of items follows from halving, so a node is only its box.
#[derive(Debug)]
pub(crate) struct Tree {
    nodes: Vec<Bounds>,
    /// In the order of the leaves: each item's box and its number.
    items: Vec<(Bounds, u32)>,
}

/// The number of leaves in the first half of so many items.
fn first_leaves(items: usize) -> usize {
    items.div_ceil(LEAF) / 2
}

fn build(nodes: &mut [Bounds], items: &mut [(Bounds, u32)]) {
    if items.len() <= LEAF {
        nodes[0] = union(items.iter().map(|item| item.0));
        return;
    }
    let centre = |([low, high], _): &(Bounds, u32)| vec3::add_scaled(vec3::scale(0.5, *low), 0.5, *high);
    let [low, high] = vec3::bounds(items.iter().step_by(items.len() / 256 + 1).map(centre));
    let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
    let (leaves, shared) = (first_leaves(items.len()), items.len() >= SHARED_FROM);
    items.select_nth_unstable_by(leaves * LEAF, |a, b| {
        (a.0[0][axis] + a.0[1][axis]).total_cmp(&(b.0[0][axis] + b.0[1][axis]))
    });
    let ((first, second), (first_items, second_items)) =
        (nodes[1..].split_at_mut(2 * leaves - 1), items.split_at_mut(leaves * LEAF));
    if shared {
        rayon::join(|| build(first, first_items), || build(second, second_items));
    } else {
        build(first, first_items);
        build(second, second_items);
    }
    nodes[0] = union([first[0], second[0]].into_iter());
}

fn children(node: usize, items: Range<usize>) -> [(usize, Range<usize>); 2] {
    let leaves = first_leaves(items.len());
    let middle = items.start + leaves * LEAF;
    [(node + 1, items.start..middle), (node + 2 * leaves, middle..items.end)]
}

impl Tree {
    pub(crate) fn new(mut items: Vec<(Bounds, u32)>) -> Self {
        let mut nodes = vec![[[0.0; 3]; 2]; 2 * items.len().div_ceil(LEAF).max(1) - 1];
        build(&mut nodes, &mut items);
        Self { nodes, items }
    }

    /// The boxes of the subtrees at some depth. Together they hold all items.
    pub(crate) fn cover(&self, depth: usize) -> Vec<Bounds> {
        let mut level = vec![(0, 0..self.items.len())];
        for _ in 0..depth {
            let split = |(node, items): (usize, Range<usize>)| {
                if items.len() <= LEAF { vec![(node, items)] } else { children(node, items).into() }
            };
            level = level.into_iter().flat_map(split).collect();
        }
        level.into_iter().filter(|(_, items)| !items.is_empty()).map(|(node, _)| self.nodes[node]).collect()
    }

    /// Visits the items whose box holds the point.
    #[inline]
    pub(crate) fn containing(&self, point: Vec3, mut visit: impl FnMut(&Bounds, u32)) {
        // The depth is below 32, and each level leaves at most one node waiting.
        let (mut stack, mut waiting) = ([(0, 0, self.items.len()); 40], 1);
        while waiting > 0 {
            waiting -= 1;
            let (node, start, end) = stack[waiting];
            if end - start <= LEAF {
                self.items[start..end]
                    .iter()
                    .filter(|item| contains(&item.0, point))
                    .for_each(|item| visit(&item.0, item.1));
                continue;
            }
            for (child, items) in children(node, start..end) {
                stack[waiting] = (child, items.start, items.end);
                waiting += usize::from(contains(&self.nodes[child], point));
            }
        }
    }

    /// The items with the distance of their box from the point, the nearest first.
    pub(crate) fn by_distance(&self, point: Vec3) -> impl Iterator<Item = (f64, u32)> {
        // `None` for the node marks one item.
        let mut queue = BinaryHeap::from([Ranked { rank: 0.0, item: (Some(0), 0..self.items.len()) }]);
        std::iter::from_fn(move || {
            loop {
                let Ranked { rank, item: (node, items) } = queue.pop()?;
                let ranked = |bounds: &Bounds, item| Ranked { rank: -distance(bounds, point), item };
                match node {
                    None => return Some((-rank, self.items[items.start].1)),
                    Some(_) if items.len() <= LEAF => {
                        queue.extend(items.map(|at| ranked(&self.items[at].0, (None, at..at + 1))))
                    }
                    Some(node) => queue.extend(
                        children(node, items).map(|(child, items)| ranked(&self.nodes[child], (Some(child), items))),
                    ),
                }
            }
        })
    }
}

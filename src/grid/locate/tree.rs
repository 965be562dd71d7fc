//! A tree of boxes with eight children to a node, which vector instructions test together.
//!
//! The items are ordered by halving at the median of the longest side, so graded meshes keep it balanced. Box `i` of
//! one level holds the boxes `8i` to `8i + 7` of the level below, so a node is only its boxes.

use crate::ranked::Ranked;
use crate::vec3::{self, Vec3};
use std::collections::BinaryHeap;

/// The lower and the upper corner.
pub(crate) type Bounds = [Vec3; 2];

const WIDTH: usize = 8;
/// Fewer items are ordered by one thread.
const SHARED_FROM: usize = 4096;

/// Eight boxes, as `[corner][axis][box]`. Those beyond the last item are empty.
#[derive(Clone, Copy, Debug)]
struct Node([[[f64; WIDTH]; 3]; 2]);

impl Node {
    fn new(boxes: impl Iterator<Item = Bounds>) -> Self {
        let mut node = Self([[[f64::INFINITY; WIDTH]; 3], [[f64::NEG_INFINITY; WIDTH]; 3]]);
        for (at, bounds) in boxes.enumerate() {
            node.0.as_flattened_mut().iter_mut().zip(bounds.as_flattened()).for_each(|(row, &x)| row[at] = x);
        }
        node
    }

    #[inline]
    fn get(&self, at: usize) -> Bounds {
        [vec3::map([0, 1, 2], |axis| self.0[0][axis][at]), vec3::map([0, 1, 2], |axis| self.0[1][axis][at])]
    }

    fn boxes(&self) -> impl Iterator<Item = Bounds> {
        (0..WIDTH).map(|at| self.get(at)).take_while(|[low, high]| low[0] <= high[0])
    }

    /// A bit for each box that holds the point.
    #[inline]
    fn containing(&self, [x, y, z]: Vec3) -> u32 {
        let ([low, high], mut mask) = (&self.0, 0);
        for at in 0..WIDTH {
            let above = (low[0][at] <= x) & (low[1][at] <= y) & (low[2][at] <= z);
            let below = (x <= high[0][at]) & (y <= high[1][at]) & (z <= high[2][at]);
            mask |= u32::from(above & below) << at;
        }
        mask
    }
}

fn distance([low, high]: Bounds, point: Vec3) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|axis| (low[axis] - point[axis]).max(point[axis] - high[axis]).max(0.0));
    x.hypot(y).hypot(z)
}

/// Brings near items together in aligned runs of each power of two.
fn order(items: &mut [(Bounds, u32)]) {
    if items.len() <= WIDTH {
        return;
    }
    let doubled_centre = |([low, high], _): &(Bounds, u32)| vec3::add_scaled(*low, 1.0, *high);
    let [low, high] = vec3::bounds(items.iter().step_by(items.len() / 64 + 1).map(doubled_centre));
    let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
    let (middle, shared) = (items.len().next_power_of_two() / 2, items.len() >= SHARED_FROM);
    items
        .select_nth_unstable_by(middle, |a, b| (a.0[0][axis] + a.0[1][axis]).total_cmp(&(b.0[0][axis] + b.0[1][axis])));
    let (first, second) = items.split_at_mut(middle);
    if shared {
        rayon::join(|| order(first), || order(second));
    } else {
        order(first);
        order(second);
    }
}

#[derive(Debug)]
pub(crate) struct Tree {
    /// From the items' own boxes up to the one node of the root.
    levels: Vec<Vec<Node>>,
    numbers: Vec<u32>,
}

impl Tree {
    /// From boxes with their numbers.
    pub(crate) fn new(mut items: Vec<(Bounds, u32)>) -> Self {
        order(&mut items);
        let mut level: Vec<Node> =
            items.chunks(WIDTH).map(|items| Node::new(items.iter().map(|item| item.0))).collect();
        level.resize(level.len().max(1), Node::new(std::iter::empty()));
        let mut levels = vec![level];
        while let Some(below) = levels.last().filter(|level| level.len() > 1) {
            let node = |nodes: &[Node]| Node::new(nodes.iter().map(|node| vec3::bounds(node.boxes().flatten())));
            levels.push(below.chunks(WIDTH).map(node).collect());
        }
        Self { levels, numbers: items.into_iter().map(|item| item.1).collect() }
    }

    /// At most eight boxes that together hold all items.
    pub(crate) fn cover(&self) -> Vec<Bounds> {
        self.levels[self.levels.len() - 1][0].boxes().collect()
    }

    /// Visits the items whose box holds the point.
    #[inline]
    pub(crate) fn containing(&self, point: Vec3, mut visit: impl FnMut(&Bounds, u32)) {
        self.descend(self.levels.len() - 1, 0, point, &mut visit);
    }

    fn descend(&self, level: usize, index: usize, point: Vec3, visit: &mut impl FnMut(&Bounds, u32)) {
        let node = &self.levels[level][index];
        let mut mask = node.containing(point);
        while mask != 0 {
            let at = mask.trailing_zeros() as usize % WIDTH;
            mask &= mask - 1;
            match level {
                0 => visit(&node.get(at), self.numbers[WIDTH * index + at]),
                _ => self.descend(level - 1, WIDTH * index + at, point, visit),
            }
        }
    }

    /// The items with the distance of their box from the point, the nearest first.
    pub(crate) fn by_distance(&self, point: Vec3) -> impl Iterator<Item = (f64, u32)> {
        // A box is queued with the number of levels below it.
        let mut queue = BinaryHeap::from([Ranked { rank: 0.0, item: (self.levels.len(), 0) }]);
        std::iter::from_fn(move || {
            loop {
                let Ranked { rank, item: (height, index) } = queue.pop()?;
                let Some(level) = height.checked_sub(1) else { return Some((-rank, self.numbers[index])) };
                let children = self.levels[level][index].boxes().zip(WIDTH * index..);
                queue.extend(
                    children.map(|(bounds, child)| Ranked { rank: -distance(bounds, point), item: (level, child) }),
                );
            }
        })
    }
}

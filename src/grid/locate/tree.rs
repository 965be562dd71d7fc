//! A tree of boxes with sixteen children to a node.
//!
//! The items are ordered by halving at the median of the longest side, so graded meshes keep it balanced. Box `i` of
//! one level holds the boxes `16i` to `16i + 15` of the level below, so a node is only its boxes.

use super::sieve::{Sieve, WIDTH};
use crate::support::ranked::Ranked;
use crate::support::threads;
use crate::support::vec3::{self, Bounds, Vec3};
use std::collections::BinaryHeap;

/// Fewer items are ordered by one thread.
const SHARED_FROM: usize = 4096;

/// A share of a distance that covers the rounding of any way to compute it. Without it, a search from far away would
/// pass over cells that tie with the nearest, and which ones would depend on the tree.
pub(super) const DISTANCE_ROUNDING: f64 = 32.0 * f64::EPSILON;

/// Rounded down.
fn distance([low, high]: Bounds, point: Vec3) -> f64 {
    let [x, y, z] = [0, 1, 2].map(|axis| (low[axis] - point[axis]).max(point[axis] - high[axis]).max(0.0));
    x.hypot(y).hypot(z) * (1.0 - DISTANCE_ROUNDING)
}

#[inline]
pub(crate) fn holds([low, high]: &Bounds, point: Vec3) -> bool {
    (0..3).all(|axis| low[axis] <= point[axis] && point[axis] <= high[axis])
}

#[inline]
fn meet([low, high]: &Bounds, [from, to]: &Bounds) -> bool {
    (0..3).fold(true, |all, axis| all & (low[axis] <= to[axis]) & (from[axis] <= high[axis]))
}

fn around(boxes: &[Bounds]) -> Bounds {
    vec3::bounds(boxes.as_flattened().iter().copied())
}

/// Brings items with near centres together, in aligned runs of each power of two.
pub(crate) fn order<T: Send>(items: &mut [(Vec3, T)]) {
    if items.len() <= WIDTH {
        return;
    }
    let [low, high] = vec3::bounds(items.iter().step_by(items.len() / 64 + 1).map(|item| item.0));
    let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
    let (middle, shared) = (items.len().next_power_of_two() / 2, items.len() >= SHARED_FROM);
    items.select_nth_unstable_by(middle, |a, b| a.0[axis].total_cmp(&b.0[axis]));
    let (first, second) = items.split_at_mut(middle);
    if shared && threads::are_allowed() {
        rayon::join(|| order(first), || order(second));
    } else {
        order(first);
        order(second);
    }
}

/// The scratch space of a search.
#[derive(Default)]
pub(crate) struct Frontier {
    nodes: Vec<usize>,
    /// For each node, its first child and a bit for those to go on with.
    masks: Vec<(usize, u64)>,
}

#[derive(Debug)]
pub(crate) struct Tree {
    /// From the items' own boxes up to the one of the root.
    boxes: Vec<Vec<Bounds>>,
    /// For each box of the next level, those in it.
    sieves: Vec<Vec<Sieve>>,
}

impl Tree {
    /// From the items' boxes, which are best in [`order`]. An item is named by its place among them.
    pub(crate) fn new(items: Vec<Bounds>) -> Self {
        let (mut boxes, mut sieves) = (vec![items], Vec::new());
        while let Some(below) = boxes.last().filter(|level| level.len() > 1 || sieves.is_empty()) {
            let above: Vec<Bounds> = below.chunks(WIDTH).map(around).collect();
            let tasks = threads::map(below.chunks(1024 * WIDTH).zip(above.chunks(1024)), |(below, above)| {
                below.chunks(WIDTH).zip(above).map(|(boxes, all)| Sieve::new(boxes, all)).collect::<Vec<_>>()
            });
            sieves.push(tasks.concat());
            boxes.push(above);
        }
        Self { boxes, sieves }
    }

    /// The box around all items, if there are any.
    pub(crate) fn bounds(&self) -> Option<Bounds> {
        self.boxes[self.sieves.len()].first().copied()
    }

    /// At most `count` boxes that together hold all items.
    pub(crate) fn cover(&self, count: usize) -> Vec<Bounds> {
        let level = &self.boxes[self.sieves.len().saturating_sub(2)];
        level.chunks(level.len().div_ceil(count).next_power_of_two()).map(around).collect()
    }

    pub(crate) fn item(&self, item: usize) -> &Bounds {
        &self.boxes[0][item]
    }

    pub(crate) fn items(&self) -> &[Bounds] {
        &self.boxes[0]
    }

    /// The items whose box [`holds`] the point, and some near it.
    pub(crate) fn near<'a>(&self, point: Vec3, frontier: &'a mut Frontier) -> &'a mut Vec<usize> {
        self.sift(frontier, usize::MAX, |sieve| sieve.containing(point)).expect("there is no limit")
    }

    /// The items whose box meets this one, and some near it. `None` if that takes more than so many nodes of a level.
    pub(crate) fn near_small_box<'a>(
        &self,
        bounds: &Bounds,
        most_nodes: usize,
        frontier: &'a mut Frontier,
    ) -> Option<&'a [usize]> {
        self.sift(frontier, most_nodes, |sieve| sieve.meeting(bounds)).map(|items| &items[..])
    }

    /// The items whose box meets this one.
    #[inline]
    pub(crate) fn meeting<'a>(&self, bounds: &Bounds, frontier: &'a mut Frontier) -> &'a mut Vec<usize> {
        if !self.bounds().is_some_and(|all| meet(&all, bounds)) {
            frontier.nodes.clear();
            return &mut frontier.nodes;
        }
        let items = self.sift(frontier, usize::MAX, |sieve| sieve.meeting(bounds)).expect("there is no limit");
        items.retain(|&item| meet(self.item(item), bounds));
        items
    }

    /// The items that pass each sieve above them. It goes level by level, since the tests of one level need not wait
    /// for each other.
    #[inline]
    fn sift<'a>(
        &self,
        Frontier { nodes, masks }: &'a mut Frontier,
        most_nodes: usize,
        passing: impl Fn(&Sieve) -> u64,
    ) -> Option<&'a mut Vec<usize>> {
        nodes.clear();
        nodes.extend(self.bounds().map(|_| 0));
        for sieves in self.sieves.iter().rev() {
            if nodes.len() > most_nodes {
                return None;
            }
            masks.clear();
            masks.extend(nodes.drain(..).map(|node| (WIDTH * node, passing(&sieves[node]))));
            for &(first, mut mask) in &*masks {
                while mask != 0 {
                    nodes.push(first + mask.trailing_zeros() as usize);
                    mask &= mask - 1;
                }
            }
        }
        Some(nodes)
    }

    /// The items with the distance of their box from the point, the nearest first.
    pub(crate) fn by_distance(&self, point: Vec3) -> impl Iterator<Item = (f64, usize)> {
        // A box is queued with the number of levels below it.
        let mut queue = BinaryHeap::from([Ranked { rank: 0.0, item: (self.sieves.len(), 0) }]);
        std::iter::from_fn(move || {
            loop {
                let Ranked { rank, item: (height, index) } = queue.pop()?;
                let Some(level) = height.checked_sub(1) else { return Some((-rank, index)) };
                let children = self.boxes[level][WIDTH * index..].iter().take(WIDTH).zip(WIDTH * index..);
                queue.extend(
                    children.map(|(&bounds, child)| Ranked { rank: -distance(bounds, point), item: (level, child) }),
                );
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::hash::mix;

    #[test]
    fn it_finds_the_boxes_that_brute_force_finds_at_any_scale() {
        let random = |seed: u64| (mix(seed) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0;
        for (count, scale, grading) in [(0, 1.0, 0), (1, 1.0, 0), (17, 1e-310, 0), (300, 8e307, 0), (1000, 1.0, 200)] {
            let item = |at: u64| {
                let size = scale * 0.5_f64.powi((at % (grading + 1)) as i32);
                let corner = |seed: u64| [size * random(seed), 2.0 * size * random(seed + 1), 0.0];
                vec3::bounds([corner(4 * at), corner(4 * at + 2)])
            };
            let boxes: Vec<Bounds> = (0..count).map(item).collect();
            let tree = Tree::new(boxes.clone());
            for &point in boxes.as_flattened().iter().chain(&[[0.0; 3], [f64::MAX; 3], [f64::MIN, 0.0, 0.0]]) {
                let mut found = tree.near(point, &mut Frontier::default()).clone();
                found.retain(|&item| holds(tree.item(item), point));
                let expected = (0..boxes.len()).filter(|&item| distance(boxes[item], point) == 0.0);
                assert_eq!(found, expected.collect::<Vec<_>>());
            }
            for bounds in boxes.iter().chain(&[[[f64::MIN; 3], [f64::MAX; 3]]]) {
                let shares_a_point =
                    |[low, high]: Bounds| (0..3).all(|i| low[i].max(bounds[0][i]) <= high[i].min(bounds[1][i]));
                let expected: Vec<usize> = (0..boxes.len()).filter(|&item| shares_a_point(boxes[item])).collect();
                assert_eq!(*tree.meeting(bounds, &mut Frontier::default()), expected);
            }
            assert_eq!(tree.by_distance([0.0; 3]).count(), boxes.len());
            assert!(tree.cover(8).len() <= 8 && around(&tree.cover(8)) == around(&boxes));
        }
    }
}

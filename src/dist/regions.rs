//! A few boxes from each rank, which tell all ranks where the others' cells or facets are.

use super::Communicator;
use crate::grid::locate::tree::{self, Frontier, Tree};
use crate::support::vec3::{self, Bounds, Vec3};

#[derive(Debug)]
pub(super) struct Regions {
    boxes: Tree,
    /// The rank of each box.
    ranks: Vec<u32>,
}

impl Regions {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, own: Vec<Bounds>) -> Self {
        let own = own.into_iter().map(|bounds| (bounds, comm.rank() as u32));
        let all = comm.all_reduce(own.collect(), |all: &mut Vec<(Bounds, u32)>, more| all.extend(more));
        let mut items: Vec<_> =
            all.into_iter().map(|item| (vec3::add_scaled(item.0[0], 1.0, item.0[1]), item)).collect();
        tree::order(&mut items);
        let (boxes, ranks) = items.into_iter().map(|item| item.1).unzip();
        Self { boxes: Tree::new(boxes), ranks }
    }

    /// The ranks with a box that meets this one, ascending.
    pub(super) fn meeting<'a>(&self, bounds: &Bounds, frontier: &'a mut Frontier) -> &'a [usize] {
        let found = self.boxes.meeting(bounds, frontier);
        found.iter_mut().for_each(|item| *item = self.ranks[*item] as usize);
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The distance of each box from the point, with its rank, the nearest first.
    pub(super) fn by_distance(&self, point: Vec3) -> impl Iterator<Item = (f64, u32)> {
        self.boxes.by_distance(point).map(|(distance, item)| (distance, self.ranks[item]))
    }
}

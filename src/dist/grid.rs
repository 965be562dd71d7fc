//! A rank's grid together with what ties it to the others.

use super::build::Copies;
use super::options::GhostLayers;
use super::{Communicator, Ghosts, Interface};
use crate::grid::ownership::Plan;
use crate::grid::{Entity, PartitionType};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

/// Which copies of an entity send to which.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Flow {
    OwnerToAll,
    Along(Interface),
}

/// The plans that were used so far, by dimension and flow.
type Plans = RefCell<BTreeMap<(usize, Flow), Rc<Plan>>>;

/// One rank's part of a distributed grid.
///
/// It dereferences to the rank's own [`curvgrid::Grid`](crate::Grid), so code written for that serves here too. Where
/// both have a method of one name, such as [`summary`](Self::summary), the one here covers all ranks.
pub struct Grid<const D: usize, const W: usize> {
    pub(super) local: crate::Grid<D, W>,
    pub(super) copies: Copies,
    pub(super) plans: Plans,
    pub(super) comm: Communicator,
    global_counts: Vec<u64>,
    pub(super) ghosts: GhostLayers,
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// **Collective.**
    pub(super) fn new(comm: Communicator, local: crate::Grid<D, W>, copies: Copies, ghosts: GhostLayers) -> Self {
        let global_counts = comm.totals((0..=D).map(|dim| local.storage.count_owned(dim)).collect());
        Self { local, copies, plans: Plans::default(), comm, global_counts, ghosts }
    }

    /// Another grid on the same ranks, with the same kind of ghosts. **Collective.**
    pub(super) fn successor(&self, local: crate::Grid<D, W>, copies: Copies) -> Self {
        Self::new(self.comm.clone(), local, copies, self.ghosts)
    }

    /// The number of entities of a dimension in the whole mesh.
    pub fn global_count(&self, dimension: usize) -> u64 {
        self.global_counts.get(dimension).copied().unwrap_or(0)
    }

    /// The kind of ghosts and the number of layers that it was built with, as in [`Options::ghosts`](super::Options::ghosts).
    pub fn ghosts(&self) -> (Ghosts, usize) {
        (self.ghosts.kind, self.ghosts.layers)
    }

    /// The ranks that it is spread over.
    pub fn communicator(&self) -> &Communicator {
        &self.comm
    }

    /// This rank's grid. Unlike the distributed one, it can be shared among threads.
    pub fn local(&self) -> &crate::Grid<D, W> {
        &self.local
    }

    /// The other ranks that have an entity, ascending, each with the entity's partition type there.
    pub fn sharers(&self, entity: Entity<'_, D, W>) -> Vec<(usize, PartitionType)> {
        let (dim, mut found) = (entity.dimension(), Vec::new());
        let mut rest = &self.copies[dim][..];
        while let Some(first) = rest.first() {
            let of_rank;
            (of_rank, rest) = rest.split_at(rest.partition_point(|copy| copy.rank == first.rank));
            let at = of_rank.binary_search_by_key(&entity.global_index(), |copy| {
                self.storage.ownership.global(dim, copy.entity as usize)
            });
            found.extend(at.map(|at| (first.rank as usize, of_rank[at].partition)));
        }
        found
    }

    /// The other ranks that have a copy of any entity here, ascending.
    pub fn neighbours(&self) -> Vec<usize> {
        // Whoever has an entity has its corners.
        self.copies[0].chunk_by(|a, b| a.rank == b.rank).map(|copies| copies[0].rank as usize).collect()
    }
}

impl<const D: usize, const W: usize> std::ops::Deref for Grid<D, W> {
    type Target = crate::Grid<D, W>;
    fn deref(&self) -> &Self::Target {
        &self.local
    }
}

impl<const D: usize, const W: usize> fmt::Debug for Grid<D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} on {:?}", self.local, self.comm)
    }
}

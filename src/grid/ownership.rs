//! The global index of each entity, and the rank that owns it.

use super::indices::Indices;

/// How an entity belongs to this rank. In a serial grid all are interior.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum PartitionType {
    /// All cells that have it are this rank's own.
    Interior,
    /// Cells of this rank have it, and so do cells of another.
    ProcessBoundary,
    /// Only other ranks' cells have it; this is a copy.
    Ghost,
}

/// How the entities of one dimension are shared. On a single rank it is empty.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sharing {
    pub global: Indices,
    pub partition: Vec<PartitionType>,
    /// The entities that other ranks own, ascending, each with its owner.
    pub foreign: Vec<(u32, u32)>,
}

impl Sharing {
    /// `None` for what this rank owns.
    pub(crate) fn foreign_owner(&self, item: usize) -> Option<usize> {
        let found = self.foreign.binary_search_by_key(&(item as u32), |&(other, _)| other);
        found.ok().map(|at| self.foreign[at].1 as usize)
    }
}

/// Which items go to which ranks, and come from which. The ranks ascend, and both ends list their items alike.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub sends: Vec<(usize, Vec<u32>)>,
    pub receives: Vec<(usize, Vec<u32>)>,
}

impl Plan {
    pub(crate) fn reversed(&self) -> Self {
        Self { sends: self.receives.clone(), receives: self.sends.clone() }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Ownership {
    pub rank: usize,
    pub ranks: usize,
    /// The rank's own cells come before its ghosts. Each part ascends by global index.
    pub own_cells: usize,
    /// The number of layers of ghosts, on the rank with most. A small mesh has fewer than were asked for.
    pub ghost_layers: usize,
    /// By dimension.
    pub levels: [Sharing; 4],
}

impl Ownership {
    #[inline]
    pub(crate) fn global(&self, dim: usize, entity: usize) -> u64 {
        self.levels[dim].global.get(entity)
    }

    #[inline]
    pub(crate) fn partition(&self, dim: usize, entity: usize) -> PartitionType {
        self.levels[dim].partition.get(entity).copied().unwrap_or(PartitionType::Interior)
    }

    pub(crate) fn owner(&self, dim: usize, entity: usize) -> usize {
        let is_interior = self.partition(dim, entity) == PartitionType::Interior;
        if is_interior { self.rank } else { self.levels[dim].foreign_owner(entity).unwrap_or(self.rank) }
    }

    pub(crate) fn owns(&self, dim: usize, entity: usize) -> bool {
        self.owner(dim, entity) == self.rank
    }

    /// The entities of a dimension that this rank's cells share with those of another.
    pub(crate) fn process_boundary(&self, dim: usize) -> impl Iterator<Item = usize> {
        let partition = &self.levels[dim].partition;
        (0..partition.len()).filter(|&entity| partition[entity] == PartitionType::ProcessBoundary)
    }
}

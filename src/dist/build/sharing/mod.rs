//! Global indices, owners and copies of corners, edges and faces.
//!
//! All ranks that have an entity meet at the home of its lowest corner. For each dimension they send their [`queries`]
//! there, the [`home`] numbers the entities, and each rank reads its [`answers`].

mod answers;
mod format;
mod home;
mod queries;

use super::borrowed::borrow;
use super::corners::Corners;
use super::local::Local;
use super::replica::{Copies, Replica};
use crate::dist::Communicator;
use crate::grid::PartitionType;
use crate::grid::boundary::Boundary;
use crate::grid::indices::Indices;
use crate::grid::nodes::Borrowed;
use crate::grid::ownership::Sharing;
use answers::Answers;
use queries::Overlap;

/// What only the other ranks can tell of the entities here.
#[derive(Default)]
pub(super) struct Shared {
    pub levels: [Sharing; 4],
    pub copies: Copies,
    pub boundary: Boundary,
    pub borrowed: Borrowed,
    /// The first facet that has more than two cells on several ranks together.
    pub first_junction: Option<usize>,
}

/// `ghosts` follow the own cells, each with its owner.
pub(super) fn of_cells(own_cells: usize, global: Indices, ghosts: Vec<(u32, u32)>) -> Sharing {
    let mut partition = Vec::new();
    if !ghosts.is_empty() {
        partition.resize(own_cells, PartitionType::Interior);
        partition.resize(own_cells + ghosts.len(), PartitionType::Ghost);
    }
    Sharing { global, partition, foreign: ghosts }
}

/// `border` are the tags of the corners that other ranks' own cells have too. **Collective.**
pub(super) fn number(
    comm: &Communicator,
    local: &Local<'_>,
    corners: &Corners,
    border: &[u64],
    cell_copies: &[Replica],
) -> Shared {
    let topology = local.topology;
    let mut shared = Shared::default();
    shared.boundary.facets = topology.lone_facets();
    if comm.size() == 1 {
        return shared;
    }
    let overlap = Overlap::new(local, corners, border, cell_copies);
    // Facets come first, since they tell which edges and corners are on the boundary.
    for dim in (0..topology.dim()).rev() {
        let (asked, in_own_cell) = (overlap.maybe_shared(dim), local.in_own_cells(dim));
        let at_home = overlap.queries(comm, dim, &asked, &in_own_cell, &shared.boundary).exchange(comm);
        let received = home::answer(comm, at_home).exchange(comm);
        let answers = Answers::read(comm, &overlap, dim, &asked, in_own_cell, received);
        if dim + 1 == topology.dim() {
            shared.boundary.facets.retain(|facet| answers.between_cells.binary_search(facet).is_err());
            shared.first_junction = answers.first_junction;
        }
        shared.boundary.on_remote_facets[dim] = answers.on_boundary;
        shared.borrowed[dim] = borrow(comm, topology, local.cells, local.nodes, dim, &answers.to_borrow);
        (shared.levels[dim], shared.copies[dim]) = (answers.sharing, answers.replicas);
    }
    shared
}

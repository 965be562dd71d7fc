//! From shares of a mesh to each rank's grid. A serial grid is the case of one rank.
//!
//! Ranks find each other by *rendezvous*: a key goes to the rank that its value selects, which thus learns who shares
//! it. Nothing is broadcast but the names of groups and a few words for each rank.

mod borrowed;
mod cells;
mod claims;
mod corners;
mod directory;
mod ghosts;
mod junctions;
mod labels;
pub(super) mod old_labels;
mod partition;
mod periodic;
mod replica;
mod share;
mod sharing;
mod successor;
mod tags;
mod whole;

pub(super) use borrowed::borrow;
pub(super) use partition::expect_available;
pub(super) use replica::{Copies, Replica};
pub(super) use share::{Share, shared_tag};
pub(super) use successor::{Successor, disputed_node};
pub(super) use tags::distinct;

use super::options::GhostLayers;
use super::splitters::Splitters;
use super::{Communicator, Options};
use crate::Result;
use crate::grid::Storage;
use crate::grid::mesh::complete::{complete, most_new_nodes};
use crate::grid::mesh::{Elements, resolve};
use crate::grid::nodes::Nodes;
use crate::grid::ownership::Ownership;
use crate::grid::periodic::Periodic;
use crate::grid::topology::Topology;
use cells::Cells;
use claims::Local;
use corners::Corners;
use directory::Directory;
use ghosts::OwnCells;
use periodic::Matching;

/// **Collective.**
pub(super) fn grid(
    comm: &Communicator,
    mut share: Share,
    world: usize,
    options: &Options<'_>,
) -> Result<(Storage, Copies)> {
    partition(comm, &mut share, options)?;
    in_place(comm, share, world, options.ghosts.unwrap_or_default())
}

/// Sends each cell to the rank that will own it, and returns those ranks; on one rank, none. **Collective.**
pub(super) fn partition(comm: &Communicator, share: &mut Share, options: &Options<'_>) -> Result<Vec<u32>> {
    if comm.size() == 1 {
        return Ok(vec![]);
    }
    let mut timings = std::mem::take(&mut share.notes.timings);
    let ranks = timings.time("partition", || {
        let ranks = partition::ranks(comm, share, options)?;
        let none = Cells::new(Elements::new(share.dim), vec![], 0);
        share.cells = std::mem::replace(&mut share.cells, none).migrate(comm, &ranks)?;
        Ok(ranks)
    });
    share.notes.timings = timings;
    ranks
}

/// The grid in which each rank owns the cells of its share. **Collective.**
pub(super) fn in_place(
    comm: &Communicator,
    mut share: Share,
    world: usize,
    ghosts: GhostLayers,
) -> Result<(Storage, Copies)> {
    let mut timings = std::mem::take(&mut share.notes.timings);
    // The matching's error waits, since a junction may be its cause, and is found later.
    let (matching, border) = if comm.size() > 1 {
        timings.time("ghosts", || add_ghosts(comm, &mut share, ghosts))?
    } else if share.notes.links.is_empty() {
        (Ok(None), Border::default())
    } else {
        let matching = || Matching::new(comm, &share, &OwnCells::new(comm, &share.cells));
        (timings.time("periodicity", matching), Border::default())
    };

    let Share { dim, world: spanned, directory, cells, lower, sets, mut notes } = share;
    let (own_cells, Cells { elements, node_tags, global, ghosts }) = (cells.own(), cells);
    let topology = comm.agree(timings.time("topology", || Topology::new(&elements, &node_tags, &global)))?;
    let mut assembled = timings.time("numbering", || {
        let corners = Corners::new(comm, border.homes, &topology.corners().tags);
        let groups = labels::attach(comm, &topology, &corners, lower, sets, &directory);
        notes.warnings.extend(groups.detached().warning());
        let (cells, nodes) = place_nodes(comm, elements, node_tags, directory)?;

        let local = Local { topology: &topology, cells: &cells, nodes: &nodes, own_cells, global: &global };
        let mut shared = sharing::number(comm, &local, &corners, &border.corners, &border.cell_copies);
        if dim == spanned {
            junctions::refuse(comm, &local, shared.first_junction).map_err(|error| notes.blame(error))?;
        }
        shared.levels[dim] = sharing::of_cells(own_cells, global, ghosts);
        shared.copies[dim] = border.cell_copies;
        let sharing::Shared { levels, boundary, borrowed, copies, .. } = shared;
        let ownership =
            Ownership { rank: comm.rank(), ranks: comm.size(), own_cells, ghost_layers: border.ghost_layers, levels };

        let periodic = match matching.map_err(|error| notes.blame(error))? {
            Some(matching) => matching.into_ties(comm, &topology, &boundary, &ownership, &mut notes.warnings),
            None => Periodic::default(),
        };
        notes.warnings = comm.broadcast(notes.warnings);
        let (history, reversed) = Default::default();
        let storage = Storage {
            dim,
            world,
            cells,
            nodes,
            borrowed,
            topology,
            boundary,
            groups,
            ownership,
            periodic,
            history,
            notes,
            reversed,
        };
        Ok::<_, crate::Error>((storage, copies))
    })?;
    assembled.0.notes.timings = timings;
    Ok(assembled)
}

/// Where a rank's cells meet those of the others.
#[derive(Default)]
struct Border {
    /// The rank at which each corner's rendezvous is.
    homes: Splitters,
    /// The tags of the corners that other ranks' own cells have too.
    corners: Vec<u64>,
    /// The other ranks' copies of the cells here.
    cell_copies: Vec<Replica>,
    ghost_layers: usize,
}

/// Periodic neighbours are ghosts too, so the sides are matched first.
fn add_ghosts(
    comm: &Communicator,
    share: &mut Share,
    ghosts: GhostLayers,
) -> Result<(Result<Option<Matching>>, Border)> {
    let own = OwnCells::new(comm, &share.cells);
    let matching = Matching::new(comm, share, &own);
    let bridges = matching.iter().flatten().next().map(|matching| matching.bridges(comm, share.dim, ghosts.kind));
    let (holders, ghost_layers) = own.find_ghosts(comm, &bridges.unwrap_or_default(), ghosts);
    let (homes, corners) = own.finish();
    let cell_copies = share.cells.exchange_ghosts(comm, &holders)?;
    Ok((matching, Border { homes, corners, cell_copies, ghost_layers }))
}

/// Fetches the coordinates of the cells' nodes, and makes the cells complete.
fn place_nodes(
    comm: &Communicator,
    cells: Elements<u32>,
    mut tags: Vec<u64>,
    directory: Directory,
) -> Result<(Elements<u32>, Nodes)> {
    comm.agree(resolve::expect_countable(tags.len() + most_new_nodes(&cells), "nodes"))?;
    let (mut coordinates, counted) = directory.into_used(comm, &tags);
    let cells = complete(cells, &mut coordinates, &tags);
    let given = tags.len();
    tags.resize(coordinates.len(), 0);
    Ok((cells, Nodes { coordinates, tags, given, counted }))
}

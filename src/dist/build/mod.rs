//! From shares of a mesh to each rank's grid. A serial grid is the case of one rank.
//!
//! 1. [`share`]: each rank checks the nodes and elements that it was given, and puts the nodes into the [`directory`].
//! 2. [`partition`](mod@partition): each cell gets a rank, and [moves](cells) there.
//! 3. [`periodic`], [`ghosts`]: the periodic sides are matched, and the neighbours' cells are copied.
//! 4. Each rank builds the topology of the cells that it now has.
//! 5. [`labels`], [`sharing`]: the entities get their groups, and their global indices and owners.
//!
//! Ranks find each other by *rendezvous*: a key goes to the *home* rank that its value selects, which thus learns who
//! shares it. Nothing is broadcast but the names of groups and a few words for each rank.

mod borrowed;
mod cell_message;
mod cells;
mod corners;
mod directory;
mod ghosts;
mod junctions;
mod labels;
mod local;
pub(super) mod old_labels;
mod own_cells;
mod partition;
mod periodic;
mod repeats;
mod replica;
mod share;
mod sharing;
mod successor;
mod tags;
mod whole;

pub(super) use borrowed::borrow;
pub(super) use partition::expect_available;
pub(super) use repeats::LooseElement;
pub(super) use replica::{Copies, Replica};
pub(super) use share::Share;
pub(super) use successor::{Successor, disputed_node};
pub(super) use tags::{distinct, shared_tag};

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
use corners::Corners;
use directory::Directory;
use ghosts::PeriodicJoints;
use local::Local;
use own_cells::OwnCells;
use periodic::Matching;
use sharing::Shared;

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
        share.cells = std::mem::replace(&mut share.cells, Cells::empty(share.dim)).migrate(comm, &ranks)?;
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
    let border = if comm.size() > 1 {
        timings.time("ghosts", || add_ghosts(comm, &mut share, ghosts))?
    } else if share.notes.links.is_empty() {
        Border::alone(Ok(None))
    } else {
        Border::alone(timings.time("periodicity", || Matching::new(comm, &share, &OwnCells::new(comm, &share.cells))))
    };
    let Cells { elements, node_tags, global, .. } = &share.cells;
    let topology = comm.agree(timings.time("topology", || Topology::new(elements, node_tags, global)))?;
    let (mut storage, copies) = timings.time("numbering", || assemble(comm, share, world, topology, border))?;
    storage.notes.timings = timings;
    Ok((storage, copies))
}

/// Where a rank's cells meet those of the others, and their own periodic images.
struct Border {
    /// Its error waits, since a junction may be the cause, and is found later.
    matching: Result<Option<Matching>>,
    /// The rank at which each corner's rendezvous is.
    homes: Splitters,
    /// The tags of the corners that other ranks' own cells have too.
    corners: Vec<u64>,
    /// The other ranks' copies of the cells here.
    cell_copies: Vec<Replica>,
    ghost_layers: usize,
}

impl Border {
    /// That of a single rank.
    fn alone(matching: Result<Option<Matching>>) -> Self {
        Self { matching, homes: Splitters::default(), corners: vec![], cell_copies: vec![], ghost_layers: 0 }
    }
}

/// Periodic neighbours are ghosts too, so the sides are matched first. **Collective.**
fn add_ghosts(comm: &Communicator, share: &mut Share, ghosts: GhostLayers) -> Result<Border> {
    let own = OwnCells::new(comm, &share.cells);
    let matching = Matching::new(comm, share, &own);
    let (exports, ghost_layers) = match &matching {
        Ok(Some(matching)) => ghosts::find(comm, &own, &matching.joints(comm, share.dim, ghosts.kind), ghosts),
        Ok(None) | Err(_) => ghosts::find(comm, &own, &PeriodicJoints::default(), ghosts),
    };
    let (homes, corners) = own.finish();
    let cell_copies = share.cells.exchange_ghosts(comm, &exports)?;
    Ok(Border { matching, homes, corners, cell_copies, ghost_layers })
}

/// Builds the parts of a grid that rest on its topology. **Collective.**
fn assemble(
    comm: &Communicator,
    share: Share,
    world: usize,
    topology: Topology,
    border: Border,
) -> Result<(Storage, Copies)> {
    // The grid's space may be larger than the mesh's own.
    let (own_cells, fills_space) = (share.cells.own_count(), share.dim == share.world);
    let Share { dim, directory, cells: Cells { elements, node_tags, global, ghosts }, lower, sets, mut notes, .. } =
        share;
    let corners = Corners::new(comm, border.homes, &topology.corners().tags);
    let groups = labels::attach(comm, &topology, &corners, lower, sets, &directory);
    notes.warnings.extend(groups.detached().warning());
    let (cells, nodes) = place_nodes(comm, elements, node_tags, directory)?;

    let local = Local { topology: &topology, cells: &cells, nodes: &nodes, own_cells, global: &global };
    let Shared { mut levels, mut copies, boundary, borrowed, first_junction } =
        sharing::number(comm, &local, &corners, &border.corners, &border.cell_copies);
    if fills_space {
        junctions::refuse(comm, &local, first_junction).map_err(|error| notes.blame(error))?;
    }
    levels[dim] = sharing::of_cells(own_cells, global, ghosts);
    copies[dim] = border.cell_copies;
    let ownership =
        Ownership { rank: comm.rank(), ranks: comm.size(), own_cells, ghost_layers: border.ghost_layers, levels };

    let periodic = match border.matching.map_err(|error| notes.blame(error))? {
        Some(matching) => matching.into_ties(comm, &topology, &boundary, &ownership, &mut notes.warnings),
        None => Periodic::default(),
    };
    notes.warnings = comm.broadcast(notes.warnings);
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
        history: Default::default(),
        notes,
        reversed: Default::default(),
    };
    Ok((storage, copies))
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

//! From shares of a mesh to each rank's grid.
//!
//! Ranks find each other by *rendezvous*: a key goes to the rank that its value selects, which thus learns who shares
//! it. Nothing is broadcast but the names of groups and a few words for each rank.

mod cells;
mod claims;
mod corners;
mod directory;
mod ghosts;
mod labels;
mod periodic;
mod share;
mod sharing;
mod tags;

pub(super) use share::Share;
pub(super) use sharing::Replica;
use tags::distinct;

use super::{Communicator, Options, partition};
use crate::grid::mesh::Elements;
use crate::grid::{PartitionType, Storage};
use crate::{Mesh, Result};
use cells::Cells;
use claims::Overlap;
use corners::Corners;
use periodic::Matcher;

/// For each dimension, the other ranks' copies of the local entities, ascending by rank and then by global index.
pub(super) type Copies = [Vec<Replica>; 4];

pub(super) fn grid(
    comm: &Communicator,
    mut share: Share,
    world: usize,
    options: &Options<'_>,
) -> Result<(Storage, Copies)> {
    let (mut timings, path) = (std::mem::take(&mut share.notes.timings), share.notes.path.clone());
    let blame = |error| path.iter().fold(error, |error: crate::Error, path| error.in_file(path));
    let mut cells = timings.time("partition", || {
        let ranks = partition::ranks(comm, &mut share, options)?;
        let none = Cells::new(Elements::new(share.dim), vec![], 0);
        std::mem::replace(&mut share.cells, none).migrate(comm, ranks)
    })?;

    let (matcher, (homes, border), holders, ghost_layers) = timings.time("ghosts", || {
        let own = ghosts::OwnCells::new(comm, &cells);
        // Its error waits, since a junction comes first in a serial grid and may be the cause.
        let matcher = Matcher::new(comm, &mut share, &own);
        let bridges = matcher.iter().flatten().next().map(|matcher| matcher.bridges(comm, options.ghosts));
        let (holders, layers) = own.find_ghosts(comm, &bridges.unwrap_or_default(), options);
        let left = own.finish();
        Ok::<_, crate::Error>((matcher, left, cells.exchange_ghosts(comm, &holders)?, layers))
    })?;

    let Share { dim, world: spanned, mut directory, lower, sets, mut notes, .. } = share;
    let mut storage = timings.time("topology", || {
        let (own, node_tags) = (cells.own(), cells.node_tags);
        let (coordinates, mut elements) = (directory.fetch_used(comm, &node_tags), Elements::of_each_dimension());
        elements[dim] = cells.elements;
        let mesh = Mesh { dim, world, coordinates, node_tags, elements, sets, notes: std::mem::take(&mut notes) };
        let mut storage = Storage::new(mesh, world);
        (storage.rank, storage.own_cells, storage.counted_nodes) = (comm.rank(), own, directory.used());
        storage.ghost_layers = ghost_layers;
        // Own cells come first, so an entity is a ghost if its first cell is.
        let kind = |own: bool| if own { PartitionType::Interior } else { PartitionType::Ghost };
        for sub in 0..dim {
            let (own_slots, level) = (own * storage.per_cell(sub), &mut storage.levels[sub]);
            level.partition = level.parents.iter().map(|&slot| kind((slot as usize) < own_slots)).collect();
        }
        storage.prefer_low_orders();
        let level = &mut storage.levels[dim];
        level.partition = (0..storage.cells.len()).map(|cell| kind(cell < own)).collect();
        (level.global, level.foreign) = (cells.global, cells.ghosts);
        storage
    });

    let copies = timings.time("numbering", || {
        let corners = Corners::new(comm, homes, &storage.corner_tags);
        labels::attach(comm, &mut storage, &corners, lower, directory);
        let mut surrounded: Vec<bool> =
            storage.levels[0].partition.iter().map(|&kind| kind != PartitionType::Ghost).collect();
        border.into_iter().filter_map(|tag| corners.find(tag)).for_each(|corner| surrounded[corner as usize] = false);
        let given =
            holders.iter().map(|copy| copy.entity).filter(|&cell| (cell as usize) < storage.own_cells).collect();
        let overlap = Overlap { corners: &corners, surrounded, given };
        let mut copies = sharing::number(comm, &mut storage, &overlap, dim == spanned).map_err(blame)?;
        copies[dim] = holders;
        if dim < spanned {
            storage.order_junctions();
        }
        matcher.map_err(blame)?.into_iter().for_each(|matcher| matcher.install(comm, &mut storage));
        Ok::<_, crate::Error>(copies)
    })?;
    storage.notes.warnings = comm.spread(std::mem::take(&mut storage.notes.warnings));
    storage.notes.timings = timings;
    Ok((storage, copies))
}

//! From shares of a mesh to each rank's grid.
//!
//! Ranks find each other by *rendezvous*: a key goes to the rank that its value selects, which thus learns who shares
//! it. Nothing is broadcast but the names of groups and a few words for each rank.

mod cells;
mod corners;
mod directory;
mod ghosts;
mod labels;
mod periodic;
mod share;
mod sharing;

use directory::distinct;
pub(super) use directory::distinct_corners;
pub(super) use share::Share;
pub(super) use sharing::Replica;

use super::{Communicator, Options, partition};
use crate::grid::mesh::Elements;
use crate::grid::{PartitionType, Storage};
use crate::{Mesh, Result};
use cells::Cells;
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
        let elements = std::mem::replace(&mut share.elements[share.dim], Elements::new(share.dim));
        Cells::migrate(comm, elements, share.first_cell, &ranks)
    })?;

    let (matcher, holders) = timings.time("ghosts", || {
        let own = ghosts::OwnCells::new(comm, &cells);
        let matcher = Matcher::new(comm, &mut share, &own).map_err(blame)?;
        let bridges = matcher.as_ref().map(|matcher| matcher.bridges(comm, options.ghosts)).unwrap_or_default();
        let holders = own.find_ghosts(comm, &bridges, options);
        drop(own);
        Ok::<_, crate::Error>((matcher, cells.exchange_ghosts(comm, &holders)))
    })?;

    let Share { dim, world: spanned, mut directory, elements: lower, sets, mut notes, .. } = share;
    let mut storage = timings.time("topology", || {
        comm.agree(crate::grid::mesh::resolve::expect_countable(cells.elements.len(), "cells"))?;
        let (node_tags, nodes) = distinct(&cells.elements.nodes);
        let coordinates = directory.fetch_used(comm, &node_tags);
        let mut elements = Elements::of_each_dimension();
        elements[dim] = cells.elements.with_nodes(nodes);
        let mesh = Mesh { dim, world, coordinates, node_tags, elements, sets, notes: std::mem::take(&mut notes) };
        let (mut storage, _) = Storage::new(mesh, world);
        (storage.rank, storage.own_cells, storage.counted_nodes) = (comm.rank(), cells.own, directory.used());
        let kind = |cell| if cell < cells.own { PartitionType::Interior } else { PartitionType::Ghost };
        let level = &mut storage.levels[dim];
        (level.partition, level.global, level.owners) =
            ((0..cells.global.len()).map(kind).collect(), cells.global, cells.owners);
        Ok::<_, crate::Error>(storage)
    })?;

    let copies = timings.time("numbering", || {
        let tags: Vec<u64> = storage.corner_nodes.iter().map(|&node| storage.node_tags[node as usize]).collect();
        let corners = Corners::new(comm, &tags);
        labels::attach(comm, &mut storage, &corners, lower, directory);
        let mut copies = sharing::number(comm, &mut storage, &corners, dim == spanned).map_err(blame)?;
        copies[dim] = holders;
        if dim < spanned {
            storage.order_junctions();
        }
        matcher.into_iter().for_each(|matcher| matcher.install(comm, &mut storage));
        Ok::<_, crate::Error>(copies)
    })?;
    storage.notes.warnings = comm.spread(std::mem::take(&mut storage.notes.warnings));
    storage.notes.timings = timings;
    Ok((storage, copies))
}

//! The share of a grid's successor, whose cells are on the ranks that made them. It needs none of the checks of a mesh.

use super::cells::Cells;
use super::directory::Directory;
use super::share::{Share, unify};
use super::tags::distinct;
use crate::dist::Communicator;
use crate::error::Subject;
use crate::grid::Storage;
use crate::grid::detached::Detached;
use crate::grid::indices::Indices;
use crate::grid::mesh::{Elements, Notes};
use crate::grid::periodic::{self, Link};
use crate::support::vec3::Vec3;
use crate::{Error, Result};
use std::collections::BTreeMap;

/// What one rank has made. Its elements name their groups as the old grid does.
pub(in crate::dist) struct Successor {
    /// Ascending by global index.
    pub cells: Elements<u32>,
    pub global: Indices,
    /// The nodes of those cells, each once.
    pub tags: Vec<u64>,
    pub coordinates: Vec<Vec3>,
    /// By dimension, the elements on corners, edges and faces, each on one rank. Their corners suffice.
    pub lower: [Elements<u64>; 4],
    pub links: Vec<Link>,
}

impl Successor {
    /// The own cells as the mesh gave them.
    pub(in crate::dist) fn unchanged(old: &Storage) -> Self {
        let mut cells = old.nodes.as_given(&old.cells, old.ownership.own_cells);
        let (used, places) = distinct(&cells.nodes.iter().map(|&node| node.into()).collect::<Vec<_>>());
        cells.nodes = places;
        let mut global = Indices::default();
        (0..cells.len())
            .map(|cell| old.ownership.global(old.dim, cell))
            .for_each(|index| global.push(index..index + 1));
        Self {
            cells,
            global,
            tags: used.iter().map(|&node| old.nodes.tags[node as usize]).collect(),
            coordinates: used.iter().map(|&node| old.nodes.coordinates[node as usize]).collect(),
            lower: super::old_labels::collapsed(old, &old.topology.corners().tags),
            links: old.notes.links.clone(),
        }
    }

    /// The names, and the elements that lie on no cell, are taken from the old grid. **Collective.**
    pub(in crate::dist) fn into_share(self, comm: &Communicator, old: &Storage) -> Result<Share> {
        let Self { mut cells, global, mut tags, coordinates, mut lower, mut links } = self;
        let detached = old.groups.detached();
        let directory = directory(comm, &tags, coordinates, detached)?;
        let absent = directory.missing(comm, periodic::paired_nodes(&links));
        periodic::forget_pairs_with(&mut links, &absent);
        for (lower, elements) in lower.iter_mut().zip(&detached.elements) {
            let tags = elements.nodes.iter().map(|&node| detached.tags[node as usize]).collect();
            lower.append(&elements.clone().with_nodes(tags));
        }
        let all_sets = lower.iter_mut().flat_map(|elements| &mut elements.sets).chain(&mut cells.sets);
        let sets = unify(comm, old.groups.sets(), all_sets);
        if comm.size() > 1 {
            let places;
            (tags, places) = distinct(&tags);
            cells.nodes.iter_mut().for_each(|node| *node = places[*node as usize]);
        }
        let cells = Cells { elements: cells, node_tags: tags, global, ghosts: vec![] };
        cells.expect_countable(comm)?;
        let notes = Notes { names: old.notes.names.clone(), links, path: old.notes.path.clone(), ..Notes::default() };
        Ok(Share { dim: old.dim, world: old.world, directory, cells, lower, sets, notes })
    }
}

/// **Collective.**
fn directory(comm: &Communicator, tags: &[u64], mut coordinates: Vec<Vec3>, detached: &Detached) -> Result<Directory> {
    let mut others: BTreeMap<u64, Vec3> = detached.tags.iter().copied().zip(detached.coordinates.clone()).collect();
    if !others.is_empty() {
        tags.iter().for_each(|tag| _ = others.remove(tag));
    }
    let all_tags: Vec<u64> = tags.iter().chain(others.keys()).copied().collect();
    coordinates.extend(others.into_values());
    if comm.size() == 1 {
        let used = (0..all_tags.len()).map(|node| node < tags.len()).collect();
        return Ok(Directory::whole(&all_tags, coordinates, used));
    }
    Directory::new(comm, all_tags, coordinates, true).map_err(|error| match error.subject() {
        Some(Subject::RepeatedNode(tag)) => disputed_node(tag),
        _ => error,
    })
}

pub(in crate::dist) fn disputed_node(tag: u64) -> Error {
    Error::argument(format!("the ranks put node {tag} in different places; all its copies must move alike"))
}

//! Merging cells into their ancestors. Each node of an ancestor is a node of one of them, so it comes back with its bits.

use super::ancestors::Ancestors;
use super::entities::Entities;
use super::fields;
use super::parents::Parents;
use crate::Result;
use crate::dist::Communicator;
use crate::dist::build::{self, Copies, Successor, distinct, old_labels};
use crate::dist::options::GhostLayers;
use crate::dist::sums::RunningSums;
use crate::dist::wire::wire_fields;
use crate::grid::Storage;
use crate::grid::history::History;
use crate::grid::indices::Indices;
use crate::grid::mesh::Elements;
use crate::lagrange::children::Child;
use crate::support::vec3::Vec3;
use std::sync::Arc;

pub(super) struct Coarsened {
    pub storage: Arc<Storage>,
    pub copies: Copies,
    pub parents: Parents,
}

/// Some cell must have been bisected, so all are complete simplices. **Collective.**
pub(super) fn coarsen(
    comm: &Communicator,
    old: &Arc<Storage>,
    chosen: &Entities<'_>,
    ghosts: GhostLayers,
) -> Result<Coarsened> {
    let ancestors = Ancestors::new(comm, old, &chosen.cells());
    let parents = find_parents(comm, old, &ancestors);
    let firsts: Vec<usize> = (0..parents.len()).filter(|&cell| ancestors.is_first(cell)).collect();
    let (mut global, mut history) = (Indices::default(), History::default());
    for (new_cell, &cell) in firsts.iter().enumerate() {
        global.push(parents.global(cell)..parents.global(cell) + 1);
        let all = old.history.of(cell);
        history.set(new_cell, &all[..all.len() - ancestors.undone(cell).len()], &[]);
    }
    let (cells, tags, coordinates) = merge(old, &firsts, &parents, &nodes_of_ancestors(comm, old, &parents));
    let lower = old_labels::collapsed(old, &ancestors.collapse(comm));
    let descents: Vec<_> = lower.iter().flat_map(|elements| &elements.tags).map(|&tag| (tag, tag)).collect();

    let links = old.notes.links.clone();
    let share = Successor { cells, global, tags, coordinates, lower, links }.into_share(comm, old)?;
    let (storage, copies) = build::in_place(comm, share, old.world, ghosts)?;
    let mut storage = Arc::new(Storage { history, ..storage });
    fields::carry_all(comm, old, &mut storage, &descents, &|function, coarse| {
        parents.restrict(comm, function, coarse)
    })?;
    Ok(Coarsened { storage, copies, parents })
}

/// The cells that merge follow each other in the global order, wherever they are. **Collective.**
fn find_parents(comm: &Communicator, old: &Storage, ancestors: &Ancestors<'_>) -> Parents {
    let cells = 0..old.ownership.own_cells;
    let counted =
        cells.clone().map(|cell| (old.ownership.global(old.dim, cell).into(), ancestors.is_first(cell).into()));
    let mut parents = Parents::default();
    for (cell, before) in cells.clone().zip(RunningSums::new(comm, &counted.collect::<Vec<_>>()).before) {
        parents.push(before - u64::from(!ancestors.is_first(cell)), ancestors.child(cell));
    }
    let merged: Vec<usize> = cells.filter(|&cell| !ancestors.undone(cell).is_empty()).collect();
    // A parent goes to the rank of its first child.
    let ranks = comm.combine_by_key(
        merged.iter().map(|&cell| (parents.global(cell), ancestors.is_first(cell))),
        |owner: &mut Option<usize>, source, is_first| *owner = is_first.then_some(source).or(*owner),
        |owner, _| owner.expect("a parent has a first child"),
    );
    parents.foreign = merged.into_iter().zip(ranks).filter(|&(_, rank)| rank != comm.rank()).collect();
    parents
}

struct NodeOfAncestor {
    ancestor: u64,
    place: usize,
    tag: u64,
    point: Vec3,
}

wire_fields! {
    NodeOfAncestor { ancestor, place, tag, point }
}

/// The nodes of the ancestors that this rank gets back, one ancestor after another. **Collective.**
fn nodes_of_ancestors(comm: &Communicator, old: &Storage, parents: &Parents) -> Vec<NodeOfAncestor> {
    let merged = (0..parents.len()).filter(|&cell| !parents.child(cell).cuts.is_empty());
    let received = comm.route(merged.flat_map(|cell| {
        let (rank, ancestor) = (parents.rank(cell, comm.rank()), parents.global(cell));
        parents.child(cell).shared_nodes(old.cells.order(cell)).map(move |(own, place)| {
            let node = old.cells.nodes(cell)[own] as usize;
            (rank, NodeOfAncestor { ancestor, place, tag: old.nodes.tags[node], point: old.nodes.coordinates[node] })
        })
    }));
    let mut nodes: Vec<NodeOfAncestor> = received.values().collect();
    nodes.sort_unstable_by_key(|node| (node.ancestor, node.place));
    nodes.dedup_by_key(|node| (node.ancestor, node.place));
    nodes
}

/// The new own cells, and the tags and coordinates of their nodes.
fn merge(
    old: &Storage,
    firsts: &[usize],
    parents: &Parents,
    restored: &[NodeOfAncestor],
) -> (Elements<u32>, Vec<u64>, Vec<Vec3>) {
    let for_each_node = |visit: &mut dyn FnMut(u64, Vec3)| {
        let mut restored = restored.iter();
        for &cell in firsts {
            let own = old.cells.nodes(cell).iter().map(|&node| node as usize);
            if parents.child(cell).cuts.is_empty() {
                own.for_each(|node| visit(old.nodes.tags[node], old.nodes.coordinates[node]));
            } else {
                restored.by_ref().take(own.len()).for_each(|node| visit(node.tag, node.point));
            }
        }
    };
    let mut listed = Vec::new();
    for_each_node(&mut |tag, _| listed.push(tag));
    let (tags, nodes) = distinct(&listed);
    let (mut coordinates, mut places) = (vec![[0.0; 3]; tags.len()], nodes.iter());
    for_each_node(&mut |_, point| coordinates[*places.next().expect("each has a place") as usize] = point);
    (old.cells.select(firsts.iter().copied()).with_nodes(nodes), tags, coordinates)
}

impl Coarsened {
    /// A grid none of whose cells was bisected stays as it is.
    pub(super) fn unchanged(old: &Arc<Storage>, copies: Copies) -> Self {
        let mut parents = Parents::default();
        for cell in 0..old.ownership.own_cells {
            parents.push(old.ownership.global(old.dim, cell), Child::whole(old.cells.shape(cell)));
        }
        Self { storage: Arc::clone(old), copies, parents }
    }
}

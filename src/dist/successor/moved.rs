//! The same grid with its nodes in other places.

use crate::dist::Communicator;
use crate::dist::build::{borrow, disputed_node};
use crate::grid::Storage;
use crate::grid::nodes::{Borrowed, Nodes};
use crate::support::hash;
use crate::support::vec3::Vec3;
use crate::{Error, ErrorKind, Result};

/// **Collective.**
pub(in crate::dist) fn storage(comm: &Communicator, old: &Storage, coordinates: Result<Vec<Vec3>>) -> Result<Storage> {
    let (mut given, tags) = (comm.agree(coordinates)?, &old.nodes.tags);
    given.truncate(old.nodes.given);
    let wild = tags.iter().zip(&given).filter(|(_, point)| !point.iter().all(|x| x.is_finite())).map(|(&tag, _)| tag);
    if let Some(tag) = comm.least_present(wild.min()) {
        return Err(Error::new(ErrorKind::NotFinite, format!("the new coordinates of node {tag} are not finite")));
    }
    let mut groups = old.groups.clone();
    if comm.size() > 1 || !groups.detached().tags.is_empty() {
        let at_home = meet(comm, tags, &given)?;
        let questions = groups.detached().tags.iter().map(|&tag| (comm.node_home(tag), tag));
        groups.move_detached(comm.ask(questions, |_, tag| at_home.get(&tag).copied()));
    }
    let nodes = Nodes { coordinates: old.nodes.filled_in(&old.cells, given), tags: tags.clone(), ..old.nodes };
    let mut borrowed = Borrowed::default();
    for (dim, patches) in old.borrowed.iter().enumerate().take(old.dim) {
        let lenders: Vec<_> = patches.iter().map(|(&entity, patch)| (entity, patch.lender)).collect();
        borrowed[dim] = borrow(comm, &old.topology, &old.cells, &nodes, dim, &lenders);
    }
    Ok(Storage {
        dim: old.dim,
        world: old.world,
        cells: old.cells.clone(),
        nodes,
        borrowed,
        topology: old.topology.clone(),
        boundary: old.boundary.clone(),
        groups,
        ownership: old.ownership.clone(),
        periodic: old.periodic.clone(),
        history: old.history.clone(),
        notes: old.notes.clone(),
        reversed: Default::default(),
    })
}

/// The nodes that are at home here. All ranks that have one must agree on it. **Collective.**
fn meet(comm: &Communicator, tags: &[u64], points: &[Vec3]) -> Result<hash::Map<u64, Vec3>> {
    let mail = comm.route(tags.iter().zip(points).map(|(&tag, &point)| (comm.node_home(tag), (tag, point))));
    let mut at_home = hash::Map::default();
    let disputed = mail.records().filter(|&(_, (tag, point))| *at_home.entry(tag).or_insert(point) != point);
    match comm.least_present(disputed.map(|(_, (tag, _))| tag).min()) {
        Some(tag) => Err(disputed_node(tag)),
        None => Ok(at_home),
    }
}

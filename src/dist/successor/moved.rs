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
    let not_finite =
        tags.iter().zip(&given).filter(|(_, point)| !point.iter().all(|x| x.is_finite())).map(|(&tag, _)| tag);
    if let Some(tag) = comm.least_present(not_finite.min()) {
        return Err(Error::new(ErrorKind::NotFinite, format!("the new coordinates of node {tag} are not finite")));
    }
    let mut groups = old.groups.clone();
    if comm.size() > 1 || !groups.detached().tags.is_empty() {
        let at_home = nodes_at_home(comm, tags, &given)?;
        let places = comm.ask_by_tag(groups.detached().tags.iter().copied(), |tag| at_home.get(&tag).copied());
        groups.move_detached(places);
    }
    let nodes = Nodes { coordinates: old.nodes.filled_in(&old.cells, given), tags: tags.clone(), ..old.nodes };
    let mut borrowed = Borrowed::default();
    for (dim, geometries) in old.borrowed.iter().enumerate().take(old.dim) {
        let lenders: Vec<_> = geometries.iter().map(|(&entity, geometry)| (entity, geometry.lender)).collect();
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
fn nodes_at_home(comm: &Communicator, tags: &[u64], points: &[Vec3]) -> Result<hash::Map<u64, Vec3>> {
    let received = comm.route_by_tag(tags.iter().copied().zip(points.iter().copied()));
    let mut at_home = hash::Map::default();
    let disputed = received.values().filter(|&(tag, point)| *at_home.entry(tag).or_insert(point) != point);
    match comm.least_present(disputed.map(|(tag, _)| tag).min()) {
        Some(tag) => Err(disputed_node(tag)),
        None => Ok(at_home),
    }
}

//! Bringing the tags and groups of lower elements to every rank that has their entities.

use super::corners::Corners;
use super::directory::Directory;
use super::tags::distinct;
use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::grid::detached::{Detached, Strays};
use crate::grid::groups::{Groups, Label};
use crate::grid::key::Key;
use crate::grid::mesh::{Elements, GroupSets, Header};
use crate::grid::topology::Topology;

/// Where an element was given. These sort as the file does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Origin {
    rank: usize,
    element: usize,
}

wire_fields! {
    Origin { rank, element }
}

/// An element that lies on an entity here.
struct Attached {
    origin: Origin,
    entity: u32,
    label: Label,
}

/// **Collective.**
pub(super) fn attach(
    comm: &Communicator,
    topology: &Topology,
    corners: &Corners,
    lower: [Elements<u64>; 4],
    sets: GroupSets,
    directory: &Directory,
) -> Groups {
    let mut labels: [Vec<(u32, Label)>; 3] = Default::default();
    let (mut node_tags, mut loose) = (Vec::new(), Elements::of_each_dimension());
    for (dim, elements) in lower.into_iter().enumerate().take(topology.dim()) {
        let attached = send_to_entities(comm, topology, corners, &elements);
        let left = unattached(comm, &elements, &attached);
        labels[dim] = attached.into_iter().map(|Attached { entity, label, .. }| (entity, label)).collect();

        let (tags, places) = distinct(&left.nodes);
        loose[dim] = left.with_nodes(places.into_iter().map(|place| node_tags.len() as u32 + place).collect());
        node_tags.extend(tags);
    }
    let strays = comm.all_reduce(Strays::among(&loose), Strays::merge);
    let coordinates = directory.fetch(comm, &node_tags);
    Groups::new(sets, labels, Detached { strays, elements: loose, tags: node_tags, coordinates })
}

/// Sends each element through its lowest corner's home to all ranks that have that corner. Returns those that lie on an
/// entity here, with that entity, in the file's order. **Collective.**
fn send_to_entities(
    comm: &Communicator,
    topology: &Topology,
    corners: &Corners,
    elements: &Elements<u64>,
) -> Vec<Attached> {
    let at_home = comm.route((0..elements.len()).map(|element| {
        let Header { tag, set, entity, .. } = elements.header(element);
        let as_given: Key = elements.corners(element).collect();
        let label = Label { tag, set, elementary: entity, turn: as_given.turn().map(|corner| corner as u8) };
        let key = as_given.canonical();
        (corners.home(key[0]), (key, label, element))
    }));
    let candidates = comm.route(at_home.records().flat_map(|(rank, (key, label, element))| {
        corners.holders(key[0]).map(move |holder| (holder, (key, label, Origin { rank, element })))
    }));
    let attach = |(key, label, origin)| {
        let entity = topology.find_with(key, |tag| corners.find(tag))? as u32;
        Some(Attached { origin, entity, label })
    };
    let mut attached: Vec<Attached> = candidates.values().filter_map(attach).collect();
    attached.sort_by_key(|attached| attached.origin);
    attached
}

/// Those of this rank's elements that no rank has attached. **Collective.**
fn unattached(comm: &Communicator, elements: &Elements<u64>, attached: &[Attached]) -> Elements<u64> {
    let mut is_attached = vec![false; elements.len()];
    for element in comm.route(attached.iter().map(|Attached { origin, .. }| (origin.rank, origin.element))).values() {
        is_attached[element] = true;
    }
    elements.select((0..elements.len()).filter(|&element| !is_attached[element]))
}

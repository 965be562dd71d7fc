//! Bringing the tags and groups of lower elements to every rank that has their entities.

use super::corners::Corners;
use super::directory::Directory;
use super::tags::distinct;
use crate::dist::Communicator;
use crate::grid::detached::{Detached, Strays};
use crate::grid::groups::{Groups, Label};
use crate::grid::key::Key;
use crate::grid::mesh::{Elements, GroupSets, Header};
use crate::grid::topology::Topology;

/// An element's rank, and its place there. These sort as the file does.
type Origin = (usize, usize);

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
        let taken = offer(comm, topology, corners, &elements);
        let mut is_attached = vec![false; elements.len()];
        let receipts = comm.route(taken.iter().map(|&(origin, ..)| origin));
        receipts.values().for_each(|element| is_attached[element] = true);
        labels[dim] = taken.into_iter().map(|(_, entity, label)| (entity, label)).collect();

        let left = elements.select((0..elements.len()).filter(|&element| !is_attached[element]));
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
fn offer(
    comm: &Communicator,
    topology: &Topology,
    corners: &Corners,
    elements: &Elements<u64>,
) -> Vec<(Origin, u32, Label)> {
    let at_home = comm.route((0..elements.len()).map(|element| {
        let (own, Header { tag, set, entity, .. }) =
            (elements.corners(element).collect::<Key>(), elements.header(element));
        let (key, label) =
            (own.canonical(), Label { tag, set, elementary: entity, turn: own.turn().map(|at| at as u8) });
        (corners.home(key[0]), (key, label, element))
    }));
    let offers = comm.route(at_home.records().flat_map(|(source, (key, label, element))| {
        corners.holders(key[0]).map(move |holder| (holder, (key, label, (source, element))))
    }));
    let take = |(_, (key, label, origin)): (usize, (Key, Label, Origin))| {
        Some((origin, topology.find_with(key, |tag| corners.find(tag))? as u32, label))
    };
    let mut taken: Vec<_> = offers.records().filter_map(take).collect();
    taken.sort_by_key(|&(origin, ..)| origin);
    taken
}

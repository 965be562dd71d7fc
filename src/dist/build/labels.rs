//! Bringing the tags and groups of lower elements to every rank that has their entities.

use super::corners::Corners;
use super::directory::{Directory, distinct};
use crate::dist::Communicator;
use crate::grid::Storage;
use crate::grid::detached::Detached;
use crate::grid::mesh::Elements;
use crate::grid::storage::{Key, Label, key, sorted};

/// **Collective.**
pub(super) fn attach(
    comm: &Communicator,
    storage: &mut Storage,
    corners: &Corners,
    lower: [Elements<u64>; 4],
    directory: Directory,
) {
    let (mut coordinates, mut loose) = (Vec::new(), Elements::of_each_dimension());
    for (dim, elements) in lower.into_iter().enumerate().take(storage.dim) {
        let keys: Vec<Key> = (0..elements.len()).map(|element| sorted(key(elements.corners(element)))).collect();
        let holders: Vec<Vec<usize>> =
            comm.ask(keys.iter().map(|key| (corners.home(key[0]), key[0])), |_, tag| corners.holders(tag).collect());
        let targets =
            || holders.iter().enumerate().flat_map(|(element, ranks)| ranks.iter().map(move |&rank| (element, rank)));
        let offers =
            targets().map(|(element, rank)| (rank, (keys[element], elements.tags[element], elements.sets[element])));
        // They arrive in the file's order, so each entity keeps the same first tag as in a serial grid.
        let mut labels = Vec::new();
        let taken = comm.ask(offers, |_, (key, tag, set)| {
            let entity = storage.find(dim, key);
            labels.extend(entity.map(|entity| Label { entity: entity as u32, set, tag }));
            entity.is_some()
        });
        storage.set_labels(dim, labels);

        let mut attached = vec![false; elements.len()];
        targets().zip(taken).for_each(|((element, _), taken)| attached[element] |= taken);
        let left = elements.select((0..elements.len()).filter(|&element| !attached[element]));
        let (tags, places) = distinct(&left.nodes);
        loose[dim] = left.with_nodes(places.into_iter().map(|place| coordinates.len() as u32 + place).collect());
        coordinates.extend(directory.fetch(comm, &tags));
    }
    let mut detached = Detached::new(&loose, &coordinates, &storage.sets);
    (detached.count, detached.example) =
        comm.all_reduce((detached.count, detached.example), |a, b| *a = (a.0 + b.0, a.1.into_iter().chain(b.1).min()));
    storage.notes.warnings.extend(detached.warning());
    storage.detached = detached.totals;
}

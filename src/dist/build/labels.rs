//! Bringing the tags and groups of lower elements to every rank that has their entities.

use super::corners::Corners;
use super::directory::Directory;
use super::distinct;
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
        // An offer names its element by rank and place. It goes through a corner's home to all who have that corner.
        let offers = comm.route((0..elements.len()).map(|element| {
            let (corners_of, label) =
                (sorted(key(elements.corners(element))), (elements.tags[element], elements.sets[element]));
            (corners.home(corners_of[0]), (corners_of, label, element))
        }));
        let passed = offers.records::<(Key, (u64, u32), usize)>().flat_map(|(source, (key, label, element))| {
            corners.holders(key[0]).map(move |holder| (holder, (key, label, (source, element))))
        });
        let mut taken: Vec<((usize, usize), Label)> = Vec::new();
        for (_, (key, (tag, set), origin)) in comm.route(passed).records::<(Key, (u64, u32), (usize, usize))>() {
            let entity = storage.find_with(dim, key, |tag| corners.find(tag));
            taken.extend(entity.map(|entity| (origin, Label { entity: entity as u32, set, tag })));
        }
        // In the file's order, each entity keeps the same first tag as in a serial grid.
        taken.sort_by_key(|taken| taken.0);
        let mut attached = vec![false; elements.len()];
        comm.route(taken.iter().map(|taken| taken.0))
            .records::<usize>()
            .for_each(|(_, element)| attached[element] = true);
        storage.set_labels(dim, taken.into_iter().map(|taken| taken.1).collect());

        let left = elements.select((0..elements.len()).filter(|&element| !attached[element]));
        let (tags, places) = distinct(&left.nodes);
        loose[dim] = left.with_nodes(places.into_iter().map(|place| coordinates.len() as u32 + place).collect());
        coordinates.extend(directory.fetch(comm, &tags));
    }
    let mut detached = Detached::new(&loose, &coordinates);
    (detached.count, detached.example) =
        comm.all_reduce((detached.count, detached.example), |a, b| *a = (a.0 + b.0, a.1.into_iter().chain(b.1).min()));
    storage.notes.warnings.extend(detached.warning());
    storage.detached = detached;
}

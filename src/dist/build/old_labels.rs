//! The elements on a successor's corners, edges and faces, which carry the groups.

use crate::grid::Storage;
use crate::grid::key::Key;
use crate::grid::mesh::{Elements, Header, Kind};
use crate::grid::placement::Placement;

/// An element on an entity of the old grid.
pub(in crate::dist) struct OldLabel {
    pub entity: usize,
    pub header: Header,
    /// A cell that has the entity, and how the element lies in it.
    pub cell: usize,
    pub placement: &'static Placement,
}

impl OldLabel {
    /// Those of the entities that this rank owns, by dimension.
    pub(in crate::dist) fn owned(old: &Storage) -> impl Iterator<Item = Self> {
        (0..old.dim).flat_map(move |dim| {
            let labels = old.groups.labels(dim).iter().map(|&(entity, label)| (entity as usize, label));
            labels.filter(move |&(entity, _)| old.ownership.owns(dim, entity)).map(move |(entity, label)| {
                let (cell, placement) = old.topology.parent(dim, entity);
                let header = Header::new(label.tag, Kind::complete(placement.shape, 1));
                let header = Header { set: label.set, entity: label.elementary, ..header };
                Self { entity, header, cell, placement: placement.turned(&label.turn.map(usize::from)) }
            })
        })
    }

    pub(in crate::dist) fn dim(&self) -> usize {
        self.placement.shape.dimension()
    }

    /// In the element's own order.
    fn corners(&self, old: &Storage) -> Key<u32> {
        Key::pick(old.topology.of_cell(self.cell, 0), &self.placement.corners)
    }
}

/// The old elements, with a new tag for each corner. Those in which two corners meet are left out.
pub(in crate::dist) fn collapsed(old: &Storage, tag_of_corner: &[u64]) -> [Elements<u64>; 4] {
    let mut lower = Elements::of_each_dimension();
    for label in OldLabel::owned(old) {
        let tags = label.corners(old).map(|corner| tag_of_corner[corner as usize]);
        if (0..tags.len()).all(|at| !tags[..at].contains(&tags[at])) {
            lower[label.dim()].push(label.header, tags);
        }
    }
    lower
}

//! What the mesh's lower elements say of a grid's corners, edges and faces.

use super::detached::Detached;
use super::key::Key;
use super::mesh::GroupSets;
use crate::support::vec3::Vec3;

/// What an element says of the entity that it lies on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label {
    pub tag: u64,
    /// A number in the [`GroupSets`].
    pub set: u32,
    /// The tag of its elementary entity, with 0 for none.
    pub elementary: i32,
    /// For each corner of the element, that corner's number in the entity.
    pub turn: Key<u8>,
}

#[derive(Clone, Debug)]
pub(crate) struct Groups {
    sets: GroupSets,
    /// By dimension, the entities that have a label, ascending.
    labels: [Vec<(u32, Label)>; 3],
    detached: Detached,
}

impl Groups {
    /// The labels come in the file's order. An entity with several keeps the first, with the groups of all.
    pub(crate) fn new(mut sets: GroupSets, mut labels: [Vec<(u32, Label)>; 3], detached: Detached) -> Self {
        for labels in &mut labels {
            labels.sort_by_key(|&(entity, _)| entity);
            labels.dedup_by(|(entity, later), (first_entity, first)| {
                if entity == first_entity {
                    first.set = sets.union(first.set, later.set);
                }
                entity == first_entity
            });
        }
        Self { sets, labels, detached }
    }

    /// They serve the cells too.
    pub(crate) fn sets(&self) -> &GroupSets {
        &self.sets
    }

    /// The entities that have a label, ascending.
    pub(crate) fn labels(&self, dim: usize) -> &[(u32, Label)] {
        &self.labels[dim]
    }

    pub(crate) fn label(&self, dim: usize, entity: usize) -> Option<Label> {
        let labels = &self.labels[dim];
        labels.binary_search_by_key(&(entity as u32), |&(entity, _)| entity).ok().map(|at| labels[at].1)
    }

    /// The entities of one group, ascending.
    pub(crate) fn members(&self, dim: usize, group: u32) -> impl Iterator<Item = u32> + Clone {
        let is_member = move |(_, label): &&(u32, Label)| self.sets.get(label.set).contains(&group);
        self.labels[dim].iter().filter(is_member).map(|&(entity, _)| entity)
    }

    /// Takes a new place for each node of the detached elements that has one.
    pub(crate) fn move_detached(&mut self, places: Vec<Option<Vec3>>) {
        self.detached.coordinates.iter_mut().zip(places).for_each(|(point, place)| *point = place.unwrap_or(*point));
    }

    /// The elements that lie on no cell.
    pub(crate) fn detached(&self) -> &Detached {
        &self.detached
    }
}

//! The entities of the file.
//!
//! In Gmsh, groups belong to entities, and each element is in one. So an entity whose elements differ in their groups
//! is split, and elements without an entity get one for each set of groups.

use super::blocks;
use super::contents::Contents;
use crate::dist::Communicator;
use crate::error::counted;
use crate::grid::mesh::{Elements, GroupSets};
use crate::grid::periodic::{Link, Sides};
use crate::io::gmsh::write::{Block, Entity};
use std::collections::BTreeSet;

/// A dimension, the tag of an entity in the mesh, and groups.
type Origin = (usize, i64, Vec<u32>);

/// The same on all ranks.
pub(super) struct Entities {
    /// Ascending by dimension and tag.
    pub list: Vec<Entity>,
    /// Ascending, each with its place in the list.
    origins: Vec<(Origin, usize)>,
}

impl Entities {
    /// Rank 0 has the `links`. Gmsh needs their entities, even those without elements. **Collective.**
    pub(super) fn new(
        comm: &Communicator,
        contents: &Contents<'_>,
        links: &[Link],
        warnings: &mut Vec<String>,
    ) -> Self {
        let origins = all_origins(comm, contents, links);
        let tags: Vec<i32> = origins.chunk_by(|a, b| a.0 == b.0).flat_map(tags_of_one_dimension).collect();
        let renumbered =
            origins.iter().zip(&tags).filter(|&(origin, &tag)| origin.1 != 0 && origin.1 != i64::from(tag));
        if let Some(((dim, old, _), new)) = renumbered.clone().next() {
            warnings.push(format!(
                "the file has {} that the mesh has not, such as {new} for elements of entity {old} of dimension {dim}: \
                 in Gmsh an entity has a positive tag, and the same groups for all its elements",
                counted(renumbered.count() as u64, "entity tags")
            ));
        }
        let mut tagged: Vec<(Origin, i32)> = origins.into_iter().zip(tags).collect();
        tagged.sort_by_key(|&((dim, ..), tag)| (dim, tag));
        let entity = |((dim, _, groups), tag): &(Origin, i32)| Entity {
            dim: *dim,
            tag: *tag,
            groups: groups.clone(),
            bounds: None,
        };
        let list = tagged.iter().map(entity).collect();
        let mut origins: Vec<(Origin, usize)> = tagged.into_iter().map(|(origin, _)| origin).zip(0..).collect();
        origins.sort();
        Self { list, origins }
    }

    /// The place in the list for an entity of the mesh with these groups. With none, that of its first part.
    pub(super) fn place(&self, dim: usize, tag: i64, groups: &[u32]) -> usize {
        let is_before = |((other_dim, other_tag, others), _): &(Origin, usize)| {
            (*other_dim, *other_tag, &others[..]) < (dim, tag, groups)
        };
        self.origins[self.origins.partition_point(is_before)].1
    }

    /// **Collective.**
    pub(super) fn blocks(&self, comm: &Communicator, elements: &Elements<u32>, sets: &GroupSets) -> Vec<Block> {
        let of_one_kind = |(kind, range)| {
            let runs = blocks::runs(range, |element| (elements.entities[element], elements.sets[element]));
            runs.map(move |((tag, set), items)| (self.place(elements.dim, tag.into(), sets.get(set)), kind, items))
        };
        blocks::join(comm, elements.runs(0..elements.len()).flat_map(of_one_kind))
    }
}

/// Ascending. **Collective.**
fn all_origins(comm: &Communicator, contents: &Contents<'_>, links: &[Link]) -> Vec<Origin> {
    let mut own = BTreeSet::new();
    for elements in contents.lists.iter().map(|list| &*list.elements) {
        let runs = blocks::runs(0..elements.len(), |element| (elements.entities[element], elements.sets[element]));
        own.extend(runs.map(|((tag, set), _)| (elements.dim, tag, set)));
    }
    let own = own.into_iter().map(|(dim, tag, set)| (dim, tag.into(), contents.sets.get(set).to_vec())).collect();
    let sort = |origins: &mut Vec<Origin>, more: Vec<Origin>| {
        origins.extend(more);
        origins.sort();
        origins.dedup();
    };
    let mut origins = comm.reduce(own, sort);
    let with_elements: BTreeSet<(usize, i64)> = origins.iter().map(|&(dim, tag, _)| (dim, tag)).collect();
    let linked = links.iter().flat_map(|link| match link.sides {
        Sides::Nodes { dim, entities, .. } => entities.map(|tag| (dim, tag)).to_vec(),
        Sides::Groups { .. } => vec![],
    });
    let empty = linked.filter(|entity| !with_elements.contains(entity)).map(|(dim, tag)| (dim, tag, vec![]));
    sort(&mut origins, empty.collect());
    comm.broadcast(origins)
}

/// The first part of an entity keeps its tag. New tags follow the highest, since gaps may be entities of the model.
fn tags_of_one_dimension(origins: &[Origin]) -> Vec<i32> {
    let valid = |origin: &Origin| i32::try_from(origin.1).ok().filter(|&tag| tag > 0);
    let taken: BTreeSet<i32> = origins.iter().filter_map(valid).collect();
    let highest = taken.last().copied().unwrap_or(0);
    let mut free = (highest..=i32::MAX).skip(1).chain(1..highest).filter(|tag| !taken.contains(tag));
    let tag = |at: usize| {
        let kept = valid(&origins[at]).filter(|_| at == 0 || origins[at - 1].1 != origins[at].1);
        kept.or_else(|| free.next()).expect("there are fewer entities than tags")
    };
    (0..origins.len()).map(tag).collect()
}

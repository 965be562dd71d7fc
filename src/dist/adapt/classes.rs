//! Entities that must be treated alike: the copies of one on several ranks, and those that periodicity makes one.

use crate::dist::Communicator;
use crate::dist::wire::Wire;
use crate::grid::Storage;
use crate::support::lists::Lists;

/// The entities of one dimension below the cells that may share their class with another.
pub(in crate::dist) struct Classes(Vec<Member>);

struct Member {
    entity: usize,
    /// The name of its class, which is the same on all ranks.
    class: u64,
}

impl Classes {
    /// A class is named by the global index of its entity.
    pub(in crate::dist) fn across_ranks(storage: &Storage, dim: usize) -> Self {
        let ownership = &storage.ownership;
        Self(
            ownership
                .process_boundary(dim)
                .map(|entity| Member { entity, class: ownership.global(dim, entity) })
                .collect(),
        )
    }

    /// A class is named by the global index of its [`master`].
    pub(in crate::dist) fn with_periodic(storage: &Storage, dim: usize) -> Self {
        let mut members: Vec<usize> = storage.ownership.process_boundary(dim).collect();
        // A master does not know of its copies, so all of the boundary takes part.
        if !storage.periodic.transforms.is_empty() {
            members.extend(storage.boundary.entities(&storage.topology, dim).into_iter().map(|entity| entity as usize));
        }
        Self(members.into_iter().map(|entity| Member { entity, class: master(storage, dim, entity) }).collect())
    }

    /// Gives each entity the greatest value in its class, and returns those that this changes. **Collective.**
    pub(in crate::dist) fn raise<T: Wire + Ord + Copy>(&self, comm: &Communicator, values: &mut [T]) -> Vec<usize> {
        let greatest = comm.combine_by_key(
            self.0.iter().map(|&Member { entity, class }| (class, values[entity])),
            |greatest: &mut Option<T>, _, value| *greatest = Some(value).max(*greatest),
            |greatest, _| greatest.expect("a class has a member"),
        );
        let mut changed = Vec::new();
        for (&Member { entity, .. }, greatest) in self.0.iter().zip(greatest) {
            if std::mem::replace(&mut values[entity], greatest) != greatest {
                changed.push(entity);
            }
        }
        changed
    }
}

/// The global index of an entity's periodic master, or its own.
pub(in crate::dist) fn master(storage: &Storage, dim: usize, entity: usize) -> u64 {
    let tie = storage.periodic.master(dim, entity as u32);
    tie.map_or_else(|| storage.ownership.global(dim, entity), |tie| tie.other_global)
}

/// The *closure* of some flagged corners or edges: flags all that they imply, across ranks and periodic sides. It is
/// the least such set, and so does not depend on the order of the work.
///
/// `implied` gets an own cell and the number of a flagged entity in it, and lists the entities that this implies.
/// **Collective.**
pub(in crate::dist) fn close(
    comm: &Communicator,
    storage: &Storage,
    dim: usize,
    flags: &mut [bool],
    implied: impl Fn(usize, usize, &mut Vec<u32>),
) {
    let (topology, classes) = (&storage.topology, Classes::with_periodic(storage, dim));
    let own_slots = &topology.of_slots(dim)[..storage.ownership.own_cells * topology.width(dim)];
    let slots = Lists::new(flags.len(), own_slots.iter().map(|&entity| entity as usize).zip(0..));
    let (mut waiting, mut found): (Vec<usize>, _) = ((0..flags.len()).filter(|&at| flags[at]).collect(), Vec::new());
    while comm.any(!waiting.is_empty()) {
        while let Some(entity) = waiting.pop() {
            for &slot in slots.get(entity) {
                let (cell, number) = topology.split_slot(dim, slot);
                implied(cell, number, &mut found);
            }
            let found = found.drain(..).map(|entity| entity as usize);
            waiting.extend(found.filter(|&entity| !std::mem::replace(&mut flags[entity], true)));
        }
        waiting = classes.raise(comm, flags);
    }
}

//! The halos of a grid's entities and of a numbering's nodes.

use super::{Follower, Halo, Items};
use crate::dist::{Communicator, Grid, NodeNumbering};
use crate::grid::{Entity, PartitionType};
use crate::support::hash;
use crate::{Error, Result};
use bytemuck::Pod;
use std::any::type_name;
use std::hash::Hash;

impl<const D: usize, const W: usize> Grid<D, W> {
    /// A [`Halo`] for `width` values on each entity of a dimension, by local index. It does what
    /// [`update`](Self::update) and [`accumulate`](Self::accumulate) do, so ghosts add nothing to a sum.
    /// **Collective.**
    ///
    /// # Errors
    /// If the dimension is above `D`, the values would not fit in memory, or the ranks' arguments differ.
    pub fn halo<T: Pod>(&self, dimension: usize, width: usize) -> Result<Halo<T>> {
        self.halo_of_entities(dimension, width, false)
    }

    /// [`halo`](Self::halo) in which a periodic copy and its [master](Entity::periodic_master) are the same entity.
    /// Values cross unchanged: they are neither rotated nor put in another order. **Collective.**
    ///
    /// # Errors
    /// As for [`halo`](Self::halo).
    pub fn periodic_halo<T: Pod>(&self, dimension: usize, width: usize) -> Result<Halo<T>> {
        self.halo_of_entities(dimension, width, true)
    }

    fn halo_of_entities<T: Pod>(&self, dimension: usize, width: usize, joins_periodic: bool) -> Result<Halo<T>> {
        let follower = |entity: Entity<'_, D, W>| {
            let (owner, original) = match entity.periodic_master().filter(|_| joins_periodic) {
                Some(master) => (master.owner, master.global_index),
                None if entity.is_owned() => return None,
                None => (entity.owner(), entity.global_index()),
            };
            let counts = entity.partition_type() != PartitionType::Ghost;
            Some(Follower { item: entity.index() as u32, counts, owner, original })
        };
        let items = Items {
            noun: "entities",
            count: self.count(dimension),
            followers: self.entities(dimension).filter_map(follower).collect(),
            find: &|global| self.entity_by_global_index(dimension, global).expect("an owner has it").index() as u32,
        };
        checked(&self.comm, &items, width, (dimension, joins_periodic), self.expect_entities(dimension))
    }
}

impl<const D: usize, const W: usize> NodeNumbering<D, W> {
    /// A [`Halo`] for `width` values on each node. It does what [`update`](Self::update) and
    /// [`accumulate`](Self::accumulate) do, and joins periodic copies if the layout does. **Collective.**
    ///
    /// # Errors
    /// If the values would not fit in memory, or the ranks' arguments differ.
    pub fn halo<T: Pod>(&self, width: usize) -> Result<Halo<T>> {
        let (sharing, sends) = (&self.inner.sharing, &self.inner.plan.sends);
        let global = |node: u32| sharing.global.get(node as usize);
        let follower = |&(item, owner): &(u32, u32)| Follower {
            item,
            counts: true,
            owner: owner as usize,
            original: global(item),
        };
        let originals: hash::Map<u64, u32> =
            sends.iter().flat_map(|(_, nodes)| nodes).map(|&node| (global(node), node)).collect();
        let items = Items {
            noun: "nodes",
            count: self.len(),
            followers: sharing.foreign.iter().map(follower).collect(),
            find: &|global| originals[&global],
        };
        checked(&self.comm, &items, width, (self.layout(), self.global_len()), Ok(()))
    }
}

/// Makes the halo if no rank has a fault, and all have the same `choice` of items. **Collective.**
fn checked<T: Pod>(
    comm: &Communicator,
    items: &Items<'_>,
    width: usize,
    choice: impl Hash,
    fault: Result<()>,
) -> Result<Halo<T>> {
    const { assert!(size_of::<T>() > 0, "a message's items need a size") };
    let values = items.count.max(1).checked_mul(width);
    let has_room = values.is_some_and(|values| Vec::<T>::new().try_reserve_exact(values).is_ok());
    let too_wide = || Error::argument(format!("{width} values for each of the {} do not fit in memory", items.noun));
    let arguments = (items.noun, choice, width, type_name::<T>());
    let what = "the halo's entities or nodes, or the type or size of its data";
    comm.agree_on(what, arguments, fault.and(has_room.then_some(()).ok_or_else(too_wide)))?;
    Ok(Halo::new(comm, items, width))
}

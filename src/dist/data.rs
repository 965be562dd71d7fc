//! Data on entities, sent between their copies.
//!
//! Two ranks list the entities that they share in the order of the global indices, so messages hold only values.

use super::build::Replica;
use super::grid::Flow;
use super::plan::{add_row, expect_rows};
use super::{Grid, Interface};
use crate::grid::Entity;
use crate::grid::ownership::Plan;
use crate::{Error, Result};
use bytemuck::Pod;
use std::any::type_name;
use std::hash::Hash;
use std::ops::AddAssign;
use std::rc::Rc;

/// The user's side of [`Grid::communicate`].
pub trait DataHandle<const D: usize, const W: usize> {
    /// The plain data that is sent.
    type Item: Pod;

    /// The number of items of every entity, if it is the same for all. That saves sending the sizes.
    fn fixed_size(&self) -> Option<usize> {
        None
    }

    /// Appends an entity's items. It is called once for each receiver, before any [`scatter`](Self::scatter).
    fn gather(&self, entity: Entity<'_, D, W>, items: &mut Vec<Self::Item>);

    /// Takes the items that another rank's copy of the entity gathered.
    fn scatter(&mut self, entity: Entity<'_, D, W>, source: usize, items: &[Self::Item]);
}

/// `sizes` are those of each entity, for each receiver.
fn expect_fixed_size(sizes: &[Vec<u64>], fixed: usize) -> Result<()> {
    match sizes.iter().flatten().find(|&&size| size != fixed as u64) {
        Some(size) => Err(Error::argument(format!("an entity gathered {size} items, but the fixed size is {fixed}"))),
        None => Ok(()),
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// It is built on its first use.
    fn plan(&self, dim: usize, flow: Flow) -> Rc<Plan> {
        Rc::clone(self.plans.borrow_mut().entry((dim, flow)).or_insert_with(|| Rc::new(self.new_plan(dim, flow))))
    }

    fn new_plan(&self, dim: usize, flow: Flow) -> Plan {
        let ownership = &self.storage.ownership;
        let here = |copy: &Replica| ownership.partition(dim, copy.entity as usize);
        let owner = |copy: &Replica| ownership.owner(dim, copy.entity as usize);
        match flow {
            Flow::OwnerToAll => Plan {
                sends: self.entities_by_rank(dim, |copy| owner(copy) == ownership.rank),
                receives: self.entities_by_rank(dim, |copy| owner(copy) == copy.rank as usize),
            },
            Flow::Along(interface) => Plan {
                sends: self.entities_by_rank(dim, |copy| interface.contains(here(copy), copy.partition)),
                receives: self.entities_by_rank(dim, |copy| interface.contains(copy.partition, here(copy))),
            },
        }
    }

    /// Each rank that has chosen copies, with their entities.
    fn entities_by_rank(&self, dim: usize, is_chosen: impl Fn(&Replica) -> bool) -> Vec<(usize, Vec<u32>)> {
        let of_rank = |copies: &[Replica]| {
            let entities: Vec<u32> = copies.iter().filter(|copy| is_chosen(copy)).map(|copy| copy.entity).collect();
            (!entities.is_empty()).then_some((copies[0].rank as usize, entities))
        };
        self.copies[dim].chunk_by(|a, b| a.rank == b.rank).filter_map(of_rank).collect()
    }

    pub(super) fn expect_entities(&self, dimension: usize) -> Result<()> {
        let absent = || Error::argument(format!("the grid has no entities of dimension {dimension}"));
        (dimension <= D).then_some(()).ok_or_else(absent)
    }

    /// Checks a call's arguments on all ranks, and that they give it the same shape.
    fn agree_on_call(&self, dimension: usize, shape: impl Hash, fault: Result<()>) -> Result<()> {
        let what = "the operation, the dimension, the interface, or the type or size of the data";
        self.comm.agree_on(what, (dimension, shape), self.expect_entities(dimension).and(fault))
    }

    /// Sends data between the copies of the entities of one dimension. **Collective.**
    ///
    /// `scatter` is called by ascending source rank, and for each by ascending global index. The plan of an interface
    /// is built on its first use.
    ///
    /// # Errors
    /// If the dimension is above `D`, the ranks' arguments differ, or an entity gathers another number of items than
    /// the fixed size.
    pub fn communicate<Handle: DataHandle<D, W>>(
        &self,
        dimension: usize,
        interface: Interface,
        handle: &mut Handle,
    ) -> Result<()> {
        let (plan, fixed) = (self.plan(dimension.min(D), Flow::Along(interface)), handle.fixed_size());
        let entity = |index: u32| Entity::new(&self.local, dimension.min(D), index as usize);
        let (mut buffers, mut sizes, mut items) = (Vec::new(), Vec::new(), Vec::new());
        for (_, entities) in &plan.sends {
            let mut buffer = Vec::new();
            let gather = |&index: &u32| {
                items.clear();
                handle.gather(entity(index), &mut items);
                buffer.extend(&items);
                items.len() as u64
            };
            sizes.push(entities.iter().map(gather).collect::<Vec<u64>>());
            buffers.push(buffer);
        }
        let fault = fixed.map_or(Ok(()), |fixed| expect_fixed_size(&sizes, fixed));
        self.agree_on_call(dimension, (interface, fixed, type_name::<Handle::Item>()), fault)?;

        let sizes = if fixed.is_none() { self.comm.swap_along(&plan, &sizes) } else { vec![] };
        let received = self.comm.swap_along(&plan, &buffers);
        for (sender, ((source, items), (_, entities))) in received.iter().zip(&plan.receives).enumerate() {
            let mut items = &items[..];
            for (place, &index) in entities.iter().enumerate() {
                let size = fixed.unwrap_or_else(|| sizes[sender].1[place] as usize);
                handle.scatter(
                    entity(index),
                    *source,
                    items.split_off(..size).expect("the sizes were checked or sent"),
                );
            }
        }
        Ok(())
    }

    fn agree_on_rows<T>(&self, operation: &str, dimension: usize, width: usize, values: &[T]) -> Result<()> {
        let fits = expect_rows(values.len(), width, self.count(dimension), "entities");
        self.agree_on_call(dimension, (operation, width, type_name::<T>()), fits)
    }

    /// Gives every copy of each entity its owner's values. `values` has `width` of them for each entity of the
    /// dimension, by local index. For many calls, make a [`halo`](Self::halo). **Collective.**
    ///
    /// # Errors
    /// If the dimension is above `D`, the ranks' arguments differ, or the length does not fit.
    pub fn update<T: Pod>(&self, dimension: usize, width: usize, values: &mut [T]) -> Result<()> {
        self.agree_on_rows("update", dimension, width, values)?;
        self.comm.send_rows(&self.plan(dimension, Flow::OwnerToAll), values, width, <[T]>::copy_from_slice);
        Ok(())
    }

    /// Gives every copy of each entity the sum over its copies that are no ghosts, as after assembling over
    /// [`interior_cells`](crate::Grid::interior_cells). All copies get the same bits; with
    /// [`ExactSum`](crate::ExactSum) values, so does every partition. **Collective.**
    ///
    /// # Errors
    /// As for [`update`](Self::update).
    pub fn accumulate<T: Pod + AddAssign>(&self, dimension: usize, width: usize, values: &mut [T]) -> Result<()> {
        self.agree_on_rows("accumulate", dimension, width, values)?;
        self.comm.send_rows(&self.plan(dimension, Flow::Along(Interface::PROCESS_BOUNDARY)), values, width, add_row);
        self.comm.send_rows(&self.plan(dimension, Flow::OwnerToAll), values, width, <[T]>::copy_from_slice);
        Ok(())
    }
}

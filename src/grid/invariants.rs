//! A grid's check of its own structure.

use super::key::Key;
use super::{Cell, Entity, Grid, Intersection, PartitionType};
use crate::{Error, Result};
use std::fmt::Debug;

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Checks that indices, subentities, intersections and periodic ties all agree. It takes far longer than building
    /// the grid, and is meant for tests. For faults of the mesh itself, see [`check`](Self::check).
    ///
    /// # Errors
    /// With the first invariant that is broken, which is a bug in this library.
    pub fn verify(&self) -> Result<()> {
        (0..=D).flat_map(|dim| self.entities(dim)).try_for_each(|entity| self.verify_entity(entity))?;
        for cell in self.cells() {
            self.verify_subentities(cell)?;
            cell.intersections().try_for_each(verify_intersection)?;
        }
        Ok(())
    }

    fn verify_entity(&self, entity: Entity<'_, D, W>) -> Result<()> {
        let (topology, dim, index) = (&self.storage.topology, entity.dimension(), entity.index());
        expect(self.entity_by_global_index(dim, entity.global_index()) == Some(entity), "global to local", &entity)?;
        let is_ghost = entity.partition_type() == PartitionType::Ghost;
        expect(!(is_ghost && entity.is_owned()), "a ghost is owned elsewhere", &entity)?;
        if dim == D {
            return expect(is_ghost == (index >= self.storage.ownership.own_cells), "ghosts come last", &entity);
        }
        let key = topology.key(dim, index);
        expect(key == key.canonical() && key.shape() == entity.shape(), "its key is canonical", &entity)?;
        expect(index == 0 || topology.key(dim, index - 1) < key, "entities ascend by their corners", &entity)?;
        expect(topology.find(key) == Some(index), "its corners find it", &entity)?;
        if let Some(master) = entity.periodic_master().and_then(|master| master.entity) {
            expect(master != entity && master.periodic_master().is_none(), "a master has no master", &entity)?;
        }
        Ok(())
    }

    fn verify_subentities(&self, cell: Cell<'_, D, W>) -> Result<()> {
        let (storage, topology) = (&self.storage, &self.storage.topology);
        for dim in 0..D {
            for slot in topology.slots(cell.index(), dim) {
                let (sub, (_, placement)) = (topology.entity_in(dim, slot), topology.placement(dim, slot));
                let own = Key::pick(topology.of_cell(cell.index(), 0), &placement.corners);
                expect(topology.corners_of(dim, sub) == own, "subentities have its corners", &cell)?;
                expect(storage.cell_type(dim, sub).order <= cell.order(), "subentities have the lowest order", &cell)?;
            }
        }
        Ok(())
    }
}

fn verify_intersection<const D: usize, const W: usize>(side: Intersection<'_, D, W>) -> Result<()> {
    let (cell, facet) = (side.inside(), side.facet());
    expect(facet.facet_cells().any(|other| other == cell), "its facets know it", &cell)?;
    let has_one_cell = facet.facet_cells().count() == 1;
    let is_interior = facet.partition_type() == PartitionType::Interior;
    let fits = if side.is_boundary() { has_one_cell } else { !(has_one_cell && is_interior) };
    expect(fits, "boundary facets have one cell", &side)?;
    let leads_back = |back: Intersection<'_, D, W>| {
        back.outside() == Some(cell) && back.index_in_outside() == Some(side.index_in_inside())
    };
    expect(side.outside().is_none_or(|outside| outside.intersections().any(leads_back)), "neighbours are mutual", &side)
}

fn expect(holds: bool, invariant: &str, place: &dyn Debug) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::mesh(format!("broken invariant at {place:?}: {invariant}"))) }
}

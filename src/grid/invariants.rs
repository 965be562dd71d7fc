//! A grid's check of its own structure.

use super::key::Key;
use super::{Grid, PartitionType};
use crate::{Error, Result};

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Checks that indices, subentities, intersections and periodic ties all agree. It takes far longer than building
    /// the grid, and is meant for tests. For faults of the mesh itself, see [`check`](Self::check).
    ///
    /// # Errors
    /// With the first invariant that is broken, which is a bug in this library.
    pub fn verify(&self) -> Result<()> {
        let expect = |holds: bool, invariant: &str, place: &dyn std::fmt::Debug| {
            if holds { Ok(()) } else { Err(Error::mesh(format!("broken invariant at {place:?}: {invariant}"))) }
        };
        let (storage, topology) = (&self.storage, &self.storage.topology);
        for entity in (0..=D).flat_map(|dim| self.entities(dim)) {
            let (dim, index) = (entity.dimension(), entity.index());
            expect(
                self.entity_by_global_index(dim, entity.global_index()) == Some(entity),
                "global to local",
                &entity,
            )?;
            let ghost = entity.partition_type() == PartitionType::Ghost;
            expect(!(ghost && entity.is_owned()), "a ghost is owned elsewhere", &entity)?;
            if dim == D {
                expect(ghost == (index >= storage.ownership.own_cells), "ghosts come last", &entity)?;
                continue;
            }
            let key = topology.key(dim, index);
            expect(key == key.canonical() && key.shape() == entity.shape(), "its key is canonical", &entity)?;
            expect(index == 0 || topology.key(dim, index - 1) < key, "entities ascend by their corners", &entity)?;
            expect(topology.find(key) == Some(index), "its corners find it", &entity)?;
            if let Some(master) = entity.periodic_master().and_then(|master| master.entity) {
                expect(master != entity && master.periodic_master().is_none(), "a master has no master", &entity)?;
            }
        }
        for cell in self.cells() {
            for (dim, slot) in (0..D).flat_map(|dim| topology.slots(cell.index(), dim).map(move |slot| (dim, slot))) {
                let (sub, (_, placement)) = (topology.entity_in(dim, slot), topology.placement(dim, slot));
                let own = Key::pick(topology.of_cell(cell.index(), 0), &placement.corners);
                expect(topology.corners_of(dim, sub) == own, "subentities have its corners", &cell)?;
                expect(storage.cell_type(dim, sub).order <= cell.order(), "subentities have the lowest order", &cell)?;
            }
            for side in cell.intersections() {
                let facet = side.facet();
                expect(facet.facet_cells().any(|other| other == cell), "its facets know it", &cell)?;
                let alone = facet.facet_cells().count() == 1;
                let interior = facet.partition_type() == PartitionType::Interior;
                expect(
                    if side.is_boundary() { alone } else { !(alone && interior) },
                    "boundary facets have one cell",
                    &side,
                )?;
                if let Some(outside) = side.outside() {
                    let returns = |back: super::Intersection<'_, D, W>| {
                        back.outside() == Some(cell) && back.index_in_outside() == Some(side.index_in_inside())
                    };
                    expect(outside.intersections().any(returns), "neighbours are mutual", &side)?;
                }
            }
        }
        Ok(())
    }
}

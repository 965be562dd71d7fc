//! Tutorial 5: send data between the copies of an entity, with a data handle and with the shortcuts for slices.

use curvgrid::dist::{self, DataHandle, Interface};
use curvgrid::grid::Entity;

/// Sends each entity's global index, and counts what arrives.
struct Indices(usize);

impl DataHandle<3, 3> for Indices {
    type Item = u64;

    fn gather(&self, entity: Entity<'_, 3, 3>, items: &mut Vec<u64>) {
        items.push(entity.global_index());
    }

    fn scatter(&mut self, entity: Entity<'_, 3, 3>, _source: usize, items: &[u64]) {
        assert_eq!(items, [entity.global_index()]);
        self.0 += 1;
    }
}

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/mixed.msh")?.into_grid()?;

    for interface in
        [Interface::PROCESS_BOUNDARY, Interface::NON_GHOST_TO_ALL, Interface::ALL_TO_NON_GHOST, Interface::ALL]
    {
        for dimension in 0..=3 {
            let mut received = Indices(0);
            grid.communicate(dimension, interface, &mut received)?;
            let senders = |entity: Entity<'_, 3, 3>| {
                grid.sharers(entity)
                    .iter()
                    .filter(|(_, theirs)| interface.contains(*theirs, entity.partition_type()))
                    .count()
            };
            assert_eq!(received.0, grid.entities(dimension).map(senders).sum::<usize>());
        }
    }

    // Assembly: each rank counts its own cells at each face, and every copy of the face gets the total.
    let mut cells = vec![0_u32; grid.count(2)];
    grid.interior_cells().flat_map(|cell| cell.subentities(2)).for_each(|face| cells[face.index()] += 1);
    grid.accumulate(2, 1, &mut cells)?;
    let boundary = grid.domain_boundary(2);
    assert!(grid.entities(2).all(|face| cells[face.index()] == if boundary.contains(face) { 1 } else { 2 }));
    println!("rank {} exchanged data with the ranks {:?}", world.rank(), grid.neighbours());
    Ok(())
}

//! A box that is periodic in all three directions: every facet lies between two cells, and every corner a master.

use curvgrid::dist;

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    // The file has the links. For one that does not, call `add_periodicity` before `into_grid`.
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/periodic-box.msh")?.into_grid()?;

    // What a discontinuous method needs: the neighbour across the boundary, and the same point in it.
    for side in grid.boundary() {
        let (Some(outside), Some(there), Some(transform)) =
            (side.outside(), side.local_in_outside([0.2, 0.3]), side.periodic_transform())
        else {
            panic!("{side:?} is not periodic");
        };
        let (moved, there) = (transform.apply(side.geometry().global([0.2, 0.3])), outside.geometry().global(there));
        assert!((0..3).all(|i| (moved[i] - there[i]).abs() < 1e-12));
    }

    // What a continuous one needs: a copy takes its master's unknown. Without the copies, the box is a torus.
    let unknowns = |dimension| {
        let own = grid.entities(dimension).filter(|entity| entity.is_owned() && entity.periodic_master().is_none());
        world.fold(own.count(), |a, b| a + b)
    };
    let [corners, edges, faces, cells] = [0, 1, 2, 3].map(unknowns);
    assert_eq!(corners + faces, edges + cells, "Euler's formula for a torus");
    if world.rank() == 0 {
        println!("{corners} corners, {edges} edges and {faces} faces are left after merging");
    }
    Ok(())
}

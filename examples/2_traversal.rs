//! Tutorial 2: walk over the entities of every dimension, and from cells to their neighbours.

use curvgrid::dist;

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/mixed.msh")?.into_grid()?;

    for cell in grid.interior_cells().filter(|cell| cell.global_index() % 25 == 0) {
        let (shape, order, nodes) = (cell.shape(), cell.order(), cell.geometry().nodes().len());
        let material = grid.group_name(3, cell.groups()[0]).unwrap_or("no name");
        let neighbours: Vec<u64> = cell.intersections().filter_map(|side| Some(side.outside()?.tag())).collect();
        println!(
            "element {} in the {material}: a {shape} of order {order} with {nodes} nodes, beside {neighbours:?}",
            cell.tag()
        );
        println!("  local index {}, global index {}, {:?}", cell.index(), cell.global_index(), cell.partition_type());
    }

    // Ranks share entities, but exactly one owns each.
    let owned = grid.entities(1).filter(|edge| edge.is_owned()).count() as u64;
    let [corners, edges, faces, cells] = [0, 1, 2, 3].map(|dimension| grid.global_count(dimension));
    assert_eq!(world.fold(owned, |a, b| a + b), edges);
    assert_eq!(corners + faces, edges + cells + 1, "Euler's formula for a ball");
    Ok(())
}

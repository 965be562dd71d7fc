//! Grids of incomplete cells.

use crate::common::close;
use curvgrid::dist::{self, Communicator};
use curvgrid::grid::MeshBuilder;
use curvgrid::io::read_gmsh;
use curvgrid::lagrange::Lattice;
use curvgrid::{Geometry, Grid, Mesh};
use std::collections::{BTreeMap, BTreeSet};

/// The cells of the mixed mesh of order 3, each turned in another way, with only the nodes on their edges.
fn thinned(mesh: &Mesh, part: usize, parts: usize) -> MeshBuilder {
    let mut builder = MeshBuilder::new();
    for (&tag, point) in mesh.node_tags().iter().zip(mesh.coordinates().rows()).skip(part).step_by(parts) {
        builder.add_node(tag, [point[0], point[1], point[2]]).unwrap();
    }
    let count = mesh.elements(3).len();
    for (at, cell) in mesh.elements(3).enumerate().filter(|(at, _)| at * parts / count == part) {
        let lattice = Lattice::<3>::new(cell.shape(), cell.order()).unwrap();
        let turned = lattice.permuted_nodes(cell.shape().symmetries().cycle().nth(7 * at).unwrap()).unwrap();
        let tag = |node: usize| mesh.node_tags()[cell.nodes()[turned[node]] as usize];
        let nodes: Vec<u64> = lattice.incomplete_nodes().into_iter().map(tag).collect();
        builder.add_element(cell.tag(), cell.shape(), cell.order(), &nodes, &[]).unwrap();
    }
    builder
}

#[test]
fn each_cell_has_the_map_of_its_edges_and_shares_the_nodes_of_its_faces() {
    let complete = read_gmsh("meshes/mixed.msh").unwrap();
    let mesh = thinned(&complete, 0, 1).build().unwrap();
    let grid: Grid<3, 3> = mesh.clone().into_grid().unwrap();
    grid.verify().unwrap();
    for (cell, element) in grid.cells().zip(mesh.elements(3)) {
        let point = |&node: &u32| std::array::from_fn(|axis| mesh.coordinates()[[node as usize, axis]]);
        let given: Vec<[f64; 3]> = element.nodes().iter().map(point).collect();
        let alone = Geometry::<3, 3>::incomplete(element.shape(), 3, &given).unwrap();
        close(cell.geometry().nodes().as_flattened(), alone.nodes().as_flattened(), 3e-16);
    }

    let given = mesh.connectivity(3).iter().collect::<BTreeSet<_>>().len();
    assert_eq!(grid.summary().nodes, given as u64);
    assert_eq!(grid.coordinates().nrows(), complete.into_grid::<3, 3>().unwrap().coordinates().nrows());
    let (tags, filled) = grid.node_tags().split_at(given);
    assert!(!tags.contains(&0) && filled.iter().all(|&tag| tag == 0));
    assert!(grid.check().is_strictly_clean());
}

#[test]
fn all_ranks_fill_in_the_same_bits() {
    let bits = |grid: &Grid<3, 3>| -> BTreeMap<u64, Vec<u64>> {
        let of_nodes = |nodes: &[[f64; 3]]| nodes.as_flattened().iter().map(|x| x.to_bits()).collect();
        grid.cells().map(|cell| (cell.tag(), of_nodes(cell.geometry().nodes()))).collect()
    };
    let complete = read_gmsh("meshes/mixed.msh").unwrap();
    let serial: Grid<3, 3> = thinned(&complete, 0, 1).build().unwrap().into_grid().unwrap();
    let (expected, summary) = (bits(&serial), serial.summary());
    for ranks in [2, 5] {
        Communicator::on_threads(ranks, |comm| {
            let mesh = dist::Mesh::new(comm, thinned(&complete, comm.rank(), ranks)).unwrap();
            let grid: dist::Grid<3, 3> = mesh.into_grid().unwrap();
            assert!(bits(grid.local()).iter().all(|(tag, nodes)| expected[tag] == *nodes));
            assert_eq!(grid.summary(), summary);
        });
    }
}

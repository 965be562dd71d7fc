//! Fetching the geometry of an entity from the rank whose cell gives it.

use crate::dist::Communicator;
use crate::grid::key::Key;
use crate::grid::mesh::Elements;
use crate::grid::nodes::{BorrowedGeometry, Nodes};
use crate::grid::topology::Topology;
use crate::support::hash;

/// `lenders` are entities of one dimension, each with the rank to ask. **Collective.**
pub(in crate::dist) fn borrow(
    comm: &Communicator,
    topology: &Topology,
    cells: &Elements<u32>,
    nodes: &Nodes,
    dim: usize,
    lenders: &[(u32, usize)],
) -> hash::Map<u32, BorrowedGeometry> {
    let questions = lenders.iter().map(|&(entity, rank)| (rank, topology.key(dim, entity as usize)));
    let geometries: Vec<BorrowedGeometry> = comm.ask(questions, |key: Key| {
        let (cell, placement) = topology.parent(dim, topology.find(key).expect("the lender has the entity"));
        let points = placement.nodes_in(cells, cell).map(|node| nodes.coordinates[node as usize]).collect();
        BorrowedGeometry { cell_type: placement.cell_type(cells.order(cell)), points, lender: comm.rank() }
    });
    lenders.iter().map(|&(entity, _)| entity).zip(geometries).collect()
}

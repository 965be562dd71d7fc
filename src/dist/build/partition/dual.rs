//! The dual graph of a mesh that is not yet partitioned, by a rendezvous of all facets.

use crate::dist::Communicator;
use crate::grid::key::Key;
use crate::grid::mesh::Elements;
use crate::reference::MAX_CORNERS;
use crate::support::hash;

/// The facets meet in so many rounds, which divides the memory that they take.
const ROUNDS: u64 = 4;

pub(super) struct DualGraph {
    /// Each local cell with each neighbour, ascending. A neighbour is named by its place among the cells of all ranks.
    #[cfg_attr(not(feature = "parmetis"), allow(dead_code, reason = "only ParMETIS needs the edges"))]
    pub edges: Vec<(u32, u64)>,
    pub boundary_facets: Vec<u8>,
}

/// A facet as one of its cells has it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Side {
    facet: Key,
    cell: u64,
    rank: usize,
}

impl DualGraph {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, cells: &Elements<u32>, node_tags: &[u64]) -> Self {
        let first = comm.sum_before(cells.len() as u64);
        let (mut edges, mut boundary_facets) = (Vec::new(), vec![0; cells.len()]);
        for round in 0..ROUNDS {
            let sides = sides_at_home(comm, cells, node_tags, first, round);
            let neighbours = sides.chunk_by(|a, b| a.facet == b.facet).flat_map(neighbours);
            for [cell, other] in comm.route(neighbours).values() {
                if cell == other {
                    boundary_facets[(cell - first) as usize] += 1;
                } else {
                    edges.push(((cell - first) as u32, other));
                }
            }
        }
        edges.sort_unstable();
        edges.dedup();
        Self { edges, boundary_facets }
    }
}

/// Those that meet here in one round, ascending. `first` is the place of this rank's first cell. **Collective.**
fn sides_at_home(comm: &Communicator, cells: &Elements<u32>, node_tags: &[u64], first: u64, round: u64) -> Vec<Side> {
    let own = (0..cells.len()).flat_map(|cell| {
        let mut corners = [0; MAX_CORNERS];
        corners.iter_mut().zip(cells.corners(cell)).for_each(|(slot, node)| *slot = node_tags[node as usize]);
        cells.shape(cell).subentities(cells.dim - 1).iter().filter_map(move |places| {
            let facet = Key::pick(&corners, places).canonical();
            let hash = hash::mix(facet[0]);
            let home = (hash / ROUNDS % comm.size() as u64) as usize;
            (hash % ROUNDS == round).then_some((home, (facet, first + cell as u64)))
        })
    });
    let mut sides: Vec<Side> =
        comm.route(own).records().map(|(rank, (facet, cell))| Side { facet, cell, rank }).collect();
    sides.sort_unstable();
    sides
}

/// Each cell at one facet with each neighbour, for the cell's rank. The cells at a junction form a ring. A cell alone
/// is its own neighbour, which marks the boundary.
fn neighbours(sides: &[Side]) -> impl Iterator<Item = (usize, [u64; 2])> {
    // A ring of two has both directions of its edge already.
    let directions = if sides.len() > 2 { 2 } else { 1 };
    let ring = sides.iter().zip(sides.iter().cycle().skip(1));
    ring.flat_map(move |(a, b)| [(a.rank, [a.cell, b.cell]), (b.rank, [b.cell, a.cell])].into_iter().take(directions))
}

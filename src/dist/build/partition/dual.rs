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

impl DualGraph {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, cells: &Elements<u32>, node_tags: &[u64]) -> Self {
        let first = comm.sum_before(cells.len() as u64);
        let (mut edges, mut boundary_facets) = (Vec::new(), vec![0; cells.len()]);
        for round in 0..ROUNDS {
            let sides = (0..cells.len()).flat_map(|cell| {
                let mut corners = [0; MAX_CORNERS];
                corners.iter_mut().zip(cells.corners(cell)).for_each(|(slot, node)| *slot = node_tags[node as usize]);
                cells.shape(cell).subentities(cells.dim - 1).iter().filter_map(move |local| {
                    let facet = Key::pick(&corners, local).canonical();
                    let hash = hash::mix(facet[0]);
                    (hash % ROUNDS == round)
                        .then_some(((hash / ROUNDS % comm.size() as u64) as usize, (facet, first + cell as u64)))
                })
            });
            let mut met: Vec<(Key, u64, usize)> =
                comm.route(sides).records().map(|(rank, (facet, cell))| (facet, cell, rank)).collect();
            met.sort_unstable();
            // The cells at a junction form a ring. A cell alone is its own neighbour, which marks the boundary.
            let neighbours = met.chunk_by(|a, b| a.0 == b.0).flat_map(|group| {
                let ring = group.iter().zip(group.iter().cycle().skip(1));
                ring.flat_map(move |(a, b)| {
                    [(a.2, [a.1, b.1]), (b.2, [b.1, a.1])].into_iter().take(if group.len() > 2 { 2 } else { 1 })
                })
            });
            for [cell, other] in comm.route(neighbours).values() {
                if cell == other {
                    boundary_facets[(cell - first) as usize] += 1
                } else {
                    edges.push(((cell - first) as u32, other))
                }
            }
        }
        edges.sort_unstable();
        edges.dedup();
        Self { edges, boundary_facets }
    }
}

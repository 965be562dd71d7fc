//! The dual graph in compressed rows, for the libraries that partition it.

use super::dual::DualGraph;
use crate::dist::Communicator;

/// Weights are scaled to about this total, so that the libraries' sums of them fit their indices.
const MOST_WEIGHT: u64 = 1 << 28;

/// One rank's rows of the graph, as both libraries take them.
pub(super) struct Rows {
    /// Where each vertex's neighbours start, and then their number.
    pub starts: Vec<i32>,
    pub neighbours: Vec<i32>,
    /// `constraints` of them for each vertex in turn.
    pub weights: Vec<i32>,
    pub constraints: usize,
}

impl Rows {
    /// With the second weights if there are any and the library `takes_two`. **Collective.**
    pub(super) fn new(comm: &Communicator, graph: DualGraph, weights: &[[u32; 2]], takes_two: bool) -> Self {
        let mut starts = vec![0; weights.len() + 1];
        graph.edges.iter().for_each(|edge| starts[edge.0 as usize + 1] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        // One spare entry keeps the pointer valid on a rank without edges.
        let neighbours = graph.edges.into_iter().map(|edge| edge.1 as i32).chain([0]).collect();
        let totals = [0, 1].map(|at| comm.total(weights.iter().map(|weights| u64::from(weights[at])).sum()));
        let constraints = if totals[1] > 0 && takes_two { 2 } else { 1 };
        let divisors = totals.map(|total| total / MOST_WEIGHT + 1);
        let scaled = |weights: &[u32; 2]| [0, 1].map(|at| u64::from(weights[at]).div_ceil(divisors[at]) as i32);
        let weights = weights.iter().flat_map(|weights| scaled(weights).into_iter().take(constraints)).collect();
        Self { starts, neighbours, weights, constraints }
    }
}

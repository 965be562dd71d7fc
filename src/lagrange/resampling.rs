//! From the values at the nodes of one order to those at the nodes of another, on the same shape.

use super::{ByCellType, CellType, Evaluator};
use crate::support::cache::Cache;
use crate::support::vec3::Vec3;

/// The nodes that lie on no facet, ascending. A point has its one node.
pub(crate) fn inner_nodes(cell_type: CellType) -> &'static [usize] {
    static CACHE: ByCellType<Vec<usize>> = ByCellType::new();
    CACHE.get(cell_type, || {
        let mut is_inner = vec![true; cell_type.node_count()];
        let facets = cell_type.dim().checked_sub(1).map_or(&[][..], |dim| cell_type.shape.subentities(dim));
        facets
            .iter()
            .flat_map(|facet| cell_type.nodes_between(facet.shape, facet))
            .for_each(|node| is_inner[node] = false);
        (0..is_inner.len()).filter(|&node| is_inner[node]).collect()
    })
}

/// What gives the value at one of the new nodes.
enum Source {
    /// An old node in the same place.
    Node(usize),
    /// The value of each old basis function.
    Weights(Vec<f64>),
}

/// The order 0 stands for a constant, with one node at the centre.
pub(crate) struct Resampling(Vec<Source>);

impl Resampling {
    pub(crate) fn get(from: CellType, order: usize) -> &'static Self {
        static CACHE: Cache<(CellType, usize), Resampling> = Cache::new();
        CACHE.get((from, order), || Self::new(from, CellType { order, ..from }))
    }

    fn new(from: CellType, to: CellType) -> Self {
        if from.order == 0 {
            return Self((0..to.node_count()).map(|_| Source::Node(0)).collect());
        }
        let mut basis = Evaluator::new(from, 0);
        let mut weights = |point: Vec3| {
            let mut weights = vec![0.0; from.node_count()];
            basis.evaluate(&point[..from.dim()], &mut weights);
            Source::Weights(weights)
        };
        if to.order == 0 {
            return Self(vec![weights(from.shape.centre())]);
        }
        let source = |index: [usize; 3]| match index.iter().all(|steps| (steps * from.order).is_multiple_of(to.order)) {
            true => Source::Node(from.node(index.map(|steps| steps * from.order / to.order))),
            false => weights(index.map(|steps| steps as f64 / to.order as f64)),
        };
        Self(to.indices().map(source).collect())
    }

    /// The components at one new node, from a row of as many for each old node.
    pub(crate) fn apply(&self, node: usize, rows: &[f64], out: &mut [f64]) {
        let width = out.len();
        match &self.0[node] {
            Source::Node(old) => out.copy_from_slice(&rows[old * width..][..width]),
            Source::Weights(weights) => combine(weights, rows, 1.0, out),
        }
    }
}

/// The weighted sum of the rows, for weights that add up to `total`. It works on the differences from the first row,
/// so a constant is kept exactly, and a large one costs no digits.
#[inline]
pub(crate) fn combine(weights: &[f64], rows: &[f64], total: f64, out: &mut [f64]) {
    let width = out.len();
    for (component, out) in out.iter_mut().enumerate() {
        let (first, column) = (rows[component], rows[component..].iter().step_by(width));
        *out = total * first + weights.iter().zip(column).map(|(weight, value)| weight * (value - first)).sum::<f64>();
    }
}

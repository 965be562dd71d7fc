//! The points at which a cell's Jacobian is watched, with the gradients of its basis there.

use crate::Shape;
use crate::grid::mesh::Kind;
use crate::lagrange::{CellType, Evaluator, incomplete};
use crate::support::simd::{LANES, Quad};
use crate::support::vec3::Vec3;
use std::array::from_fn;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// How often the samples of a cell can be made denser.
pub(super) const DENSEST: usize = 2;
/// The most gradients in one table, which then takes 100 MB.
const MOST_ENTRIES: usize = 1 << 22;
/// A pyramid's tip has a Jacobian for each direction. They are sampled this far below it.
const BELOW_TIP: f64 = 1e-4;

/// Four points lie in the lanes of each vector. The last point is repeated to fill them.
pub(super) struct Samples {
    pub nodes: usize,
    /// As `[four points][node][axis]`.
    pub gradients: Vec<[Quad; 3]>,
    /// For each two axes, the mean over the points of the product of two nodes' derivatives, as `[node][node]`.
    products: OnceLock<Vec<[Vec3; 3]>>,
}

/// The tables of one run. They can be large, and so are not kept for the life of the process.
#[derive(Default)]
pub(crate) struct Tables(Mutex<BTreeMap<(Kind, usize), Arc<Samples>>>);

impl Tables {
    /// On a lattice of at least twice the order, and finer with each `density`.
    pub(super) fn get(&self, kind: Kind, density: usize) -> Arc<Samples> {
        let order = usize::from(kind.order);
        let fits = |&steps: &usize| points(kind.shape, steps).count() * kind.node_count() <= MOST_ENTRIES;
        let steps = (order + 1..=(2 * order) << density).rev().find(fits).unwrap_or(order + 1);
        self.on_lattice(kind, steps)
    }

    /// The coarsest that see every motion of the nodes.
    pub(super) fn coarse(&self, kind: Kind) -> Arc<Samples> {
        self.on_lattice(kind, kind.order.into())
    }

    fn on_lattice(&self, kind: Kind, steps: usize) -> Arc<Samples> {
        // A straight simplex has one Jacobian.
        let steps = if kind.order == 1 && kind.shape.is_simplex() { 0 } else { steps };
        let mut tables = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        Arc::clone(tables.entry((kind, steps)).or_insert_with(|| Arc::new(Samples::new(kind, steps))))
    }
}

fn points(shape: Shape, steps: usize) -> impl Iterator<Item = Vec3> {
    let highest = if shape == Shape::Pyramid { 1.0 - BELOW_TIP } else { 1.0 };
    shape.domain().whole_points([steps; 3]).map(move |index| {
        let [u, v, w] = index.map(|step| step as f64 / steps.max(1) as f64);
        shape.to_local([u, v, w.min(highest)])
    })
}

impl Samples {
    fn new(kind: Kind, steps: usize) -> Self {
        let (cell_type, nodes, dim) = (kind.cell_type(), kind.node_count(), kind.shape.dimension());
        let (points, mut basis): (Vec<Vec3>, _) = (points(kind.shape, steps).collect(), Evaluator::new(cell_type, 1));
        let (places, shares) = (cell_type.node_count(), kind.is_incomplete.then(|| shares_of_given(cell_type, nodes)));
        let mut table = vec![0.0; (1 + dim) * places];
        let mut gradients = vec![[Quad::default(); 3]; points.len().div_ceil(LANES) * nodes];
        for sample in 0..points.len().next_multiple_of(LANES) {
            basis.evaluate(&points[sample.min(points.len() - 1)][..dim], &mut table);
            for (axis, derivatives) in table.chunks(places).skip(1).enumerate() {
                for (node, gradient) in gradients[sample / LANES * nodes..][..nodes].iter_mut().enumerate() {
                    let through =
                        |shares: &Vec<Vec<f64>>| shares[node].iter().zip(derivatives).map(|(a, b)| a * b).sum();
                    gradient[axis].0[sample % LANES] = shares.as_ref().map_or(derivatives[node], through);
                }
            }
        }
        Self { nodes, gradients, products: OnceLock::new() }
    }

    /// The number of points, with the repeated ones.
    pub(super) fn len(&self) -> usize {
        self.gradients.len() / self.nodes * LANES
    }

    /// For each point, 1 if one of the moving nodes changes the Jacobian there, and else 0.
    pub(super) fn are_in_reach(&self, is_moving: &[bool]) -> Vec<Quad> {
        let of_four = |gradients: &[[Quad; 3]]| {
            let moving = gradients.iter().zip(is_moving).filter(|(_, is_moving)| **is_moving).flat_map(|at| at.0);
            Quad(from_fn(|lane| f64::from(moving.clone().any(|derivative| derivative.0[lane].abs() > 1e-9))))
        };
        self.gradients.chunks(self.nodes).map(of_four).collect()
    }

    pub(super) fn products(&self) -> &[[Vec3; 3]] {
        self.products.get_or_init(|| {
            let mut sums = vec![[[Quad::default(); 3]; 3]; self.nodes];
            let mut means = Vec::with_capacity(self.nodes * self.nodes);
            for row in 0..self.nodes {
                sums.fill(Default::default());
                for gradients in self.gradients.chunks(self.nodes) {
                    for (sum, other) in sums.iter_mut().zip(gradients) {
                        *sum = from_fn(|a| from_fn(|b| sum[a][b] + gradients[row][a] * other[b]));
                    }
                }
                let mean = |sum: Quad| sum.0.iter().sum::<f64>() / self.len() as f64;
                means.extend(sums.iter().map(|sum| sum.map(|row| row.map(mean))));
            }
            means
        })
    }
}

/// For each given node of an incomplete cell, its share in each place of the lattice.
fn shares_of_given(cell_type: CellType, nodes: usize) -> Vec<Vec<f64>> {
    let of_node =
        |node: usize| incomplete::fill(cell_type, (0..nodes).map(|other| [f64::from(other == node), 0.0, 0.0]));
    (0..nodes).map(|node| of_node(node).iter().map(|place| place[0]).collect()).collect()
}

//! The energy of a whole patch, as a function of its unknowns' steps.

use super::energy::{CellEnergy, Measured};
use super::freedom::Freedom;
use super::minimise::Objective;
use super::patch::PatchCell;
use super::samples::{Samples, Tables};
use super::stiffness::Stiffness;
use super::target::Target;
use crate::support::simd::Quad;
use crate::support::vec3::{self, Vec3};
use std::sync::Arc;

/// The `ε` of a cell that is given up. It keeps some shape, but no longer presses on its neighbours.
const GIVEN_UP: f64 = 2.0;

/// One cell's part in the search.
pub(super) struct Term {
    pub density: usize,
    samples: Arc<Samples>,
    /// For each sample, whether the moving nodes reach it.
    weights: Vec<Quad>,
    /// At the point that was evaluated last.
    pub measured: Measured,
    /// The [margin](Self::margin) that will do.
    pub goal: f64,
    pub is_given_up: bool,
}

impl Term {
    pub(super) fn new(tables: &Tables, cell: &PatchCell, unknowns: &[Option<usize>], density: usize) -> Self {
        let samples = tables.get(cell.kind, density);
        let weights = samples.are_in_reach(&unknowns.iter().map(Option::is_some).collect::<Vec<_>>());
        Self { density, samples, weights, measured: Measured::default(), goal: 0.0, is_given_up: false }
    }

    fn is_lacking(&self) -> bool {
        !self.is_given_up && self.margin() < self.goal
    }

    /// The least det J that can be changed, over the target's or over the cell's own greatest, whichever is greater.
    pub(super) fn margin(&self) -> f64 {
        self.measured.in_reach / self.measured.all.greatest.max(1.0)
    }
}

pub(super) struct Problem<'a> {
    pub cells: &'a [PatchCell],
    pub targets: Vec<Target>,
    pub freedom: Freedom,
    pub terms: Vec<Term>,
    pub stiffness: Stiffness,
    pub epsilon: f64,
    /// The weight of each unknown's spring.
    pub springs: Vec<f64>,
}

impl Problem<'_> {
    /// Where a cell's nodes are after these steps. One that makes none keeps its bits.
    pub(super) fn points(&self, cell: usize, steps: &[Vec3]) -> impl Iterator<Item = Vec3> {
        self.cells[cell].nodes.iter().zip(&self.freedom.of_nodes[cell]).map(|(node, unknown)| {
            let step = unknown.map(|unknown| steps[unknown]).filter(|&step| step != [0.0; 3]);
            step.map_or(node.point, |step| vec3::add_scaled(node.point, 1.0, node.to_own(step)))
        })
    }

    /// Brings the terms up to date.
    pub(super) fn measure(&mut self, steps: &[Vec3]) {
        self.evaluate(steps, &mut steps.to_vec());
    }

    /// Multiplies the weights of the springs in each cell that lacks margin. Returns whether any was above the least.
    pub(super) fn slacken(&mut self, factor: f64, least: f64) -> bool {
        let lacking = self.terms.iter().zip(&self.freedom.of_nodes).filter(|(term, _)| term.is_lacking());
        let mut unknowns: Vec<usize> = lacking.flat_map(|(_, unknowns)| unknowns).flatten().copied().collect();
        unknowns
            .retain(|&unknown| self.springs[unknown] > least && self.freedom.unknowns[unknown].spring != [[0.0; 3]; 3]);
        unknowns.sort_unstable();
        unknowns.dedup();
        unknowns.iter().for_each(|&unknown| self.springs[unknown] *= factor);
        !unknowns.is_empty()
    }

    /// The terms of the cells that are not given up.
    pub(super) fn hopeful(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| !term.is_given_up)
    }
}

impl Objective for Problem<'_> {
    fn evaluate(&mut self, steps: &[Vec3], gradient: &mut [Vec3]) -> f64 {
        let mut total = 0.0;
        let springs = self.freedom.unknowns.iter().zip(&self.springs);
        for (((unknown, weight), &step), gradient) in springs.zip(steps).zip(&mut *gradient) {
            let offset = vec3::add_scaled(unknown.offset, 1.0, step);
            *gradient = vec3::scale(2.0 * weight, vec3::combination(unknown.spring, offset));
            total += 0.5 * vec3::dot(*gradient, offset);
        }
        let (mut nodes, mut by_nodes) = (Vec::new(), Vec::new());
        for (index, (cell, Target { frame, inverse })) in self.cells.iter().zip(&self.targets).enumerate() {
            let in_frame =
                |point: Vec3| vec3::map(*frame, |axis| vec3::dot(axis, vec3::sub(point, cell.nodes[0].point)));
            nodes.clear();
            nodes.extend(self.points(index, steps).map(in_frame));
            by_nodes.resize(nodes.len(), Default::default());
            let Term { samples, weights, measured, is_given_up, .. } = &mut self.terms[index];
            let epsilon = if *is_given_up { self.epsilon.max(GIVEN_UP) } else { self.epsilon };
            let dim = cell.kind.shape.dimension();
            *measured = CellEnergy { samples, weights, dim, nodes: &nodes, inverse, epsilon, gradient: &mut by_nodes }
                .measure();
            total += measured.energy;
            for ((node, unknown), by_node) in cell.nodes.iter().zip(&self.freedom.of_nodes[index]).zip(&by_nodes) {
                let Some(unknown) = *unknown else { continue };
                let force = vec3::combination(*frame, vec3::map(*by_node, |Quad([a, b, c, d])| (a + b) + (c + d)));
                gradient[unknown] = vec3::add_scaled(gradient[unknown], 1.0, node.to_master(force));
            }
        }
        self.freedom.restrict(gradient);
        total
    }

    fn precondition(&self, vector: &mut [Vec3]) {
        self.stiffness.solve(vector);
        self.freedom.restrict(vector);
    }

    fn is_good_enough(&self) -> bool {
        !self.terms.iter().any(Term::is_lacking)
    }
}

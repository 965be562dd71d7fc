//! A function's values at its nodes, and from them those anywhere. Nothing here is generic, so it is compiled once.

use super::numbering::Numbering;
use crate::Shape;
use crate::geometry::{Kernels, Map};
use crate::lagrange::resampling::combine;
use crate::lagrange::{CellType, Evaluator};
use crate::support::simd::{LANES, Quad};
use crate::support::threads;
use crate::support::vec3::{self, Vec3};
use std::sync::Arc;

/// The points of one task.
const TASK: usize = 1024;

/// A cell, and a local point in it.
pub(crate) type Place = (usize, Vec3);

#[derive(Clone, Copy, PartialEq, Hash)]
pub(crate) enum Wanted {
    Values,
    Gradients,
}

#[derive(Clone)]
pub(crate) struct Values {
    pub numbering: Arc<Numbering>,
    /// At least one.
    pub components: usize,
    /// As `[node][component]`.
    pub values: Vec<f64>,
}

/// The scratch space of one thread.
#[derive(Default)]
struct Scratch {
    /// By shape.
    bases: [Option<Evaluator<f64>>; Shape::ALL.len()],
    table: Vec<f64>,
    rows: Vec<f64>,
    slopes: Vec<f64>,
    quads: Vec<Quad>,
}

impl Values {
    #[inline]
    pub(crate) fn row(&self, node: u32) -> &[f64] {
        &self.values[node as usize * self.components..][..self.components]
    }

    /// Appends the rows at an entity's nodes, in the order of its lattice, which is returned. Only a continuous
    /// function has them below the cells.
    pub(crate) fn on_entity(&self, dim: usize, entity: usize, rows: &mut Vec<f64>) -> CellType {
        let Numbering { storage, nodes, .. } = &*self.numbering;
        let (cell, placement) = storage.topology.parent(dim, entity);
        let (of_cell, order) = (nodes.of_cells.get(cell), nodes.layout.order());
        if dim == storage.dim {
            of_cell.iter().for_each(|&node| rows.extend(self.row(node)));
        } else {
            placement.nodes(order).iter().for_each(|&place| rows.extend(self.row(of_cell[usize::from(place)])));
        }
        placement.cell_type(order)
    }

    /// The length of what [`Self::at`] gives for one place.
    pub(crate) fn width(&self, wanted: Wanted) -> usize {
        self.components * if wanted == Wanted::Values { 1 } else { self.numbering.storage.world }
    }

    /// A row for each place; NaN for `None`.
    pub(crate) fn at(&self, places: &[Option<Place>], wanted: Wanted) -> Vec<f64> {
        let width = self.width(wanted);
        let mut out = vec![f64::NAN; places.len() * width];
        threads::for_each(
            places.chunks(TASK).zip(out.chunks_mut(TASK * width)),
            Scratch::default,
            |scratch, (places, out)| {
                for (place, out) in places.iter().zip(out.chunks_exact_mut(width)) {
                    match (*place, wanted) {
                        (Some(place), Wanted::Values) => self.value(place, scratch, out),
                        (Some(place), Wanted::Gradients) => self.gradient(place, scratch, out),
                        (None, _) => {}
                    }
                }
            },
        );
        out
    }

    /// Fills the scratch space with the cell's rows, and with the basis and so many orders of its derivatives.
    fn tabulate(&self, (cell, local): Place, derivatives: usize, scratch: &mut Scratch) {
        let Numbering { storage, nodes, .. } = &*self.numbering;
        let cell_type = nodes.layout.cell_type(storage.cells.shape(cell));
        let basis =
            scratch.bases[cell_type.shape as usize].get_or_insert_with(|| Evaluator::new(cell_type, derivatives));
        scratch.table.resize(basis.table_shape().iter().product(), 0.0);
        basis.evaluate(&local[..storage.dim], &mut scratch.table);
        scratch.rows.clear();
        nodes.of_cells.get(cell).iter().for_each(|&node| scratch.rows.extend(self.row(node).iter().copied()));
    }

    /// The node that alone gives the value at a place. So the values there are exact, whatever the others are.
    #[inline]
    fn node_at(&self, (cell, local): Place) -> Option<u32> {
        let Numbering { storage, nodes, .. } = &*self.numbering;
        let cell_type = nodes.layout.cell_type(storage.cells.shape(cell));
        let steps = local.map(|x| x * cell_type.order as f64);
        let index = steps.map(|steps| (steps + 0.5) as usize);
        let is_near =
            |axis: usize| (steps[axis] - index[axis] as f64).abs() <= 2.0 * f64::EPSILON * cell_type.order as f64;
        ((0..3).all(is_near) && cell_type.has(index)).then(|| nodes.of_cells.get(cell)[cell_type.node(index)])
    }

    fn value(&self, place: Place, scratch: &mut Scratch, out: &mut [f64]) {
        if let Some(node) = self.node_at(place) {
            return out.copy_from_slice(self.row(node));
        }
        if self.numbering.storage.cells.shape(place.0) != Shape::Pyramid {
            return self.value_by_kernel(place, &mut scratch.quads, out);
        }
        self.tabulate(place, 0, scratch);
        combine(&scratch.table, &scratch.rows, 1.0, out);
    }

    /// The kernel of a cell's map, with four components for its coordinates, is several times as fast as a table of the
    /// basis. A pyramid's would need the nodes of its hexahedron.
    fn value_by_kernel(&self, (cell, local): Place, quads: &mut Vec<Quad>, out: &mut [f64]) {
        let Numbering { storage, nodes, .. } = &*self.numbering;
        let (cell_type, of_cell) = (nodes.layout.cell_type(storage.cells.shape(cell)), nodes.of_cells.get(cell));
        for (out, first) in out.chunks_mut(LANES).zip((0..).step_by(LANES)) {
            let components: [usize; LANES] = std::array::from_fn(|lane| first + lane.min(out.len() - 1));
            let quad = |node: u32| Quad(std::array::from_fn(|lane| self.row(node)[components[lane]]));
            // As differences from the first node, a constant is kept exactly, and a large one costs no digits.
            let origin = quad(of_cell[0]);
            quads.clear();
            quads.extend(of_cell.iter().map(|&node| quad(node) - origin));
            let value = origin + (Kernels::get(cell_type).value)(cell_type.order, quads, &local)[0];
            out.iter_mut().zip(value.0).for_each(|(out, value)| *out = value);
        }
    }

    /// The derivatives by the local coordinates, times the gradients of those.
    fn gradient(&self, place @ (cell, local): Place, scratch: &mut Scratch, out: &mut [f64]) {
        let storage = &self.numbering.storage;
        if self.numbering.nodes.layout.order() == 0 {
            return out.fill(0.0);
        }
        self.tabulate(place, 1, scratch);
        let points = storage.cells.nodes(cell).iter().map(|&node| storage.nodes.coordinates[node as usize]);
        let gradients = local_gradients(&Map::new(storage.cell_type(storage.dim, cell), storage.world, points), local);
        scratch.slopes.resize(self.components, 0.0);
        out.fill(0.0);
        for (weights, gradient) in scratch.table.chunks(scratch.table.len() / (storage.dim + 1)).skip(1).zip(gradients)
        {
            combine(weights, &scratch.rows, 0.0, &mut scratch.slopes);
            for (out, slope) in out.chunks_exact_mut(storage.world).zip(&scratch.slopes) {
                out.iter_mut().zip(gradient).for_each(|(out, x)| *out += slope * x);
            }
        }
    }
}

/// The gradient of each local coordinate, tangent to the cell: the basis that is dual to the Jacobian's columns. It is
/// NaN where those are dependent.
fn local_gradients(map: &Map, local: Vec3) -> [Vec3; 3] {
    let (_, [u, v, w]) = map.jet(local);
    let w = if map.dim() == 2 { vec3::cross(u, v) } else { w };
    let duals = if map.dim() == 1 { [u; 3] } else { [vec3::cross(v, w), vec3::cross(w, u), vec3::cross(u, v)] };
    let divisor = vec3::dot(duals[0], u);
    duals.map(|dual| vec3::scale(if divisor == 0.0 { f64::NAN } else { 1.0 / divisor / map.scale }, dual))
}

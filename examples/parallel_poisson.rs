//! A parallel finite-element solver: −Δu = f on cells of any shape and order, by matrix-free conjugate gradients.
//!
//! The load and the boundary values are those of a known solution, so the error can be measured on any mesh. Each rank
//! applies the operator on its own cells, and a halo adds up what the ranks have for their common nodes.
//!
//! `parallel_poisson [MESH]` runs alone or under `mpirun`, and ends with the L² error.

use curvgrid::dist::{self, Communicator, Halo};
use curvgrid::grid::{Cell, NodeLayout};
use curvgrid::lagrange::Basis;
use curvgrid::ndarray::{Array3, s};
use curvgrid::quadrature::Rule;
use curvgrid::{Error, ExactSum, Result, Shape};
use std::array::from_fn;
use std::collections::{HashMap, HashSet};
use std::process::ExitCode;

/// The solution is the plane wave u = sin(k · x + 1), so that f = |k|² u.
const WAVE: [f64; 3] = [1.0, 1.5, -2.0];

fn solution(x: &[f64]) -> f64 {
    (1.0 + dot(x, &WAVE)).sin()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A shape's rule, and the basis as `[point, derivative, node]`: the value first, and then the local gradient.
fn tabulate<const D: usize>(shape: Shape, order: usize) -> Result<(Rule<D>, Array3<f64>)> {
    let (basis, rule) = (Basis::<D>::new(shape, order)?, Rule::<D>::new(shape, 2 * order + 2)?);
    let mut table = Array3::zeros((rule.points().len(), 1 + D, basis.lattice().node_count()));
    basis.tabulate(rule.points_view(), 1, table.view_mut())?;
    Ok((rule, table))
}

/// What the solver needs at one point of a cell's rule.
struct Point<'a, const D: usize> {
    /// The rule's weight times |det J|.
    weight: f64,
    /// The weight times J⁻¹ J⁻ᵀ, which pairs two local gradients.
    metric: [[f64; D]; D],
    solution: f64,
    values: &'a [f64],
    gradients: [&'a [f64]; D],
}

struct Element<'a, const D: usize> {
    nodes: Vec<usize>,
    points: Vec<Point<'a, D>>,
}

impl<'a, const D: usize> Element<'a, D> {
    fn new(cell: Cell<'_, D, D>, nodes: &[u32], (rule, table): &'a (Rule<D>, Array3<f64>)) -> Result<Self> {
        let (geometry, mut points) = (cell.geometry(), Vec::new());
        for (at, (&local, weight)) in rule.points().iter().zip(rule.weights()).enumerate() {
            let (inverse, weight) = (geometry.jacobian_inverse(local)?, weight * geometry.integration_element(local));
            let row = |derivative: usize| table.slice(s![at, derivative, ..]).to_slice().expect("rows are contiguous");
            let metric = from_fn(|i| from_fn(|j| weight * dot(&inverse[i], &inverse[j])));
            let solution = solution(&geometry.global(local));
            points.push(Point { weight, metric, solution, values: row(0), gradients: from_fn(|axis| row(1 + axis)) });
        }
        Ok(Self { nodes: nodes.iter().map(|&node| node as usize).collect(), points })
    }

    fn gather(&self, vector: &[f64]) -> Vec<f64> {
        self.nodes.iter().map(|&node| vector[node]).collect()
    }

    /// Adds `∫ ∇u · ∇φ` for each of its basis functions φ.
    fn apply(&self, u: &[f64], out: &mut [f64]) {
        let u = self.gather(u);
        for Point { metric, gradients, .. } in &self.points {
            let slope = gradients.map(|gradient| dot(gradient, &u));
            let flux = metric.map(|row| dot(&row, &slope));
            for (a, &node) in self.nodes.iter().enumerate() {
                out[node] += dot(&flux, &gradients.map(|gradient| gradient[a]));
            }
        }
    }
}

/// The stiffness matrix, which is never stored. The rows of the boundary's nodes are zero.
struct Operator<'a, const D: usize> {
    /// The elements that have nodes in common with other ranks, and the rest.
    outer: Vec<Element<'a, D>>,
    inner: Vec<Element<'a, D>>,
    halo: Halo<f64>,
    fixed: Vec<u32>,
}

impl<const D: usize> Operator<'_, D> {
    /// Sums what `add` gives for each element of all ranks. The inner ones overlap the exchange.
    fn assemble(&mut self, length: usize, add: impl Fn(&Element<D>, &mut [f64])) -> Result<Vec<f64>> {
        let mut sums = vec![0.0; length];
        self.outer.iter().for_each(|element| add(element, &mut sums));
        let exchange = self.halo.begin_accumulate(&sums);
        self.inner.iter().for_each(|element| add(element, &mut sums));
        exchange.end(&mut sums)?;
        self.fixed.iter().for_each(|&node| sums[node as usize] = 0.0);
        Ok(sums)
    }

    /// Improves `u` by conjugate gradients, with the matrix's diagonal as the preconditioner.
    fn solve(&mut self, u: &mut [f64], inner_product: impl Fn(&[f64], &[f64]) -> f64) -> Result<usize> {
        let diagonal = self.assemble(u.len(), |element, out| {
            for Point { metric, gradients, .. } in &element.points {
                for (a, &node) in element.nodes.iter().enumerate() {
                    let gradient = gradients.map(|gradient| gradient[a]);
                    out[node] += dot(&gradient, &metric.map(|row| dot(&row, &gradient)));
                }
            }
        })?;
        // The residual has the sign of A u − f.
        let mut residual = self.assemble(u.len(), |element, out| {
            element.apply(u, out);
            for point in &element.points {
                let load = point.weight * dot(&WAVE[..D], &WAVE) * point.solution;
                element.nodes.iter().zip(point.values).for_each(|(&node, value)| out[node] -= load * value);
            }
        })?;
        let (mut direction, mut first, mut before) = (vec![0.0; u.len()], None, 1.0);
        for iteration in 0..100_000 {
            let scaled: Vec<f64> =
                residual.iter().zip(&diagonal).map(|(r, &d)| if d > 0.0 { r / d } else { 0.0 }).collect();
            let squared = inner_product(&residual, &scaled);
            if squared <= 1e-28 * *first.get_or_insert(squared) {
                return Ok(iteration);
            }
            direction.iter_mut().zip(scaled).for_each(|(old, new)| *old = new + squared / before * *old);
            let image = self.assemble(u.len(), |element, out| element.apply(&direction, out))?;
            let step = squared / inner_product(&direction, &image);
            u.iter_mut().zip(&direction).for_each(|(u, direction)| *u -= step * direction);
            residual.iter_mut().zip(image).for_each(|(residual, image)| *residual -= step * image);
            before = squared;
        }
        Err(Error::other("conjugate gradients did not converge; look at the mesh with `curvgrid check`"))
    }
}

fn solve_on<const D: usize>(mesh: dist::Mesh) -> Result<String> {
    let grid: dist::Grid<D, D> = mesh.into_grid_with(&dist::Options::new().ghosts(dist::Ghosts::None, 0))?;
    let world = grid.communicator();
    let order = world.fold(grid.cells().map(|cell| cell.order()).max().unwrap_or(1), usize::max);
    let nodes = grid.node_numbering(NodeLayout::continuous(order))?;
    let (halo, fixed) = (nodes.halo(1)?, nodes.on(&grid.domain_boundary(D - 1))?);

    let shapes: HashSet<Shape> = grid.cells().map(|cell| cell.shape()).collect();
    let tables = shapes.into_iter().map(|shape| Ok((shape, tabulate(shape, order)?)));
    let tables = world.agree(tables.collect::<Result<HashMap<_, _>>>())?;
    let elements = grid.interior_cells().map(|cell| Element::new(cell, nodes.of_cell(cell), &tables[&cell.shape()]));
    let elements = world.agree(elements.collect::<Result<Vec<_>>>())?;
    let (outer, inner) =
        elements.into_iter().partition(|element| element.nodes.iter().any(|&node| halo.is_shared(node)));

    let (positions, mut u) = (nodes.positions(), vec![0.0; nodes.len()]);
    fixed.iter().for_each(|&node| u[node as usize] = solution(&positions.row(node as usize).to_vec()));
    let owned: Vec<usize> = (0..nodes.len()).filter(|&node| nodes.is_owned(node)).collect();
    let mut operator = Operator { outer, inner, halo, fixed };
    let steps =
        operator.solve(&mut u, |a, b| world.sum(owned.iter().map(|&node| a[node] * b[node]).sum::<ExactSum>()))?;

    let mut squared = ExactSum::new();
    for element in operator.outer.iter().chain(&operator.inner) {
        let u = element.gather(&u);
        element
            .points
            .iter()
            .for_each(|point| squared += point.weight * (dot(point.values, &u) - point.solution).powi(2));
    }
    let (unknowns, error) = (nodes.global_len(), world.sum(squared).sqrt());
    Ok(format!("{unknowns} nodes of order {order}, {steps} iterations, L2 error {error:.5e}"))
}

fn main() -> Result<ExitCode> {
    let (world, path) = (Communicator::world()?, std::env::args().nth(1).unwrap_or("meshes/mixed.msh".into()));
    let outcome = dist::read(&world, path).and_then(|mesh| match mesh.dimension() {
        1 => solve_on::<1>(mesh),
        2 => solve_on::<2>(mesh),
        _ => solve_on::<3>(mesh),
    });
    match &outcome {
        Ok(line) if world.rank() == 0 => println!("{line}"),
        Err(error) if world.rank() == 0 => eprintln!("error: {error}"),
        _ => {}
    }
    Ok(if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

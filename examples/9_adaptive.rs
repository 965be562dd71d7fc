//! Tutorial 9: solve, estimate, refine and rebalance.
//!
//! On three quarters of the unit disc, u = r^(2/3) sin(2θ/3) solves Laplace's equation, and its gradient is unbounded at
//! the re-entrant corner. With N unknowns of order 2, the error in the gradient falls only as N^(−1/3) on uniform meshes.
//! Refining where the error is brings back the optimal 1/N.

use curvgrid::adapt::Refinement;
use curvgrid::dist::{self, Communicator, Grid, NodeNumbering, Options};
use curvgrid::grid::{Function, Location, MeshBuilder, NodeLayout};
use curvgrid::lagrange::{Basis, Lattice};
use curvgrid::ndarray::Array2;
use curvgrid::quadrature::Rule;
use curvgrid::{Result, Shape};
use std::array::from_fn;
use std::f64::consts::{FRAC_PI_8, TAU};

const ORDER: usize = 2;
/// Of a triangle of that order.
const NODES: usize = 6;
/// The group of the curved boundary.
const ARC: u32 = 1;

fn polar([x, y]: [f64; 2]) -> (f64, f64) {
    // The angle jumps in the missing quarter.
    (x.hypot(y), (y.atan2(x) + FRAC_PI_8).rem_euclid(TAU) - FRAC_PI_8)
}

fn solution(point: [f64; 2]) -> f64 {
    let (r, angle) = polar(point);
    r.powf(2.0 / 3.0) * (2.0 / 3.0 * angle).sin()
}

fn solution_gradient(point: [f64; 2]) -> [f64; 2] {
    let (r, angle) = polar(point);
    [-(angle / 3.0).sin(), (angle / 3.0).cos()].map(|x| 2.0 / 3.0 * x / r.cbrt())
}

/// Six curved triangles round the corner. Rank 0 makes them.
fn first_grid(world: &Communicator) -> Result<Grid<2, 2>> {
    let mut builder = MeshBuilder::new();
    if world.rank() == 0 {
        builder.add_node(1, [0.0, 0.0])?;
        for step in 0..=12 {
            let (sin, cos) = (step as f64 * FRAC_PI_8).sin_cos();
            builder.add_node(100 + step, [cos, sin])?;
            builder.add_node(200 + step, [cos / 2.0, sin / 2.0])?;
        }
        for step in (0..12).step_by(2) {
            let arc = [100 + step, 101 + step, 102 + step];
            let nodes = [1, 200 + step, arc[0], 202 + step, arc[1], arc[2]];
            builder.add_element(1 + step, Shape::Triangle, ORDER, &nodes, &[])?;
            builder.add_element(2 + step, Shape::Line, ORDER, &arc, &[ARC])?;
        }
    }
    dist::Mesh::new(world, builder)?.into_grid()
}

/// The stiffness matrix of each own cell.
fn assemble(grid: &Grid<2, 2>) -> Result<Vec<[[f64; NODES]; NODES]>> {
    let (basis, rule) = (Basis::<2>::new(Shape::Triangle, ORDER)?, Rule::<2>::new(Shape::Triangle, 2 * ORDER)?);
    let mut matrices = vec![[[0.0; NODES]; NODES]; grid.interior_cells().len()];
    for (&point, weight) in rule.points().iter().zip(rule.weights()) {
        let table = basis.evaluate(point, 1)?;
        for (geometry, matrix) in grid.interior_cells().map(|cell| cell.geometry()).zip(&mut matrices) {
            let (inverse, weight) = (geometry.jacobian_inverse(point)?, weight * geometry.integration_element(point));
            let gradients: [[f64; 2]; NODES] =
                from_fn(|node| from_fn(|i| table[[1, node]] * inverse[0][i] + table[[2, node]] * inverse[1][i]));
            let product = |[a, b]: [f64; 2], [c, d]: [f64; 2]| weight * (a * c + b * d);
            *matrix = from_fn(|row| from_fn(|column| matrix[row][column] + product(gradients[row], gradients[column])));
        }
    }
    Ok(matrices)
}

/// The gradient of a function at the same local points of each own cell.
fn gradients(grid: &Grid<2, 2>, u: &Function<2, 2>, points: &[[f64; 2]]) -> Result<Vec<[f64; 2]>> {
    let in_cell = |cell| points.iter().map(move |&local| Some(Location::new(cell, local)));
    let gradients = u.gradients_at(&grid.interior_cells().flat_map(in_cell).collect::<Vec<_>>())?;
    Ok(gradients.outer_iter().map(|gradient| [gradient[[0, 0]], gradient[[0, 1]]]).collect())
}

/// Conjugate gradients, from a first guess.
fn solve(grid: &Grid<2, 2>, nodes: &NodeNumbering<2, 2>, guess: &Function<2, 2>) -> Result<Function<2, 2>> {
    let matrices = assemble(grid)?;
    let (fixed, positions) = (nodes.on(&grid.domain_boundary(1))?, nodes.positions());
    let times_matrix = |vector: &[f64]| -> Result<Vec<f64>> {
        let mut product = vec![0.0; nodes.len()];
        for (cell, matrix) in grid.interior_cells().zip(&matrices) {
            let own: [usize; NODES] = from_fn(|at| nodes.of_cell(cell)[at] as usize);
            (0..NODES).for_each(|a| product[own[a]] += (0..NODES).map(|b| matrix[a][b] * vector[own[b]]).sum::<f64>());
        }
        fixed.iter().for_each(|&node| product[node as usize] = 0.0);
        nodes.accumulate(1, &mut product).map(|()| product)
    };
    let owned: Vec<usize> = (0..nodes.len()).filter(|&node| nodes.is_owned(node)).collect();
    let dot = |a: &[f64], b: &[f64]| grid.communicator().sum(owned.iter().map(|&node| a[node] * b[node]).sum::<f64>());

    let mut u = guess.values().column(0).to_vec();
    fixed.iter().for_each(|&node| u[node as usize] = solution(from_fn(|i| positions[[node as usize, i]])));
    let mut residual: Vec<f64> = times_matrix(&u)?.iter().map(|x| -x).collect();
    let (mut direction, mut squared) = (residual.clone(), dot(&residual, &residual));
    while squared > 1e-13 {
        let product = times_matrix(&direction)?;
        let step = squared / dot(&direction, &product);
        (0..u.len())
            .for_each(|at| (u[at], residual[at]) = (u[at] + step * direction[at], residual[at] - step * product[at]));
        let before = std::mem::replace(&mut squared, dot(&residual, &residual));
        (0..u.len()).for_each(|at| direction[at] = residual[at] + squared / before * direction[at]);
    }
    Function::new(nodes, Array2::from_shape_fn((u.len(), 1), |(node, _)| u[node]).view())
}

/// The estimate of Zienkiewicz and Zhu for each own cell's squared error: how far its gradient is from the mean of the
/// gradients that meet at each node.
fn estimate(grid: &Grid<2, 2>, nodes: &NodeNumbering<2, 2>, u: &Function<2, 2>) -> Result<Vec<f64>> {
    let lattice: Vec<[f64; 2]> = Lattice::<2>::new(Shape::Triangle, ORDER)?.points().collect();
    let at_nodes = grid.interior_cells().flat_map(|cell| nodes.of_cell(cell)).map(|&node| node as usize);
    let samples: Vec<(usize, [f64; 2])> = at_nodes.zip(gradients(grid, u, &lattice)?).collect();
    let mut sums = vec![[0.0; 3]; nodes.len()];
    for &(node, [x, y]) in &samples {
        sums[node] = [sums[node][0] + x, sums[node][1] + y, sums[node][2] + 1.0];
    }
    nodes.accumulate(3, sums.as_flattened_mut())?;
    let miss = |&(node, own): &(usize, [f64; 2])| {
        (0..2).map(|i| (own[i] - sums[node][i] / sums[node][2]).powi(2)).sum::<f64>()
    };
    let cells = grid.interior_cells().zip(samples.chunks(NODES));
    Ok(cells.map(|(cell, samples)| cell.geometry().volume() * samples.iter().map(miss).sum::<f64>()).collect())
}

/// The true error of the gradient, in the L² norm.
fn error(grid: &Grid<2, 2>, u: &Function<2, 2>) -> Result<f64> {
    let (rule, mut squared) = (Rule::<2>::new(Shape::Triangle, 10)?, 0.0);
    let found = gradients(grid, u, rule.points())?;
    for (cell, found) in grid.interior_cells().zip(found.chunks(rule.points().len())) {
        let geometry = cell.geometry();
        for ((&point, weight), [x, y]) in rule.points().iter().zip(rule.weights()).zip(found) {
            let exact = solution_gradient(geometry.global(point));
            squared += weight * geometry.integration_element(point) * ((x - exact[0]).powi(2) + (y - exact[1]).powi(2));
        }
    }
    Ok(grid.communicator().sum(squared).sqrt())
}

/// Refines until there are some thousand unknowns, and returns the rate at which the error has fallen with them.
fn rate(world: &Communicator, is_adaptive: bool) -> Result<f64> {
    let (mut grid, layout) = (first_grid(world)?, NodeLayout::continuous(ORDER));
    let mut history = Vec::new();
    let mut u = Function::interpolate(grid.node_numbering(layout)?.local(), 1, |_, out| out[0] = 0.0)?;
    loop {
        let nodes = grid.node_numbering(layout)?;
        u = solve(&grid, &nodes, &u)?;
        let (unknowns, error) = (nodes.global_len() as f64, error(&grid, &u)?);
        history.push((unknowns, error));
        if world.rank() == 0 {
            println!(
                "{:>8} {unknowns:6} unknowns, error {error:.2e}",
                if is_adaptive { "adaptive" } else { "uniform" }
            );
        }
        if unknowns > 2500.0 {
            let (fewer, larger) = history[history.len() / 2];
            return Ok((larger / error).ln() / (unknowns / fewer).ln());
        }

        let estimates = estimate(&grid, &nodes, &u)?;
        let greatest = world.fold(estimates.iter().copied().fold(0.0, f64::max), f64::max);
        let worst = grid.subset(2, |cell| cell.is_owned() && estimates[cell.index()] > 0.1 * greatest);
        let refinement = if is_adaptive { Refinement::bisect(worst) } else { Refinement::uniform() };
        let onto_circle = |[x, y]: [f64; 2]| [x / x.hypot(y), y / x.hypot(y)];
        let (fine, nesting) = grid.refine(&refinement.snap(grid.group(1, ARC), onto_circle))?;

        // The new cells crowd on the ranks at the corner. The solution goes along, as the next first guess.
        let (balanced, migration) = fine.rebalance(&Options::new())?;
        u = migration.carry(&nesting.prolong(&u)?)?;
        grid = balanced;
    }
}

fn main() -> Result<()> {
    let world = Communicator::world()?;
    let (uniform, adaptive) = (rate(&world, false)?, rate(&world, true)?);
    if world.rank() == 0 {
        println!(
            "the error falls with the power {uniform:.2} of the unknowns on uniform meshes, and {adaptive:.2} on adapted ones"
        );
    }
    assert!((uniform - 1.0 / 3.0).abs() < 0.05 && (adaptive - 1.0).abs() < 0.1);
    Ok(())
}

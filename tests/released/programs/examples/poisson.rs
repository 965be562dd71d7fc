//! Why cells should be curved: −Δu = f on the unit disc with u = 0 on its rim, in cubic finite elements.
//!
//! On curved cells the L² error falls with the fourth power of the cells' size. On straight cells it falls with the
//! second, however good the elements are, because the domain itself is wrong by that much.

use curvgrid::grid::{Cell, MeshBuilder};
use curvgrid::lagrange::Basis;
use curvgrid::quadrature::Rule;
use curvgrid::{Grid, Shape};
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_3};

type Failure = Box<dyn std::error::Error>;

const ORDER: usize = 3;

/// The solution cos(π r² / 2), and its negative Laplacian.
fn solution_and_load([x, y]: [f64; 2]) -> (f64, f64) {
    let phase = FRAC_PI_2 * (x * x + y * y);
    (phase.cos(), 4.0 * FRAC_PI_2 * (phase.sin() + phase * phase.cos()))
}

/// A hexagon of `6 steps²` cubic triangles, bent smoothly onto the disc. With straight cells only the corners are.
fn disc(steps: usize, curved: bool) -> Result<Grid<2, 2>, Failure> {
    let (lattice, mut builder, mut tags) =
        (Basis::<2>::new(Shape::Triangle, ORDER)?.lattice(), MeshBuilder::new(), HashMap::new());
    let upright = (0..steps).flat_map(|a| (0..steps - a).map(move |b| [[a, b], [a + 1, b], [a, b + 1]]));
    let inverted = (1..steps).flat_map(|a| (1..=steps - a).map(move |b| [[a, b], [a - 1, b], [a, b - 1]]));
    let triangles: Vec<_> = upright.chain(inverted).collect();
    for (tag, (sector, corners)) in
        (1..).zip((0..6).flat_map(|sector| triangles.iter().map(move |corners| (sector, corners))))
    {
        // The point with the shares `a` and `b` of the sector's two rays. At a + b = 1 it is on the circle.
        let place = |[a, b]: [f64; 2]| {
            let ([a, b], rays) = (
                [a, b].map(|share| share / steps as f64),
                [sector, sector + 1].map(|ray| (f64::from(ray) * FRAC_PI_3).sin_cos()),
            );
            [a * rays[0].1 + b * rays[1].1, a * rays[0].0 + b * rays[1].0].map(|x| x / (1.0 - a * b).sqrt())
        };
        let corners = corners.map(|corner| corner.map(|n| n as f64));
        let mut nodes = Vec::new();
        for [u, v] in lattice.points::<f64>() {
            let blend = |points: [[f64; 2]; 3]| {
                [0, 1].map(|i| (1.0 - u - v) * points[0][i] + u * points[1][i] + v * points[2][i])
            };
            let position = if curved { place(blend(corners)) } else { blend(corners.map(place)) };
            let (key, next) = (position.map(|x| (x * 1e7).round() as i64), tags.len() as u64);
            nodes.push(*tags.entry(key).or_insert(next));
            if tags.len() as u64 > next {
                builder.add_node(next, position)?;
            }
        }
        builder.add_element(tag, Shape::Triangle, ORDER, &nodes, &[])?;
    }
    Ok(builder.build()?.into_grid()?)
}

/// Solves with one unknown for each node of the grid, and returns the L² error.
fn solve(grid: &Grid<2, 2>) -> Result<f64, Failure> {
    let (basis, rule) = (Basis::<2>::new(Shape::Triangle, ORDER)?, Rule::<2>::new(Shape::Triangle, 10)?);
    let tables = rule.points().iter().map(|&point| basis.evaluate(point, 1)).collect::<Result<Vec<_>, _>>()?;
    let samples = || rule.points().iter().zip(rule.weights()).zip(&tables);
    let unknowns = |cell: Cell<'_, 2, 2>| cell.nodes().iter().map(|&node| node as usize).collect::<Vec<_>>();

    let count = grid.coordinates().nrows();
    let mut on_rim = vec![false; count];
    for side in grid.boundary() {
        let nodes = unknowns(side.inside());
        basis
            .lattice()
            .subentity_nodes(1, side.index_in_inside())?
            .into_iter()
            .for_each(|node| on_rim[nodes[node]] = true);
    }

    let mut entries: Vec<_> =
        (0..count).filter(|&node| on_rim[node]).map(|node| Triplet::new(node, node, 1.0)).collect();
    let mut load = faer::Mat::<f64>::zeros(count, 1);
    for cell in grid.cells() {
        let (geometry, nodes) = (cell.geometry(), unknowns(cell));
        let free = || nodes.iter().copied().enumerate().filter(|&(_, node)| !on_rim[node]);
        for ((&point, weight), table) in samples() {
            let (inverse, weight) = (geometry.jacobian_inverse(point)?, weight * geometry.integration_element(point));
            let gradient = |a: usize| [0, 1].map(|i| table[[1, a]] * inverse[0][i] + table[[2, a]] * inverse[1][i]);
            for (a, row) in free() {
                load[(row, 0)] += weight * table[[0, a]] * solution_and_load(geometry.global(point)).1;
                let stiffness = |b: usize| weight * (gradient(a)[0] * gradient(b)[0] + gradient(a)[1] * gradient(b)[1]);
                entries.extend(free().map(|(b, column)| Triplet::new(row, column, stiffness(b))));
            }
        }
    }
    let values =
        SparseColMat::try_new_from_triplets(count, count, &entries)?.sp_cholesky(faer::Side::Lower)?.solve(&load);

    let mut squared = 0.0;
    for cell in grid.cells() {
        let (geometry, nodes) = (cell.geometry(), unknowns(cell));
        for ((&point, weight), table) in samples() {
            let value: f64 = nodes.iter().zip(table.row(0)).map(|(&node, function)| values[(node, 0)] * function).sum();
            squared += weight
                * geometry.integration_element(point)
                * (value - solution_and_load(geometry.global(point)).0).powi(2);
        }
    }
    Ok(squared.sqrt())
}

fn main() -> Result<(), Failure> {
    for (curved, expected) in [(true, 4.0), (false, 2.0)] {
        let errors =
            [2, 4, 8, 16].into_iter().map(|steps| solve(&disc(steps, curved)?)).collect::<Result<Vec<_>, _>>()?;
        let (rate, errors) =
            ((errors[2] / errors[3]).log2(), errors.iter().map(|error| format!("{error:.1e}")).collect::<Vec<_>>());
        println!("{} cells: errors {}, rate {rate:.2}", if curved { "curved" } else { "straight" }, errors.join(" "));
        assert!((rate - expected).abs() < 0.15);
    }
    Ok(())
}

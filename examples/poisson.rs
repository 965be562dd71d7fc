//! Why cells should be curved: −Δu = f on the unit disc or ball with u = 0 on its rim, in finite elements of any shape.
//!
//! On curved cubic cells the L² error falls with the fourth power of the cells' size. On straight cells it falls with
//! the second, however good the elements are, because the domain itself is wrong by that much.
//!
//! With `--balls FILE...` it solves on your own meshes of the unit ball, each at its own order.

use curvgrid::adapt::Refinement;
use curvgrid::grid::{MeshBuilder, NodeLayout};
use curvgrid::lagrange::{Basis, Lattice};
use curvgrid::quadrature::Rule;
use curvgrid::{Geometry, Grid, Shape};
use faer::linalg::solvers::Solve;
use faer::sparse::{SparseColMat, Triplet};
use std::array::from_fn;
use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::f64::consts::{FRAC_PI_2, FRAC_PI_3, PI};

type Failure = Box<dyn std::error::Error>;

/// Of the disc's cells.
const ORDER: usize = 3;

fn dot<const D: usize>(a: [f64; D], b: [f64; D]) -> f64 {
    (0..D).map(|i| a[i] * b[i]).sum()
}

/// The solution u = cos(π r² / 2).
fn solution<const D: usize>(x: [f64; D]) -> f64 {
    (FRAC_PI_2 * dot(x, x)).cos()
}

/// The load f = −Δu.
fn load<const D: usize>(x: [f64; D]) -> f64 {
    let phase = FRAC_PI_2 * dot(x, x);
    PI * (D as f64 * phase.sin() + 2.0 * phase * phase.cos())
}

/// The cells of one sixth of a hexagon, with their corners in steps along its two rays: rhombi, and triangles at the rim.
fn sector_cells(steps: usize) -> impl Iterator<Item = (Shape, Vec<[f64; 2]>)> {
    let starts = (0..steps).flat_map(move |a| (0..steps - a).map(move |b| (a, b)));
    starts.map(move |(a, b)| {
        let shape = if a + b + 1 < steps { Shape::Quadrilateral } else { Shape::Triangle };
        let corners = [[a, b], [a + 1, b], [a, b + 1], [a + 1, b + 1]].into_iter().take(shape.corner_count());
        (shape, corners.map(|corner| corner.map(|count| count as f64 / steps as f64)).collect())
    })
}

/// The point of the disc with the shares `a` and `b` of a sector's two rays. At a + b = 1 it is on the circle.
fn onto_disc(sector: u32, [a, b]: [f64; 2]) -> [f64; 2] {
    let [first, second] = [sector, sector + 1].map(|ray| f64::from(ray) * FRAC_PI_3);
    [a * first.cos() + b * second.cos(), a * first.sin() + b * second.sin()].map(|x| x / (1.0 - a * b).sqrt())
}

/// A hexagon that is bent smoothly onto the disc. With straight cells only their corners are.
fn disc(steps: usize, curved: bool) -> Result<Grid<2, 2>, Failure> {
    let (mut builder, mut node_tags) = (MeshBuilder::new(), HashMap::new());
    let cells = (0..6).flat_map(|sector| sector_cells(steps).map(move |cell| (sector, cell)));
    for (tag, (sector, (shape, corners))) in (1..).zip(cells) {
        let flat = Geometry::<2, 2>::new(shape, 1, corners.clone())?;
        let bent_corners: Vec<_> = corners.iter().map(|&corner| onto_disc(sector, corner)).collect();
        let straight = Geometry::<2, 2>::new(shape, 1, bent_corners)?;
        let mut nodes = Vec::new();
        for local in Lattice::<2>::new(shape, ORDER)?.points() {
            let position = if curved { onto_disc(sector, flat.global(local)) } else { straight.global(local) };
            // Cells share the nodes whose rounded positions are equal.
            let next = node_tags.len() as u64;
            let node = *node_tags.entry(position.map(|x| (x * 1e7).round() as i64)).or_insert(next);
            if node == next {
                builder.add_node(node, position)?;
            }
            nodes.push(node);
        }
        builder.add_element(tag, shape, ORDER, &nodes, &[])?;
    }
    Ok(builder.build()?.into_grid()?)
}

/// A point of a quadrature rule, with the value and the local gradient of each basis function there.
struct Sample<const D: usize> {
    point: [f64; D],
    weight: f64,
    values: Vec<f64>,
    gradients: Vec<[f64; D]>,
}

/// The samples of each shape in a grid. Nothing else in the solver knows of shapes.
fn tabulate<const D: usize>(grid: &Grid<D, D>, order: usize) -> Result<HashMap<Shape, Vec<Sample<D>>>, Failure> {
    let mut samples = HashMap::new();
    for cell in grid.cells() {
        let Entry::Vacant(entry) = samples.entry(cell.shape()) else { continue };
        let (basis, rule) = (Basis::<D>::new(cell.shape(), order)?, Rule::<D>::new(cell.shape(), 2 * order + 2)?);
        let of_shape: &mut Vec<_> = entry.insert(Vec::new());
        for (&point, &weight) in rule.points().iter().zip(rule.weights()) {
            let table = basis.evaluate(point, 1)?;
            let gradients = table.columns().into_iter().map(|column| from_fn(|axis| column[1 + axis])).collect();
            of_shape.push(Sample { point, weight, values: table.row(0).to_vec(), gradients });
        }
    }
    Ok(samples)
}

/// Solves, and returns the L² error.
fn solve<const D: usize>(grid: &Grid<D, D>) -> Result<f64, Failure> {
    let order = grid.cells().map(|cell| cell.order()).max().unwrap_or(1);
    let (samples, numbering) = (tabulate(grid, order)?, grid.node_numbering(NodeLayout::continuous(order))?);
    let unknowns = |cell| numbering.of_cell(cell).iter().map(|&node| node as usize).collect::<Vec<_>>();
    let count = numbering.len();
    let mut on_rim = vec![false; count];
    numbering.on(&grid.domain_boundary(D - 1))?.into_iter().for_each(|node| on_rim[node as usize] = true);

    let mut entries: Vec<_> =
        (0..count).filter(|&node| on_rim[node]).map(|node| Triplet::new(node, node, 1.0)).collect();
    let mut loads = faer::Mat::<f64>::zeros(count, 1);
    for cell in grid.cells() {
        let (geometry, nodes) = (cell.geometry(), unknowns(cell));
        let free: Vec<usize> = (0..nodes.len()).filter(|&a| !on_rim[nodes[a]]).collect();
        let mut stiffness = vec![vec![0.0; nodes.len()]; nodes.len()];
        for Sample { point, weight, values, gradients } in &samples[&cell.shape()] {
            let (inverse, weight) = (geometry.jacobian_inverse(*point)?, weight * geometry.integration_element(*point));
            let to_global = |local: &[f64; D]| from_fn(|i| dot(*local, inverse.map(|row| row[i])));
            let gradients: Vec<[f64; D]> = gradients.iter().map(to_global).collect();
            let load = load(geometry.global(*point));
            for &a in &free {
                loads[(nodes[a], 0)] += weight * values[a] * load;
                free.iter().for_each(|&b| stiffness[a][b] += weight * dot(gradients[a], gradients[b]));
            }
        }
        for &a in &free {
            entries.extend(free.iter().map(|&b| Triplet::new(nodes[a], nodes[b], stiffness[a][b])));
        }
    }
    let matrix = SparseColMat::try_new_from_triplets(count, count, &entries)?;
    let at_nodes = matrix.sp_cholesky(faer::Side::Lower)?.solve(&loads);

    let mut squared = 0.0;
    for cell in grid.cells() {
        let (geometry, nodes) = (cell.geometry(), unknowns(cell));
        for Sample { point, weight, values, .. } in &samples[&cell.shape()] {
            let found: f64 = nodes.iter().zip(values).map(|(&node, value)| at_nodes[(node, 0)] * value).sum();
            let error = found - solution(geometry.global(*point));
            squared += weight * geometry.integration_element(*point) * error * error;
        }
    }
    Ok(squared.sqrt())
}

fn solve_on_ball(name: &str, grid: &Grid<3, 3>) -> Result<f64, Failure> {
    let error = solve(grid)?;
    println!("{name}: {} cells, error {error:.2e}", grid.count(3));
    Ok(error)
}

fn read(path: &str) -> curvgrid::Result<Grid<3, 3>> {
    curvgrid::io::read_gmsh(path)?.into_grid()
}

fn main() -> Result<(), Failure> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, paths @ ..] = &arguments[..]
        && flag == "--balls"
    {
        return paths.iter().try_for_each(|path| solve_on_ball(path, &read(path)?).map(drop));
    }

    for (curved, expected) in [(true, 4.0), (false, 2.0)] {
        let errors =
            [4, 8, 16, 32].into_iter().map(|steps| solve(&disc(steps, curved)?)).collect::<Result<Vec<_>, _>>()?;
        let rate = (errors[2] / errors[3]).log2();
        let errors: Vec<String> = errors.iter().map(|error| format!("{error:.1e}")).collect();
        println!("{} cells: errors {}, rate {rate:.2}", if curved { "curved" } else { "straight" }, errors.join(" "));
        assert!((rate - expected).abs() < 0.15);
    }
    // The same solver on hexahedra, prisms, pyramids and tetrahedra together.
    let mixed = read("meshes/mixed.msh")?.with_order(2)?;
    let onto_sphere = |x: [f64; 3]| x.map(|own| own / dot(x, x).sqrt());
    let (fine, _) = mixed.refine(&Refinement::uniform().snap(mixed.domain_boundary(2), onto_sphere))?;
    let rate = (solve_on_ball("mixed, of order 2", &mixed)? / solve_on_ball("refined", &fine)?).log2();
    println!("rate {rate:.2}");
    assert!(rate > 2.5);
    Ok(())
}

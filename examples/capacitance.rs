//! A Galerkin boundary-element solver: the capacitance of a body, from the boundary of its volume mesh.
//!
//! The charge density σ that holds the surface at the potential 1 solves `∫ σ(y) / |x − y| dy = 1`, and the capacitance
//! is `∫ σ`. In these units the unit sphere has 1. Here σ is constant on each facet. Each rank has the rows of its own
//! facets, and sees the other ranks' facets only in passing.
//!
//! `capacitance [MESH]` runs alone or under `mpirun`, with the same result.

use curvgrid::dist::{self, Communicator, Surface};
use curvgrid::geometry::{Panel, PanelPoint};
use curvgrid::quadrature::Tolerance;
use curvgrid::{Error, Result};
use std::process::ExitCode;

/// Of each entry of the matrix.
const TOLERANCE: Tolerance = Tolerance::relative(1e-5);
/// The other ranks' facets come in blocks of this size.
const BLOCK_BYTES: usize = 1 << 20;

/// A facet of the surface, with the number of its row and its column.
struct Facet {
    number: usize,
    panel: Panel<2, 3>,
}

/// This rank's rows of the matrix `∬ 1 / |x − y|`.
struct Matrix {
    world: Communicator,
    rows: Vec<Vec<f64>>,
    /// The numbers of all rows, rank after rank.
    numbers: Vec<usize>,
}

/// The facet with the lower number always comes first, so the matrix is exactly symmetric.
fn entry(one: &Facet, other: &Facet) -> Result<f64> {
    let (first, second) = if one.number <= other.number { (one, other) } else { (other, one) };
    let kernel = |x: &PanelPoint<2, 3>, y: &PanelPoint<2, 3>| 1.0 / x.distance(y);
    Ok(first.panel.integrate_pair(&second.panel, kernel, TOLERANCE)?.value)
}

impl Matrix {
    /// Also returns the area of every facet.
    fn assemble(grid: &dist::Grid<3, 3>) -> Result<(Self, Vec<f64>)> {
        // Facets are numbered in the order of their global indices, which no partition changes.
        let world = grid.communicator().clone();
        let indices: Vec<u64> = grid.boundary().map(|side| side.facet().global_index()).collect();
        let by_rank = world.all_gather(&indices).concat();
        let mut ascending = by_rank.clone();
        ascending.sort_unstable();
        let number = |index: u64| ascending.partition_point(|&other| other < index);
        let facet = |index, panel| Facet { number: number(index), panel };
        let own: Vec<Facet> = grid.boundary().map(|side| facet(side.facet().global_index(), side.panel())).collect();

        let mut rows = vec![vec![0.0; ascending.len()]; own.len()];
        let mut fill_column = |column: &Facet| {
            own.iter()
                .zip(&mut rows)
                .try_for_each(|(facet, row)| entry(facet, column).map(|it| row[column.number] = it))
        };
        let mut outcome = own.iter().try_for_each(&mut fill_column);
        grid.stream_remote_facets(Surface::DomainBoundary, BLOCK_BYTES, |block| {
            let mut columns = block.iter().map(|remote| facet(remote.global_index(), remote.panel()));
            if outcome.is_ok() {
                outcome = columns.try_for_each(|column| fill_column(&column));
            }
        })?;
        // An integral may have failed on one rank alone.
        world.agree(outcome)?;

        let area = |facet: &Facet| Ok(facet.panel.geometry().measure(Tolerance::relative(1e-10))?);
        let areas = world.agree(own.iter().map(area).collect::<Result<Vec<f64>>>())?;
        let matrix = Self { world, rows, numbers: by_rank.into_iter().map(number).collect() };
        let areas = matrix.gather(&areas);
        Ok((matrix, areas))
    }

    /// The whole vector, from each rank's value for each of its rows.
    fn gather(&self, own: &[f64]) -> Vec<f64> {
        let mut whole = vec![0.0; self.numbers.len()];
        self.numbers.iter().zip(self.world.all_gather(own).concat()).for_each(|(&row, value)| whole[row] = value);
        whole
    }

    fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.gather(&self.rows.iter().map(|row| dot(row, vector)).collect::<Vec<_>>())
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Conjugate gradients. Every rank has the whole vectors, which are small beside its rows.
fn solve(matrix: &Matrix, areas: &[f64]) -> Result<Vec<f64>> {
    // A diagonal entry grows with the facet's area to the power 3/2. Dividing by that evens out graded meshes.
    let scale = |vector: &[f64]| vector.iter().zip(areas).map(|(x, area)| x / area.powf(1.5)).collect::<Vec<_>>();
    let (mut density, mut residual, mut direction) = (vec![0.0; areas.len()], areas.to_vec(), scale(areas));
    let first = dot(&residual, &direction);
    let mut squared = first;
    for _ in 0..100 + areas.len() {
        if squared <= 1e-18 * first {
            return Ok(density);
        }
        let image = matrix.times(&direction);
        let step = squared / dot(&direction, &image);
        density.iter_mut().zip(&direction).for_each(|(density, direction)| *density += step * direction);
        residual.iter_mut().zip(&image).for_each(|(residual, image)| *residual -= step * image);
        let (scaled, before) = (scale(&residual), squared);
        squared = dot(&residual, &scaled);
        direction.iter_mut().zip(scaled).for_each(|(old, new)| *old = new + squared / before * *old);
    }
    Err(Error::other("conjugate gradients did not converge; look at the mesh with `curvgrid check`"))
}

fn capacitance(world: &Communicator, path: &str) -> Result<String> {
    let grid: dist::Grid<3, 3> = dist::read(world, path)?.into_grid()?;
    let (matrix, areas) = Matrix::assemble(&grid)?;
    let density = solve(&matrix, &areas)?;
    Ok(format!("{path}: {} facets, capacitance {:.8}", areas.len(), dot(&density, &areas)))
}

fn main() -> Result<ExitCode> {
    let world = Communicator::world()?;
    let outcome = capacitance(&world, &std::env::args().nth(1).unwrap_or("meshes/ball.msh".into()));
    match &outcome {
        Ok(line) if world.rank() == 0 => println!("{line}"),
        Err(error) if world.rank() == 0 => eprintln!("error: {error}"),
        _ => {}
    }
    Ok(if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

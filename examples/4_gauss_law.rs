//! Tutorial 4: adaptive integrals over the curved boundary. A point charge inside has the flux 4π, whatever the shape;
//! and the outer normal, a vector, integrates to zero.

use curvgrid::{ExactSum, dist, quadrature::Tolerance};
use std::array::from_fn;

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/mixed.msh")?.into_grid()?;
    let (charge, tolerance) = ([0.3, -0.5, 0.6], Tolerance::relative(1e-10));

    // Exact sums give the same bits on any number of ranks.
    let (mut flux, mut normal) = (ExactSum::new(), [ExactSum::new(); 3]);
    let integrated = grid.boundary().try_for_each(|face| {
        let surface = face.geometry();
        let normal_field = |local| {
            let (x, n) = (surface.global(local), face.unit_outer_normal(local));
            let offset: [f64; 3] = from_fn(|i| x[i] - charge[i]);
            (0..3).map(|i| offset[i] * n[i]).sum::<f64>() / offset.iter().map(|d| d * d).sum::<f64>().powf(1.5)
        };
        flux += surface.integrate(normal_field, tolerance)?.value;
        let part = surface.integrate(|local| face.unit_outer_normal(local), tolerance)?.value;
        (0..3).for_each(|i| normal[i] += part[i]);
        Ok(())
    });
    // An error that one rank met becomes an error on all, so none is left waiting.
    world.agree(integrated)?;

    let (flux, normal) = (world.sum(flux), normal.map(|sum| world.sum(sum)));
    if world.rank() == 0 {
        println!("flux / 4π = {}, normal integral = {normal:?}", flux / (4.0 * std::f64::consts::PI));
    }
    assert!((flux - 4.0 * std::f64::consts::PI).abs() < 1e-9 && normal.iter().all(|x| x.abs() < 1e-9));
    Ok(())
}

//! Tutorial 8: Gauss's law on an interior surface, seen from the cells within it. Only charges within it count.

use curvgrid::{ExactSum, dist, quadrature::Tolerance};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/mixed.msh")?.into_grid()?;
    let interface = grid.group_by_name(2, "interface").ok_or("the mesh has no interface")?;
    let core = grid.group_by_name(3, "core").ok_or("the mesh has no core")?;

    for (charge, enclosed) in
        [([0.0, 0.0, 0.0], 1.0), ([0.3, 0.2, -0.2], 1.0), ([0.0, 0.7, 0.0], 0.0), ([2.0, 0.0, 0.0], 0.0)]
    {
        let fluxes = grid.interior_boundary(interface, core).map(|face| {
            let surface = face.geometry();
            let normal_field = |local| {
                let (x, n) = (surface.global(local), face.unit_outer_normal(local));
                let offset = [0, 1, 2].map(|i| x[i] - charge[i]);
                (0..3).map(|i| offset[i] * n[i]).sum::<f64>() / offset.iter().map(|d| d * d).sum::<f64>().powf(1.5)
            };
            // A facet's flux may be near zero, which only an absolute tolerance can meet.
            Ok(surface.integrate(normal_field, Tolerance::absolute(1e-10))?.value)
        });
        let share = world.sum(world.agree(fluxes.sum::<curvgrid::Result<ExactSum>>())?) / (4.0 * std::f64::consts::PI);
        if world.rank() == 0 {
            println!("the charge at {charge:?} counts {share:.10}");
        }
        assert!((share - enclosed).abs() < 1e-9);
    }
    Ok(())
}

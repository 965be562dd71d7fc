//! Tutorial 7: give every rank the whole boundary, as a boundary-integral method needs.
//!
//! Each rank computes the single-layer potential of a unit density at the centres of its own facets. On the unit
//! sphere that potential is 1.

use curvgrid::Shape;
use curvgrid::dist::{self, Surface};
use curvgrid::quadrature::Tolerance;
use std::collections::BTreeSet;

fn main() -> curvgrid::Result<()> {
    let world = dist::Communicator::world()?;
    let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/mixed.msh")?.into_grid()?;

    // For a surface too large to hold, `stream_remote_facets` gives these in blocks.
    let remote = grid.remote_facets(Surface::DomainBoundary)?;
    let own = grid.boundary().map(|side| (side.facet().global_index(), side.geometry()));
    let surface: Vec<_> = own.chain(remote.iter().map(|facet| (facet.global_index(), facet.geometry()))).collect();

    let own_edges = grid.boundary().flat_map(|side| side.facet().subentities(1)).map(|edge| edge.global_index());
    let remote_edges = remote.iter().flat_map(|facet| {
        (0..facet.shape().subentity_count(1)).filter_map(|edge| facet.subentity_global_index(1, edge))
    });
    let edges: BTreeSet<u64> = own_edges.chain(remote_edges).collect();
    let sides: usize = surface.iter().map(|(_, facet)| facet.shape().subentity_count(1)).sum();
    assert_eq!(surface.len() as u64, grid.summary().boundary_facets);
    assert_eq!(2 * edges.len(), sides, "on a closed surface, each edge is a side of two facets");

    for target in grid.boundary() {
        let centre = if target.facet().shape() == Shape::Triangle { [1.0 / 3.0; 2] } else { [0.5; 2] };
        let (x, tolerance, mut potential) = (target.geometry().global(centre), Tolerance::relative(1e-8), 0.0);
        for (index, facet) in &surface {
            let kernel =
                |local| 1.0 / facet.global(local).iter().zip(x).map(|(y, x)| (x - y).powi(2)).sum::<f64>().sqrt();
            let integral = if *index == target.facet().global_index() {
                facet.integrate_singular(centre, kernel, tolerance)?
            } else {
                facet.integrate(kernel, tolerance)?
            };
            potential += integral.value / (4.0 * std::f64::consts::PI);
        }
        assert!((potential - 1.0).abs() < 5e-3, "{potential}");
    }
    println!("rank {} has {} facets of its own and {} of others", world.rank(), grid.boundary().count(), remote.len());
    Ok(())
}

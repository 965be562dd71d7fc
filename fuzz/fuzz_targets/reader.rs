//! Any bytes give an error or a grid that keeps its invariants: no panic, hang or runaway allocation.
#![no_main]

use curvgrid::Mesh;

fn check<const D: usize>(mesh: Mesh) {
    if let Ok(grid) = mesh.into_grid::<D, 3>() {
        grid.verify().unwrap();
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mesh) = curvgrid::io::parse_gmsh(bytes) {
        [check::<1>, check::<2>, check::<3>][mesh.dimension() - 1](mesh);
    }
    if let Ok(points) = curvgrid::io::parse_points::<3>(&bytes[..bytes.len().min(256)]) {
        assert!(points.as_flattened().iter().all(|x| x.is_finite()));
    }
});

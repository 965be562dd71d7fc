//! Any bytes give an error or a grid that keeps its invariants: no panic, hang or runaway allocation.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mesh) = curvgrid::io::parse_gmsh(bytes) {
        curvgrid_fuzz::verify(mesh);
    }
    if let Ok(points) = curvgrid::io::parse_points::<3>(&bytes[..bytes.len().min(256)]) {
        assert!(points.as_flattened().iter().all(|x| x.is_finite()));
    }
});

//! Any bytes give an error or a grid that keeps its invariants: no panic, hang or runaway allocation.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let with_fields = curvgrid::io::parse_with(bytes, &curvgrid::io::ReadOptions::new().fields());
    assert!(with_fields.is_ok() || curvgrid::io::parse_gmsh(bytes).is_err(), "no view stops a mesh from opening");
    assert!(with_fields.is_err() || curvgrid::io::parse(bytes).is_ok(), "no mesh needs its fields to open");
    if let Ok(mesh) = with_fields {
        curvgrid_fuzz::verify(mesh);
    }
    if let Ok(points) = curvgrid::io::parse_points::<3>(&bytes[..bytes.len().min(256)]) {
        assert!(points.as_flattened().iter().all(|x| x.is_finite()));
    }
});

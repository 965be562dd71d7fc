//! Any VTK file gives an error or a grid that keeps its invariants: no panic, hang or runaway allocation.
#![no_main]

use curvgrid::io::{self, ReadOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(mesh) = io::parse_with(bytes, &ReadOptions::new().fields()) {
        curvgrid_fuzz::verify(mesh);
    }
});

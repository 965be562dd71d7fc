//! Every point of a valid cell is found, with a small residual.
#![no_main]

use curvgrid_fuzz::cells::{distance, reach};
use curvgrid_fuzz::{Input, with_dimensions};

fn check<const D: usize, const W: usize>(input: &mut Input) {
    let points: [[f64; D]; 4] = std::array::from_fn(|_| input.local());
    let cell = input.cell::<D, W>(|cell| cell.validity().is_valid()).cached();
    for global in points.map(|local| cell.global(local)) {
        let found = cell.local(global).unwrap().expect("a point of the cell is missed");
        assert!(found.iter().all(|&x| x >= 0.0) && found.iter().sum::<f64>() <= 1.0);
        assert!(distance(&cell.global(found), &global) <= reach(&cell));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| with_dimensions!(check, bytes));

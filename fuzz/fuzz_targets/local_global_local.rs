//! Every point of a valid cell is found, with a small residual.
#![no_main]

use curvgrid_fuzz::cells::{contains, distance, reach};
use curvgrid_fuzz::{Input, ORDERS, with_dimensions};

fn check<const D: usize, const W: usize>(input: &mut Input) {
    let shape = input.shape::<D>();
    let points: [[f64; D]; 4] = std::array::from_fn(|_| input.local(shape));
    let cell = input.cell::<D, W>(shape, ORDERS[D], |cell| cell.validity().is_valid()).cached();
    for global in points.map(|local| cell.global(local)) {
        let found = cell.local(global).unwrap().expect("a point of the cell is missed");
        assert!(contains(shape, &found));
        assert!(distance(&cell.global(found), &global) <= reach(&cell));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| with_dimensions!(check, bytes));

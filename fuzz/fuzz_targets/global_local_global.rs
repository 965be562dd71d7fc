//! A point near a cell's border is either found with a small residual, or is truly not within the tolerance.
#![no_main]

use curvgrid_fuzz::cells::{distance, reach};
use curvgrid_fuzz::{Input, ORDERS, with_dimensions};

fn check<const D: usize, const W: usize>(input: &mut Input) {
    let shape = input.shape::<D>();
    let (local, length) = (input.local::<D>(shape), 10_f64.powi(-(input.below(14) as i32)));
    let push: [f64; W] = std::array::from_fn(|_| length * input.signed());
    let cell = input.cell::<D, W>(shape, ORDERS[D], |cell| cell.validity().is_valid()).cached();
    let start = cell.global(local);
    let global = std::array::from_fn(|i| start[i] + cell.size() * push[i]);
    let closest = cell.inverse().closest(global).unwrap();
    assert!(closest.distance <= distance(&start, &global) + reach(&cell));
    match cell.local(global).unwrap() {
        Some(found) => assert!(distance(&cell.global(found), &global) <= reach(&cell)),
        None => assert!(closest.distance.min(distance(&start, &global)) > 1e-10 * cell.size()),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| with_dimensions!(check, bytes));

//! The evaluations that adaptive integration takes on rough integrands, beside their targets.
//!
//! `integration [CASES [SEED]]` integrates so many random cases for each row, by default 25, and compares each result
//! with a closed form. It fails if one misses its tolerance silently.

#[path = "../tests/support/cells.rs"]
mod cells;
#[path = "../tests/support/integrals.rs"]
mod integrals;

use cells::Random;
use curvgrid::Shape::{self, Tetrahedron, Triangle};
use integrals::{Case, Tally, plane, solid_angle};
use std::process::ExitCode;

/// Of the cases in the rows that have no target of their own, at most this share may run out of budget.
const OUT_OF_BUDGET: f64 = 0.2;

struct Integrand {
    name: &'static str,
    tolerance: f64,
    case: fn(Shape, &mut Random) -> Case,
    /// For the mean number of evaluations.
    targets: &'static [(Shape, Option<usize>)],
}

/// `t` is the distance to a random plane through the cell.
const INTEGRANDS: [Integrand; 5] = [
    Integrand {
        name: "max(t, 0)",
        tolerance: 1e-5,
        case: |shape, random| plane(shape, 1.0, random),
        targets: &[(Triangle, Some(16_500)), (Tetrahedron, Some(1_700_000))],
    },
    Integrand {
        name: "max(t, 0)³",
        tolerance: 1e-8,
        case: |shape, random| plane(shape, 3.0, random),
        targets: &[(Triangle, Some(8_000)), (Tetrahedron, Some(345_000))],
    },
    Integrand {
        name: "√max(t, 0)",
        tolerance: 1e-4,
        case: |shape, random| plane(shape, 0.5, random),
        targets: &[(Triangle, Some(29_500)), (Tetrahedron, None)],
    },
    Integrand {
        name: "1 where t > 0",
        tolerance: 1e-3,
        case: |shape, random| plane(shape, 0.0, random),
        targets: &[(Triangle, Some(185_000)), (Tetrahedron, None)],
    },
    Integrand {
        name: "solid angle from 1e-4",
        tolerance: 1e-6,
        case: |shape, random| solid_angle(shape, 1e-4, random),
        targets: &[(Triangle, Some(17_500))],
    },
];

fn main() -> ExitCode {
    let argument = |at| std::env::args().nth(at).map(|text| text.parse::<u64>().expect("a whole number"));
    let (cases, seed) = (argument(1).unwrap_or(25), argument(2).unwrap_or(1));
    let (mut hard_cases, mut out_of_budget, mut silent_misses) = (0, 0, 0);
    println!("integrand              shape        tolerance  evaluations     target  out of budget  error / tolerance");
    for Integrand { name, tolerance, case, targets } in INTEGRANDS {
        for &(shape, target) in targets {
            let random = &mut Random(seed);
            let tally = Tally::of((0..cases).map(|_| case(shape, random)), tolerance);
            println!(
                "{name:22} {:12} {tolerance:9.0e} {:12} {:>10} {:14} {:18.2}",
                shape.to_string(),
                tally.mean_evaluations(),
                target.map_or(String::new(), |count| count.to_string()),
                tally.given_up,
                tally.worst_share,
            );
            silent_misses += tally.silent_misses;
            if target.is_none() {
                hard_cases += tally.cases;
                out_of_budget += tally.given_up;
            }
        }
    }
    let allowed = (OUT_OF_BUDGET * hard_cases as f64).floor();
    println!("out of budget in the rows without a target: {out_of_budget} of {hard_cases} (target: at most {allowed})");
    println!("silent misses: {silent_misses} (target: 0)");
    if silent_misses == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

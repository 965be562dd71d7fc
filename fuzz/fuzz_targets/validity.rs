//! Verdicts on cells at the edge of validity hold in exact arithmetic.
#![no_main]

use curvgrid::geometry::Validity;
use curvgrid::poly::Bernstein;
use curvgrid::{BigRational, Shape};
use curvgrid_fuzz::cells::{contains, exact, is_simplex, moved, variables};
use curvgrid_fuzz::{Input, ORDERS};

fn check<const D: usize>(input: &mut Input) {
    let shape = input.shape::<D>();
    // Beyond these orders, the rationals take seconds.
    let highest_order = if is_simplex(shape) { [0, ORDERS[1], ORDERS[2], 3][D] } else { [0, 0, 4, 2][D] };
    let (points, beyond): ([[f64; D]; 2], _) = (std::array::from_fn(|_| input.local(shape)), input.below(3));
    // The first valid cell, or one of the last that are not. Short coordinates keep the rationals small.
    let cell = input.cell::<D, D>(shape, highest_order, |cell| cell.jacobian_ratio().1 > -0.03 * beyond as f64);
    let step = 2_f64.powi(cell.size().log2() as i32 - 24);
    let cell = moved(&cell, |x| x.map(|x| (x / step).round() * step));
    let determinant = cell.convert::<BigRational>().unwrap().jacobian_polynomial().determinant();
    let (zero, value) = (BigRational::default(), |local| determinant.horner().evaluate(variables(shape, exact(local))));
    match cell.validity() {
        // A tip stands for the limit from some direction, which is a corner of a piece of the cube's top.
        Validity::Invalid { witness } if shape == Shape::Pyramid && witness[D - 1] == 1.0 => {
            assert!(cell.jacobian_ratio().0 <= 0.0)
        }
        Validity::Invalid { witness } => assert!(value(witness) * determinant.integrate_over(shape).unwrap() <= zero),
        Validity::Valid { reversed } => {
            let holds = |value: BigRational| value != zero && (value < zero) == reversed;
            let inside = points.into_iter().filter(|&local| contains(shape, &exact(local)));
            assert!(inside.map(value).all(holds));
            // Dive towards the least coefficient, where a fold would be.
            let mut piece = Bernstein::on(shape, &if reversed { -&determinant } else { determinant.clone() }).unwrap();
            for _ in 0..6 * D {
                if piece.bounds().0 > zero {
                    break;
                }
                assert!(piece.corners().iter().map(|corner| determinant.horner().evaluate(corner.clone())).all(holds));
                piece = piece.split().into_iter().min_by_key(|half| half.bounds().0).unwrap();
            }
        }
        _ => assert!(cell.jacobian_ratio().0 < 1e-3),
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let input = &mut Input(bytes);
    [check::<2>, check::<3>, check::<2>, check::<1>][input.below(4)](input);
});

//! Verdicts on cells at the edge of validity hold in exact arithmetic.
#![no_main]

use curvgrid::BigRational;
use curvgrid::geometry::Validity;
use curvgrid::poly::Bernstein;
use curvgrid_fuzz::Input;
use curvgrid_fuzz::cells::{exact, moved};

fn check<const D: usize>(input: &mut Input) {
    let (points, beyond): ([[f64; D]; 2], _) = (std::array::from_fn(|_| input.local()), input.below(3));
    // The first valid cell, or one of the last that are not. Short coordinates keep the rationals small.
    let cell = input.cell::<D, D>(|cell| cell.jacobian_ratio().1 > -0.03 * beyond as f64);
    let step = 2_f64.powi(cell.size().log2() as i32 - 24);
    let cell = moved(&cell, |x| x.map(|x| (x / step).round() * step));
    if D == 3 && cell.order() > 3 {
        return;
    }
    let determinant = cell.convert::<BigRational>().unwrap().map_polynomial().jacobian().determinant();
    let (zero, value) = (BigRational::default(), |local| determinant.horner().evaluate(exact(local)));
    match cell.validity() {
        Validity::Invalid { witness } => assert!(value(witness) * determinant.integrate_simplex() <= zero),
        Validity::Valid { reversed } => {
            let holds = |value: BigRational| value != zero && (value < zero) == reversed;
            let inside = points
                .into_iter()
                .filter(|&local| exact(local).into_iter().sum::<BigRational>() <= BigRational::from_integer(1.into()));
            assert!(inside.map(value).all(holds));
            // Dive towards the least coefficient, where a fold would be.
            let mut piece = Bernstein::new(&if reversed { -&determinant } else { determinant.clone() }).unwrap();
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

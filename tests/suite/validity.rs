use crate::cells::{Random, SHAPES, exact, moved, placed, samples};
use crate::common::{effort, ratio};
use curvgrid::geometry::Validity;
use curvgrid::{BigRational, Geometry, Shape};
use std::array::from_fn;

const VALID: Validity<3> = Validity::Valid { reversed: false };

/// The witness, judged in exact arithmetic.
#[track_caller]
fn expect_invalid<const D: usize>(cell: &Geometry<D, D>) {
    let Validity::Invalid { witness } = cell.validity() else { panic!("{:?} for {cell:?}", cell.validity()) };
    let determinant = cell.convert::<BigRational>().unwrap().determinant_polynomial();
    assert!(witness.iter().all(|&x| x >= 0.0) && witness.iter().sum::<f64>() <= 1.0);
    assert!(determinant.horner().evaluate(exact(witness)) * determinant.integrate_simplex() <= ratio(0, 1));
}

#[test]
fn verdicts_and_ratios_agree_with_dense_sampling() {
    fn check<const D: usize>(order: usize, random: &mut Random) -> bool {
        let strength = random.between(0.0, 0.7);
        let cell = placed(&random.warped::<D, D>(order, strength), random.below(4), random);
        let sampled = samples::<D>([0, 400, 60, 20][D]).map(|r| cell.jacobian_determinant(r));
        let (least, greatest) = sampled.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), x| (a.min(x), b.max(x)));
        let (low, high) = cell.jacobian_ratio();
        assert!(high - low <= 1.1e-3 * low.abs().max(1.0), "{low} to {high}");
        if let Validity::Valid { reversed } = cell.validity() {
            let sampled = if reversed { greatest / least } else { least / greatest };
            assert!(least * greatest > 0.0 && reversed == (least < 0.0));
            assert!(low <= sampled + 1e-9 && sampled < high + 0.03, "{sampled} against {low} to {high}");
        } else {
            assert!(low < 0.0);
            if order <= 5 {
                expect_invalid(&cell);
            }
        }
        cell.validity().is_valid()
    }
    let (random, mut counts) = (&mut Random(1), [0; 2]);
    for order in (1..=5).cycle().take(40 * effort()).chain(6..=10) {
        [check::<1>, check::<2>, check::<3>].iter().for_each(|check| counts[usize::from(check(order, random))] += 1);
    }
    assert!(counts[0] > 20 && counts[1] > 20, "{counts:?}");
}

/// det J is `3 (u − centre)² + lift`.
fn dented<const D: usize>(order: usize, centre: f64, lift: f64) -> Geometry<D, D> {
    let map = |r: [f64; D]| from_fn(|i| if i == 0 { (r[0] - centre).powi(3) + lift * r[0] } else { r[i] });
    Geometry::interpolate(SHAPES[D], order, map).unwrap()
}

#[test]
fn a_fold_between_the_nodes_is_found() {
    fn check<const D: usize>(order: usize) {
        let folded = dented::<D>(order, 0.45, -1e-3);
        assert!(samples::<D>(order).all(|r| folded.jacobian_determinant(r) > 0.0));
        expect_invalid(&folded);
        assert_eq!(dented::<D>(order, 0.45, 3e-3).validity(), Validity::Valid { reversed: false });
    }
    [3, 4, 5, 10]
        .into_iter()
        .for_each(|order| [check::<1>, check::<2>, check::<3>].iter().for_each(|check| check(order)));
}

#[test]
fn verdicts_within_rounding_of_zero_are_exact() {
    // det J at the first corner is 4 m − 1 for the middle node m, so one unit in the last place decides.
    let line = |middle: f64| Geometry::<1, 1>::new(Shape::Line, 2, vec![[0.0], [middle], [1.0]]).unwrap();
    assert!(line(0.25_f64.next_up()).validity().is_valid());
    expect_invalid(&line(0.25));
    expect_invalid(&line(0.25_f64.next_down()));
    expect_invalid(&Geometry::<3, 3>::interpolate(Shape::Tetrahedron, 2, |r| r.map(|x| x * x)).unwrap());

    let sliver = |height: f64| {
        let nodes = vec![[0.0; 3], [1.0, 2.0, 3.0], [4.0, 5.0, 6.0], [7.0, 8.0, height]];
        Geometry::<3, 3>::new(Shape::Tetrahedron, 1, nodes).unwrap()
    };
    assert_eq!(sliver(9_f64.next_down()).validity(), VALID);
    assert_eq!(sliver(9_f64.next_up()).validity(), Validity::Valid { reversed: true });
    expect_invalid(&sliver(9.0));
    assert_eq!(sliver(9.0).jacobian_ratio(), (0.0, 0.0));
}

#[test]
fn a_touch_of_zero_that_no_subdivision_meets_is_undecided() {
    // These whole nodes give (3u − 1)³ exactly.
    let touching = Geometry::<1, 1>::new(Shape::Line, 3, vec![[-1.0], [0.0], [1.0], [8.0]]).unwrap();
    assert_eq!(touching.validity(), Validity::Undecided);
}

#[test]
fn the_verdict_does_not_depend_on_the_scale() {
    let cell = Random(2).curved::<3, 3>(3, 0.05);
    for scale in [2_f64.powi(-1000), 2_f64.powi(-300), 2_f64.powi(900)] {
        assert_eq!(moved(&cell, |x| x.map(|x| scale * x)).validity(), VALID);
        assert_eq!(moved(&cell, |x| x.map(|x| -scale * x)).validity(), Validity::Valid { reversed: true });
        assert!((moved(&cell, |x| x.map(|x| scale * x)).jacobian_ratio().0 - cell.jacobian_ratio().0).abs() < 2e-3);
    }
}

#[test]
fn curves_and_surfaces_are_invalid_where_their_element_all_but_vanishes() {
    fn check<const D: usize, const W: usize>() {
        // A cusp along u = 0.3, opened by `gap`.
        let cusp = |gap: f64| {
            let map = |r: [f64; D]| {
                from_fn(|i| [(r[0] - 0.3).powi(2), (r[0] - 0.3).powi(3) + gap * r[0], r[D - 1] * (D - 1) as f64][i])
            };
            Geometry::<D, W>::interpolate(SHAPES[D], 3, map).unwrap()
        };
        for cell in [cusp(0.0), cusp(1e-7), moved(&cusp(0.0), |_| [2.0; W])] {
            let Validity::Invalid { witness } = cell.validity() else { panic!("{:?}", cell.validity()) };
            assert!(cell.integration_element(witness) < 2.1e-6);
        }
        assert_eq!(cusp(0.01).validity(), Validity::Valid { reversed: false });
        let (low, high) = cusp(0.1).jacobian_ratio();
        let truth = 0.1 / 1.4_f64.hypot(1.57);
        assert!(low <= truth && truth <= high && high - low < 1.1e-3, "{low} to {high}, not {truth}");
    }
    check::<1, 2>();
    check::<1, 3>();
    check::<2, 3>();
    // A surface that turns right round has no sign to change.
    let rolled =
        Geometry::<2, 3>::interpolate(Shape::Triangle, 10, |[u, v]| [(6.0 * u).cos(), (6.0 * u).sin(), v]).unwrap();
    assert!(rolled.validity().is_valid());
}

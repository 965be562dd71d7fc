//! Verdicts on cells of every shape, against sampling and exact arithmetic.

use crate::cells::{Random, contains, exact, is_simplex, moved, placed, samples, shapes, variables};
use crate::common::{effort, ratio, sits_out, value};
use curvgrid::geometry::Validity;
use curvgrid::{BigRational, Geometry, Shape};
use std::array::from_fn;

const VALID: Validity<3> = Validity::Valid { reversed: false };

/// The witness, judged in exact arithmetic.
#[track_caller]
fn expect_invalid<const D: usize>(cell: &Geometry<D, D>) {
    let Validity::Invalid { witness } = cell.validity() else { panic!("{:?} for {cell:?}", cell.validity()) };
    let (shape, determinant) = (cell.shape(), cell.convert::<BigRational>().unwrap().determinant_polynomial());
    assert!(contains(cell.shape(), &witness));
    assert!(
        value(&determinant, &variables(shape, exact(witness))) * determinant.integrate_over(shape).unwrap()
            <= ratio(0, 1)
    );
}

#[test]
fn verdicts_and_ratios_agree_with_dense_sampling() {
    fn check<const D: usize>(shape: Shape, case: usize, order: usize, random: &mut Random, counts: &mut [usize; 2]) {
        if sits_out(shape, case, 3) {
            return;
        }
        let strength = random.between(0.0, 0.7);
        let cell = placed(&random.warped::<D, D>(shape, order, strength), random.below(4), random);
        let sampled = samples::<D>(shape, [0, 400, 60, 20][D]);
        // Round a pyramid's tip, the lattice has few directions.
        let near_tip = samples::<2>(Shape::Quadrilateral, 20).filter(|_| shape == Shape::Pyramid);
        let near_tip =
            near_tip.flat_map(|[a, b]| [1e-6, 0.05, 0.1, 0.2].map(|t| from_fn(|axis| [a * t, b * t, 1.0 - t][axis])));
        let sampled = sampled.chain(near_tip).map(|r| cell.jacobian_determinant(r));
        let (least, greatest) = sampled.fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), x| (a.min(x), b.max(x)));
        let (low, high) = cell.jacobian_ratio();
        assert!(high - low <= 1.1e-3 * low.abs().max(1.0), "{low} to {high}");
        if let Validity::Valid { reversed } = cell.validity() {
            let sampled = if reversed { greatest / least } else { least / greatest };
            assert!(least * greatest > 0.0 && reversed == (least < 0.0));
            assert!(low <= sampled + 1e-9 && sampled < high + 0.03, "{sampled} against {low} to {high}");
        } else {
            assert!(low < 0.0);
            if order <= if is_simplex(shape) || D < 3 { 5 } else { 2 } {
                expect_invalid(&cell);
            }
        }
        counts[usize::from(cell.validity().is_valid())] += 1;
    }
    let (random, mut counts) = (&mut Random(1), [0; 2]);
    for (case, order) in (1..=5).cycle().take(40 * effort()).chain(6..=10).enumerate() {
        for_all_shapes!(check(case, order, random, &mut counts));
    }
    assert!(counts[0] > 20 && counts[1] > 20, "{counts:?}");
}

/// det J is `3 (u − centre)² + lift`.
fn dented<const D: usize>(shape: Shape, order: usize, centre: f64, lift: f64) -> Geometry<D, D> {
    let map = |r: [f64; D]| from_fn(|i| if i == 0 { (r[0] - centre).powi(3) + lift * r[0] } else { r[i] });
    Geometry::interpolate(shape, order, map).unwrap()
}

#[test]
fn a_fold_between_the_nodes_is_found() {
    fn check<const D: usize>(shape: Shape, order: usize) {
        let folded = dented::<D>(shape, order, 0.45, -1e-3);
        assert!(samples::<D>(shape, order).all(|r| folded.jacobian_determinant(r) > 0.0));
        if is_simplex(shape) || D < 3 || order == 3 {
            expect_invalid(&folded);
        } else {
            let Validity::Invalid { witness } = folded.validity() else { panic!("{:?}", folded.validity()) };
            assert!(3.0 * (witness[0] - 0.45).powi(2) < 1.001e-3, "{witness:?}");
        }
        assert_eq!(dented::<D>(shape, order, 0.45, 3e-3).validity(), Validity::Valid { reversed: false });
    }
    [3, 4, 5, 10].into_iter().for_each(|order| {
        for_all_shapes!(check(order));
    });
}

#[test]
fn an_extruded_cell_is_decided_however_near_it_comes_to_folding_along_a_plane() {
    for lift in [1e-6, 1e-9] {
        assert_eq!(dented::<3>(Shape::Hexahedron, 3, 0.45, lift).validity(), VALID);
        expect_invalid(&dented::<3>(Shape::Hexahedron, 3, 0.45, -lift));
    }
}

#[test]
fn a_trilinear_hexahedron_can_fold_between_corners_that_are_all_positive() {
    // The top is the bottom turned half round and squeezed, so det J is (1 − 2w)(1 − 1.5w): negative from 1/2 to 2/3.
    let map = |[u, v, w]: [f64; 3]| [(1.0 - 2.0 * w) * u, (1.0 - 1.5 * w) * v, w];
    let cell = Geometry::<3, 3>::interpolate(Shape::Hexahedron, 1, map).unwrap();
    assert!(samples::<3>(Shape::Hexahedron, 1).all(|corner| cell.jacobian_determinant(corner) >= 0.5));
    expect_invalid(&cell);
    let (low, high) = cell.jacobian_ratio();
    assert!(low <= -1.0 / 48.0 && -1.0 / 48.0 <= high && high - low < 1.1e-3);
}

#[test]
fn a_pyramid_that_folds_only_round_its_tip_is_invalid() {
    // In collapsed coordinates, x = u + c w (1 − w) a b has det J = 1 + c w b, which is least at the tip.
    let pyramid = |c: f64| {
        let map = |[u, v, w]: [f64; 3]| {
            let [a, b, _] = variables(Shape::Pyramid, [u, v, w]);
            [u + c * w * (1.0 - w) * a * b, v, w]
        };
        Geometry::<3, 3>::interpolate(Shape::Pyramid, 2, map).unwrap()
    };
    assert_eq!(pyramid(-0.99).validity(), VALID);
    expect_invalid(&pyramid(-1.01));
    let (low, high) = pyramid(-0.5).jacobian_ratio();
    assert!(low <= 0.5 && 0.5 <= high && high - low < 1.1e-3);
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
    for &shape in shapes(3) {
        let cell = Random(2).curved::<3, 3>(shape, if is_simplex(shape) { 3 } else { 2 }, 0.05);
        for scale in [2_f64.powi(-1000), 2_f64.powi(-300), 2_f64.powi(900)] {
            assert_eq!(moved(&cell, |x| x.map(|x| scale * x)).validity(), VALID);
            assert_eq!(moved(&cell, |x| x.map(|x| -scale * x)).validity(), Validity::Valid { reversed: true });
            assert!((moved(&cell, |x| x.map(|x| scale * x)).jacobian_ratio().0 - cell.jacobian_ratio().0).abs() < 2e-3);
        }
    }
}

#[test]
fn curves_and_surfaces_are_invalid_where_their_element_all_but_vanishes() {
    fn check<const D: usize, const W: usize>(shape: Shape) {
        // A cusp along u = 0.3, opened by `gap`.
        let cusp = |gap: f64| {
            let map = |r: [f64; D]| {
                from_fn(|i| [(r[0] - 0.3).powi(2), (r[0] - 0.3).powi(3) + gap * r[0], r[D - 1] * (D - 1) as f64][i])
            };
            Geometry::<D, W>::interpolate(shape, 3, map).unwrap()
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
    check::<1, 2>(Shape::Line);
    check::<1, 3>(Shape::Line);
    shapes(2).iter().for_each(|&shape| check::<2, 3>(shape));
    // A surface that turns right round has no sign to change.
    let rolled =
        Geometry::<2, 3>::interpolate(Shape::Triangle, 10, |[u, v]| [(6.0 * u).cos(), (6.0 * u).sin(), v]).unwrap();
    assert!(rolled.validity().is_valid());
}

#[test]
fn the_verdict_turns_where_a_growing_bend_first_folds_a_cell() {
    // The verdict may come from a short proof, and the ratio never does.
    let (random, mut reversals) = (&mut Random(5), 0);
    for (&shape, order) in shapes(3).iter().flat_map(|shape| [2, 3, 4].map(|order| (shape, order))) {
        for way in 0..4 {
            let (straight, bent) = (random.warped::<3, 3>(shape, order, 0.0), random.warped::<3, 3>(shape, order, 1.0));
            let mirror = if way % 2 == 0 { 1.0 } else { -1.0 };
            for share in (0..40).map(|steps| 0.02 * 1.2_f64.powi(steps)) {
                let mut ends = bent.nodes().iter();
                let cell = moved(&straight, |x| {
                    let end = ends.next().unwrap();
                    let [x, y, z] = from_fn(|i| x[i] + share * (end[i] - x[i]));
                    [mirror * (x + 0.5 * z), y, z]
                });
                let (low, high) = cell.jacobian_ratio();
                let Validity::Valid { reversed } = cell.validity() else {
                    assert!(low < 0.0, "{shape} {order}: {low}");
                    break;
                };
                assert!(
                    high > 0.0 && reversed == (cell.jacobian_determinant([0.2; 3]) < 0.0),
                    "{shape} {order}: {high}"
                );
                reversals += usize::from(reversed);
            }
        }
    }
    assert!(reversals > 100, "{reversals}");
}

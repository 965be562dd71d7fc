use crate::cells::{Random, SHAPES, distance, moved, placed, reach, samples};
use crate::common::{close, effort};
use curvgrid::{ErrorKind, Geometry, Shape};
use ndarray::{Array2, arr2};
use std::array::from_fn;

/// With `CURVGRID_EFFORT=42` these are a million round trips in tetrahedra, and as many in triangles.
#[test]
fn no_point_of_a_strongly_curved_cell_is_missed() {
    fn check<const D: usize>(order: usize, way: usize, random: &mut Random) {
        let cell = placed(&random.curved::<D, D>(order, 0.02), way, random);
        for _ in 0..250 {
            let r = random.anywhere::<D>();
            let found = cell.local(cell.global(r)).unwrap().unwrap_or_else(|| panic!("{r:?} is missed in {cell:?}"));
            assert!(found.iter().all(|&x| x >= 0.0) && found.iter().sum::<f64>() <= 1.0);
            assert!(distance(&cell.global(found), &cell.global(r)) <= reach(&cell));
            // A cell may overlap itself, and then its other preimage lies well away.
            let error = distance(&found, &r);
            assert!(error < [1e-11, 1e-11, 1e-6, 1e-7][way % 4] || error > 0.05, "{error:e} at {r:?} in {cell:?}");
        }
    }
    let random = &mut Random(1);
    for (way, order) in (0..24 * effort()).flat_map(|way| (2..=5).map(move |order| (way, order))) {
        [check::<1>, check::<2>, check::<3>].iter().for_each(|check| check(order, way, random));
    }
    for (way, order) in [6, 8, 10, 10].into_iter().enumerate() {
        check::<2>(order, way, random);
    }
}

#[test]
fn points_just_beyond_a_face_are_outside_and_just_within_the_tolerance_inside() {
    fn check<const F: usize, const D: usize>(cell: &Geometry<D, D>, squashed: bool, random: &mut Random) {
        for facet in (0..=D).cycle().take(24) {
            let r = cell.local_from_subentity(facet, random.inside::<F>()).unwrap();
            let (x, normal) = (cell.global(r), cell.unit_outer_normal(facet, r).unwrap());
            let pushed = |share: f64| from_fn(|i| x[i] + share * cell.size() * normal[i]);
            if let Some(other) = cell.local(pushed(1e-6)).unwrap() {
                // It may truly be inside: in another sheet of a cell that overlaps itself, or across a fold of a
                // squashed cell's face, which is narrower than the push.
                let residual = distance(&cell.global(other), &pushed(1e-6));
                assert!((squashed || distance(&other, &r) > 0.05) && residual <= reach(cell), "{r:?} in {cell:?}");
                continue;
            }
            assert!(cell.local(pushed(0.9e-10)).unwrap().is_some());
            assert!(cell.inverse().with_tolerance(1e-6).local(pushed(0.99e-6)).unwrap().is_some());
            assert!(cell.inverse().with_tolerance(0.0).local(x).unwrap().is_some());
        }
    }
    let random = &mut Random(2);
    for (way, order) in (0..8 * effort()).flat_map(|way| (1..=5).map(move |order| (way, order))) {
        check::<1, 2>(&placed(&random.curved(order, 0.02), way, random), way % 4 == 3, random);
        check::<2, 3>(&placed(&random.curved(order, 0.02), way, random).cached(), way % 4 == 3, random);
    }
    check::<2, 3>(&random.warped(10, 0.05).cached(), false, random);
}

#[test]
fn the_tolerance_is_sharp_on_both_sides() {
    let cell =
        Geometry::<3, 3>::interpolate(Shape::Tetrahedron, 2, |[u, v, w]| [u + v * v, v + 0.5 * w * u, w]).unwrap();
    for tolerance in [1e-10, 1e-6, 0.01] {
        let [x, y, _] = cell.global([0.3, 0.3, 0.0]);
        let inside = |share: f64| {
            cell.inverse().with_tolerance(tolerance).local([x, y, -share * tolerance * cell.size()]).unwrap().is_some()
        };
        assert!(inside(0.999) && !inside(1.02), "{tolerance}");
    }
}

#[test]
fn a_horseshoe_is_inverted_where_newton_strays() {
    let horseshoe = |[u, v]: [f64; 2]| [(5.5 * u).cos(), (5.5 * u).sin()].map(|x| x * (1.0 + 0.3 * v));
    let (cell, random) = (Geometry::<2, 2>::interpolate(Shape::Triangle, 8, horseshoe).unwrap(), &mut Random(3));
    assert!(cell.validity().is_valid());
    for _ in 0..300 {
        let r = random.anywhere::<2>();
        close(&cell.local(cell.global(r)).unwrap().unwrap(), &r, 1e-10);
        assert_eq!(cell.local([0.6 * random.signed(), 0.6 * random.signed()]), Ok(None));
    }
}

#[test]
fn batches_and_cached_cells_give_the_bits_of_single_calls() {
    fn check<const D: usize, const W: usize>(order: usize, random: &mut Random) {
        let cell = random.curved::<D, W>(order, 0.05);
        let points: Vec<[f64; W]> = (0..150)
            .map(|at| cell.global(random.anywhere()).map(|x| x + f64::from(at % 3 == 0) * 0.1 * random.signed()))
            .collect();
        let (mut local, cached) = (Array2::zeros((150, D)), cell.clone().cached());
        let inside = cell.inverse().local_batch(arr2(&points).view(), local.view_mut()).unwrap();
        for ((&x, row), inside) in points.iter().zip(local.rows()).zip(inside) {
            assert_eq!(cell.local(x).unwrap(), inside.then(|| from_fn(|axis| row[axis])));
            assert!(cell.local(x) == cached.local(x) && (inside || row[0].is_nan()));
        }
    }
    let random = &mut Random(4);
    for order in [1, 2, 5, 6] {
        for_all_dimensions!(check(order, random));
    }
}

#[test]
fn no_sampled_point_beats_the_closest_one() {
    fn check<const D: usize, const W: usize>(order: usize, way: usize, random: &mut Random) {
        let cell = placed(&random.warped::<D, W>(order, 0.5), way, random).cached();
        let sampled: Vec<[f64; W]> = samples::<D>([0, 2000, 90, 24][D]).map(|r| cell.global(r)).collect();
        for spread in [0.0, 1e-7, 0.01, 0.3, 1.0, 30.0, 1e9] {
            let target = cell.global(random.anywhere()).map(|x| x + spread * cell.size() * random.signed());
            let closest =
                cell.inverse().closest(target).unwrap_or_else(|error| panic!("{error}: {target:?} and {cell:?}"));
            let best = sampled.iter().map(|x| distance(x, &target)).fold(f64::INFINITY, f64::min);
            let allowed = reach(&cell) + 1e-13 * best;
            assert!(closest.distance <= best.min(2.0 * spread * cell.size()) + allowed, "{closest:?} against {best}");
            close(&[distance(&closest.global, &target)], &[closest.distance], allowed);
            assert!(closest.local.iter().all(|&x| x >= 0.0) && closest.local.iter().sum::<f64>() <= 1.0);
        }
    }
    let random = &mut Random(5);
    for (way, order) in (0..4 * effort()).flat_map(|way| (1..=5).map(move |order| (way, order))) {
        for_all_dimensions!(check(order, way, random));
    }
}

#[test]
fn closest_points_have_their_closed_forms() {
    let parabola =
        Geometry::<1, 2>::interpolate(Shape::Line, 2, |[u]| [3.0 * u - 1.0, (3.0 * u - 1.0).powi(2)]).unwrap();
    // On y = x², the points nearest to (0, c) have x² = c − 1/2; for c = 2 only the positive one is on the curve.
    close(&parabola.inverse().closest([0.0, 2.0]).unwrap().global, &[1.5_f64.sqrt(), 1.5], 1e-12);
    close(&parabola.inverse().closest([0.0, -50.0]).unwrap().global, &[0.0, 0.0], 1e-10);
    // From the centre of a sphere every point of a patch is nearly as close as every other.
    for order in [3, 6, 10] {
        let sphere = |[u, v]: [f64; 2]| [0.3 * u, 0.3 * v, 1.0].map(|x| x / (1.0 + 0.09 * (u * u + v * v)).sqrt());
        let patch = Geometry::<2, 3>::interpolate(Shape::Triangle, order, sphere).unwrap();
        let best = samples::<2>(200).map(|r| distance(&patch.global(r), &[0.0; 3])).fold(f64::INFINITY, f64::min);
        let found = patch.inverse().closest([0.0; 3]).unwrap().distance;
        assert!(found <= best + 1e-10 && found > best - 1e-6);
    }
}

#[test]
fn extrapolation_continues_the_map_or_says_that_it_cannot() {
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        let cell = random.warped::<D, W>(2, 0.02);
        for _ in 0..30 {
            let r = from_fn(|_| random.between(-0.5, 1.5));
            close(&cell.inverse().extrapolate(cell.global(r)).unwrap(), &r, 1e-9);
        }
    }
    for_all_dimensions!(check(&mut Random(6)));
    let square = Geometry::<1, 1>::interpolate(Shape::Line, 2, |[u]| [u * u]).unwrap();
    close(&square.inverse().extrapolate([9.0]).unwrap(), &[3.0], 1e-12);
    assert_eq!(square.inverse().extrapolate([-1.0]).unwrap_err().kind(), ErrorKind::NotConverged);
}

#[test]
fn degenerate_cells_and_wild_points_end_in_an_answer_or_an_error() {
    fn check<const D: usize, const W: usize>(random: &mut Random) {
        let folded = random.warped::<D, W>(3, 2.0);
        let cells = [
            moved(&folded, |_| [1.0; W]),
            moved(&folded, |x| [x[0]; W]),
            moved(&folded, |x| x.map(|x| 1e-300 * x)),
            moved(&folded, |x| x.map(|x| 1e300 * x)),
            Geometry::interpolate(SHAPES[D], 2, |r| from_fn(|i| r.get(i).map_or(0.0, |x| x * x))).unwrap(),
            folded,
        ];
        for cell in cells {
            for _ in 0..10 {
                let x = cell.global(random.anywhere());
                assert!(cell.local(x).unwrap().is_some(), "{x:?} in {cell:?}");
            }
            assert_eq!(cell.local([f64::MAX; W]), Ok(None));
            for x in [f64::NAN, f64::INFINITY] {
                assert_eq!(cell.local([x; W]).unwrap_err().kind(), ErrorKind::NotFinite);
                assert!(cell.inverse().closest([x; W]).is_err() && cell.inverse().extrapolate([x; W]).is_err());
                assert!(cell.inverse().with_tolerance(x).local([0.0; W]).is_err());
            }
        }
    }
    for_all_dimensions!(check(&mut Random(7)));
}

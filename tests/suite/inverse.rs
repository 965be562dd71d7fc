//! The inverse map and the closest point, for every shape.

use crate::cells::{Random, contains, distance, is_simplex, moved, placed, reach, samples, shapes};
use crate::common::{close, effort, sits_out};
use crate::errors::{bad_argument, fails};
use curvgrid::{ErrorKind, Geometry, Shape};
use ndarray::{Array2, arr2};
use std::array::from_fn;

/// With `CURVGRID_EFFORT=42` these are a million round trips in each simplex, and a sixth of that in each other shape.
#[test]
fn no_point_of_a_strongly_curved_cell_is_missed() {
    fn check<const D: usize>(shape: Shape, order: usize, way: usize, random: &mut Random) {
        if !is_simplex(shape) && !(way / 4).is_multiple_of(6) || sits_out(shape, way + order, 2) {
            return;
        }
        let cell = placed(&random.curved::<D, D>(shape, order, 0.02), way, random);
        for _ in 0..250 {
            let r = random.anywhere_in::<D>(shape);
            let found = cell.local(cell.global(r)).unwrap().unwrap_or_else(|| panic!("{r:?} is missed in {cell:?}"));
            assert!(contains(cell.shape(), &found));
            assert!(distance(&cell.global(found), &cell.global(r)) <= reach(&cell));
            // A cell may overlap itself, and then its other preimage lies well away.
            let error = distance(&found, &r);
            assert!(error < [1e-11, 1e-11, 1e-6, 1e-7][way % 4] || error > 0.05, "{error:e} at {r:?} in {cell:?}");
        }
    }
    let random = &mut Random(1);
    for (way, order) in (0..24 * effort()).flat_map(|way| (2..=5).map(move |order| (way, order))) {
        for_all_shapes!(check(order, way, random));
    }
    for (way, order) in [6, 8, 10, 10].into_iter().enumerate() {
        shapes(2).iter().for_each(|&shape| check::<2>(shape, order, way, random));
    }
}

#[test]
fn every_order_finds_the_points_of_a_twisted_cell_and_no_others() {
    let random = &mut Random(8);
    for (&shape, order) in shapes(3).iter().flat_map(|shape| (1..=10).map(move |order| (shape, order))) {
        let twist = |[u, v, w]: [f64; 3]| [u * w.cos() - v * w.sin(), u * w.sin() + v * w.cos(), w];
        let cell = placed(&Geometry::<3, 3>::interpolate(shape, order, twist).unwrap(), order % 3, random).cached();
        let corners = (0..shape.corner_count()).map(|corner| shape.corner(corner).unwrap());
        for r in corners.chain((0..30).map(|_| random.anywhere_in(shape)).collect::<Vec<_>>()) {
            let found =
                cell.local(cell.global(r)).unwrap().unwrap_or_else(|| panic!("{r:?} in a {shape} of order {order}"));
            close(&found, &r, if order % 3 == 2 { 1e-7 } else { 1e-10 });
            // The base stays flat.
            let mut below = cell.global([r[0], r[1], 0.0]);
            below[2] -= 1e-7 * cell.size();
            assert_eq!(cell.local(below), Ok(None));
        }
    }
}

#[test]
fn a_pyramids_tip_is_no_harder_than_other_points() {
    let random = &mut Random(9);
    for order in [1, 2, 3, 5] {
        let cell = random.curved::<3, 3>(Shape::Pyramid, order, 0.1).cached();
        let (tip, up) =
            (cell.global([0.0, 0.0, 1.0]), cell.jacobian([0.0, 0.0, 1.0]).map(|row| row[2] - 0.5 * (row[0] + row[1])));
        for width in (0..17).map(|digits| 0.1_f64.powi(digits)).chain([0.0]) {
            for _ in 0..6 {
                let [a, b] = random.anywhere_in(Shape::Quadrilateral);
                let r = [a * width, b * width, 1.0 - width];
                for tolerance in [0.0, 1e-10] {
                    let found = cell.inverse().with_tolerance(tolerance).local(cell.global(r)).unwrap();
                    close(&found.unwrap_or_else(|| panic!("{r:?} is missed in {cell:?}")), &r, 1e-8);
                }
            }
            // The line from the middle of the base leaves the cell at the tip.
            let beyond = from_fn(|i| tip[i] + 0.01 * width * up[i]);
            let closest = cell.inverse().closest(beyond).unwrap();
            assert!(closest.distance <= distance(&tip, &beyond) + reach(&cell));
            assert!(width < 1e-6 || cell.local(beyond) == Ok(None));
        }
    }
}

#[test]
fn points_just_beyond_a_face_are_outside_and_just_within_the_tolerance_inside() {
    fn check<const F: usize, const D: usize>(cell: &Geometry<D, D>, squashed: bool, random: &mut Random) {
        for facet in (0..cell.shape().subentity_count(F)).cycle().take(if is_simplex(cell.shape()) { 24 } else { 6 }) {
            let on_facet = random.on_subentity_of::<F>(cell.shape().subentity_shape(F, facet).unwrap(), F);
            let r = cell.local_from_subentity(facet, on_facet).unwrap();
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
        for &shape in shapes(2) {
            check::<1, 2>(&placed(&random.curved(shape, order, 0.02), way, random), way % 4 == 3, random);
        }
        for &shape in
            shapes(3).iter().filter(|&&shape| is_simplex(shape) || way % 8 < 4 && !sits_out(shape, way + order, 2))
        {
            check::<2, 3>(&placed(&random.curved(shape, order, 0.02), way, random).cached(), way % 4 == 3, random);
        }
    }
    for &shape in shapes(3) {
        check::<2, 3>(&random.warped(shape, 10, 0.05).cached(), false, random);
    }
}

#[test]
fn the_tolerance_is_sharp_on_both_sides_at_every_order() {
    // The face w = 0 stays in the plane z = 0, so the distance below it is known exactly.
    let map = |[u, v, w]: [f64; 3]| [u + v * v, v + 0.5 * w * u, w];
    let orders = |shape| if shape == Shape::Tetrahedron { &[2, 5, 6, 10, 12, 14][..] } else { &[2, 5, 6, 10] };
    for (&shape, &order) in shapes(3).iter().flat_map(|shape| orders(*shape).iter().map(move |order| (shape, order))) {
        let cell = Geometry::<3, 3>::interpolate(shape, order, map).unwrap().cached();
        for (tolerance, [u, v]) in [(1e-10, [0.3, 0.3]), (1e-10, [0.03, 0.04]), (1e-6, [0.3, 0.3]), (0.01, [0.3, 0.3])]
        {
            let ([x, y, _], inverse) = (cell.global([u, v, 0.0]), cell.inverse().with_tolerance(tolerance));
            let inside = |share: f64| inverse.local([x, y, -share * tolerance * cell.size()]).unwrap().is_some();
            assert!(inside(0.9999) && !inside(1.0101), "{tolerance} in a {shape} of order {order}");
        }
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
    fn check<const D: usize, const W: usize>(shape: Shape, order: usize, random: &mut Random) {
        let cell = random.curved::<D, W>(shape, order, 0.05);
        let points: Vec<[f64; W]> = (0..150)
            .map(|at| {
                cell.global(random.anywhere_in(shape)).map(|x| x + f64::from(at % 3 == 0) * 0.1 * random.signed())
            })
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
        for_all_cells!(check(order, random));
    }
}

#[test]
fn no_sampled_point_beats_the_closest_one() {
    fn check<const D: usize, const W: usize>(shape: Shape, order: usize, way: usize, random: &mut Random) {
        let cell = placed(&random.warped::<D, W>(shape, order, 0.5), way, random).cached();
        let sampled: Vec<[f64; W]> =
            samples::<D>(shape, if is_simplex(shape) { [0, 2000, 90, 24][D] } else { [0, 0, 60, 13][D] })
                .map(|r| cell.global(r))
                .collect();
        for spread in [0.0, 1e-7, 0.01, 0.3, 1.0, 30.0, 1e9] {
            let target = cell.global(random.anywhere_in(shape)).map(|x| x + spread * cell.size() * random.signed());
            let closest =
                cell.inverse().closest(target).unwrap_or_else(|error| panic!("{error}: {target:?} and {cell:?}"));
            let best = sampled.iter().map(|x| distance(x, &target)).fold(f64::INFINITY, f64::min);
            let allowed = reach(&cell) + 1e-13 * best;
            assert!(closest.distance <= best.min(2.0 * spread * cell.size()) + allowed, "{closest:?} against {best}");
            close(&[distance(&closest.global, &target)], &[closest.distance], allowed);
            assert!(contains(cell.shape(), &closest.local));
        }
    }
    let random = &mut Random(5);
    for (way, order) in (0..4 * effort()).flat_map(|way| (1..=5).map(move |order| (way, order))) {
        for_all_cells!(check(order, way, random));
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
        let best = samples::<2>(Shape::Triangle, 200)
            .map(|r| distance(&patch.global(r), &[0.0; 3]))
            .fold(f64::INFINITY, f64::min);
        let found = patch.inverse().closest([0.0; 3]).unwrap().distance;
        assert!(found <= best + 1e-10 && found > best - 1e-6);
    }
}

#[test]
fn extrapolation_continues_the_map_or_says_that_it_cannot() {
    fn check<const D: usize, const W: usize>(shape: Shape, random: &mut Random) {
        let cell = random.warped::<D, W>(shape, 2, 0.02);
        for _ in 0..30 {
            // A pyramid's map has a pole at the height of its tip.
            let r = from_fn(|axis| random.between(-0.5, if shape == Shape::Pyramid && axis == 2 { 0.5 } else { 1.5 }));
            close(&cell.inverse().extrapolate(cell.global(r)).unwrap(), &r, 1e-9);
        }
    }
    for_all_cells!(check(&mut Random(6)));
    let square = Geometry::<1, 1>::interpolate(Shape::Line, 2, |[u]| [u * u]).unwrap();
    close(&square.inverse().extrapolate([9.0]).unwrap(), &[3.0], 1e-12);
    assert_eq!(square.inverse().extrapolate([-1.0]).unwrap_err().kind(), ErrorKind::NotConverged);
}

#[test]
fn degenerate_cells_and_wild_points_end_in_an_answer_or_an_error() {
    fn check<const D: usize, const W: usize>(shape: Shape, random: &mut Random) {
        let folded = random.warped::<D, W>(shape, 3, 2.0);
        let cells = [
            moved(&folded, |_| [1.0; W]),
            moved(&folded, |x| [x[0]; W]),
            moved(&folded, |x| x.map(|x| 1e-300 * x)),
            moved(&folded, |x| x.map(|x| 1e300 * x)),
            Geometry::interpolate(shape, 2, |r| from_fn(|i| r.get(i).map_or(0.0, |x| x * x))).unwrap(),
            folded,
        ];
        for cell in cells {
            for _ in 0..10 {
                let x = cell.global(random.anywhere_in(shape));
                assert!(cell.local(x).unwrap().is_some(), "{x:?} in {cell:?}");
            }
            assert_eq!(cell.local([f64::MAX; W]), Ok(None));
            for x in [f64::NAN, f64::INFINITY] {
                assert_eq!(cell.local([x; W]).unwrap_err().kind(), ErrorKind::NotFinite);
                fails(cell.inverse().closest([x; W]), ErrorKind::NotFinite, "is not finite");
                fails(cell.inverse().extrapolate([x; W]), ErrorKind::NotFinite, "is not finite");
                bad_argument(cell.inverse().with_tolerance(x).local([0.0; W]), "the tolerance must be finite");
            }
        }
    }
    for_all_cells!(check(&mut Random(7)));
}

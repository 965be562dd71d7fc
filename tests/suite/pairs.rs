//! Integrals over pairs of panels.

use crate::cells::{Random, distance, dot};
use crate::common::{effort, read};
use curvgrid::dist::{self, Communicator, Surface};
use curvgrid::geometry::{Contact, Panel, PanelPoint};
use curvgrid::quadrature::{Rule, Tolerance};
use curvgrid::{Complex64, ErrorKind, Geometry, Shape};
use std::array::from_fn;
use std::f64::consts::PI;

type Point = [f64; 3];

fn sub(a: Point, b: Point) -> Point {
    from_fn(|i| a[i] - b[i])
}

fn cross(a: Point, b: Point) -> Point {
    from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
}

fn unit(a: Point) -> Point {
    a.map(|x| x / dot(&a, &a).sqrt())
}

/// A straight panel on some of the points, which are named by their places.
fn flat<const S: usize, const W: usize>(points: &[[f64; W]], corners: &[u64]) -> Panel<S, W> {
    let shape = [Shape::Line, Shape::Triangle, Shape::Quadrilateral][corners.len() - 2];
    let nodes = corners.iter().map(|&corner| points[corner as usize]).collect();
    Panel::new(Geometry::new(shape, 1, nodes).unwrap(), corners).unwrap()
}

fn single_layer(x: &PanelPoint<2, 3>, y: &PanelPoint<2, 3>) -> f64 {
    1.0 / x.distance(y)
}

fn logarithm(x: &PanelPoint<1, 2>, y: &PanelPoint<1, 2>) -> f64 {
    x.distance(y).ln()
}

/// `(y − x) · n(y) / |y − x|^W`, whose integral over a closed surface is half the full angle.
fn double_layer<const S: usize, const W: usize>(x: &PanelPoint<S, W>, y: &PanelPoint<S, W>) -> f64 {
    dot(&y.minus(x), &y.normal) / x.distance(y).powi(W as i32)
}

/// `∫ 1 / |x − y| dy` over a flat panel, in closed form (Wilton and others, 1984).
fn potential(panel: &Panel<2, 3>, x: Point) -> f64 {
    let mut rim: Vec<Point> = panel.geometry().corners().collect();
    if rim.len() == 4 {
        rim.swap(2, 3);
    }
    let normal = unit(cross(sub(rim[1], rim[0]), sub(rim[2], rim[0])));
    let height = dot(&sub(x, rim[0]), &normal).abs();
    let of_edge = |edge: usize| {
        let (start, end) = (rim[edge], rim[(edge + 1) % rim.len()]);
        let along = unit(sub(end, start));
        let inwards = dot(&sub(start, x), &cross(along, normal));
        let at = |point: Point| {
            let (run, off_line) = (dot(&sub(point, x), &along), inwards.hypot(height).max(1e-300));
            let angle = (inwards * run).atan2(off_line * off_line + height * distance(&point, &x));
            inwards * (run / off_line).asinh() - height * angle
        };
        at(end) - at(start)
    };
    (0..rim.len()).map(of_edge).sum()
}

/// The single layer between flat panels: the closed form over one, and adaptive integration over the other.
fn reference(one: &Panel<2, 3>, other: &Panel<2, 3>, tolerance: f64) -> f64 {
    let outer = one.geometry();
    outer.integrate(|local| potential(other, outer.global(local)), Tolerance::relative(tolerance)).unwrap().value
}

#[track_caller]
fn holds(one: &Panel<2, 3>, other: &Panel<2, 3>, expected: f64, tolerance: f64) {
    let integral = one.integrate_pair(other, single_layer, Tolerance::relative(tolerance));
    let integral = integral.unwrap_or_else(|error| panic!("{error} for {one:?} and {other:?}"));
    let error = (integral.value / expected - 1.0).abs();
    assert!(error <= tolerance, "the error is {error:e}, not {tolerance:e}, for {one:?} and {other:?}");
}

const CUBE: [Point; 6] =
    [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0], [0.0, 0.0, 1.0], [1.0, 0.0, 1.0]];

#[test]
fn the_reference_integrals_hold_in_any_order_of_the_corners() {
    let cases: [(&[u64], &[u64], Contact, f64); 3] = [
        (&[0, 1, 2], &[0, 1, 2], Contact::Same, 1.003065884773182),
        (&[0, 1, 2, 3], &[0, 1, 2, 3], Contact::Same, 2.973209598247379),
        (&[0, 1, 2, 3], &[0, 1, 4, 5], Contact::Edge, 1.348890246361171),
    ];
    for (one, other, contact, expected) in cases {
        let one = flat(&CUBE, one);
        for (case, symmetry) in one.geometry().shape().symmetries().enumerate() {
            let other = flat(&CUBE, &Vec::from_iter(symmetry.iter().map(|&corner| other[corner])));
            assert_eq!(one.contact(&other), contact);
            holds(&one, &other, expected, if case < 2 { 5e-13 } else { 1e-6 });
            for (degree, bound) in [(5, 3e-3), (11, 2e-5), (35, 1e-12)].into_iter().take(if case == 0 { 3 } else { 2 })
            {
                let error = (one.integrate_pair_fixed(&other, single_layer, degree).unwrap() - expected).abs();
                assert!(error < bound, "{error:e} at the degree {degree}");
            }
        }
    }
}

/// Two panels on a distorted lattice of 3 × 2 corners or beside it, so that every contact comes up. They are flat, and
/// `stretch` times as long as wide.
fn random_pair(random: &mut Random, stretch: f64) -> [Panel<2, 3>; 2] {
    let (fold, turn) = (random.between(-2.5, 2.5), random.rotation::<3>());
    let scales = if random.below(2) == 0 { [1.0, 1.0 / stretch] } else { [1.0 / stretch, 1.0] };
    let mut point = |at: usize| {
        // The columns at x = 0 lie on the fold. The last ones are lifted off, by up to three widths.
        let (column, row) = (at % 5, at / 5);
        let x = [-1.0, 0.0, 1.0, 0.3, 1.4][column] * (1.0 + 0.2 * random.signed());
        let (x, y) = (x * scales[0], (row as f64 + 0.2 * random.signed()) * scales[1]);
        let point = if x < 0.0 { [x * fold.cos(), y, x * fold.sin()] } else { [x, y, 0.0] };
        (point, column > 2)
    };
    let points: Vec<_> = (0..15).map(&mut point).collect();
    let lift = 10_f64.powf(random.between(-0.5, 1.2)) / stretch;
    let place =
        |([x, y, z], is_lifted): (Point, bool)| turn.map(|row| dot(&row, &[x, y, if is_lifted { lift } else { z }]));
    let points: Vec<Point> = points.into_iter().map(place).collect();
    let mut panel = |first: u64, pieces: &[&[u64]]| {
        let corners = pieces[random.below(pieces.len())];
        let shape = if corners.len() == 3 { Shape::Triangle } else { Shape::Quadrilateral };
        let symmetry = shape.symmetries().nth(random.below(shape.symmetries().len())).unwrap();
        flat(&points, &Vec::from_iter(symmetry.iter().map(|&corner| first + corners[corner])))
    };
    let all: [&[u64]; 5] = [&[0, 1, 5, 6], &[0, 1, 5], &[1, 5, 6], &[0, 1, 6], &[0, 5, 6]];
    let one = panel(1, &all);
    let firsts = [0, 5, 6, 3, 8, 1];
    match firsts[(lift.to_bits() % 6) as usize] {
        1 => [one.clone(), one],
        first => [one, panel(first, &all)],
    }
}

#[test]
fn tolerances_hold_for_every_contact_also_between_thin_panels() {
    let (mut contacts, random) = (std::collections::HashSet::new(), &mut Random(1));
    for case in 0..60 * effort() {
        let (stretch, tolerance) = ([1.0, 100.0][case % 2], [1e-3, 1e-5, 1e-7][case / 2 % 3]);
        let [one, other] = random_pair(random, stretch);
        holds(&one, &other, reference(&one, &other, 0.02 * tolerance), tolerance);
        contacts.insert((case % 2, one.contact(&other)));
    }
    assert_eq!(contacts.len(), 8);
}

#[test]
fn thin_panels_with_themselves_match_their_closed_forms() {
    for width in [1e-2, 1e-4] {
        for apex in [0.0, 0.4, 1.3] {
            let corners: [Point; 3] = [[0.0; 3], [1.0, 0.0, 0.0], [apex, width, 0.0]];
            // (4 A² / 3) Σ ln(p / (p − 2 l)) / l over the sides, with p − 2 l from Heron's formula where it cancels.
            let mut sides: [f64; 3] = from_fn(|at| distance(&corners[at], &corners[(at + 1) % 3]));
            sides.sort_by(f64::total_cmp);
            let perimeter: f64 = sides.iter().sum();
            let mut rests = [sides[1] + sides[2] - sides[0], sides[0] + (sides[2] - sides[1]), 0.0];
            rests[2] = 4.0 * width * width / (perimeter * rests[0] * rests[1]);
            let expected = width * width / 3.0 * (0..3).map(|at| (perimeter / rests[at]).ln() / sides[at]).sum::<f64>();
            let panel = flat(&corners, &[0, 1, 2]);
            holds(&panel, &panel, expected, 1e-10);
        }
        let panel = flat(&CUBE.map(|[x, y, z]| [x, width * y, z]), &[0, 1, 2, 3]);
        let cubes = width.powi(3) - (1.5 * (width * width).ln_1p()).exp_m1();
        let expected = 2.0 * width * (width.asinh() + width * (1.0 / width).asinh()) + 2.0 / 3.0 * cubes;
        holds(&panel, &panel, expected, 1e-10);
    }
}

#[test]
fn a_narrow_gap_at_the_end_of_thin_panels_is_noticed() {
    let points = [[0.0, 0.0], [1.1976, 0.0], [0.0483, 0.008], [0.247, -0.0111], [1.1976, -0.0077]];
    let more = [[0.9151, 0.0], [0.9149, 0.0106], [0.9148, 0.0193], [-0.0341, 0.0087]];
    let points: Vec<Point> = points.into_iter().chain(more).map(|[x, y]| [x, y, 0.0]).collect();
    for (one, other) in [(&[0, 1, 2], &[0, 1, 3, 4][..]), (&[0, 5, 6], &[7, 8, 0])] {
        let (one, other) = (flat(&points, one), flat(&points, other));
        let expected = reference(&one, &other, 1e-7);
        [1e-2, 1e-3, 1e-4].into_iter().for_each(|tolerance| holds(&one, &other, expected, tolerance));
    }
}

#[test]
fn a_curved_parametrisation_changes_nothing() {
    let random = &mut Random(2);
    for _ in 0..12 * effort() {
        let [one, other] = random_pair(random, 1.0);
        // The bubble moves the inner nodes of order 3 within the panel, and leaves its rim alone.
        let bent = |panel: &Panel<2, 3>| {
            let (geometry, shape) = (panel.geometry(), panel.geometry().shape());
            let map = |[u, v]: [f64; 2]| {
                let bubble = u * v * if shape == Shape::Triangle { 1.0 - u - v } else { (1.0 - u) * (1.0 - v) };
                geometry.global([u + bubble, v - 0.5 * bubble])
            };
            let name = |corner: Point| corner[0].to_bits() ^ corner[1].to_bits();
            Panel::new(Geometry::interpolate(shape, 3, map).unwrap(), &Vec::from_iter(geometry.corners().map(name)))
        };
        holds(&bent(&one).unwrap(), &bent(&other).unwrap(), reference(&one, &other, 1e-7), 1e-5);
    }
}

/// A thin strip of a parabolic cylinder is a surface of order 2. Integrating across it in closed form leaves a double
/// integral along it.
#[test]
fn thin_curved_strips_match_an_iterated_integral() {
    let width = 0.01;
    let strip = |shape, corners: &[[u64; 2]]| {
        let points = corners.iter().map(|corner| corner.map(|steps| steps as f64)).collect();
        let plane = Geometry::<2, 2>::new(shape, 1, points).unwrap();
        let bend = |[along, across]: [f64; 2]| [along, width * across, 0.3 * along * along];
        let names: Vec<u64> = corners.iter().map(|[along, across]| 10 * along + across).collect();
        Panel::new(Geometry::interpolate(shape, 2, |local| bend(plane.global(local))).unwrap(), &names).unwrap()
    };
    let quadrilateral = |row| strip(Shape::Quadrilateral, &[[0, row], [1, row], [0, row + 1], [1, row + 1]]);
    let triangles =
        |row| [[0, row], [1, row + 1]].map(|first| strip(Shape::Triangle, &[first, [1, row], [0, row + 1]]));
    for row in 0..3 {
        // Over the triangle 0 < t < s < 1, with the distance s − t as the first coordinate.
        let along = |[gap, t]: [f64; 2]| {
            let s = t + gap;
            let chord = gap * (0.3 * (s + t)).hypot(1.0);
            let twice = |rows: f64| rows * width * (rows * width / chord).asinh() - (rows * width).hypot(chord);
            let across = twice(row as f64 + 1.0) - 2.0 * twice(row as f64) + twice(row as f64 - 1.0);
            2.0 * across * (0.6 * s).hypot(1.0) * (0.6 * t).hypot(1.0)
        };
        let expected =
            curvgrid::quadrature::integrate(Shape::Triangle, along, Tolerance::relative(1e-10)).unwrap().value;
        holds(&quadrilateral(0), &quadrilateral(row), expected, 1e-8);
        let integral = |one: &Panel<2, 3>, other| one.integrate_pair(other, single_layer, Tolerance::relative(1e-8));
        let (ones, others) = (triangles(0), triangles(row));
        let parts = ones.iter().flat_map(|one| others.iter().map(|other| integral(one, other).unwrap()));
        assert!((parts.map(|part| part.value).sum::<f64>() / expected - 1.0).abs() < 1e-8);
    }
}

#[test]
fn the_double_layer_of_a_closed_curved_surface_is_half_the_full_angle() {
    fn check<const S: usize, const W: usize>(panels: &[Panel<S, W>], half_angle: f64, tolerance: f64) {
        for one in panels.iter().step_by(panels.len() / 4) {
            let measure = one.geometry().measure(Tolerance::relative(1e-13)).unwrap();
            let integral =
                |other| one.integrate_pair(other, double_layer, Tolerance::relative(tolerance)).unwrap().value;
            let angle = panels.iter().map(integral).sum::<f64>() / measure;
            assert!((angle / half_angle - 1.0).abs() < tolerance, "{angle}");
        }
    }
    check(&Vec::from_iter(read::<3, 3>("meshes/mixed.msh").boundary().map(|side| side.panel())), 2.0 * PI, 1e-7);
    check(&Vec::from_iter(read::<2, 2>("meshes/disc.msh").boundary().map(|side| side.panel())), PI, 1e-9);
}

#[test]
fn logarithms_between_lines_match_their_closed_forms() {
    let with_itself = |length: f64| length * length * (length.ln() - 1.5);
    let points = [[0.0, 0.0], [0.6, 0.8], [0.606, 0.808], [1.2, 1.6], [-0.8, 0.6]];
    let cases: [([u64; 2], Contact, f64); 5] = [
        ([0, 1], Contact::Same, with_itself(1.0)),
        ([1, 0], Contact::Same, with_itself(1.0)),
        ([2, 1], Contact::Corner, (with_itself(1.01) - with_itself(1.0) - with_itself(0.01)) / 2.0),
        ([2, 3], Contact::Apart, (with_itself(2.0) - with_itself(1.01) - with_itself(1.0) + with_itself(0.01)) / 2.0),
        ([0, 4], Contact::Corner, (2_f64.ln() - 3.0 + PI / 2.0) / 2.0),
    ];
    for (corners, contact, expected) in cases {
        let (one, other) = (flat(&points, &[0, 1]), flat(&points, &corners));
        assert_eq!(one.contact(&other), contact);
        for tolerance in [1e-3, 1e-6, 1e-9, 1e-12] {
            let integral = one.integrate_pair(&other, logarithm, Tolerance::absolute(tolerance)).unwrap();
            assert!((integral.value - expected).abs() < tolerance, "{integral:?} is not {expected}");
        }
        let error = (one.integrate_pair_fixed(&other, logarithm, 25).unwrap() - expected).abs();
        assert!(error < if corners[0] == 2 { 1e-4 } else { 1e-9 }, "{error:e} for {corners:?}");
    }
}

#[test]
fn a_logarithm_does_not_spoil_the_double_layer_beside_it() {
    let grid = read::<2, 2>("meshes/disc.msh");
    let shifted = |panel: Panel<1, 2>, names: Vec<u64>| {
        let nodes = panel.geometry().nodes().iter().map(|node| node.map(|x| x + 1000.0)).collect();
        Panel::new(Geometry::<1, 2>::new(Shape::Line, panel.geometry().order(), nodes).unwrap(), &names).unwrap()
    };
    let names =
        |facet: curvgrid::grid::Entity<2, 2>| facet.subentities(0).map(|corner| corner.global_index()).collect();
    let panels = Vec::from_iter(grid.boundary().map(|side| shifted(side.panel(), names(side.facet()))));
    for other in &panels {
        let both = |x: &PanelPoint<1, 2>, y: &PanelPoint<1, 2>| [logarithm(x, y), double_layer(x, y)];
        let alone = panels[0].integrate_pair(other, double_layer, Tolerance::absolute(1e-12)).unwrap().value;
        let adaptive = panels[0].integrate_pair(other, both, Tolerance::absolute(1e-12)).unwrap().value;
        for [_, beside] in [adaptive, panels[0].integrate_pair_fixed(other, both, 40).unwrap()] {
            assert!((beside - alone).abs() < 2e-12, "{beside} is not {alone}");
        }
    }
}

#[test]
fn complex_and_matrix_integrands_that_separate_are_products_of_single_integrals() {
    let (random, wave) = (&mut Random(3), |x: Point| Complex64::cis(dot(&x, &[0.5, -1.0, 0.7])));
    for case in 0..30 {
        let [one, other] = random_pair(random, [1.0, 100.0][case % 2]);
        let moments = |panel: &Panel<2, 3>| -> [Complex64; 2] {
            let (geometry, rule) = (panel.geometry(), Rule::<2>::new(panel.geometry().shape(), 20).unwrap());
            let term = |axis, r: [f64; 2]| wave(geometry.global(r)) * r[axis] * geometry.integration_element(r);
            from_fn(|axis: usize| rule.points().iter().zip(rule.weights()).map(|(&r, w)| w * term(axis, r)).sum())
        };
        let matrix = |x: &PanelPoint<2, 3>, y: &PanelPoint<2, 3>| {
            assert_eq!(x.jacobian, one.geometry().jacobian(x.local));
            x.local.map(|u| y.local.map(|v| u * v * wave(x.global) * wave(y.global).conj()))
        };
        let expected = moments(&one).map(|own| moments(&other).map(|theirs| own * theirs.conj()));
        let adaptive = one.integrate_pair(&other, matrix, Tolerance::relative(1e-6)).unwrap().value;
        for found in [adaptive, one.integrate_pair_fixed(&other, matrix, 13).unwrap()] {
            let errors = found.as_flattened().iter().zip(expected.as_flattened()).map(|(a, b)| (a / b - 1.0).norm());
            assert!(errors.fold(0.0, f64::max) < 2e-6, "{found:?} is not {expected:?}");
        }
    }
}

#[test]
fn remote_facets_give_the_serial_contacts_and_bits() {
    let entries = |one: &Panel<2, 3>, other: &Panel<2, 3>| {
        (one.contact(other), one.integrate_pair_fixed(other, double_layer, 2).unwrap())
    };
    let serial = read::<3, 3>("meshes/mixed.msh");
    let panel_of = |index| serial.boundary().find(|side| side.facet().global_index() == index).unwrap().panel();
    Communicator::on_threads(3, |world| {
        let grid: dist::Grid<3, 3> = dist::read(world, "meshes/mixed.msh").unwrap().into_grid().unwrap();
        let (remote, mut touching) = (grid.remote_facets(Surface::DomainBoundary).unwrap(), 0);
        for (own, other) in grid.boundary().flat_map(|own| remote.iter().map(move |other| (own, other))) {
            let found = entries(&own.panel(), &other.panel());
            assert_eq!(found, entries(&panel_of(own.facet().global_index()), &panel_of(other.global_index())));
            let is_common = |corner: u64| (0..4).any(|at| other.subentity_global_index(0, at) == Some(corner));
            let common = own.facet().subentities(0).filter(|corner| is_common(corner.global_index())).count();
            assert_eq!(found.0, [Contact::Apart, Contact::Corner, Contact::Edge][common]);
            touching += common;
        }
        assert!(touching > 0);
    });
}

#[test]
fn what_cannot_be_integrated_is_an_error_that_says_why() {
    let (one, tolerance) = (flat(&CUBE, &[0, 1, 2]), Tolerance::relative(1e-10));
    let far = flat(&CUBE.map(|x| x.map(|x| x + 9.0)), &[3, 4, 5]);
    let fails = |error: curvgrid::Error, kind: ErrorKind, words: &str| {
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    };
    for corners in [&[0, 1][..], &[0, 1, 0]] {
        fails(Panel::new(one.geometry().clone(), corners).unwrap_err(), ErrorKind::InvalidArgument, "3 different");
    }
    fails(one.integrate_pair_fixed(&one, single_layer, 41).unwrap_err(), ErrorKind::InvalidArgument, "at most 40");
    for other in [&one, &far] {
        let adaptive = |tolerance| one.integrate_pair(other, single_layer, tolerance).unwrap_err().into();
        fails(adaptive(Tolerance::relative(-1.0)), ErrorKind::InvalidArgument, "not negative");
        fails(adaptive(tolerance.with_budget(20)), ErrorKind::InvalidArgument, "the first rule takes");
        fails(adaptive(Tolerance::relative(1e-17)), ErrorKind::NotConverged, "rounding");
        let not_a_number = |_: &_, _: &_| f64::NAN;
        fails(one.integrate_pair(other, not_a_number, tolerance).unwrap_err().into(), ErrorKind::NotFinite, "finite");
        fails(one.integrate_pair_fixed(other, not_a_number, 3).unwrap_err(), ErrorKind::NotFinite, "finite");
        let ragged = |x: &PanelPoint<2, 3>, _: &_| vec![1.0; 1 + usize::from(x.local[0] > 0.4)];
        fails(one.integrate_pair(other, ragged, tolerance).unwrap_err().into(), ErrorKind::InvalidArgument, "shape");
        fails(one.integrate_pair_fixed(other, ragged, 3).unwrap_err(), ErrorKind::InvalidArgument, "shape");
    }

    let short = one.integrate_pair(&one, single_layer, tolerance.with_budget(4000)).unwrap_err();
    let best = short.best().unwrap();
    assert!(short.to_string().contains("budget") && best.evaluations <= 4000, "{short}");
    assert!((best.value - 1.003065884773182).abs() < best.error);
    // These kernels have no integral.
    let line = flat::<1, 2>(&[[0.0, 0.0], [1.0, 0.0]], &[0, 1]);
    let reciprocal = |x: &PanelPoint<1, 2>, y: &PanelPoint<1, 2>| 1.0 / x.distance(y);
    let error = line.integrate_pair(&line, reciprocal, Tolerance::relative(1e-3)).unwrap_err();
    fails(error.into(), ErrorKind::NotConverged, "did not converge");
    let hypersingular = |x: &PanelPoint<2, 3>, y: &PanelPoint<2, 3>| x.distance(y).powi(-2);
    assert!(one.integrate_pair(&one, hypersingular, Tolerance::relative(1e-2).with_budget(300_000)).is_err());
}

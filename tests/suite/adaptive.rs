use crate::cells::{Random, SHAPES, distance, dot, shapes};
use crate::common::{close, effort};
use crate::integrals::{Case, Point, Tally, ball, plane, ramp, solid_angle, sum, wave};
use curvgrid::bindings::integrate_vectorised;
use curvgrid::quadrature::{Rule, Tolerance, integrate, integrate_singular};
use curvgrid::{Complex64, ErrorKind, Geometry, Shape};
use ndarray::{Array2, ArrayView2};
use std::array::from_fn;
use std::f64::consts::PI;

#[track_caller]
fn meets<const D: usize>(function: impl Fn([f64; D]) -> f64, truth: f64, case: &dyn std::fmt::Debug) {
    for tolerance in [1e-3, 1e-5, 1e-8] {
        let integral = integrate(SHAPES[D], &function, Tolerance::relative(tolerance))
            .unwrap_or_else(|error| panic!("{case:?}: {error}"));
        assert!(
            (integral.value - truth).abs() <= tolerance * truth.abs(),
            "{case:?} at {tolerance:e}: {integral:?}, not {truth}"
        );
    }
}

#[test]
fn fractional_powers_of_all_faces_give_dirichlets_integral() {
    fn check<const D: usize>(random: &mut Random) {
        let mut powers: [f64; 4] =
            from_fn(|_| if random.below(4) == 0 { 0.0 } else { random.between(if D == 3 { 0.0 } else { -0.6 }, 2.5) });
        // The last barycentric coordinate is a difference, too rounded near its face for a negative power.
        powers[D] = powers[D].abs();
        let gammas: f64 = powers[..=D].iter().map(|power| libm::tgamma(power + 1.0)).product();
        let truth = gammas / libm::tgamma(powers[..=D].iter().sum::<f64>() + D as f64 + 1.0);
        let function = |r: [f64; D]| {
            r.iter().zip(powers).fold((1.0 - r.iter().sum::<f64>()).abs().powf(powers[D]), |f, (x, p)| f * x.powf(p))
        };
        meets(function, truth, &powers);
    }
    let random = &mut Random(1);
    (0..40 * effort()).for_each(|_| [check::<1>, check::<2>].iter().for_each(|check| check(random)));
    (0..4 * effort()).for_each(|_| check::<3>(random));
    meets(|[x]| x.powf(-0.9), 10.0, &"x^-0.9");
}

#[test]
fn kinks_and_cusps_inside_a_line_are_resolved() {
    let random = &mut Random(2);
    for _ in 0..200 * effort() {
        let (at, power) = (random.between(0.05, 0.95), random.between(0.1, 2.5));
        let truth = (at.powf(power + 1.0) + (1.0 - at).powf(power + 1.0)) / (power + 1.0);
        meets(|[x]| (x - at).abs().powf(power), truth, &(at, power));
    }
}

#[test]
fn oscillations_give_their_divided_differences() {
    fn check<const D: usize>(reach: f64, random: &mut Random) {
        let wave: [f64; D] = from_fn(|_| reach * random.signed());
        // By Hermite and Genocchi, the integral of exp(i k·r) is the divided difference of exp at 0 and the i kⱼ.
        let knots: Vec<Complex64> = [0.0].iter().chain(&wave).map(|k| Complex64::new(0.0, *k)).collect();
        let term =
            |a: usize| knots[a].exp() / (0..=D).filter(|&b| b != a).map(|b| knots[a] - knots[b]).product::<Complex64>();
        let truth: Complex64 = (0..=D).map(term).sum();
        for tolerance in [1e-5, 1e-8] {
            let integral =
                integrate(SHAPES[D], |r: [f64; D]| Complex64::cis(dot(&wave, &r)), Tolerance::relative(tolerance))
                    .unwrap();
            assert!((integral.value - truth).norm() <= tolerance * truth.norm(), "{wave:?}: {integral:?}, not {truth}");
        }
    }
    let random = &mut Random(3);
    for _ in 0..10 * effort() {
        check::<1>(500.0, random);
        check::<2>(80.0, random);
        check::<3>(20.0, random);
    }
}

#[test]
fn peaks_are_found_and_resolved() {
    fn gaussian<const D: usize>(random: &mut Random) {
        let centre: [f64; D] = random.inside::<D>().map(|x| 0.3 * x + 0.7 / (D + 1) as f64);
        // Six widths from the border, so the tails outside are below the tolerance.
        let width = random.between(0.6, 1.0) * 0.7 / (D + 1) as f64 / (D as f64).sqrt() / 6.0;
        meets(
            |r: [f64; D]| (-(distance(&r, &centre) / width).powi(2)).exp(),
            (width * PI.sqrt()).powi(D as i32),
            &(centre, width),
        );
    }
    fn lorentzian<const D: usize>(random: &mut Random) {
        let (centre, width) = (random.anywhere::<D>(), random.between(if D == 2 { 0.03 } else { 0.15 }, 0.3));
        let function = |r: [f64; D]| 1.0 / (distance(&r, &centre).powi(2) + width * width);
        meets(
            function,
            Rule::<D>::duffy(SHAPES[D], if D == 2 { 499 } else { 99 }).unwrap().integrate(function),
            &(centre, width),
        );
    }
    let random = &mut Random(4);
    for _ in 0..100 * effort() {
        let (at, width) = (random.between(0.0, 1.0), 10_f64.powf(random.between(-4.0, -1.0)));
        meets(
            |[x]| width / ((x - at).powi(2) + width * width),
            ((1.0 - at) / width).atan() + (at / width).atan(),
            &(at, width),
        );
        gaussian::<1>(random);
    }
    (0..8 * effort()).for_each(|_| [gaussian::<2>, lorentzian::<2>].iter().for_each(|check| check(random)));
    (0..effort()).for_each(|_| [gaussian::<3>, lorentzian::<3>].iter().for_each(|check| check(random)));
}

#[test]
fn a_pole_at_any_point_of_a_triangle_gives_its_potential() {
    let (random, corners) = (&mut Random(5), [[0.3, -0.2], [2.0, 0.1], [0.7, 1.5]]);
    let cell = Geometry::<2, 3>::new(Shape::Triangle, 1, corners.map(|[x, y]| [x, 0.6 * y, 0.8 * y]).into()).unwrap();
    for _ in 0..30 {
        let local = random.anywhere::<2>();
        let pole: [f64; 2] = from_fn(|i| corners[0][i] + dot(&local, &[1, 2].map(|k| corners[k][i] - corners[0][i])));
        // In polar coordinates each edge gives its height times a difference of arsinh.
        let of_edge = |k: usize| {
            let [a, b] = [corners[k], corners[(k + 1) % 3]].map(|x| [x[0] - pole[0], x[1] - pole[1]]);
            let along = [0, 1].map(|i| (b[i] - a[i]) / distance(&a, &b));
            let height = (a[0] * along[1] - a[1] * along[0]).abs().max(1e-300);
            height * ((dot(&b, &along) / height).asinh() - (dot(&a, &along) / height).asinh())
        };
        let kernel = |r| 1.0 / distance(&cell.global(r), &cell.global(local));
        let integral = cell.integrate_singular(local, kernel, Tolerance::relative(1e-10)).unwrap();
        close(&[integral.value / (0..3).map(of_edge).sum::<f64>()], &[1.0], 1e-10);
        assert!(integral.evaluations < 30_000, "{integral:?}");
    }
    // The divergence of the unit radial field is 2/r, so the volume integral is half its flux.
    let pole = [0.2, 0.3, 0.1];
    let volume =
        integrate_singular(Shape::Tetrahedron, pole, |r| 1.0 / distance(&r, &pole), Tolerance::relative(1e-9)).unwrap();
    let cell = Geometry::<3, 3>::interpolate(Shape::Tetrahedron, 1, |r| r).unwrap();
    let flux = |(facet, height): (usize, f64)| {
        let face = cell.subentity::<2>(facet).unwrap();
        height * face.integrate(|r| 1.0 / distance(&face.global(r), &pole), Tolerance::relative(1e-11)).unwrap().value
    };
    close(
        &[volume.value],
        &[[0.1, 0.3, 0.2, 0.4 / 3_f64.sqrt()].into_iter().enumerate().map(flux).sum::<f64>() / 2.0],
        1e-9,
    );
}

#[test]
fn every_shape_integrates_singular_powers_of_its_coordinates() {
    // With the powers −1/2, 1/2 and 3/2 of u, v and w, these are products of beta functions.
    let truths =
        [(Shape::Hexahedron, 8.0 / 15.0), (Shape::Prism, PI / 10.0), (Shape::Pyramid, 4.0 / 3.0 * 16.0 / 315.0)];
    for tolerance in [1e-3, 1e-5, 1e-8] {
        for (shape, truth) in truths {
            let integral = integrate(shape, |[u, v, w]| (v / u).sqrt() * w.powf(1.5), Tolerance::relative(tolerance));
            close(&[integral.unwrap().value / truth], &[1.0], tolerance);
        }
        let integral = integrate(Shape::Quadrilateral, |[u, v]| (v / u).sqrt(), Tolerance::relative(tolerance));
        close(&[integral.unwrap().value * 0.75], &[1.0], tolerance);
    }
}

#[test]
fn a_pole_at_any_point_of_any_shape_gives_the_flux_of_its_radial_field() {
    // The divergence of (r − pole) / |r − pole| is (D − 1) / |r − pole|.
    fn check<const F: usize, const D: usize>(shape: Shape, dim: usize, random: &mut Random) {
        let pole: [f64; D] = random.on_subentity_of(shape, dim);
        let cell = Geometry::<D, D>::interpolate(shape, 1, |r| r).unwrap();
        let flux = |facet: usize| {
            let (side, normal) =
                (cell.subentity::<F>(facet).unwrap(), cell.unit_outer_normal(facet, [0.2; D]).unwrap());
            let height = dot(&normal, &side.centre()) - dot(&normal, &pole);
            let potential = || side.integrate(|r| 1.0 / distance(&side.global(r), &pole), Tolerance::relative(1e-9));
            if height < 1e-14 { 0.0 } else { height * potential().unwrap().value }
        };
        let integral = cell.integrate_singular(pole, |r| 1.0 / distance(&r, &pole), Tolerance::relative(1e-7)).unwrap();
        close(&[F as f64 * integral.value / (0..shape.subentity_count(F)).map(flux).sum::<f64>()], &[1.0], 1e-7);
    }
    let random = &mut Random(6);
    for dim in 0..=3 {
        shapes(2).iter().for_each(|&shape| check::<1, 2>(shape, dim.min(2), random));
        shapes(3).iter().for_each(|&shape| check::<2, 3>(shape, dim, random));
    }
    let centre = integrate_singular(
        Shape::Quadrilateral,
        [0.5; 2],
        |r| 1.0 / distance(&r, &[0.5; 2]),
        Tolerance::relative(1e-12),
    );
    close(&[centre.unwrap().value], &[4.0 * 1_f64.asinh()], 4e-12);
    let outside = integrate_singular(Shape::Pyramid, [0.6, 0.0, 0.5], |_| 1.0, Tolerance::relative(1e-3)).unwrap_err();
    assert!(outside.to_string().contains("lies outside the pyramid"), "{outside}");
}

/// The mean number of evaluations, of cases that must all meet the tolerance.
#[track_caller]
fn cost(count: usize, tolerance: f64, mut case: impl FnMut() -> Case) -> usize {
    let tally = Tally::of((0..count).map(|_| case()), tolerance);
    assert!(tally.silent_misses == 0 && tally.given_up == 0, "at {tolerance:e}: {tally:?}");
    tally.mean_evaluations()
}

#[test]
fn kinks_jumps_and_near_poles_take_few_evaluations() {
    for (shape, count, power, tolerance, most) in [
        (Shape::Triangle, 25, 1.0, 1e-5, 16_500),
        (Shape::Triangle, 25, 3.0, 1e-8, 8_500),
        (Shape::Triangle, 10, 0.5, 1e-4, 29_500),
        (Shape::Triangle, 5, 0.0, 1e-3, 185_000),
        (Shape::Tetrahedron, 2, 1.0, 1e-5, 1_700_000),
    ] {
        let random = &mut Random(1);
        let mean = cost(count, tolerance, || plane(shape, power, random));
        assert!(mean <= most, "{mean} evaluations for the power {power} in a {shape}");
    }
    let random = &mut Random(1);
    let mean = cost(10, 1e-6, || solid_angle(Shape::Triangle, 1e-4, random));
    assert!(mean <= 21_000, "{mean} evaluations for the solid angle");
}

#[test]
fn smooth_integrands_stay_cheap() {
    for (shape, tolerance, most) in [
        (Shape::Line, 1e-8, 200),
        (Shape::Triangle, 1e-8, 4_100),
        (Shape::Quadrilateral, 1e-12, 4_000),
        (Shape::Tetrahedron, 1e-8, 46_000),
        (Shape::Hexahedron, 1e-8, 25_000),
    ] {
        let random = &mut Random(7);
        let mean = cost(10, tolerance, || wave(shape, 10.0, random));
        assert!(mean <= most, "{mean} evaluations in a {shape}");
    }
}

#[test]
fn flat_and_curved_kinks_and_jumps_meet_the_tolerance_in_every_shape() {
    let random = &mut Random(8);
    for (dim, count, loosening) in [(2, 4 * effort(), 1.0), (3, effort(), 30.0)] {
        for &shape in shapes(dim) {
            for (power, tolerance) in [(0.0, 3e-3), (0.5, 3e-4), (1.0, 3e-5), (2.0, 1e-6)] {
                let tolerance = loosening * tolerance;
                cost(count, tolerance, || plane(shape, power, random));
                cost(count, tolerance, || ball(shape, power, random));
                // A weak one, below a smooth integrand.
                cost(count, 1e-3 * tolerance, || sum(wave(shape, 6.0, random), 1e-2, plane(shape, power, random)));
            }
        }
    }
}

/// All boxes along such a kink err to the same side, so their errors must not count as independent.
#[test]
fn kinks_that_follow_the_axes_meet_the_tolerance() {
    let random = &mut Random(9);
    let mut tent = || {
        let (tip, slope): (Point, Point) =
            (from_fn(|_| random.between(0.0, 1.0)), from_fn(|_| random.between(0.5, 10.0)));
        let along = |k: usize| (2.0 - (-slope[k] * tip[k]).exp() - (slope[k] * (tip[k] - 1.0)).exp()) / slope[k];
        let function = move |r: Point| (-(0..3).map(|k| slope[k] * (r[k] - tip[k]).abs()).sum::<f64>()).exp();
        Case { shape: Shape::Hexahedron, function: Box::new(function), truth: (0..3).map(along).product() }
    };
    let tally = Tally::of((0..10 * effort()).map(|_| tent()), 1e-3);
    assert!(tally.given_up == 0 && tally.worst_share < 0.4, "{tally:?}");
}

/// Summed over the lines of the first rule, these look like polynomials.
#[test]
fn a_kink_along_the_diagonal_of_a_square_is_seen() {
    for (power, truth) in [(0.5, 4.0 / 15.0), (1.0, 1.0 / 6.0)] {
        let integral = integrate(Shape::Quadrilateral, |[x, y]| ramp(1.0 - x - y, power), Tolerance::relative(1e-4));
        close(&[integral.unwrap().value / truth], &[1.0], 1e-4);
    }
}

#[test]
fn a_disc_that_bulges_into_a_box_between_its_nodes_is_found() {
    // The first cuts are at x = 1/2 and y = 1/2, and the disc reaches a little beyond the one.
    for step in 0..20 {
        let (centre, radius) = ([0.3, 0.21 + 0.003 * f64::from(step)], 0.201);
        let function = |r: [f64; 2]| ramp(1.0 - (distance(&r, &centre) / radius).powi(2), 1.0);
        let integral = integrate(Shape::Quadrilateral, function, Tolerance::relative(1e-6)).unwrap();
        close(&[integral.value / (PI * radius * radius / 2.0)], &[1.0], 1e-6);
    }
}

#[test]
fn an_integrand_that_takes_a_box_at_a_time_gives_the_same_bits() {
    let kink = |x: f64, y: f64| [ramp(x - 0.7 * y - 0.1, 1.0), x * y];
    let mut of_box = |points: ArrayView2<'_, f64>| {
        Ok(Array2::from(points.rows().into_iter().map(|r| kink(r[0], r[1])).collect::<Vec<_>>()))
    };
    let tolerance = Tolerance::relative(1e-5);
    assert_eq!(
        integrate_vectorised(Shape::Triangle, None, &mut of_box, tolerance).unwrap(),
        integrate(Shape::Triangle, |[x, y]| kink(x, y).to_vec(), tolerance).unwrap()
    );
}

#[test]
fn failures_name_their_cause_and_keep_the_best_value() {
    let mut calls = 0;
    let step = |[x, y]: [f64; 2]| {
        calls += 1;
        f64::from(x * x + y * y < 0.25)
    };
    let error = integrate(
        Shape::Triangle,
        |r: [f64; 2]| f64::from(r[0] + 2.0 * r[1] < 0.7),
        Tolerance::relative(1e-12).with_budget(20_000),
    )
    .unwrap_err();
    assert!(error.kind() == ErrorKind::NotConverged && error.to_string().contains("budget"));
    let best = error.best().unwrap();
    assert!((best.value - 0.1225).abs() < best.error && best.error < 0.01 && best.evaluations <= 20_000);
    assert_eq!(integrate(Shape::Triangle, step, Tolerance::relative(0.1)).unwrap().evaluations, calls);

    let error = integrate(Shape::Line, |[x]| (x - 0.5).sqrt(), Tolerance::relative(1e-6)).unwrap_err();
    assert!(error.kind() == ErrorKind::NotFinite && error.best().is_some_and(|best| best.value > 0.2));
    assert!(integrate(Shape::Line, |[x]| 1.0 / x, Tolerance::relative(1e-3)).is_err());

    let odd = |[x]: [f64; 1]| (2.0 * PI * x).sin();
    let error = integrate(Shape::Line, odd, Tolerance::relative(1e-6)).unwrap_err();
    assert!(error.to_string().contains("absolute tolerance") && error.best().unwrap().evaluations < 1000);
    close(&[integrate(Shape::Line, odd, Tolerance::relative(1e-6).or_absolute(1e-13)).unwrap().value], &[0.0], 1e-13);

    let loose = Tolerance::relative(1e-3);
    for error in [
        integrate(Shape::Line, |[x]| vec![x; 1 + usize::from(x > 0.5)], loose).unwrap_err(),
        integrate(Shape::Line, |[x]| vec![x], Tolerance::relative(f64::NAN)).unwrap_err(),
        integrate(Shape::Line, |[x]| vec![x], loose.with_budget(3)).unwrap_err(),
        integrate(Shape::Triangle, |[x]| vec![x], loose).unwrap_err(),
        integrate_singular(Shape::Line, [1.5], |[x]| vec![x], loose).unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    }
    assert!(integrate(Shape::Line, |[_]| Vec::<f64>::new(), loose).unwrap().value.is_empty());
}

//! Seeded rough integrands whose integrals have closed forms, for the tests and the benchmark of adaptive integration.
#![allow(dead_code, reason = "each program that includes this file uses a part of it")]

use crate::cells::{Random, contains, distance, dot};
use curvgrid::Shape;
use curvgrid::quadrature::{Integral, IntegrationError, Tolerance, integrate};
use std::array::from_fn;
use std::f64::consts::PI;

/// A local point, padded with zeros.
pub type Point = [f64; 3];

pub struct Case {
    pub shape: Shape,
    pub function: Box<dyn Fn(Point) -> f64>,
    pub truth: f64,
}

impl Case {
    pub fn integrate(&self, tolerance: Tolerance) -> Result<Integral<f64>, IntegrationError<f64>> {
        match self.shape.dimension() {
            1 => integrate(self.shape, |[x]| (self.function)([x, 0.0, 0.0]), tolerance),
            2 => integrate(self.shape, |[x, y]| (self.function)([x, y, 0.0]), tolerance),
            _ => integrate(self.shape, &self.function, tolerance),
        }
    }
}

/// What became of some cases at one relative tolerance.
#[derive(Debug, Default)]
pub struct Tally {
    pub cases: usize,
    pub evaluations: usize,
    /// The cases that ended with an error.
    pub given_up: usize,
    /// The cases that claimed the tolerance and missed it.
    pub silent_misses: usize,
    /// The greatest true error of a case that claimed the tolerance, as a share of that.
    pub worst_share: f64,
}

impl Tally {
    pub fn of(cases: impl IntoIterator<Item = Case>, tolerance: f64) -> Self {
        let mut tally = Self::default();
        for case in cases {
            tally.cases += 1;
            match case.integrate(Tolerance::relative(tolerance)) {
                Ok(integral) => {
                    let share = (integral.value / case.truth - 1.0).abs() / tolerance;
                    tally.evaluations += integral.evaluations;
                    tally.silent_misses += usize::from(share > 1.0);
                    tally.worst_share = tally.worst_share.max(share);
                }
                Err(error) => {
                    tally.evaluations += error.best().expect("the arguments are valid").evaluations;
                    tally.given_up += 1;
                }
            }
        }
        tally
    }

    pub fn mean_evaluations(&self) -> usize {
        self.evaluations / self.cases
    }
}

/// `t^power` where `t > 0`, and else 0. The power 0 gives a jump, and 1 a kink.
pub fn ramp(t: f64, power: f64) -> f64 {
    match t {
        ..=0.0 => 0.0,
        _ if power.fract() == 0.0 => t.powi(power as i32),
        _ if power == 0.5 => t.sqrt(),
        _ => t.powf(power),
    }
}

/// A [`ramp`] of the distance to a random plane through the cell.
pub fn plane(shape: Shape, power: f64, random: &mut Random) -> Case {
    ramp_from_plane(shape, power, inside(shape, random), direction(shape, random))
}

pub fn ramp_from_plane(shape: Shape, power: f64, through: Point, normal: Point) -> Case {
    let height = move |r: Point| dot(&normal, &r) - dot(&normal, &through);
    let dim = shape.dimension();
    let antiderivative = |t| ramp(t, power + dim as f64) / (1..=dim).map(|k| power + k as f64).product::<f64>();
    let truth = over_simplices(shape, height, antiderivative);
    Case { shape, function: Box::new(move |r| ramp(height(r), power)), truth }
}

/// The integral of a function of an affine form, from its antiderivative of the order of the dimension. By Hermite and
/// Genocchi, a simplex whose Jacobian is 1 gives the divided difference of that at the form's values in the corners.
pub fn over_simplices(shape: Shape, form: impl Fn(Point) -> f64, antiderivative: impl Fn(f64) -> f64) -> f64 {
    let divided_difference = |simplex: &&[usize]| -> f64 {
        let knot = |at: usize| form(corner(shape, at));
        let gaps = |at: usize| simplex.iter().filter(move |&&other| other != at).map(move |&k| knot(at) - knot(k));
        simplex.iter().map(|&at| antiderivative(knot(at)) / gaps(at).product::<f64>()).sum()
    };
    simplices(shape).iter().map(divided_difference).sum()
}

/// A [`ramp`] of `1 − |r − centre|² / radius²`. The facets through the origin may halve the ball; no other cuts it.
pub fn ball(shape: Shape, power: f64, random: &mut Random) -> Case {
    let dim = shape.dimension();
    loop {
        let radius = random.between(0.15, 0.7);
        let centre: Point =
            from_fn(|axis| if axis < dim && random.below(3) > 0 { random.between(radius, 1.0) } else { 0.0 });
        if clearance(shape, centre) > radius {
            let whole = (radius * PI.sqrt()).powi(dim as i32) * libm::tgamma(power + 1.0)
                / libm::tgamma(power + 1.0 + dim as f64 / 2.0);
            let halvings = centre[..dim].iter().filter(|&&x| x == 0.0).count();
            let function = Box::new(move |r: Point| ramp(1.0 - (distance(&r, &centre) / radius).powi(2), power));
            return Case { shape, function, truth: whole / f64::from(1 << halvings) };
        }
    }
}

/// The solid angle of a flat cell, from this height above a random point of it.
pub fn solid_angle(shape: Shape, height: f64, random: &mut Random) -> Case {
    let [x, y, _] = inside(shape, random);
    let eye = [x, y, height];
    // The formula of Van Oosterom and Strackee. Each triangle has the area 1/2.
    let of_triangle = |triangle: &&[usize]| {
        let rays: [Point; 3] = from_fn(|k| from_fn(|axis| corner(shape, triangle[k])[axis] - eye[axis]));
        let lengths = rays.map(|ray| dot(&ray, &ray).sqrt());
        let mixed: f64 = (0..3).map(|k| lengths[k] * dot(&rays[(k + 1) % 3], &rays[(k + 2) % 3])).sum();
        2.0 * height.atan2(lengths.iter().product::<f64>() + mixed)
    };
    let truth = simplices(shape).iter().map(of_triangle).sum();
    Case { shape, function: Box::new(move |r| height / distance(&r, &eye).powi(3)), truth }
}

/// `2 + cos(k · r + phase)`, for a wave vector of this length.
pub fn wave(shape: Shape, wavenumber: f64, random: &mut Random) -> Case {
    let (along, phase) = (direction(shape, random), random.between(0.0, 2.0 * PI));
    let angle = move |r: Point| wavenumber * dot(&along, &r) + phase;
    let dim = shape.dimension();
    let volume = simplices(shape).len() as f64 / (1..=dim).product::<usize>() as f64;
    let truth = 2.0 * volume + over_simplices(shape, angle, |t| (t - dim as f64 * PI / 2.0).cos());
    Case { shape, function: Box::new(move |r| 2.0 + angle(r).cos()), truth }
}

/// `one + factor · other`
pub fn sum(one: Case, factor: f64, other: Case) -> Case {
    let function = Box::new(move |r| (one.function)(r) + factor * (other.function)(r));
    Case { shape: one.shape, function, truth: one.truth + factor * other.truth }
}

/// Uniform in the cell.
pub fn inside(shape: Shape, random: &mut Random) -> Point {
    loop {
        let point = from_fn(|axis| if axis < shape.dimension() { random.between(0.0, 1.0) } else { 0.0 });
        if contains(shape, &point[..shape.dimension()]) {
            return point;
        }
    }
}

/// Uniform on the unit sphere.
pub fn direction(shape: Shape, random: &mut Random) -> Point {
    loop {
        let vector: Point = from_fn(|axis| if axis < shape.dimension() { random.signed() } else { 0.0 });
        let length = dot(&vector, &vector).sqrt();
        if length <= 1.0 {
            return vector.map(|x| x / length);
        }
    }
}

/// The distance to the nearest facet that does not pass through the origin.
pub fn clearance(shape: Shape, [x, y, z]: Point) -> f64 {
    let slanted = |sum: f64, terms: usize| (1.0 - sum) / (terms as f64).sqrt();
    match shape {
        Shape::Quadrilateral | Shape::Hexahedron => 1.0 - x.max(y).max(z),
        Shape::Prism => slanted(x + y, 2).min(1.0 - z),
        Shape::Pyramid => slanted(x.max(y) + z, 2),
        _ => slanted(x + y + z, shape.dimension()),
    }
}

pub fn corner(shape: Shape, index: usize) -> Point {
    let pad = |local: &[f64]| from_fn(|axis| local.get(axis).copied().unwrap_or(0.0));
    match shape.dimension() {
        1 => pad(&shape.corner::<1, f64>(index).unwrap()),
        2 => pad(&shape.corner::<2, f64>(index).unwrap()),
        _ => shape.corner(index).unwrap(),
    }
}

/// The corners of simplices that fill the cell, each with the Jacobian 1.
fn simplices(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Point => &[&[0]],
        Shape::Line => &[&[0, 1]],
        Shape::Triangle => &[&[0, 1, 2]],
        Shape::Quadrilateral => &[&[0, 1, 3], &[0, 2, 3]],
        Shape::Tetrahedron => &[&[0, 1, 2, 3]],
        Shape::Pyramid => &[&[0, 1, 3, 4], &[0, 2, 3, 4]],
        Shape::Prism => &[&[0, 1, 2, 3], &[1, 2, 3, 4], &[2, 3, 4, 5]],
        _ => &[&[0, 1, 3, 7], &[0, 1, 5, 7], &[0, 2, 3, 7], &[0, 2, 6, 7], &[0, 4, 5, 7], &[0, 4, 6, 7]],
    }
}

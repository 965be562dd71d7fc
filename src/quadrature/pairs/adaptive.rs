//! Integration over sectors to a tolerance.
//!
//! Each sector's cube is cut into boxes, and the box with the greatest error is refined first: its axes get more points
//! while their Legendre coefficients fall fast, and else the worst is halved. A box has two estimates of its error, and
//! the greater counts: what those coefficients predict, and the difference to the rule with a point less on each axis.
//!
//! Both fail where thin cells come near each other in a corner of the box, between its points. The corners of the
//! cells show such a blind spot, and then a share of the box's `∫ |f|` counts as its error.

use super::axis::{Decay, Gauss, Span};
use super::{CHUNK, Integrand, Sector};
use crate::quadrature::{Integral, NOISE, Tolerance};
use crate::support::ranked::Ranked;
use crate::{Error, ErrorKind, ExactSum, Result};
use std::collections::BinaryHeap;

/// The points of an axis, as they rise. Two pairs of coefficients need four. Beyond the last, halving is cheaper.
const POINTS: [usize; 5] = [4, 6, 8, 11, 14];
/// Coefficients that fall by less than this in two degrees tell of a singularity nearby, so their axis is halved.
const SLOW_DECAY: f64 = 0.15;
/// Where they fall so slowly, a peak may lie between the points, and the estimates were seen to be half the truth.
const SLOW_DECAY_SAFETY: f64 = 3.0;
/// An axis whose error is at least this share of the worst one's gets more points along with it.
const NEAR_WORST: f64 = 0.03;

/// A box of a sector's cube, and what its rule found.
struct Region {
    sector: usize,
    spans: Vec<Span>,
    value: Vec<f64>,
    error: f64,
    noise: f64,
    decays: Vec<Decay>,
    /// That of a blind spot which causes the error.
    blind_axis: Option<usize>,
}

struct Driver<'a> {
    sectors: &'a [Sector],
    integrand: &'a mut dyn Integrand,
    /// How many numbers form one entry of a value: 2 for complex ones, else 1.
    width: usize,
    tolerance: Tolerance,
    /// The boxes that refinement can improve.
    open: BinaryHeap<Ranked<Region>>,
    /// The sums over all boxes. They are exact, so taking a box out again leaves no trace.
    value: Vec<ExactSum>,
    error: ExactSum,
    /// The sum over the other boxes.
    closed_error: f64,
    evaluations: usize,
    most_points: usize,
}

/// The best value, and the reason if it misses the tolerance. `spent` evaluations count against the budget already.
pub(crate) fn integrate(
    sectors: &[Sector],
    integrand: &mut dyn Integrand,
    width: usize,
    tolerance: Tolerance,
    spent: usize,
) -> Result<(Integral<Vec<f64>>, Option<Error>)> {
    let first = |sector: &Sector| vec![Span::whole(POINTS[0]); sector.dimension()];
    tolerance.expect_budget(spent + sectors.iter().map(|sector| cost(&first(sector))).sum::<usize>())?;
    let (open, value, error) = Default::default();
    let mut driver = Driver {
        sectors,
        integrand,
        width,
        tolerance,
        open,
        value,
        error,
        closed_error: 0.0,
        evaluations: spent,
        most_points: 0,
    };
    for (at, sector) in sectors.iter().enumerate() {
        let region = driver.sample(at, first(sector))?;
        driver.insert(region);
    }
    let failure = driver.refine()?;
    Ok((driver.total(), failure))
}

/// The evaluations of a box's two rules.
fn cost(spans: &[Span]) -> usize {
    spans.iter().map(|span| span.points).product::<usize>()
        + spans.iter().map(|span| span.points - 1).product::<usize>()
}

impl Driver<'_> {
    fn total(&self) -> Integral<Vec<f64>> {
        let (value, error) = (self.value.iter().map(ExactSum::value).collect(), self.error.value());
        Integral { value, error, order: 2 * self.most_points - 1, evaluations: self.evaluations }
    }

    fn size(&self, numbers: &[f64]) -> f64 {
        self.tolerance.norm.of(numbers, self.width)
    }

    /// Returns the reason if it stops short of the tolerance.
    fn refine(&mut self) -> Result<Option<Error>> {
        loop {
            let Integral { value, error, .. } = self.total();
            let goal = self.tolerance.goal(self.size(&value));
            if !value.iter().chain([&error]).all(|number| number.is_finite()) {
                return Ok(Some(not_finite()));
            } else if error <= goal {
                return Ok(None);
            }
            // Once the closed boxes alone miss the goal, the open ones are only worth refining to their level.
            let is_hopeless = self.closed_error > goal && error < 2.0 * self.closed_error;
            let Some(Ranked { item: parent, .. }) = self.open.pop().filter(|_| !is_hopeless) else {
                return Ok(Some(Tolerance::hidden_by_rounding(error, goal)));
            };
            let plans = parent.successors();
            if plans.is_empty() || !plans.iter().all(|spans| self.sectors[parent.sector].resolves(spans)) {
                self.closed_error += parent.error;
                continue;
            } else if self.evaluations + plans.iter().map(|spans| cost(spans)).sum::<usize>() > self.tolerance.budget {
                return Ok(Some(self.tolerance.out_of_budget(error, goal)));
            }
            let children = plans.into_iter().map(|spans| self.sample(parent.sector, spans));
            let children = children.collect::<Result<Vec<_>>>()?;
            if !children.iter().all(|child| child.error.is_finite()) {
                return Ok(Some(not_finite()));
            }
            self.add_to_sums(-1.0, &parent);
            children.into_iter().for_each(|child| self.insert(child));
        }
    }

    fn add_to_sums(&mut self, sign: f64, region: &Region) {
        self.value.resize(region.value.len(), ExactSum::new());
        self.value.iter_mut().zip(&region.value).for_each(|(sum, term)| *sum += sign * term);
        self.error += sign * region.error;
    }

    fn insert(&mut self, region: Region) {
        self.add_to_sums(1.0, &region);
        if region.error > 2.0 * region.noise {
            self.open.push(Ranked { rank: region.error, item: region });
        } else {
            self.closed_error += region.error;
        }
    }

    fn sample(&mut self, sector: usize, spans: Vec<Span>) -> Result<Region> {
        self.evaluations += cost(&spans);
        self.most_points = spans.iter().map(|span| span.points).fold(self.most_points, usize::max);
        let lower: Vec<Span> = spans.iter().map(|span| span.with_points(span.points - 1)).collect();
        let (sums, check) = (self.sums(sector, &spans)?, self.sums(sector, &lower)?.total());
        let (value, noise) = (sums.total(), NOISE * self.size(&sums.mass));
        let decay = |(axis, span): (usize, &Span)| {
            let legendre = Gauss::get(span.points).legendre.iter();
            let sizes: Vec<f64> = legendre.map(|factors| self.size(&sums.combine(axis, factors))).collect();
            Decay::new(&sizes, span.points, noise * span.points as f64)
        };
        let decays: Vec<Decay> = spans.iter().enumerate().map(decay).collect();
        let predicted: f64 = decays.iter().map(|decay| decay.error).sum();
        let change = self.size(&value.iter().zip(check).map(|(fine, coarse)| fine - coarse).collect::<Vec<_>>());
        let safety = if decays.iter().all(|decay| decay.ratio < SLOW_DECAY) { 1.0 } else { SLOW_DECAY_SAFETY };
        let (seen, spot) = (safety * predicted.max(change), self.sectors[sector].blind_spot(&spans));
        // The root covers the logarithm with which such a spot's part of the integral falls.
        let unseen = spot.map_or(0.0, |spot| spot.extent.sqrt() * self.size(&sums.mass));
        let error =
            if sums.mass.iter().all(|mass| mass.is_finite()) { seen.max(unseen) + noise } else { f64::INFINITY };
        let blind_axis = spot.filter(|_| unseen > seen).map(|spot| spot.axis);
        Ok(Region { sector, spans, value, error, noise, decays, blind_axis })
    }

    fn sums(&mut self, sector: usize, spans: &[Span]) -> Result<Sums> {
        let (points, weights) = self.sectors[sector].rule(spans);
        let (mut sums, mut values, mut place) = (Sums::default(), Vec::new(), vec![0; spans.len()]);
        for (points, weights) in points.chunks(CHUNK).zip(weights.chunks(CHUNK)) {
            values.clear();
            self.integrand.sample(points, weights, &mut values)?;
            let length = values.len() / points.len();
            if sums.marginals.is_empty() {
                let marginals = spans.iter().map(|span| vec![0.0; span.points * length]).collect();
                sums = Sums { marginals, mass: vec![0.0; length] };
            }
            for value in values.chunks_exact(length.max(1)) {
                sums.add(&place, value);
                advance(&mut place, spans);
            }
        }
        Ok(sums)
    }
}

fn not_finite() -> Error {
    Error::new(ErrorKind::NotFinite, "the integrand is not finite; it may be too singular, or the panels cross")
}

/// Steps to the next point of a product rule, whose last axis runs fastest.
fn advance(place: &mut [usize], spans: &[Span]) {
    for (at, span) in place.iter_mut().zip(spans).rev() {
        *at += 1;
        if *at < span.points {
            return;
        }
        *at = 0;
    }
}

#[derive(Default)]
struct Sums {
    /// For each axis and each of its points, the weighted sum of the values over the other axes.
    marginals: Vec<Vec<f64>>,
    /// `∫ |f|` for each number of a value.
    mass: Vec<f64>,
}

impl Sums {
    fn add(&mut self, place: &[usize], value: &[f64]) {
        for (number, &term) in value.iter().enumerate() {
            self.marginals.iter_mut().zip(place).for_each(|(sums, at)| sums[at * value.len() + number] += term);
            self.mass[number] += term.abs();
        }
    }

    /// The sum of an axis's marginals, each times its factor.
    fn combine(&self, axis: usize, factors: &[f64]) -> Vec<f64> {
        let (length, marginals) = (self.mass.len(), &self.marginals[axis]);
        let of_number = |number| marginals[number..].iter().step_by(length).zip(factors).map(|(a, b)| a * b).sum();
        (0..length).map(of_number).collect()
    }

    fn total(&self) -> Vec<f64> {
        self.combine(0, &[1.0; POINTS[POINTS.len() - 1]])
    }
}

impl Region {
    /// The boxes that replace it.
    fn successors(&self) -> Vec<Vec<Span>> {
        if let Some(axis) = self.blind_axis {
            return self.halves(axis);
        }
        let axes = 0..self.spans.len();
        let worst = axes.clone().max_by(|&a, &b| self.decays[a].error.total_cmp(&self.decays[b].error));
        let worst = worst.expect("a sector has axes");
        let raised = |axis: usize| {
            let span = self.spans[axis];
            // The first rule is too short to tell a slow decay from a polynomial factor.
            let is_promising = self.decays[axis].ratio < SLOW_DECAY || span.points < POINTS[2];
            POINTS.iter().find(|&&more| is_promising && more > span.points).map(|&more| span.with_points(more))
        };
        // Where the coefficients do not explain the error, any axis may be the cause.
        let is_explained = self.decays[worst].error >= NEAR_WORST * NEAR_WORST * self.error;
        let least = if is_explained { NEAR_WORST * self.decays[worst].error } else { 0.0 };
        let improved = |axis: usize| raised(axis).filter(|_| self.decays[axis].error >= least);
        if improved(worst).is_some() || !is_explained && axes.clone().any(|axis| improved(axis).is_some()) {
            return vec![axes.map(|axis| improved(axis).unwrap_or(self.spans[axis])).collect()];
        }
        self.halves(worst)
    }

    fn halves(&self, axis: usize) -> Vec<Vec<Span>> {
        let with = |half: Span| [&self.spans[..axis], &[half], &self.spans[axis + 1..]].concat();
        self.spans[axis].halves().into_iter().flatten().map(with).collect()
    }
}

//! One box of a sector's cube: sampling it with a product of Gauss rules, for its integral and its error.

use super::axis::{Abscissa, AxisRule, Span};
use super::estimate::{AxisError, Evidence};
use super::sector::Sector;
use crate::Result;
use crate::quadrature::Norm;
use crate::support::vec3::Vec3;
use std::convert::Infallible;

/// The rounding noise in a box's integral, as a share of `∫ |f|`. That in a Legendre coefficient grows with the number
/// of points on the axis, and is taken as `points / 4` times as much.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// A function whose values are flat lists of numbers.
pub(super) trait Integrand {
    /// Offers the points of the next box, in the order in which they will be sampled.
    fn prepare(&mut self, _points: &dyn Fn() -> Vec<Vec3>) -> Result<()> {
        Ok(())
    }

    fn sample(&mut self, point: Vec3, out: &mut Vec<f64>) -> Result<()>;
}

/// A box, and what its rule found.
pub(super) struct Region {
    pub sector: usize,
    pub spans: [Span; 3],
    pub value: Vec<f64>,
    pub error: f64,
    /// The error that rounding alone leaves.
    pub noise: f64,
    pub axes: [AxisError; 3],
    /// `∫ |f|`
    pub mass: f64,
    /// An axis that is far from resolved and has few points. However small the values, a peak may hide there.
    pub coarse: Option<usize>,
    /// A point at which the integrand was not finite. Such points add nothing to the value.
    pub fault: Option<Vec3>,
}

pub(super) struct Sampler<'a> {
    pub dim: usize,
    pub sectors: &'a [Sector],
    pub integrand: &'a mut dyn Integrand,
    pub norm: Norm,
    /// How many numbers form one entry of a value: 2 for complex ones, else 1.
    pub width: usize,
}

impl Sampler<'_> {
    /// The evaluations that a box takes: its Gauss points, and two sentinels on each line of them.
    pub(super) fn cost(&self, spans: &[Span; 3]) -> usize {
        let inner: usize = spans[..self.dim].iter().map(Span::points).product();
        inner + spans[..self.dim].iter().map(|span| 2 * inner / span.points()).sum::<usize>()
    }

    /// The norm of a value.
    pub(super) fn size(&self, numbers: &[f64]) -> f64 {
        self.norm.of(numbers, self.width)
    }

    pub(super) fn sample(&mut self, sector: usize, spans: [Span; 3]) -> Result<Region> {
        let sums = self.sums(sector, &spans)?;
        let mass = self.size(&sums.mass);
        let mut axes = [AxisError::NONE; 3];
        for axis in 0..self.dim {
            let (points, size) = (spans[axis].points(), |factors: &Vec<f64>| self.size(&sums.combine(axis, factors)));
            let AxisRule { legendre, mispredictions, .. } = AxisRule::get(points);
            axes[axis] = AxisError::estimate(&Evidence {
                pairs: [0, 2, 4].map(|back| legendre[back..back + 2].iter().map(size).sum()),
                misprediction: mispredictions.iter().map(size).sum(),
                noise: NOISE * mass * points as f64 / 4.0,
                mass,
            });
        }
        let coarse = (0..self.dim).find(|&axis| axes[axis].is_unresolved && spans[axis].is_coarse());
        let (value, noise) = (sums.combine(0, &AxisRule::get(spans[0].points()).integral), NOISE * mass);
        let error = axes.iter().map(|axis| axis.error).sum::<f64>() + noise;
        Ok(Region { sector, spans, value, error, noise, axes, mass, coarse, fault: sums.fault })
    }

    /// Evaluates the integrand at the box's Gauss points, and at the sentinels that end each line of them.
    fn sums(&mut self, sector: usize, spans: &[Span; 3]) -> Result<Sums> {
        let (dim, abscissae) = (self.dim, spans.each_ref().map(Span::abscissae));
        let sector = &self.sectors[sector];
        self.integrand.prepare(&|| {
            let mut points = Vec::new();
            let Ok(()) = visit_samples(dim, sector, &abscissae, |sample| {
                points.push(sample.point);
                Ok::<(), Infallible>(())
            });
            points
        })?;
        let (mut sums, mut numbers) = (Sums::default(), Vec::new());
        visit_samples(dim, sector, &abscissae, |Sample { at, sentinel_axis, point, weight }| -> Result<()> {
            self.integrand.sample(point, &mut numbers)?;
            let length = numbers.len();
            if sums.mass.len() != length {
                sums.mass = vec![0.0; length];
                sums.marginals = abscissae.each_ref().map(|abscissae| vec![0.0; abscissae.len() * length]);
            }
            if !numbers.iter().all(|number| (number * weight).is_finite()) {
                // A sentinel may have been rounded onto a singular border, which is no fault of the integrand.
                sums.fault = sums.fault.or(sentinel_axis.is_none().then_some(point));
                return Ok(());
            }
            // A sentinel counts along its own axis only.
            for axis in sentinel_axis.map_or(0..dim.max(1), |axis| axis..axis + 1) {
                add_scaled(&mut sums.marginals[axis][at[axis] * length..], weight, &numbers);
            }
            if sentinel_axis.is_none() {
                sums.mass.iter_mut().zip(&numbers).for_each(|(mass, number)| *mass += (number * weight).abs());
            }
            Ok(())
        })?;
        Ok(sums)
    }
}

/// A Gauss point of a box, or a sentinel.
struct Sample {
    /// Its abscissa on each axis.
    at: [usize; 3],
    sentinel_axis: Option<usize>,
    point: Vec3,
    weight: f64,
}

fn visit_samples<E>(
    dim: usize,
    sector: &Sector,
    abscissae: &[Vec<Abscissa>; 3],
    mut visit: impl FnMut(Sample) -> Result<(), E>,
) -> Result<(), E> {
    // An axis beyond the dimension stays at its first point that is no sentinel.
    let [along_a, along_b, along_c] = [0, 1, 2].map(|axis| if axis < dim { 0..abscissae[axis].len() } else { 1..2 });
    for (c, b) in along_c.flat_map(|c| along_b.clone().map(move |b| (c, b))) {
        let chord = sector.chord([&abscissae[1][b], &abscissae[2][c]]);
        for at in along_a.clone().map(|a| [a, b, c]) {
            let mut at_an_end = (0..dim).filter(|&axis| at[axis] == 0 || at[axis] + 1 == abscissae[axis].len());
            // A point at an end of two axes is on no line of Gauss points.
            let (sentinel_axis, None) = (at_an_end.next(), at_an_end.next()) else { continue };
            let (point, weight) = if dim > 0 { chord.at(&abscissae[0][at[0]]) } else { ([0.0; 3], 1.0) };
            visit(Sample { at, sentinel_axis, point, weight })?;
        }
    }
    Ok(())
}

#[derive(Default)]
struct Sums {
    /// For each axis and each of its abscissae, the weighted sum of the values over the other axes.
    marginals: [Vec<f64>; 3],
    /// `∫ |f|` for each number of a value.
    mass: Vec<f64>,
    fault: Option<Vec3>,
}

impl Sums {
    /// The sum of an axis's marginals, each times its factor.
    fn combine(&self, axis: usize, factors: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.mass.len()];
        let rows = self.marginals[axis].chunks_exact(self.mass.len().max(1));
        rows.zip(factors).for_each(|(row, &factor)| add_scaled(&mut sum, factor, row));
        sum
    }
}

pub(super) fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

//! One box of a Duffy cube: its product rule, its integral, and the error along each axis.

use super::axis::{Line, Span, Station};
use crate::Result;
use crate::quadrature::Norm;

/// The fall from the third last pair to the last that counts as fast. Aliasing alone makes those of a fractional
/// power at an end fall to 3/11.
const FAST_DECAY: f64 = 0.1;
/// The coefficients of a resolved integrand are rounding noise of about this share of `∫ |f|`.
const NOISE: f64 = 16.0 * f64::EPSILON;

pub(super) trait Integrand {
    fn sample(&mut self, point: [f64; 3], out: &mut Vec<f64>) -> Result<()>;
}

/// The simplex between an apex and one facet of the reference cell.
pub(super) struct Wedge {
    corners: [[f64; 3]; 4],
    /// Its share of the reference cell.
    share: f64,
}

impl Wedge {
    pub(super) fn new(dim: usize, apex: [f64; 3], replaced: usize, share: f64) -> Self {
        let mut corners = [apex; 4];
        for (slot, corner) in corners[1..].iter_mut().zip((0..=dim).filter(|&corner| corner != replaced)) {
            *slot = std::array::from_fn(|axis| f64::from(axis + 1 == corner));
        }
        Self { corners, share }
    }

    /// Duffy's map and its Jacobian. Every weight is a product, so it keeps its relative accuracy near any face.
    fn map(&self, stations: &[&Station]) -> ([f64; 3], f64) {
        let (mut point, mut rest, mut jacobian) = ([0.0; 3], 1.0, self.share);
        let mut add = |corner: usize, weight: f64| (0..3).for_each(|i| point[i] += weight * self.corners[corner][i]);
        for (axis, station) in stations.iter().enumerate() {
            add(axis, rest * station.complement);
            jacobian *= rest * station.weight;
            rest *= station.position;
        }
        add(stations.len(), rest);
        (point, jacobian)
    }
}

pub(super) struct Region {
    pub wedge: usize,
    pub spans: [Span; 3],
    pub value: Vec<f64>,
    pub error: f64,
    /// The error that rounding alone leaves.
    pub noise: f64,
    /// For each axis: its error, and whether its coefficients fall fast.
    pub axes: [(f64, bool); 3],
    /// `∫ |f|`
    pub mass: f64,
    /// An axis that is far from resolved and has few points. However small the values, a peak may hide there.
    pub coarse: Option<usize>,
    /// A point at which the integrand was not finite. Such points add nothing to the value.
    pub fault: Option<[f64; 3]>,
}

pub(super) struct Sampler<'a> {
    pub dim: usize,
    pub wedges: &'a [Wedge],
    pub integrand: &'a mut dyn Integrand,
    pub norm: Norm,
    pub width: usize,
}

impl Sampler<'_> {
    pub(super) fn cost(&self, spans: &[Span; 3]) -> usize {
        let inner: usize = spans[..self.dim].iter().map(Span::points).product();
        inner + spans[..self.dim].iter().map(|span| 2 * inner / span.points()).sum::<usize>()
    }

    pub(super) fn size(&self, numbers: &[f64]) -> f64 {
        self.norm.of(numbers, self.width)
    }

    fn sums(&mut self, wedge: usize, spans: &[Span; 3]) -> Result<Sums> {
        let (dim, stations) = (self.dim, spans.each_ref().map(Span::stations));
        let [along_a, along_b, along_c] = [0, 1, 2].map(|axis| if axis < dim { 0..stations[axis].len() } else { 1..2 });
        let (mut sums, mut numbers) = (Sums::default(), Vec::new());
        for (c, b) in along_c.flat_map(|c| along_b.clone().map(move |b| (c, b))) {
            for at in along_a.clone().map(|a| [a, b, c]) {
                let mut sentinels = (0..dim).filter(|&axis| at[axis] == 0 || at[axis] + 1 == stations[axis].len());
                let (sentinel, None) = (sentinels.next(), sentinels.next()) else { continue };
                let (point, weight) = self.wedges[wedge].map(&[0, 1, 2].map(|axis| &stations[axis][at[axis]])[..dim]);
                self.integrand.sample(point, &mut numbers)?;
                let length = numbers.len();
                if sums.mass.len() != length {
                    sums.mass = vec![0.0; length];
                    sums.marginals = stations.each_ref().map(|stations| vec![0.0; stations.len() * length]);
                }
                if !numbers.iter().all(|number| (number * weight).is_finite()) {
                    // A sentinel may have been rounded onto a singular border, which is no fault of the integrand.
                    sums.fault = sums.fault.or(sentinel.is_none().then_some(point));
                    continue;
                }
                for axis in sentinel.map_or(0..dim.max(1), |axis| axis..axis + 1) {
                    add_scaled(&mut sums.marginals[axis][at[axis] * length..], weight, &numbers);
                }
                if sentinel.is_none() {
                    sums.mass.iter_mut().zip(&numbers).for_each(|(mass, number)| *mass += (number * weight).abs());
                }
            }
        }
        Ok(sums)
    }

    pub(super) fn sample(&mut self, wedge: usize, spans: [Span; 3]) -> Result<Region> {
        let sums = self.sums(wedge, &spans)?;
        let mass = self.size(&sums.mass);
        let (mut axes, mut coarse) = ([(0.0, true); 3], None);
        for (axis, judged) in axes[..self.dim].iter_mut().enumerate() {
            let (points, size) = (spans[axis].points(), |factors: &Vec<f64>| self.size(&sums.combine(axis, factors)));
            let Line { legendre, surprises, .. } = Line::get(points);
            let noise = NOISE * mass * points as f64 / 4.0;
            *judged = judge([0, 2, 4].map(|back| legendre[back..back + 2].iter().map(size).sum()), noise);
            let hidden: f64 = surprises.iter().map(size).sum();
            if hidden > judged.0.max(noise) {
                *judged = (hidden, false);
            }
            // An error as large as the mass means that a few points see the flank of something, which may be far
            // larger between them.
            let unresolved = (judged.0 / mass).min(1.0);
            judged.0 *= 1.0 + 30.0 * unresolved.powi(2);
            coarse = coarse.or((mass > 0.0 && unresolved > 0.2 && spans[axis].is_coarse()).then_some(axis));
        }
        let (value, noise) = (sums.combine(0, &Line::get(spans[0].points()).integral), NOISE * mass);
        let error = axes.iter().map(|axis| axis.0).sum::<f64>() + noise;
        Ok(Region { wedge, spans, value, error, noise, axes, mass, coarse, fault: sums.fault })
    }
}

#[derive(Default)]
struct Sums {
    /// For each axis and each of its stations, the weighted sum over the other axes.
    marginals: [Vec<f64>; 3],
    /// `∫ |f|` for each number.
    mass: Vec<f64>,
    fault: Option<[f64; 3]>,
}

impl Sums {
    fn combine(&self, axis: usize, factors: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.mass.len()];
        let rows = self.marginals[axis].chunks_exact(self.mass.len().max(1));
        rows.zip(factors).for_each(|(row, &factor)| add_scaled(&mut sum, factor, row));
        sum
    }
}

/// The error along an axis and whether it falls fast, from the last three pairs of coefficients.
///
/// A Gauss rule is exact to twice the degree that these show, so for a smooth integrand the estimate is generous. It
/// is not extrapolated, because a weak singularity can hide below a fast decay.
fn judge([last, second, third]: [f64; 3], noise: f64) -> (f64, bool) {
    if last <= noise {
        return (0.0, true);
    }
    // The last pair may be small by chance, so it counts as no smaller than the two before it predict.
    let predicted = second * (second / third).min(1.0);
    let tail = last.max(predicted);
    let fast = tail < FAST_DECAY * third;
    (if fast { tail } else { 2.0 * tail }, fast)
}

pub(super) fn add_scaled(sum: &mut [f64], factor: f64, terms: &[f64]) {
    sum.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term);
}

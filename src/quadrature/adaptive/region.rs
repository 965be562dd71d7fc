//! One box of a sector's cube: sampling it with a product of rules, for its integral and its error.

use super::axis::{AxisRule, Functional};
use super::estimate::{AxisError, Evidence};
use super::outline::Outline;
use super::samples::Samples;
use super::sector::Sector;
use super::sums::{BUNDLES, Sums, add_scaled};
use crate::Result;
use crate::quadrature::{NOISE, Norm};
use crate::support::vec3::Vec3;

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
    pub outline: Outline,
    pub value: Vec<f64>,
    /// The error that its axes show.
    pub own_error: f64,
    /// At least `own_error`; more if the comparison with its parent says so.
    pub error: f64,
    /// The error that rounding alone leaves.
    pub noise: f64,
    pub axes: [AxisError; 3],
    /// For each axis and each of its two sides, the height of what the rule does not resolve within that side. Zero
    /// unless the box is oblique.
    pub side_roughness: [[f64; 2]; 3],
    /// `∫ |f|`
    pub mass: f64,
    /// An axis that is far from resolved and has few nodes. However small the values, a peak may hide there.
    pub coarse: Option<usize>,
    /// A point at which the integrand was not finite. Such points add nothing to the value.
    pub fault: Option<Vec3>,
}

impl Region {
    /// The axis with the greatest error. A point has none.
    pub(super) fn worst_axis(&self) -> Option<usize> {
        (0..self.outline.dim).max_by(|&a, &b| self.axes[a].error.total_cmp(&self.axes[b].error))
    }

    /// Takes on an error that its own samples do not show, if that is the greater one, and says whether it is. They
    /// cannot tell along which axis it lies, either.
    pub(super) fn suspect(&mut self, error: f64) -> bool {
        let is_greater = error > self.error;
        if is_greater {
            (self.own_error, self.error) = (error, error);
            self.axes[..self.outline.dim].fill(AxisError::rough(error));
            self.outline.is_oblique = true;
        }
        is_greater
    }
}

pub(super) struct Sampler<'a> {
    pub sectors: &'a [Sector],
    pub integrand: &'a mut dyn Integrand,
    pub norm: Norm,
    /// How many numbers form one entry of a value: 2 for complex ones, else 1.
    pub width: usize,
}

impl Sampler<'_> {
    /// The norm of a value.
    #[inline]
    pub(super) fn size(&self, numbers: &[f64]) -> f64 {
        match numbers {
            [real] => real.abs(),
            _ => self.norm.of(numbers, self.width),
        }
    }

    pub(super) fn sample(&mut self, outline: Outline) -> Result<Region> {
        let samples = Samples::new(&self.sectors[outline.sector], &outline);
        let (sums, fault) = self.evaluate(&samples, &outline)?;
        let mass = self.size(&sums.mass);
        let (mut value, mut scratch) = (vec![0.0; sums.mass.len()], vec![0.0; 2 * sums.mass.len()]);
        let (one, all) = scratch.split_at_mut(value.len());
        for bundle in 0..sums.bundles {
            sums.apply(0, bundle, &samples.rules[0].integral, one);
            add_scaled(&mut value, 1.0, one);
        }

        let mut axes = [AxisError::NONE; 3];
        for (axis, error) in axes[..outline.dim].iter_mut().enumerate() {
            let sizes = |functional: &Functional| self.sizes(&sums, axis, functional, [one, all]);
            *error = AxisError::estimate(&evidence(samples.rules[axis], sizes, mass, &outline));
        }
        let coarse = (0..outline.dim).find(|&axis| axes[axis].is_unresolved && outline.spans[axis].is_coarse());
        // The axes of an oblique box all see the same feature, so their errors do not add up in full.
        let combine =
            |sum: f64, axis: &AxisError| if outline.is_oblique { sum.hypot(axis.error) } else { sum + axis.error };
        let noise = NOISE * mass;
        let error = axes.iter().fold(0.0, combine) + noise;

        let side_roughness = self.side_roughness(&outline, &sums);
        Ok(Region { outline, value, own_error: error, error, noise, axes, side_roughness, mass, coarse, fault })
    }

    /// Also returns a point at which the integrand was not finite.
    fn evaluate<'s>(&mut self, samples: &'s Samples, outline: &Outline) -> Result<(Sums<'s>, Option<Vec3>)> {
        self.integrand.prepare(&|| samples.local_points())?;
        let (mut sums, mut fault, mut value) = (None, None, Vec::new());
        samples.try_for_each(|sample| -> Result<()> {
            self.integrand.sample(sample.local, &mut value)?;
            let sums = sums.get_or_insert_with(|| Sums::new(samples, outline, value.len()));
            if value.iter().all(|number| (number * sample.weight).is_finite()) {
                sums.add(&sample, &value);
            } else if (0..outline.dim).all(|axis| samples.side(&sample, axis).is_none()) {
                // A point at a side may have been rounded onto a singular border, which is no fault of the integrand.
                fault.get_or_insert(sample.local);
            }
            Ok(())
        })?;
        Ok((sums.expect("a box has a node"), fault))
    }

    fn side_roughness(&self, outline: &Outline, sums: &Sums) -> [[f64; 2]; 3] {
        let mut roughness = [[0.0; 2]; 3];
        if outline.is_oblique {
            let volume = outline.volume();
            for (axis, sides) in roughness[..outline.dim].iter_mut().enumerate() {
                *sides = [0, 1].map(|side| sums.on_side(axis, side).map(|last| self.size(last)).sum::<f64>() / volume);
            }
        }
        roughness
    }

    /// Applies a functional along an axis. `one` and `all` are room for a value each.
    fn sizes(&self, sums: &Sums, axis: usize, functional: &Functional, [one, all]: [&mut [f64]; 2]) -> Sizes {
        sums.apply(axis, 0, functional, all);
        let first = self.size(all);
        if sums.bundles == 1 {
            return Sizes { together: first, apart: first };
        }
        let mut each = [first; BUNDLES];
        let each = &mut each[..sums.bundles];
        for (bundle, size) in each.iter_mut().enumerate().skip(1) {
            sums.apply(axis, bundle, functional, one);
            *size = self.size(one);
            add_scaled(all, 1.0, one);
        }
        Sizes { together: self.size(all), apart: Norm::Two.of(each, 1) }
    }
}

fn evidence(rule: &AxisRule, mut sizes: impl FnMut(&Functional) -> Sizes, mass: f64, outline: &Outline) -> Evidence {
    let legendre = rule.legendre.each_ref().map(&mut sizes);
    let misprediction: f64 = rule.mispredictions.iter().map(|functional| sizes(functional).greater()).sum();
    let nodes = (rule.points.len() - rule.mispredictions.len()) as f64;
    Evidence {
        pairs: [0, 2, 4].map(|back| legendre[back].greater() + legendre[back + 1].greater()),
        agreement: (legendre[0].together + legendre[1].together) / (legendre[0].apart + legendre[1].apart),
        // The orthonormal Legendre polynomial of degree n is ±√(2n + 1) at each of the two sides.
        next_pair: misprediction / (2.0 * (2.0 * nodes + 1.0).sqrt()),
        error_in_gaps: misprediction * rule.gap,
        // The rounding in a Legendre coefficient grows with the number of nodes.
        noise: NOISE * mass * nodes / 4.0,
        mass,
        dim: outline.dim,
        is_oblique: outline.is_oblique,
    }
}

/// The size of a functional over the bundles of lines along an axis.
struct Sizes {
    /// Of their sum.
    together: f64,
    /// The root of the sum of their squares.
    apart: f64,
}

impl Sizes {
    /// The bundles' errors may all have one sign, or be independent.
    fn greater(&self) -> f64 {
        self.together.max(self.apart)
    }
}

//! Volumes, and adaptive integrals over a curved cell: `∫ f dx = ∫ f(r) μ(r) dr` with the integration element `μ`.

use super::Geometry;
use super::cell::approximate;
use super::kernel::in_all_lanes;
use super::map::Map;
use super::measure::Measurer;
use crate::Field;
use crate::quadrature::{self, Integral, IntegrationError, Quantity, Tolerance};
use num_traits::Signed;

/// `|∫ det J|` in floats. The nodes are scaled by a power of two, which is exact, but not shifted to the map's origin.
/// So the result has the same bits as that of a [`Batch`](super::Batch).
fn volume<const W: usize, T: Field>(map: &Map, nodes: &[[T; W]]) -> f64 {
    let nodes: Vec<_> = nodes.iter().map(|node| in_all_lanes(approximate(node).map(|x| x / map.scale))).collect();
    let scaled = Measurer::new(map.cell_type, W).measure(&nodes, 1, &mut Default::default()).next();
    (0..W).fold(scaled.expect("one lane was asked for").value, |volume, _| volume * map.scale)
}

impl<const D: usize, T: Field> Geometry<D, D, T> {
    /// The volume `|∫ det J|`, exact up to rounding. In a larger space, use [`measure`](Geometry::measure).
    pub fn volume(&self) -> T {
        if let Some(map) = self.hardware() {
            return T::from_double(volume(map, self.nodes()));
        }
        let (numerator, denominator) = self.exact().signed_volume();
        T::from_fraction(numerator.abs(), denominator)
    }
}

impl<const D: usize, const W: usize> Geometry<D, W> {
    /// The length, area or volume, to a tolerance. A point measures 1. For a cell of full dimension it is
    /// [`volume`](Geometry::volume).
    ///
    /// # Errors
    /// If the tolerance is invalid or not met; the error holds the best value.
    pub fn measure(&self, tolerance: Tolerance) -> Result<f64, IntegrationError<f64>> {
        if D == W {
            tolerance.check()?;
            return Ok(volume(self.map(), self.nodes()));
        }
        Ok(self.integrate(|_| 1.0, tolerance)?.value)
    }

    /// Integrates a function of the local coordinates over the curved cell, as [`quadrature::integrate`] does over the
    /// reference cell. The integration element is applied here.
    ///
    /// # Errors
    /// If the tolerance is invalid or not met, or the function is not finite; the error holds the best value.
    pub fn integrate<V: Quantity>(
        &self,
        function: impl FnMut([f64; D]) -> V,
        tolerance: Tolerance,
    ) -> Result<Integral<V>, IntegrationError<V>> {
        quadrature::integrate(self.shape(), self.weighted(function), tolerance)
    }

    /// [`integrate`](Self::integrate) for a function that is singular like `1 / distance` at the local point `point`,
    /// as the kernels of boundary-integral methods are.
    ///
    /// # Errors
    /// As for [`integrate`](Self::integrate), and if the point lies outside the cell.
    pub fn integrate_singular<V: Quantity>(
        &self,
        point: [f64; D],
        function: impl FnMut([f64; D]) -> V,
        tolerance: Tolerance,
    ) -> Result<Integral<V>, IntegrationError<V>> {
        quadrature::integrate_singular(self.shape(), point, self.weighted(function), tolerance)
    }

    fn weighted<V: Quantity>(&self, mut function: impl FnMut([f64; D]) -> V) -> impl FnMut([f64; D]) -> V {
        move |local| {
            let (mut value, element) = (function(local), self.integration_element(local));
            value.visit(&mut |number| *number *= element);
            value
        }
    }
}

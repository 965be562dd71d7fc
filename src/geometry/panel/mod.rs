//! Panels: curved lines, triangles and quadrilaterals, for the double integrals of boundary-element methods.

mod chords;
mod far;
mod integrand;
mod points;

pub use points::PanelPoint;

use super::Geometry;
use crate::quadrature::pairs::{self, Outline, Sector};
use crate::quadrature::{Integral, IntegrationError, Quantity, Tolerance};
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use integrand::PairFunction;
use points::Samples;
use std::fmt;

/// A fixed rule of this degree has up to a million points on panels that touch.
const MAX_DEGREE: usize = 40;

/// What two [`Panel`]s have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Contact {
    /// They have the same corners.
    Same,
    /// They share an edge.
    Edge,
    /// They share a corner, and no edge.
    Corner,
    /// They share no corner, however near they are.
    Apart,
}

/// A line, triangle or quadrilateral that knows which corners it shares with others, and so can be integrated in pairs.
///
/// A grid gives panels from an [`Intersection`](crate::grid::Intersection::panel), an
/// [`Entity`](crate::grid::Entity::panel) or a [`RemoteFacet`](crate::dist::RemoteFacet::panel). A panel keeps the
/// points of its smallest rules, so make each once.
///
/// ```
/// use curvgrid::geometry::{Panel, PanelPoint};
/// use curvgrid::{Geometry, Shape, quadrature::Tolerance};
///
/// let corners = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
/// let panel = Panel::new(Geometry::<2, 3>::new(Shape::Triangle, 1, corners)?, &[0, 1, 2])?;
/// let kernel = |x: &PanelPoint<2, 3>, y: &PanelPoint<2, 3>| 1.0 / x.distance(y);
/// let integral = panel.integrate_pair(&panel, kernel, Tolerance::relative(1e-12))?;
/// assert!((integral.value - 1.003065884773182).abs() < 1e-12);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "SauterSchwab", alias = "BEM")]
pub struct Panel<const S: usize, const W: usize> {
    geometry: Geometry<S, W>,
    /// Of the corners, with unused places at the end.
    names: [u64; 4],
    corner_count: usize,
    /// −1 if its normal is against that of the geometry, and else 1.
    orientation: f64,
    /// A ball around the nodes.
    centre: Vec3,
    radius: f64,
    samples: Samples<S, W>,
}

impl<const S: usize, const W: usize> Panel<S, W> {
    /// `corners` has a number for each corner of the geometry, which is the same in all panels that have that corner.
    ///
    /// # Errors
    /// If there are more or fewer numbers than corners, or one comes twice.
    pub fn new(geometry: Geometry<S, W>, corners: &[u64]) -> Result<Self> {
        let (shape, count) = (geometry.shape(), geometry.shape().corner_count());
        if corners.len() != count || (1..count).any(|at| corners[..at].contains(&corners[at])) {
            return Err(Error::argument(format!("a {shape} needs {count} different corners, not {corners:?}")));
        }
        Ok(Self::trusted(geometry, corners.iter().copied(), true))
    }

    /// For the corners of a grid. `keeps_normal` says whether the panel's normal is that of the geometry.
    pub(crate) fn trusted(geometry: Geometry<S, W>, corners: impl Iterator<Item = u64>, keeps_normal: bool) -> Self {
        const { assert!(S == 1 || S == 2, "a panel is a line, a triangle or a quadrilateral") };
        let mut names = [0; 4];
        names.iter_mut().zip(corners).for_each(|(name, corner)| *name = corner);
        let centre = vec3::pad(&geometry.centre());
        let reach = geometry.nodes().iter().map(|node| vec3::norm(vec3::sub(vec3::pad(node), centre)));
        Self {
            names,
            corner_count: geometry.shape().corner_count(),
            orientation: if keeps_normal { 1.0 } else { -1.0 },
            centre,
            radius: reach.fold(0.0, f64::max),
            samples: Samples::default(),
            geometry,
        }
    }

    /// Its geometry.
    pub fn geometry(&self) -> &Geometry<S, W> {
        &self.geometry
    }

    #[inline]
    fn names(&self) -> &[u64] {
        &self.names[..self.corner_count]
    }

    #[inline]
    fn touches(&self, other: &Self) -> bool {
        self.names().iter().any(|name| other.names().iter().any(|theirs| theirs == name))
    }

    /// What it has in common with another panel. Periodic copies are apart.
    pub fn contact(&self, other: &Self) -> Contact {
        let edges = |panel: &Self| {
            let (names, edges) = (panel.names, panel.geometry.shape().subentities(1).iter());
            edges.map(move |edge| [names[edge[0]].min(names[edge[1]]), names[edge[0]].max(names[edge[1]])])
        };
        if !self.touches(other) {
            Contact::Apart
        } else if self.corner_count == other.corner_count && self.names().iter().all(|own| other.names().contains(own))
        {
            Contact::Same
        } else if edges(self).any(|own| edges(other).any(|theirs| theirs == own)) {
            Contact::Edge
        } else {
            Contact::Corner
        }
    }

    /// The distance between the centres of two panels, over the sum of their radii. The greater it is, the lower the
    /// degree that [`integrate_pair_fixed`](Self::integrate_pair_fixed) needs. Around 1 they may touch.
    #[inline]
    pub fn separation(&self, other: &Self) -> f64 {
        vec3::norm(vec3::sub(self.centre, other.centre)) / (self.radius + other.radius)
    }

    fn sectors(&self, other: &Self) -> Vec<Sector> {
        let corners = |panel: &Self| panel.geometry.corners().map(|corner| vec3::pad(&corner)).collect::<Vec<_>>();
        Sector::all(
            &Outline { shape: self.geometry.shape(), names: self.names(), corners: &corners(self) },
            &Outline { shape: other.geometry.shape(), names: other.names(), corners: &corners(other) },
        )
    }

    /// `∬ f(x, y)` with `x` on this panel and `y` on the other, to a tolerance. The integration elements are applied
    /// here.
    ///
    /// The function must be smooth, except that where the points meet it may grow like `1 / |x − y|` between surfaces
    /// and like `log |x − y|` between lines. That covers the single and double layers of Laplace's and Helmholtz's
    /// equations. Panels may meet only in the corners and edges that they share.
    ///
    /// # Errors
    /// If the tolerance is invalid or not met, or the function is not finite; the error holds the best value.
    pub fn integrate_pair<V: Quantity>(
        &self,
        other: &Self,
        function: impl FnMut(&PanelPoint<S, W>, &PanelPoint<S, W>) -> V,
        tolerance: Tolerance,
    ) -> Result<Integral<V>, IntegrationError<V>> {
        tolerance.check()?;
        let mut function = PairFunction::new([self, other], function);
        if let Some(integral) = far::integrate(&mut function, tolerance)? {
            return Ok(integral);
        }
        let spent = function.evaluations;
        let outcome = pairs::integrate(&self.sectors(other), &mut function, V::WIDTH, tolerance, spent)?;
        function.template.into_outcome(outcome)
    }

    /// [`integrate_pair`](Self::integrate_pair) with a fixed rule, which is quicker and tells nothing of its error.
    ///
    /// Panels that are [apart](Contact::Apart) each get the [`Rule`](crate::quadrature::Rule) of this degree. Those that
    /// touch get Gauss rules of this degree in coordinates that take the singularity away. Thin or near panels need a
    /// much higher degree than others.
    ///
    /// # Errors
    /// If the degree is above 40, or the function is not finite.
    #[inline]
    pub fn integrate_pair_fixed<V: Quantity>(
        &self,
        other: &Self,
        function: impl FnMut(&PanelPoint<S, W>, &PanelPoint<S, W>) -> V,
        degree: usize,
    ) -> Result<V> {
        if degree > MAX_DEGREE {
            return Err(Error::argument(format!("a rule on pairs has a degree of at most {MAX_DEGREE}, not {degree}")));
        }
        let mut function = PairFunction::new([self, other], function);
        let mut sum = if self.touches(other) {
            function.over_sectors(&self.sectors(other), degree)
        } else {
            function.product(degree)
        }?;
        let mut is_finite = true;
        sum.visit(&mut |number| is_finite &= number.is_finite());
        is_finite.then_some(sum).ok_or_else(|| Error::new(ErrorKind::NotFinite, "the integrand is not finite"))
    }
}

impl<const S: usize, const W: usize> fmt::Debug for Panel<S, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Panel").field("geometry", &self.geometry).field("corners", &self.names()).finish()
    }
}

//! Integration over a pair of lines, triangles or quadrilaterals, of a function that is smooth except where its two
//! points meet.
//!
//! The product of the two reference cells is cut into [`Sector`]s. Each is the image of a cube, on which the function
//! times the map's Jacobian is smooth. A product of Gauss rules then converges exponentially.
//!
//! That smoothness is why these integrals do not go through [`integrate`](super::integrate), whose first rule looks for
//! kinks and jumps, and would take 8,192 points in four dimensions.

mod adaptive;
mod axis;
mod chart;
mod patch;
mod sector;

pub(crate) use adaptive::integrate;
pub(crate) use sector::{Outline, Sector};

use crate::Result;
use axis::Span;

/// The local coordinates of a point in each cell. A line's second one is zero.
pub(crate) type PointPair = [[f64; 2]; 2];

/// The most points that an [`Integrand`] gets at once.
pub(crate) const CHUNK: usize = 64;

/// A function of two points, whose values are flat lists of numbers.
pub(crate) trait Integrand {
    /// Appends the value at each pair, times its weight.
    fn sample(&mut self, points: &[PointPair], weights: &[f64], values: &mut Vec<f64>) -> Result<()>;
}

/// Takes a chunk of points, and their weights.
type Visit<'a> = dyn FnMut(&[PointPair], &[f64]) -> Result<()> + 'a;

/// Visits a product of Gauss rules of this degree on each sector.
pub(crate) fn fixed_rule(sectors: &[Sector], degree: usize, visit: &mut Visit<'_>) -> Result<()> {
    for sector in sectors {
        let points = |axis: usize| (degree / 2 + 1) * if sector.is_graded(axis) { 2 } else { 1 };
        let spans: Vec<Span> = (0..sector.dimension()).map(|axis| Span::whole(points(axis))).collect();
        let (points, weights) = sector.rule(&spans);
        points.chunks(CHUNK).zip(weights.chunks(CHUNK)).try_for_each(|(points, weights)| visit(points, weights))?;
    }
    Ok(())
}

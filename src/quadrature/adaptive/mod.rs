//! Adaptive integration, on the unit cube that Duffy's map collapses onto a reference cell.
//!
//! The cube is cut into boxes. Each box carries a product of rules. Along each axis, the last Legendre coefficients of
//! the sampled integrand estimate the error, and their decay says what to do about it: raise the order while they fall
//! fast; else cluster the nodes towards the cube's two sides, which smooths a singularity along a whole face; else cut
//! the box. The box with the greatest error is refined first.
//!
//! | Module | Job |
//! | --- | --- |
//! | `sector` | The image of one cube: the whole cell, or one of the cones around a singular point |
//! | `axis`, `span` | A rule with its null rules and *sentinels*; a box's interval on one axis |
//! | `outline`, `samples` | Where a box lies; the points at which it is sampled |
//! | `sums`, `estimate`, `region` | Summing a box's values, and judging its error |
//! | `plan` | Which boxes replace one, and when they turn from *aligned* to *oblique* |
//! | `neighbours` | The error that hides in a box, but shows in those beside it |
//! | `error_sum`, `driver` | The error of all boxes together; which is next, and when to stop |
//! | `vectorised` | An integrand that takes all points of a box in one call |

mod axis;
mod driver;
mod error_sum;
mod estimate;
mod neighbours;
mod outline;
mod plan;
mod region;
mod samples;
mod sector;
mod span;
mod sums;
pub(crate) mod vectorised;

use super::{Integral, IntegrationError, Quantity, Template, Tolerance};
use crate::support::vec3;
use crate::{Error, Shape};
use driver::Driver;
use region::Integrand;
use sector::Sector;
use std::array::from_fn;

/// Integrates a function of local coordinates over a reference cell.
///
/// The points lie inside the cell, so the function may be singular on its border. They come as near to it as floats
/// allow: arbitrarily near where a coordinate is zero, but only to 1e-16 of the other facets, onto which they may
/// round. Like every method that samples, this one cannot see a feature that falls between all of its first points,
/// eight to an axis.
///
/// # Errors
/// If the tolerance is not met, the function is not finite, or an argument is invalid. The error holds the best value.
pub fn integrate<const D: usize, V: Quantity>(
    shape: Shape,
    function: impl FnMut([f64; D]) -> V,
    tolerance: Tolerance,
) -> Result<Integral<V>, IntegrationError<V>> {
    shape.expect_dimension(D)?;
    over_sectors(&[Sector::whole(shape)], function, tolerance)
}

/// [`integrate`] for a function that is singular like `1 / |r − point|` at a point of the closed cell.
///
/// The cell is cut into the cones from the point over its facets. Duffy's map collapses a cube onto each, and its
/// Jacobian cancels that singularity in two and three dimensions.
///
/// # Errors
/// As for [`integrate`], and if the point lies outside the cell.
pub fn integrate_singular<const D: usize, V: Quantity>(
    shape: Shape,
    point: [f64; D],
    function: impl FnMut([f64; D]) -> V,
    tolerance: Tolerance,
) -> Result<Integral<V>, IntegrationError<V>> {
    over_sectors(&sectors_around(shape, &point)?, function, tolerance)
}

fn sectors_around(shape: Shape, point: &[f64]) -> crate::Result<Vec<Sector>> {
    shape.expect_dimension(point.len())?;
    let outside = || Error::argument(format!("the singular point {point:?} lies outside the {shape}"));
    Sector::around(shape, vec3::pad(point)).ok_or_else(outside)
}

fn over_sectors<const D: usize, V: Quantity>(
    sectors: &[Sector],
    function: impl FnMut([f64; D]) -> V,
    tolerance: Tolerance,
) -> Result<Integral<V>, IntegrationError<V>> {
    tolerance.check()?;
    let mut integrand = Flattened { function, template: Template::default() };
    let outcome = Driver::new(sectors, &mut integrand, V::WIDTH, tolerance).run()?;
    integrand.template.into_outcome(outcome)
}

/// The user's function with its values as flat lists.
struct Flattened<const D: usize, F, V> {
    function: F,
    template: Template<V>,
}

impl<const D: usize, V: Quantity, F: FnMut([f64; D]) -> V> Integrand for Flattened<D, F, V> {
    fn sample(&mut self, point: [f64; 3], out: &mut Vec<f64>) -> crate::Result<()> {
        out.clear();
        self.template.flatten((self.function)(from_fn(|axis| point[axis])), 1.0, out)
    }
}

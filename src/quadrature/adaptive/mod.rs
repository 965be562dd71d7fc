//! Adaptive integration on the Duffy cube of a simplex.
//!
//! Each box of the cube carries a product of Gauss rules. Along each axis, the last Legendre coefficients of the
//! sampled integrand estimate the error, and their decay says what to do about it: raise the order while they fall
//! fast; else cluster the points towards the cube's two sides, which smooths a singularity along a whole face; else
//! halve the box along that one axis. The box with the greatest error is refined first.

mod axis;
mod driver;
mod region;

use super::{Integral, IntegrationError, Quantity, Tolerance};
use crate::{Error, Shape};
use driver::Driver;
use region::{Integrand, Wedge};
use std::array::from_fn;

/// How far a singular point may lie outside the cell, to allow for the rounding of its coordinates.
const BORDER: f64 = 1e-12;

/// Integrates a function of local coordinates over a reference cell.
///
/// The points lie inside the cell, so the function may be singular on its border. They come as near to it as floats
/// allow: arbitrarily near where a coordinate is zero, but only to 1e-16 of the opposite facet, onto which they may
/// round. Like every method that samples, this one
/// cannot see a feature that falls between all of its first points, eight to an axis.
///
/// # Errors
/// If the tolerance is not met, the function is not finite, or an argument is invalid. The error holds the best value.
pub fn integrate<const D: usize, V: Quantity>(
    shape: Shape,
    function: impl FnMut([f64; D]) -> V,
    tolerance: Tolerance,
) -> Result<Integral<V>, IntegrationError<V>> {
    integrate_singular(shape, [0.0; D], function, tolerance)
}

/// [`integrate`] for a function that is singular like `1 / |r − point|` at a point of the closed cell.
///
/// The cell is cut into simplices that meet at the point. Duffy's map collapses each towards it, and its Jacobian
/// cancels that singularity on triangles and tetrahedra.
///
/// # Errors
/// As for [`integrate`], and if the point lies outside the cell.
pub fn integrate_singular<const D: usize, V: Quantity>(
    shape: Shape,
    point: [f64; D],
    function: impl FnMut([f64; D]) -> V,
    tolerance: Tolerance,
) -> Result<Integral<V>, IntegrationError<V>> {
    shape.expect_dimension(D)?;
    tolerance.check()?;
    let apex: [f64; 3] = from_fn(|axis| point.get(axis).copied().unwrap_or(0.0));
    let shares = [1.0 - apex.iter().sum::<f64>(), apex[0], apex[1], apex[2]];
    if !shares.iter().all(|&share| share >= -BORDER) {
        return Err(Error::argument(format!("the singular point {point:?} lies outside the {shape}")).into());
    }
    // A thinner wedge than rounding holds nothing, and its points would coincide with the apex.
    let solid = (0..=D).filter(|&corner| shares[corner] > f64::EPSILON);
    let wedges: Vec<Wedge> = solid.map(|corner| Wedge::new(D, apex, corner, shares[corner])).collect();

    let mut integrand = Flattened { function, template: None };
    let (flat, failure) = Driver::new(D, &wedges, &mut integrand, V::WIDTH, tolerance).run()?;
    let best = integrand.template.map(|mut value: V| {
        let mut numbers = flat.value.iter();
        value.visit(&mut |slot| *slot = numbers.next().copied().unwrap_or(f64::NAN));
        Integral { value, error: flat.error, order: flat.order, evaluations: flat.evaluations }
    });
    match failure {
        Some(cause) => Err(IntegrationError { cause, best }),
        None => Ok(best.expect("the first rule calls the integrand")),
    }
}

/// The user's function with its values as flat lists. Its first value is kept to give the result its shape.
struct Flattened<const D: usize, F, V> {
    function: F,
    template: Option<V>,
}

impl<const D: usize, V: Quantity, F: FnMut([f64; D]) -> V> Integrand for Flattened<D, F, V> {
    fn sample(&mut self, point: [f64; 3], out: &mut Vec<f64>) -> crate::Result<()> {
        let mut value = (self.function)(from_fn(|axis| point[axis]));
        out.clear();
        value.visit(&mut |number| out.push(*number));
        match &self.template {
            Some(first) if !first.same_shape(&value) => {
                return Err(Error::argument("the integrand's values do not all have the same shape"));
            }
            Some(_) => {}
            None => self.template = Some(value),
        }
        Ok(())
    }
}

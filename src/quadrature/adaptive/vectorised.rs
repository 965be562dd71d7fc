//! An integrand that takes all points of a box in one call, for languages in which a call is dear.

use super::driver::Driver;
use super::region::Integrand;
use super::sector::Sector;
use super::sectors_around;
use crate::quadrature::{Integral, IntegrationError, Tolerance};
use crate::support::vec3::Vec3;
use crate::{Error, Result, Shape};
use ndarray::{Array2, ArrayView2, s};

/// From `local[point, D]` to `values[point, component]`.
type Function<'a> = dyn FnMut(ArrayView2<'_, f64>) -> Result<Array2<f64>> + 'a;

/// [`integrate`](super::integrate), or with a point [`integrate_singular`](super::integrate_singular), with the same
/// bits.
///
/// # Errors
/// As for those, and with any error of the function.
pub fn integrate_vectorised(
    shape: Shape,
    singular_point: Option<&[f64]>,
    function: &mut Function<'_>,
    tolerance: Tolerance,
) -> Result<Integral<Vec<f64>>, IntegrationError<Vec<f64>>> {
    tolerance.check()?;
    let sectors = singular_point.map_or(Ok(vec![Sector::whole(shape)]), |point| sectors_around(shape, point))?;
    let mut integrand = Vectorised { dim: shape.dimension(), function, values: None, next: 0 };
    match Driver::new(&sectors, &mut integrand, 1, tolerance).run()? {
        (best, Some(cause)) => Err(IntegrationError { cause, best: Some(best) }),
        (integral, None) => Ok(integral),
    }
}

struct Vectorised<'a, 'f> {
    dim: usize,
    function: &'a mut Function<'f>,
    /// At the points of the present box.
    values: Option<Array2<f64>>,
    /// The row that is asked for next.
    next: usize,
}

impl Integrand for Vectorised<'_, '_> {
    fn prepare(&mut self, points: &dyn Fn() -> Vec<Vec3>) -> Result<()> {
        let points = Array2::from(points());
        let values = (self.function)(points.slice(s![.., ..self.dim]))?;
        let components = self.values.as_ref().unwrap_or(&values).ncols();
        if values.dim() != (points.nrows(), components) {
            return Err(Error::argument("the integrand must give one value for each point, all of the same shape"));
        }
        (self.values, self.next) = (Some(values), 0);
        Ok(())
    }

    fn sample(&mut self, _: Vec3, out: &mut Vec<f64>) -> Result<()> {
        out.clear();
        out.extend(self.values.as_ref().expect("the box was prepared").row(self.next));
        self.next += 1;
        Ok(())
    }
}

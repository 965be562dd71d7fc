//! Far panels, which are nearly all pairs of a mesh: products of the panels' own rules, of rising degree.
//!
//! The first three take 46 evaluations between triangles, where a first box of the adaptive method takes 337, and the
//! panels keep their points.

use super::PanelPoint;
use super::integrand::PairFunction;
use super::points::rule;
use crate::Result;
use crate::quadrature::{Integral, NOISE, Quantity, Tolerance};

/// Each gives every shape more points than the one before.
const DEGREES: [usize; 9] = [1, 2, 4, 6, 8, 11, 14, 18, 23];
/// Panels are far from this [separation](super::Panel::separation) on. Nearer ones gain from halving.
const FAR: f64 = 1.25;

/// `None` if the panels are not far, or these rules do not reach the tolerance.
///
/// A rule's error is taken as its change from the rule before, which is about the error of that one. A change may be
/// small by chance, so it counts as no smaller than the one before it predicts.
#[inline]
pub(super) fn integrate<const S: usize, const W: usize, V: Quantity>(
    function: &mut PairFunction<'_, S, W, impl FnMut(&PanelPoint<S, W>, &PanelPoint<S, W>) -> V, V>,
    tolerance: Tolerance,
) -> Result<Option<Integral<V>>> {
    let [one, other] = function.panels;
    let separation = one.separation(other);
    if separation < FAR || separation.is_nan() || one.touches(other) {
        return Ok(None);
    }
    // The best polynomials on a ball gain this much in each degree, if the singularity lies on the other ball.
    let greater = one.radius.max(other.radius);
    let gain = 0.5 * greater / ((separation - 1.0) * (one.radius + other.radius) + greater);

    let (mut numbers, mut before) = (Vec::new(), Vec::new());
    let [mut last_change, mut change] = [0.0; 2];
    for (step, degree) in DEGREES.into_iter().enumerate() {
        // No rule has more points than the square of Gauss points of its degree, so look closely only near the end.
        let left = tolerance.budget - function.evaluations;
        let points = |panel: &super::Panel<S, W>| rule(panel.geometry.shape(), degree).len();
        if (degree / 2 + 2).pow(4) > left && points(one) * points(other) > left {
            break;
        }
        let mut value = function.product(degree)?;
        numbers.clear();
        value.visit(&mut |number| numbers.push(*number));
        if !numbers.iter().all(|number| number.is_finite()) || step > 0 && before.len() != numbers.len() {
            break;
        }
        before.resize(numbers.len(), 0.0);
        before.iter_mut().zip(&numbers).for_each(|(before, number)| *before -= number);
        let earlier_change = last_change;
        (last_change, change) = (change, tolerance.norm.of(&before, V::WIDTH));
        if step >= 2 {
            let expected = gain.powi((DEGREES[step - 1] - DEGREES[step - 2]) as i32);
            let predicted = last_change * expected.max(last_change / earlier_change).min(1.0);
            let size = tolerance.norm.of(&numbers, V::WIDTH);
            let error = change.max(predicted) + NOISE * size;
            if error <= tolerance.goal(size) {
                return Ok(Some(Integral { value, error, order: degree, evaluations: function.evaluations }));
            }
        }
        std::mem::swap(&mut numbers, &mut before);
    }
    Ok(None)
}

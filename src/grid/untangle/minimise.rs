//! The method of Broyden, Fletcher, Goldfarb and Shanno in limited memory (L-BFGS), with a preconditioner.
//!
//! The crates that have the method take no preconditioner, and without one the untangling needs many more steps.

use crate::support::progress;
use crate::support::vec3::{self, Vec3};
use std::collections::VecDeque;

/// How many steps it remembers.
const MEMORY: usize = 8;
/// A step must gain this share of what the slope promises (Armijo's rule). Else it is shortened, at most so often.
const SUFFICIENT: f64 = 1e-4;
const MOST_CUTS: usize = 24;
/// It has converged once a step gains less than this share of the value.
const CONVERGED: f64 = 2e-4;

pub(super) trait Objective {
    /// The value at a point. It also fills in the gradient.
    fn evaluate(&mut self, point: &[Vec3], gradient: &mut [Vec3]) -> f64;
    /// Applies a positive definite guess at the inverse of the Hessian, up to a factor.
    fn precondition(&self, vector: &mut [Vec3]);
    /// Whether the point that was evaluated last will do.
    fn is_good_enough(&self) -> bool;
}

/// A step, and the change of the gradient over it.
struct Pair {
    step: Vec<Vec3>,
    change: Vec<Vec3>,
    curvature: f64,
}

fn dot(a: &[Vec3], b: &[Vec3]) -> f64 {
    a.iter().zip(b).map(|(&a, &b)| vec3::dot(a, b)).sum()
}

fn add_scaled(sum: &mut [Vec3], factor: f64, term: &[Vec3]) {
    sum.iter_mut().zip(term).for_each(|(sum, &term)| *sum = vec3::add_scaled(*sum, factor, term));
}

/// Takes at most so many steps. The last evaluation is of the point at which it ends.
pub(super) fn minimise(objective: &mut impl Objective, point: &mut Vec<Vec3>, steps: usize) {
    let (mut gradient, mut pairs) = (vec![[0.0; 3]; point.len()], VecDeque::<Pair>::new());
    let (mut value, mut scale) = (objective.evaluate(point, &mut gradient), None);
    for _ in 0..steps {
        progress::goes_on();
        if objective.is_good_enough() {
            return;
        }
        let mut step = direction(objective, &pairs, &gradient, scale.unwrap_or(1.0));
        let (slope, mut next_gradient) = (dot(&gradient, &step), gradient.clone());
        // Without a scale, the first try promises no more than a part of the value.
        let mut length = if scale.is_none() { (-0.5 * value / slope).min(1.0) } else { 1.0 };
        let found = (0..MOST_CUTS).take_while(|_| slope < 0.0).find_map(|_| {
            let mut next = point.clone();
            add_scaled(&mut next, length, &step);
            let next_value = objective.evaluate(&next, &mut next_gradient);
            if next_value <= value + SUFFICIENT * length * slope {
                return Some((next, next_value));
            }
            // To the least of the parabola, within bounds. A value that is not finite gives the lower bound.
            let least = -0.5 * slope * length / (next_value - value - slope * length);
            length *= if least.is_nan() { 0.1 } else { least.clamp(0.1, 0.5) };
            None
        });
        let Some((next, next_value)) = found else {
            objective.evaluate(point, &mut gradient);
            return;
        };
        step.iter_mut().for_each(|entry| *entry = vec3::scale(length, *entry));
        let change: Vec<Vec3> =
            next_gradient.iter().zip(&gradient).map(|(&next, &last)| vec3::sub(next, last)).collect();
        let (curvature, gain) = (dot(&step, &change), value - next_value);
        (*point, value, gradient) = (next, next_value, next_gradient);
        if gain < CONVERGED * value && pairs.len() > 2 {
            return;
        }
        if curvature > 0.0 {
            // The secant along the first direction, and after that the usual scale of the guess.
            let mut guess = change.clone();
            objective.precondition(&mut guess);
            scale = Some(curvature / dot(&change, &guess));
            pairs.truncate(MEMORY - 1);
            pairs.push_front(Pair { step, change, curvature });
        }
    }
}

/// The recursion in two loops. The latest pair is the first.
fn direction(objective: &impl Objective, pairs: &VecDeque<Pair>, gradient: &[Vec3], scale: f64) -> Vec<Vec3> {
    let (mut direction, mut shares): (Vec<Vec3>, _) =
        (gradient.iter().map(|&x| vec3::scale(-1.0, x)).collect(), Vec::new());
    for pair in pairs {
        let share = dot(&pair.step, &direction) / pair.curvature;
        add_scaled(&mut direction, -share, &pair.change);
        shares.push(share);
    }
    objective.precondition(&mut direction);
    direction.iter_mut().for_each(|entry| *entry = vec3::scale(scale, *entry));
    for (pair, share) in pairs.iter().zip(shares).rev() {
        let factor = share - dot(&pair.change, &direction) / pair.curvature;
        add_scaled(&mut direction, factor, &pair.step);
    }
    direction
}

//! Damped Gauss-Newton towards a local minimum of the distance, in the closed cell or beyond it.

use super::least_squares::least_squares;
use super::projection::project_onto_cell;
use crate::geometry::map::{Map, along};
use crate::support::vec3::{self, Vec3};

/// At a simple zero of det J each step only halves the error, which takes about 50 steps to reach rounding.
const MAX_STEPS: usize = 100;
const MAX_HALVINGS: usize = 40;
/// Where the distance is flat, a step counts as progress if the next one is shorter than this share of it.
const PROGRESS: f64 = 0.9;

#[derive(Clone, Copy)]
pub(super) struct Iterate {
    pub local: Vec3,
    pub distance: f64,
    /// How far the next step would move the image. It is zero at a minimum.
    pub gain: f64,
    step: Vec3,
}

/// Each step linearises the map, and goes to the point of the reference cell whose image under that linearisation is
/// nearest to the target. So it never leaves the cell.
pub(super) fn confined(map: &Map, target: Vec3, start: Vec3) -> Iterate {
    let shape = map.shape();
    let step = |local: Vec3, offset: Vec3, columns: [Vec3; 3]| {
        let corner = |corner: usize| shape.corners()[corner].map(|x| x as f64);
        let nearest = project_onto_cell(shape, corner, |at| along(offset, columns, vec3::sub(corner(at), local)));
        vec3::sub(nearest.local, local)
    };
    descend(map, target, shape.clamp(start), |local| shape.clamp(local), step)
}

/// Plain Gauss-Newton steps, which may leave the cell.
pub(super) fn free(map: &Map, target: Vec3, start: Vec3) -> Iterate {
    descend(
        map,
        target,
        start,
        |local| local,
        |_, offset, columns| least_squares(map.dim(), columns, vec3::scale(-1.0, offset)),
    )
}

/// `step` takes a local point, the offset of its image from the target, and the Jacobian's columns there. Each step is
/// halved until it gains something, and `confine` then mends what rounding pushed out of the cell.
fn descend(
    map: &Map,
    target: Vec3,
    start: Vec3,
    confine: impl Fn(Vec3) -> Vec3,
    step: impl Fn(Vec3, Vec3, [Vec3; 3]) -> Vec3,
) -> Iterate {
    let visit = |local: Vec3| {
        let (value, columns) = map.jet(local);
        let offset = vec3::sub(value, target);
        let step = step(local, offset, columns);
        Iterate { local, distance: vec3::norm(offset), gain: vec3::norm(along([0.0; 3], columns, step)), step }
    };
    let mut here = visit(start);
    let mut damping = 1.0_f64;
    for _ in 0..MAX_STEPS {
        // The rounding error of a distance. A step that moves the image by much less is of no use.
        let noise = 4.0 * f64::EPSILON * (here.distance + map.size);
        let least_gain = 0.25 * noise;
        if here.gain <= least_gain {
            break;
        }
        // Near a minimum the distance is flat to rounding, and only the length of the next step shows progress.
        let better = |next: &Iterate| {
            next.distance < here.distance - noise
                || next.distance <= here.distance + noise && next.gain < PROGRESS * here.gain
        };
        // The line search starts from twice the share of a full step that was taken last time.
        let first = (2.0 * damping).min(1.0);
        let shares = std::iter::successors(Some(first), |share| Some(share / 2.0)).take(MAX_HALVINGS);
        let useful = shares.take_while(|share| share * here.gain > least_gain);
        let mut trials = useful.map(|share| (share, visit(confine(vec3::add_scaled(here.local, share, here.step)))));
        let Some((share, mut next)) = trials.find(|(_, next)| better(next)) else { break };
        damping = share;
        // On the convex side of a curved cell full steps overshoot, and would zigzag for long.
        if next.gain > 0.5 * here.gain {
            let shorter = trials.next().filter(|(_, shorter)| shorter.distance < next.distance - noise);
            (damping, next) = shorter.unwrap_or((share, next));
        }
        here = next;
    }
    here
}

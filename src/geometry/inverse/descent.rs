//! Damped Gauss-Newton towards a local minimum of the distance, in the closed cell or beyond it.

use super::newton::{clamp, least_squares};
use super::projection::project;
use crate::geometry::map::Map;
use crate::geometry::piece::Piece;
use crate::support::vec3::{self, Vec3};

/// At a simple zero of det J each step only halves the error, which takes about 50 steps to reach rounding.
const MAX_STEPS: usize = 100;
const MAX_HALVINGS: usize = 40;

#[derive(Clone, Copy)]
pub(super) struct Iterate {
    pub local: Vec3,
    pub distance: f64,
    /// How far the next step would move the image. It is zero at a minimum.
    pub gain: f64,
    step: Vec3,
}

/// Each step goes to the nearest point of the cell's linearisation, so it never leaves the cell.
pub(super) fn confined(map: &Map, target: Vec3, start: Vec3) -> Iterate {
    descend(map, target, clamp(start), clamp, |local, offset, columns| {
        let image = |corner| along(offset, columns, vec3::sub(corner, local));
        vec3::sub(Piece::WHOLE.point(project(&Piece::WHOLE.corners.map(image)[..=map.dim]).weights), local)
    })
}

pub(super) fn free(map: &Map, target: Vec3, start: Vec3) -> Iterate {
    descend(
        map,
        target,
        start,
        |local| local,
        |_, offset, columns| least_squares(map.dim, columns, vec3::scale(-1.0, offset)),
    )
}

fn along(start: Vec3, columns: [Vec3; 3], step: Vec3) -> Vec3 {
    (0..3).fold(start, |sum, j| vec3::add_scaled(sum, step[j], columns[j]))
}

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
        let noise = 4.0 * f64::EPSILON * (here.distance + map.size);
        if here.gain <= 0.25 * noise {
            break;
        }
        // Near a minimum the distance is flat to rounding, and only the length of the next step shows progress.
        let better = |next: &Iterate| {
            next.distance < here.distance - noise
                || next.distance <= here.distance + noise && next.gain < 0.9 * here.gain
        };
        let first = (2.0 * damping).min(1.0);
        let shares = std::iter::successors(Some(first), |share| Some(share / 2.0)).take(MAX_HALVINGS);
        let useful = shares.take_while(|share| share * here.gain > 0.25 * noise);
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

//! Branch and bound for the distance from a point to a cell.
//!
//! A piece of the cell lies in the hull of its control points. So for any unit vector `n`, no point of it is nearer to
//! the target than `min n · (bᵢ − target)`. With `n` pointing to the nearest point of the piece's straight version,
//! that bound closes in with the square of the piece's size. Descent from those nearest points gives upper bounds.

use super::descent;
use super::projection::project;
use crate::geometry::hull::Hull;
use crate::geometry::map::Map;
use crate::geometry::piece::{Piece, midpoint};
use crate::poly::bisect::Bisector;
use crate::poly::multinomials;
use crate::reference::multi_index as mi;
use crate::support::ranked::Ranked;
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use std::collections::BinaryHeap;

const MAX_SPLITS: usize = 100_000;
/// The control points that may wait in the queue, about 200 MB.
const MAX_QUEUED_POINTS: usize = 1 << 23;
/// A search that has split this often faces a nearly constant distance, as from the centre of a sphere. From then on
/// it also bounds the squared distance itself, which costs more for each piece but is flat there.
const SPLITS_BEFORE_SQUARES: usize = 256;

/// A point of the cell within `reach` of the target, or `None` if there is proven to be none.
pub(super) fn within(map: &Map, hull: &Hull, target: Vec3, reach: f64) -> Result<Option<Vec3>> {
    let mut search = Search::new(map, hull, target);
    // The gap between the two radii lets the search end for a point that lies exactly at the tolerance.
    let (reject, accept) = (reach + search.slack, 1.01 * reach + 3.0 * search.slack);
    search.run(|best| if best <= accept { f64::NEG_INFINITY } else { reject })?;
    Ok(Some(search.best.0).filter(|_| search.best.1 <= accept))
}

/// The nearest point of the cell and its distance, which no other point beats by more than `reach`.
pub(super) fn closest(map: &Map, hull: &Hull, target: Vec3, reach: f64) -> Result<(Vec3, f64)> {
    let mut search = Search::new(map, hull, target);
    let gap = reach.max(4.0 * search.slack) - search.slack;
    search.run(|best| best - gap)?;
    Ok(search.best)
}

struct Patch {
    piece: Piece,
    /// Relative to the target.
    net: Vec<Vec3>,
    lower_bound: f64,
    /// Where the straight version is nearest.
    guess: Vec3,
}

struct Search<'a> {
    map: &'a Map,
    target: Vec3,
    bisector: &'static Bisector,
    queue: BinaryHeap<Ranked<Patch>>,
    best: (Vec3, f64),
    /// The rounding error of a lower bound.
    slack: f64,
}

impl<'a> Search<'a> {
    fn new(map: &'a Map, hull: &Hull, target: Vec3) -> Self {
        let net: Vec<Vec3> = hull.net.iter().map(|&point| vec3::sub(point, target)).collect();
        let farthest = net.iter().map(|&point| vec3::max_norm(point)).fold(0.0, f64::max);
        // Each split rounds `order` times, relative to the distance from the target; that shrinks as pieces near it.
        let slack = hull.error + 8.0 * ((map.dim + 1) * map.order) as f64 * f64::EPSILON * farthest;
        let bisector = Bisector::get(map.dim, map.order);
        let mut search =
            Self { map, target, bisector, queue: BinaryHeap::new(), best: ([0.0; 3], f64::INFINITY), slack };
        search.push(Piece::WHOLE, net, f64::INFINITY);
        search
    }

    fn push(&mut self, piece: Piece, net: Vec<Vec3>, cutoff: f64) {
        let corners = [0, 1, 2, 3].map(|corner| *self.bisector.corner(&net, corner.min(self.map.dim)));
        let nearest = project(&corners[..=self.map.dim]);
        let distance = vec3::norm(nearest.point);
        let lowest = net
            .iter()
            .map(|&point| vec3::dot(nearest.point, point))
            .fold(f64::INFINITY, |a, b| if b < a { b } else { a });
        let lower_bound = if distance > 1e-100 { (lowest / distance).max(0.0) } else { 0.0 };
        if lower_bound <= cutoff {
            let patch = Patch { piece, net, lower_bound, guess: piece.point(nearest.weights) };
            self.queue.push(Ranked { rank: -(lower_bound + distance), item: patch });
        }
    }

    /// Works until every piece is further than `cutoff(best distance so far)`.
    fn run(&mut self, cutoff: impl Fn(f64) -> f64) -> Result<()> {
        let (mut splits, mut squares) = (0, None);
        while let Some(Ranked { item: mut patch, .. }) = self.queue.pop() {
            if patch.lower_bound > cutoff(self.best.1) {
                continue;
            }
            if vec3::norm(vec3::sub(self.map.value(patch.guess), self.target)) < self.best.1 - self.slack {
                let end = descent::confined(self.map, self.target, patch.guess);
                self.best = (end.local, end.distance);
            }
            let cutoff = cutoff(self.best.1);
            if patch.lower_bound > cutoff
                || splits >= SPLITS_BEFORE_SQUARES
                    && squares.get_or_insert_with(|| Squares::new(self.map)).lower_bound(&patch.net) > cutoff
            {
                continue;
            }
            splits += 1;
            let affordable = splits <= MAX_SPLITS && self.queue.len() * patch.net.len() <= MAX_QUEUED_POINTS;
            match patch.piece.split(self.map.dim).filter(|_| affordable) {
                Some((edge, [first, second])) => {
                    let net = self.bisector.halve(&mut patch.net, edge, midpoint);
                    self.push(first, net, cutoff);
                    self.push(second, patch.net, cutoff);
                }
                // A point is its own bound, and was measured above.
                None if self.map.dim == 0 => {}
                None => {
                    let message = format!("the distance to the cell is undecided after {splits} subdivisions");
                    return Err(Error::new(ErrorKind::NotConverged, message));
                }
            }
        }
        Ok(())
    }
}

/// Squares a net in Bernstein form.
struct Squares {
    /// The cube offset and the multinomial of each coefficient of the net, and of its square.
    factor: Vec<(usize, f64)>,
    square: Vec<(usize, f64)>,
    cube: Vec<f64>,
}

impl Squares {
    fn new(map: &Map) -> Self {
        let side = 2 * map.order + 1;
        let table =
            |degree| mi::cube_offsets(map.dim, degree, side).into_iter().zip(multinomials(map.dim, degree)).collect();
        Self { factor: table(map.order), square: table(2 * map.order), cube: vec![0.0; side.pow(map.dim as u32)] }
    }

    /// A lower bound on the length of the net's polynomial.
    fn lower_bound(&mut self, net: &[Vec3]) -> f64 {
        for (&a, &(start, weight)) in net.iter().zip(&self.factor) {
            for (&b, &(offset, other)) in net.iter().zip(&self.factor) {
                self.cube[start + offset] += weight * other * vec3::dot(a, b);
            }
        }
        let coefficients = self.square.iter().map(|&(offset, weight)| std::mem::take(&mut self.cube[offset]) / weight);
        let least = coefficients.fold(f64::INFINITY, f64::min);
        let greatest = net.iter().map(|&point| vec3::dot(point, point)).fold(0.0, f64::max);
        (least - (net.len() + 8) as f64 * f64::EPSILON * greatest).max(0.0).sqrt()
    }
}

//! Branch and bound for the distance from a point to a cell.
//!
//! A piece of the cell lies in the hull of its control points. So for any unit vector `n`, no point of it is nearer to
//! the target than `min n · (bᵢ − target)`. With `n` pointing to the nearest point of the piece's straight version,
//! that bound closes in with the square of the piece's size. Descent from those nearest points gives upper bounds.

use super::descent;
use super::projection::project_onto_cell;
use crate::geometry::hull::Hull;
use crate::geometry::map::Map;
use crate::geometry::piece::Piece;
use crate::poly::Space;
use crate::reference::MAX_CORNERS;
use crate::support::ranked::Ranked;
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use std::collections::BinaryHeap;

/// A point may be accepted up to this multiple of the tolerance. That lets the search end for one that lies exactly at
/// it.
const LENIENCE: f64 = 1.01;
const MAX_SPLITS: usize = 100_000;
/// The control points that may wait in the queue, about 200 MB.
const MAX_QUEUED_POINTS: usize = 1 << 23;
/// A search that has split this often faces a nearly constant distance, as from the centre of a sphere. From then on
/// it also bounds the squared distance itself, which costs more for each piece but is flat there.
const SPLITS_BEFORE_SQUARES: usize = 256;

/// A point of the cell within `reach` of the target, or `None` if there is proven to be none.
pub(super) fn within(map: &Map, hull: &Hull, target: Vec3, reach: f64) -> Result<Option<Vec3>> {
    let mut search = Search::new(map, hull, target);
    let (reject, accept) = (reach + search.slack, (LENIENCE * reach - search.slack).max(reach + 3.0 * search.slack));
    search.critical_distance = Some(accept);
    search.run(|best| if best <= accept { f64::NEG_INFINITY } else { reject })?;
    Ok((search.best.distance <= accept).then_some(search.best.local))
}

/// The nearest point of the cell and its distance, which no other point beats by more than `reach`.
pub(super) fn closest(map: &Map, hull: &Hull, target: Vec3, reach: f64) -> Result<(Vec3, f64)> {
    let mut search = Search::new(map, hull, target);
    // It stops once no piece can beat the best point by `gap`. With a gap of three errors, that is sure to happen.
    let error = search.slack + map.accuracy();
    let gap = (reach - error).max(3.0 * error);
    search.run(|best| best - gap)?;
    Ok((search.best.local, search.best.distance))
}

/// A point of the cell.
struct Candidate {
    local: Vec3,
    distance: f64,
}

/// A piece of the cell that may still hold a nearer point.
struct Patch {
    /// Its control points are relative to the target.
    piece: Piece<Vec3>,
    lower_bound: f64,
    /// The local point where the straight version is nearest.
    guess: Vec3,
}

struct Search<'a> {
    map: &'a Map,
    hull: &'a Hull,
    target: Vec3,
    queue: BinaryHeap<Ranked<Patch>>,
    best: Candidate,
    /// The rounding error of a lower bound.
    slack: f64,
    /// A distance that decides the answer. Near it, the forward map may not be accurate enough.
    critical_distance: Option<f64>,
}

impl<'a> Search<'a> {
    fn new(map: &'a Map, hull: &'a Hull, target: Vec3) -> Self {
        let net: Vec<Vec3> = hull.net.iter().map(|&point| vec3::sub(point, target)).collect();
        let farthest = net.iter().map(|&point| vec3::max_norm(point)).fold(0.0, f64::max);
        // Each split rounds `order` times, relative to the distance from the target; that shrinks as pieces near it.
        let slack = hull.error + 8.0 * ((map.dim() + 1) * map.cell_type.order) as f64 * f64::EPSILON * farthest;
        let mut search = Self {
            map,
            hull,
            target,
            queue: BinaryHeap::new(),
            best: Candidate { local: [0.0; 3], distance: f64::INFINITY },
            slack,
            critical_distance: None,
        };
        search.push(Piece::whole(map.cell_type.space(), net), f64::INFINITY);
        search
    }

    /// Queues a piece, unless all of it is further than `cutoff`.
    fn push(&mut self, piece: Piece<Vec3>, cutoff: f64) {
        let (shape, mut corners) = (self.map.shape(), [[0.0; 3]; MAX_CORNERS]);
        corners.iter_mut().zip(piece.corner_values()).for_each(|(slot, &corner)| *slot = corner);
        let nearest = project_onto_cell(shape.domain(), |at| shape.to_local(piece.corners[at]), |at| corners[at]);
        let distance = vec3::norm(nearest.point);
        let lowest = piece
            .net
            .iter()
            .map(|&point| vec3::dot(nearest.point, point))
            .fold(f64::INFINITY, |a, b| if b < a { b } else { a });
        let lower_bound = if distance > 1e-100 { (lowest / distance).max(0.0) } else { 0.0 };
        if lower_bound <= cutoff {
            let patch = Patch { piece, lower_bound, guess: shape.clamp(nearest.local) };
            // The nearest comes first, by its lower bound plus the distance of its straight version.
            self.queue.push(Ranked { rank: -(lower_bound + distance), item: patch });
        }
    }

    /// If a local point beats the best so far, the local minimum below it becomes the best.
    fn descend_from(&mut self, start: Vec3) {
        let distance = |image: Vec3| vec3::norm(vec3::sub(image, self.target));
        if distance(self.map.value(start)) >= self.best.distance - self.slack {
            return;
        }
        let end = descent::confined(self.map, self.target, start);
        let in_doubt =
            self.critical_distance.is_some_and(|critical| (end.distance - critical).abs() <= self.map.accuracy());
        let distance = if in_doubt { distance(self.hull.value(self.map, end.local)) } else { end.distance };
        self.best = Candidate { local: end.local, distance };
    }

    /// Works until every piece is further than `cutoff(best distance so far)`.
    fn run(&mut self, cutoff: impl Fn(f64) -> f64) -> Result<()> {
        let (mut splits, mut squares) = (0, None);
        while let Some(Ranked { item: patch, .. }) = self.queue.pop() {
            if patch.lower_bound > cutoff(self.best.distance) {
                continue;
            }
            self.descend_from(patch.guess);
            let cutoff = cutoff(self.best.distance);
            if patch.lower_bound > cutoff
                || splits >= SPLITS_BEFORE_SQUARES
                    && squares
                        .get_or_insert_with(|| Squares::new(self.map.cell_type.space()))
                        .lower_bound(&patch.piece.net)
                        > cutoff
            {
                continue;
            }
            splits += 1;
            let affordable = splits <= MAX_SPLITS && self.queue.len() * patch.piece.net.len() <= MAX_QUEUED_POINTS;
            match patch.piece.split().filter(|_| affordable) {
                Some(halves) => halves.into_iter().for_each(|half| self.push(half, cutoff)),
                // A point is its own bound, and was measured above.
                None if self.map.dim() == 0 => {}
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
    /// The [offset](Space::offsets_in) and the multinomial of each coefficient of the net, and of its square.
    factor: Vec<(usize, f64)>,
    square: Vec<(usize, f64)>,
    /// By offset; all zero between calls.
    sums: Vec<f64>,
}

impl Squares {
    fn new(space: Space) -> Self {
        let squared = space.times(space);
        let table = |of: Space| of.offsets_in(squared).into_iter().zip(of.multinomials()).collect();
        Self { factor: table(space), square: table(squared), sums: vec![0.0; squared.offset_count()] }
    }

    /// A lower bound on the length of the net's polynomial.
    fn lower_bound(&mut self, net: &[Vec3]) -> f64 {
        for (&a, &(start, weight)) in net.iter().zip(&self.factor) {
            for (&b, &(offset, other)) in net.iter().zip(&self.factor) {
                self.sums[start + offset] += weight * other * vec3::dot(a, b);
            }
        }
        let coefficients = self.square.iter().map(|&(offset, weight)| std::mem::take(&mut self.sums[offset]) / weight);
        let least = coefficients.fold(f64::INFINITY, f64::min);
        let greatest = net.iter().map(|&point| vec3::dot(point, point)).fold(0.0, f64::max);
        (least - (net.len() + 8) as f64 * f64::EPSILON * greatest).max(0.0).sqrt()
    }
}

//! How one boundary facet meets another.
//!
//! Both are cut into ever smaller pieces, until those are apart or nearly straight. Straight pieces only suggest points
//! to look at: the curved facets themselves decide, so no finding rests on an approximation.

use super::affine::{Affine, mean};
use super::facet::{Facet, Piece};
use super::outline::Suspicion;
use super::separation;
use crate::support::vec3::{self, Vec3};

/// A piece is nearly straight if its bulge is below this share of the smaller facet's size.
const STRAIGHT: f64 = 1e-2;
/// A bulge below so many times the rounding is noise, which cutting does not lessen.
const NOISE: f64 = 64.0;
/// Each cut divides a bulge by about four, so this serves facets whose sizes differ ten thousand times and more.
const MAX_CUTS: usize = 12;
/// The greatest angle, in radians, between facets that lie against each other. It tells contact from a touching tip.
const PARALLEL: f64 = 1e-2;

/// Ascending in what is known.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Meeting {
    /// The facets are apart, or meet only as neighbours do.
    None,
    /// They come so near that the first may pass into the mesh unseen, along the sides of cells.
    Touches,
    /// The first enters the second's cell.
    Enters,
    /// They lie against each other.
    Contact,
}

/// `is_filled` says whether the cells fill their space. If not, only contact is looked for.
pub(super) fn meet(own: &Facet, other: &Facet, suspicion: Suspicion, is_filled: bool) -> Meeting {
    let pair = Pair { own, other, is_filled, tolerance: own.tolerance.min(other.tolerance) };
    let mut pieces = own.pieces.iter().flat_map(|own| other.pieces.iter().map(move |other| (own, other)));
    match suspicion {
        // At the middle one of three common corners they have one tangent plane, however twisted they are.
        Suspicion::Mismatched => Meeting::Contact,
        Suspicion::Angled if pieces.any(|(own, other)| pair.crosses(own, other)) => Meeting::Enters,
        Suspicion::Angled => Meeting::None,
        Suspicion::Near | Suspicion::Facing => {
            match first_finding(pieces.map(|(own, other)| pair.search(own, other, 0))) {
                Meeting::Touches if suspicion == Suspicion::Facing => Meeting::None,
                meeting => meeting,
            }
        }
    }
}

/// The first meeting that is more than a touch, or else the most that there is.
fn first_finding(meetings: impl Iterator<Item = Meeting>) -> Meeting {
    let mut most = Meeting::None;
    for meeting in meetings {
        most = most.max(meeting);
        if most > Meeting::Touches {
            break;
        }
    }
    most
}

struct Pair<'a> {
    own: &'a Facet,
    other: &'a Facet,
    is_filled: bool,
    tolerance: f64,
}

impl Pair<'_> {
    fn search(&self, own: &Piece, other: &Piece, cuts: usize) -> Meeting {
        let size = self.own.outline.size.min(self.other.outline.size);
        if separation::are_apart(&own.corners, &other.corners, own.bulge + other.bulge + self.tolerance, size) {
            return Meeting::None;
        }
        let is_last = cuts == MAX_CUTS || own.bulge.max(other.bulge) <= STRAIGHT * size + NOISE * self.own.rounding;
        // Most contact shows on the whole facets, which spares cutting them.
        if (cuts == 0 || is_last) && self.are_in_contact(own, other) {
            return Meeting::Contact;
        }
        if is_last {
            let enters = self.is_filled && (self.crosses(own, other) || self.dips_in(own, other));
            return if enters { Meeting::Enters } else { Meeting::Touches };
        }
        if own.bulge >= other.bulge {
            first_finding(self.own.split(own).map(|child| self.search(&child, other, cuts + 1)))
        } else {
            first_finding(self.other.split(other).map(|child| self.search(own, &child, cuts + 1)))
        }
    }

    /// Whether both cells are simplices of order 1, which their pieces and cones show exactly.
    fn is_exact(&self) -> bool {
        self.own.is_of_straight_simplex() && self.other.is_of_straight_simplex()
    }

    /// Whether the own cell, just inside this point of its facet, is also in the other cell.
    fn overlap_at(&self, local: Vec3, other: &Piece) -> bool {
        self.own.just_inside(local).is_some_and(|point| self.other.cell_holds(point, other, 0.0))
    }

    /// Whether the own piece passes through the cell behind the other.
    fn crosses(&self, own: &Piece, other: &Piece) -> bool {
        let rounding = self.own.rounding + self.other.rounding;
        let is_held = |local: Vec3, depth: f64| self.other.cell_holds(self.own.point(local), other, depth);
        self.other.cones_behind(other).any(|cone| {
            let inside = cone.clip(own.points(), own.locals(), if self.is_exact() { rounding } else { self.tolerance });
            if inside.is_empty() {
                return false;
            }
            let middle = mean(&inside);
            if self.is_exact() {
                // What two slivers have in common can be thinner than contact, however far they reach through each other.
                self.own.cones_behind(own).any(|cell| separation::penetration(&cell, &cone) > self.tolerance)
                    && is_held(middle, rounding)
            } else {
                // In a sliver, the point just inside lies far along the facet, and may have left the other cell.
                self.overlap_at(middle, other) || is_held(middle, self.tolerance.max(NOISE * rounding))
            }
        })
    }

    /// Whether the own piece is behind the other at some samples, by less than their straight versions can show.
    fn dips_in(&self, own: &Piece, other: &Piece) -> bool {
        !self.is_exact() && self.samples_over(own, other).into_iter().any(|local| self.overlap_at(local, other))
    }

    /// Whether the smaller facet lies against the larger, wherever its piece is over the other's.
    fn are_in_contact(&self, own: &Piece, other: &Piece) -> bool {
        let (mut small, mut large) = ((self.own, own), (self.other, other));
        let rank = |facet: &Facet| (facet.outline.size, facet.outline.cell_index);
        if rank(self.own) > rank(self.other) {
            std::mem::swap(&mut small, &mut large);
        }
        let ((small, small_piece), (large, large_piece)) = (small, large);
        let lies_against = |local: Vec3| {
            let here = small.tangent(local);
            let Some(foot) = large.foot(here.origin, large_piece, 0.5 * self.tolerance) else { return false };
            let there = large.tangent(foot);
            let is_parallel = if self.is_filled {
                vec3::norm(vec3::add_scaled(small.normal(local), 1.0, large.normal(foot))) <= PARALLEL
            } else {
                here.edges.iter().all(|&edge| there.off_tangent(edge) <= PARALLEL * vec3::norm(edge))
            };
            is_parallel && there.off_tangent(vec3::sub(here.origin, there.origin)) <= self.tolerance
        };
        let samples = self.samples_over(small_piece, large_piece);
        !samples.is_empty() && samples.into_iter().all(lies_against)
    }

    /// Local points spread over the part of one piece that lies over another: its centre, and halfway to each vertex.
    fn samples_over(&self, piece: &Piece, base: &Piece) -> Vec<Vec3> {
        let mut samples = Affine::through(base.points()).clip(piece.points(), piece.locals(), self.tolerance);
        if !samples.is_empty() {
            let centre = mean(&samples);
            samples.iter_mut().for_each(|vertex| *vertex = mean(&[*vertex, centre]));
            samples.push(centre);
        }
        samples
    }
}

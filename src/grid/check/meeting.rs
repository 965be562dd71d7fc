//! How one boundary facet meets another.
//!
//! Both are cut into ever smaller pieces, until those are apart or nearly straight. Straight pieces only suggest points
//! to look at: the curved facets themselves decide, so no finding rests on an approximation.

use super::facet::{Facet, Piece};
use super::simplex::{self, Simplex};
use crate::support::vec3::{self, Vec3};

/// A piece is nearly straight if its bulge is below this share of the smaller facet's size.
const STRAIGHT: f64 = 1e-2;
/// A bulge below so many times the rounding is noise, which cutting does not lessen.
const NOISE: f64 = 64.0;
/// Each cut divides a bulge by about four, so this serves facets whose sizes differ ten thousand times and more.
const MAX_CUTS: usize = 12;
/// The cosine of 60°. Neighbours whose normals are closer than that continue each other; those whose normals are as
/// close to opposite may face each other.
const SMOOTH: f64 = 0.5;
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
#[inline]
pub(super) fn meet(own: &Facet, other: &Facet, is_filled: bool) -> Meeting {
    let (are_neighbours, alignment) = (own.is_next_to(other), vec3::dot(own.outward, other.outward));
    if own.label.cell_index == other.label.cell_index || are_neighbours && is_filled && alignment > SMOOTH {
        return Meeting::None;
    }
    let pair = Pair { own, other, is_filled, tolerance: own.tolerance.min(other.tolerance) };
    if are_neighbours && is_filled && alignment > -SMOOTH {
        return if pair.crosses(&own.whole(), &other.whole()) { Meeting::Enters } else { Meeting::None };
    }
    match pair.search(&own.whole(), &other.whole(), 0) {
        Meeting::Touches if are_neighbours => Meeting::None,
        meeting => meeting,
    }
}

struct Pair<'a> {
    own: &'a Facet,
    other: &'a Facet,
    is_filled: bool,
    tolerance: f64,
}

impl Pair<'_> {
    fn search(&self, own: &Piece, other: &Piece, cuts: usize) -> Meeting {
        let size = self.own.size.min(self.other.size);
        if simplex::are_apart(own.points(), other.points(), own.bulge + other.bulge + self.tolerance, size) {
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
        let cuts_own = own.bulge >= other.bulge;
        let mut most = Meeting::None;
        for child in if cuts_own { self.own.split(own) } else { self.other.split(other) } {
            let (own, other) = if cuts_own { (&child, other) } else { (own, &child) };
            most = most.max(self.search(own, other, cuts + 1));
            if most > Meeting::Touches {
                break;
            }
        }
        most
    }

    /// Whether the own cell, just inside this point of its facet, is also in the other cell.
    fn overlap_at(&self, local: Vec3, other: &Piece) -> bool {
        self.own.just_inside(local).is_some_and(|point| self.other.cell_holds(point, other, 0.0))
    }

    /// Whether the own piece passes through the cell behind the other.
    fn crosses(&self, own: &Piece, other: &Piece) -> bool {
        let (cell, rounding) = (self.other.cell_behind(other), self.own.rounding + self.other.rounding);
        let middle_inside = |margin: f64| {
            let inside = cell.clip(own.points(), own.locals(), margin);
            (!inside.is_empty()).then(|| simplex::mean(&inside))
        };
        let is_held = |local: Vec3, depth: f64| self.other.cell_holds(self.own.point(local), other, depth);
        if self.own.is_curved() || self.other.is_curved() {
            // In a sliver, the point just inside lies far along the facet, and may have left the other cell.
            let depth = self.tolerance.max(NOISE * rounding);
            return middle_inside(self.tolerance)
                .is_some_and(|local| self.overlap_at(local, other) || is_held(local, depth));
        }
        // What two slivers have in common can be thinner than contact, however far they reach through each other.
        middle_inside(rounding).is_some_and(|local| {
            simplex::penetration(&self.own.cell_behind(own), &cell) > self.tolerance && is_held(local, rounding)
        })
    }

    /// Whether the own piece is behind the other at some samples, by less than their straight versions can show.
    fn dips_in(&self, own: &Piece, other: &Piece) -> bool {
        (self.own.is_curved() || self.other.is_curved())
            && self.samples_over(own, other).into_iter().any(|local| self.overlap_at(local, other))
    }

    /// Whether the smaller facet lies against the larger, wherever its piece is over the other's.
    fn are_in_contact(&self, own: &Piece, other: &Piece) -> bool {
        let (mut small, mut large) = ((self.own, own), (self.other, other));
        if (small.0.size, small.0.label.cell_index) > (large.0.size, large.0.label.cell_index) {
            std::mem::swap(&mut small, &mut large);
        }
        let ((small, small_piece), (large, large_piece)) = (small, large);
        let lies_against = |local: Vec3| {
            let here = small.tangent(local);
            let Some(foot) = large.foot(here.origin, large_piece, 0.5 * self.tolerance) else { return false };
            let there = large.tangent(foot);
            let off_tangent = |vector: Vec3| vec3::norm(vec3::sub(vector, there.along(there.step(vector))));
            let is_parallel = if self.is_filled {
                vec3::norm(vec3::add_scaled(small.normal(local), 1.0, large.normal(foot))) <= PARALLEL
            } else {
                here.edges.iter().all(|&edge| off_tangent(edge) <= PARALLEL * vec3::norm(edge))
            };
            is_parallel && off_tangent(vec3::sub(here.origin, there.origin)) <= self.tolerance
        };
        let samples = self.samples_over(small_piece, large_piece);
        !samples.is_empty() && samples.into_iter().all(lies_against)
    }

    /// Local points spread over the part of one piece that lies over another: its centre, and halfway to each vertex.
    fn samples_over(&self, piece: &Piece, base: &Piece) -> Vec<Vec3> {
        let mut samples = Simplex::through(base.points()).clip(piece.points(), piece.locals(), self.tolerance);
        if !samples.is_empty() {
            let centre = simplex::mean(&samples);
            samples.iter_mut().for_each(|vertex| *vertex = simplex::mean(&[*vertex, centre]));
            samples.push(centre);
        }
        samples
    }
}

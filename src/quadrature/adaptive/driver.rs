//! The refinement loop: which box is next, and when to stop.
//!
//! The box with the greatest error is next, until the error of all is below the tolerance. A *coarse* box, whose few
//! points do not resolve the integrand at all, comes first whatever its error, since a peak may hide in it.

use super::axis::Family;
use super::error_sum::ErrorSum;
use super::outline::Outline;
use super::region::{Integrand, Region, Sampler};
use super::sector::Sector;
use super::sums::add_scaled;
use super::{neighbours, plan};
use crate::quadrature::{Integral, Tolerance};
use crate::support::ranked::Ranked;
use crate::{Error, ErrorKind, Result};
use std::collections::BinaryHeap;
use std::mem::take;

/// The cap on the ratio of the children's error to their parent's. It keeps the series in `Driver::replace` finite.
const SLOWEST_DECAY: f64 = 0.98;
/// The children's own errors explain a change of the value if they are at least this share of it.
const EXPLAINING_SHARE: f64 = 0.01;
/// An integrand whose `∫ |f|` is below this share of the absolute tolerance counts as rounding noise.
const NEGLIGIBLE_SHARE: f64 = 0.01;
/// The totals are summed afresh after `open boxes / BOXES_PER_RECOUNT` steps, so that this costs `O(1)` a step.
const BOXES_PER_RECOUNT: usize = 8;

pub(super) struct Driver<'a> {
    sampler: Sampler<'a>,
    tolerance: Tolerance,
    open: BinaryHeap<Ranked<Region>>,
    /// Boxes that refinement cannot improve.
    closed: Vec<Region>,
    /// Running totals. They drift, so [`Self::recount`] confirms them.
    value: Vec<f64>,
    open_error: ErrorSum,
    /// A plain sum, since rounding errors need not cancel.
    closed_error: f64,
    evaluations: usize,
    /// The degree of the highest Gauss rule so far.
    order: usize,
    /// Whether coarse boxes are refined whatever their error. Not for an integrand that is all rounding noise.
    refines_coarse: bool,
}

impl<'a> Driver<'a> {
    pub(super) fn new(
        sectors: &'a [Sector],
        integrand: &'a mut dyn Integrand,
        width: usize,
        tolerance: Tolerance,
    ) -> Self {
        let sampler = Sampler { sectors, integrand, norm: tolerance.norm, width };
        Self {
            sampler,
            tolerance,
            open: BinaryHeap::new(),
            closed: Vec::new(),
            value: Vec::new(),
            open_error: ErrorSum::default(),
            closed_error: 0.0,
            evaluations: 0,
            order: 0,
            refines_coarse: true,
        }
    }

    /// The best value, and the reason if it misses the tolerance.
    pub(super) fn run(mut self) -> Result<(Integral<Vec<f64>>, Option<Error>)> {
        let wholes = self.sampler.sectors.iter().enumerate().map(|(at, sector)| Outline::whole(at, sector.dim()));
        self.tolerance.expect_budget(wholes.clone().map(|whole| whole.cost()).sum())?;
        let first = wholes.map(|whole| self.sample(whole)).collect::<Result<Vec<_>>>()?;
        let fault = self.fault(&first);
        self.refines_coarse = first.iter().any(|region| region.mass > NEGLIGIBLE_SHARE * self.tolerance.goal(0.0));
        self.value = vec![0.0; first[0].value.len()];
        first.into_iter().for_each(|region| self.insert(region));
        let (failure, error) = match fault {
            Some(fault) => (Some(fault), f64::INFINITY),
            None => (self.refine()?, self.error()),
        };
        Ok((Integral { value: self.value, error, order: self.order, evaluations: self.evaluations }, failure))
    }

    /// Refines the worst box again and again. Returns the reason if it stops short of the tolerance.
    fn refine(&mut self) -> Result<Option<Error>> {
        let mut since_recount = 0;
        loop {
            since_recount += 1;
            if self.meets_goal() || since_recount > self.open.len() / BOXES_PER_RECOUNT {
                self.recount();
                since_recount = 0;
                if !self.value.iter().all(|number| number.is_finite()) {
                    return Ok(Some(Error::new(ErrorKind::NotFinite, "the integral overflows")));
                } else if self.meets_goal() {
                    self.consult_neighbours();
                    if self.meets_goal() {
                        return Ok(None);
                    }
                }
            }
            // Once the closed boxes alone miss the goal, the open ones are only worth refining to their level.
            let hopeless = self.closed_error > self.goal() && self.error() < 2.0 * self.closed_error;
            let Some(parent) = (if hopeless { None } else { self.open.pop() }) else {
                return Ok(Some(Tolerance::hidden_by_rounding(self.final_error(), self.goal())));
            };
            let parent = parent.item;
            let outlines = plan::children(&parent, &self.sampler.sectors[parent.outline.sector], self.goal());
            let cost: usize = outlines.iter().map(Outline::cost).sum();
            if outlines.is_empty() {
                self.open_error.remove(&parent);
                self.close(parent);
            } else if self.evaluations + cost > self.tolerance.budget {
                self.close(parent);
                let error = self.final_error();
                return Ok(Some(self.tolerance.out_of_budget(error, self.goal())));
            } else {
                let mut children =
                    outlines.into_iter().map(|outline| self.sample(outline)).collect::<Result<Vec<_>>>()?;
                if let Some(fault) = self.fault(&children) {
                    return Ok(Some(fault));
                }
                if let ([raised], true) = (&mut children[..], parent.outline.is_oblique) {
                    plan::judge_raising(&parent, raised);
                }
                self.replace(&parent, children);
            }
        }
    }

    /// Puts the children in the parent's place.
    ///
    /// The change of the value from parent to children is a second estimate of the error, and a floor for theirs.
    ///
    /// - At a strong singularity, each refinement shrinks the error only by some `ratio`. The changes to come then sum
    ///   to `change · ratio / (1 − ratio)`. The floor is twice that, and at least the change itself. The children share
    ///   it in proportion to their own errors.
    /// - If their own errors are far below the change, their points have lost a peak that the parent's saw. Each child
    ///   then gets half the change, which keeps it open.
    fn replace(&mut self, parent: &Region, children: Vec<Region>) {
        let mut change = parent.value.clone();
        children.iter().for_each(|child| add_scaled(&mut change, -1.0, &child.value));
        let own: f64 = children.iter().map(|child| child.own_error).sum();
        let ratio = (own / parent.own_error).min(SLOWEST_DECAY);
        let change = (self.sampler.size(&change) - 2.0 * parent.noise).max(0.0);
        let floor = change * (2.0 * ratio / (1.0 - ratio)).max(1.0);
        add_scaled(&mut self.value, -1.0, &parent.value);
        self.open_error.remove(parent);
        let explained = own >= EXPLAINING_SHARE * change && own > 0.0;
        for mut child in children {
            child.error = child.error.max(if explained { floor * (child.error / own) } else { change / 2.0 });
            self.insert(child);
        }
    }

    fn sample(&mut self, outline: Outline) -> Result<Region> {
        self.evaluations += outline.cost();
        let gauss_spans = outline.spans().iter().filter(|span| span.family == Family::Gauss);
        self.order = gauss_spans.map(|span| 2 * span.nodes - 1).fold(self.order, usize::max);
        self.sampler.sample(outline)
    }

    /// Adds a box to the totals. It stays open for refinement unless its error is only rounding.
    fn insert(&mut self, region: Region) {
        add_scaled(&mut self.value, 1.0, &region.value);
        if region.error <= region.noise {
            self.close(region);
        } else {
            let rank = if self.refines_coarse && region.coarse.is_some() { f64::INFINITY } else { region.error };
            self.open_error.add(&region);
            self.open.push(Ranked { rank, item: region });
        }
    }

    fn close(&mut self, region: Region) {
        self.closed_error += region.error;
        self.closed.push(region);
    }

    /// Raises the error of each box in which its neighbours suspect more than it shows.
    fn consult_neighbours(&mut self) {
        if !self.regions().any(|region| region.outline.is_oblique) {
            return;
        }
        let hidden = neighbours::hidden_errors(&self.regions().collect::<Vec<_>>());
        let (closed, open) = (take(&mut self.closed), take(&mut self.open));
        self.closed_error = 0.0;
        let (hidden_in_closed, hidden_in_open) = hidden.split_at(closed.len());
        for (mut region, &hidden) in closed.into_iter().zip(hidden_in_closed) {
            if region.suspect(hidden) { self.insert(region) } else { self.close(region) }
        }
        for (Ranked { item: mut region, .. }, &hidden) in open.into_vec().into_iter().zip(hidden_in_open) {
            region.suspect(hidden);
            self.insert(region);
        }
        self.recount();
    }

    /// The closed boxes, and then the open ones.
    fn regions(&self) -> impl Iterator<Item = &Region> {
        self.closed.iter().chain(self.open.as_slice().iter().map(|ranked| &ranked.item))
    }

    /// Sums the totals afresh.
    fn recount(&mut self) {
        self.open_error = ErrorSum::default();
        self.open.iter().for_each(|ranked| self.open_error.add(&ranked.item));
        let mut value = take(&mut self.value);
        value.fill(0.0);
        let mut lost = value.clone();
        for region in self.regions() {
            // Kahan's summation, so that many boxes add no rounding of their own.
            for ((sum, lost), term) in value.iter_mut().zip(&mut lost).zip(&region.value) {
                let next = *sum + (term - *lost);
                (*lost, *sum) = ((next - *sum) - (term - *lost), next);
            }
        }
        self.value = value;
    }

    fn error(&self) -> f64 {
        self.open_error.total() + self.closed_error
    }

    /// The error with which to give up.
    fn final_error(&mut self) -> f64 {
        self.recount();
        self.consult_neighbours();
        self.error()
    }

    fn meets_goal(&self) -> bool {
        let coarse_box_is_next = self.open.peek().is_some_and(|next| next.rank == f64::INFINITY);
        !coarse_box_is_next && self.error() <= self.goal()
    }

    fn goal(&self) -> f64 {
        self.tolerance.goal(self.sampler.size(&self.value))
    }

    fn fault(&self, regions: &[Region]) -> Option<Error> {
        let point = regions.iter().find_map(|region| region.fault)?;
        let message = format!("the integrand is not finite at {:?}", &point[..regions[0].outline.dim]);
        Some(Error::new(ErrorKind::NotFinite, message))
    }
}

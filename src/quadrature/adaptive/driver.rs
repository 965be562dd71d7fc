//! The refinement loop: which box is next, and when to stop.
//!
//! The box with the greatest error is next, until the errors sum to less than the tolerance. A *coarse* box, whose few
//! points do not resolve the integrand at all, comes first whatever its error, since a peak may hide in it.

use super::axis::Span;
use super::region::{Integrand, Region, Sampler, add_scaled};
use super::sector::Sector;
use crate::quadrature::{Integral, Tolerance};
use crate::support::ranked::Ranked;
use crate::{Error, ErrorKind, Result};
use std::collections::BinaryHeap;

/// An axis whose error is at least this share of the worst one's is improved along with it.
const NEAR_WORST: f64 = 0.01;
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
    /// Running totals over all boxes. They drift, so [`Self::recount`] confirms them.
    total: Integral<Vec<f64>>,
    closed_error: f64,
    /// Whether coarse boxes are refined whatever their error. Not for an integrand that is all rounding noise.
    refines_coarse: bool,
}

impl<'a> Driver<'a> {
    pub(super) fn new(
        dim: usize,
        sectors: &'a [Sector],
        integrand: &'a mut dyn Integrand,
        width: usize,
        tolerance: Tolerance,
    ) -> Self {
        let sampler = Sampler { dim, sectors, integrand, norm: tolerance.norm, width };
        let total = Integral { value: Vec::new(), error: 0.0, order: 0, evaluations: 0 };
        Self {
            sampler,
            tolerance,
            open: BinaryHeap::new(),
            closed: Vec::new(),
            total,
            closed_error: 0.0,
            refines_coarse: true,
        }
    }

    /// The best value, and the reason if it misses the tolerance.
    pub(super) fn run(mut self) -> Result<(Integral<Vec<f64>>, Option<Error>)> {
        let (sectors, budget) = (self.sampler.sectors.len(), self.tolerance.budget);
        let least = sectors * self.sampler.cost(&[Span::WHOLE; 3]);
        if budget < least {
            return Err(Error::argument(format!(
                "the budget is {budget} evaluations, but the first rule takes {least}"
            )));
        }
        let first = (0..sectors).map(|sector| self.sample(sector, [Span::WHOLE; 3])).collect::<Result<Vec<_>>>()?;
        let fault = self.fault(&first);
        self.refines_coarse = first.iter().any(|region| region.mass > NEGLIGIBLE_SHARE * self.tolerance.goal(0.0));
        self.total.value = vec![0.0; first[0].value.len()];
        first.into_iter().for_each(|region| self.insert(region));
        let failure = match fault {
            Some(fault) => {
                self.total.error = f64::INFINITY;
                Some(fault)
            }
            None => self.refine()?,
        };
        Ok((self.total, failure))
    }

    /// Refines the worst box again and again. Returns the reason if it stops short of the tolerance.
    fn refine(&mut self) -> Result<Option<Error>> {
        let mut since_recount = 0;
        loop {
            since_recount += 1;
            let coarse_box_is_next = self.open.peek().is_some_and(|next| next.rank == f64::INFINITY);
            if !coarse_box_is_next && self.total.error <= self.goal()
                || since_recount > self.open.len() / BOXES_PER_RECOUNT
            {
                self.recount();
                since_recount = 0;
                if !self.total.value.iter().all(|number| number.is_finite()) {
                    return Ok(Some(Error::new(ErrorKind::NotFinite, "the integral overflows")));
                } else if !coarse_box_is_next && self.total.error <= self.goal() {
                    return Ok(None);
                }
            }
            // Once the closed boxes alone miss the goal, the open ones are only worth refining to their level.
            let hopeless = self.closed_error > self.goal() && self.total.error < 2.0 * self.closed_error;
            let Some(parent) = (if hopeless { None } else { self.open.pop() }) else {
                return Ok(self.missed("rounding allows no more; an integral near zero needs an absolute tolerance"));
            };
            let parent = parent.item;
            let plans = plan(&parent, self.sampler.dim);
            let cost: usize = plans.iter().map(|spans| self.sampler.cost(spans)).sum();
            if plans.is_empty() {
                self.close(parent);
            } else if self.total.evaluations + cost > self.tolerance.budget {
                self.close(parent);
                return Ok(self.missed(&format!("the budget of {} evaluations is spent", self.tolerance.budget)));
            } else {
                let children = plans.into_iter().map(|spans| self.sample(parent.sector, spans));
                let children = children.collect::<Result<Vec<_>>>()?;
                if let Some(fault) = self.fault(&children) {
                    return Ok(Some(fault));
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
        let own: f64 = children.iter().map(|child| child.error).sum();
        let ratio = (own / parent.axes.iter().map(|axis| axis.error).sum::<f64>()).min(SLOWEST_DECAY);
        let change = (self.sampler.size(&change) - 2.0 * parent.noise).max(0.0);
        let floor = change * (2.0 * ratio / (1.0 - ratio)).max(1.0);
        add_scaled(&mut self.total.value, -1.0, &parent.value);
        self.total.error -= parent.error;
        let explained = own >= EXPLAINING_SHARE * change && own > 0.0;
        for mut child in children {
            child.error = child.error.max(if explained { floor * (child.error / own) } else { change / 2.0 });
            self.insert(child);
        }
    }

    fn sample(&mut self, sector: usize, spans: [Span; 3]) -> Result<Region> {
        self.total.evaluations += self.sampler.cost(&spans);
        let degrees = spans[..self.sampler.dim].iter().map(|span| 2 * span.points() - 1);
        self.total.order = degrees.fold(self.total.order, usize::max);
        self.sampler.sample(sector, spans)
    }

    /// Adds a box to the totals. It stays open for refinement unless its error is only rounding.
    fn insert(&mut self, region: Region) {
        add_scaled(&mut self.total.value, 1.0, &region.value);
        self.total.error += region.error;
        if region.error <= region.noise {
            self.close(region);
        } else {
            let rank = if self.refines_coarse && region.coarse.is_some() { f64::INFINITY } else { region.error };
            self.open.push(Ranked { rank, item: region });
        }
    }

    fn close(&mut self, region: Region) {
        self.closed_error += region.error;
        self.closed.push(region);
    }

    /// Sums the totals afresh.
    fn recount(&mut self) {
        self.total.value.fill(0.0);
        self.total.error = 0.0;
        let mut lost = self.total.value.clone();
        for region in self.closed.iter().chain(self.open.iter().map(|ranked| &ranked.item)) {
            self.total.error += region.error;
            // Kahan's summation, so that many boxes add no rounding of their own.
            for ((sum, lost), term) in self.total.value.iter_mut().zip(&mut lost).zip(&region.value) {
                let next = *sum + (term - *lost);
                (*lost, *sum) = ((next - *sum) - (term - *lost), next);
            }
        }
    }

    fn goal(&self) -> f64 {
        self.tolerance.goal(self.sampler.size(&self.total.value))
    }

    fn fault(&self, regions: &[Region]) -> Option<Error> {
        let point = regions.iter().find_map(|region| region.fault)?;
        let message = format!("the integrand is not finite at {:?}", &point[..self.sampler.dim]);
        Some(Error::new(ErrorKind::NotFinite, message))
    }

    fn missed(&mut self, reason: &str) -> Option<Error> {
        self.recount();
        let (error, goal) = (self.total.error, self.goal());
        let message =
            format!("the integral did not converge: its error is about {error:.1e}, not {goal:.1e}; {reason}");
        Some(Error::new(ErrorKind::NotConverged, message))
    }
}

/// The boxes that replace one. Every axis near the worst gets more points where that helps; where it does not help
/// the worst, that axis alone is halved.
fn plan(region: &Region, dim: usize) -> Vec<[Span; 3]> {
    let worst =
        region.coarse.or_else(|| (0..dim).max_by(|&a, &b| region.axes[a].error.total_cmp(&region.axes[b].error)));
    let Some(worst) = worst else { return vec![] };
    let improved = |axis: usize| region.spans[axis].improved(region.axes[axis].falls_fast);
    let mut spans = region.spans;
    if improved(worst).is_some() {
        for axis in (0..dim).filter(|&axis| region.axes[axis].error >= NEAR_WORST * region.axes[worst].error) {
            spans[axis] = improved(axis).unwrap_or(spans[axis]);
        }
        return vec![spans];
    }
    let with = |half: Span| {
        spans[worst] = half;
        spans
    };
    region.spans[worst].halves().into_iter().flatten().map(with).collect()
}

//! Which boxes replace one whose error is too large.
//!
//! A box starts out *aligned*: whatever is rough in it is taken to follow the axes. Its nodes are raised in number or
//! clustered, or it is halved along one axis. That suits smooth integrands, and singularities on the cell's border.
//!
//! A kink, a jump or a peak inside the cell makes a box rough along several axes. Its descendants are *oblique*. They
//! will be many, so they get the cheaper Lobatto rules and are cut along all rough axes at once.

use super::axis::Family;
use super::estimate::AxisError;
use super::outline::Outline;
use super::region::Region;
use super::sector::Sector;
use super::span::{MOST_NODES, Span};
use crate::support::hash;

/// An axis whose error is at least this share of the worst one's is improved along with it.
const NEAR_WORST: f64 = 0.01;
/// An axis whose error is at least this share of the worst one's counts as rough too. It is small because an aligned
/// box has few bundles, whose sums hide most of an oblique kink.
const ROUGH_TOO: f64 = 1e-4;
/// A box turns oblique only if its error is this many times the goal. Else a few more steps will settle it.
const FAR_FROM_GOAL: f64 = 30.0;
/// An oblique box is cut along each axis whose error is at least this share of the worst one's. Halving divides the
/// error of a kink by about 4, so a lesser one can wait.
const CUT_TOGETHER: f64 = 0.25;
/// An oblique box is cut at up to this share of its width from the middle. Equal boxes along a plane would all make the
/// same error; unequal ones make independent errors.
const JITTER: f64 = 0.1;
/// The share of the goal to which more nodes should bring an axis of an oblique box. Some fifty such errors fit in it.
const SHARE_OF_GOAL: f64 = 0.15;
/// More nodes should divide the error of an oblique box by at least this, as halving does for a kink.
const LEAST_GAIN: f64 = 4.0;
/// More nodes have failed if each two left more than this share of the error. That is well above any fast decay.
const FAILED_DECAY: f64 = 0.5;

/// The boxes that replace one; none if it is too narrow to cut. `goal` is the error allowed to the whole integral.
pub(super) fn children(region: &Region, sector: &Sector, goal: f64) -> Vec<Outline> {
    let Some(worst) = region.coarse.or(region.worst_axis()) else { return vec![] };
    let planner = Planner { region, sector, goal, worst };
    let is_oblique = region.outline.is_oblique;
    match if is_oblique { planner.raised_to_goal() } else { planner.improved() } {
        Some(better) => vec![better],
        None if is_oblique || planner.turns_oblique() => planner.cut_obliquely(),
        None => planner.halved(),
    }
}

/// Notes in an oblique box that was given more nodes whether they helped.
pub(super) fn judge_raising(before: &Region, after: &mut Region) {
    let Some(worst) = before.worst_axis() else { return };
    let steps = (after.outline.spans[worst].nodes - before.outline.spans[worst].nodes) / 2;
    after.outline.raising_failed = after.own_error > before.own_error * FAILED_DECAY.powi(steps as i32);
}

struct Planner<'a> {
    region: &'a Region,
    sector: &'a Sector,
    goal: f64,
    /// The axis that most needs refining.
    worst: usize,
}

impl Planner<'_> {
    /// The axes whose error is at least this share of the worst one's.
    fn axes_above(&self, share: f64) -> impl Iterator<Item = usize> {
        let axes = &self.region.axes;
        (0..self.region.outline.dim).filter(move |&axis| axes[axis].error >= share * axes[self.worst].error)
    }

    /// The same aligned box with better rules, if that helps the worst axis: more nodes where the Legendre coefficients
    /// fall fast, and else clustered ones.
    fn improved(&self) -> Option<Outline> {
        let Region { outline, axes, .. } = self.region;
        let better = |axis: usize| match axes[axis].fast_decay {
            Some(_) => outline.spans[axis].raised(),
            None => outline.spans[axis].clustered(),
        };
        better(self.worst)?;
        let improve = |outline: Outline, axis| better(axis).map_or(outline, |span| outline.with(axis, span));
        Some(self.axes_above(NEAR_WORST).fold(*outline, improve))
    }

    fn halved(&self) -> Vec<Outline> {
        let outline = self.region.outline;
        let halves = outline.spans[self.worst].lowered().cut(0.5);
        halves.into_iter().flatten().map(|half| outline.with(self.worst, half)).collect()
    }

    /// Whether an aligned box is rough along several axes, and the cell's border is not the cause.
    fn turns_oblique(&self) -> bool {
        let Region { outline, axes, error, .. } = self.region;
        let is_at_border = |axis: usize| axes[axis].is_singular_at_side && outline.spans[axis].touches_border();
        *error > FAR_FROM_GOAL * self.goal
            && axes[self.worst].fast_decay.is_none()
            && self.axes_above(ROUGH_TOO).count() > 1
            && !self.axes_above(NEAR_WORST).any(is_at_border)
    }

    /// The same oblique box with as many nodes as its decay says that it needs, unless cutting is cheaper.
    fn raised_to_goal(&self) -> Option<Outline> {
        let Region { mut outline, axes, error, coarse, .. } = *self.region;
        // Even a box that is within its share must gain enough to repay the new samples.
        let target = (SHARE_OF_GOAL * self.goal).min(error / LEAST_GAIN);
        if coarse.is_some() || axes[self.worst].error <= target {
            return None;
        }
        for (span, axis) in outline.spans.iter_mut().zip(&axes) {
            span.nodes = self.nodes_for(target, axis, span.nodes)?;
        }
        Some(outline)
    }

    /// The nodes to which an axis should be raised for this error.
    fn nodes_for(&self, target: f64, axis: &AxisError, present: usize) -> Option<usize> {
        if axis.error <= target {
            return Some(present);
        }
        let decay = axis.fast_decay?;
        // Twice the nodes cost as much as the two halves. Where raising has failed, the decay is likely that of a weak
        // kink, which slows down: it is trusted for one step only.
        let has_failed = self.region.outline.raising_failed;
        let most = MOST_NODES.min(if has_failed { present + 2 } else { 2 * present });
        let is_enough = |nodes: &usize| axis.error * decay.powi((nodes - present) as i32 / 2) <= target;
        // A smooth axis that is far from a tight tolerance gets there in several rounds.
        let part_of_the_way = (axis.is_clearly_smooth() && !has_failed && most > present).then_some(most);
        (present + 2..=most).step_by(2).find(is_enough).or(part_of_the_way)
    }

    /// Two, four or eight oblique boxes.
    fn cut_obliquely(&self) -> Vec<Outline> {
        let parent = self.region.outline;
        let mut spans = parent.spans.map(|span| span.plain());
        // They get the fewest nodes, except along a smooth axis, which would soon need most of its nodes again.
        for axis in
            (0..parent.dim).filter(|&axis| self.region.axes[axis].fast_decay.is_some() && !parent.raising_failed)
        {
            spans[axis].nodes = parent.spans[axis].lowered().nodes;
        }
        let mut parts = vec![Outline { spans, is_oblique: true, ..parent }];
        for axis in self.axes_above(CUT_TOGETHER) {
            // The middle of a whole axis is a likely place for a kink. And of two unequal parts of a coarse box, the
            // greater would often be coarse again.
            let is_halved = spans[axis].width() == 1.0 || self.region.coarse.is_some();
            match spans[axis].cut(if is_halved { 0.5 } else { 0.5 + JITTER * scatter(&parent, axis) }) {
                Some(two) => parts = parts.iter().flat_map(|part| two.map(|span| part.with(axis, span))).collect(),
                None if axis == self.worst => return vec![],
                None => {}
            }
        }
        for part in &mut parts {
            for (axis, span) in part.spans[..parent.dim].iter_mut().enumerate() {
                // Where the Jacobian vanishes a node sees nothing, and Gauss's first is nearer than Lobatto's second.
                let is_collapsed = span.starts_at_zero() && self.sector.collapses(axis);
                span.family = if is_collapsed { Family::Gauss } else { Family::Lobatto };
            }
        }
        parts
    }
}

/// A number in [−1, 1) that looks random, but depends only on the box and the axis.
fn scatter(outline: &Outline, axis: usize) -> f64 {
    let words = outline.spans.iter().flat_map(Span::fingerprint).chain([outline.sector as u64, axis as u64]);
    2.0 * (hash::sequence(words) as f64 / u64::MAX as f64) - 1.0
}

//! The interval of a box on one axis of the cube, with the rule that samples it.

use super::axis::{AxisRule, Family, Point};

/// The steps by which the number of nodes rises. All are even, so that no node is the centre, where a singularity is
/// likely.
const NODES: [usize; 5] = [8, 12, 18, 26, 36];
pub(super) const MOST_NODES: usize = NODES[NODES.len() - 1];

/// The interval is kept by its distances from 0 and from 1, so that both ends are resolved alike.
#[derive(Clone, Copy)]
pub(super) struct Span {
    before: f64,
    width: f64,
    after: f64,
    pub family: Family,
    pub nodes: usize,
    /// Whether the axis is substituted by `t² (3 − 2t)`, which turns a power `α` at either end into `2α + 1`.
    clustered: bool,
}

impl Span {
    pub(super) const WHOLE: Self =
        Self { before: 0.0, width: 1.0, after: 0.0, family: Family::Gauss, nodes: NODES[0], clustered: false };

    pub(super) fn rule(&self) -> &'static AxisRule {
        AxisRule::get(self.family, self.nodes)
    }

    /// Whether its nodes are spaced wider than 1/32 of the cube.
    pub(super) fn is_coarse(&self) -> bool {
        32.0 * self.width > self.nodes as f64
    }

    pub(super) fn width(&self) -> f64 {
        self.width
    }

    /// Where it starts and ends on the axis of the cube, each as `t / (1 − t)`, which resolves both ends of the axis.
    pub(super) fn ends(&self) -> [f64; 2] {
        let Self { before, width, after, .. } = self.plain();
        [before / (width + after), (before + width) / after]
    }

    pub(super) fn starts_at_zero(&self) -> bool {
        self.before == 0.0
    }

    pub(super) fn touches_border(&self) -> bool {
        self.before == 0.0 || self.after == 0.0
    }

    /// Bits that tell it from the other intervals of its axis.
    pub(super) fn fingerprint(&self) -> [u64; 2] {
        [self.before.to_bits(), self.after.to_bits()]
    }

    /// With the next number of nodes, if there is one.
    pub(super) fn raised(&self) -> Option<Self> {
        NODES.into_iter().find(|&nodes| nodes > self.nodes).map(|nodes| Self { nodes, ..*self })
    }

    /// With the previous number of nodes, or the least.
    pub(super) fn lowered(&self) -> Self {
        Self { nodes: NODES.into_iter().rfind(|&nodes| nodes < self.nodes).unwrap_or(NODES[0]), ..*self }
    }

    /// With its nodes clustered towards the ends. Only a whole axis is clustered, and only once.
    pub(super) fn clustered(&self) -> Option<Self> {
        (self.width == 1.0 && !self.clustered).then_some(Self { nodes: NODES[1], clustered: true, ..*self })
    }

    /// The same part of the cube, with the first rule and no clustering.
    pub(super) fn plain(&self) -> Self {
        let Self { before, width, after, .. } = *self;
        if !self.clustered {
            return Self { before, width, after, ..Self::WHOLE };
        }
        // The difference of the images of the two ends, without the cancellation.
        let width = width * (6.0 * before * after + 3.0 * width * (before + after) + width * width);
        Self { before: cluster(before, 1.0 - before), width, after: cluster(after, 1.0 - after), ..Self::WHOLE }
    }

    /// The parts before and after a cut at this share of its width, unless they are too narrow for floats to tell
    /// their points apart.
    pub(super) fn cut(&self, share: f64) -> Option<[Self; 2]> {
        let (first, second) = (share * self.width, (1.0 - share) * self.width);
        // 1e-13 is some 450 roundings of the distance to the nearer end. At an end itself, 1e-100 stops the cutting.
        (first.min(second) > 1e-13 * self.before.min(self.after) + 1e-100).then_some([
            Self { width: first, after: self.after + second, ..*self },
            Self { width: second, before: self.before + first, ..*self },
        ])
    }

    /// A rule's points, on the axis of the cube.
    pub(super) fn place(&self, points: &[Point]) -> Vec<Point> {
        let place = |point: &Point| {
            let (t, s) = (self.before + self.width * point.position, self.after + self.width * point.complement);
            let weight = point.weight * self.width;
            if self.clustered {
                Point { position: cluster(t, s), complement: cluster(s, t), weight: 6.0 * t * s * weight, ..*point }
            } else {
                Point { position: t, complement: s, weight, ..*point }
            }
        };
        points.iter().map(place).collect()
    }
}

/// `t² (3 − 2t)`
fn cluster(t: f64, complement: f64) -> f64 {
    t * t * (1.0 + 2.0 * complement)
}

//! Patches: corners, edges and whole cells as images of the unit square, with the first axis along their length.
//!
//! Two thin cells that lie side by side are close wherever their points are level with each other. A Gauss rule copes
//! with that at a cost that grows only with the logarithm of their slenderness, but only if those places are a side of
//! its cube. So a patch's first axis runs lengthwise, and [`windows`] cuts the square of two such axes along the line
//! where they are level.

use crate::support::vec3::{self, Vec3};

/// A piece is thin, or two are side by side, from this ratio of length to width on. Below it, cutting gains nothing.
pub(super) const SLENDER: f64 = 4.0;

/// A bilinear map from the unit square.
#[derive(Clone, Copy)]
pub(super) struct Bilinear(
    /// The images of (0, 0), (1, 0), (0, 1) and (1, 1).
    [[f64; 2]; 4],
);

fn between<const N: usize>(start: [f64; N], end: [f64; N], share: f64) -> [f64; N] {
    std::array::from_fn(|i| start[i] + share * (end[i] - start[i]))
}

fn distance(a: Vec3, b: Vec3) -> f64 {
    vec3::norm(vec3::sub(a, b))
}

/// How far along the line from `start` to `end` the foot of a point lies.
fn level(point: Vec3, [start, end]: [Vec3; 2]) -> f64 {
    let along = vec3::sub(end, start);
    vec3::dot(vec3::sub(point, start), along) / vec3::dot(along, along)
}

impl Bilinear {
    const SQUARE: Self = Self([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]]);

    fn rectangle([left, right]: [f64; 2], [low, high]: [f64; 2]) -> Self {
        Self([[left, low], [right, low], [left, high], [right, high]])
    }

    /// The image of a point, and `|det J|` there.
    #[inline]
    pub(super) fn at(&self, first: f64, second: f64) -> ([f64; 2], f64) {
        let [origin, right, top, far] = self.0;
        let (low, high) = (between(origin, right, first), between(top, far, first));
        let (start, end) = (between(origin, top, second), between(right, far, second));
        let determinant = (end[0] - start[0]) * (high[1] - low[1]) - (end[1] - start[1]) * (high[0] - low[0]);
        (between(low, high, second), determinant.abs())
    }
}

/// A corner of a patch: its coordinates in the cell's chart, and its place in space.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub charted: [f64; 2],
    pub global: Vec3,
}

impl Corner {
    fn towards(self, other: Self, share: f64) -> Self {
        Self { charted: between(self.charted, other.charted, share), global: between(self.global, other.global, share) }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Patch {
    /// How many of the two axes it depends on.
    pub dimension: usize,
    map: Bilinear,
    /// In space.
    corners: [Vec3; 4],
    /// The line along its middle, in space, and its greatest width.
    spine: [Vec3; 2],
    width: f64,
}

impl Patch {
    fn new(dimension: usize, corners: [Corner; 4]) -> Self {
        let [origin, right, top, far] = corners.map(|corner| corner.global);
        Self {
            dimension,
            map: Bilinear(corners.map(|corner| corner.charted)),
            corners: [origin, right, top, far],
            spine: [between(origin, top, 0.5), between(right, far, 0.5)],
            width: distance(origin, top).max(distance(right, far)),
        }
    }

    /// The patches that make up a corner, an edge, a triangle or a quadrilateral.
    pub(super) fn cover(corners: &[Corner]) -> Vec<Self> {
        // A triangle is collapsed at a corner. Of the ways to lay a cell out, the narrowest runs lengthwise.
        let (ways, rim) = match *corners {
            [point] => return vec![Self::new(0, [point; 4])],
            [start, end] => return vec![Self::new(1, [start, end, start, end])],
            [a, b, c] => (vec![[a, b, a, c], [b, c, b, a], [c, a, c, b]], vec![a, b, c]),
            [a, b, c, d] => (vec![[a, b, c, d], [a, c, b, d]], vec![a, b, d, c]),
            _ => unreachable!("a panel has up to four corners"),
        };
        let whole = ways.into_iter().map(|corners| Self::new(2, corners)).min_by(|a, b| a.width.total_cmp(&b.width));
        let (whole, slices) = (whole.expect("there are ways"), slices(&rim));
        let is_slanted = slices.iter().all(|slice| whole.width > SLENDER * slice.width);
        if is_slanted { slices } else { vec![whole] }
    }

    /// Where a point would lie in space if the patch were straight.
    pub(super) fn place(&self, lengthwise: f64, crosswise: f64) -> Vec3 {
        let [origin, right, top, far] = self.corners;
        between(between(origin, right, lengthwise), between(top, far, lengthwise), crosswise)
    }

    /// A point of the chart, and the density of the patch's measure there. An edge measures 1, as a reference line does.
    #[inline]
    pub(super) fn at(&self, lengthwise: f64, crosswise: f64) -> ([f64; 2], f64) {
        let (point, determinant) = self.map.at(lengthwise, crosswise);
        (point, if self.dimension == 2 { determinant } else { 1.0 })
    }
}

/// A cell cut at right angles to its length, at the level of each corner. That serves a thin cell without a short side.
fn slices(rim: &[Corner]) -> Vec<Patch> {
    let count = rim.len();
    let length = |&(a, b): &(usize, usize)| distance(rim[a].global, rim[b].global);
    let pairs = (0..count).flat_map(|last| (0..last).map(move |first| (first, last)));
    let (first, last) = pairs.max_by(|a, b| length(a).total_cmp(&length(b))).expect("a cell has corners");
    let level = |corner: Corner| level(corner.global, [rim[first].global, rim[last].global]);

    // Walk from one end to the other along both sides. Each step goes to the next corner, and as far on the other side.
    let (mut here, mut next) = ([rim[first]; 2], [first + 1, (first + count - 1) % count]);
    let mut slices = Vec::new();
    while next != [last; 2] {
        let leads = usize::from(next[0] == last || next[1] != last && level(rim[next[1]]) < level(rim[next[0]]));
        let (goal, behind, ahead) = (rim[next[leads]], here[1 - leads], rim[next[1 - leads]]);
        let share = (level(goal) - level(behind)) / (level(ahead) - level(behind));
        let mut there = [goal; 2];
        there[1 - leads] = behind.towards(ahead, if share > 0.0 { share.min(1.0) } else { 0.0 });
        slices.push(Patch::new(2, [here[0], there[0], here[1], there[1]]));
        here = there;
        next[leads] = (next[leads] + [1, count - 1][leads]) % count;
    }
    slices.push(Patch::new(2, [here[0], rim[last], here[1], rim[last]]));
    slices.retain(|slice| slice.at(0.5, 0.5).1 > 0.0);
    slices
}

/// Pieces that tile the square of two patches' lengthwise coordinates.
pub(super) fn windows(one: &Patch, other: &Patch) -> Vec<Bilinear> {
    let Some([start, end]) = stretch_side_by_side(one, other) else { return vec![Bilinear::SQUARE] };
    let (middle, [low, high]) = ([start[0], end[0]], [start[1].min(end[1]), start[1].max(end[1])]);
    let beside_the_line = [[end[0], start[1]], [start[0], end[1]]].map(|apex| Bilinear([start, apex, end, apex]));
    let margins =
        [([0.0, start[0]], [0.0, 1.0]), ([end[0], 1.0], [0.0, 1.0]), (middle, [0.0, low]), (middle, [high, 1.0])];
    let margins = margins.into_iter().filter(|(across, up)| across[0] < across[1] && up[0] < up[1]);
    beside_the_line.into_iter().chain(margins.map(|(across, up)| Bilinear::rectangle(across, up))).collect()
}

/// The lengthwise coordinates of both patches at the two ends of the stretch on which they lie side by side.
fn stretch_side_by_side(one: &Patch, other: &Patch) -> Option<[[f64; 2]; 2]> {
    let [from, to] = other.spine.map(|end| level(end, one.spine));
    let ends = [from.min(to), from.max(to)].map(|end| {
        let own = end.clamp(0.0, 1.0);
        [own, ((own - from) / (to - from)).clamp(0.0, 1.0)]
    });
    let gap = |[own, others]: [f64; 2]| {
        distance(between(one.spine[0], one.spine[1], own), between(other.spine[0], other.spine[1], others))
    };
    let length = (ends[1][0] - ends[0][0]) * distance(one.spine[0], one.spine[1]);
    let width = gap(ends[0]).min(gap(ends[1])).max(one.width).max(other.width);
    (one.dimension > 0 && other.dimension > 0 && length > SLENDER * width).then_some(ends)
}

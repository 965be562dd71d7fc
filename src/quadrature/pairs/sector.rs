//! The product of two reference cells, cut into cones that take away the singularity where the cells touch.
//!
//! Take a corner `c` that both cells have. Their product is the union of the cones from the point `(c, c)` over those of
//! its facets that do not hold that point. Each such facet is again a product of two faces, and is cut in the same way,
//! until the two faces `G` and `H` have no common corner. A point of such a sector is
//!
//! `(x, y) = (1 − ρ) (s, s) + ρ (g, h)`
//!
//! with `s` in the simplex of the `k` apexes, `g` in `G` and `h` in `H`. So `x − y = ρ (g − h)`, where `g − h` is never
//! zero. The Jacobian is `(1 − ρ)^(k − 1) ρ^(dim G + dim H)`, times the heights of the apexes over their facets.
//! Between surfaces, that power of `ρ` cancels `1 / |x − y|`. All this happens in each cell's [`Chart`].
//!
//! These are transformations of the kind of Sauter and Schwab (*Boundary Element Methods*, chapter 5), from one
//! recursion for all shapes and contacts. Cells that are apart are the case `k = 0`.

use super::PointPair;
use super::axis::{Node, Span};
use super::chart::Chart;
use super::patch::{self, Bilinear, Corner, Patch};
use crate::Shape;
use crate::support::vec3::{self, Vec3};

/// Between lines, a power of `ρ` does not cancel `log |x − y|`. There `ρ` is this power of its axis.
const GRADING: i32 = 4;
/// With a lower `ρ`, the local coordinates would round to `x = y`. Raising it to this changes the integral of a
/// logarithm by no more.
const LEAST_RADIUS: f64 = 4.0 * f64::EPSILON;
/// No box lies wholly below this `ρ`. Else [`LEAST_RADIUS`] would make a function with no integral seem to have one.
const LEAST_BOX: f64 = 1e-12;

/// A feature that takes less than this share of an axis may lie before the first Gauss point.
const VISIBLE: f64 = 0.05;

/// A corner of a box at which the two points come so near each other that a rule may not notice.
#[derive(Clone, Copy)]
pub(super) struct BlindSpot {
    pub axis: usize,
    /// The share of that axis within which their distance about doubles.
    pub extent: f64,
}

/// All that the sectors need to know of a cell.
pub(crate) struct Outline<'a> {
    pub shape: Shape,
    /// Corners with the same name are the same.
    pub names: &'a [u64],
    pub corners: &'a [Vec3],
}

/// A corner, an edge or the whole of a cell.
#[derive(Clone, Copy)]
struct Face<'a> {
    cell: &'a Outline<'a>,
    chart: Chart,
    dimension: usize,
    corners: &'static [usize],
}

impl<'a> Face<'a> {
    fn whole(cell: &'a Outline<'a>) -> Self {
        let dimension = cell.shape.dimension();
        Self { cell, chart: Chart::new(cell.corners), dimension, corners: &cell.shape.subentities(dimension)[0] }
    }

    fn facets_without(self, corner: usize) -> impl Iterator<Item = Self> {
        let of_dimension = move |dimension| {
            self.cell.shape.subentities(dimension).iter().map(move |corners| Self { dimension, corners, ..self })
        };
        let lower = self.dimension.checked_sub(1).into_iter().flat_map(of_dimension);
        lower.filter(move |facet| facet.corners.iter().all(|own| *own != corner && self.corners.contains(own)))
    }

    fn corner(self, number: usize) -> Corner {
        let [u, v, _] = self.cell.shape.corners()[number];
        Corner { charted: self.chart.image([u as f64, v as f64]), global: self.cell.corners[number] }
    }

    /// The height of a corner over this facet. Each edge counts as a line of the length 1.
    fn height(self, apex: usize) -> f64 {
        let &[start, end] = self.corners else { return 1.0 };
        let [apex, start, end] = [apex, start, end].map(|number| self.corner(number).charted);
        ((end[0] - start[0]) * (apex[1] - start[1]) - (end[1] - start[1]) * (apex[0] - start[0])).abs()
    }

    fn patches(self) -> Vec<Patch> {
        Patch::cover(&self.corners.iter().map(|&number| self.corner(number)).collect::<Vec<_>>())
    }

    /// The numbers in both cells of a corner that both faces have.
    fn common_corner(self, other: Self) -> Option<[usize; 2]> {
        let pairs = self.corners.iter().flat_map(|&own| other.corners.iter().map(move |&others| [own, others]));
        pairs.into_iter().find(|&[own, others]| self.cell.names[own] == other.cell.names[others])
    }
}

/// The image of a cube. Its axes are, as far as it has them: `G` and `H` lengthwise, both crosswise, `ρ`, and those of
/// the apexes' simplex.
pub(crate) struct Sector {
    charts: [Chart; 2],
    apexes: Vec<PointPair>,
    /// The product of their heights.
    height: f64,
    base: [Patch; 2],
    /// Takes the first two axes to the lengthwise coordinates.
    window: Bilinear,
}

impl Sector {
    /// The sectors that tile the product of two cells.
    pub(crate) fn all(one: &Outline<'_>, other: &Outline<'_>) -> Vec<Self> {
        let mut sectors = Vec::new();
        Self::cut([Face::whole(one), Face::whole(other)], &[], 1.0, &mut sectors);
        sectors
    }

    fn cut([one, other]: [Face<'_>; 2], apexes: &[PointPair], height: f64, sectors: &mut Vec<Self>) {
        if let Some([own, others]) = one.common_corner(other) {
            let apexes = [apexes, &[[one.corner(own).charted, other.corner(others).charted]]].concat();
            for facet in one.facets_without(own) {
                Self::cut([facet, other], &apexes, height * facet.height(own), sectors);
            }
            for facet in other.facets_without(others) {
                Self::cut([one, facet], &apexes, height * facet.height(others), sectors);
            }
            return;
        }
        let charts = [one.chart, other.chart];
        for first in one.patches() {
            for second in other.patches() {
                let sector = |window| Self { charts, apexes: apexes.to_vec(), height, base: [first, second], window };
                sectors.extend(patch::windows(&first, &second).into_iter().map(sector));
            }
        }
    }

    fn base_dimension(&self) -> usize {
        self.base[0].dimension + self.base[1].dimension
    }

    /// The number of its axes.
    pub(super) fn dimension(&self) -> usize {
        self.base_dimension() + self.apexes.len()
    }

    /// Whether the axis is one with the [`GRADING`].
    pub(super) fn is_graded(&self, axis: usize) -> bool {
        self.dimension() == 2 && axis == self.base_dimension()
    }

    /// Whether floats can tell the two points apart in a box.
    pub(super) fn resolves(&self, spans: &[Span]) -> bool {
        (0..spans.len()).all(|axis| !self.is_graded(axis) || spans[axis].ends()[1].powi(GRADING) >= LEAST_BOX)
    }

    /// The points and weights of a product of Gauss rules on a box of the cube. The last axis runs fastest.
    pub(super) fn rule(&self, spans: &[Span]) -> (Vec<PointPair>, Vec<f64>) {
        let (of_base, of_cone) = spans.split_at(self.base_dimension());
        let (base, cone) = (self.base_rule(of_base), self.cone_rule(of_cone));
        let count = base.len() * cone.len();
        let (mut points, mut weights) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for &(foot, weight) in &base {
            points.extend(cone.iter().map(|ray| add_scaled(ray.offset, ray.radius, foot)));
            weights.extend(cone.iter().map(|ray| ray.weight * weight * self.height));
        }
        for (side, chart) in self.charts.into_iter().enumerate().filter(|(_, chart)| !chart.is_identity()) {
            for (pair, weight) in points.iter_mut().zip(&mut weights) {
                let (local, jacobian) = chart.local(pair[side]);
                (pair[side], *weight) = (local, *weight / jacobian);
            }
        }
        (points, weights)
    }

    /// The axes along which `G` and `H` run lengthwise, and then crosswise.
    fn base_axes(&self) -> [Option<usize>; 4] {
        let mut axes = 0..;
        [(0, 1), (1, 1), (0, 2), (1, 2)]
            .map(|(side, needs)| (self.base[side].dimension >= needs).then(|| axes.next())?)
    }

    /// The widest one of a box.
    pub(super) fn blind_spot(&self, spans: &[Span]) -> Option<BlindSpot> {
        // `g − h` at each corner of the box. A corner's number has a bit for each axis.
        let (axes, mut gaps) = (self.base_axes(), [[0.0; 3]; 16]);
        let corners = 0..1 << self.base_dimension();
        for corner in corners.clone() {
            let [first, second, own_width, other_width] =
                axes.map(|axis| axis.map_or(0.0, |axis| spans[axis].ends()[corner >> axis & 1]));
            let ([own, others], _) = self.window.at(first, second);
            gaps[corner] = vec3::sub(self.base[0].place(own, own_width), self.base[1].place(others, other_width));
        }
        let spot = |corner: usize, axis: usize| {
            let change = vec3::sub(gaps[corner ^ 1 << axis], gaps[corner]);
            BlindSpot { axis, extent: vec3::norm(gaps[corner]) / vec3::norm(change) }
        };
        let spots = corners.flat_map(|corner| (0..self.base_dimension()).map(move |axis| spot(corner, axis)));
        spots.filter(|spot| spot.extent < VISIBLE).max_by(|a, b| a.extent.total_cmp(&b.extent))
    }

    /// A rule on `G × H`.
    fn base_rule(&self, spans: &[Span]) -> Vec<(PointPair, f64)> {
        let nodes = |axis: Option<usize>| axis.map_or(vec![Node { at: 0.0, weight: 1.0 }], |axis| spans[axis].nodes());
        let [own_length, other_length, own_width, other_width] = self.base_axes().map(nodes);
        let mut rule = Vec::new();
        for (first, second) in product(&own_length, &other_length) {
            let ([own, others], density) = self.window.at(first.at, second.at);
            rule.extend(product(&own_width, &other_width).map(|(third, fourth)| {
                let ((g, at_g), (h, at_h)) = (self.base[0].at(own, third.at), self.base[1].at(others, fourth.at));
                ([g, h], first.weight * second.weight * density * third.weight * at_g * fourth.weight * at_h)
            }));
        }
        rule
    }

    /// A rule over `ρ` and `s`.
    fn cone_rule(&self, spans: &[Span]) -> Vec<Ray> {
        let Some((radial, of_simplex)) = spans.split_first() else {
            return vec![Ray { offset: [[0.0; 2]; 2], radius: 1.0, weight: 1.0 }];
        };
        // The simplex is itself a cone, from each further apex over those before it.
        let mut simplex = vec![(self.apexes[0], 1.0)];
        for (earlier, (span, &apex)) in (0..).zip(of_simplex.iter().zip(&self.apexes[1..])) {
            let grown = |((foot, weight), node): ((PointPair, f64), Node)| {
                (add_scaled(scaled(1.0 - node.at, apex), node.at, foot), weight * node.weight * node.at.powi(earlier))
            };
            simplex = product(&simplex, &span.nodes()).map(grown).collect();
        }
        let grading = if self.is_graded(self.base_dimension()) { GRADING } else { 1 };
        let ray = |(node, (apex, weight)): (Node, (PointPair, f64))| {
            let (radius, slope) = (node.at.powi(grading), f64::from(grading) * node.at.powi(grading - 1));
            let radius = if grading > 1 { radius.max(LEAST_RADIUS) } else { radius };
            let jacobian = (1.0 - radius).powi(of_simplex.len() as i32) * radius.powi(self.base_dimension() as i32);
            Ray { offset: scaled(1.0 - radius, apex), radius, weight: weight * node.weight * slope * jacobian }
        };
        product(&radial.nodes(), &simplex).map(ray).collect()
    }
}

/// It takes a point of the base to `offset + radius · point`.
struct Ray {
    offset: PointPair,
    radius: f64,
    weight: f64,
}

fn product<A: Copy, B: Copy>(slow: &[A], fast: &[B]) -> impl Iterator<Item = (A, B)> {
    slow.iter().flat_map(move |&a| fast.iter().map(move |&b| (a, b)))
}

fn scaled(factor: f64, pair: PointPair) -> PointPair {
    add_scaled([[0.0; 2]; 2], factor, pair)
}

#[inline]
fn add_scaled([[a, b], [c, d]]: PointPair, factor: f64, [x, y]: PointPair) -> PointPair {
    [[a + factor * x[0], b + factor * x[1]], [c + factor * y[0], d + factor * y[1]]]
}

//! `x − y` between lines that touch, without cancellation.
//!
//! A logarithm draws the rule's points to within 1e-10 of each other. The double layer divides the rounding of `x − y`
//! by the square of that distance. So the difference is taken as the integral of the tangent from `y` to `x`, which a
//! Gauss rule gives exactly. Between surfaces, no points come so near.

use super::Panel;
use super::points::{WeightedPoint, rule};
use crate::Shape;
use crate::geometry::Map;
use crate::support::vec3::{self, Vec3};

/// The way from one line to the other.
pub(super) struct Chords<'a> {
    maps: [&'a Map; 2],
    rules: [&'static [WeightedPoint]; 2],
    path: Path,
}

enum Path {
    /// They are the same curve.
    Along { is_reversed: bool },
    /// Through a common corner, which has this local coordinate in each. Their nodes there differ by the gap.
    Through { corners: [f64; 2], gap: Vec3 },
}

impl<'a> Chords<'a> {
    /// `None` unless the panels are lines that touch.
    pub(super) fn new<const S: usize, const W: usize>([one, other]: [&'a Panel<S, W>; 2]) -> Option<Self> {
        let is_common = |&[own, others]: &[usize; 2]| S == 1 && one.names[own] == other.names[others];
        let [own, others] = [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().find(is_common)?;
        let (nodes, other_nodes) = (one.geometry.nodes(), other.geometry.nodes());
        let end = |nodes: &[[f64; W]], corner: usize| vec3::pad(&nodes[corner * (nodes.len() - 1)]);
        let path = if nodes == other_nodes || nodes.iter().eq(other_nodes.iter().rev()) {
            Path::Along { is_reversed: nodes != other_nodes }
        } else {
            let gap = vec3::sub(end(nodes, own), end(other_nodes, others));
            Path::Through { corners: [own as f64, others as f64], gap }
        };
        let maps = [one, other].map(|panel| panel.geometry.map());
        Some(Self { maps, rules: maps.map(|map| rule(Shape::Line, map.cell_type.order - 1)), path })
    }

    fn chord(&self, side: usize, from: f64, to: f64) -> Vec3 {
        let map = self.maps[side];
        let add = |sum, &([at, _], weight): &WeightedPoint| {
            let (_, [tangent, ..]) = map.jet([from + at * (to - from), 0.0, 0.0]);
            vec3::add_scaled(sum, weight * (to - from) * map.scale, tangent)
        };
        self.rules[side].iter().fold([0.0; 3], add)
    }

    /// `x(own) − y(others)`
    pub(super) fn difference(&self, own: f64, others: f64) -> Vec3 {
        match self.path {
            Path::Along { is_reversed } => self.chord(0, if is_reversed { 1.0 - others } else { others }, own),
            Path::Through { corners, gap } => {
                vec3::sub(vec3::add_scaled(gap, 1.0, self.chord(0, corners[0], own)), self.chord(1, corners[1], others))
            }
        }
    }
}

//! The points at which a box is sampled: the nodes of its product rule, and the sentinels that end each line of them.

use super::axis::{AxisRule, Point};
use super::outline::Outline;
use super::sector::Sector;
use crate::support::vec3::Vec3;
use std::array::from_fn;
use std::convert::Infallible;

/// A node or a sentinel.
pub(super) struct Sample {
    /// Its index on each axis.
    pub at: [usize; 3],
    pub sentinel_axis: Option<usize>,
    pub local: Vec3,
    /// With the Jacobian.
    pub weight: f64,
}

pub(super) struct Samples<'a> {
    sector: &'a Sector,
    /// An axis beyond the dimension has [`AxisRule::absent`].
    pub rules: [&'static AxisRule; 3],
    /// The rules' points, on the axes of the cube.
    pub points: [Vec<Point>; 3],
}

impl<'a> Samples<'a> {
    pub(super) fn new(sector: &'a Sector, outline: &Outline) -> Self {
        let rules = from_fn(|axis| if axis < sector.dim() { outline.spans[axis].rule() } else { AxisRule::absent() });
        Self { sector, rules, points: from_fn(|axis| outline.spans[axis].place(&rules[axis].points)) }
    }

    pub(super) fn try_for_each<E>(&self, mut visit: impl FnMut(Sample) -> Result<(), E>) -> Result<(), E> {
        let [first_axis, second_axis, third_axis] = &self.points;
        for (c, third) in third_axis.iter().enumerate() {
            for (b, second) in second_axis.iter().enumerate() {
                let chord = self.sector.chord([second, third]);
                for (a, first) in first_axis.iter().enumerate() {
                    let sentinel_axis = match [first, second, third].map(|point| point.is_sentinel) {
                        [false, false, false] => None,
                        [true, false, false] => Some(0),
                        [false, true, false] => Some(1),
                        [false, false, true] => Some(2),
                        // It is on no line of nodes.
                        _ => continue,
                    };
                    let (local, weight) = chord.at(first);
                    visit(Sample { at: [a, b, c], sentinel_axis, local, weight })?;
                }
            }
        }
        Ok(())
    }

    /// In the order of [`Self::try_for_each`].
    pub(super) fn local_points(&self) -> Vec<Vec3> {
        let mut points = Vec::new();
        let Ok(()) = self.try_for_each(|sample| {
            points.push(sample.local);
            Ok::<(), Infallible>(())
        });
        points
    }

    /// The side at which a sample lies on an axis, if any: 0 where the axis starts, and 1 where it ends.
    pub(super) fn side(&self, sample: &Sample, axis: usize) -> Option<usize> {
        self.points[axis][sample.at[axis]].side
    }
}

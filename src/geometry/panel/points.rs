//! The points of a panel that an integrand gets.

use super::Panel;
use crate::Shape;
use crate::geometry::points::{BLOCK, Block};
use crate::quadrature::Rule;
use crate::support::cache::Cache;
use crate::support::vec3::{self, Vec3};
use std::array::from_fn;
use std::borrow::Cow;
use std::sync::OnceLock;

/// A panel keeps the points of its rules up to this degree. With more points, the pairs far outweigh making them.
const KEPT_DEGREE: usize = 8;

/// A point of a [`Panel`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PanelPoint<const S: usize, const W: usize> {
    /// Its local coordinates in the panel's geometry.
    pub local: [f64; S],
    /// Its place in space.
    pub global: [f64; W],
    /// The Jacobian of the geometry there, `J[i][j] = ∂xᵢ/∂rⱼ`.
    pub jacobian: [[f64; S]; W],
    /// The unit normal: the outer one on the facet of a cell that fills its space, and else that of the geometry. It
    /// is NaN unless the space has just one dimension more than the panel.
    pub normal: [f64; W],
    /// From an origin that the two points of a pair have in common.
    pub(super) offset: [f64; W],
}

impl<const S: usize, const W: usize> PanelPoint<S, W> {
    /// The vector to it from the other point of its pair. Where the two are near, that is much more accurate than the
    /// difference of their global coordinates.
    #[inline]
    pub fn minus(&self, other: &Self) -> [f64; W] {
        from_fn(|i| self.offset[i] - other.offset[i])
    }

    /// The length of [`minus`](Self::minus).
    #[inline]
    pub fn distance(&self, other: &Self) -> f64 {
        self.minus(other).iter().map(|x| x * x).sum::<f64>().sqrt()
    }
}

/// A point, with its share of the panel's measure.
#[derive(Clone, Copy)]
pub(super) struct Sample<const S: usize, const W: usize> {
    pub point: PanelPoint<S, W>,
    pub weight: f64,
}

/// Those of the rule of each degree.
pub(super) type Samples<const S: usize, const W: usize> = [OnceLock<Vec<Sample<S, W>>>; KEPT_DEGREE + 1];

impl<const S: usize, const W: usize> Panel<S, W> {
    /// The point whose jet a block holds at some place. Its weight is the integration element.
    #[inline(always)]
    pub(super) fn sample_in(&self, block: &Block, place: usize, local: [f64; 2], origin: Vec3) -> Sample<S, W> {
        let map = self.geometry.map();
        let column = |j: usize| -> Vec3 { from_fn(|i| if i < W { block.get(place, i, j) } else { 0.0 }) };
        // A curve in the plane has its tangent × e_z as its normal.
        let tangents = [column(1), if S == 2 { column(2) } else { [0.0, 0.0, 1.0] }];
        let normal = vec3::cross(tangents[0], tangents[1]);
        let element = if S == 2 { vec3::norm(normal) } else { vec3::norm(tangents[0]) };
        let point = PanelPoint {
            local: from_fn(|j| local[j]),
            global: vec3::cut(map.to_global(column(0))),
            offset: vec3::cut(vec3::add_scaled(vec3::sub(map.origin, origin), map.scale, column(0))),
            jacobian: from_fn(|i| from_fn(|j| map.scale * tangents[j][i])),
            normal: if S + 1 == W { vec3::cut(vec3::scale(self.orientation / element, normal)) } else { [f64::NAN; W] },
        };
        Sample { point, weight: element * map.scale.powi(S as i32) }
    }

    /// The points of the [`Rule`] of a degree.
    #[inline]
    pub(super) fn samples(&self, degree: usize) -> Cow<'_, [Sample<S, W>]> {
        match self.samples.get(degree) {
            Some(kept) => Cow::Borrowed(kept.get_or_init(|| self.make_samples(degree))),
            None => Cow::Owned(self.make_samples(degree)),
        }
    }

    fn make_samples(&self, degree: usize) -> Vec<Sample<S, W>> {
        let (mut block, mut samples) = (Block::new(), Vec::new());
        for chunk in rule(self.geometry.shape(), degree).chunks(BLOCK) {
            chunk.iter().enumerate().for_each(|(place, (local, _))| block.set(place, local));
            block.evaluate(self.geometry.map(), chunk.len(), true);
            samples.extend(chunk.iter().enumerate().map(|(place, &(local, weight))| {
                let sample = self.sample_in(&block, place, local, [0.0; 3]);
                Sample { weight: weight * sample.weight, ..sample }
            }));
        }
        samples
    }
}

/// A local point of a rule, and its weight. A line's second coordinate is zero.
pub(super) type WeightedPoint = ([f64; 2], f64);

/// Those of [`Rule::new`].
pub(super) fn rule(shape: Shape, degree: usize) -> &'static [WeightedPoint] {
    fn padded<const D: usize>(shape: Shape, degree: usize) -> Vec<WeightedPoint> {
        let rule = Rule::<D>::new(shape, degree).expect("the shape has that dimension, and the degree was checked");
        rule.points().iter().map(|point| vec3::cut(vec3::pad(point))).zip(rule.weights().iter().copied()).collect()
    }
    static CACHE: Cache<(Shape, usize), Vec<WeightedPoint>> = Cache::new();
    CACHE.get((shape, degree), || {
        if shape == Shape::Line { padded::<1>(shape, degree) } else { padded::<2>(shape, degree) }
    })
}

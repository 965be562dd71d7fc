//! Statistics of the cells' shapes. They are built from extremes, exact sums and counts, so they merge across ranks.

use super::Grid;
use super::mesh::Kind;
use crate::ExactSum;
use crate::geometry::Map;
use crate::lagrange::{ByCellType, CellType, Evaluator};
use crate::support::threads;
use crate::support::vec3;

const BINS: usize = 20;
const WORST: usize = 5;
/// Positive values that span more than this factor get logarithmic bins.
const WIDE: f64 = 100.0;
/// Values that differ by less than this share differ only by rounding.
const SAME: f64 = 1e-9;
/// The cells of one task.
const TASK: usize = 1024;

/// The shape of one cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellQuality {
    /// Its volume, area or length.
    pub volume: f64,
    /// Its [size](crate::Geometry::size).
    pub size: f64,
    /// How far its nodes lie from those of the cell of order 1 with the same corners, at most, over its size.
    pub curvature: f64,
    /// The lower bound of [`Geometry::jacobian_ratio`](crate::Geometry::jacobian_ratio): 1 for an affine cell, negative for a folded one.
    pub jacobian_ratio: f64,
}

/// How one measure spreads over the cells.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Spread {
    /// The least value.
    pub min: f64,
    /// The mean.
    pub mean: f64,
    /// The greatest value.
    pub max: f64,
    /// The edges of a histogram's bins, from `min` to `max`: evenly spaced, or by a constant factor where the values
    /// are positive and span more than two powers of ten. Those of the curvature are always even.
    pub edges: Vec<f64>,
    /// The number of cells in each bin.
    pub counts: Vec<u64>,
    /// The tags and values of the five worst cells: for curvature those with the greatest values, else the least.
    pub worst: Vec<(u64, f64)>,
}

/// The [`Spread`] of each measure of [`CellQuality`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// Of the volumes.
    pub volume: Spread,
    /// Of the sizes.
    pub size: Spread,
    /// Of the curvatures.
    pub curvature: Spread,
    /// Of the ratios of det J.
    pub jacobian_ratio: Spread,
}

/// One rank's share of a [`Spread`]. The counts are filled in a second round, once the range is known.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample {
    pub cells: u64,
    pub sum: ExactSum,
    /// The least and the greatest values with their cells' tags, the most extreme first.
    pub least: Vec<(u64, f64)>,
    pub greatest: Vec<(u64, f64)>,
    pub counts: Vec<u64>,
}

impl Sample {
    fn offer_least(&mut self, entry: (u64, f64)) {
        Self::keep_first(&mut self.least, 1.0, entry);
    }

    fn offer_greatest(&mut self, entry: (u64, f64)) {
        Self::keep_first(&mut self.greatest, -1.0, entry);
    }

    /// Adds an entry to a list that keeps the first few, ascending by `sign` times the value and then by tag.
    fn keep_first(list: &mut Vec<(u64, f64)>, sign: f64, entry @ (tag, value): (u64, f64)) {
        let precedes = |&(other_tag, other): &(u64, f64)| {
            (sign * other).total_cmp(&(sign * value)).then(other_tag.cmp(&tag)).is_lt()
        };
        if list.len() < WORST || !precedes(&list[WORST - 1]) {
            list.insert(list.partition_point(precedes), entry);
            list.truncate(WORST);
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        self.cells += other.cells;
        self.sum += &other.sum;
        other.least.into_iter().for_each(|entry| self.offer_least(entry));
        other.greatest.into_iter().for_each(|entry| self.offer_greatest(entry));
        self.counts.iter_mut().zip(other.counts).for_each(|(count, more)| *count += more);
    }
}

/// `reduce` merges a sample with those of the other ranks.
fn spread(
    values: impl Iterator<Item = (u64, f64)> + Clone,
    high_is_bad: bool,
    reduce: &impl Fn(Sample) -> Sample,
) -> Spread {
    let mut sample = Sample::default();
    for entry @ (_, value) in values.clone() {
        sample.cells += 1;
        sample.sum += value;
        sample.offer_least(entry);
        sample.offer_greatest(entry);
    }
    let Sample { cells, sum, least, greatest, .. } = reduce(sample);
    let (Some(&(_, min)), Some(&(_, max))) = (least.first(), greatest.first()) else { return Spread::default() };
    let edges = bin_edges(min, max, high_is_bad);
    let bins = edges.len() - 1;
    let mut counts = vec![0; bins];
    values.for_each(|(_, value)| counts[edges[1..bins].partition_point(|&edge| edge <= value)] += 1);
    let counts = reduce(Sample { counts, ..Sample::default() }).counts;
    Spread {
        min,
        mean: sum.value() / cells as f64,
        max,
        edges,
        counts,
        worst: if high_is_bad { greatest } else { least },
    }
}

/// As in [`Spread::edges`].
fn bin_edges(min: f64, max: f64, high_is_bad: bool) -> Vec<f64> {
    let bins = if max - min > SAME * max.abs() && (max - min).is_finite() { BINS } else { 1 };
    // Where low is good, the least values are only rounding, which must not take up the bins.
    let is_wide = !high_is_bad && min > 0.0 && max > WIDE * min;
    let edge = |share: f64| if is_wide { min * libm::pow(max / min, share) } else { min + (max - min) * share };
    [min].into_iter().chain((1..bins).map(|bin| edge(bin as f64 / bins as f64))).chain([max]).collect()
}

/// For each node, the weight of each corner in the map of order 1 there.
fn corner_weights(cell_type: CellType) -> &'static [f64] {
    static WEIGHTS: ByCellType<Vec<f64>> = ByCellType::new();
    WEIGHTS.get(cell_type, || {
        let (mut linear, corners) =
            (Evaluator::new(CellType { order: 1, ..cell_type }, 0), cell_type.shape.corner_count());
        let mut weights = vec![0.0; cell_type.node_count() * corners];
        for (index, weights) in cell_type.indices().zip(weights.chunks_mut(corners)) {
            linear.evaluate(&index.map(|steps| steps as f64 / cell_type.order as f64)[..cell_type.dim()], weights);
        }
        weights
    })
}

fn curvature(map: &Map) -> f64 {
    let (cell_type, nodes) = (map.cell_type, map.own_nodes());
    let (corners, point) =
        (Kind::complete(cell_type.shape, cell_type.order).corner_nodes(), |node: usize| vec3::pad(&nodes[node].0));
    let bulge = |(node, weights): (usize, &[f64])| {
        let terms = weights.iter().zip(corners);
        vec3::norm(terms.fold(point(node), |rest, (weight, &corner)| vec3::add_scaled(rest, -weight, point(corner))))
    };
    let greatest = corner_weights(cell_type).chunks(corners.len()).enumerate().map(bulge).fold(0.0, f64::max);
    if map.size > 0.0 { greatest / map.size } else { 0.0 }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// The shape of each cell, ghosts included, on the current rayon pool.
    pub fn cell_qualities(&self) -> Vec<CellQuality> {
        let (volumes, ratios) = (self.batch().measures(), self.batch().jacobian_ratios());
        let quality = |cell: super::Cell<'_, D, W>| {
            let (geometry, at) = (cell.geometry(), cell.index());
            // The bound allows for rounding, which would show as a spread among affine cells.
            let jacobian_ratio = if ratios[at].0 > 1.0 - SAME { 1.0 } else { ratios[at].0 };
            CellQuality {
                volume: volumes[at],
                size: geometry.size(),
                curvature: curvature(geometry.map()),
                jacobian_ratio,
            }
        };
        threads::map(threads::ranges(self.count(D), TASK), |cells| {
            cells.filter_map(|cell| self.cell(cell)).map(quality).collect::<Vec<_>>()
        })
        .concat()
    }

    /// The spread of [`cell_qualities`](Self::cell_qualities) over the cells that are no ghosts.
    pub fn quality(&self) -> Quality {
        self.quality_with(|sample| sample)
    }

    pub(crate) fn quality_with(&self, reduce: impl Fn(Sample) -> Sample) -> Quality {
        let cells = self.cell_qualities();
        let tags = &self.storage.cells.tags[..self.storage.ownership.own_cells];
        let of = |measure: fn(&CellQuality) -> f64, high_is_bad| {
            spread(tags.iter().copied().zip(cells.iter().map(measure)), high_is_bad, &reduce)
        };
        Quality {
            volume: of(|cell| cell.volume, false),
            size: of(|cell| cell.size, false),
            curvature: of(|cell| cell.curvature, true),
            jacobian_ratio: of(|cell| cell.jacobian_ratio, false),
        }
    }
}

//! What a box's neighbours know of its error.
//!
//! A curved kink or jump can bulge into a box between two of its nodes, so that the box looks smooth. But the smaller
//! boxes next door follow that kink up to the common side, and find the integrand rough within it. So a box's error is
//! at least a multiple of that roughness times the volume that one of its nodes stands for.

use super::region::Region;
use super::sums::others;

/// Two sides coincide if their positions differ by less than this share. No box is narrower than ten times as much.
const SAME_POSITION: f64 = 1e-14;
/// A neighbour can see more than a box only if its side is below this share of the box's.
const CLOSER: f64 = 0.5;
/// A neighbour sees only the foot of the bulge. In trials with discs, the error was up to 13 times what that suggests.
const MARGIN: f64 = 16.0;

/// One side of a box.
struct Side {
    sector: usize,
    /// On the axis across it.
    position: f64,
    /// Its start and end on each of the other two axes.
    extent: [[f64; 2]; 2],
    area: f64,
    roughness: f64,
}

impl Side {
    fn of(region: &Region, axis: usize, side: usize) -> Self {
        let spans = others(axis).map(|along| region.outline.spans[along]);
        Self {
            sector: region.outline.sector,
            position: region.outline.spans[axis].ends()[side],
            extent: spans.map(|span| span.ends()),
            area: spans.iter().map(|span| span.plain().width()).product(),
            roughness: region.side_roughness[axis][side],
        }
    }

    /// Whether it covers a part of another side at the same position, with nodes that lie closer.
    fn looks_closer_at(&self, other: &Self) -> bool {
        let overlap =
            |([start, end], [other_start, other_end]): (&[f64; 2], &[f64; 2])| start < other_end && other_start < end;
        self.area < CLOSER * other.area
            && self.sector == other.sector
            && self.extent.iter().zip(&other.extent).all(overlap)
    }

    /// The greatest roughness that the witnesses find within it. They are sorted by position.
    fn roughness_seen_by(&self, witnesses: &[Self]) -> f64 {
        let first = witnesses.partition_point(|witness| witness.position < self.position * (1.0 - SAME_POSITION));
        let facing =
            witnesses[first..].iter().take_while(|witness| witness.position <= self.position * (1.0 + SAME_POSITION));
        facing.filter(|witness| witness.looks_closer_at(self)).map(|witness| witness.roughness).fold(0.0, f64::max)
    }
}

/// For each box, the error that may hide between its nodes.
pub(super) fn hidden_errors(regions: &[&Region]) -> Vec<f64> {
    let mut errors = vec![0.0_f64; regions.len()];
    for (axis, side) in (0..3).flat_map(|axis| [(axis, 0), (axis, 1)]) {
        let rough = regions.iter().filter(|region| region.side_roughness[axis][1 - side] > 0.0);
        let mut witnesses: Vec<Side> = rough.map(|region| Side::of(region, axis, 1 - side)).collect();
        if witnesses.is_empty() {
            continue;
        }
        witnesses.sort_by(|a, b| a.position.total_cmp(&b.position));
        for (error, region) in errors.iter_mut().zip(regions) {
            let volume_of_node = region.outline.volume() / region.outline.nodes() as f64;
            let roughness = Side::of(region, axis, side).roughness_seen_by(&witnesses);
            *error = error.max(MARGIN * roughness * volume_of_node);
        }
    }
    errors
}

//! A check over all ranks. The sides of a shared facet meet at a rendezvous, and boundary facets and probes go only to
//! the ranks whose boxes they meet.

use super::regions::Regions;
use super::wire::wire_fields;
use super::{Communicator, Grid};
use crate::grid::check::{Arrival, Boundary, Check, Farthest, Outline, Probe, Ranks, Record, Side, Witness};
use crate::grid::locate::tree::Frontier;
use crate::support::vec3::Bounds;

/// How many boxes tell the other ranks where the boundary of one is. A curved surface needs more than a volume does.
const BOXES: usize = 16;

wire_fields! {
    Check<D, W> {
        cells, invalid_cells, undecided_cells, reversed_cells, folded_facets, gaps, overlaps, unglued_facets, flipped_facets
    }
    Farthest { distance, point }
    Outline { cell_index, corner_count, tags, lowest, corners, outward, size, contact, bulge }
    Probe { point, cell_tag, cell_index }
    Record { outline, cell_tag, is_periodic, cell_type, side, points }
    Side { cell_tag, leaves_in_space, leaves_by_node_order, is_moved, facet_type, points }
    Witness<D, W> { cell, local, global, is_repeated_corner }
}

impl Ranks for Communicator {
    fn farthest(&self, own: Farthest) -> Farthest {
        self.all_reduce(own, |farthest, other| *farthest = farthest.or_farther(other))
    }

    fn total(&self, own: u64) -> u64 {
        Communicator::total(self, own)
    }

    fn rendezvous(&self, own: Vec<(u64, Side)>) -> Vec<Arrival> {
        let received = self.route(own.into_iter().map(|(facet, side)| (self.home(facet), (facet, side))));
        received.records().map(|(from_rank, (facet, side))| Arrival { facet, from_rank, side }).collect()
    }

    fn facets_near(&self, own: &Boundary<'_>) -> Vec<Record> {
        let (regions, mut frontier) = (Regions::new(self, own.tree().cover(BOXES)), Frontier::default());
        let mut sends = Vec::new();
        for (item, bounds) in own.tree().items().iter().enumerate() {
            let others = regions.meeting(bounds, &mut frontier).iter().filter(|&&rank| rank != self.rank());
            sends.extend(others.map(|&rank| (rank, item)));
        }
        let received = self.route(sends.into_iter().map(|(rank, item)| (rank, own.record(item))));
        received.values().collect()
    }

    fn probes_within(&self, region: &dyn Fn() -> Bounds, own: Vec<Probe>) -> Vec<Probe> {
        let region = Some(region()).filter(|[low, high]| low[0] <= high[0]);
        let (regions, mut frontier) = (Regions::new(self, region.into_iter().collect()), Frontier::default());
        let mut sends = Vec::new();
        for probe in own {
            sends.extend(regions.meeting(&[probe.point; 2], &mut frontier).iter().map(|&rank| (rank, probe)));
        }
        self.route(sends).values().collect()
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// [`check`](crate::Grid::check) of the whole mesh, with or without ghosts. **Collective.**
    pub fn check(&self) -> Check<D, W> {
        self.check_knowing(&mut self.first_verdicts())
    }

    /// With the verdicts on some own cells. **Collective.**
    pub(super) fn check_knowing(&self, verdicts: &mut [Option<bool>]) -> Check<D, W> {
        if self.comm.size() == 1 {
            return self.check_alone(verdicts);
        }
        self.comm.all_reduce(self.check_among(&self.comm, verdicts), Check::merge).sorted()
    }
}

//! A check over all ranks. The sides of a shared facet meet at a rendezvous, and boundary facets and probes go only to
//! the ranks whose boxes they meet.

use super::regions::Regions;
use super::wire::wire_fields;
use super::{Communicator, Grid};
use crate::grid::check::{Boundary, Farthest, Label, Probe, Ranks, Record, Side, Sides};
use crate::grid::locate::tree::{Bounds, Frontier};
use crate::grid::{Check, Witness};

/// How many boxes tell the other ranks where the boundary of one is. A curved surface needs more than a volume does.
const BOXES: usize = 16;

wire_fields! {
    Check<D, W> {
        cells, invalid_cells, undecided_cells, reversed_cells, folded_facets, gaps, overlaps, unglued_facets, flipped_facets
    }
    Farthest { distance, point }
    Label { cell_tag, cell_index, corners, is_periodic }
    Probe { point, cell_tag, cell_index }
    Record { label, order, points }
    Side { cell, leaves_in_space, leaves_by_node_order, gap, order, points }
    Witness<D, W> { cell, local, global, is_repeated_corner }
}

impl Ranks for Communicator {
    fn farthest(&self, own: Farthest) -> Farthest {
        self.all_reduce(own, |farthest, other| *farthest = farthest.or_farther(other))
    }

    fn total(&self, own: u64) -> u64 {
        Communicator::total(self, own)
    }

    fn facets_near(&self, own: &Boundary<'_>) -> Vec<Record> {
        let (regions, mut frontier) = (Regions::new(self, own.tree().cover(BOXES)), Frontier::default());
        let mut sends = Vec::new();
        for (item, bounds) in own.tree().items().iter().enumerate() {
            let others = regions.meeting(bounds, &mut frontier).iter().filter(|&&rank| rank != self.rank());
            sends.extend(others.map(|&rank| (rank, item)));
        }
        let mail = self.route(sends.into_iter().map(|(rank, item)| (rank, own.record(item))));
        mail.records().map(|(_, record)| record).collect()
    }

    fn probes_within(&self, region: &dyn Fn() -> Bounds, own: Vec<Probe>) -> Vec<Probe> {
        let region = Some(region()).filter(|[low, high]| low[0] <= high[0]);
        let (regions, mut frontier) = (Regions::new(self, region.into_iter().collect()), Frontier::default());
        let mut sends = Vec::new();
        for probe in own {
            sends.extend(regions.meeting(&[probe.point; 2], &mut frontier).iter().map(|&rank| (rank, probe)));
        }
        self.route(sends).records().map(|(_, probe)| probe).collect()
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// [`check`](crate::Grid::check) of the whole mesh, with or without ghosts. **Collective.**
    pub fn check(&self) -> Check<D, W> {
        if self.comm.size() == 1 {
            return self.local.check();
        }
        let (mut check, sides) = self.check_among(&self.comm);
        let mail = self.comm.route(self.shared_sides(&sides).into_iter().map(|side| (self.comm.home(side.0), side)));
        let mut met: Vec<(usize, (u64, Side))> = mail.records().collect();
        met.sort_by_key(|(_, (facet, _))| *facet);
        for group in met.chunk_by(|(_, (a, _)), (_, (b, _))| a == b) {
            for (at, (rank, (_, side))) in group.iter().enumerate() {
                for (_, (_, other)) in group[..at].iter().filter(|(other_rank, _)| other_rank != rank) {
                    check.compare(side, other, group.len() > 2);
                }
            }
        }
        self.comm.all_reduce(check, Check::merge).sorted()
    }

    /// The own sides whose counterparts may be on other ranks, each with the global index of the facet they meet on.
    fn shared_sides(&self, sides: &Sides<'_, D>) -> Vec<(u64, Side)> {
        let storage = &self.storage;
        let own_slots = |facet: usize| {
            storage.topology.sides_of(facet).filter(|&slot| (slot as usize) < storage.ownership.own_cells * (D + 1))
        };
        let mut shared = Vec::new();
        for facet in storage.ownership.process_boundary(D - 1) {
            shared.extend(own_slots(facet).map(|slot| (storage.ownership.global(D - 1, facet), sides.get(slot))));
        }
        for tie in &storage.periodic.partners {
            let (facet, transform) = (tie.entity as usize, &storage.periodic.transforms[tie.transform as usize]);
            shared.extend(own_slots(facet).map(|slot| match tie.is_copy {
                true => (tie.other_global, sides.moved(slot, &tie.turn, transform)),
                false => (storage.ownership.global(D - 1, facet), sides.get(slot)),
            }));
        }
        shared
    }
}

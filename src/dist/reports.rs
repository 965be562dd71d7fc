//! A grid's reports over all ranks. Each is the serial grid's, to the bit.

use super::wire::wire_fields;
use super::{Communicator, Grid};
use crate::BigRational;
use crate::grid::check::Side;
use crate::grid::quality::Sample;
use crate::grid::summary::Tally;
use crate::grid::{Check, PartitionType, Quality, Summary};
use crate::support::timing::{self, Timings};

/// What one rank holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RankSummary {
    /// Its own cells.
    pub cells: u64,
    /// Its ghost cells.
    pub ghosts: u64,
    /// The facets between its own cells and those of other ranks.
    pub process_boundary_facets: u64,
    /// The facets of its own cells on the domain boundary.
    pub domain_boundary_facets: u64,
    /// The number of ranks that it shares entities with.
    pub neighbours: u64,
    /// The most memory that its process has held so far, where the system tells.
    pub peak_bytes: Option<u64>,
}

/// The time of one stage, over the ranks that have it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StageTime {
    /// Its name.
    pub stage: String,
    /// The time of the fastest rank.
    pub min_seconds: f64,
    /// The time of the slowest rank.
    pub max_seconds: f64,
}

wire_fields! {
    RankSummary { cells, ghosts, process_boundary_facets, domain_boundary_facets, neighbours, peak_bytes }
    StageTime { stage, min_seconds, max_seconds }
}

impl Communicator {
    /// The least and the greatest time of each stage over the ranks. **Collective.**
    pub fn stage_times(&self, timings: &Timings) -> Vec<StageTime> {
        let own = timings.stages().map(|(stage, time)| StageTime {
            stage: stage.into(),
            min_seconds: time.as_secs_f64(),
            max_seconds: time.as_secs_f64(),
        });
        self.all_reduce(own.collect(), |times: &mut Vec<StageTime>, more| {
            for other in more {
                match times.iter_mut().find(|time| time.stage == other.stage) {
                    Some(time) => {
                        (time.min_seconds, time.max_seconds) =
                            (time.min_seconds.min(other.min_seconds), time.max_seconds.max(other.max_seconds))
                    }
                    None => times.push(other),
                }
            }
        })
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// [`summary`](crate::Grid::summary) of the whole mesh. **Collective.**
    pub fn summary(&self) -> Summary {
        self.comm.all_reduce(Tally::new(&self.storage), Tally::merge).finish(&self.storage)
    }

    /// [`quality`](crate::Grid::quality) of the whole mesh. **Collective.**
    pub fn quality(&self) -> Quality {
        self.quality_with(|sample| self.comm.all_reduce(sample, Sample::merge))
    }

    /// [`check`](crate::Grid::check) of the whole mesh, with or without ghosts. **Collective.**
    pub fn check(&self) -> Check<D, W> {
        let ((mut check, sides), storage) = (self.check_own(), &self.storage);
        let facets = &storage.levels[D - 1];
        let own_slots = |facet: usize| {
            storage.sides(facets.parents[facet]).filter(|&slot| (slot as usize) < storage.own_cells * (D + 1))
        };
        // The sides of one facet meet at the rank that its global index selects.
        let border =
            (0..facets.partition.len()).filter(|&facet| facets.partition[facet] == PartitionType::ProcessBoundary);
        let border = border
            .flat_map(|facet| own_slots(facet).map(move |slot| (facet, slot)))
            .map(|(facet, slot)| (storage.global(D - 1, facet), sides.get(slot)));
        let ties = storage.periodic.partners.iter().filter(|_| self.comm.size() > 1);
        let periodic =
            ties.flat_map(|tie| own_slots(tie.entity as usize).map(move |slot| (tie, slot))).map(|(tie, slot)| {
                if tie.is_copy {
                    (
                        tie.other_global,
                        sides.moved(slot, &tie.turn[..D], &storage.periodic.transforms[tie.transform as usize]),
                    )
                } else {
                    (storage.global(D - 1, tie.entity as usize), sides.get(slot))
                }
            });
        let mail = self.comm.route(border.chain(periodic).map(|side| (self.comm.home(side.0), side)));
        let mut met: Vec<(usize, (u64, Side))> = mail.records().collect();
        met.sort_by_key(|(_, (facet, _))| *facet);
        for group in met.chunk_by(|a, b| a.1.0 == b.1.0) {
            for (at, (rank, (_, side))) in group.iter().enumerate() {
                group[..at]
                    .iter()
                    .filter(|other| other.0 != *rank)
                    .for_each(|(_, (_, other))| check.compare(side, other));
            }
        }
        self.comm.all_reduce(check, Check::merge).sorted()
    }

    /// What each rank holds, by rank. **Collective.**
    pub fn rank_summaries(&self) -> Vec<RankSummary> {
        let storage = &self.storage;
        let border = storage.levels[D - 1].partition.iter().filter(|&&kind| kind == PartitionType::ProcessBoundary);
        self.comm.collect(RankSummary {
            cells: storage.own_cells as u64,
            ghosts: (storage.cells.len() - storage.own_cells) as u64,
            process_boundary_facets: border.count() as u64,
            domain_boundary_facets: storage
                .boundary
                .iter()
                .filter(|&&facet| storage.owns(D - 1, facet as usize))
                .count() as u64,
            neighbours: self.neighbours().len() as u64,
            peak_bytes: timing::peak_bytes(),
        })
    }
}

impl<const D: usize> Grid<D, D> {
    /// [`exact_volume`](crate::Grid::exact_volume) of the whole mesh. **Collective.**
    pub fn exact_volume(&self) -> BigRational {
        self.comm.all_reduce(self.local.exact_volume(), |sum, more| *sum += more)
    }
}

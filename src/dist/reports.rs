//! A grid's reports over all ranks. Each is the serial grid's, to the bit.

use super::wire::wire_fields;
use super::{Communicator, Grid};
use crate::BigRational;
use crate::grid::quality::Sample;
use crate::grid::summary::Tally;
use crate::grid::{Quality, Storage, Summary};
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

impl RankSummary {
    pub(crate) fn new(storage: &Storage, neighbours: usize) -> Self {
        let (ownership, facet_dim) = (&storage.ownership, storage.dim - 1);
        let own_boundary = storage.boundary.facets.iter().filter(|&&facet| ownership.owns(facet_dim, facet as usize));
        Self {
            cells: ownership.own_cells as u64,
            ghosts: (storage.cells.len() - ownership.own_cells) as u64,
            process_boundary_facets: ownership.process_boundary(facet_dim).count() as u64,
            domain_boundary_facets: own_boundary.count() as u64,
            neighbours: neighbours as u64,
            peak_bytes: timing::peak_bytes(),
        }
    }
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

    /// What each rank holds, by rank. **Collective.**
    pub fn rank_summaries(&self) -> Vec<RankSummary> {
        self.comm.all_gather_one(RankSummary::new(&self.storage, self.neighbours().len()))
    }
}

impl<const D: usize> Grid<D, D> {
    /// [`exact_volume`](crate::Grid::exact_volume) of the whole mesh. **Collective.**
    pub fn exact_volume(&self) -> BigRational {
        self.comm.all_reduce(self.local.exact_volume(), |sum, more| *sum += more)
    }
}

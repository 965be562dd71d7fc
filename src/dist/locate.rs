//! Point location over all ranks. A point goes to each rank whose boxes hold it, and the lowest tag wins.

use super::comm::cursors_by_rank;
use super::regions::Regions;
use super::wire::{Wire, wire_fields};
use super::{Communicator, Grid};
use crate::geometry::{DEFAULT_TOLERANCE, check_point};
use crate::grid::locate::Hit;
use crate::grid::locate::tree::Frontier;
use crate::support::vec3::{self, Vec3};
use crate::support::{threads, views};
use crate::{Error, Result};
use ndarray::ArrayView2;

/// How many boxes tell the other ranks where the cells of one are.
const BOXES: usize = 4;

/// The one cell, on any rank, that a point belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Found<const D: usize> {
    /// The rank that owns the cell.
    pub rank: usize,
    /// The cell's global index.
    pub global_index: u64,
    /// Its tag in the file.
    pub tag: u64,
    /// The point's local coordinates.
    pub local: [f64; D],
    /// From [`Locator::nearest_batch`], how far away the point is; else 0.
    pub distance: f64,
}

wire_fields! { Found<D> { rank, global_index, tag, local, distance } }

/// Locates points in a distributed [`Grid`], with the answers of the serial [`Locator`](crate::grid::Locator).
#[derive(Debug)]
pub struct Locator<'g, const D: usize, const W: usize> {
    comm: &'g Communicator,
    local: crate::grid::Locator<'g, D, W>,
    regions: Regions,
    /// Set if other ranks asked for another tolerance. They got this error, and so do the searches here.
    refusal: Option<Error>,
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Builds a [`Locator`] with a tolerance of 1e-10 of each cell's size. **Collective.**
    ///
    /// If other ranks ask for another tolerance, they get an error, and each search here returns that error.
    pub fn locator(&self) -> Locator<'_, D, W> {
        Locator::new(&self.comm, &self.local)
    }

    /// Builds a [`Locator`] that accepts points this far outside a cell, as a share of its size. **Collective.**
    ///
    /// # Errors
    /// If the tolerance is negative or not finite, or differs between the ranks.
    pub fn locator_with_tolerance(&self, tolerance: f64) -> Result<Locator<'_, D, W>> {
        let local = self.local.locator_with_tolerance(tolerance);
        let (regions, agreed) = join_locators(&self.comm, tolerance, local.as_ref());
        agreed.and(local).map(|local| Locator { comm: &self.comm, local, regions, refusal: None })
    }
}

/// Where the ranks' cells are, and whether all have a locator of one tolerance. **Collective.**
fn join_locators<const D: usize, const W: usize>(
    comm: &Communicator,
    tolerance: f64,
    local: std::result::Result<&crate::grid::Locator<'_, D, W>, &Error>,
) -> (Regions, Result<()>) {
    let own = local.map(drop).map_err(Error::clone);
    let agreed = comm.agree_on("the locator's tolerance", tolerance.abs().to_bits(), own);
    (Regions::new(comm, local.map_or(Vec::new(), |local| local.index.tree.cover(BOXES))), agreed)
}

/// A cell that some rank has found for a point.
#[derive(Clone, Copy)]
struct Candidate<const D: usize> {
    is_outside: bool,
    found: Found<D>,
}

wire_fields! { Candidate<D> { is_outside, found } }

impl<const D: usize> Candidate<D> {
    /// The least is the best, so a cell that holds the point beats one that does not.
    fn precedence(&self) -> (bool, u64, u64, u64) {
        // Distances are not negative, so their bits are in their order.
        (self.is_outside, self.found.distance.to_bits(), self.found.tag, self.found.global_index)
    }
}

type Answer<const D: usize> = Option<Candidate<D>>;

impl<'g, const D: usize, const W: usize> Locator<'g, D, W> {
    /// With the default tolerance. **Collective.**
    pub(super) fn new(comm: &'g Communicator, grid: &'g crate::Grid<D, W>) -> Self {
        let local = grid.locator();
        let (regions, agreed) = join_locators(comm, DEFAULT_TOLERANCE, Ok(&local));
        Self { comm, local, regions, refusal: agreed.err() }
    }

    /// The cell of each row of `points[point, W]`, or `None` where no rank has one. Each rank brings its own points,
    /// any number of them. **Collective.**
    ///
    /// # Errors
    /// If the shape does not fit, or a point is not finite.
    pub fn locate_batch(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Option<Found<D>>>> {
        let (points, mut targets) = (self.checked("locate", points)?, Vec::new());
        let search = |points: &[Vec3]| {
            Ok(self.local.index.locate_all(points)?.into_iter().map(|hit| Some(self.answer(hit?, 0.0))).collect())
        };
        if self.comm.size() == 1 {
            return search(&points).map(found);
        }
        let mut frontier = Frontier::default();
        for (at, &point) in points.iter().enumerate() {
            targets.extend(self.regions.meeting(&[point; 2], &mut frontier).iter().map(|&rank| (at, rank as u32)));
        }
        let mut best = vec![None; points.len()];
        self.improve(&mut best, &points, targets, search).map(|()| found(best))
    }

    /// The nearest point of the mesh for each row of `points[point, W]`. **Collective.**
    ///
    /// # Errors
    /// As for [`locate_batch`](Self::locate_batch).
    pub fn nearest_batch(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Found<D>>> {
        let (points, index) = (self.checked("nearest", points)?, &self.local.index);
        let search = |points: &[Vec3]| {
            let nearest = threads::map(points.iter().copied(), |point| index.nearest(point));
            nearest.into_iter().map(|nearest| Ok(nearest?.map(|(hit, distance)| self.answer(hit, distance)))).collect()
        };
        // The rank with the nearest box gives a distance, and then all others with a box within it have their turn.
        let first = |at: usize| self.regions.by_distance(points[at]).next().map(|(_, rank)| (at, rank));
        let mut best = vec![None; points.len()];
        self.improve(&mut best, &points, (0..points.len()).filter_map(first).collect(), search)?;
        let mut targets = Vec::new();
        for (at, answer) in best.iter().enumerate() {
            let within = self
                .regions
                .by_distance(points[at])
                .take_while(|&(distance, _)| answer.is_some_and(|answer| distance <= answer.found.distance));
            targets.extend(within.map(|(_, rank)| (at, rank)).filter(|&target| Some(target) != first(at)));
        }
        self.improve(&mut best, &points, targets, search).map(|()| found(best).into_iter().flatten().collect())
    }

    fn checked(&self, search: &str, points: ArrayView2<'_, f64>) -> Result<Vec<Vec3>> {
        self.refusal.clone().map_or(Ok(()), Err)?;
        let rows = views::rows("points", points, W)
            .and_then(|rows| rows.chunks_exact(W).try_for_each(check_point).map(|()| rows));
        Ok(self.comm.agree_on("the kind of search", search, rows)?.chunks_exact(W).map(vec3::pad).collect())
    }

    fn answer(&self, Hit { cell, local, outside }: Hit, distance: f64) -> Candidate<D> {
        let (tag, global_index) = self.local.index.precedence(cell);
        let found = Found { rank: self.comm.rank(), global_index, tag, local: vec3::cut(local), distance };
        Candidate { is_outside: outside, found }
    }

    /// Has each target rank search for its point, and keeps the best answers. **Collective.**
    fn improve(
        &self,
        best: &mut [Answer<D>],
        points: &[Vec3],
        mut targets: Vec<(usize, u32)>,
        search: impl Fn(&[Vec3]) -> Result<Vec<Answer<D>>>,
    ) -> Result<()> {
        targets.sort_unstable();
        targets.dedup();
        let comm = self.comm;
        let asked = comm.route(targets.iter().map(|&(at, rank)| (rank as usize, points[at])));
        let (sources, questions): (Vec<usize>, Vec<Vec3>) = asked.records().unzip();
        let answers = comm.route(sources.into_iter().zip(comm.agree(search(&questions))?));
        let mut cursors = cursors_by_rank(comm, &answers.messages);
        for (at, rank) in targets {
            let both = best[at].into_iter().chain(<Answer<D> as Wire>::take(&mut cursors[rank as usize]));
            best[at] = both.min_by_key(Candidate::precedence);
        }
        Ok(())
    }
}

fn found<const D: usize>(answers: Vec<Answer<D>>) -> Vec<Option<Found<D>>> {
    answers.into_iter().map(|answer| Some(answer?.found)).collect()
}

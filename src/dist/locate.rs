//! Point location over all ranks. A point goes to each rank whose boxes hold it, and the lowest tag wins.

use super::Grid;
use super::wire::wire_fields;
use crate::geometry::{DEFAULT_TOLERANCE, check_point};
use crate::grid::locate::Hit;
use crate::grid::locate::tree::{Bounds, Tree};
use crate::vec3::{self, Vec3};
use crate::{Result, views};
use ndarray::ArrayView2;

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
}

wire_fields! { Found<D> { rank, global_index, tag, local } }

/// Locates points in a distributed [`Grid`], with the answers of the serial [`Locator`](crate::grid::Locator).
#[derive(Debug)]
pub struct Locator<'g, const D: usize, const W: usize> {
    grid: &'g Grid<D, W>,
    local: crate::grid::Locator<'g, D, W>,
    /// The boxes of all ranks.
    ranks: Tree,
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Builds a [`Locator`] with a tolerance of 1e-10 of each cell's size. **Collective.**
    pub fn locator(&self) -> Locator<'_, D, W> {
        self.locator_with_tolerance(DEFAULT_TOLERANCE).expect("the default tolerance is valid")
    }

    /// Builds a [`Locator`] that accepts points this far outside a cell, as a share of its size. **Collective.**
    ///
    /// # Errors
    /// If the tolerance is negative or not finite.
    pub fn locator_with_tolerance(&self, tolerance: f64) -> Result<Locator<'_, D, W>> {
        let local = self.comm.agree(self.local.locator_with_tolerance(tolerance))?;
        let covers: Vec<Vec<Bounds>> = self.comm.collect(local.index.tree.cover());
        let boxes =
            covers.into_iter().zip(0..).flat_map(|(cover, rank)| cover.into_iter().map(move |bounds| (bounds, rank)));
        Ok(Locator { grid: self, local, ranks: Tree::new(boxes.collect()) })
    }
}

impl<const D: usize, const W: usize> Locator<'_, D, W> {
    /// The cell of each row of `points[point, W]`, or `None` where no rank has one. Each rank brings its own points,
    /// any number of them. **Collective.**
    ///
    /// # Errors
    /// If the shape does not fit, or a point is not finite.
    pub fn locate_batch(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Option<Found<D>>>> {
        let (comm, index) = (&self.grid.comm, &self.local.index);
        let checked = views::rows("points", points, W)
            .and_then(|rows| rows.chunks_exact(W).try_for_each(check_point).map(|()| rows));
        let points: Vec<Vec3> = comm.agree(checked)?.chunks_exact(W).map(vec3::pad).collect();
        // Each answer has its standing first: a cell that holds the point beats one that only the tolerance reaches.
        let locate = |points: &[Vec3]| {
            let found = |Hit { cell, local, outside }| {
                let (tag, global_index) = index.precedence(cell);
                (outside, Found { rank: comm.rank(), global_index, tag, local: vec3::cut(local) })
            };
            comm.agree(index.locate_all(points))
                .map(|hits| hits.into_iter().map(|hit| hit.map(found)).collect::<Vec<_>>())
        };
        let plain =
            |answers: Vec<Option<(bool, Found<D>)>>| answers.into_iter().map(|answer| Some(answer?.1)).collect();
        if comm.size() == 1 {
            return locate(&points).map(plain);
        }
        let mut targets: Vec<(usize, u32)> = Vec::new();
        for (at, &point) in points.iter().enumerate() {
            let first = targets.len();
            self.ranks.containing(point, |_, rank| {
                if !targets[first..].contains(&(at, rank)) {
                    targets.push((at, rank));
                }
            });
        }
        let asked = comm.route(targets.iter().map(|&(at, rank)| (rank as usize, points[at])));
        let (sources, questions): (Vec<usize>, Vec<Vec3>) = asked.records::<Vec3>().unzip();
        let answers = locate(&questions)?;
        let answers = comm.route(sources.into_iter().zip(answers));
        let (mut cursors, mut best) = (answers.by_rank(comm), vec![None; points.len()]);
        for (at, rank) in targets {
            let answer: Option<(bool, Found<D>)> = super::wire::Wire::take(&mut cursors[rank as usize]);
            best[at] = best[at]
                .into_iter()
                .chain(answer)
                .min_by_key(|(outside, found)| (*outside, found.tag, found.global_index));
        }
        Ok(plain(best))
    }
}

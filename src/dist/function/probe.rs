//! A function's values at points on any rank. Each point goes to the rank that has its cell.

use crate::dist::comm::{SendBuffers, cursors_by_rank};
use crate::dist::wire::Wire;
use crate::dist::{Communicator, Found, Grid};
use crate::grid::Function;
use crate::grid::function::values::{Values, Wanted};
use crate::support::vec3::{self, Vec3};
use crate::{Error, Result};
use ndarray::{Array2, Array3};

/// A rank, the global index of one of its own cells, and a local point in that.
type Question = (usize, (u64, Vec3));

impl<const D: usize, const W: usize> Grid<D, W> {
    /// The values of a function at points that a [`Locator`](crate::dist::Locator) of this grid has found, as
    /// `[point, component]`. They are NaN for `None`. Each rank brings its own points. **Collective.**
    ///
    /// # Errors
    /// If the function or a point is of another grid, or the ranks' functions differ in their components.
    #[doc(alias = "probe")]
    pub fn values_at(&self, function: &Function<D, W>, points: &[Option<Found<D>>]) -> Result<Array2<f64>> {
        let values = self.probe(function, points, Wanted::Values)?;
        Ok(Array2::from_shape_vec((points.len(), function.components()), values).expect("each point has a row"))
    }

    /// Its [gradients](Function::gradients_at) there, as `[point, component, W]`. **Collective.**
    ///
    /// # Errors
    /// As for [`values_at`](Self::values_at).
    pub fn gradients_at(&self, function: &Function<D, W>, points: &[Option<Found<D>>]) -> Result<Array3<f64>> {
        let values = self.probe(function, points, Wanted::Gradients)?;
        Ok(Array3::from_shape_vec((points.len(), function.components(), W), values).expect("each point has a row"))
    }

    fn probe(&self, function: &Function<D, W>, points: &[Option<Found<D>>], wanted: Wanted) -> Result<Vec<f64>> {
        self.comm.agree(self.expect_same(function.numbering().grid(), "the function"))?;
        probe(&self.comm, &function.inner, &questions(points), wanted)
    }
}

pub(super) fn questions<const D: usize>(points: &[Option<Found<D>>]) -> Vec<Option<Question>> {
    points.iter().map(|point| point.map(|point| (point.rank, (point.global_index, vec3::pad(&point.local))))).collect()
}

/// A row for each question. **Collective.**
pub(in crate::dist) fn probe(
    comm: &Communicator,
    function: &Values,
    questions: &[Option<Question>],
    wanted: Wanted,
) -> Result<Vec<f64>> {
    let foreign = || Error::argument("a point is of another grid");
    let has_ranks = questions.iter().flatten().all(|&(rank, _)| rank < comm.size());
    comm.agree_on("the function", (wanted, function.components), has_ranks.then_some(()).ok_or_else(foreign))?;
    let asked = comm.route(questions.iter().copied().flatten());
    let (mut sources, mut places) = (Vec::new(), Vec::new());
    for (source, (cell, local)) in asked.records() {
        sources.push(source);
        places.push(function.numbering.storage.own_cell(cell).map(|cell| (cell, local)));
    }
    comm.agree(if places.contains(&None) { Err(foreign()) } else { Ok(()) })?;

    let (width, mut buffers) = (function.width(wanted), SendBuffers::new(comm));
    for (source, row) in sources.into_iter().zip(function.at(&places, wanted).chunks_exact(width)) {
        row.iter().for_each(|value| buffers.push(source, value));
    }
    let (answers, mut values) = (buffers.exchange(comm), vec![f64::NAN; questions.len() * width]);
    let mut cursors = cursors_by_rank(comm, &answers);
    for (question, row) in questions.iter().zip(values.chunks_exact_mut(width)) {
        if let Some((rank, _)) = question {
            row.fill_with(|| f64::take(&mut cursors[*rank]));
        }
    }
    Ok(values)
}

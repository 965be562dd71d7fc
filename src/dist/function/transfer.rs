//! Taking a function onto other nodes: of another order, or of another grid.

use super::numbering::NodeNumbering;
use super::probe::{probe, questions};
use crate::Result;
use crate::dist::Locator;
use crate::grid::function::values::{Values, Wanted};
use crate::grid::{self, Function, Outside};
use std::sync::Arc;

impl<const D: usize, const W: usize> grid::NodeNumbering<D, W> {
    /// The function that has the values of another at these nodes.
    ///
    /// On the same grid no point is searched, and a higher order keeps the function exactly. From another grid, each
    /// node is [located](crate::grid::Locator) there. Where the function jumps, a shared node gets the value from the
    /// cell of lowest tag.
    ///
    /// ```
    /// use curvgrid::Grid;
    /// use curvgrid::grid::{Function, NodeLayout, Outside};
    ///
    /// let from: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/layers.msh")?.into_grid()?;
    /// let onto: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
    /// let height = Function::interpolate(&from.node_numbering(NodeLayout::continuous(3))?, 1, |x, out| out[0] = x[2])?;
    ///
    /// let nodes = onto.node_numbering(NodeLayout::continuous(1))?;
    /// let moved = nodes.transfer(&height, Outside::Nearest)?;
    /// assert!((moved.values()[[0, 0]] - nodes.positions()[[0, 2]]).abs() < 1e-2);
    /// # Ok::<(), curvgrid::Error>(())
    /// ```
    ///
    /// # Errors
    /// If either grid is one part of a distributed one, or as for [`Locator::locate`](crate::grid::Locator::locate).
    #[doc(alias = "project", alias = "interpolate")]
    pub fn transfer<const S: usize>(&self, function: &Function<S, W>, outside: Outside) -> Result<Function<D, W>> {
        self.alone()?.transfer(function, outside)
    }
}

impl<const D: usize, const W: usize> NodeNumbering<D, W> {
    /// [`transfer`](grid::NodeNumbering::transfer) between grids on the same ranks, however they are partitioned.
    /// **Collective.**
    ///
    /// # Errors
    /// If the grids are on different ranks, the ranks' arguments differ, or a search fails.
    pub fn transfer<const S: usize>(&self, function: &Function<S, W>, outside: Outside) -> Result<Function<D, W>> {
        let (comm, onto, from) = (&self.comm, &self.inner, &function.inner);
        let is_same_grid = Arc::ptr_eq(&onto.storage, &from.numbering.storage);
        let arguments = (is_same_grid, self.layout(), function.numbering().layout(), from.components, outside);
        comm.agree_on("the function or the nodes", arguments, comm.expect_part(&from.numbering.storage))?;
        let mut values;
        if is_same_grid && (function.numbering().layout().is_continuous() || !self.layout().is_continuous()) {
            values = onto
                .nodes
                .sample(&onto.storage, from.components, &|dim, entity, rows| from.on_entity(dim, entity, rows));
            comm.send_rows(&onto.plan, &mut values, from.components, <[f64]>::copy_from_slice);
        } else {
            let (locator, points) = (Locator::new(comm, function.numbering().grid()), self.positions());
            let found = match outside {
                Outside::NaN => locator.locate_batch(points.view())?,
                Outside::Nearest => locator.nearest_batch(points.view())?.into_iter().map(Some).collect(),
            };
            values = probe(comm, from, &questions(&found), Wanted::Values)?;
        }
        Ok(Function::over(Values { numbering: Arc::clone(onto), components: from.components, values }))
    }
}

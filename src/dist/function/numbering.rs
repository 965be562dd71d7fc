//! Numberings of nodes over ranks.

use super::global::number_nodes;
use crate::Result;
use crate::dist::plan::{add_row, expect_rows};
use crate::dist::{Communicator, Grid, alone};
use crate::grid::{self, NodeLayout, Subset};
use bytemuck::Pod;
use std::any::type_name;
use std::ops::AddAssign;

/// One rank's part of a [`grid::NodeNumbering`], to which it dereferences.
#[derive(Clone, Debug)]
pub struct NodeNumbering<const D: usize, const W: usize> {
    pub(super) local: grid::NodeNumbering<D, W>,
    pub(in crate::dist) comm: Communicator,
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// [`node_numbering`](crate::Grid::node_numbering) of the whole mesh. **Collective.**
    ///
    /// # Errors
    /// As for that, and if the ranks' layouts differ.
    pub fn node_numbering(&self, layout: NodeLayout) -> Result<NodeNumbering<D, W>> {
        let local = grid::NodeNumbering::new(number_nodes(&self.comm, &self.storage, layout)?);
        Ok(NodeNumbering { local, comm: self.comm.clone() })
    }
}

impl<const D: usize, const W: usize> crate::Grid<D, W> {
    /// Numbers the nodes of a layout. Its order need not be that of the cells.
    ///
    /// # Errors
    /// If a shape has no [lattice](crate::lagrange::Lattice::new) of that order, or this is one part of a distributed
    /// grid.
    pub fn node_numbering(&self, layout: NodeLayout) -> Result<grid::NodeNumbering<D, W>> {
        number_nodes(&alone::communicator(&self.storage)?, &self.storage, layout).map(grid::NodeNumbering::new)
    }
}

impl<const D: usize, const W: usize> grid::NodeNumbering<D, W> {
    pub(super) fn alone(&self) -> Result<NodeNumbering<D, W>> {
        Ok(NodeNumbering { local: self.clone(), comm: alone::communicator(&self.inner.storage)? })
    }

    /// The nodes that lie on some entities, their rims included, ascending. With a [group](crate::Grid::group) or the
    /// [boundary](crate::Grid::domain_boundary), they are the nodes of a boundary condition.
    ///
    /// # Errors
    /// If the entities are of another grid, or this is one part of a distributed numbering.
    pub fn on(&self, entities: &Subset<'_, D, W>) -> Result<Vec<u32>> {
        self.alone()?.on(entities)
    }
}

impl<const D: usize, const W: usize> NodeNumbering<D, W> {
    /// This rank's part. Unlike the whole, it can be shared among threads.
    pub fn local(&self) -> &grid::NodeNumbering<D, W> {
        &self.local
    }

    /// The nodes here that lie on the entities that any rank names, ascending. **Collective.**
    ///
    /// # Errors
    /// If the entities are of another grid.
    pub fn on(&self, entities: &Subset<'_, D, W>) -> Result<Vec<u32>> {
        self.comm.agree_on(
            "the entities' dimension",
            entities.dim,
            self.grid().expect_same(entities.grid, "the subset"),
        )?;
        let mut marks: Vec<u32> =
            self.inner.marks(entities.dim, &entities.indices).into_iter().map(u32::from).collect();
        self.accumulate(1, &mut marks)?;
        Ok((0..).zip(marks).filter(|&(_, count)| count > 0).map(|(node, _)| node).collect())
    }

    fn agree_on_rows<T>(&self, operation: &str, width: usize, values: &[T]) -> Result<()> {
        let arguments = (operation, width, type_name::<T>(), self.layout());
        let what = "the operation, the numbering, or the type or size of the data";
        self.comm.agree_on(what, arguments, expect_rows(values.len(), width, self.len(), "nodes"))
    }

    /// Gives every copy of each node its owner's values. `values` has `width` of them for each node. **Collective.**
    ///
    /// # Errors
    /// If the ranks' arguments differ, or the length does not fit.
    pub fn update<T: Pod>(&self, width: usize, values: &mut [T]) -> Result<()> {
        self.agree_on_rows("update", width, values)?;
        self.comm.send_rows(&self.inner.plan, values, width, <[T]>::copy_from_slice);
        Ok(())
    }

    /// Gives every copy of each node the sum over all its copies, as after assembling over
    /// [`interior_cells`](crate::Grid::interior_cells) into zeros. All copies get the same bits; with
    /// [`ExactSum`](crate::ExactSum) values, so does every partition. **Collective.**
    ///
    /// # Errors
    /// As for [`update`](Self::update).
    pub fn accumulate<T: Pod + AddAssign>(&self, width: usize, values: &mut [T]) -> Result<()> {
        self.agree_on_rows("accumulate", width, values)?;
        self.comm.send_rows(&self.inner.plan.reversed(), values, width, add_row);
        self.comm.send_rows(&self.inner.plan, values, width, <[T]>::copy_from_slice);
        Ok(())
    }
}

impl<const D: usize, const W: usize> std::ops::Deref for NodeNumbering<D, W> {
    type Target = grid::NodeNumbering<D, W>;
    fn deref(&self) -> &Self::Target {
        &self.local
    }
}

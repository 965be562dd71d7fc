//! Spreading the cells of a grid over the ranks anew. Global indices do not change, so data finds its way by them.

use super::nesting;
use crate::dist::build::{self, Copies, Successor};
use crate::dist::function::number_nodes;
use crate::dist::options::GhostLayers;
use crate::dist::wire::Bytes;
use crate::dist::{Communicator, DataHandle, Grid, Options};
use crate::grid::function::values::Values;
use crate::grid::history::History;
use crate::grid::{Entity, Function, Storage};
use crate::{Error, Result};
use std::any::type_name;
use std::fmt;
use std::sync::Arc;

/// The way from a grid to its [rebalanced](Grid::rebalance) successor. It keeps both, so drop it once the data has moved.
///
/// ```
/// use curvgrid::dist::{self, Communicator, Options};
/// use curvgrid::grid::{Function, NodeLayout};
///
/// let world = Communicator::world()?;
/// let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/ball.msh")?.into_grid()?;
/// let nodes = grid.node_numbering(NodeLayout::continuous(2))?;
/// let height = Function::interpolate(&nodes, 1, |x, out| out[0] = x[2])?;
///
/// let costs: Vec<f64> = grid.interior_cells().map(|cell| cell.geometry().volume()).collect();
/// let (balanced, migration) = grid.rebalance(&Options::new().weights(|cell| [costs[cell.index]]))?;
/// let height = migration.carry(&height)?;
/// assert_eq!(height.values().column(0), height.numbering().positions().column(2));
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone)]
pub struct Migration<const D: usize, const W: usize> {
    comm: Communicator,
    old: crate::Grid<D, W>,
    new: crate::Grid<D, W>,
    /// For each new cell, ghosts included, the rank that owned it.
    origins: Vec<u32>,
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// The same grid, partitioned anew by these options. It has the same ghosts, unless the options name others. Tags,
    /// global indices, groups, periodicity and fields stay, and so does what [`coarsen`](Self::coarsen) can undo.
    /// **Collective.**
    ///
    /// # Errors
    /// As for [`Mesh::into_grid_with`](crate::dist::Mesh::into_grid_with).
    #[doc(alias = "loadBalance", alias = "repartition", alias = "redistribute")]
    pub fn rebalance(&self, options: &Options<'_>) -> Result<(Self, Migration<D, W>)> {
        let (comm, ghosts) = (&self.comm, options.ghosts.unwrap_or(self.ghosts));
        comm.agree_on("the options", (options.outline(), ghosts), build::expect_available(options))?;
        let (storage, copies, mut origins) = rebalance(comm, &self.storage, options, ghosts)?;
        let new = Self::new(comm.clone(), crate::Grid::new(storage), copies, ghosts);
        new.update(D, 1, &mut origins)?;
        let migration = Migration { comm: comm.clone(), old: self.local.clone(), new: new.local.clone(), origins };
        Ok((new, migration))
    }
}

/// Also returns the origin of each cell, which is right only for the own ones. **Collective.**
fn rebalance(
    comm: &Communicator,
    old: &Storage,
    options: &Options<'_>,
    ghosts: GhostLayers,
) -> Result<(Storage, Copies, Vec<u32>)> {
    let mut share = Successor::unchanged(old).into_share(comm, old)?;
    share.notes.fields.clone_from(&old.notes.fields);
    let ranks = build::partition(comm, &mut share, options)?;
    let (mut storage, copies) = build::in_place(comm, share, old.world, ghosts)?;

    let leaving = ranks.iter().enumerate().filter(|&(_, &rank)| rank as usize != comm.rank());
    let received = comm.route(leaving.map(|(cell, &rank)| (rank as usize, old.ownership.global(old.dim, cell))));
    let mut origins = vec![comm.rank() as u32; storage.cells.len()];
    for (rank, global) in received.records() {
        origins[storage.own_cell(global).expect("it was sent here")] = rank as u32;
    }
    if comm.any(!old.history.is_empty()) {
        let (mut history, own_cells) = (History::default(), 0..storage.ownership.own_cells);
        let questions = own_cells.map(|cell| (origins[cell] as usize, storage.ownership.global(old.dim, cell)));
        let answers = comm.ask(questions, |global| Bytes::of(old.history.of(owned(old, global))));
        answers.iter().enumerate().for_each(|(cell, bisections)| history.set(cell, &bisections.values(), &[]));
        storage.history = history;
    }
    Ok((storage, copies, origins))
}

fn owned(old: &Storage, global_index: u64) -> usize {
    old.own_cell(global_index).expect("a cell's origin has owned it")
}

impl<const D: usize, const W: usize> Migration<D, W> {
    /// A function of the old grid on the new one, with the same bits. **Collective.**
    ///
    /// # Errors
    /// If it is not of the old grid, or the ranks' functions differ in their layouts or components.
    pub fn carry(&self, function: &Function<D, W>) -> Result<Function<D, W>> {
        nesting::agree_on_function(&self.comm, "carry", &self.old, function)?;
        carry(&self.comm, &function.inner, &self.new.storage, &self.origins).map(Function::over)
    }

    /// Sends the data on the entities of one dimension, of any size. **Collective.**
    ///
    /// `gather` gets an entity of the old grid, on the rank that owned it, once for each receiver. `scatter` then gets
    /// every entity of the new grid, ghosts included, in the order of their indices. The handle's fixed size is not used.
    ///
    /// # Errors
    /// If the dimension is above `D`, or the ranks' arguments differ.
    pub fn communicate<Handle: DataHandle<D, W>>(&self, dimension: usize, handle: &mut Handle) -> Result<()> {
        let too_high = || Error::argument(format!("the grid has no entities of dimension {dimension}"));
        let (arguments, fits) =
            ((dimension, type_name::<Handle::Item>()), (dimension <= D).then_some(()).ok_or_else(too_high));
        self.comm.agree_on("the dimension, or the type of the data", arguments, fits)?;

        let old = |global| self.old.entity_by_global_index(dimension, global).expect("its cell was here");
        // The origin of any of an entity's cells had the entity, and so knows its owner.
        let origin =
            |entity: Entity<'_, D, W>| self.origins[self.new.storage.topology.parent(dimension, entity.index()).0];
        let entities = self.new.entities(dimension);
        let questions = entities.clone().map(|entity| (origin(entity) as usize, entity.global_index()));
        let owners = self.comm.ask(questions, |global| old(global).owner());
        let mut items = Vec::new();
        let questions = owners.iter().copied().zip(entities.clone().map(|entity| entity.global_index()));
        let answers = self.comm.ask(questions, |global| {
            items.clear();
            handle.gather(old(global), &mut items);
            Bytes::of(&items)
        });
        for ((entity, owner), items) in entities.zip(owners).zip(answers) {
            handle.scatter(entity, owner, &items.values());
        }
        Ok(())
    }
}

/// Each cell asks its origin for the rows at its nodes that it is the first to have. **Collective.**
fn carry(comm: &Communicator, function: &Values, new: &Arc<Storage>, origins: &[u32]) -> Result<Values> {
    let (old, components) = (&function.numbering, function.components);
    let numbering = number_nodes(comm, new, old.nodes.layout)?;
    let (mut is_asked, mut nodes, mut questions) = (vec![false; numbering.nodes.len], Vec::new(), Vec::new());
    for (cell, own) in numbering.nodes.of_cells.iter().enumerate() {
        for (place, &node) in own.iter().enumerate() {
            if !std::mem::replace(&mut is_asked[node as usize], true) {
                nodes.push(node as usize);
                questions.push((origins[cell] as usize, (new.ownership.global(new.dim, cell), place)));
            }
        }
    }
    let rows = comm.ask(questions, |(global, place): (u64, usize)| {
        function.row(old.nodes.of_cells.get(owned(&old.storage, global))[place]).to_vec()
    });
    let mut values = vec![0.0; numbering.nodes.len * components];
    nodes.into_iter().zip(rows).for_each(|(node, row)| values[node * components..][..components].copy_from_slice(&row));
    Ok(Values { numbering, components, values })
}

impl<const D: usize, const W: usize> fmt::Debug for Migration<D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Migration").field("old", &self.old).field("new", &self.new).finish_non_exhaustive()
    }
}

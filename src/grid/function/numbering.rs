//! A solver's map of unknowns.

use super::layout::NodeLayout;
use super::nodes::LocalNodes;
use crate::grid::ownership::{Plan, Sharing};
use crate::grid::{Cell, Grid, Storage};
use ndarray::Array2;
use std::fmt;
use std::sync::Arc;

/// [`NodeNumbering`] with its dimensions known at run time.
pub(crate) struct Numbering {
    pub storage: Arc<Storage>,
    pub nodes: LocalNodes,
    /// It has no partition types.
    pub sharing: Sharing,
    pub global_len: u64,
    /// From each node's owner to its other copies.
    pub plan: Plan,
    /// Three coordinates for each stand-in, from its owner.
    pub stand_in_positions: Vec<f64>,
}

impl Numbering {
    /// Three coordinates for each node.
    pub(crate) fn positions(&self) -> Vec<f64> {
        let mut positions = self.nodes.positions(&self.storage);
        positions[3 * self.nodes.first_stand_in()..].copy_from_slice(&self.stand_in_positions);
        positions
    }

    /// For each node, whether a cell here has it on one of these entities.
    pub(crate) fn marks(&self, dim: usize, entities: &[u32]) -> Vec<bool> {
        let (topology, order) = (&self.storage.topology, self.nodes.layout.order());
        let (mut is_chosen, mut marks) = (vec![false; topology.count(dim)], vec![false; self.nodes.len]);
        entities.iter().for_each(|&entity| is_chosen[entity as usize] = true);
        for (cell, nodes) in self.nodes.of_cells.iter().enumerate() {
            if dim == topology.dim() && is_chosen[cell] {
                nodes.iter().for_each(|&node| marks[node as usize] = true);
            } else if dim < topology.dim() && order > 0 {
                let slots = topology.slots(cell, dim).filter(|&slot| is_chosen[topology.entity_in(dim, slot)]);
                let places = slots.flat_map(|slot| topology.placement(dim, slot).1.nodes(order));
                places.for_each(|&place| marks[nodes[usize::from(place)] as usize] = true);
            }
        }
        marks
    }
}

/// The nodes of a [`NodeLayout`] over a grid: a solver's map of unknowns.
///
/// Each node has a local index, an owner, and a global index that no partition changes. Both indices are contiguous
/// from 0. They list the nodes on corners, then those within edges, faces and cells. Clones share their arrays.
///
/// ```
/// use curvgrid::{Grid, grid::NodeLayout};
///
/// let grid: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
/// let unknowns = grid.node_numbering(NodeLayout::continuous(2))?;
/// assert_eq!(unknowns.len(), grid.count(0) + grid.count(1));
/// assert_eq!(unknowns.of_cell(grid.cell(0).unwrap()).len(), 10);
///
/// let fixed = unknowns.on(&grid.domain_boundary(2))?;
/// assert_eq!(fixed.len(), grid.domain_boundary(0).len() + grid.domain_boundary(1).len());
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone)]
#[doc(alias = "DofMap", alias = "DofHandler", alias = "FiniteElementSpace", alias = "Mapper")]
pub struct NodeNumbering<const D: usize, const W: usize> {
    grid: Grid<D, W>,
    pub(crate) inner: Arc<Numbering>,
}

impl<const D: usize, const W: usize> NodeNumbering<D, W> {
    pub(crate) fn new(inner: Arc<Numbering>) -> Self {
        Self { grid: Grid { storage: Arc::clone(&inner.storage) }, inner }
    }

    /// The grid that it numbers.
    pub fn grid(&self) -> &Grid<D, W> {
        &self.grid
    }

    /// Which nodes it has.
    pub fn layout(&self) -> NodeLayout {
        self.inner.nodes.layout
    }

    /// The number of nodes on this process, those of ghosts included.
    pub fn len(&self) -> usize {
        self.inner.nodes.len
    }

    /// Whether this process has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The number of nodes in the whole mesh.
    pub fn global_len(&self) -> u64 {
        self.inner.global_len
    }

    /// The nodes of a cell, in the order of the [`Lattice`](crate::lagrange::Lattice).
    ///
    /// # Panics
    /// If the cell is of another grid, and this one has no cell with its index.
    pub fn of_cell(&self, cell: Cell<'_, D, W>) -> &[u32] {
        self.inner.nodes.of_cells.get(cell.index())
    }

    /// A node's index in the whole mesh; `None` if there is no such node.
    pub fn global_index(&self, node: usize) -> Option<u64> {
        (node < self.len()).then(|| self.inner.sharing.global.get(node))
    }

    /// The one rank that owns a node, which is that of its entity; `None` if there is no such node.
    pub fn owner(&self, node: usize) -> Option<usize> {
        (node < self.len()).then(|| self.inner.sharing.foreign_owner(node).unwrap_or(self.grid.storage.ownership.rank))
    }

    /// Whether this rank owns a node. Summing over owned nodes counts each once.
    pub fn is_owned(&self, node: usize) -> bool {
        self.owner(node) == Some(self.grid.storage.ownership.rank)
    }

    /// Where the nodes are, as `[node, W]`. All ranks get the same bits. Joined periodic nodes lie at their master.
    pub fn positions(&self) -> Array2<f64> {
        let positions = self.inner.positions();
        Array2::from_shape_fn((self.len(), W), |(node, axis)| positions[3 * node + axis])
    }
}

impl<const D: usize, const W: usize> fmt::Debug for NodeNumbering<D, W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NodeNumbering")
            .field("layout", &self.layout())
            .field("len", &self.len())
            .finish_non_exhaustive()
    }
}

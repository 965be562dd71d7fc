//! The choice of a numbering's nodes.

use crate::Shape;
use crate::lagrange::CellType;

/// Which nodes a [`NodeNumbering`](super::NodeNumbering) has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct NodeLayout {
    order: usize,
    is_continuous: bool,
    joins_periodic: bool,
}

impl NodeLayout {
    /// The [lattice](crate::lagrange::Lattice) of this order in each cell. Cells share the nodes on their common corners,
    /// edges and faces.
    #[doc(alias = "H1", alias = "CG")]
    pub fn continuous(order: usize) -> Self {
        Self { order, is_continuous: true, joins_periodic: false }
    }

    /// The lattice of this order in each cell, and no node shared. With the order 0, a cell has one node at its centre.
    #[doc(alias = "L2", alias = "DG", alias = "discontinuous")]
    pub fn by_cell(order: usize) -> Self {
        Self { order, is_continuous: false, joins_periodic: false }
    }

    /// Makes the nodes of a periodic copy the same as those of its master. It changes nothing for nodes by cell.
    pub fn join_periodic(self) -> Self {
        Self { joins_periodic: self.is_continuous, ..self }
    }

    /// The order of the lattice.
    pub fn order(&self) -> usize {
        self.order
    }

    /// Whether cells share nodes.
    pub fn is_continuous(&self) -> bool {
        self.is_continuous
    }

    /// Whether periodic copies share them too.
    pub fn joins_periodic(&self) -> bool {
        self.joins_periodic
    }

    pub(crate) fn cell_type(self, shape: Shape) -> CellType {
        CellType { shape, order: self.order }
    }
}

//! What goes into the untangling of a patch, and what comes out. A patch holds all that it needs, so any rank can take it.

use crate::grid::mesh::Kind;
use crate::grid::placement::Placement;
use crate::lagrange::{CellType, incomplete};
use crate::support::vec3::Vec3;

/// One round's way to go about it.
#[derive(Clone, Copy)]
pub(crate) struct Attempt {
    pub reach: Reach,
    pub boundary: Boundary,
}

/// Which cells round the faults a patch has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    /// Only those at the corners where most faults meet. Such a patch gets one short try.
    Narrow,
    /// So many layers.
    Layers(usize),
    /// All that are connected to them, however many.
    Connected,
}

/// Which nodes may move that lie on the boundary, on a group or between two, and are no corners.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Boundary {
    Stays,
    /// Those of the faulty cells.
    YieldsAtFaults,
    Yields,
    /// All, and the search starts from the straight cells.
    StartsStraight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum State {
    Sound,
    /// Valid, but with little margin on det J.
    Weak,
    /// Not valid, or turned over against its neighbours.
    Faulty,
}

pub(crate) struct PatchCell {
    pub global_index: u64,
    /// As the mesh gave it, so an incomplete cell stays so.
    pub kind: Kind,
    /// Its set of groups and its elementary entity.
    pub region: (u32, i32),
    /// Whether the patch is there for its sake.
    pub is_seed: bool,
    pub nodes: Vec<PatchNode>,
    /// Its corners, edges and faces.
    pub entities: Vec<PatchEntity>,
}

pub(crate) struct PatchNode {
    /// The same for all cells that have the node, and for its periodic copies.
    pub name: [u64; 2],
    pub point: Vec3,
    /// Where it lay in the given mesh.
    pub original: Vec3,
    /// For a periodic copy, the rows of the matrix that takes a step of its master to its own.
    pub turn: Option<[Vec3; 3]>,
}

pub(crate) struct PatchEntity {
    /// In the order of its periodic master's corners.
    pub placement: &'static Placement,
    pub global_index: u64,
    pub master: u64,
    /// Whether the patch has all of its cells, and those of its periodic copies.
    pub is_inside: bool,
    /// Whether it is a facet of the domain boundary, or has a group or an elementary entity.
    pub is_held: bool,
}

/// What has become of a cell.
pub(crate) struct Outcome {
    pub state: State,
    /// Whether a wider patch cannot help it.
    pub is_settled: bool,
    /// Of its nodes.
    pub points: Vec<Vec3>,
    /// For each, whether it is one that stays by default.
    pub are_held: Vec<bool>,
}

impl PatchCell {
    pub(super) fn cell_type(&self) -> CellType {
        self.kind.cell_type()
    }

    /// For each place of the lattice, the node that is there.
    pub(super) fn nodes_by_place(&self) -> Vec<Option<usize>> {
        let count = self.cell_type().node_count();
        if !self.kind.is_incomplete {
            return (0..count).map(Some).collect();
        }
        let given = incomplete::given_nodes(self.cell_type());
        (0..count).map(|place| given.binary_search(&place).ok()).collect()
    }

    /// From a point for each node to one for each place of the lattice.
    pub(super) fn complete(&self, points: impl Iterator<Item = Vec3>) -> Vec<Vec3> {
        if self.kind.is_incomplete { incomplete::fill(self.cell_type(), points) } else { points.collect() }
    }

    pub(super) fn original_corners(&self) -> impl Iterator<Item = Vec3> + Clone {
        self.kind.corner_nodes().iter().map(|&node| self.nodes[node].original)
    }

    pub(super) fn facets(&self) -> impl Iterator<Item = &PatchEntity> {
        self.entities.iter().filter(|entity| entity.dim() + 1 == self.kind.shape.dimension())
    }
}

impl PatchEntity {
    pub(super) fn dim(&self) -> usize {
        self.placement.shape.dimension()
    }
}

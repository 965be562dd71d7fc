//! The children into which a cell is refined.
//!
//! Each corner of a child is a node of its parent's lattice of order 2: a corner of the parent, or the centre of an edge,
//! a quadrilateral or a hexahedron. So the nodes of a child of order `q` are nodes of the parent's lattice of order `2q`,
//! its *fine lattice*. Those with even indices are the parent's own, and each of them is a node of some child.

use super::CellType;
use super::subdivision::{self, StraightPiece};
use crate::Shape;
use crate::reference::multi_index::MultiIndex;
use crate::support::vec3::Vec3;
use std::array::from_fn;
use std::sync::OnceLock;

/// The orders of meshes, for which a child keeps its nodes.
const ORDERS: usize = 11;
/// The pairs of opposite edges of a tetrahedron. Their centres span the three diagonals of its inner octahedron.
pub(crate) const DIAGONALS: [[usize; 2]; 3] = [[0, 5], [1, 4], [2, 3]];

/// A subentity of the parent, which stands for its centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Centre {
    pub dim: usize,
    pub number: usize,
}

/// One half of a simplex: a corner is replaced by the centre of its edge to a corner that is kept.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cut {
    pub kept: usize,
    pub replaced: usize,
}

/// All children are made once, and then looked up. Each has its parent's orientation.
#[derive(Debug)]
pub(crate) struct Child {
    pub parent: Shape,
    pub shape: Shape,
    /// In the parent's lattice of order 2.
    corners: Vec<MultiIndex>,
    /// The same, as subentities.
    pub centres: Vec<Centre>,
    /// What leads to it by bisection.
    pub cuts: Vec<Cut>,
    /// By the corners of a further cut.
    halves: [[OnceLock<Box<Child>>; 4]; 4],
    nodes: [OnceLock<Vec<u16>>; ORDERS],
}

impl Child {
    fn new(parent: Shape, StraightPiece { shape, corners }: StraightPiece, cuts: Vec<Cut>) -> Self {
        let subentities =
            (0..4).flat_map(|dim| (0..parent.subentity_count(dim)).map(move |number| Centre { dim, number }));
        let centre_at = |index: &MultiIndex| {
            let is_there = |&Centre { dim, number }: &Centre| {
                let own = &parent.subentities(dim)[number];
                let sum =
                    |axis: usize| own.iter().map(|&corner| parent.corners()[corner][axis] as usize).sum::<usize>();
                (0..3).all(|axis| 2 * sum(axis) == index[axis] * own.len())
            };
            subentities.clone().find(is_there).expect("each node of order 2 is a centre")
        };
        let centres = corners.iter().map(centre_at).collect();
        Self { parent, shape, corners, centres, cuts, halves: Default::default(), nodes: Default::default() }
    }

    /// A cell that is not refined is its own one child.
    #[inline]
    pub(crate) fn whole(shape: Shape) -> &'static Self {
        static WHOLE: [OnceLock<Child>; Shape::ALL.len()] = [const { OnceLock::new() }; Shape::ALL.len()];
        WHOLE[shape as usize].get_or_init(|| {
            let corners = shape.corners().iter().map(|corner| corner.map(|x| 2 * x as usize)).collect();
            Self::new(shape, StraightPiece { shape, corners }, vec![])
        })
    }

    /// The children when each edge is halved. Only a tetrahedron has a choice, of one of the [`DIAGONALS`].
    pub(crate) fn uniform(shape: Shape, diagonal: usize) -> &'static [Self] {
        static UNIFORM: [[OnceLock<Vec<Child>>; 3]; Shape::ALL.len()] =
            [const { [const { OnceLock::new() }; 3] }; Shape::ALL.len()];
        // A cycle of the axes is a rotation of the tetrahedron, and takes each diagonal to another.
        let rotated = |steps: usize| -> Vec<Self> {
            let child = |mut piece: StraightPiece| {
                piece.corners.iter_mut().for_each(|corner| corner.rotate_left(steps));
                Self::new(shape, piece, vec![])
            };
            subdivision::pieces(CellType { shape, order: 2 }).into_iter().map(child).collect()
        };
        let has_diagonal =
            |child: &Self| DIAGONALS[diagonal].iter().all(|&number| child.centres.contains(&Centre { dim: 1, number }));
        UNIFORM[shape as usize][diagonal].get_or_init(|| match shape {
            Shape::Tetrahedron => (0..3).map(rotated).find(|all| all.iter().any(has_diagonal)).expect("one has it"),
            _ => rotated(0),
        })
    }

    /// Whether a half of a simplex still has this corner of the parent.
    #[inline]
    pub(crate) fn keeps(&self, corner: usize) -> bool {
        self.centres[corner].dim == 0
    }

    /// It must [keep](Self::keeps) both corners of the cut.
    #[inline]
    pub(crate) fn half(&self, cut @ Cut { kept, replaced }: Cut) -> &Self {
        self.halves[kept][replaced].get_or_init(|| {
            let mut corners = self.corners.clone();
            corners[replaced] = from_fn(|axis| corners[kept][axis].midpoint(corners[replaced][axis]));
            let piece = StraightPiece { shape: self.shape, corners };
            Box::new(Self::new(self.parent, piece, [&self.cuts[..], &[cut]].concat()))
        })
    }

    /// The indices of its nodes in the parent's fine lattice.
    fn indices(&self, order: usize) -> impl Iterator<Item = MultiIndex> {
        let start = self.corners[0];
        let ends: [MultiIndex; 3] =
            from_fn(|axis| self.shape.axis_corners().get(axis).map_or(start, |&corner| self.corners[corner]));
        CellType { shape: self.shape, order }.indices().map(move |steps| {
            let along_axes =
                |i: usize, to: [MultiIndex; 3]| (0..3).map(|axis| steps[axis] * to[axis][i]).sum::<usize>();
            from_fn(|i| order * start[i] + along_axes(i, ends) - along_axes(i, [start; 3]))
        })
    }

    /// The places of its nodes in the parent's fine lattice, for an order that a mesh can have.
    #[inline]
    pub(crate) fn nodes(&self, order: usize) -> &[u16] {
        let fine = CellType { shape: self.parent, order: 2 * order };
        self.nodes[order].get_or_init(|| self.indices(order).map(|index| fine.node(index) as u16).collect())
    }

    /// Its nodes in the parent's local coordinates. The one node of order 0 is put at corner 0.
    pub(crate) fn points(&self, order: usize) -> impl Iterator<Item = Vec3> {
        let nodes = if order == 0 { 1 } else { usize::MAX };
        let order = order.max(1);
        self.indices(order).take(nodes).map(move |index| index.map(|steps| steps as f64 / (2 * order) as f64))
    }

    /// The nodes that it shares with a parent of the same order: its own number for each, and the parent's.
    pub(crate) fn shared_nodes(&self, order: usize) -> impl Iterator<Item = (usize, usize)> {
        let parent = CellType { shape: self.parent, order };
        let even = self.indices(order).enumerate().filter(|(_, index)| index.iter().all(|steps| steps % 2 == 0));
        even.map(move |(own, index)| (own, parent.node(index.map(|steps| steps / 2))))
    }
}

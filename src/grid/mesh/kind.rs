//! What an element's list of nodes means.

use crate::Shape;
use crate::lagrange::{ByCellType, CellType, incomplete};
use std::fmt;

/// The highest order of a mesh's elements, as in Gmsh.
pub(crate) const MAX_ORDER: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Kind {
    pub shape: Shape,
    pub order: u8,
    /// Whether it has only the [given nodes](incomplete::given_nodes), and those are not all.
    pub is_incomplete: bool,
}

struct Layout {
    node_count: usize,
    corner_nodes: Vec<usize>,
}

impl Kind {
    pub(crate) const POINT: Self = Self::complete(Shape::Point, 1);

    pub(crate) const fn complete(shape: Shape, order: usize) -> Self {
        Self { shape, order: order as u8, is_incomplete: false }
    }

    /// The kind that has only the nodes on edges. At the lowest orders that is the complete one.
    pub(crate) fn incomplete(shape: Shape, order: usize) -> Self {
        let complete = Self::complete(shape, order);
        let incomplete = Self { is_incomplete: true, ..complete };
        if incomplete.node_count() < complete.node_count() { incomplete } else { complete }
    }

    #[inline]
    pub(crate) fn cell_type(self) -> CellType {
        CellType { shape: self.shape, order: self.order.into() }
    }

    #[inline]
    pub(crate) fn node_count(self) -> usize {
        self.layout().node_count
    }

    /// The place of each corner in the list of nodes.
    #[inline]
    pub(crate) fn corner_nodes(self) -> &'static [usize] {
        &self.layout().corner_nodes
    }

    /// The kind in the lowest 24 bits of a word.
    pub(crate) fn to_bits(self) -> u32 {
        u32::from_le_bytes([self.shape as u8, self.order, self.is_incomplete.into(), 0])
    }

    pub(crate) fn from_bits(bits: u32) -> Self {
        let [shape, order, is_incomplete, _] = bits.to_le_bytes();
        Self { shape: Shape::ALL[usize::from(shape)], order, is_incomplete: is_incomplete != 0 }
    }

    #[inline]
    fn layout(self) -> &'static Layout {
        static LAYOUTS: [ByCellType<Layout>; 2] = [ByCellType::new(), ByCellType::new()];
        let cell_type = self.cell_type();
        LAYOUTS[usize::from(self.is_incomplete)].get(cell_type, || {
            let nodes: Vec<usize> = if self.is_incomplete {
                incomplete::given_nodes(cell_type)
            } else {
                (0..cell_type.node_count()).collect()
            };
            let place = |corner| nodes.binary_search(&cell_type.corner(corner)).expect("corners are always given");
            Layout { node_count: nodes.len(), corner_nodes: (0..self.shape.corner_count()).map(place).collect() }
        })
    }
}

/// With its article.
impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} of order {}", if self.is_incomplete { "an incomplete" } else { "a" }, self.shape, self.order)
    }
}

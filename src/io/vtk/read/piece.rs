//! One piece of an unstructured grid, as both the XML and the legacy format have it.

use super::array::Array;
use super::binary::Budget;
use super::faults::damaged;
use crate::Result;
use crate::io::vtk::node_order::EdgeOrder;
use crate::support::vec3::Vec3;

pub(super) struct Piece<'a> {
    pub points: Vec<Vec3>,
    /// Their [rounding](Array::rounding).
    pub rounding: f64,
    pub cells: Cells,
    pub edge_order: EdgeOrder,
    pub point_arrays: Vec<Array<'a>>,
    pub cell_arrays: Vec<Array<'a>>,
}

#[derive(Default)]
pub(super) struct Cells {
    pub types: Vec<u64>,
    /// Where each cell ends in `connectivity`. They ascend, and the last is its length.
    pub ends: Vec<u64>,
    pub connectivity: Vec<u64>,
}

impl Cells {
    /// From the cells' ends, which were read from `offsets`.
    pub(super) fn from_ends(
        types: Vec<u64>,
        ends: Vec<u64>,
        offsets: &Array<'_>,
        connectivity: &Array<'_>,
        budget: &mut Budget,
    ) -> Result<Self> {
        if !ends.is_sorted() {
            return Err(offsets.blame(damaged("the values do not ascend")));
        }
        let length = ends.last().map_or(0, |&end| usize::try_from(end).unwrap_or(usize::MAX));
        Ok(Self { types, ends, connectivity: connectivity.read_scalars(length, budget)? })
    }

    pub(super) fn len(&self) -> usize {
        self.types.len()
    }

    #[inline]
    pub(super) fn points(&self, cell: usize) -> &[u64] {
        let start = cell.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.connectivity[start as usize..self.ends[cell] as usize]
    }
}

impl<'a> Piece<'a> {
    pub(super) fn cell_array(&self, name: &str) -> Option<&Array<'a>> {
        self.cell_arrays.iter().find(|array| array.name == name)
    }
}

//! The cell arrays that say what a cell is in the mesh: its tag, its group, its rank, and whether it is a ghost.

use super::array::Array;
use super::binary::Budget;
use super::faults::{damaged, unsupported};
use super::piece::Piece;
use crate::Result;

/// Ours, that of meshio for a Gmsh mesh, and Gmsh's own.
const GROUP_ARRAYS: [&str; 3] = ["physical_tag", "gmsh:physical", "CellEntityIds"];
/// The bits of a cell that is no part of the mesh: another piece owns it, finer cells replace it, or it is blanked.
const DUPLICATE: u64 = 1;
const REFINED: u64 = 8;
const HIDDEN: u64 = 32;
/// With the bits that mark a ghost. The second is from before VTK 7, and counts layers.
const GHOST_ARRAYS: [(&str, u64); 2] = [("vtkGhostType", DUPLICATE | REFINED | HIDDEN), ("vtkGhostLevels", u64::MAX)];
/// They are labels only in our own output, since others use such names for other things.
const OWN_ARRAYS: [&str; 3] = ["cell_tag", "rank", "partition_type"];
/// The order along each axis of a Lagrange cell.
const DEGREES: &str = "HigherOrderDegrees";

/// Each list is empty if the piece has no such array.
pub(super) struct Labels {
    pub tags: Vec<u64>,
    pub ranks: Vec<u64>,
    pub groups: Vec<u32>,
    pub are_ghosts: Vec<bool>,
}

pub(super) fn is_own_output(piece: &Piece<'_>) -> bool {
    piece.cell_array(OWN_ARRAYS[0]).is_some() && piece.cell_array(GROUP_ARRAYS[0]).is_some()
}

/// The names of the piece's arrays, of points or of cells, that are no fields.
pub(super) fn names(piece: &Piece<'_>) -> Vec<&'static str> {
    let group = GROUP_ARRAYS.into_iter().find(|name| piece.cell_array(name).is_some());
    let own = OWN_ARRAYS.into_iter().filter(|_| is_own_output(piece));
    own.chain(group).chain(GHOST_ARRAYS.map(|(name, _)| name)).chain([DEGREES]).collect()
}

fn group_array<'p, 'a>(piece: &'p Piece<'a>) -> Option<&'p Array<'a>> {
    GROUP_ARRAYS.iter().find_map(|name| piece.cell_array(name))
}

impl Labels {
    pub(super) fn read(piece: &Piece<'_>, budget: &mut Budget) -> Result<Self> {
        expect_equal_degrees(piece, budget)?;
        let mut read = |array: Option<&Array<'_>>| -> Result<Vec<u64>> {
            array.map_or(Ok(vec![]), |array| array.read_scalars(piece.cells.len(), budget))
        };
        let own = |name: &str| piece.cell_array(name).filter(|_| is_own_output(piece));
        let (tags, ranks) = (read(own("cell_tag"))?, read(own("rank"))?);

        let (ghosts, bits) =
            GHOST_ARRAYS.iter().find_map(|&(name, bits)| Some((piece.cell_array(name)?, bits))).unzip();
        let are_ghosts = read(ghosts)?.into_iter().map(|value| bits.is_some_and(|bits| value & bits != 0)).collect();

        // Gmsh writes −1 for no group.
        let groups: Vec<i64> = read(group_array(piece))?.into_iter().map(|group| (group as i64).max(0)).collect();
        if let Some((array, group)) = group_array(piece).zip(groups.iter().find(|&&group| group > i64::from(u32::MAX)))
        {
            return Err(array.blame(damaged(format!("{group} is too great for a group"))));
        }
        Ok(Self { tags, ranks, groups: groups.into_iter().map(|group| group as u32).collect(), are_ghosts })
    }
}

/// A cell whose orders differ may still have as many points as one of a single order.
fn expect_equal_degrees(piece: &Piece<'_>, budget: &mut Budget) -> Result<()> {
    const AXES: [(u64, usize); 3] = [(70, 2), (72, 3), (73, 3)];
    let Some(array) = piece.cell_array(DEGREES) else { return Ok(()) };
    array.expect_components(3)?;
    let degrees: Vec<f64> = array.read(piece.cells.len(), budget)?;
    for (cell, (degrees, vtk_type)) in degrees.chunks_exact(3).zip(&piece.cells.types).enumerate() {
        let degrees = &degrees[..AXES.iter().find(|axes| axes.0 == *vtk_type).map_or(0, |axes| axes.1)];
        if degrees.iter().any(|&degree| degree != degrees[0]) {
            return Err(unsupported(format!(
                "the cell with the id {cell} has the orders {degrees:?} along its axes; write it with one order"
            )));
        }
    }
    Ok(())
}

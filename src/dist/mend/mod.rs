//! Mending a grid: gluing, untangling and orienting, in that order. The serial call is the case of one rank.

mod gather;
mod glue;
mod glued_fields;
mod options;
mod orient;
mod rounds;
mod sides;

pub use options::{Mended, Mending};

use super::build::Copies;
use super::options::GhostLayers;
use super::{Communicator, Grid, alone};
use crate::Result;
use crate::grid::Check;
use rounds::Untangler;
use std::collections::BTreeSet;
use std::sync::Arc;

/// A fold can hide another behind it, so the faults are sought so often.
const MOST_PASSES: usize = 4;

impl<const D: usize, const W: usize> crate::Grid<D, W> {
    /// The grid with its invalid and folded cells untangled, and a report with the check of the result.
    ///
    /// It moves nodes near the faults, and no others. Cells, tags, groups, periodicity and fields stay, and no valid
    /// cell becomes invalid. If it cannot mend all, it returns the best that it has found.
    ///
    /// ```
    /// use curvgrid::{Grid, adapt::Mending};
    ///
    /// let grid: Grid<2, 2> = curvgrid::io::read_gmsh("meshes/disc.msh")?.into_grid()?;
    /// let mut points = grid.coordinates().to_owned();
    /// points[[grid.cell(0).unwrap().nodes()[6] as usize, 0]] += 0.3;
    /// let tangled = grid.with_coordinates(points.view())?;
    ///
    /// let (mended, report) = tangled.mend(&Mending::new())?;
    /// assert!(report.invalid_before == 1 && report.check.is_clean() && report.greatest_boundary_move == 0.0);
    /// assert!((mended.summary().volume - grid.summary().volume).abs() < 1e-13);
    /// # Ok::<(), curvgrid::Error>(())
    /// ```
    ///
    /// # Errors
    /// If gluing would put three cells on a facet or make two cells one, or this is one part of a distributed grid.
    #[doc(alias = "untangle", alias = "repair", alias = "optimize")]
    pub fn mend(&self, mending: &Mending) -> Result<(Self, Mended<D, W>)> {
        let comm = alone::communicator(&self.storage)?;
        let (grid, report) = Grid::new(comm, self.clone(), Copies::default(), GhostLayers::default()).mend(mending)?;
        Ok((grid.local, report))
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// [`mend`](crate::Grid::mend) of the whole grid, with the same result on any ranks. The partition stays, unless
    /// nodes are glued. **Collective.**
    ///
    /// # Errors
    /// As for that, and if the ranks' options differ.
    pub fn mend(&self, mending: &Mending) -> Result<(Self, Mended<D, W>)> {
        let comm: &Communicator = &self.comm;
        comm.agree_on("the options of mending", mending, Ok(()))?;
        let (mut grid, glued_nodes) = if mending.glues { self.glued()? } else { (self.unchanged(), 0) };
        let mut report = Mended { glued_nodes, ..Mended::default() };
        let mut verdicts = grid.first_verdicts();
        report.check = grid.check_knowing(&mut verdicts);
        report.invalid_before = report.check.invalid_cells.len() as u64;
        report.folded_before = report.check.folded_facets.len() as u64;
        if faults(&report.check).next().is_some() {
            grid = grid.untangled(mending, &mut verdicts, &mut report)?;
        }
        if mending.orients {
            let turning = orient::Turning::new(comm, &grid.storage, &verdicts);
            (report.turned_cells, report.is_one_sided) = (turning.count, turning.is_one_sided);
            if turning.count > 0 {
                let (storage, copies) = turning.apply(comm, &grid.storage, self.ghosts)?;
                grid = self.successor(crate::Grid::new(storage), copies);
                report.check = grid.check();
            }
        }
        Ok((grid, report))
    }

    fn unchanged(&self) -> Self {
        self.successor(self.local.clone(), self.copies.clone())
    }

    /// With the number of nodes that are gone. **Collective.**
    fn glued(&self) -> Result<(Self, u64)> {
        let glue_but_for = |cells: &BTreeSet<u64>| {
            Ok(match glue::glue(&self.comm, &self.storage, self.ghosts, cells)? {
                Some((storage, copies, count)) => (self.successor(crate::Grid::new(storage), copies), count),
                None => (self.unchanged(), 0),
            })
        };
        let (grid, count) = glue_but_for(&BTreeSet::new())?;
        // Sides that match only at their corners would have a gap between them.
        let at_gaps = if count > 0 { grid.cells_at_gaps_since(self) } else { BTreeSet::new() };
        if at_gaps.is_empty() { Ok((grid, count)) } else { glue_but_for(&at_gaps) }
    }

    /// The tags of the cells at the gaps that this grid has, and an earlier one had not. **Collective.**
    fn cells_at_gaps_since(&self, earlier: &Self) -> BTreeSet<u64> {
        let gaps = self.check().gaps;
        if gaps.is_empty() {
            return BTreeSet::new();
        }
        let known: BTreeSet<[u64; 2]> = earlier.check().gaps.into_iter().collect();
        gaps.into_iter().filter(|gap| !known.contains(gap)).flatten().collect()
    }

    /// `verdicts` and the report's check are those of this grid, and then those of the result. **Collective.**
    fn untangled(&self, mending: &Mending, verdicts: &mut [Option<bool>], report: &mut Mended<D, W>) -> Result<Self> {
        let given = Arc::clone(&self.storage);
        let (mut untangler, mut grid) = (Untangler::new(&self.comm, &given), None);
        for _ in 0..MOST_PASSES {
            let faulty = faults(&report.check).collect();
            if !untangler.run(&faulty, mending.moves_boundary, verdicts) {
                break;
            }
            let moved = self.successor(crate::Grid::new(untangler.storage()?), self.copies.clone());
            report.check = moved.check_knowing(verdicts);
            grid = Some(moved);
            if faults(&report.check).all(|tag| faulty.contains(&tag)) {
                break;
            }
        }
        let moves = untangler.moves();
        (report.moved_nodes, report.greatest_move, report.greatest_boundary_move) =
            (moves.count, moves.greatest, moves.greatest_held);
        Ok(grid.unwrap_or_else(|| self.unchanged()))
    }
}

/// The tags of the cells that moving nodes may help.
fn faults<const D: usize, const W: usize>(check: &Check<D, W>) -> impl Iterator<Item = u64> {
    let invalid = check.invalid_cells.iter().map(|witness| &witness.cell);
    invalid.chain(&check.undecided_cells).chain(check.folded_facets.as_flattened()).copied()
}

//! The calls that refine and coarsen, for one rank and for many.

use super::coarsen::{self, Coarsened};
use super::entities::Entities;
use super::nesting::{DistributedNesting, Nesting};
use super::refine::{self, Refined};
use super::refinement::Refinement;
use super::snap;
use crate::Result;
use crate::dist::build::Copies;
use crate::dist::options::GhostLayers;
use crate::dist::{Communicator, Grid, alone};
use crate::error::counted;
use crate::grid::Subset;
use std::sync::Arc;

impl<const D: usize, const W: usize> crate::Grid<D, W> {
    /// The grid with its cells split, and the map between the two.
    ///
    /// Each child has its parent's order, and its nodes lie on the parent's map, so the body does not change. Groups,
    /// names, entities, periodicity and fields carry over. Corners keep their tags, and so does the first child of each
    /// element. A grid with incomplete cells is first [given](Self::with_order) its highest order throughout.
    ///
    /// # Errors
    /// If the result would not [fit](Self::check_room), cells other than simplices are to be bisected, an edge is too
    /// short for floating point, no tags are left, or this is one part of a distributed grid.
    pub fn refine(&self, refinement: &Refinement<'_, D, W>) -> Result<(Self, Nesting<D, W>)> {
        let (nesting, _) =
            self.refine_among(&alone::communicator(&self.storage)?, refinement, GhostLayers::default())?;
        Ok((nesting.fine.clone(), nesting))
    }

    /// Tells at once whether so many rounds of a refinement can fit, if each takes all children of the round before.
    ///
    /// # Errors
    /// If the cells would be more than one process can number, or would take more memory than is free; the error gives
    /// their number and size. Else as for [`refine`](Self::refine).
    pub fn check_room(&self, refinement: &Refinement<'_, D, W>, rounds: usize) -> Result<()> {
        refine::expect_room(&alone::communicator(&self.storage)?, &self.storage, &refinement.0, rounds)
    }

    /// The grid with some [bisections](Refinement::bisect) undone, and the map between the two. The cells are chosen as
    /// for bisection.
    ///
    /// Each chosen cell goes back by at most the last round that split it. A bisection is undone only if all cells at
    /// its new corner are chosen, and can go back that far. So choosing all cells as often as the grid was refined
    /// gives the first grid, with its checksum. A file does not hold the bisections, and uniform refinement forgets them.
    ///
    /// # Errors
    /// If the entities are of another grid, or this is one part of a distributed grid.
    #[doc(alias = "derefine")]
    pub fn coarsen(&self, entities: Subset<'_, D, W>) -> Result<(Self, Nesting<D, W>)> {
        let comm = alone::communicator(&self.storage)?;
        let (nesting, _) = self.coarsen_among(&comm, entities, &Copies::default(), GhostLayers::default())?;
        Ok((nesting.coarse.clone(), nesting))
    }

    fn refine_among(
        &self,
        comm: &Communicator,
        Refinement(request): &Refinement<'_, D, W>,
        ghosts: GhostLayers,
    ) -> Result<(Nesting<D, W>, Copies)> {
        let Refined { storage, copies, parents, moved_cells } = refine::refine(comm, &self.storage, request, ghosts)?;
        let (mut fine, mut folded) = (Self { storage }, Vec::new());
        if !request.snaps.is_empty() {
            folded = comm.all_gather_one(snap::folded(self, &fine, &parents, moved_cells)).concat();
            folded.sort_unstable();
        }
        if let Some(first) = folded.first() {
            let count = counted(folded.len() as u64, "cells");
            let warning = format!("snapping has folded {count}, the first of which is cell {first}");
            Arc::get_mut(&mut fine.storage).expect("nothing shares it yet").notes.warnings.push(warning);
        }
        Ok((Nesting { coarse: self.clone(), fine, parents, folded }, copies))
    }

    fn coarsen_among(
        &self,
        comm: &Communicator,
        entities: Subset<'_, D, W>,
        copies: &Copies,
        ghosts: GhostLayers,
    ) -> Result<(Nesting<D, W>, Copies)> {
        let (chosen, old) = (Entities::new(entities), &self.storage);
        comm.agree_on("the entities' dimension", chosen.dim, chosen.expect_of(old))?;
        let Coarsened { storage, copies, parents } = match comm.any(!old.history.is_empty()) {
            true => coarsen::coarsen(comm, old, &chosen, ghosts)?,
            false => Coarsened::unchanged(old, copies.clone()),
        };
        Ok((Nesting { coarse: Self { storage }, fine: self.clone(), parents, folded: vec![] }, copies))
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// [`refine`](crate::Grid::refine) of the whole grid. Children stay on their parents' ranks, and the ghosts are as
    /// they were asked for. The result is the same on any ranks. **Collective.**
    ///
    /// # Errors
    /// As for that, and if the ranks' kinds of refinement differ.
    pub fn refine(&self, refinement: &Refinement<'_, D, W>) -> Result<(Self, DistributedNesting<D, W>)> {
        let (local, copies) = self.local.refine_among(&self.comm, refinement, self.ghosts)?;
        Ok((self.successor(local.fine.clone(), copies), DistributedNesting { local, comm: self.comm.clone() }))
    }

    /// [`check_room`](crate::Grid::check_room) on all ranks. Those on one machine share its memory. **Collective.**
    ///
    /// # Errors
    /// As for that, and if the ranks' arguments differ.
    pub fn check_room(&self, refinement: &Refinement<'_, D, W>, rounds: usize) -> Result<()> {
        refine::expect_room(&self.comm, &self.storage, &refinement.0, rounds)
    }

    /// [`coarsen`](crate::Grid::coarsen) of the whole grid. Cells merge across ranks too, on the rank of the first.
    /// **Collective.**
    ///
    /// # Errors
    /// As for that.
    pub fn coarsen(&self, entities: Subset<'_, D, W>) -> Result<(Self, DistributedNesting<D, W>)> {
        let (local, copies) = self.local.coarsen_among(&self.comm, entities, &self.copies, self.ghosts)?;
        Ok((self.successor(local.coarse.clone(), copies), DistributedNesting { local, comm: self.comm.clone() }))
    }
}

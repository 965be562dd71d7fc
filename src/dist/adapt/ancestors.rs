//! Which bisections coarsening undoes.
//!
//! Each bisection has left a corner. That corner goes only if all its cells are chosen, got it in their last round,
//! and lose the corners that they got after it. So the mesh stays conforming.

use super::classes::{self, Classes};
use crate::dist::Communicator;
use crate::grid::Storage;
use crate::grid::history::Bisection;
use crate::lagrange::children::Child;

pub(super) struct Ancestors<'a> {
    old: &'a Storage,
    /// For each corner.
    stays: Vec<bool>,
}

impl<'a> Ancestors<'a> {
    /// `chosen` tells for each own cell whether it may go. All must be simplices. **Collective.**
    pub(super) fn new(comm: &Communicator, old: &'a Storage, chosen: &[bool]) -> Self {
        let (topology, mut stays) = (&old.topology, vec![false; old.topology.count(0)]);
        // The place in the cell's last round of the bisection that has left a corner.
        let origin = |cell: usize, number: usize| {
            old.history.last_round(cell).iter().position(|bisection| bisection.cut().replaced == number)
        };
        for (cell, &is_chosen) in chosen.iter().enumerate() {
            for (number, &corner) in topology.of_cell(cell, 0).iter().enumerate() {
                stays[corner as usize] |= !is_chosen || origin(cell, number).is_none();
            }
        }
        classes::close(comm, old, 0, &mut stays, |cell, number, implied| {
            let earlier = &old.history.last_round(cell)[..origin(cell, number).unwrap_or(0)];
            implied.extend(earlier.iter().map(|bisection| topology.of_cell(cell, 0)[bisection.cut().replaced]));
        });
        Self { old, stays }
    }

    /// The bisections between an own cell and its ancestor in the new grid.
    pub(super) fn undone(&self, cell: usize) -> &'a [Bisection] {
        let (round, corners) = (self.old.history.last_round(cell), self.old.topology.of_cell(cell, 0));
        &round[round.iter().take_while(|bisection| self.stays[corners[bisection.cut().replaced] as usize]).count()..]
    }

    /// Whether an own cell is the first of those that merge. It has their ancestor's tag, and keeps it on its rank.
    pub(super) fn is_first(&self, cell: usize) -> bool {
        self.undone(cell).iter().all(|bisection| bisection.is_first())
    }

    /// Where an own cell lies in its ancestor.
    pub(super) fn child(&self, cell: usize) -> &'static Child {
        let whole = Child::whole(self.old.cells.shape(cell));
        self.undone(cell).iter().fold(whole, |child, bisection| child.half(bisection.cut()))
    }

    /// For each corner that stays its own tag, and for each other the higher tag at the ends of its edge. This turns
    /// each first child into its ancestor, and gives all others a repeated corner. **Collective.**
    pub(super) fn collapse(&self, comm: &Communicator) -> Vec<u64> {
        let (topology, tags) = (&self.old.topology, &self.old.topology.corners().tags);
        let mut new_tags: Vec<u64> =
            tags.iter().zip(&self.stays).map(|(&tag, &stays)| if stays { tag } else { 0 }).collect();
        for cell in 0..self.old.ownership.own_cells {
            let (corners, child) = (topology.of_cell(cell, 0), self.child(cell));
            let second_halves = self.undone(cell).iter().filter(|bisection| !bisection.is_first());
            for cut in second_halves.map(|bisection| bisection.cut()).filter(|cut| child.keeps(cut.kept)) {
                new_tags[corners[cut.replaced] as usize] = tags[corners[cut.kept] as usize];
            }
        }
        Classes::across_ranks(self.old, 0).raise(comm, &mut new_tags);
        new_tags
    }
}

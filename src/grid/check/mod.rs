//! Finding a mesh's faults, in three steps: each cell alone, the two sides of each facet ([`neighbours`]), and the
//! [`boundary`]. One rank runs the same steps as many.

mod affine;
mod boundary;
mod facet;
mod meeting;
mod neighbours;
mod newton;
mod outline;
mod probes;
mod report;
mod separation;
mod sheet;
mod sides;
mod space;
mod straight;

pub(crate) use boundary::Boundary;
pub(crate) use facet::Record;
pub(crate) use neighbours::Arrival;
pub(crate) use outline::Outline;
pub(crate) use probes::Probe;
pub use report::{Check, Witness};
pub(crate) use sides::Side;
pub(crate) use space::Farthest;

use super::mesh::collapsed::Collapsed;
use super::{Grid, Subset};
use crate::geometry::Validity;
use crate::support::vec3::{self, Bounds};
use sides::Sides;
use space::Space;

/// What a check needs from the ranks that hold the rest of the mesh. Each call is collective.
pub(crate) trait Ranks {
    /// The farthest of the ranks' points.
    fn farthest(&self, own: Farthest) -> Farthest;

    /// The sum over the ranks.
    fn total(&self, own: u64) -> u64;

    /// Brings together the sides with the same global index of a facet, on any one rank.
    fn rendezvous(&self, own: Vec<(u64, Side)>) -> Vec<Arrival>;

    /// The other ranks' boundary facets that may come near this one's.
    fn facets_near(&self, own: &Boundary<'_>) -> Vec<Record>;

    /// The probes of all ranks that may lie in this one's cells, which lie in the `region`.
    fn probes_within(&self, region: &dyn Fn() -> Bounds, own: Vec<Probe>) -> Vec<Probe>;
}

/// The one rank of a serial grid.
struct Alone;

impl Ranks for Alone {
    fn farthest(&self, own: Farthest) -> Farthest {
        own
    }

    fn total(&self, own: u64) -> u64 {
        own
    }

    fn rendezvous(&self, own: Vec<(u64, Side)>) -> Vec<Arrival> {
        own.into_iter().map(|(facet, side)| Arrival { facet, from_rank: 0, side }).collect()
    }

    fn facets_near(&self, _: &Boundary<'_>) -> Vec<Record> {
        Vec::new()
    }

    fn probes_within(&self, _: &dyn Fn() -> Bounds, own: Vec<Probe>) -> Vec<Probe> {
        own
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Proves each cell valid or invalid, compares neighbours, and searches from the boundary for parts that overlap or
    /// are not joined, on the current rayon pool. Ghosts are left out.
    pub fn check(&self) -> Check<D, W> {
        self.check_alone(&mut self.first_verdicts())
    }

    /// The verdicts that cost next to nothing.
    pub(crate) fn first_verdicts(&self) -> Vec<Option<bool>> {
        straight::clearly_valid(&self.storage)
    }

    pub(crate) fn check_alone(&self, verdicts: &mut [Option<bool>]) -> Check<D, W> {
        self.check_among(&Alone, verdicts).sorted()
    }

    /// This rank's share of the findings, in any order. `verdicts` tell for each own cell that is known to be valid whether
    /// it is reversed; the others are proven, and filled in. **Collective.**
    pub(crate) fn check_among(&self, ranks: &dyn Ranks, verdicts: &mut [Option<bool>]) -> Check<D, W> {
        let mut check = self.check_cells(verdicts);
        let space = Space::of(&self.storage, ranks);
        let sides = Sides::new(&self.storage, space, verdicts);
        neighbours::compare(&sides, ranks).into_iter().for_each(|pairs| check.add(pairs));
        boundary::search(&sides, space, ranks).into_iter().for_each(|pairs| check.add(pairs));
        check
    }

    fn check_cells(&self, verdicts: &mut [Option<bool>]) -> Check<D, W> {
        let (own, collapsed) = (self.storage.ownership.own_cells, &self.storage.notes.collapsed);
        let mut check = Check { cells: (own + collapsed.len()) as u64, ..Check::default() };
        let open = Subset::new(self, D, (0..own as u32).filter(|&cell| verdicts[cell as usize].is_none()).collect());
        let batch = if open.len() == own { self.interior_batch() } else { open.batch().expect("they are cells") };
        for (cell, validity) in open.iter().filter_map(|entity| entity.as_cell()).zip(batch.validities()) {
            match validity {
                Validity::Valid { reversed } => verdicts[cell.index()] = Some(reversed),
                Validity::Invalid { witness: local } => {
                    let global = cell.geometry().global(local);
                    check.invalid_cells.push(Witness { cell: cell.tag(), local, global, is_repeated_corner: false });
                }
                Validity::Undecided => check.undecided_cells.push(cell.tag()),
            }
        }
        check.reversed_cells = verdicts.iter().filter(|&&reversed| reversed == Some(true)).count() as u64;
        for &Collapsed { cell, shape, corner, node } in collapsed {
            let local = shape.corner(corner).expect("the cell has that corner");
            check.invalid_cells.push(Witness { cell, local, global: vec3::cut(node), is_repeated_corner: true });
        }
        check
    }
}

//! The bisections that led to each own cell, from which coarsening finds its ancestors.

use crate::lagrange::children::Cut;
use crate::support::lists::Lists;
use bytemuck::{Pod, Zeroable};

/// One bisection, as one of its halves remembers it. A cell may have a hundred, so each takes one byte.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Bisection(u8);

impl Bisection {
    const CORNERS: u8 = 4;
    const IS_FIRST: u8 = 1 << 4;
    const STARTS_ROUND: u8 = 1 << 5;

    pub(crate) fn new(Cut { kept, replaced }: Cut, is_first: bool, starts_round: bool) -> Self {
        let flags = u8::from(is_first) * Self::IS_FIRST + u8::from(starts_round) * Self::STARTS_ROUND;
        Self(kept as u8 * Self::CORNERS + replaced as u8 + flags)
    }

    pub(crate) fn cut(self) -> Cut {
        Cut { kept: (self.0 / Self::CORNERS % Self::CORNERS).into(), replaced: (self.0 % Self::CORNERS).into() }
    }

    /// Whether this is the half with the edge's end of lower tag. It comes first, and keeps the element's tag.
    pub(crate) fn is_first(self) -> bool {
        self.0 & Self::IS_FIRST != 0
    }

    /// Whether it is the cell's earliest in one round of refinement.
    fn starts_round(self) -> bool {
        self.0 & Self::STARTS_ROUND != 0
    }
}

/// It ends after the last cell that has a bisection, so most grids have none.
#[derive(Clone, Debug, Default)]
pub(crate) struct History(Lists<Bisection>);

impl History {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.len() == 0
    }

    /// The earliest first.
    #[inline]
    pub(crate) fn of(&self, cell: usize) -> &[Bisection] {
        if cell < self.0.len() { self.0.get(cell) } else { &[] }
    }

    /// Those of the last round that split the cell. Each has left its centre as one of the cell's corners.
    pub(crate) fn last_round(&self, cell: usize) -> &[Bisection] {
        let all = self.of(cell);
        &all[all.iter().rposition(|bisection| bisection.starts_round()).unwrap_or(0)..]
    }

    /// The cells must come in order.
    #[inline]
    pub(crate) fn set(&mut self, cell: usize, earlier: &[Bisection], later: &[Bisection]) {
        if earlier.is_empty() && later.is_empty() {
            return;
        }
        (self.0.len()..cell).for_each(|_| _ = self.0.push(0));
        let (first, second) = self.0.push(earlier.len() + later.len()).split_at_mut(earlier.len());
        first.copy_from_slice(earlier);
        second.copy_from_slice(later);
    }
}

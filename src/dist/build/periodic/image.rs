//! Where a transform takes one entity.

use crate::dist::wire::wire_fields;
use crate::grid::key::Key;

#[derive(Clone, Copy)]
pub(super) struct Image {
    pub from: Key,
    /// Corner by corner, so at most one of the two keys need be canonical.
    pub to: Key,
    /// Link `n` has the numbers `2n`, from its master to its copy, and `2n + 1`, back. Compositions follow those.
    pub transform: u32,
    pub is_from_copy: bool,
    /// A rank whose own cells have `to`.
    pub rank: usize,
}

wire_fields! {
    Image { from, to, transform, is_from_copy, rank }
}

impl Image {
    /// From a facet on the copy of a link to its master, or the other way.
    pub(super) fn across(link: usize, is_from_copy: bool, from: Key, to: Key, rank: usize) -> Self {
        Self { from, to, transform: 2 * link as u32 + u32::from(is_from_copy), is_from_copy, rank }.canonical()
    }

    /// That of an image [`across`](Self::across) one.
    pub(super) fn link(&self) -> usize {
        self.transform as usize / 2
    }

    pub(super) fn dim(&self) -> usize {
        self.from.shape().dimension()
    }

    /// With `from` in the canonical order.
    pub(super) fn canonical(self) -> Self {
        let (from, to) = self.from.canonical_with(self.to);
        Self { from, to, ..self }
    }
}

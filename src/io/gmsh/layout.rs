//! What is known of a file before its records are parsed.

use super::entities::Entities;
use super::runs::Run;
use super::views::extent::Extent;
use crate::grid::mesh::Notes;

/// How the ends of records are found.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Strategy {
    /// A long run of binary blocks is taken to end where bisection says. That spares each rank a walk over all of them.
    /// Their headers are checked when they are parsed, so a wrong guess gives an error.
    Guess,
    /// Binary records have the sizes that their headers give, and a record of text is a line.
    #[default]
    Jump,
    /// Line ends mean no more than spaces, so each rank must walk over all fields.
    Walk,
}

#[derive(Default)]
pub(super) struct Layout {
    pub strategy: Strategy,
    /// Whether to stop where a second mesh starts.
    pub first_mesh_only: bool,
    /// The sections that belong to views.
    pub views: Vec<Extent>,
    pub runs: Vec<Run>,
    pub entities: Entities,
    pub notes: Notes,
    /// The file's structure is confirmed up to this offset, even if there is an error later.
    pub sound_until: u64,
    /// The first record that both spans lines and shares one. Lines with too few and too many numbers look like that.
    pub ragged: Option<u64>,
    pub node_sections: usize,
    pub element_sections: usize,
}

impl Layout {
    pub(super) fn new(strategy: Strategy, first_mesh_only: bool) -> Self {
        Self { strategy, first_mesh_only, ..Self::default() }
    }
}

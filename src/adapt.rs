//! Grids that follow a solution. A grid never changes, so each call returns a new one, and a map that moves data to it.
//!
//! | To | Call | Which also returns |
//! | --- | --- | --- |
//! | Split all cells, or bisect some | [`Grid::refine`](crate::Grid::refine) with a [`Refinement`] | A [`Nesting`] |
//! | Undo bisections | [`Grid::coarsen`](crate::Grid::coarsen) | A [`Nesting`] |
//! | Spread the cells over the ranks anew | [`dist::Grid::rebalance`](crate::dist::Grid::rebalance) | A [`Migration`](crate::dist::Migration) |
//!
//! The new grid's tags, global indices and coordinates are the same on any ranks.

pub use crate::dist::adapt::{Nesting, Parent, Refinement};

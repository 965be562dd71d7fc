//! Grids that follow a solution, and the repair of invalid ones. A grid never changes, so each call returns a new one.
//!
//! | To | Call | Which also returns |
//! | --- | --- | --- |
//! | Split all cells, or bisect some | [`Grid::refine`](crate::Grid::refine) with a [`Refinement`] | A [`Nesting`] |
//! | Undo bisections | [`Grid::coarsen`](crate::Grid::coarsen) | A [`Nesting`] |
//! | Spread the cells over the ranks anew | [`dist::Grid::rebalance`](crate::dist::Grid::rebalance) | A [`Migration`](crate::dist::Migration) |
//! | Untangle, glue and orient cells | [`Grid::mend`](crate::Grid::mend) with a [`Mending`] | A report, [`Mended`] |
//!
//! The new grid's tags, global indices and coordinates are the same on any ranks.

pub use crate::dist::adapt::{Nesting, Parent, Refinement};
pub use crate::dist::mend::{Mended, Mending};

//! Refining, coarsening and rebalancing. Each makes a [`Successor`](super::build::Successor) of the own cells, builds a
//! grid from that, and returns it with a map from the old one. The serial calls are the case of one rank.

mod ancestors;
mod bisection;
mod calls;
pub(super) mod classes;
mod coarsen;
mod entities;
mod fields;
mod links;
mod nesting;
mod nodes;
mod parents;
mod rebalance;
mod refine;
mod refinement;
mod room;
mod snap;
mod split;

pub use nesting::{DistributedNesting, Nesting, Parent};
pub use rebalance::Migration;
pub use refinement::Refinement;

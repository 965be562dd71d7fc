//! Grids over many ranks. No result depends on the number of ranks or on the partition, but for the rounding where
//! `accumulate` adds plain floats.
//!
//! A program written for this module runs in every build: with the `mpi` feature under `mpirun`, and without it on
//! one rank, at no cost. A call marked **collective** must be made by all ranks, in the same order. If it fails on one
//! rank, it returns that same error on all.
//!
//! ```
//! use curvgrid::{ExactSum, dist};
//!
//! let world = dist::Communicator::world()?;
//! let grid: dist::Grid<3, 3> = dist::read_gmsh(&world, "meshes/ball.msh")?.into_grid()?;
//! let volume: ExactSum = grid.interior_cells().map(|cell| cell.geometry().volume()).sum();
//! assert_eq!(world.sum(volume), grid.summary().volume);
//! # Ok::<(), curvgrid::Error>(())
//! ```

pub(crate) mod adapt;
mod alone;
mod boundary;
mod build;
mod check;
mod comm;
mod data;
mod function;
mod grid;
mod halo;
mod interface;
mod links;
mod locate;
pub(crate) mod mend;
mod mesh;
mod options;
mod output;
mod plan;
mod read;
mod regions;
mod reports;
mod splitters;
mod successor;
mod sums;
mod wire;
mod write;

pub use adapt::{DistributedNesting as Nesting, Migration};
pub use boundary::{RemoteFacet, Surface};
pub use comm::{Communicator, Traffic};
pub use data::DataHandle;
pub use function::NodeNumbering;
pub use grid::Grid;
pub use halo::{Exchange, Halo};
pub use interface::Interface;
pub use locate::{Found, Locator};
pub use mesh::Mesh;
pub use options::{CellInfo, Ghosts, Options, Partitioner};
pub use output::{Number, write_sorted};
pub use read::{parse, parse_gmsh, parse_with, read, read_gmsh, read_with};
pub use reports::{RankSummary, StageTime};

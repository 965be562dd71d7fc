//! Curved meshes for finite-element and boundary-integral codes.
//!
//! ```
//! let grid: curvgrid::Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
//! assert!(grid.check().is_clean());
//!
//! let found = grid.locator().locate([0.1, 0.2, 0.3])?.expect("the point is in the ball");
//! let cell = found.cell.geometry();
//! println!("cell {} has the volume {}, and there J = {:?}", found.cell.tag(), cell.volume(), cell.jacobian(found.local));
//! # Ok::<(), curvgrid::Error>(())
//! ```
//!
//! | For | Start at |
//! | --- | --- |
//! | One curved cell, in floats or exactly | [`Geometry`] |
//! | Many cells at full speed | [`geometry::Batch`] |
//! | A mesh with its topology | [`io::read`](io::read()), [`grid::MeshBuilder`], [`Grid`] |
//! | A solver's unknowns, and functions on the grid | [`grid::NodeNumbering`], [`grid::Function`] |
//! | Integrals over pairs of facets | [`geometry::Panel`] |
//! | Refining, coarsening, rebalancing and mending | [`adapt`] |
//! | The same on many ranks | [`dist`] |
//! | Saving a mesh, and pictures | [`Mesh::write_gmsh`], [`io::vtk`] |
//! | The parts of a finite element | [`lagrange`], [`quadrature`], [`poly`] |
//!
//! `D` is the dimension of the cells and `W` that of the space. Bad input gives an [`Error`]. The library prints
//! nothing, and runs its parallel work on the current rayon pool.
//!
//! The features are `cli` (default) for the tool, `rug` for GMP and MPFR scalars, `mpi` for real ranks, and `parmetis`
//! for graph partitioning.
#![warn(missing_docs)]

pub mod adapt;
#[doc(hidden)]
pub mod bindings;
pub mod dist;
mod error;
pub mod geometry;
pub mod grid;
pub mod io;
pub mod lagrange;
pub mod poly;
pub mod quadrature;
mod reference;
mod support;

pub use bytemuck;
pub use error::{Error, ErrorKind, Place, Result};
pub use geometry::Geometry;
pub use grid::{Grid, Mesh};
#[cfg(feature = "mpi")]
pub use mpi;
pub use ndarray;
pub use num_complex::Complex64;
pub use num_rational::BigRational;
pub use reference::shape::Shape;
#[cfg(feature = "rug")]
pub use rug;
#[cfg(feature = "rug")]
pub use support::scalar::Mpfr;
pub use support::scalar::{Field, Real};
pub use support::sum::ExactSum;
pub use support::timing;

/// The manual's samples run as tests.
#[cfg(doctest)]
#[doc = include_str!("../docs/adapting.md")]
#[doc = include_str!("../docs/conventions.md")]
#[doc = include_str!("../docs/functions.md")]
#[doc = include_str!("../docs/guarantees.md")]
#[doc = include_str!("../docs/mending.md")]
#[doc = include_str!("../docs/mpi.md")]
#[doc = include_str!("../docs/solvers.md")]
#[doc = include_str!("../README.md")]
struct Manual;

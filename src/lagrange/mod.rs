//! Lagrange interpolation on the uniform lattice of a reference cell.
//!
//! The basis is defined by `Lₐ(r_b) = δ_ab` at the nodes `r_b` of the [`Lattice`]. Its monomial coefficients are the
//! inverse of the Vandermonde matrix, solved exactly. Its values come from writing each function as a product of linear
//! factors, which is accurate in floating point where the monomials are not. A pyramid's functions are sums of such
//! products in its [collapsed coordinates](crate::Shape::Pyramid).

mod basis;
mod cell_type;
pub(crate) mod children;
pub(crate) mod control;
pub(crate) mod incomplete;
mod lattice;
pub(crate) mod pyramid;
pub(crate) mod resampling;
pub(crate) mod stencils;
pub(crate) mod subdivision;
mod table;
mod vandermonde;

pub use basis::Basis;
pub(crate) use basis::Evaluator;
pub(crate) use cell_type::{ByCellType, CellType};
pub use lattice::Lattice;
pub(crate) use vandermonde::interpolate;

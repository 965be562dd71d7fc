//! One curved cell, or a batch of them: maps, inversion, validity and integrals.
//!
//! A cell is the image of a reference cell under `x(r) = Σ Lₐ(r) xₐ`, the Lagrange interpolant of its nodes. Its
//! Jacobian is `J[i][j] = ∂xᵢ/∂rⱼ`. [`Geometry`] is one cell over any scalar; [`Batch`] runs many `f64` cells through
//! vector instructions and threads.
//!
//! `r` are the *local* coordinates and `x` the *global* ones. A cell has *full dimension* if it has as many dimensions
//! as its space, which the code calls the `world`. Otherwise it is a point, a curve or a surface *in a larger space*.

mod batch;
mod cell;
mod exact;
mod hull;
mod incomplete;
mod integrals;
mod inverse;
mod kernel;
mod map;
mod matrix;
mod measure;
mod normals;
mod piece;
mod points;
mod spare;
mod symbolic;
mod validity;

pub use batch::Batch;
pub(crate) use batch::{Cells, Work, fill_lane, fill_lane_from};
pub use cell::Geometry;
pub(crate) use hull::{Hull, Plane};
pub use inverse::{Closest, Inverse};
pub(crate) use inverse::{DEFAULT_TOLERANCE, Solver, check_point, check_tolerance};
pub(crate) use map::Map;
pub use validity::Validity;

//! Untangling one *patch*: the cells round some faults, whose outermost nodes stay.
//!
//! Each cell is compared with a [`target`] at the points of a lattice, its [`samples`]. With `F = J W⁻¹`, where `W` is
//! the target's Jacobian, the [`energy`] at a sample is
//!
//! ```text
//! (|F|³ / 3√3 + (det² F + 1) / 2) / 2χ,    χ = (det F + √(ε² + det² F)) / 2.
//! ```
//!
//! It is least where the cell has its target's shape and size. For `ε = 0` it is a barrier against `det F ≤ 0`. A
//! greater `ε` keeps it finite there, so that the search can start in a tangle; `ε` then falls as the tangle opens. This
//! is the method of Garanzha and others, *Foldover-free maps in 50 lines of code* (2021). Samples prove nothing, so the
//! [`search`] ends with the proof of validity, and takes more samples where that fails.

mod energy;
mod freedom;
mod minimise;
mod patch;
mod problem;
mod samples;
mod search;
mod stiffness;
mod target;

pub(crate) use patch::{Attempt, Boundary, Outcome, PatchCell, PatchEntity, PatchNode, Reach, State};
pub(crate) use samples::Tables;
pub(crate) use search::untangle;

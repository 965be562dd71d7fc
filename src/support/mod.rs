//! What every layer uses, and what knows nothing of cells: scalars, sums, vector instructions, threads and caches.

pub(crate) mod cache;
pub(crate) mod forest;
pub(crate) mod hash;
pub(crate) mod hilbert;
pub(crate) mod lists;
pub(crate) mod memory;
pub(crate) mod progress;
pub(crate) mod ranked;
pub(crate) mod scalar;
pub(crate) mod simd;
pub(crate) mod sum;
pub(crate) mod threads;
pub mod timing;
pub(crate) mod vec3;
pub(crate) mod views;

//! What numberings and functions need all ranks for. The serial calls are here too, as the case of one rank.

mod global;
mod numbering;
mod probe;
pub(super) mod rows;
pub(super) mod stored;
mod transfer;

pub(super) use global::number_nodes;
pub use numbering::NodeNumbering;
pub(super) use probe::probe;

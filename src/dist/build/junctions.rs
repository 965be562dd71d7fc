//! Refusing facets with more than two cells, where cells fill their space.

use super::local::Local;
use crate::dist::Communicator;
use crate::{Error, Result};

/// `shared` is the first such facet that has its cells on several ranks. **Collective.**
pub(super) fn refuse(comm: &Communicator, local: &Local<'_>, shared: Option<usize>) -> Result<()> {
    let (topology, dim) = (local.topology, local.topology.dim() - 1);
    let first = topology.junctions().into_iter().chain(shared).min();
    let Some(key) = comm.least_present(first.map(|facet| topology.key(dim, facet))) else { return Ok(()) };
    let slots = topology.find(key).into_iter().flat_map(|facet| topology.sides_of(facet));
    let own = slots.map(|slot| topology.split_slot(dim, slot).0).filter(|&cell| cell < local.own_cells);
    let mut tags = comm.all_gather_one(own.map(|cell| local.cells.tags[cell]).collect::<Vec<_>>()).concat();
    tags.sort_unstable();
    let (corners, count, first) = (&key[..], tags.len(), &tags[..tags.len().min(5)]);
    Err(Error::mesh(format!(
        "the facet with the corner nodes {corners:?} is shared by {count} cells, among them the elements {first:?}, but \
         can have only two; the cells overlap, so remove the overlap (in Gmsh: BooleanFragments or Coherence)"
    )))
}

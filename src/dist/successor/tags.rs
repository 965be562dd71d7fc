//! Tags for a successor's new nodes and elements. They count on from the highest in use.

use crate::dist::Communicator;
use crate::grid::{Storage, periodic};
use crate::{Error, ErrorKind, Result};

/// The first of so many free tags for nodes. **Collective.**
pub(in crate::dist) fn for_nodes(comm: &Communicator, storage: &Storage, count: u64) -> Result<u64> {
    let present = storage.nodes.tags.iter().chain(&storage.groups.detached().tags).copied();
    above(comm, present.chain(periodic::paired_nodes(&storage.notes.links)).max(), count, "nodes")
}

/// The same for elements, of which those of all dimensions share their tags. **Collective.**
pub(in crate::dist) fn for_elements(comm: &Communicator, storage: &Storage, count: u64) -> Result<u64> {
    let labels = (0..storage.dim).flat_map(|dim| storage.groups.labels(dim)).map(|(_, label)| &label.tag);
    let detached = storage.groups.detached().elements.iter().flat_map(|elements| &elements.tags);
    above(comm, storage.cells.tags.iter().chain(labels).chain(detached).copied().max(), count, "elements")
}

fn above(comm: &Communicator, highest: Option<u64>, count: u64, what: &str) -> Result<u64> {
    let highest = comm.greatest(highest.unwrap_or(0));
    if highest.checked_add(count).is_none() {
        let message = format!(
            "the new {what} need tags above the highest, {highest}, and there are too few; renumber the {what}"
        );
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    Ok(highest.saturating_add(1))
}

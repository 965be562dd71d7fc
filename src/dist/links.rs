//! The periodic links of all ranks.

use super::Communicator;
use crate::grid::periodic::Link;

/// On rank 0, the links of all ranks, each once. The other ranks get none. **Collective.**
pub(super) fn gather(comm: &Communicator, own: &[Link]) -> Vec<Link> {
    let mut distinct = Vec::new();
    for link in comm.reduce(own.to_vec(), |links, more| links.extend(more)) {
        if comm.rank() == 0 && !distinct.contains(&link) {
            distinct.push(link);
        }
    }
    distinct
}

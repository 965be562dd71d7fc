//! Serial calls as the case of one rank.

use super::Communicator;
use crate::grid::Storage;
use crate::{Error, Result};

/// The communicator of a grid that is whole. On one rank's part, a serial call would silently give a part's answer.
pub(super) fn communicator(storage: &Storage) -> Result<Communicator> {
    match storage.ownership.ranks {
        1 => Ok(Communicator::serial()),
        ranks => Err(Error::argument(format!(
            "this is one part of a grid on {ranks} ranks, and the call needs them all; use that of the module `dist`"
        ))),
    }
}

impl Communicator {
    /// Fails unless a grid is spread over this many ranks, with this one's part here.
    pub(super) fn expect_part(&self, storage: &Storage) -> Result<()> {
        let (ranks, size) = (storage.ownership.ranks, self.size());
        if (storage.ownership.rank, ranks) == (self.rank(), size) {
            return Ok(());
        }
        Err(Error::argument(format!("the function's grid is on {ranks} ranks, and not on the {size} of this call")))
    }
}

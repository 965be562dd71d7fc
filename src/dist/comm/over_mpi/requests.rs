//! A channel's exchange on MPI: a receive and a send for each line, which are posted at once and awaited later.

use super::{KNOWN_SOURCE_TAG, Mpi, all_done, with_type};
use crate::dist::comm::{Carrier, Line};
use mpi::ffi::{self, MPI_Request};
use std::cell::RefCell;
use std::ffi::c_int;
use std::rc::Rc;

/// Every MPI has the tags up to this one. Channels take those that the transport leaves, in turn.
const LAST_TAG: c_int = 32767;

pub(super) struct Requests {
    mpi: Rc<Mpi>,
    tag: c_int,
    /// For each line in flight, its receive and its send.
    pending: Vec<[MPI_Request; 2]>,
    lines: Vec<Line>,
}

impl Requests {
    pub(super) fn new(mpi: Rc<Mpi>, channel: u64, lines: usize) -> Self {
        let tag = LAST_TAG - (channel % (LAST_TAG - KNOWN_SOURCE_TAG) as u64) as c_int;
        Self { mpi, tag, pending: Vec::with_capacity(lines), lines: Vec::new() }
    }
}

impl Carrier for Requests {
    fn begin(&mut self, lines: Vec<Line>) {
        self.lines = lines;
        let (comm, tag) = (self.mpi.comm, self.tag);
        for Line { rank, outgoing, incoming } in &mut self.lines {
            // SAFETY: this value keeps the buffers, untouched, until the requests have completed; see `drop`.
            unsafe {
                let [mut receive, mut send] = [ffi::RSMPI_REQUEST_NULL; 2];
                with_type(incoming.len(), |count, kind| {
                    ffi::MPI_Irecv(incoming.as_mut_ptr().cast(), count, kind, *rank as c_int, tag, comm, &mut receive);
                });
                with_type(outgoing.len(), |count, kind| {
                    ffi::MPI_Isend(outgoing.as_ptr().cast(), count, kind, *rank as c_int, tag, comm, &mut send);
                });
                self.pending.push([receive, send]);
            }
        }
    }

    fn end(&mut self) -> Vec<Line> {
        let pending = RefCell::new(&mut self.pending);
        self.mpi.spin(
            || all_done(pending.borrow_mut().as_flattened_mut()),
            |job| {
                let mut pending = pending.borrow_mut();
                let mut lines = self.lines.iter().zip(pending.iter_mut());
                lines.any(|(line, requests)| !all_done(requests) && job.has_ended(Some(line.rank)))
            },
        );
        self.pending.clear();
        std::mem::take(&mut self.lines)
    }
}

impl Drop for Requests {
    fn drop(&mut self) {
        if std::thread::panicking() || mpi::environment::is_finalized() {
            // Waiting is impossible now, and MPI may still write to the buffers.
            std::mem::forget(std::mem::take(&mut self.lines));
        } else if !self.pending.is_empty() {
            self.end();
        }
    }
}

//! Logging the progress of long loops.

use std::sync::atomic::{AtomicUsize, Ordering};

/// Logs that a loop of unknown length goes on. The Python package stops interrupted work where it logs its progress.
pub(crate) fn goes_on() {
    log::trace!(target: "curvgrid::progress", "a step");
}

/// Counts the tasks of one loop.
pub(crate) struct Progress {
    done: AtomicUsize,
    total: usize,
}

impl Progress {
    pub(crate) fn new(total: usize) -> Self {
        Self { done: AtomicUsize::new(0), total }
    }

    pub(crate) fn advance(&self) {
        if self.total > 1 && log::log_enabled!(target: "curvgrid::progress", log::Level::Trace) {
            let (done, total) = (self.done.fetch_add(1, Ordering::Relaxed) + 1, self.total);
            log::trace!(target: "curvgrid::progress", done, total; "{done} of {total}");
        }
    }
}

//! Long calls run on other threads, while the caller waits without the GIL and looks out for Ctrl-C.
//!
//! A *team* is a pool of threads that serves one call at a time. Its work owns all its data, so an interrupted caller
//! can leave it behind. The work then unwinds when it next logs its progress, which the library's long loops all do.

use crate::errors::Result;
use log::{LevelFilter, Log, Metadata, Record};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::OnceCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long the caller waits between two looks at the signals.
const PATIENCE: Duration = Duration::from_millis(50);
/// That of a main thread, on which the tool runs the same code.
const STACK_BYTES: usize = 8 << 20;

/// With 0, rayon chooses.
static THREADS: AtomicUsize = AtomicUsize::new(0);
static IDLE: Mutex<Vec<Team>> = Mutex::new(Vec::new());

thread_local! {
    /// That of the thread's team.
    static IS_INTERRUPTED: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

struct Team {
    pool: ThreadPool,
    is_interrupted: Arc<AtomicBool>,
    threads: usize,
    process: u32,
}

impl Team {
    /// It is locked only with the GIL, so no other thread holds it when Python forks.
    fn idle(_: Python<'_>) -> MutexGuard<'static, Vec<Self>> {
        IDLE.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn hire(py: Python<'_>) -> PyResult<Self> {
        let (threads, process) = (THREADS.load(Relaxed), std::process::id());
        while let Some(team) = Self::idle(py).pop() {
            if team.process != process {
                // A forked process has none of its parent's threads, and so cannot tell them to end.
                std::mem::forget(team);
            } else if team.threads == threads {
                return Ok(team);
            }
        }
        if log::set_logger(&Watch).is_ok() {
            log::set_max_level(LevelFilter::Trace);
        }
        let is_interrupted = Arc::new(AtomicBool::new(false));
        let shared = Arc::clone(&is_interrupted);
        let pool = ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(STACK_BYTES)
            .start_handler(move |_| IS_INTERRUPTED.with(|own| _ = own.set(Arc::clone(&shared))))
            .build()
            .map_err(|error| PyRuntimeError::new_err(format!("cannot start the threads: {error}")))?;
        Ok(Self { pool, is_interrupted, threads, process })
    }
}

/// The logger, which writes nothing.
struct Watch;

impl Log for Watch {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target() == "curvgrid::progress"
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            stop_if_interrupted();
        }
    }

    fn flush(&self) {}
}

/// Unwinds, without a message, if no one waits for this thread's work any more.
///
/// A parallel iterator that calls it needs `panic_fuse`, or each of its items would unwind in turn.
pub fn stop_if_interrupted() {
    if IS_INTERRUPTED.with(|own| own.get().is_some_and(|is_interrupted| is_interrupted.load(Relaxed))) {
        resume_unwind(Box::new("interrupted"));
    }
}

/// Does the work on a team, or raises what a signal's handler raises.
pub fn run<T: Send + 'static>(py: Python<'_>, work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let slot = Arc::new(Mutex::new(None));
    let shared = Arc::clone(&slot);
    wait_for(py, Box::new(move || *shared.lock().expect("only this locks it") = Some(work())))?;
    slot.lock().expect("the work has not panicked").take().expect("the work has ended")
}

/// [`run`] if the work is long. Else it is done at once, and must then not use rayon.
pub fn run_if<T: Send + 'static>(
    py: Python<'_>,
    is_long: bool,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    if is_long { run(py, work) } else { work() }
}

fn wait_for(py: Python<'_>, work: Box<dyn FnOnce() + Send>) -> PyResult<()> {
    let (team, (sender, mut receiver)) = (Team::hire(py)?, channel());
    team.pool.spawn(move || _ = sender.send(catch_unwind(AssertUnwindSafe(work))));
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(PATIENCE)) {
            Ok(Ok(())) => break,
            Ok(Err(panic)) => resume_unwind(panic),
            Err(RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| team.is_interrupted.store(true, Relaxed))?
            }
            Err(RecvTimeoutError::Disconnected) => unreachable!("the work always sends its outcome"),
        }
    }
    Team::idle(py).push(team);
    Ok(())
}

#[pyfunction]
pub fn set_threads(count: usize) {
    THREADS.store(count, Relaxed);
}

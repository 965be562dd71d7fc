//! Stage timers, and a log of the process's memory.
//!
//! The library prints nothing. It reports through the [`log`] facade: each stage at level `Debug` under the target
//! `curvgrid::stage`, and the progress of long loops at level `Trace` under `curvgrid::progress`, with the keys `done`
//! and `total`.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// The time spent in named stages, in the order of their first use.
///
/// ```
/// let mut timings = curvgrid::timing::Timings::new();
/// let sum: u64 = timings.time("assemble", || (1..=100).sum());
/// assert_eq!(sum, 5050);
/// assert_eq!(timings.stages().next().unwrap().0, "assemble");
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Timings(Vec<(String, Duration)>);

impl Timings {
    /// No stages yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `work`, and adds its time to the stage.
    pub fn time<R>(&mut self, stage: &str, work: impl FnOnce() -> R) -> R {
        log::debug!(target: "curvgrid::stage", begins = stage; "{stage} ...");
        let start = Instant::now();
        let result = work();
        log::debug!(target: "curvgrid::stage", ends = stage; "{stage} took {:.3} s", start.elapsed().as_secs_f64());
        self.add(stage, start.elapsed());
        result
    }

    /// Adds time to a stage.
    pub fn add(&mut self, stage: &str, time: Duration) {
        match self.0.iter_mut().find(|(name, _)| name == stage) {
            Some((_, total)) => *total = total.saturating_add(time),
            None => self.0.push((stage.to_owned(), time)),
        }
    }

    /// Each stage with its time.
    pub fn stages(&self) -> impl ExactSizeIterator<Item = (&str, Duration)> {
        self.0.iter().map(|(stage, time)| (stage.as_str(), *time))
    }
}

/// The memory that this process holds now, in bytes. `None` on systems other than Linux.
pub fn resident_bytes() -> Option<u64> {
    status("VmRSS:")
}

/// The most memory that this process has held, in bytes. `None` on systems other than Linux.
pub fn peak_bytes() -> Option<u64> {
    status("VmHWM:")
}

fn status(key: &str) -> Option<u64> {
    super::memory::kibibytes("/proc/self/status", key)
}

/// Samples [`resident_bytes`] on a background thread, which ends when the log is finished or dropped. Where
/// MPI allows no threads, there is only a sample at each end.
#[derive(Debug)]
pub struct MemoryLog {
    start: Instant,
    first: Option<(Duration, u64)>,
    running: Sender<()>,
    thread: Option<JoinHandle<Vec<(Duration, u64)>>>,
}

impl MemoryLog {
    /// Starts to sample. After each 4096 samples, every other one is dropped and the interval doubles.
    ///
    /// # Errors
    /// If the thread cannot be started.
    pub fn start(mut interval: Duration) -> crate::Result<Self> {
        let (running, stopped) = channel();
        let start = Instant::now();
        let first = memory_sample(start);
        let sample_until_stopped = move || {
            let mut samples = Vec::new();
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                samples.extend(memory_sample(start));
                if samples.len() >= 4096 {
                    samples = samples.into_iter().step_by(2).collect();
                    interval = interval.saturating_mul(2).max(Duration::from_micros(1));
                }
            }
            samples
        };
        let spawn = || std::thread::Builder::new().name("memory log".into()).spawn(sample_until_stopped);
        Ok(Self { start, first, running, thread: super::threads::are_allowed().then(spawn).transpose()? })
    }

    /// Each sample as the time since the start and the bytes held.
    pub fn finish(self) -> Vec<(Duration, u64)> {
        drop(self.running);
        let between = self.thread.and_then(|thread| thread.join().ok()).unwrap_or_default();
        self.first.into_iter().chain(between).chain(memory_sample(self.start)).collect()
    }
}

fn memory_sample(start: Instant) -> Option<(Duration, u64)> {
    resident_bytes().map(|bytes| (start.elapsed(), bytes))
}

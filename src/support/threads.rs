//! Work on the current rayon pool. A single task, or a pool of one, runs on the calling thread.

use crate::support::progress::Progress;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// Whether MPI was started for a process with one thread. That lasts as long as the process.
static FORBIDDEN: AtomicBool = AtomicBool::new(false);

#[cfg(feature = "mpi")]
pub(crate) fn forbid() {
    FORBIDDEN.store(true, Relaxed);
}

pub(crate) fn are_allowed() -> bool {
    !FORBIDDEN.load(Relaxed)
}

/// The threads that work may use. With 1, leave rayon alone: any call of it starts its pool.
pub(crate) fn count() -> usize {
    if are_allowed() { rayon::current_num_threads() } else { 1 }
}

/// Runs `worker` on as many threads as there is work for. It is not generic, which keeps rayon out of each caller.
fn on_workers(tasks: usize, worker: &(dyn Fn() + Sync)) {
    match if tasks <= 1 { 1 } else { tasks.min(count()) } {
        1 => worker(),
        workers => rayon::in_place_scope(|scope| {
            (1..workers).for_each(|_| scope.spawn(|_| worker()));
            worker();
        }),
    }
}

/// Does every task. `init` makes the scratch space of one thread.
pub(crate) fn for_each<Task, Scratch>(
    tasks: impl Iterator<Item = Task> + Send,
    init: impl Fn() -> Scratch + Sync,
    work: impl Fn(&mut Scratch, Task) + Sync,
) {
    let progress = Progress::new(tasks.size_hint().0);
    for_each_quietly(tasks, init, |scratch, task| {
        work(scratch, task);
        progress.advance();
    });
}

/// [`for_each`] without logging its progress.
fn for_each_quietly<Task, Scratch>(
    tasks: impl Iterator<Item = Task> + Send,
    init: impl Fn() -> Scratch + Sync,
    work: impl Fn(&mut Scratch, Task) + Sync,
) {
    let (count, queue) = (tasks.size_hint().0, Mutex::new(tasks));
    let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    on_workers(count, &|| {
        let mut scratch = None;
        while let Some(task) = next() {
            work(scratch.get_or_insert_with(&init), task);
        }
    });
}

/// The result of every task, in the order of the tasks.
pub(crate) fn map<Task: Send, R: Send>(
    tasks: impl IntoIterator<Item = Task>,
    work: impl Fn(Task) -> R + Sync,
) -> Vec<R> {
    map_with(tasks, || (), |(), task| work(task))
}

/// [`map`] without logging its progress, for a small step of some work that logs its own.
pub(crate) fn map_quietly<Task: Send, R: Send>(
    tasks: impl ExactSizeIterator<Item = Task> + Send,
    work: impl Fn(Task) -> R + Sync,
) -> Vec<R> {
    let mut results: Vec<Option<R>> = (0..tasks.len()).map(|_| None).collect();
    for_each_quietly(tasks.zip(&mut results), || (), |(), (task, result)| *result = Some(work(task)));
    results.into_iter().flatten().collect()
}

/// [`map`] with scratch space, as in [`for_each`].
pub(crate) fn map_with<Task: Send, Scratch, R: Send>(
    tasks: impl IntoIterator<Item = Task>,
    init: impl Fn() -> Scratch + Sync,
    work: impl Fn(&mut Scratch, Task) -> R + Sync,
) -> Vec<R> {
    let tasks: Vec<Task> = tasks.into_iter().collect();
    let mut results: Vec<Option<R>> = tasks.iter().map(|_| None).collect();
    for_each(tasks.into_iter().zip(&mut results), init, |scratch, (task, result)| *result = Some(work(scratch, task)));
    results.into_iter().flatten().collect()
}

/// Folds stretches of neighbouring tasks, each into a state of its own, and returns those in the order of the tasks.
/// One thread makes one stretch. A stretch ends at its first error.
pub(crate) fn try_fold<Task: Sync, State: Send, E: Send>(
    tasks: &[Task],
    init: impl Fn() -> State + Sync,
    work: impl Fn(&mut State, &Task) -> Result<(), E> + Sync,
) -> Result<Vec<State>, E> {
    // Several stretches for each further thread even out their unequal costs.
    const STRETCHES: usize = 4;
    let count = if tasks.len() <= 1 { 1 } else { 1 + STRETCHES * (count() - 1) };
    let stretches = tasks.chunks(tasks.len().div_ceil(count).max(1));
    let (mut results, progress): (Vec<_>, _) =
        (stretches.clone().map(|_| Ok(init())).collect(), Progress::new(tasks.len()));
    for_each_quietly(
        stretches.zip(&mut results),
        || (),
        |(), (tasks, result)| {
            for task in tasks {
                if let Ok(state) = result
                    && let Err(error) = work(state, task)
                {
                    *result = Err(error);
                }
                progress.advance();
            }
        },
    );
    results.into_iter().collect()
}

/// `0..count` in ranges of at most `size`.
pub(crate) fn ranges(count: usize, size: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    (0..count).step_by(size).map(move |start| start..count.min(start + size))
}

/// Part `part` of `0..count` cut into `parts` nearly equal ranges.
pub(crate) fn share(count: u64, part: usize, parts: usize) -> std::ops::Range<u64> {
    let cut = |part: usize| (u128::from(count) * part as u128 / parts as u128) as u64;
    cut(part)..cut(part + 1)
}

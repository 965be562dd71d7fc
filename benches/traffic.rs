//! For `scale.py`: builds a distributed grid, and prints the most messages, bytes and heap that any rank needed.
//!
//! With `--rebalance`, it refines one corner of the cube first, and counts only the rebalancing that follows.
//!
//! With a number after the mesh, that many threads are the ranks. They share one heap, so it is not reported.

use curvgrid::adapt::Refinement;
use curvgrid::dist::{self, Communicator, Options};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// Counts what Rust allocates, and so leaves out MPI's own memory.
struct Counting;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The cells, and the most messages, bytes and neighbours of any rank.
fn build(world: &Communicator, path: &str) -> curvgrid::Result<[u64; 4]> {
    let grid: dist::Grid<3, 3> = dist::read_gmsh(world, path)?.into_grid()?;
    let (cells, traffic) = (grid.summary().entities[3], world.traffic());
    Ok([cells, traffic.messages, traffic.bytes, grid.neighbours().len() as u64]
        .map(|count| world.fold(count, u64::max)))
}

/// The cells that change their ranks, and as for [`build`].
fn rebalance(world: &Communicator, path: &str) -> curvgrid::Result<[u64; 4]> {
    let grid: dist::Grid<3, 3> = dist::read_gmsh(world, path)?.into_grid()?;
    let is_in_corner = |node: &u32| grid.coordinates().row(*node as usize).sum() < 0.5;
    let chosen = grid.subset(3, |entity| entity.as_cell().is_some_and(|cell| cell.nodes().iter().any(is_in_corner)));
    let (fine, _) = grid.refine(&Refinement::bisect(chosen))?;
    let before = world.traffic();
    let (balanced, _) = fine.rebalance(&Options::new())?;
    let (messages, bytes) = (world.traffic().messages - before.messages, world.traffic().bytes - before.bytes);
    let was_here = |index| fine.entity_by_global_index(3, index).is_some_and(|cell| cell.is_owned());
    let moved = balanced.interior_cells().filter(|cell| !was_here(cell.global_index())).count() as u64;
    let [messages, bytes, neighbours] =
        [messages, bytes, balanced.neighbours().len() as u64].map(|count| world.fold(count, u64::max));
    Ok([world.fold(moved, |a, b| a + b), messages, bytes, neighbours])
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).build_global()?;
    let (world, path) = (Communicator::world()?, std::env::args().nth(1).ok_or("name a mesh")?);
    let threads: Option<usize> = std::env::args().nth(2).and_then(|ranks| ranks.parse().ok());
    let work = if std::env::args().any(|word| word == "--rebalance") { rebalance } else { build };
    let [cells, messages, bytes, neighbours] = match threads {
        Some(ranks) => Communicator::on_threads(ranks, |world| work(world, &path)).swap_remove(0)?,
        None => work(&world, &path)?,
    };
    let heap = threads.is_none().then(|| world.fold(PEAK.load(Relaxed), usize::max));
    if world.rank() == 0 {
        println!(
            "{}",
            serde_json::json!({"cells": cells, "messages": messages, "bytes": bytes, "heap": heap, "neighbours": neighbours})
        );
    }
    Ok(())
}

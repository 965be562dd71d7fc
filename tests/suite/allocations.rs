//! Calls that are made for each quadrature point, or in each iteration of a solver, allocate nothing.

use crate::cells::Random;
use crate::common::close;
use crate::distributed::spread;
use crate::meshes::{Lists, warp};
use curvgrid::dist::{Communicator, Options, Surface};
use curvgrid::grid::{Dimension, FacetDimension};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

thread_local! {
    static COUNT: Cell<u64> = const { Cell::new(0) };
    static LARGEST: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: the system's allocator does all the work, and the count needs no memory.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        COUNT.set(COUNT.get() + 1);
        LARGEST.set(LARGEST.get().max(layout.size()));
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The allocations of `work` on this thread, after a first run has filled the caches.
fn allocations(work: impl Fn()) -> u64 {
    work();
    let before = COUNT.get();
    work();
    COUNT.get() - before
}

/// The bytes of the largest block that `work` allocates on this thread.
pub fn largest(work: impl FnOnce()) -> usize {
    LARGEST.set(0);
    work();
    LARGEST.get()
}

fn normals<const F: usize, const D: usize>()
where
    Dimension<D>: FacetDimension<F>,
{
    let (lists, r) = (Lists::cube(D, 2, &[2, 3], warp, &mut Random(1)), Random(2).inside::<F>());
    Communicator::on_threads(2, |comm| {
        let grid = spread::<D, 3>(comm, &lists, &Options::new()).unwrap();
        let remote = grid.remote_facets(Surface::DomainBoundary).unwrap();
        let sides = || grid.interior_cells().flat_map(|cell| cell.intersections());
        let of_sides = allocations(|| {
            for side in sides() {
                black_box((side.unit_outer_normal(r), side.scaled_outer_normal(r)));
                black_box((side.local_in_inside(r), side.local_in_outside(r), side.periodic_transform()));
            }
        });
        let of_remote = allocations(|| {
            for facet in &remote {
                black_box((facet.unit_outer_normal(r), facet.scaled_outer_normal(r), facet.local_in_inside(r)));
            }
        });
        assert!(!remote.is_empty() && allocations(|| _ = black_box(remote[0].geometry())) > 0);
        assert_eq!([of_sides, of_remote], [0, 0]);

        // The memory is reused between orders, and nothing of one facet stays for the next.
        for side in sides().filter(|side| side.facet().order() == side.inside().order()) {
            let of_cell = side.inside().geometry().unit_outer_normal(side.index_in_inside(), side.local_in_inside(r));
            close(&side.unit_outer_normal(r), &of_cell.unwrap(), 1e-12);
        }
    });
}

#[test]
fn normals_and_local_points_of_facets_allocate_nothing() {
    normals::<2, 3>();
    normals::<1, 2>();
}

#[test]
fn the_exchanges_of_a_halo_allocate_nothing() {
    let lists = Lists::cube(3, 3, &[1], |x| x, &mut Random(1)).periodic(1);
    Communicator::on_threads(3, |comm| {
        let grid = spread::<3, 3>(comm, &lists, &Options::new()).unwrap();
        let (mut halo, mut values) = (grid.periodic_halo::<f64>(1, 2).unwrap(), vec![1.0; 2 * grid.count(1)]);
        let before = COUNT.get();
        for _ in 0..5 {
            halo.accumulate(&mut values).unwrap();
            halo.update(&mut values).unwrap();
        }
        assert_eq!((COUNT.get() - before, halo.neighbours().len()), (0, 2));
    });
}

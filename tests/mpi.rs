//! The distributed checks on real MPI. `scripts/test-mpi.sh` runs this program under `mpirun`.
//!
//! With the argument `large` it sends messages beyond 2³¹ bytes, with `panic` ranks panic, and with `leave` one ends early.

#[path = "support/cells.rs"]
mod cells;
#[path = "support/distributed.rs"]
mod distributed;
#[path = "support/failures.rs"]
mod failures;
#[path = "support/meshes.rs"]
mod meshes;

use curvgrid::dist::{self, Communicator, Partitioner};
use curvgrid::mpi::topology::{Color, SimpleCommunicator};
use curvgrid::mpi::traits::Communicator as _;
use std::path::Path;

fn main() {
    let world = Communicator::world().unwrap();
    match std::env::args().nth(1).as_deref() {
        Some("large") => large_messages_arrive_whole(&world),
        Some("panic") => {
            assert!(world.rank() == 0, "this rank panics on purpose");
            world.barrier();
        }
        Some("leave") if world.rank() == 1 => return,
        Some("leave") => _ = world.exchange::<u8>(&[]),
        _ => all(&world),
    }
    world.barrier();
    if world.rank() == 0 {
        println!("passed on {} ranks", world.size());
    }
}

fn all(world: &Communicator) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let partitioners = [Partitioner::Hilbert, Partitioner::Block, Partitioner::File, Partitioner::ParMetis];
    distributed::exchanges_deliver_everything_in_the_order_of_the_sources(world);
    distributed::random_partitions_match_a_brute_force_serial_answer(world, 0..10);
    distributed::every_partitioner_balances_and_gives_the_serial_results(
        world,
        &partitioners[..3 + usize::from(cfg!(feature = "parmetis"))],
    );
    distributed::sorted_data_is_the_same_file_on_any_ranks(world, folder);
    distributed::remote_facets_complete_each_surface(world);
    failures::an_error_on_one_rank_is_the_serial_error_on_all(world, folder);
    failures::arguments_that_differ_between_ranks_are_refused(world, folder);

    // Two parts of the program's own communicator work on different meshes at once.
    let half = world.rank() % 2;
    let part =
        Communicator::from_mpi(&SimpleCommunicator::world().split_by_color(Color::with_value(half as i32)).unwrap());
    let grid: dist::Grid<3, 3> =
        dist::read_gmsh(&part, ["meshes/ball.msh", "meshes/layers.msh"][half]).unwrap().into_grid().unwrap();
    assert_eq!((part.size(), grid.summary().entities[3]), ((world.size() + 1 - half) / 2, [30, 236][half]));
}

fn large_messages_arrive_whole(world: &Communicator) {
    let count = (1 << 28) + 1001;
    let items: Vec<u64> = if world.rank() == 0 { (0..count).collect() } else { vec![] };
    let (received, counts) = world.all_to_all(&items, &[0, items.len()]).unwrap();
    assert!(world.rank() == 0 || counts == [count as usize, 0] && received.into_iter().eq(0..count));
}

//! The distributed checks on real MPI. `scripts/test-mpi.sh` runs this program under `mpirun`.
//!
//! An argument picks a check that needs a job of its own:
//!
//! | Argument | What happens |
//! | --- | --- |
//! | `large` | Messages beyond 2³¹ bytes |
//! | `panic`, `leave` | Ranks panic, or one ends early |
//! | `single`, `funneled` | The program starts MPI itself, with that level of threads |
//! | `handler` | The program has MPI return its errors |
//! | `refused WORDS` | ParMETIS is faulty, and its error has these words |

#[path = "support/adapting.rs"]
mod adapting;
#[path = "support/cells.rs"]
mod cells;
#[path = "support/distributed.rs"]
mod distributed;
#[path = "support/errors.rs"]
mod errors;
#[path = "support/failures.rs"]
mod failures;
#[path = "support/halos.rs"]
mod halos;
#[path = "support/meshes.rs"]
mod meshes;

use curvgrid::ErrorKind;
use curvgrid::dist::{self, Communicator, Options, Partitioner};
use curvgrid::io::vtk::{Encoding, Vtk};
use curvgrid::mpi::topology::{Color, InterCommunicator, SimpleCommunicator};
use curvgrid::mpi::traits::{AsRaw, Communicator as _, FromRaw};
use curvgrid::mpi::{self, Threading, ffi};
use meshes::Lists;
use std::path::Path;

fn main() {
    let check = std::env::args().nth(1);
    let _universe = match check.as_deref() {
        Some("single") => mpi::initialize_with_threading(Threading::Single),
        Some("funneled") => mpi::initialize_with_threading(Threading::Funneled),
        _ => None,
    };
    let world = Communicator::world().unwrap();
    match check.as_deref() {
        Some("single" | "funneled") => few_threads_are_no_obstacle(&world),
        Some("handler") => errors_of_mpi_end_the_job(),
        Some("refused") => a_faulty_parmetis_is_an_error(&world, &std::env::args().nth(2).unwrap()),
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
    let partitioners = &partitioners[..3 + usize::from(cfg!(feature = "parmetis"))];
    distributed::every_partitioner_balances_and_gives_the_serial_results(world, partitioners);
    adapting::random_bisections_match_the_serial_ones_and_are_undone(world, 0..3);
    adapting::uniform_refinement_and_rebalancing_match_the_serial_grid(world, partitioners);
    distributed::sorted_data_is_the_same_file_on_any_ranks(world, folder);
    distributed::remote_facets_complete_each_surface(world);
    halos::halos_match_brute_force_and_talk_only_to_neighbours(world, 0..4);
    halos::a_mistake_in_an_exchange_is_an_error_at_the_neighbours(world);
    failures::an_error_on_one_rank_is_the_serial_error_on_all(world, folder);
    failures::arguments_that_differ_between_ranks_are_refused(world, folder);

    // Two parts of the program's own communicator work on different meshes at once.
    let half = world.rank() % 2;
    let part =
        Communicator::from_mpi(&SimpleCommunicator::world().split_by_color(Color::with_value(half as i32)).unwrap());
    let grid: dist::Grid<3, 3> =
        dist::read_gmsh(&part, ["meshes/ball.msh", "meshes/layers.msh"][half]).unwrap().into_grid().unwrap();
    assert_eq!((part.size(), grid.summary().entities[3]), ((world.size() + 1 - half) / 2, [30, 236][half]));
    if world.size() > 1 {
        an_intercommunicator_is_refused(half as i32);
    }
}

fn an_intercommunicator_is_refused(half: i32) {
    let world = SimpleCommunicator::world();
    let group = world.split_by_color(Color::with_value(half)).unwrap();
    let mut raw = group.as_raw();
    // SAFETY: all ranks make the call, and each group names the other's first rank.
    let between = unsafe {
        ffi::MPI_Intercomm_create(group.as_raw(), 0, world.as_raw(), 1 - half, 0, &mut raw);
        InterCommunicator::from_raw(raw)
    };
    let error = Communicator::try_from_mpi(&between).unwrap_err();
    assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains("intercommunicator"), "{error}");
    let refused = Communicator::from_mpi(&between);
    let grid = dist::read_gmsh(&refused, "meshes/ball.msh").and_then(dist::Mesh::into_grid::<3, 3>);
    assert_eq!((grid.unwrap_err(), refused.agree(Ok(()))), (error.clone(), Err(error)));
}

fn cube() -> Lists {
    Lists::cube(3, 16, &[1], |x| x, &mut cells::Random(1))
}

/// The script preloads a library that ends the process if PT-Scotch starts a thread.
fn few_threads_are_no_obstacle(world: &Communicator) {
    let partitioner = if cfg!(feature = "parmetis") { Partitioner::ParMetis } else { Partitioner::Hilbert };
    let threads = || std::fs::read_dir("/proc/self/task").map(Iterator::count).ok();
    let before = threads();
    let log = curvgrid::timing::MemoryLog::start(std::time::Duration::from_millis(1)).unwrap();
    let grid = distributed::spread::<3, 3>(world, &cube(), &Options::new().partitioner(partitioner)).unwrap();
    assert_eq!(grid.warnings(), [""; 0]);
    let (own, all) = (grid.interior_cells().len(), 6 * 16_usize.pow(3));
    assert!((own * world.size()) as f64 <= 1.05 * all as f64);
    assert!(grid.check().is_clean() && (grid.summary().volume - 1.0).abs() < 1e-14);
    assert!(grid.locator().locate_batch([[0.3; 3]; 5000][..].into()).unwrap().iter().all(Option::is_some));
    let writer = Vtk::new(grid.local()).subdivide(Some(2)).encoding(Encoding::Compressed);
    grid.write_vtk(&writer, Path::new(env!("CARGO_TARGET_TMPDIR")).join("few-threads.vtu")).unwrap();
    if mpi::environment::threading_support() == Threading::Single {
        assert_eq!(threads(), before);
    }
    drop(log);
}

/// The script preloads a library that spoils each message. If that error went unseen, the ranks would wait for ever.
fn errors_of_mpi_end_the_job() {
    let own = SimpleCommunicator::world().duplicate();
    // SAFETY: the communicator is live.
    unsafe { ffi::MPI_Comm_set_errhandler(own.as_raw(), ffi::RSMPI_ERRORS_RETURN) };
    Communicator::from_mpi(&own).barrier();
}

fn a_faulty_parmetis_is_an_error(world: &Communicator, words: &str) {
    let options = Options::new().partitioner(Partitioner::ParMetis).weights(|cell| [1.0, cell.boundary_facets as f64]);
    let error = distributed::spread::<3, 3>(world, &cube(), &options).unwrap_err();
    assert!(error.to_string().contains(words), "{error}");
}

fn large_messages_arrive_whole(world: &Communicator) {
    let count = (1 << 28) + 1001;
    let items: Vec<u64> = if world.rank() == 0 { (0..count).collect() } else { vec![] };
    let (received, counts) = world.all_to_all(&items, &[0, items.len()]).unwrap();
    assert!(world.rank() == 0 || counts == [count as usize, 0] && received.into_iter().eq(0..count));
}

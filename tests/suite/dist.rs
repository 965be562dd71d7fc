//! The distributed checks, with threads as the ranks.

use crate::common::{effort, scratch};
use crate::distributed as checks;
use curvgrid::dist::{Communicator, Partitioner};

fn on_ranks(sizes: &[usize], check: impl Fn(&Communicator) + Sync) {
    sizes.iter().for_each(|&size| assert_eq!(Communicator::on_threads(size, &check).len(), size));
}

#[test]
fn exchanges_deliver_everything_in_the_order_of_the_sources() {
    on_ranks(&[1, 2, 5, 16], checks::exchanges_deliver_everything_in_the_order_of_the_sources);
}

#[test]
fn random_partitions_match_a_brute_force_serial_answer() {
    for (size, cases) in [(1, 5), (2, 15), (3, 15), (7, 10), (20, 3), (64, 2)] {
        let first = 1000 * size as u64;
        on_ranks(&[size], |comm| {
            checks::random_partitions_match_a_brute_force_serial_answer(comm, first..first + cases * effort() as u64)
        });
    }
}

#[test]
fn every_partitioner_balances_and_gives_the_serial_results() {
    let partitioners = [Partitioner::Hilbert, Partitioner::Block, Partitioner::File];
    on_ranks(&[2, 5], |comm| checks::every_partitioner_balances_and_gives_the_serial_results(comm, &partitioners));
}

#[test]
fn sorted_data_is_the_same_file_on_any_ranks() {
    let folder = scratch("sorted");
    on_ranks(&[1, 3, 8], |comm| checks::sorted_data_is_the_same_file_on_any_ranks(comm, &folder));
}

#[test]
fn remote_facets_complete_each_surface() {
    on_ranks(&[1, 2, 9], checks::remote_facets_complete_each_surface);
}

#[test]
fn an_error_on_one_rank_is_the_serial_error_on_all() {
    let folder = scratch("errors");
    on_ranks(&[2, 5], |comm| checks::an_error_on_one_rank_is_the_serial_error_on_all(comm, &folder));
}

#[test]
#[should_panic(expected = "rank 1 fails")]
fn a_panic_on_one_rank_ends_all() {
    on_ranks(&[3], |comm| {
        assert!(comm.rank() != 1, "rank 1 fails");
        comm.barrier();
    });
}

//! The distributed checks, with threads as the ranks.

use crate::cells::Random;
use crate::common::{effort, scratch};
use crate::distributed as checks;
use crate::meshes::{Element, Lists};
use crate::{failures, halos};
use curvgrid::dist::{self, Communicator, Partitioner};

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
fn halos_match_brute_force_and_talk_only_to_neighbours() {
    for size in [1, 2, 3, 7] {
        let first = 100 * size as u64;
        on_ranks(&[size], |comm| halos::halos_match_brute_force_and_talk_only_to_neighbours(comm, first..first + 6));
    }
}

#[test]
fn a_mistake_in_an_exchange_is_an_error_at_the_neighbours() {
    on_ranks(&[1, 2, 6], halos::a_mistake_in_an_exchange_is_an_error_at_the_neighbours);
}

#[test]
fn an_error_on_one_rank_is_the_serial_error_on_all() {
    let folder = scratch("errors");
    on_ranks(&[2, 5], |comm| failures::an_error_on_one_rank_is_the_serial_error_on_all(comm, &folder));
}

#[test]
fn arguments_that_differ_between_ranks_are_refused() {
    let folder = scratch("arguments");
    on_ranks(&[1, 2, 5], |comm| failures::arguments_that_differ_between_ranks_are_refused(comm, &folder));
}

#[test]
fn of_cells_that_tie_from_far_away_the_lowest_tag_is_nearest_on_any_ranks() {
    let random = &mut Random(6);
    let lists = Lists::cube(3, 3, &[1], |x| x, random).scrambled(random);
    let serial = lists.grid::<3, 3>();
    let scales = [1e2, 1e5, 1e8, 1e8, 1e12, 1e20].repeat(20).into_iter();
    let points: Vec<[f64; 3]> = scales.map(|scale| [(); 3].map(|()| scale * random.signed().powi(3))).collect();
    let nearest = |&point: &[f64; 3]| {
        let all = serial.cells().map(|cell| (cell.geometry().inverse().closest(point).unwrap().distance, cell.tag()));
        all.min_by(|a, b| a.partial_cmp(b).unwrap()).unwrap()
    };
    let expected: Vec<(f64, u64)> = points.iter().map(nearest).collect();
    let too_far = serial.locator().nearest([1e150; 3]).unwrap_err();
    on_ranks(&[1, 2, 7], |comm| {
        let grid = checks::spread::<3, 3>(comm, &lists, &dist::Options::new()).unwrap();
        let found = grid.locator().nearest_batch(points[..].into()).unwrap();
        assert_eq!(found.iter().map(|found| (found.distance, found.tag)).collect::<Vec<_>>(), expected);
        assert_eq!(grid.locator().nearest_batch([[1e150; 3]][..].into()).unwrap_err(), too_far);
    });
}

#[test]
#[should_panic(expected = "rank 1 fails")]
fn a_panic_on_one_rank_ends_all() {
    on_ranks(&[3], |comm| {
        assert!(comm.rank() != 1, "rank 1 fails");
        comm.barrier();
    });
}

/// The most messages and bytes that a rank sends to build a triply periodic cube, and the mean of the bytes.
fn traffic(ranks: usize, steps: usize) -> [u64; 3] {
    let lists = Lists::cube(3, steps, &[1], |x| x, &mut Random(1)).periodic(3);
    let sent = Communicator::on_threads(ranks, |comm| {
        let grid: dist::Grid<3, 3> =
            dist::Mesh::new(comm, lists.share(comm.rank(), ranks)).unwrap().into_grid().unwrap();
        assert_eq!(grid.summary().periodic_facet_pairs as usize, 6 * steps * steps);
        comm.traffic()
    });
    let (messages, bytes) = (sent.iter().map(|sent| sent.messages), sent.iter().map(|sent| sent.bytes));
    [messages.max().unwrap(), bytes.clone().max().unwrap(), bytes.sum::<u64>() / ranks as u64]
}

#[test]
fn no_rank_talks_to_all_others_or_serves_a_whole_periodic_side() {
    let ([few, ..], [many, most, mean]) = (traffic(16, 14), traffic(64, 22));
    assert!(many < 5 * few / 2, "four times the ranks take {many} messages for {few}");
    assert!(most < 3 * mean, "one rank sends {most} bytes, where the mean is {mean}");
}

#[test]
fn the_greatest_tag_may_be_on_any_periodic_corner() {
    for greatest in 0..9 {
        let mut lists = Lists::cube(2, 2, &[1], |x| x, &mut Random(1)).periodic(2);
        let old = std::mem::replace(&mut lists.nodes[greatest].0, u64::MAX);
        let tags = lists.elements.iter_mut().flat_map(|element| &mut element.nodes);
        tags.filter(|tag| **tag == old).for_each(|tag| *tag = u64::MAX);
        on_ranks(&[2, 5], |comm| {
            let mesh = dist::Mesh::new(comm, lists.share(comm.rank(), comm.size())).unwrap();
            checks::same_entities(&mesh.into_grid::<2, 2>().unwrap(), &lists.grid());
        });
    }
}

#[test]
fn elements_that_lie_on_no_cell_count_in_their_groups_on_any_ranks() {
    let points = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [3.0, 4.0, 0.0], [0.0, 0.0, 2.0]];
    let mut lists = Lists::straight(&points, &[&[1, 2, 3]]);
    for (tag, nodes, groups) in [(7, [2, 4], vec![]), (8, [1, 4], vec![5]), (9, [5, 1], vec![5, 6])] {
        lists.elements.push(Element { tag, dim: 1, order: 1, nodes: nodes.into(), groups });
    }
    on_ranks(&[1, 2, 4], |comm| {
        let grid = checks::spread::<2, 2>(comm, &lists, &dist::Options::new()).unwrap();
        let lines = grid.summary().groups.into_iter().filter(|group| group.dimension == 1);
        let totals: Vec<_> = lines.map(|group| (group.tag, group.count, group.measure)).collect();
        assert_eq!(totals, [(5, 2, 7.0), (6, 1, 2.0)]);
        assert!(grid.warnings().iter().any(|warning| warning.starts_with("3 elements, such as the line 7,")));
    });
}

//! Checks of halos that hold on any communicator. They run on threads and under `mpirun`.

use crate::cells::Random;
use crate::distributed::spread;
use crate::meshes::Lists;
use curvgrid::ErrorKind;
use curvgrid::dist::{Communicator, Ghosts, Halo, Options, Partitioner};
use curvgrid::grid::{NodeLayout, PartitionType};
use std::collections::BTreeSet;
use std::ops::Range;

/// A copy of an entity or a node.
#[derive(Clone, Copy)]
struct Copy {
    /// The global index that it has in common with the other copies.
    class: u64,
    is_original: bool,
    counts: bool,
}

/// Against a table of every rank's copies.
fn check(comm: &Communicator, mut halo: Halo<u64>, copies: &[Copy]) {
    let value = |at: usize| (1000 * comm.rank() + at) as u64;
    let rows: Vec<[u64; 4]> =
        copies.iter().zip(0..).map(|(it, at)| [it.class, it.is_original.into(), it.counts.into(), value(at)]).collect();
    let by_rank = comm.all_gather(&rows);
    let all = by_rank.concat();
    let of_class = |class: u64| all.iter().filter(move |row| row[0] == class);
    let expected = |column: usize| -> Vec<u64> {
        let givers = |copy: &Copy| of_class(copy.class).filter(move |row| row[column] == 1);
        copies.iter().flat_map(|copy| [givers(copy).map(|row| row[3]).sum(), givers(copy).count() as u64]).collect()
    };
    let classes: BTreeSet<u64> = copies.iter().map(|copy| copy.class).collect();
    let is_neighbour = |&rank: &usize| rank != comm.rank() && by_rank[rank].iter().any(|row| classes.contains(&row[0]));
    assert_eq!(halo.neighbours(), Vec::from_iter((0..comm.size()).filter(is_neighbour)));
    assert!(copies.iter().enumerate().all(|(at, copy)| halo.is_shared(at) == (of_class(copy.class).count() > 1)));

    let start: Vec<u64> = (0..copies.len()).flat_map(|at| [value(at), 1]).collect();
    let (mut updated, mut summed, before) = (start.clone(), start.clone(), comm.traffic());
    halo.update(&mut updated).unwrap();
    halo.accumulate(&mut summed).unwrap();
    assert_eq!(comm.traffic().messages - before.messages, 2 * halo.neighbours().len() as u64);
    assert_eq!([&updated, &summed], [&expected(1), &expected(2)]);

    // A dropped exchange leaves no trace, and a collective may come between a begin and its end.
    drop(halo.begin_update(&summed));
    let (exchange, mut again) = (halo.begin_accumulate(&start), start.clone());
    assert_eq!(comm.sum(1.0), comm.size() as f64);
    exchange.end(&mut again).unwrap();
    assert_eq!(again, summed);
    drop(halo.begin_update(&summed));
}

pub fn halos_match_brute_force_and_talk_only_to_neighbours(comm: &Communicator, seeds: Range<u64>) {
    for seed in seeds {
        let random = &mut Random(seed);
        let lists = Lists::cube(3, 2 + random.below(2), &[1], |x| x, random).periodic(random.below(4));
        let ghosts = [Ghosts::None, Ghosts::Facet, Ghosts::Vertex][random.below(3)];
        let partitioner = [Partitioner::Hilbert, Partitioner::Block][random.below(2)];
        let options = Options::new().ghosts(ghosts, 1).partitioner(partitioner);
        let grid = spread::<3, 3>(comm, &lists, &options).unwrap();
        for (dim, is_periodic) in (0..=3).flat_map(|dim| [(dim, false), (dim, true)]) {
            let copies = grid.entities(dim).map(|entity| {
                let master = entity.periodic_master().filter(|_| is_periodic);
                Copy {
                    class: master.map_or(entity.global_index(), |master| master.global_index),
                    is_original: master.is_none() && entity.is_owned(),
                    counts: entity.partition_type() != PartitionType::Ghost,
                }
            });
            let halo = if is_periodic { grid.periodic_halo(dim, 2) } else { grid.halo(dim, 2) };
            check(comm, halo.unwrap(), &copies.collect::<Vec<_>>());
        }
        for layout in [NodeLayout::continuous(2), NodeLayout::continuous(2).join_periodic(), NodeLayout::by_cell(1)] {
            let nodes = grid.node_numbering(layout).unwrap();
            let copy =
                |at| Copy { class: nodes.global_index(at).unwrap(), is_original: nodes.is_owned(at), counts: true };
            check(comm, nodes.halo(2).unwrap(), &(0..nodes.len()).map(copy).collect::<Vec<_>>());
        }

        // Floats sum in the order of the call without a plan. Two halos may be under way, begun in any order.
        let own = &mut Random(seed + 1000 * comm.rank() as u64);
        let start: Vec<f64> = (0..grid.count(0)).map(|_| own.signed()).collect();
        let [mut summed, mut updated, mut expected] = [start.clone(), start.clone(), start.clone()];
        let [mut one, mut other] = [(); 2].map(|()| grid.halo::<f64>(0, 1).unwrap());
        let (sum, update) = if comm.rank().is_multiple_of(2) {
            (one.begin_accumulate(&start), other.begin_update(&start))
        } else {
            let update = other.begin_update(&start);
            (one.begin_accumulate(&start), update)
        };
        update.end(&mut updated).and(sum.end(&mut summed)).unwrap();
        grid.accumulate(0, 1, &mut expected).unwrap();
        assert_eq!(summed, expected);
        expected = start;
        grid.update(0, 1, &mut expected).unwrap();
        assert_eq!(updated, expected);
    }
}

pub fn a_mistake_in_an_exchange_is_an_error_at_the_neighbours(comm: &Communicator) {
    let lists = Lists::cube(1, 4 * comm.size(), &[1], |x| x, &mut Random(1));
    let grid = spread::<1, 3>(comm, &lists, &Options::new()).unwrap();
    let refusal = |result: curvgrid::Result<()>, words: &str| {
        let error = result.unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(words), "{error}");
    };
    refusal(grid.halo::<u8>(2, 1).map(drop), "no entities of dimension 2");
    refusal(grid.halo::<u64>(0, usize::MAX / 64).map(drop), "do not fit in memory");
    if comm.size() > 1 {
        refusal(grid.halo::<u8>(0, 1 + comm.rank()).map(drop), "disagree");
    }

    let (mut halo, mut values) = (grid.halo::<u32>(0, 1).unwrap(), vec![7; grid.count(0)]);
    assert!(halo.neighbours().len() <= 2, "in a row of cells, a rank has two neighbours however many there are");
    let is_beside_first = halo.neighbours().contains(&0);
    if comm.rank() == 0 {
        refusal(halo.update(&mut values[1..]), "values are not 1 for each of");
        if comm.size() > 1 {
            refusal(halo.accumulate(&mut values), "disagree on whether to update or to accumulate");
        }
    } else if is_beside_first {
        refusal(halo.update(&mut values), "rank 0 gave the halo the wrong number of values");
        refusal(halo.update(&mut values), "disagree on whether to update or to accumulate");
    } else {
        halo.update(&mut values).and(halo.update(&mut values)).unwrap();
    }
    assert!(values.iter().all(|&value| value == 7));
    halo.accumulate(&mut values).unwrap();
    assert_eq!(values.contains(&14), comm.size() > 1);
}

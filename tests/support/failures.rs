//! Checks that a fault on some ranks is one error on all. They run on threads and under `mpirun`.

use crate::cells::Random;
use crate::distributed::spread;
use crate::errors::bad_argument;
use crate::meshes::{Element, Lists};
use curvgrid::dist::{self, Communicator, Ghosts, Options, Partitioner, Surface};
use curvgrid::io::vtk::Vtk;
use std::path::Path;

pub fn an_error_on_one_rank_is_the_serial_error_on_all(comm: &Communicator, folder: &Path) {
    let clean = Lists::cube(2, 6, &[1], |x| x, &mut Random(4));
    let damages: [fn(&mut Lists); 7] = [
        |lists| lists.nodes.push(lists.nodes[3]),
        |lists| _ = lists.nodes.remove(30),
        |lists| lists.elements.last_mut().unwrap().nodes.fill(5),
        |lists| lists.elements.clear(),
        |lists| lists.elements.push(Element { tag: 999, dim: 2, order: 1, nodes: vec![24, 25, 1], groups: vec![] }),
        |lists| (lists.periodic, lists.nodes[13].1[1]) = (lists.clone().periodic(1).periodic, 0.2),
        |lists| {
            (lists.periodic, lists.nodes[13].1[1]) = (lists.clone().periodic(1).periodic, 0.2);
            lists.elements.push(Element { tag: 999, dim: 2, order: 1, nodes: vec![24, 25, 1], groups: vec![] });
        },
    ];
    for damage in damages {
        let mut lists = clean.clone();
        damage(&mut lists);
        assert_eq!(spread::<2, 2>(comm, &lists, &Options::new()).unwrap_err(), lists.try_grid::<2, 2>().unwrap_err());
    }
    let text = std::fs::read_to_string("tests/data/cylinder-4.1.msh").unwrap();
    let end = text.find("\n$EndElements").unwrap();
    for (at, damaged) in [
        text[..end].to_owned(),
        format!("{}x{}", &text[..end], &text[end..]),
        format!("{}999{}", text[..end].trim_end(), &text[end..]),
    ]
    .into_iter()
    .enumerate()
    {
        let path = folder.join(format!("damaged-{}-{at}.msh", comm.size()));
        if comm.rank() == 0 {
            std::fs::write(&path, damaged).unwrap();
        }
        comm.barrier();
        assert_eq!(dist::read_gmsh(comm, &path).unwrap_err(), curvgrid::io::read_gmsh(&path).unwrap_err());
    }
    let grid = spread::<2, 2>(comm, &clean, &Options::new()).unwrap();
    let too_many = grid.count(0) + usize::from(comm.rank() == 0);
    bad_argument(grid.update(0, 1, &mut vec![0.0; too_many]), "values are not 1 for each of");
    bad_argument(grid.update::<f64>(3, 1, &mut []), "no entities of dimension 3");
    if comm.size() > 1 {
        bad_argument(grid.update(0, comm.rank(), &mut vec![0.0; comm.rank() * grid.count(0)]), "the ranks disagree");
        bad_argument(
            spread::<2, 2>(comm, &clean, &Options::new().assign(|cell| cell.global_index as usize)),
            "but there are only",
        );
        bad_argument(
            spread::<2, 2>(comm, &clean, &Options::new().weights(|cell| [50.0 - cell.tag as f64])),
            "must be finite and not negative",
        );
    }
}

pub fn arguments_that_differ_between_ranks_are_refused(comm: &Communicator, folder: &Path) {
    let (lists, odd) = (Lists::cube(2, 4, &[1], |x| x, &mut Random(5)), comm.rank() + 1 == comm.size());
    let refused = |result: curvgrid::Result<()>| match comm.size() {
        1 => result.unwrap(),
        _ => {
            let message = result.unwrap_err().to_string();
            assert!(message.contains("the ranks disagree"), "{message}");
            assert!(comm.all_gather(message.as_bytes()).iter().all(|other| other == message.as_bytes()));
        }
    };
    for options in [
        Options::new().ghosts(Ghosts::Vertex, 1),
        Options::new().ghosts(Ghosts::Facet, 2),
        Options::new().partitioner(Partitioner::Block),
        Options::new().weights(|_| [1.0]),
        Options::new().assign(|_| 0),
    ] {
        refused(spread::<2, 2>(comm, &lists, &if odd { options } else { Options::new() }).map(drop));
    }
    let mesh = dist::Mesh::new(comm, lists.share(comm.rank(), comm.size())).unwrap();
    refused(if odd { mesh.into_grid::<2, 3>().map(drop) } else { mesh.into_grid::<2, 2>().map(drop) });
    refused(dist::read_gmsh(comm, if odd { "meshes/ball.msh" } else { "meshes/layers.msh" }).map(drop));
    refused(if odd { comm.exchange(&[(0, &[1_u64][..])]).map(drop) } else { comm.exchange::<f64>(&[]).map(drop) });
    refused(if odd { comm.exchange_into::<u8>(&[], &mut []).map(drop) } else { comm.exchange::<u8>(&[]).map(drop) });

    // These calls cannot return their error, so the next one does. Meanwhile no rank has another's bytes.
    let own =
        |value: u8| (0..comm.size()).map(|rank| vec![value; usize::from(rank == comm.rank())]).collect::<Vec<_>>();
    let mismatches: [&dyn Fn() -> bool; 4] = [
        &|| if odd { comm.fold(1_u8, |a, b| a + b) == 1 } else { comm.fold([2_u64; 3], |a, _| a) == [2; 3] },
        &|| if odd { comm.fold(1.5, f64::max) == 1.5 } else { comm.fold(2_u64, u64::max) == 2 },
        &|| if odd { comm.all_gather(&[7_u8]) == own(7) } else { comm.all_gather(&[2.0]).concat() == [2.0] },
        &|| if odd { comm.fold(7_u8, u8::max) == 7 } else { comm.all_gather(&[2_u8]) == own(2) },
    ];
    for keeps_own_values in mismatches {
        assert!(keeps_own_values());
        refused(comm.agree(Ok(())));
        assert_eq!(comm.agree(Ok(comm.fold(1, |a, b| a + b))), Ok(comm.size()));
    }

    let grid = spread::<2, 2>(comm, &lists, &Options::new()).unwrap();
    let (values, locator) = (&mut vec![0.0; grid.count(0)], grid.locator());
    refused(if odd { grid.update(0, 1, values) } else { grid.accumulate(0, 1, values) });
    let surface = if odd { Surface::Interior { facet_group: 1, cell_group: 1 } } else { Surface::DomainBoundary };
    refused(grid.remote_facets(surface).map(drop));
    refused(grid.locator_with_tolerance(if odd { 0.1 } else { 0.2 }).map(drop));
    let points = ndarray::ArrayView2::from(&[[0.5; 2]][..]);
    // `locator` returns no error, so its searches do.
    refused(if odd {
        grid.locator_with_tolerance(0.1).map(drop)
    } else {
        grid.locator().locate_batch(points).map(drop)
    });
    refused(if odd { locator.locate_batch(points).map(drop) } else { locator.nearest_batch(points).map(drop) });
    refused(grid.write_vtk(&Vtk::new(grid.local()), folder.join(format!("rank-{}.pvtu", comm.rank()))));
    refused(dist::write_sorted(comm, folder.join(format!("rank-{}.txt", comm.rank())), [(comm.rank() as u64, [1])]));

    if comm.size() > 1 && cfg!(unix) {
        assert!(dist::read_gmsh(comm, "/dev/null").unwrap_err().to_string().contains("pipe or device"));
    }
}

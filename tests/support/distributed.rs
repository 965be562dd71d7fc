//! Checks of distributed grids that hold on any communicator. They run on threads and under `mpirun`.
#![allow(dead_code, reason = "each program that includes this file uses a part of it")]

use crate::cells::{Random, distance, dot, shapes};
use crate::errors::bad_argument;
use crate::meshes::{Element, Lists, MIDDLE, warp, warp_in};
use curvgrid::dist::{self, Communicator, DataHandle, Ghosts, Interface, Options, Partitioner, Surface};
use curvgrid::grid::{Entity, Intersection, PartitionType};
use curvgrid::quadrature::Tolerance;
use curvgrid::{ErrorKind, ExactSum, Grid};
use std::array::from_fn;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use PartitionType::{Ghost, Interior, ProcessBoundary};

pub fn spread<const D: usize, const W: usize>(
    comm: &Communicator,
    lists: &Lists,
    options: &Options,
) -> curvgrid::Result<dist::Grid<D, W>> {
    dist::Mesh::new(comm, lists.share(comm.rank(), comm.size()))?.into_grid_with(options)
}

pub fn exchanges_deliver_everything_in_the_order_of_the_sources(comm: &Communicator) {
    let (rank, size) = (comm.rank(), comm.size());
    let message = |from: usize, to: usize| -> Vec<[u16; 3]> { vec![[from as u16, to as u16, 7]; (3 * from + to) % 4] };
    for round in 1..20 {
        let sends_to = |from: usize, to: usize| (from * round + to).is_multiple_of(3);
        let messages: Vec<_> =
            (0..size).rev().filter(|&to| sends_to(rank, to)).map(|to| (to, message(rank, to))).collect();
        let sends: Vec<_> = messages.iter().map(|(to, items)| (*to, &items[..])).collect();
        let expected: Vec<_> =
            (0..size).filter(|&from| sends_to(from, rank)).map(|from| (from, message(from, rank))).collect();
        assert_eq!(comm.exchange(&sends).unwrap(), expected);
        let mut buffer = vec![[0; 3]; 4 * size];
        let counts: Vec<_> = expected.iter().map(|(from, items)| (*from, items.len())).collect();
        assert_eq!(comm.exchange_into(&sends, &mut buffer).unwrap(), counts);
        assert!(buffer.starts_with(&expected.into_iter().flat_map(|message| message.1).collect::<Vec<_>>()));
    }
    let (outgoing, incoming): (Vec<_>, Vec<_>) =
        (0..size).map(|other| (message(rank, other), message(other, rank))).unzip();
    let [counts, expected] = [&outgoing, &incoming].map(|messages| messages.iter().map(Vec::len).collect::<Vec<_>>());
    assert_eq!(comm.all_to_all(&outgoing.concat(), &counts).unwrap(), (incoming.concat(), expected.clone()));
    let mut buffer = vec![[0; 3]; 4 * size];
    assert_eq!(comm.all_to_all_into(&outgoing.concat(), &counts, &mut buffer).unwrap(), expected);
    assert!(buffer.starts_with(&incoming.concat()));

    assert_eq!(
        comm.all_gather(&vec![rank as u8; rank]),
        (0..size).map(|rank| vec![rank as u8; rank]).collect::<Vec<_>>()
    );
    assert_eq!((comm.fold(rank, usize::max), comm.sum(0.5)), (size - 1, 0.5 * size as f64));
    let terms = [1e100, 1.0, -1e100, 1e-20, 3.0];
    assert_eq!(comm.sum(terms.into_iter().skip(rank).step_by(size).sum::<ExactSum>()), 4.0);

    // One rank's mistake is an error on all.
    let last = rank + 1 == size;
    bad_argument(comm.exchange(&[(if last { size } else { 0 }, &[1_u8][..])]), "which must differ and be below");
    bad_argument(comm.all_to_all(&[1_u8][..usize::from(last)], &vec![0; size]), "sum to the number of items");
    bad_argument(comm.exchange_into(&[(size - 1, &[1_u8][..])], &mut []), "but has room for 0");
}

/// Sends each entity's global index as often as its last digits say, and notes what arrives.
struct Recorder {
    fixed: bool,
    received: Vec<(usize, u64)>,
}

impl<const D: usize, const W: usize> DataHandle<D, W> for Recorder {
    type Item = u64;

    fn fixed_size(&self) -> Option<usize> {
        self.fixed.then_some(2)
    }

    fn gather(&self, entity: Entity<'_, D, W>, items: &mut Vec<u64>) {
        items.resize(if self.fixed { 2 } else { entity.global_index() as usize % 3 }, entity.global_index());
    }

    fn scatter(&mut self, entity: Entity<'_, D, W>, source: usize, items: &[u64]) {
        let mut expected = vec![];
        self.gather(entity, &mut expected);
        assert_eq!(items, expected);
        self.received.push((source, entity.global_index()));
    }
}

/// For each dimension and entity of a serial grid, its partition type on each rank that has it, by brute force.
fn expected_types<const D: usize, const W: usize>(
    serial: &Grid<D, W>,
    owners: &[usize],
    ghosts: Ghosts,
    layers: usize,
) -> Vec<Vec<BTreeMap<usize, PartitionType>>> {
    let class =
        |entity: Entity<D, W>| entity.periodic_master().map_or(entity.global_index(), |master| master.global_index);
    let joints: Vec<Vec<u64>> = serial
        .cells()
        .map(|cell| cell.subentities(if ghosts == Ghosts::Facet { D - 1 } else { 0 }).map(class).collect())
        .collect();
    let mut types: Vec<Vec<BTreeMap<_, _>>> = (0..=D).map(|dim| vec![BTreeMap::new(); serial.count(dim)]).collect();
    for rank in owners.iter().copied().collect::<BTreeSet<_>>() {
        let mut held: Vec<bool> = owners.iter().map(|&owner| owner == rank).collect();
        for _ in 0..if ghosts == Ghosts::None { 0 } else { layers } {
            let reached: BTreeSet<u64> =
                joints.iter().zip(&held).filter(|(_, held)| **held).flat_map(|(joints, _)| joints.clone()).collect();
            held = joints.iter().map(|joints| joints.iter().any(|joint| reached.contains(joint))).collect();
        }
        for cell in serial.cells().filter(|cell| held[cell.index()]) {
            for entity in (0..=D).flat_map(|dim| cell.subentities(dim)) {
                let kind = types[entity.dimension()][entity.index()].entry(rank).or_insert(Ghost);
                *kind = if owners[cell.index()] == rank { Interior } else { *kind };
            }
        }
    }
    for ranks in types.iter_mut().flatten().filter(|ranks| ranks.values().filter(|&&kind| kind == Interior).count() > 1)
    {
        ranks.values_mut().filter(|kind| **kind == Interior).for_each(|kind| *kind = ProcessBoundary);
    }
    types
}

pub fn same_entities<const D: usize, const W: usize>(grid: &dist::Grid<D, W>, serial: &Grid<D, W>) {
    let describe = |entity: Entity<D, W>| {
        let master =
            entity.periodic_master().map(|master| (master.global_index, master.transform, master.corners.to_vec()));
        let below: Vec<u64> =
            (0..entity.dimension()).flat_map(|dim| entity.subentities(dim)).map(|sub| sub.id()).collect();
        let nodes = match entity.dimension() {
            0 => entity.geometry::<0>().unwrap().nodes().to_vec(),
            1 => entity.geometry::<1>().unwrap().nodes().to_vec(),
            2 => entity.geometry::<2>().unwrap().nodes().to_vec(),
            _ => entity.geometry::<3>().unwrap().nodes().to_vec(),
        };
        (
            entity.tag(),
            entity.elementary_entity(),
            entity.groups().to_vec(),
            entity.shape(),
            entity.order(),
            master,
            below,
            nodes,
        )
    };
    for dim in 0..=D {
        let (boundary, whole_boundary) = (grid.domain_boundary(dim), serial.domain_boundary(dim));
        for entity in grid.entities(dim) {
            let original = serial.entity_by_global_index(dim, entity.global_index()).unwrap();
            assert_eq!(describe(entity), describe(original));
            assert_eq!(boundary.contains(entity), whole_boundary.contains(original));
        }
    }
}

fn matches_brute_force<const D: usize, const W: usize>(comm: &Communicator, is_mixed: bool, random: &mut Random) {
    let (me, size, steps) = (comm.rank(), comm.size(), [0, 12, 6, 2][D] + 2 * random.below(2));
    let orders = [&[1][..], &[3], &[1, 2, 3]][random.below(3)];
    let lists = match is_mixed && D > 1 {
        true => Lists::blocks(shapes(D), steps, orders, warp_in(W), random),
        false => Lists::cube(D, steps, orders, warp_in(W), random),
    };
    let mut lists = lists.periodic(random.below(D + 1));
    let repeats: Vec<Element> = lists
        .elements
        .iter()
        .step_by(5)
        .map(|first| Element { tag: first.tag + 10_000, groups: vec![20], ..first.clone() })
        .collect();
    lists.elements.extend(repeats);
    let lists = if random.below(2) == 0 { lists.scrambled(random) } else { lists };
    let serial = lists.grid::<D, W>();

    // Cells are scattered, or go to the nearest of some random points; either way some ranks may get none.
    let (seeds, scattered): (Vec<[f64; 3]>, _) =
        ((0..size).map(|_| from_fn(|_| random.between(0.0, 1.0))).collect(), random.below(3) == 0);
    let nearest =
        |x: [f64; W]| (0..size).min_by(|&a, &b| distance(&seeds[a], &x).total_cmp(&distance(&seeds[b], &x))).unwrap();
    let owners: Vec<usize> = serial
        .cells()
        .map(|cell| if scattered { random.below(size) } else { nearest(cell.geometry().centre()) })
        .collect();
    let (ghosts, layers) =
        ([Ghosts::None, Ghosts::Facet, Ghosts::Facet, Ghosts::Vertex][random.below(4)], 1 + random.below(3));
    let assign = |cell: &dist::CellInfo| {
        let original = serial.cell(cell.global_index as usize).unwrap();
        assert_eq!(
            (cell.tag, cell.shape, cell.boundary_facets),
            (original.tag(), original.shape(), original.intersections().filter(|side| side.is_boundary()).count())
        );
        owners[cell.global_index as usize]
    };
    let grid = spread::<D, W>(comm, &lists, &Options::new().assign(assign).ghosts(ghosts, layers)).unwrap();
    grid.verify().unwrap();
    same_entities(&grid, &serial);
    assert_eq!((grid.summary(), grid.check(), grid.quality()), (serial.summary(), serial.check(), serial.quality()));

    for (dim, types) in expected_types(&serial, &owners, ghosts, layers).into_iter().enumerate() {
        let here = || (0_u64..).zip(&types).filter_map(|(global, ranks)| Some((global, *ranks.get(&me)?, ranks)));
        assert_eq!((grid.count(dim), grid.global_count(dim)), (here().count(), types.len() as u64));
        let owners_of: BTreeMap<u64, u64> = comm
            .all_gather(
                &grid.entities(dim).map(|entity| [entity.global_index(), entity.owner() as u64]).collect::<Vec<_>>(),
            )
            .concat()
            .into_iter()
            .map(Into::into)
            .collect();
        assert!(
            grid.entities(dim)
                .filter_map(|entity| entity.periodic_master())
                .all(|master| owners_of[&master.global_index] == master.owner as u64)
        );
        for (global, kind, ranks) in here() {
            let entity = grid.entity_by_global_index(dim, global).unwrap();
            let others: Vec<_> =
                ranks.iter().map(|(&rank, &kind)| (rank, kind)).filter(|other| other.0 != me).collect();
            assert_eq!((entity.partition_type(), grid.sharers(entity)), (kind, others));
            assert_ne!(ranks[&entity.owner()], Ghost);
        }
        // The columns and rows of the paper's table of interfaces.
        let pairs = [
            (ProcessBoundary, ProcessBoundary),
            (ProcessBoundary, Ghost),
            (Interior, Ghost),
            (Ghost, Interior),
            (Ghost, ProcessBoundary),
            (Ghost, Ghost),
        ];
        let rows = [
            (Interface::PROCESS_BOUNDARY, &[0][..]),
            (Interface::NON_GHOST_TO_ALL, &[0, 1, 2]),
            (Interface::ALL_TO_NON_GHOST, &[0, 3, 4]),
            (Interface::ALL, &[0, 1, 2, 3, 4, 5]),
        ];
        let singles = (0..6).map(|at| (Interface::between(pairs[at].0, pairs[at].1), vec![at]));
        for (interface, columns) in
            rows.map(|(interface, columns)| (interface, columns.to_vec())).into_iter().chain(singles)
        {
            let mut recorder = Recorder { fixed: random.below(2) == 0, received: vec![] };
            grid.communicate(dim, interface, &mut recorder).unwrap();
            let senders = here().flat_map(|(global, kind, ranks)| {
                ranks.iter().map(move |(&rank, &theirs)| (rank, global, (theirs, kind)))
            });
            let expected: BTreeSet<_> = senders
                .filter(|(rank, _, pair)| *rank != me && columns.iter().any(|&at| pairs[at] == *pair))
                .map(|(rank, global, _)| (rank, global))
                .collect();
            assert!(recorder.received.iter().eq(&expected));
        }
        let mut values: Vec<[u64; 2]> = grid.entities(dim).map(|entity| [me as u64, entity.global_index()]).collect();
        grid.update(dim, 2, values.as_flattened_mut()).unwrap();
        assert!(grid.entities(dim).map(|entity| [entity.owner() as u64, entity.global_index()]).eq(values));

        let assemble = |grid: &Grid<D, W>| {
            let mut sums = vec![ExactSum::new(); grid.count(dim)];
            grid.interior_cells()
                .for_each(|cell| cell.subentities(dim).for_each(|sub| sums[sub.index()] += 0.1 * cell.tag() as f64));
            sums
        };
        let (mut sums, whole) = (assemble(&grid), assemble(&serial));
        grid.accumulate(dim, 1, &mut sums).unwrap();
        assert!(
            grid.entities(dim)
                .step_by(7)
                .all(|entity| sums[entity.index()].value() == whole[entity.global_index() as usize].value())
        );
    }

    let own = &mut Random(random.bits() ^ me as u64);
    let point = |at: usize| {
        serial
            .cell(own.below(owners.len()))
            .unwrap()
            .geometry()
            .global(own.anywhere())
            .map(|x| x + 0.3 * f64::from(at % 4 == 3))
    };
    let points: Vec<[f64; W]> = (0..8 * (me % 3)).map(point).collect();
    let tolerance = [1e-10, 0.1][random.below(2)];
    let locator = grid.locator_with_tolerance(tolerance).unwrap();
    let few = &points[..points.len().min(4)];
    for (found, &point) in locator.nearest_batch(few.into()).unwrap().into_iter().zip(few) {
        let whole = serial.locator();
        let expected = whole.nearest(point).unwrap().unwrap();
        assert_eq!(
            (found.tag, found.local, found.distance),
            (expected.location.cell.tag(), expected.location.local, expected.distance)
        );
    }
    let (found, locator) = (
        locator.locate_batch(ndarray::ArrayView2::from(&points[..])).unwrap(),
        serial.locator_with_tolerance(tolerance).unwrap(),
    );
    for (found, point) in found.into_iter().zip(points) {
        let expected = locator
            .locate(point)
            .unwrap()
            .map(|at| (owners[at.cell.index()], at.cell.global_index(), at.cell.tag(), at.local));
        assert_eq!(found.map(|found| (found.rank, found.global_index, found.tag, found.local)), expected);
    }
}

/// This includes the paper's tutorial 5.
pub fn random_partitions_match_a_brute_force_serial_answer(comm: &Communicator, cases: std::ops::Range<u64>) {
    for seed in cases {
        let checks = [
            matches_brute_force::<3, 3>,
            matches_brute_force::<2, 2>,
            matches_brute_force::<3, 3>,
            matches_brute_force::<2, 3>,
            matches_brute_force::<1, 1>,
        ];
        checks[seed as usize % 5](comm, seed % 2 == 1, &mut Random(seed));
    }
}

pub fn every_partitioner_balances_and_gives_the_serial_results(comm: &Communicator, partitioners: &[Partitioner]) {
    let files = [
        "meshes/layers.msh",
        "meshes/mixed.msh",
        "meshes/periodic-box.msh",
        "tests/data/cylinder-2.2-binary.msh",
        "tests/data/cylinder-4.1-partitioned.msh",
        "tests/data/cylinder-2.2-partitioned.msh",
    ];
    let (large, tiny) =
        (Lists::cube(3, 10, &[1], warp, &mut Random(1)), Lists::cube(2, 1, &[2], |x| x, &mut Random(2)));
    let balance =
        |count: usize| comm.fold(count, usize::max) as f64 * comm.size() as f64 / comm.fold(count, |a, b| a + b) as f64;
    for &partitioner in partitioners {
        let options = Options::new().partitioner(partitioner);
        for path in files {
            let serial: Grid<3, 3> = curvgrid::io::read_gmsh(path).unwrap().into_grid().unwrap();
            let grid = dist::read_gmsh(comm, path).unwrap().into_grid_with::<3, 3>(&options).unwrap();
            same_entities(&grid, &serial);
            assert_eq!(
                (grid.summary(), grid.check(), grid.exact_volume()),
                (serial.summary(), serial.check(), serial.exact_volume())
            );
        }
        assert_eq!(spread::<2, 2>(comm, &tiny, &options).unwrap().summary(), tiny.grid::<2, 2>().summary());
        let grid = spread::<3, 3>(comm, &large, &options).unwrap();
        assert!(balance(grid.interior_cells().len()) <= 1.05, "{partitioner:?}");
        if partitioner != Partitioner::File {
            let weighted = spread::<3, 3>(
                comm,
                &large,
                &Options::new().partitioner(partitioner).weights(|cell| [if cell.groups == [1] { 5.0 } else { 1.0 }]),
            )
            .unwrap();
            assert!(
                balance(weighted.interior_cells().map(|cell| if cell.groups() == [1] { 5 } else { 1 }).sum()) <= 1.05,
                "{partitioner:?}"
            );
            let both =
                spread::<3, 3>(comm, &large, &options.weights(|cell| [1.0, cell.boundary_facets as f64])).unwrap();
            let balances = [balance(both.interior_cells().len()), balance(both.boundary().count())];
            assert!(balances.iter().all(|&balance| balance <= 1.05), "{partitioner:?}: {balances:?}");
        }
    }
}

/// The paper's tutorial 6.
pub fn sorted_data_is_the_same_file_on_any_ranks(comm: &Communicator, folder: &Path) {
    let row = |cell: curvgrid::grid::Cell<3, 3>| {
        (cell.global_index(), vec![cell.geometry().volume(); cell.tag() as usize % 3])
    };
    let grid: dist::Grid<3, 3> = dist::read_gmsh(comm, "meshes/layers.msh").unwrap().into_grid().unwrap();
    let path = folder.join(format!("volumes-{}.txt", comm.size()));
    dist::write_sorted(comm, &path, grid.interior_cells().map(row)).unwrap();
    let serial: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/layers.msh").unwrap().into_grid().unwrap();
    let line = |(index, values): (u64, Vec<f64>)| {
        values.iter().fold(index.to_string(), |line, value| format!("{line} {value:?}")) + "\n"
    };
    let expected: String = serial.cells().map(row).map(line).collect();
    bad_argument(dist::write_sorted(comm, &path, [(7, [1.0]), (7, [2.0])]), "the index 7 is given twice");
    assert_eq!(
        dist::write_sorted(comm, folder.join("none/x.txt"), grid.interior_cells().map(row)).unwrap_err().kind(),
        ErrorKind::Io
    );
    assert_eq!(std::fs::read_to_string(path).unwrap(), expected);
}

fn sides(grid: &Grid<3, 3>, surface: Surface) -> Vec<Intersection<'_, 3, 3>> {
    match surface {
        Surface::Interior { facet_group, cell_group } => grid.interior_boundary(facet_group, cell_group).collect(),
        _ => grid.boundary().collect(),
    }
}

/// Returns this rank's own sides of the surface.
fn the_others_are_remote<'g>(
    grid: &'g dist::Grid<3, 3>,
    serial: &Grid<3, 3>,
    surface: Surface,
) -> Vec<Intersection<'g, 3, 3>> {
    let (own, whole, remote) =
        (sides(grid.local(), surface), sides(serial, surface), grid.remote_facets(surface).unwrap());
    let others =
        whole.iter().filter(|side| own.iter().all(|own| own.facet().global_index() != side.facet().global_index()));
    assert_eq!(own.len() + remote.len(), whole.len());
    for (facet, side) in remote.iter().zip(others) {
        assert_eq!(
            (facet.global_index(), facet.groups(), facet.index_in_inside()),
            (side.facet().global_index(), side.facet().groups(), side.index_in_inside())
        );
        assert_eq!((facet.geometry(), facet.geometry_in_inside()), (side.geometry(), side.geometry_in_inside()));
        assert_eq!(facet.scaled_outer_normal([0.2, 0.3]), side.scaled_outer_normal([0.2, 0.3]));
        assert_eq!(facet.inside_shape(), side.inside().shape());
        assert_eq!(facet.local_in_inside([0.2, 0.3]), side.local_in_inside([0.2, 0.3]));
        assert_eq!(facet.unit_outer_normal([0.2, 0.3]), side.unit_outer_normal([0.2, 0.3]));
        for (dim, number) in (0..4).flat_map(|dim| (0..13).map(move |number| (dim, number))) {
            assert_eq!(
                facet.subentity_global_index(dim, number),
                side.facet().subentity(dim, number).map(|sub| sub.global_index())
            );
            assert_eq!(
                facet.global_index_in_inside(dim, number),
                side.inside().subentity(dim, number).map(|sub| sub.global_index())
            );
            assert_eq!(
                facet.edge_geometry(number),
                side.facet().subentity(1, number).map(|edge| edge.geometry().unwrap())
            );
        }
    }
    own
}

/// The paper's tutorials 7 and 8.
pub fn remote_facets_complete_each_surface(comm: &Communicator) {
    let grid: dist::Grid<3, 3> = dist::read_gmsh(comm, "meshes/layers.msh").unwrap().into_grid().unwrap();
    let serial: Grid<3, 3> = curvgrid::io::read_gmsh("meshes/layers.msh").unwrap().into_grid().unwrap();
    let (charge, inner) = ([0.1, 0.2, -0.1], Surface::Interior { facet_group: 1, cell_group: 2 });
    for (surface, total) in [(Surface::DomainBoundary, 1.0), (inner, -1.0)] {
        let own = the_others_are_remote(&grid, &serial, surface);
        let flux = |surface: curvgrid::Geometry<2, 3>, normal: &dyn Fn([f64; 2]) -> [f64; 3]| {
            let field = |r| {
                dot(&from_fn::<_, 3, _>(|i| surface.global(r)[i] - charge[i]), &normal(r))
                    / distance(&surface.global(r), &charge).powi(3)
            };
            surface.integrate(field, Tolerance::absolute(1e-9)).unwrap().value / (4.0 * std::f64::consts::PI)
        };
        let mut sum: ExactSum = own.iter().map(|side| flux(side.geometry(), &|r| side.unit_outer_normal(r))).sum();
        let over_ranks = comm.sum(sum);
        let streamed = grid.stream_remote_facets(surface, 5000, |block| {
            assert!(block.len() <= 5 && !block.is_empty());
            block.iter().for_each(|facet| sum += flux(facet.geometry(), &|r| facet.unit_outer_normal(r)));
        });
        assert!(streamed.is_ok() && sum.value() == over_ranks && (over_ranks - total).abs() < 1e-8);
        bad_argument(grid.stream_remote_facets(surface, 100, drop), "a block may have 100 bytes");
    }
    let mixed = Lists::blocks(shapes(3), 2, &[2], warp, &mut Random(2));
    let (grid, serial) = (spread::<3, 3>(comm, &mixed, &Options::new()).unwrap(), mixed.grid());
    for surface in [Surface::DomainBoundary, Surface::Interior { facet_group: MIDDLE, cell_group: 1 }] {
        the_others_are_remote(&grid, &serial, surface);
    }
    // The neighbours at a junction come in the serial order, whoever owns them.
    let points = [[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]];
    let fins = Lists::straight(&points, &[&[1, 2, 3], &[1, 2, 4], &[1, 2, 5]]);
    let junction = spread::<2, 3>(comm, &fins, &Options::new().assign(|cell| cell.tag as usize % comm.size())).unwrap();
    for cell in junction.interior_cells() {
        assert!(
            cell.intersections()
                .filter_map(|side| Some(side.outside()?.tag()))
                .eq([cell.tag() % 3 + 1, (cell.tag() + 1) % 3 + 1])
        );
    }
    let sheet = spread::<2, 3>(comm, &Lists::cube(2, 4, &[2], warp, &mut Random(3)), &Options::new()).unwrap();
    let line = Surface::Interior { facet_group: MIDDLE, cell_group: 1 };
    assert!(sheet.remote_facets(line).unwrap().iter().all(|facet| facet.unit_outer_normal([0.5])[0] > 0.5));
}

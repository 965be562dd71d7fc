//! Checks of refining, coarsening and rebalancing that hold on any communicator. Each rank also does all in serial.

use crate::cells::{Random, shapes};
use crate::distributed::{same_entities, spread};
use crate::meshes::{Lists, MIDDLE, warp_in};
use curvgrid::Grid;
use curvgrid::adapt::Refinement;
use curvgrid::dist::{self, Communicator, DataHandle, Ghosts, Options, Partitioner};
use curvgrid::grid::{Entity, Function, NodeLayout, Subset};
use std::array::from_fn;
use std::collections::BTreeSet;

/// Curved enough to matter, and valid in coarse cells of any order.
pub fn gentle_warp(world: usize) -> impl Fn([f64; 3]) -> [f64; 3] {
    move |x| from_fn(|i| x[i] + 0.2 * (warp_in(world)(x)[i] - x[i]))
}

/// In a random order, and with sparse tags that leave room above them.
pub fn shuffled(lists: Lists, random: &mut Random) -> Lists {
    let mut lists = lists.scrambled(random);
    let in_elements = lists.elements.iter_mut().flat_map(|element| &mut element.nodes);
    lists.nodes.iter_mut().map(|node| &mut node.0).chain(in_elements).for_each(|tag| *tag >>= 1);
    lists
}

/// About so many of every ten cells, the same on any ranks.
pub fn tenths<const D: usize, const W: usize>(grid: &Grid<D, W>, count: usize, seed: u64) -> Subset<'_, D, W> {
    grid.subset(D, |cell| Random(seed ^ cell.global_index()).below(10) < count)
}

/// The body and its groups are the same, no facet hangs, and the periodic sides are joined.
#[track_caller]
pub fn is_same_body<const D: usize, const W: usize>(grid: &Grid<D, W>, first: &Grid<D, W>) {
    // Lengths and areas of curved cells are integrals, to 1e-11.
    let measures = |grid: &Grid<D, W>| {
        let summary = grid.summary();
        let of_groups = summary.groups.iter().map(|group| group.measure);
        [summary.volume, summary.boundary_measure].into_iter().chain(of_groups).collect::<Vec<_>>()
    };
    let (now, before) = (measures(grid), measures(first));
    let joined = |grid: &Grid<D, W>| -> BTreeSet<(Vec<u32>, bool)> {
        grid.boundary().map(|side| (side.facet().groups().to_vec(), side.facet().periodic_master().is_some())).collect()
    };
    assert!(
        now.len() == before.len() && now.iter().zip(&before).all(|(a, b)| (a - b).abs() < 1e-10),
        "{now:?} {before:?}"
    );
    assert!(D < W || (now[0] - before[0]).abs() < 1e-13);
    assert_eq!((joined(grid), grid.warnings()), (joined(first), first.warnings()));
    // The cells of these meshes face all ways, so in a larger space some facets are flipped from the start.
    let check = grid.check();
    assert!(check.is_clean() && check.overlaps.is_empty() && check.unglued_facets.is_empty(), "{check:?}");
}

/// Scattered or in blocks, and often with empty ranks.
fn random_partition(comm: &Communicator, random: &mut Random) -> Options<'static> {
    let (seed, used, run) = (random.bits(), 1 + random.below(comm.size()), [1, 5, 40][random.below(3)]);
    Options::new().assign(move |cell| Random(seed ^ (cell.global_index / run)).below(used))
}

fn random_layout(random: &mut Random) -> NodeLayout {
    let order = 1 + random.below(3);
    [NodeLayout::continuous(order), NodeLayout::continuous(order).join_periodic(), NodeLayout::by_cell(order - 1)]
        [random.below(3)]
}

/// A grid with a function, on one rank and on many.
struct Twins<const D: usize, const W: usize> {
    serial: (Grid<D, W>, Function<D, W>),
    spread: (dist::Grid<D, W>, Function<D, W>),
}

impl<const D: usize, const W: usize> Twins<D, W> {
    fn new(comm: &Communicator, lists: &Lists, random: &mut Random) -> Self {
        let ghosts = [Ghosts::None, Ghosts::Facet, Ghosts::Vertex][random.below(3)];
        let grid =
            spread::<D, W>(comm, lists, &random_partition(comm, random).ghosts(ghosts, 1 + random.below(2))).unwrap();
        let (serial, layout) = (lists.grid::<D, W>(), random_layout(random));
        let wave = |x: [f64; W], out: &mut [f64]| out.copy_from_slice(&[(3.0 * x[0]).sin(), x[W - 1]]);
        let whole = Function::interpolate(&serial.node_numbering(layout).unwrap(), 2, wave).unwrap();
        let part = Function::interpolate(&grid.node_numbering(layout).unwrap(), 2, wave).unwrap();
        Self { serial: (serial, whole), spread: (grid, part) }
    }

    fn refine(&mut self, refinement: impl for<'g> Fn(&'g Grid<D, W>) -> Refinement<'g, D, W>) {
        let (fine, nesting) = self.serial.0.refine(&refinement(&self.serial.0)).unwrap();
        let (part, spread_nesting) = self.spread.0.refine(&refinement(&self.spread.0)).unwrap();
        same_parents(&part, &spread_nesting, &fine, &nesting);
        let function = nesting.prolong(&self.serial.1).unwrap();
        assert_eq!(nesting.restrict(&function).unwrap().values(), self.serial.1.values());
        self.replace((fine, function), (part, spread_nesting.prolong(&self.spread.1).unwrap()));
    }

    fn coarsen(&mut self, count: usize, seed: u64) {
        let (coarse, nesting) = self.serial.0.coarsen(tenths(&self.serial.0, count, seed)).unwrap();
        let (part, spread_nesting) = self.spread.0.coarsen(tenths(&self.spread.0, count, seed)).unwrap();
        same_parents(&self.spread.0, &spread_nesting, &self.serial.0, &nesting);
        let functions = (nesting.restrict(&self.serial.1).unwrap(), spread_nesting.restrict(&self.spread.1).unwrap());
        same_function(&spread_nesting.prolong(&functions.1).unwrap(), &nesting.prolong(&functions.0).unwrap());
        self.replace((coarse, functions.0), (part, functions.1));
    }

    fn rebalance(&mut self, options: &Options) {
        let (grid, migration) = self.spread.0.rebalance(options).unwrap();
        for dim in 0..=D {
            let mut handle = Indices { received: 0 };
            migration.communicate(dim, &mut handle).unwrap();
            assert_eq!(handle.received, grid.count(dim));
        }
        self.replace(self.serial.clone(), (grid, migration.carry(&self.spread.1).unwrap()));
    }

    fn replace(&mut self, serial: (Grid<D, W>, Function<D, W>), spread: (dist::Grid<D, W>, Function<D, W>)) {
        assert_eq!((spread.0.summary(), spread.0.ghosts()), (serial.0.summary(), self.spread.0.ghosts()));
        same_entities(&spread.0, &serial.0);
        let node_tags = |grid: &Grid<D, W>, cell: u64| -> Vec<u64> {
            let cell = grid.entity_by_global_index(D, cell).unwrap().as_cell().unwrap();
            cell.nodes().iter().map(|&node| grid.node_tags()[node as usize]).collect()
        };
        for cell in spread.0.cells().map(|cell| cell.global_index()) {
            assert_eq!(node_tags(&spread.0, cell), node_tags(&serial.0, cell));
        }
        same_function(&spread.1, &serial.1);
        *self = Self { serial, spread };
    }
}

#[track_caller]
fn same_function<const D: usize, const W: usize>(part: &Function<D, W>, whole: &Function<D, W>) {
    for (node, row) in part.values().rows().into_iter().enumerate() {
        assert_eq!(row, whole.values().row(part.numbering().global_index(node).unwrap() as usize));
    }
}

fn same_parents<const D: usize, const W: usize>(
    part: &dist::Grid<D, W>,
    spread_nesting: &dist::Nesting<D, W>,
    whole: &Grid<D, W>,
    nesting: &curvgrid::adapt::Nesting<D, W>,
) {
    for cell in part.cells() {
        let Some(parent) = spread_nesting.parent(cell) else {
            assert!(!cell.is_owned());
            continue;
        };
        let expected = nesting.parent(whole.cell(cell.global_index() as usize).unwrap()).unwrap();
        assert_eq!((parent.global_index, &parent.place), (expected.global_index, &expected.place));
        assert_eq!(parent.cell.is_some(), parent.rank == part.communicator().rank());
    }
}

/// Each entity's global index, as often as its last digits say.
struct Indices {
    received: usize,
}

impl<const D: usize, const W: usize> DataHandle<D, W> for Indices {
    type Item = u32;

    fn gather(&self, entity: Entity<'_, D, W>, items: &mut Vec<u32>) {
        assert!(entity.is_owned());
        items.resize(entity.global_index() as usize % 4, entity.global_index() as u32);
    }

    fn scatter(&mut self, entity: Entity<'_, D, W>, _: usize, items: &[u32]) {
        assert_eq!(items, vec![entity.global_index() as u32; entity.global_index() as usize % 4]);
        self.received += 1;
    }
}

fn bisect_and_coarsen<const D: usize, const W: usize>(comm: &Communicator, random: &mut Random) {
    const ROUNDS: usize = 3;
    let order = 1 + random.below(if D == 3 { 3 } else { 5 });
    let lists = Lists::cube(D, [0, 8, 4, 2][D], &[order], gentle_warp(W), random).periodic(random.below(D + 1));
    let mut twins = Twins::<D, W>::new(comm, &shuffled(lists, random), random);
    let first = twins.serial.clone();
    for round in 0..ROUNDS {
        let (seed, count) = (random.bits(), [0, 5, 2, 1][D]);
        twins.refine(|grid| Refinement::bisect(tenths(grid, count, seed)));
        is_same_body(&twins.serial.0, &first.0);
        twins.rebalance(&random_partition(comm, random));
        if round > 0 {
            twins.coarsen(9, random.bits());
            is_same_body(&twins.serial.0, &first.0);
        }
    }
    (0..ROUNDS).for_each(|_| twins.coarsen(10, 0));
    let (grid, function) = &twins.serial;
    assert_eq!(grid.summary(), first.0.summary());
    let labels =
        |grid: &Grid<D, W>| -> Vec<_> { (1..=D).flat_map(|dim| grid.entities(dim).map(|at| at.tag())).collect() };
    assert_eq!((labels(grid), function.values()), (labels(&first.0), first.1.values()));
}

pub fn random_bisections_match_the_serial_ones_and_are_undone(comm: &Communicator, cases: std::ops::Range<u64>) {
    for seed in cases {
        let checks = [
            bisect_and_coarsen::<3, 3>,
            bisect_and_coarsen::<2, 2>,
            bisect_and_coarsen::<2, 3>,
            bisect_and_coarsen::<1, 1>,
        ];
        checks[seed as usize % 4](comm, &mut Random(seed));
    }
}

pub fn uniform_refinement_and_rebalancing_match_the_serial_grid(comm: &Communicator, partitioners: &[Partitioner]) {
    fn check<const D: usize>(comm: &Communicator, partitioners: &[Partitioner], random: &mut Random) {
        let lists = Lists::blocks(shapes(D), 2 * (4 - D), &[2], gentle_warp(D), random).periodic(1);
        let mut twins = Twins::<D, D>::new(comm, &shuffled(lists, random), random);
        let lift = |x: [f64; D]| x.map(|x| x + 1e-3 * x * x);
        twins.refine(|grid| Refinement::uniform().snap(grid.group(D - 1, MIDDLE), lift));
        for &partitioner in partitioners {
            let costs: Vec<f64> =
                twins.spread.0.cells().map(|cell| f64::from(cell.groups()[0] * cell.groups()[0])).collect();
            twins.rebalance(&Options::new().partitioner(partitioner).weights(|cell| [costs[cell.index]]));
            let load: u32 = twins.spread.0.interior_cells().map(|cell| cell.groups()[0].pow(2)).sum();
            let mean = comm.sum(f64::from(load)) / comm.size() as f64;
            assert!(partitioner == Partitioner::File || f64::from(load) <= 1.05 * mean + 4.0, "{partitioner:?}");
        }
        let (bare, _) = twins.spread.0.rebalance(&Options::new().ghosts(Ghosts::None, 0)).unwrap();
        assert_eq!((bare.ghosts(), bare.cells().len()), ((Ghosts::None, 0), bare.interior_cells().len()));
    }
    check::<2>(comm, partitioners, &mut Random(1));
    check::<3>(comm, partitioners, &mut Random(2));
}

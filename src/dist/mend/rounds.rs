//! Untangling in rounds. Each grows patches round the cells that are still faulty or weak, and solves each on one rank.
//!
//! A patch consists of all cells at some corners, on whichever ranks they are. So it is the same on any ranks, and shares
//! no moving node with another.

use super::gather::Gatherer;
use crate::Result;
use crate::dist::Communicator;
use crate::dist::adapt::classes::{self, Classes};
use crate::dist::successor::moved;
use crate::grid::Storage;
use crate::grid::untangle::{Attempt, Boundary, Outcome, PatchCell, Reach, State, Tables, untangle};
use crate::support::forest::Forest;
use crate::support::vec3::{self, Vec3};
use crate::support::{hash, threads};
use Reach::{Connected, Layers, Narrow};
use std::collections::{BTreeMap, BTreeSet};

/// The rounds in which the boundary stays. The narrow patches take a third or more off the time for scattered faults.
const REACHES: [Reach; 7] = [Narrow, Layers(1), Layers(2), Layers(4), Layers(8), Layers(16), Layers(32)];
/// The rounds after those, if the boundary may move. The last is for what is still invalid, and succeeds if the straight
/// mesh is valid.
const WITH_BOUNDARY: [Attempt; 5] = [
    Attempt { reach: Layers(2), boundary: Boundary::YieldsAtFaults },
    Attempt { reach: Layers(8), boundary: Boundary::YieldsAtFaults },
    Attempt { reach: Layers(4), boundary: Boundary::Yields },
    Attempt { reach: Layers(4), boundary: Boundary::StartsStraight },
    Attempt { reach: Connected, boundary: Boundary::StartsStraight },
];
/// Until that last round, no patch is tried that has more than so many cells for each fault.
const CELLS_FOR_A_FAULT: usize = 1000;
/// For that limit, a patch counts as having at least so many faults.
const FEWEST_FAULTS: usize = 10;

/// A cell that is weak or faulty.
struct Unsound {
    state: State,
    /// Whether a wider patch is of no use.
    is_settled: bool,
}

pub(super) struct Untangler<'a> {
    comm: &'a Communicator,
    given: &'a Storage,
    gatherer: Gatherer<'a>,
    corners: Classes,
    tables: Tables,
    /// Of the nodes. Those of ghosts alone stay as they were given.
    points: Vec<Vec3>,
    /// The nodes that have moved, each with whether it stays by default.
    moved: BTreeMap<usize, bool>,
    /// By own cell.
    unsound: BTreeMap<usize, Unsound>,
}

pub(super) struct Moves {
    pub count: u64,
    pub greatest: f64,
    pub greatest_held: f64,
}

impl<'a> Untangler<'a> {
    pub(super) fn new(comm: &'a Communicator, given: &'a Storage) -> Self {
        Self {
            comm,
            given,
            gatherer: Gatherer::new(given),
            corners: Classes::with_periodic(given, 0),
            points: given.nodes.coordinates.clone(),
            tables: Tables::default(),
            moved: BTreeMap::new(),
            unsound: BTreeMap::new(),
        }
    }

    /// Works on the cells with these tags, and forgets the `verdicts` of those that change. Returns whether any does.
    /// **Collective.**
    pub(super) fn run(&mut self, faulty: &BTreeSet<u64>, moves_boundary: bool, verdicts: &mut [Option<bool>]) -> bool {
        let own_cells = (0..verdicts.len()).filter(|&cell| faulty.contains(&self.given.cells.tags[cell]));
        self.unsound = own_cells.map(|cell| (cell, Unsound { state: State::Faulty, is_settled: false })).collect();
        let mut changed = Vec::new();
        for reach in REACHES {
            changed.extend(self.round(Attempt { reach, boundary: Boundary::Stays }));
        }
        for attempt in WITH_BOUNDARY.into_iter().filter(|_| moves_boundary) {
            // A cell that is only weak does not justify straightening.
            let is_spared = |state: State| state == State::Weak && attempt.boundary == Boundary::StartsStraight;
            self.unsound.values_mut().for_each(|cell| cell.is_settled = is_spared(cell.state));
            changed.extend(self.round(attempt));
        }
        changed.iter().for_each(|&cell| verdicts[cell] = None);
        self.comm.any(!changed.is_empty())
    }

    /// Returns the own cells that have changed. **Collective.**
    fn round(&mut self, attempt: Attempt) -> Vec<usize> {
        let seeds: Vec<usize> =
            self.unsound.iter().filter(|(_, unsound)| !unsound.is_settled).map(|(&cell, _)| cell).collect();
        if !self.comm.any(!seeds.is_empty()) {
            return vec![];
        }
        let (cells, is_inside) = self.grow(&seeds, attempt.reach);
        let questions = cells.iter().zip(self.name_patches(&cells, &is_inside)).map(|(&cell, patch)| {
            let is_seed = seeds.binary_search(&cell).is_ok();
            (self.comm.home(patch), (patch, self.gatherer.cell(cell, is_seed, &self.points, &is_inside)))
        });
        let solve = |asked: Vec<(u64, PatchCell)>| solve_all(asked, self.given.world, attempt, &self.tables);
        let outcomes = self.comm.ask_all(questions, |asked| solve(asked.values().collect()));
        let mut changed = Vec::new();
        for (cell, outcome) in cells.into_iter().zip(outcomes) {
            match outcome {
                Some(outcome) => changed.extend(self.accept(cell, outcome).then_some(cell)),
                // A narrow patch that fails leaves the cell to the wider ones.
                None if attempt.reach == Narrow => {}
                // This patch was too large, and a wider one would be too.
                None => _ = self.unsound.entry(cell).and_modify(|unsound| unsound.is_settled = true),
            }
        }
        changed
    }

    /// The own cells within reach of any rank's seeds, and the corners all of whose cells are. **Collective.**
    fn grow(&self, seeds: &[usize], reach: Reach) -> (Vec<usize>, Vec<bool>) {
        let (corners, mut cells) = (self.given.topology.corners(), seeds.to_vec());
        let mut is_inside = vec![false; corners.tags.len()];
        let layers = match reach {
            Narrow => 1,
            Layers(layers) => layers,
            Connected => usize::MAX,
        };
        for layer in 0..layers {
            let mut inner: Vec<u32> = cells.iter().flat_map(|&cell| corners.of_cell(cell)).copied().collect();
            if reach == Narrow {
                inner = self.busiest_corners(seeds, &inner);
            }
            inner.into_iter().for_each(|corner| is_inside[corner as usize] = true);
            self.corners.raise(self.comm, &mut is_inside);
            let (before, own_cells) = (cells.len(), 0..self.given.ownership.own_cells);
            cells = own_cells
                .filter(|&cell| corners.of_cell(cell).iter().any(|&corner| is_inside[corner as usize]))
                .collect();
            if layer + 1 < layers && !self.comm.any(cells.len() > before) {
                break;
            }
        }
        (cells, is_inside)
    }

    /// Of each seed, the corners at which the most seeds meet. `corners` are those of all seeds. **Collective.**
    fn busiest_corners(&self, seeds: &[usize], corners: &[u32]) -> Vec<u32> {
        let masters = corners.iter().map(|&corner| classes::master(self.given, 0, corner as usize));
        let counts = self.comm.combine_by_key(
            masters.map(|master| (master, ())),
            |count: &mut u64, _, ()| *count += 1,
            |&count, ()| count,
        );
        let count: hash::Map<u32, u64> = corners.iter().copied().zip(counts).collect();
        let of_seed = |&cell: &usize| {
            let (own, count) = (self.given.topology.of_cell(cell, 0), &count);
            let most = own.iter().map(|corner| count[corner]).max();
            own.iter().copied().filter(move |corner| Some(count[corner]) == most)
        };
        seeds.iter().flat_map(of_seed).collect()
    }

    /// For each cell, the greatest global index among the cells that inner corners connect it with. **Collective.**
    fn name_patches(&self, cells: &[usize], is_inside: &[bool]) -> Vec<u64> {
        let Storage { topology, ownership, dim, .. } = self.given;
        let inner = |cell: usize| topology.of_cell(cell, 0).iter().map(|&at| at as usize).filter(|&at| is_inside[at]);
        let mut joined = Forest::new(is_inside.len());
        let first = |cell: usize| inner(cell).next().expect("a cell of a patch has an inner corner");
        cells.iter().for_each(|&cell| inner(cell).for_each(|corner| joined.join(first(cell), corner, false)));
        let pairs: Vec<[usize; 2]> =
            cells.iter().flat_map(|&cell| inner(cell)).map(|at| [at, joined.root(at).0]).collect();
        let mut names = vec![0; is_inside.len()];
        cells.iter().for_each(|&cell| names[first(cell)] = ownership.global(*dim, cell).max(names[first(cell)]));
        // The greatest name spreads within each rank, then to the other copies of the corners, and so on.
        loop {
            pairs.iter().for_each(|&[corner, root]| names[root] = names[root].max(names[corner]));
            pairs.iter().for_each(|&[corner, root]| names[corner] = names[root]);
            if !self.comm.any(!self.corners.raise(self.comm, &mut names).is_empty()) {
                return cells.iter().map(|&cell| names[first(cell)]).collect();
            }
        }
    }

    /// Returns whether the cell has changed.
    fn accept(&mut self, cell: usize, Outcome { state, is_settled, points, are_held }: Outcome) -> bool {
        let was_settled = self.unsound.remove(&cell).is_some_and(|unsound| unsound.is_settled);
        if state != State::Sound {
            self.unsound.insert(cell, Unsound { state, is_settled: is_settled || was_settled });
        }
        let given = self.given.cells.nodes(cell).iter().filter(|&&node| self.given.nodes.is_given(node));
        let mut has_changed = false;
        for ((&node, point), is_held) in given.zip(points).zip(are_held) {
            let node = node as usize;
            self.points[node] = point;
            if point != self.given.nodes.coordinates[node] {
                *self.moved.entry(node).or_default() |= is_held;
            }
            has_changed |= self.moved.contains_key(&node);
        }
        has_changed
    }

    /// The grid with the nodes where they are now. **Collective.**
    pub(super) fn storage(&self) -> Result<Storage> {
        let (comm, Storage { cells, nodes, ownership, .. }) = (self.comm, self.given);
        let moved = self.moved.keys().map(|&node| (nodes.tags[node], self.points[node]));
        let at_home: hash::Map<u64, Vec3> = comm.route_by_tag(moved).values().collect();
        let of_ghosts =
            cells.nodes_of_all(ownership.own_cells..cells.len()).iter().filter(|&&node| nodes.is_given(node));
        let tags = of_ghosts.clone().map(|&node| nodes.tags[node as usize]);
        let found = comm.look_up_by_tag(tags, |tag| at_home.get(&tag).copied());
        let mut points = self.points.clone();
        for node in of_ghosts.map(|&node| node as usize) {
            points[node] = found[&nodes.tags[node]].unwrap_or(points[node]);
        }
        moved::storage(comm, self.given, Ok(points))
    }

    /// **Collective.**
    pub(super) fn moves(&self) -> Moves {
        let (comm, nodes) = (self.comm, &self.given.nodes);
        let way = |node: usize| vec3::norm(vec3::sub(self.points[node], nodes.coordinates[node]));
        let moved = self.moved.iter().filter(|&(&node, _)| self.points[node] != nodes.coordinates[node]);
        let at_home: BTreeSet<u64> =
            comm.route_tags(moved.clone().map(|(&node, _)| nodes.tags[node])).values().collect();
        let greatest = |only_held: bool| {
            let ways = moved.clone().filter(|&(_, &is_held)| is_held || !only_held).map(|(&node, _)| way(node));
            comm.fold(ways.fold(0.0, f64::max), f64::max)
        };
        Moves { count: comm.total(at_home.len() as u64), greatest: greatest(false), greatest_held: greatest(true) }
    }
}

/// The outcome for each cell that has come, in their order; `None` where the patch is too large to try, or too narrow.
fn solve_all(asked: Vec<(u64, PatchCell)>, world: usize, attempt: Attempt, tables: &Tables) -> Vec<Option<Outcome>> {
    let mut outcomes: Vec<Option<Outcome>> = asked.iter().map(|_| None).collect();
    let mut patches = BTreeMap::<u64, Vec<(usize, PatchCell)>>::new();
    asked.into_iter().enumerate().for_each(|(at, (patch, cell))| patches.entry(patch).or_default().push((at, cell)));
    let solved = threads::map(patches.into_values(), |mut patch| {
        patch.sort_unstable_by_key(|(_, cell)| cell.global_index);
        let (places, cells): (Vec<usize>, Vec<PatchCell>) = patch.into_iter().unzip();
        let seeds = cells.iter().filter(|cell| cell.is_seed).count();
        let is_tried = cells.len() <= CELLS_FOR_A_FAULT * seeds.max(FEWEST_FAULTS) || attempt.reach == Connected;
        places.into_iter().zip(if is_tried { untangle(&cells, world, attempt, tables) } else { vec![] })
    });
    solved.into_iter().flatten().for_each(|(at, outcome)| outcomes[at] = Some(outcome));
    outcomes
}

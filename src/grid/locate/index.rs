//! The search for a point's cell.
//!
//! A tree of boxes gives the candidates, and a half-space for each facet of a cell dismisses most of them. Both enclose the
//! curved cell, so neither can lose a point. The restrictive inverse decides on the rest, the lowest tag first.

use super::planes::{PACKET, Packet, Planes};
use super::tree::{self, Frontier, Tree};
use crate::Shape;
use crate::geometry::{DEFAULT_TOLERANCE, Hull, Lockstep, Map, Solver, check_point, enclosure};
use crate::grid::Storage;
use crate::support::hilbert::Curve;
use crate::support::simd::{Isa, Kernel, dispatch, prefetch};
use crate::support::threads;
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use std::sync::{Mutex, OnceLock, PoisonError};

/// The cells of one task.
const TASK: usize = 512;
/// The points of a batch that share the setting up of their cells.
const TOGETHER: usize = 2048;
/// How many cells ahead their nodes are asked for.
const AHEAD: usize = 8;

/// Points are neighbours if the box around them meets at most so many nodes on each level of the tree.
const MOST_NODES: usize = 24;

#[derive(Clone, Copy)]
pub(crate) struct Hit {
    pub cell: usize,
    pub local: Vec3,
    /// Whether only a tolerance above the default reaches the point.
    pub outside: bool,
}

#[derive(Debug)]
pub(crate) struct CellIndex<'g> {
    storage: &'g Storage,
    tolerance: f64,
    pub tree: Tree,
    /// All by the tree's items.
    cells: Vec<u32>,
    planes: Vec<Planes>,
    /// Empty if all cells are simplices, which have no more than four.
    more_planes: Vec<Planes>,
}

/// The scratch space of one thread in a batch.
#[derive(Default)]
struct Scratch {
    /// The last cell.
    map: Option<(usize, Map)>,
    frontier: Frontier,
    lockstep: Lockstep,
}

/// A point of a task, and an item of the tree that may hold it. They sort by their items.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair(u64);

impl Pair {
    fn new(item: usize, point: usize) -> Self {
        Self((item as u64) << 32 | point as u64)
    }

    fn item(self) -> usize {
        (self.0 >> 32) as usize
    }

    fn point(self) -> usize {
        self.0 as u32 as usize
    }
}

/// Adds the pairs that some items make with the points of a packet.
struct PacketTest<'a> {
    index: &'a CellIndex<'a>,
    items: &'a [usize],
    points: &'a [Vec3],
    /// The number of the first point.
    first: usize,
    pairs: &'a mut Vec<Pair>,
}

impl Kernel for PacketTest<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, _: I) {
        let (Self { index, items, points, first, pairs }, mut packet) = (self, Packet::default());
        for (at, point) in points.iter().enumerate() {
            (packet[0][at], packet[1][at], packet[2][at]) = (*point).into();
        }
        for &item in items {
            let bounds = index.tree.item(item);
            let mut admitted = index.planes[item].admit(bounds, &packet) & ((1 << points.len()) - 1);
            if let Some(more) = index.more_planes.get(item) {
                admitted &= more.admit(bounds, &packet);
            }
            while admitted != 0 {
                let at = admitted.trailing_zeros() as usize;
                admitted &= admitted - 1;
                if tree::holds(bounds, points[at]) {
                    pairs.push(Pair::new(item, first + at));
                }
            }
        }
    }
}

fn map<'a>(last: &'a mut Option<(usize, Map)>, storage: &Storage, cell: usize) -> &'a Map {
    let Storage { world, cells, nodes, .. } = storage;
    let points = || cells.nodes(cell).iter().map(|&node| nodes.coordinates[node as usize]);
    let cell_type = || cells.kind(cell).cell_type();
    let (held, map) = last.get_or_insert_with(|| (cell, Map::new(cell_type(), *world, points())));
    if std::mem::replace(held, cell) != cell {
        map.replace(cell_type(), points());
    }
    map
}

/// Asks for the nodes of the cells that come next. `cell` gives the one so many steps ahead.
#[inline]
fn prefetch_ahead(storage: &Storage, cell: impl Fn(usize) -> Option<usize>) {
    let nodes = |ahead: usize| cell(ahead).map(|cell| storage.cells.nodes(cell));
    nodes(2 * AHEAD).into_iter().for_each(|nodes| prefetch(nodes.as_ptr()));
    nodes(AHEAD).into_iter().flatten().for_each(|&node| prefetch(&storage.nodes.coordinates[node as usize]));
}

/// The own cells in the tree's order.
fn ordered_cells(storage: &Storage) -> Vec<u32> {
    let (mut items, corners) = (vec![([0.0; 3], 0); storage.ownership.own_cells], storage.topology.corners());
    let points: Vec<Vec3> = corners.nodes.iter().map(|&node| storage.nodes.coordinates[node as usize]).collect();
    threads::map(items.chunks_mut(TASK).enumerate(), |(task, items)| {
        for (item, cell) in items.iter_mut().zip(task * TASK..) {
            *item = (corners.centre(cell, &points), cell as u32);
        }
    });
    tree::order(&mut items);
    items.iter().map(|item| item.1).collect()
}

impl<'g> CellIndex<'g> {
    pub(super) fn new(storage: &'g Storage, tolerance: f64) -> Self {
        let cells = ordered_cells(storage);
        let (mut boxes, mut planes) = (vec![[[0.0; 3]; 2]; cells.len()], vec![Planes::default(); cells.len()]);
        let are_simplices = storage.topology.corners().shapes.distinct().iter().copied().all(Shape::is_simplex);
        let mut more_planes = vec![Planes::default(); if are_simplices { 0 } else { cells.len() }];
        let more = more_planes.chunks_mut(TASK).chain(std::iter::repeat_with(Default::default));
        let tasks = cells.chunks(TASK).zip(boxes.chunks_mut(TASK)).zip(planes.chunks_mut(TASK).zip(more));
        threads::for_each(tasks, Option::default, |last, ((cells, boxes), (planes, more_planes))| {
            for (at, &cell) in cells.iter().enumerate() {
                prefetch_ahead(storage, |ahead| Some(*cells.get(at + ahead)? as usize));
                let map = map(last, storage, cell as usize);
                let (([low, high], screen), reach) = (enclosure(map), map.reach(tolerance));
                boxes[at] = [
                    vec3::map(low, |x| (x - reach * map.scale).next_down()),
                    vec3::map(high, |x| (x + reach * map.scale).next_up()),
                ];
                let [first, rest] = Planes::of(map, &screen, &boxes[at], reach);
                planes[at] = first;
                if let Some(more) = more_planes.get_mut(at) {
                    *more = rest;
                }
            }
        });
        Self { storage, tolerance, tree: Tree::new(boxes), cells, planes, more_planes }
    }

    /// What decides between cells that share a point.
    pub(crate) fn precedence(&self, cell: usize) -> (u64, u64) {
        (self.storage.cells.tags[cell], self.storage.ownership.global(self.storage.dim, cell))
    }

    fn in_cell(&self, cell: usize, error: Error) -> Error {
        match error.kind() {
            // A point that is too far away is no fault of the cell that happens to be tried first.
            ErrorKind::InvalidArgument => error,
            kind => Error::new(kind, format!("in cell {}: {error}", self.storage.cells.tags[cell])),
        }
    }

    /// The items that may hold a finite point.
    #[inline]
    fn candidates<'a>(&self, point: Vec3, frontier: &'a mut Frontier) -> &'a mut Vec<usize> {
        let candidates = self.tree.near(point, frontier);
        // Marking first lets the tests overlap, where a branch on each would keep them apart.
        for item in candidates.iter_mut() {
            let excludes = |planes: &Planes| planes.exclude(self.tree.item(*item), point);
            let excluded = excludes(&self.planes[*item]) | self.more_planes.get(*item).is_some_and(excludes);
            *item = std::hint::select_unpredictable(excluded, usize::MAX, *item);
        }
        candidates.retain(|&item| item != usize::MAX && tree::holds(self.tree.item(item), point));
        candidates
    }

    /// Each point with each of its [candidates](Self::candidates). Neighbouring points go down the tree as one *packet*,
    /// which takes a third off the time where a cell has several points.
    fn pairs(&self, points: &[Vec3], frontier: &mut Frontier) -> Result<Vec<Pair>> {
        let mut pairs = Vec::with_capacity(2 * points.len());
        for (points, first) in points.chunks(PACKET).zip((0..).step_by(PACKET)) {
            points.iter().try_for_each(|point| check_point(&point[..self.storage.world]))?;
            if let Some(items) = self.tree.near_small_box(&vec3::bounds(points.iter().copied()), MOST_NODES, frontier) {
                dispatch(PacketTest { index: self, items, points, first, pairs: &mut pairs });
                continue;
            }
            for (&point, number) in points.iter().zip(first..) {
                pairs.extend(self.candidates(point, frontier).iter().map(|&item| Pair::new(item, number)));
            }
        }
        Ok(pairs)
    }

    /// The tolerances to try in turn, each with whether its points count as outside.
    fn tolerances(&self) -> impl Iterator<Item = (f64, bool)> {
        let wide = (self.tolerance > DEFAULT_TOLERANCE).then_some(self.tolerance);
        [self.tolerance.min(DEFAULT_TOLERANCE)].into_iter().chain(wide).zip([false, true])
    }

    pub(super) fn locate(&self, point: Vec3) -> Result<Option<Hit>> {
        let (last, frontier) = (&mut None, &mut Frontier::default());
        check_point(&point[..self.storage.world])?;
        let candidates = self.candidates(point, frontier);
        candidates.iter_mut().for_each(|item| *item = self.cells[*item] as usize);
        candidates.sort_unstable_by_key(|&cell| self.precedence(cell));
        for (tolerance, outside) in self.tolerances() {
            for &cell in candidates.iter() {
                let found = Solver::new(map(last, self.storage, cell), &OnceLock::new(), tolerance)
                    .and_then(|solver| solver.local(point));
                if let Some(local) = found.map_err(|error| self.in_cell(cell, error))? {
                    return Ok(Some(Hit { cell, local, outside }));
                }
            }
        }
        Ok(None)
    }

    /// [`Self::locate`] for points that lie near each other. It goes cell by cell, so that each is set up once. Its
    /// error is that of any point.
    fn locate_together(&self, points: &[Vec3], scratch: &mut Scratch) -> Result<Vec<Option<Hit>>> {
        let mut pairs = self.pairs(points, &mut scratch.frontier)?;
        pairs.sort_unstable();
        let of_cells = pairs.chunk_by(|a, b| a.item() == b.item());
        let mut visits: Vec<_> = of_cells.map(|pairs| (self.cells[pairs[0].item()] as usize, pairs)).collect();
        visits.sort_by_cached_key(|&(cell, _)| self.precedence(cell));

        let (mut hits, mut targets, mut found) = (vec![None; points.len()], Vec::new(), Vec::new());
        let mut open: Vec<usize> = Vec::new();
        for (tolerance, outside) in self.tolerances() {
            for (at, &(cell, pairs)) in visits.iter().enumerate() {
                prefetch_ahead(self.storage, |ahead| Some(visits.get(at + ahead)?.0));
                open.clear();
                open.extend(pairs.iter().map(|pair| pair.point()).filter(|&point| hits[point].is_none()));
                if open.is_empty() {
                    continue;
                }
                targets.clear();
                targets.extend(open.iter().map(|&point| points[point]));
                found.resize(open.len(), None);
                Solver::new(map(&mut scratch.map, self.storage, cell), &OnceLock::new(), tolerance)
                    .and_then(|solver| solver.local_of_each(&targets, &mut found, &mut scratch.lockstep))?;
                for (&point, local) in open.iter().zip(&found) {
                    hits[point] = local.map(|local| Hit { cell, local, outside });
                }
            }
        }
        Ok(hits)
    }

    /// It takes the points along a curve, so that each finds its part of the tree in the cache.
    pub(crate) fn locate_all(&self, points: &[Vec3]) -> Result<Vec<Option<Hit>>> {
        let curve = self.tree.bounds().filter(|_| points.len() > TOGETHER).map(Curve::new);
        let place = |point| curve.as_ref().map_or(0, |curve| curve.place(curve.round(point)));
        // The lower bits of a place make room for the point's number.
        let numbers = (points.len() as u64).next_power_of_two() - 1;
        let mut order: Vec<u64> = points.iter().zip(0..).map(|(point, at)| place(point) & !numbers | at).collect();
        order.sort_unstable();
        let number = |key: &u64| (key & numbers) as usize;
        let hits = Mutex::new(vec![None; points.len()]);
        let errors = threads::map_with(order.chunks(TOGETHER), Scratch::default, |scratch, keys| {
            let near: Vec<Vec3> = keys.iter().map(|key| points[number(key)]).collect();
            let Ok(found) = self.locate_together(&near, scratch) else {
                let errors = keys.iter().map(number).filter_map(|at| Some((at, self.locate(points[at]).err()?)));
                return Some(errors.min_by_key(|&(at, _)| at).expect("a point that fails in a batch fails alone"));
            };
            let mut hits = hits.lock().unwrap_or_else(PoisonError::into_inner);
            keys.iter().zip(found).for_each(|(key, hit)| hits[number(key)] = hit);
            None
        });
        match errors.into_iter().flatten().min_by_key(|&(at, _)| at) {
            Some((_, error)) => Err(error),
            None => Ok(hits.into_inner().unwrap_or_else(PoisonError::into_inner)),
        }
    }

    pub(crate) fn nearest(&self, point: Vec3) -> Result<Option<(Hit, f64)>> {
        // Among cells that share the point, distances would differ only by rounding.
        if let Some(hit) = self.locate(point)?.filter(|hit| !hit.outside) {
            return Ok(Some((hit, 0.0)));
        }
        let (mut best, mut last): (Option<(Hit, f64)>, _) = (None, None);
        for (lower_bound, item) in self.tree.by_distance(point) {
            let (cell, limit) = (self.cells[item] as usize, best.map_or(f64::INFINITY, |best| best.1));
            if lower_bound > limit {
                break;
            }
            let (map, hull) = (map(&mut last, self.storage, cell), OnceLock::new());
            let reach = limit / map.scale * (1.0 + tree::DISTANCE_ROUNDING) + map.reach(0.0);
            if hull.get_or_init(|| Hull::new(map)).screen.excludes(map.to_frame(point), reach) {
                continue;
            }
            let closest = Solver::new(map, &hull, DEFAULT_TOLERANCE).and_then(|solver| solver.closest(point));
            let (local, distance) = closest.map_err(|error| self.in_cell(cell, error))?;
            if best.is_none_or(|(Hit { cell: other, .. }, least)| {
                (distance, self.precedence(cell)) < (least, self.precedence(other))
            }) {
                best = Some((Hit { cell, local, outside: true }, distance));
            }
        }
        Ok(best)
    }
}

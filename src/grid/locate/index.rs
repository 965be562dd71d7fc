//! The search for a point's cell.
//!
//! A tree of boxes gives the candidates, and a half-space for each facet of a cell dismisses most of them. Both enclose the
//! curved cell, so neither can lose a point. The restrictive inverse decides on the rest, the lowest tag first.

use super::tree::{self, Frontier, Tree};
use crate::Shape;
use crate::geometry::{DEFAULT_TOLERANCE, Hull, Map, Plane, Solver, check_point};
use crate::grid::Storage;
use crate::support::hilbert::Curve;
use crate::support::simd::prefetch;
use crate::support::threads;
use crate::support::vec3::{self, Bounds, Vec3};
use crate::{Error, ErrorKind, Result};
use std::sync::OnceLock;

/// The cells or points of one task.
const TASK: usize = 512;
/// How many cells ahead their nodes are asked for.
const AHEAD: usize = 8;

/// Four half-spaces `a · y + b ≤ 0`, as `[a₀, a₁, a₂, b][plane]`. `y` is the offset from the lower corner of
/// the cell's box over the box's longest side, so single precision does for any cell.
type Planes = [[f32; 4]; 4];

#[inline]
fn longest_side([low, high]: &Bounds) -> f64 {
    let ([x, y, z], most) = (vec3::sub(*high, *low), |a: f64, b: f64| if a > b { a } else { b });
    most(most(x, y), z)
}

fn planes_of(map: &Map, hull: &Hull, bounds: &Bounds, reach: f64) -> [Planes; 2] {
    let (corner, side, mut planes) =
        (map.to_frame(bounds[0]), longest_side(bounds) / map.scale, [Planes::default(); 2]);
    for (at, &Plane { normal, limit }) in hull.screen.planes().iter().enumerate() {
        let (planes, at) = (&mut planes[at / 4], at % 4);
        (0..3).for_each(|axis| planes[axis][at] = normal[axis] as f32);
        // The last term covers all rounding to and in single precision, ten times over.
        planes[3][at] = ((vec3::dot(normal, corner) - limit - reach) / side - 1e-5) as f32;
    }
    planes
}

/// For a point outside the box, either answer is right.
#[inline]
fn exclude([a, b, c, d]: &Planes, bounds: &Bounds, point: Vec3) -> bool {
    let [x, y, z] = vec3::map(vec3::scale(1.0 / longest_side(bounds), vec3::sub(point, bounds[0])), |y| y as f32);
    let beyond: [u32; 4] = std::array::from_fn(|at| u32::from(a[at] * x + b[at] * y + c[at] * z + d[at] > 0.0));
    beyond != [0; 4]
}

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

/// The scratch space of one thread.
#[derive(Default)]
struct Scratch {
    /// The last cell.
    map: Option<(usize, Map)>,
    frontier: Frontier,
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
                let nodes = |ahead: usize| cells.get(at + ahead).map(|&cell| storage.cells.nodes(cell as usize));
                nodes(2 * AHEAD).into_iter().for_each(|nodes| prefetch(nodes.as_ptr()));
                nodes(AHEAD)
                    .into_iter()
                    .flatten()
                    .for_each(|&node| prefetch(&storage.nodes.coordinates[node as usize]));
                let map = map(last, storage, cell as usize);
                let (hull, reach) = (Hull::new(map), map.reach(tolerance));
                let [low, high] = hull.bounding_box(map);
                boxes[at] = [
                    vec3::map(low, |x| (x - reach * map.scale).next_down()),
                    vec3::map(high, |x| (x + reach * map.scale).next_up()),
                ];
                let [first, rest] = planes_of(map, &hull, &boxes[at], reach);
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

    pub(super) fn locate(&self, point: Vec3) -> Result<Option<Hit>> {
        self.search(point, &mut Scratch::default())
    }

    fn search(&self, point: Vec3, Scratch { map: last, frontier }: &mut Scratch) -> Result<Option<Hit>> {
        check_point(&point[..self.storage.world])?;
        let candidates = self.tree.near(point, frontier);
        // Marking first lets the tests overlap, where a branch on each would keep them apart.
        for item in candidates.iter_mut() {
            let excludes = |planes| exclude(planes, self.tree.item(*item), point);
            let excluded = excludes(&self.planes[*item]) | self.more_planes.get(*item).is_some_and(excludes);
            *item = std::hint::select_unpredictable(excluded, usize::MAX, *item);
        }
        candidates.retain(|&item| item != usize::MAX && tree::holds(self.tree.item(item), point));
        candidates.iter_mut().for_each(|item| *item = self.cells[*item] as usize);
        candidates.sort_unstable_by_key(|&cell| self.precedence(cell));
        let wide = (self.tolerance > DEFAULT_TOLERANCE).then_some(self.tolerance);
        for (tolerance, outside) in [self.tolerance.min(DEFAULT_TOLERANCE)].into_iter().chain(wide).zip([false, true]) {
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

    /// It takes the points along a curve, so that each finds its part of the tree in the cache.
    pub(crate) fn locate_all(&self, points: &[Vec3]) -> Result<Vec<Option<Hit>>> {
        let curve = self.tree.bounds().filter(|_| points.len() > TASK).map(Curve::new);
        let place = |point| curve.as_ref().map_or(0, |curve| curve.place(curve.round(point)));
        // The lower bits of a place make room for the point's number.
        let numbers = (points.len() as u64).next_power_of_two() - 1;
        let mut order: Vec<u64> = points.iter().zip(0..).map(|(point, at)| place(point) & !numbers | at).collect();
        order.sort_unstable();
        let number = |key: &u64| (key & numbers) as usize;
        let found = threads::map_with(order.chunks(TASK), Scratch::default, |scratch, keys| {
            let points: Vec<Vec3> = keys.iter().map(|key| points[number(key)]).collect();
            points.into_iter().map(|point| self.search(point, scratch)).collect::<Vec<_>>()
        });
        let (mut hits, mut first_error) = (vec![None; points.len()], None);
        for (at, found) in order.iter().map(number).zip(found.into_iter().flatten()) {
            match found {
                Ok(hit) => hits[at] = hit,
                Err(error) => first_error = first_error.filter(|&(first, _)| first < at).or(Some((at, error))),
            }
        }
        first_error.map_or(Ok(hits), |(_, error)| Err(error))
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

//! Finding the cell of a point.
//!
//! A tree of boxes gives the candidates, and four half-spaces for each cell dismiss most of them. Both enclose the
//! curved cell, so neither can lose a point. The restrictive inverse decides on the rest, the lowest tag first.

pub(crate) mod tree;

use super::{Cell, Grid, Storage};
use crate::geometry::{DEFAULT_TOLERANCE, Hull, Map, Solver, check_point, check_tolerance};
use crate::vec3::{self, Vec3};
use crate::{Error, Result, threads, views};
use ndarray::ArrayView2;
use std::sync::OnceLock;
use tree::{Bounds, Tree};

/// A point of a cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Location<'g, const D: usize, const W: usize> {
    /// The cell.
    pub cell: Cell<'g, D, W>,
    /// The local coordinates, in the closed reference cell.
    pub local: [f64; D],
}

/// The point of a mesh that is nearest to a given one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Nearest<'g, const D: usize, const W: usize> {
    /// Where it is.
    pub location: Location<'g, D, W>,
    /// Its distance from the given point; 0 for a point that [`Locator::locate`] finds at the default tolerance.
    pub distance: f64,
}

/// Locates points in a [`Grid`], with the guarantee of the [restrictive inverse](crate::geometry::Inverse::local).
///
/// A point that several cells share goes to the lowest tag. A tolerance above the default serves only the points that no
/// cell holds without it. Ghosts are left out.
///
/// ```
/// let grid: curvgrid::Grid<3, 3> = curvgrid::io::read_gmsh("meshes/ball.msh")?.into_grid()?;
/// let locator = grid.locator();
/// let found = locator.locate([0.1, 0.2, 0.3])?.unwrap();
/// assert!((found.cell.geometry().global(found.local)[2] - 0.3).abs() < 1e-14);
///
/// assert!(locator.locate([0.0, 2.0, 0.0])?.is_none());
/// let nearest = locator.nearest([0.0, 2.0, 0.0])?.unwrap();
/// assert!((nearest.distance - 1.0).abs() < 1e-2);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Debug)]
pub struct Locator<'g, const D: usize, const W: usize> {
    grid: &'g Grid<D, W>,
    pub(crate) index: CellIndex<'g>,
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// Builds a [`Locator`] with a tolerance of 1e-10 of each cell's size, on the current rayon pool.
    pub fn locator(&self) -> Locator<'_, D, W> {
        Locator { grid: self, index: CellIndex::new(&self.storage, DEFAULT_TOLERANCE) }
    }

    /// Builds a [`Locator`] that accepts points this far outside a cell, as a share of the cell's size.
    ///
    /// # Errors
    /// If the tolerance is negative or not finite.
    pub fn locator_with_tolerance(&self, tolerance: f64) -> Result<Locator<'_, D, W>> {
        check_tolerance(tolerance).map(|()| Locator { grid: self, index: CellIndex::new(&self.storage, tolerance) })
    }
}

impl<'g, const D: usize, const W: usize> Locator<'g, D, W> {
    pub(crate) fn location(&self, Hit { cell, local, .. }: Hit) -> Location<'g, D, W> {
        Location { cell: Cell::new(super::Entity::new(self.grid, D, cell)), local: vec3::cut(local) }
    }

    /// The cell that holds the point, or `None` if none does.
    ///
    /// # Errors
    /// If the point is not finite, or as for [`Inverse::local`](crate::geometry::Inverse::local).
    pub fn locate(&self, point: [f64; W]) -> Result<Option<Location<'g, D, W>>> {
        Ok(self.index.locate(vec3::pad(&point), &mut Vec::new())?.map(|found| self.location(found)))
    }

    /// [`locate`](Self::locate) for each row of `points[point, W]`, on the current rayon pool.
    ///
    /// # Errors
    /// If the shape does not fit, or with the error of the first point that has one.
    pub fn locate_batch(&self, points: ArrayView2<'_, f64>) -> Result<Vec<Option<Location<'g, D, W>>>> {
        let points: Vec<Vec3> = views::rows("points", points, W)?.chunks_exact(W).map(vec3::pad).collect();
        Ok(self.index.locate_all(&points)?.into_iter().map(|found| found.map(|found| self.location(found))).collect())
    }

    /// The nearest point of the mesh and its distance; `None` if this process has no cells. It serves for points on
    /// the true surface of a body, which often lie just outside its mesh.
    ///
    /// # Errors
    /// As for [`Inverse::closest`](crate::geometry::Inverse::closest).
    pub fn nearest(&self, point: [f64; W]) -> Result<Option<Nearest<'g, D, W>>> {
        Ok(self
            .index
            .nearest(vec3::pad(&point))?
            .map(|(found, distance)| Nearest { location: self.location(found), distance }))
    }
}

/// A cell's four half-spaces `a · y + b ≤ 0`, as `[a₀, a₁, a₂, b][plane]`. `y` is the offset from the lower corner of
/// the cell's box over the box's longest side, so single precision does for any cell.
#[derive(Clone, Copy, Debug, Default)]
struct Planes([[f32; 4]; 4]);

fn longest_side([low, high]: &Bounds) -> f64 {
    vec3::max_norm(vec3::sub(*high, *low))
}

impl Planes {
    fn new(map: &Map, hull: &Hull, bounds: &Bounds, reach: f64) -> Self {
        let (corner, side) = (map.to_frame(bounds[0]), longest_side(bounds) / map.scale);
        // The last term covers all rounding to and in single precision, ten times over.
        let offset = |(normal, limit)| (vec3::dot(normal, corner) - limit - reach) / side - 1e-5;
        let rows = [0, 1, 2].map(|axis| hull.screen.0.map(|(normal, _)| normal[axis] as f32));
        Self([rows[0], rows[1], rows[2], hull.screen.0.map(|plane| offset(plane) as f32)])
    }

    #[inline]
    fn exclude(&self, bounds: &Bounds, point: Vec3) -> bool {
        let [x, y, z] = vec3::map(vec3::scale(1.0 / longest_side(bounds), vec3::sub(point, bounds[0])), |y| y as f32);
        let [a, b, c, d] = &self.0;
        (0..4).fold(false, |outside, plane| outside | (a[plane] * x + b[plane] * y + c[plane] * z + d[plane] > 0.0))
    }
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
    planes: Vec<Planes>,
}

fn map(storage: &Storage, cell: usize) -> Map {
    let points = storage.cells.nodes(cell).iter().map(|&node| storage.coordinates[node as usize]);
    Map::new(storage.dim, storage.world, storage.cells.order(cell), points)
}

impl<'g> CellIndex<'g> {
    fn new(storage: &'g Storage, tolerance: f64) -> Self {
        let (mut items, mut planes) =
            (vec![([[0.0; 3]; 2], 0); storage.own_cells], vec![Planes::default(); storage.own_cells]);
        let size = 1024;
        threads::for_each(
            items.chunks_mut(size).zip(planes.chunks_mut(size)).enumerate(),
            || (),
            |(), (task, (items, planes))| {
                for (cell, (item, planes)) in (task * size..).zip(items.iter_mut().zip(planes)) {
                    let map = map(storage, cell);
                    let (hull, reach) = (Hull::new(&map), map.reach(tolerance));
                    let [low, high] = hull.bounding_box(&map);
                    let bounds = [
                        low.map(|x| (x - reach * map.scale).next_down()),
                        high.map(|x| (x + reach * map.scale).next_up()),
                    ];
                    (*item, *planes) = ((bounds, cell as u32), Planes::new(&map, &hull, &bounds, reach));
                }
            },
        );
        Self { storage, tolerance, tree: Tree::new(items), planes }
    }

    /// What decides between cells that share a point.
    pub(crate) fn precedence(&self, cell: usize) -> (u64, u64) {
        (self.storage.cells.tags[cell], self.storage.global(self.storage.dim, cell))
    }

    fn in_cell(&self, cell: usize, error: Error) -> Error {
        Error::new(error.kind(), format!("in cell {}: {error}", self.storage.cells.tags[cell]))
    }

    fn locate(&self, point: Vec3, candidates: &mut Vec<usize>) -> Result<Option<Hit>> {
        check_point(&point[..self.storage.world])?;
        candidates.clear();
        self.tree.containing(point, |bounds, cell| {
            if !self.planes[cell as usize].exclude(bounds, point) {
                candidates.push(cell as usize);
            }
        });
        candidates.sort_unstable_by_key(|&cell| self.precedence(cell));
        let wide = (self.tolerance > DEFAULT_TOLERANCE).then_some(self.tolerance);
        for (tolerance, outside) in [self.tolerance.min(DEFAULT_TOLERANCE)].into_iter().chain(wide).zip([false, true]) {
            for &cell in candidates.iter() {
                let found = Solver::new(&map(self.storage, cell), &OnceLock::new(), tolerance)
                    .and_then(|solver| solver.local(point));
                if let Some(local) = found.map_err(|error| self.in_cell(cell, error))? {
                    return Ok(Some(Hit { cell, local, outside }));
                }
            }
        }
        Ok(None)
    }

    pub(crate) fn locate_all(&self, points: &[Vec3]) -> Result<Vec<Option<Hit>>> {
        let tasks = threads::map_with(points.chunks(256), Vec::new, |candidates, points| {
            points.iter().map(|&point| self.locate(point, candidates)).collect::<Result<Vec<_>>>()
        });
        Ok(tasks.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    pub(crate) fn nearest(&self, point: Vec3) -> Result<Option<(Hit, f64)>> {
        // Among cells that share the point, distances would differ only by rounding.
        if let Some(hit) = self.locate(point, &mut Vec::new())?.filter(|hit| !hit.outside) {
            return Ok(Some((hit, 0.0)));
        }
        let mut best: Option<(Hit, f64)> = None;
        for (lower_bound, cell) in self.tree.by_distance(point) {
            let (cell, limit) = (cell as usize, best.map_or(f64::INFINITY, |best| best.1));
            if lower_bound > limit {
                break;
            }
            let (map, hull) = (map(self.storage, cell), OnceLock::new());
            if hull
                .get_or_init(|| Hull::new(&map))
                .screen
                .excludes(map.to_frame(point), limit / map.scale + map.reach(0.0))
            {
                continue;
            }
            let closest = Solver::new(&map, &hull, DEFAULT_TOLERANCE).and_then(|solver| solver.closest(point));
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

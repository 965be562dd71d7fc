//! From global to local coordinates.
//!
//! Newton's method finds most points in a few steps. Its failure proves nothing, so then a search over the Bernstein
//! control points either finds the point or shows that no part of the cell comes near it.

mod descent;
mod least_squares;
mod newton;
mod projection;
mod search;

use super::Geometry;
use super::hull::Hull;
use super::map::{Affine, Map};
use super::points::{BLOCK, Block};
use crate::support::simd::LANES;
use crate::support::vec3::{self, Vec3};
use crate::support::{threads, views};
use crate::{Error, ErrorKind, Result};
use ndarray::{ArrayView2, ArrayViewMut2};
use newton::{Newton, Step};
use std::sync::OnceLock;

/// How far outside a cell a point may lie by default, as a share of the cell's size.
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-10;
/// Beyond these orders, the forward map's rounding exceeds that tolerance.
const MAX_SIMPLEX_ORDER: usize = 15;
const MAX_PRODUCT_ORDER: usize = 10;
/// Beyond this many sizes from a cell, squares of distances would overflow.
const FARTHEST: f64 = 1e100;
/// The points of one task, enough to outweigh the cost of waking a thread.
const TASK: usize = 16 * BLOCK;

/// The point of a cell that is nearest to a given one.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Closest<const D: usize, const W: usize> {
    /// Its local coordinates, in the closed reference cell.
    pub local: [f64; D],
    /// Its global coordinates.
    pub global: [f64; W],
    /// Its distance from the given point.
    pub distance: f64,
}

/// The inverse map of one cell, at one tolerance. [`Geometry::inverse`] makes it.
///
/// The tolerance is a share of the cell's [size](Geometry::size). It counts as at least the error of the forward map,
/// and a few roundings of the cell's coordinates are always added. So even a tolerance of zero finds the points on the
/// cell's border.
///
/// ```
/// use curvgrid::{Geometry, Shape};
///
/// let parabola = Geometry::<1, 2>::interpolate(Shape::Line, 2, |[u]| [u, u * u])?;
/// let inverse = parabola.inverse().with_tolerance(1e-3);
/// assert!(inverse.local([0.5, 0.2505])?.is_some());
/// assert_eq!(inverse.local([2.0, 4.0])?, None);
/// assert_eq!(inverse.closest([2.0, 4.0])?.local, [1.0]);
/// assert!((inverse.extrapolate([2.0, 4.0])?[0] - 2.0).abs() < 1e-9);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Inverse<'a, const D: usize, const W: usize> {
    geometry: &'a Geometry<D, W>,
    tolerance: f64,
}

impl<const D: usize, const W: usize> Geometry<D, W> {
    /// The inverse map, with a tolerance of 1e-10 of the cell's size.
    pub fn inverse(&self) -> Inverse<'_, D, W> {
        Inverse { geometry: self, tolerance: DEFAULT_TOLERANCE }
    }

    /// Short for [`inverse().local(global)`](Inverse::local).
    ///
    /// # Errors
    /// As for [`Inverse::local`].
    pub fn local(&self, global: [f64; W]) -> Result<Option<[f64; D]>> {
        self.inverse().local(global)
    }
}

impl<const D: usize, const W: usize> Inverse<'_, D, W> {
    /// The same with another tolerance.
    pub fn with_tolerance(self, share_of_size: f64) -> Self {
        Self { tolerance: share_of_size, ..self }
    }

    #[inline]
    fn solve<R>(&self, solve: impl FnOnce(&Solver<'_>) -> Result<R>) -> Result<R> {
        let own = OnceLock::new();
        solve(&Solver::new(self.geometry.map(), self.geometry.hull_cache().unwrap_or(&own), self.tolerance)?)
    }

    /// The restrictive inverse: local coordinates in the closed cell, or `None` if the point is proven to be outside.
    ///
    /// Every point within the tolerance of the cell is found. No point is found beyond the greater of two distances:
    /// 1.01 times the tolerance, and 1e-12 of the size plus twice the forward map's error. At the default tolerance,
    /// the second is the greater only at order 15.
    ///
    /// Where a cell overlaps itself, the answer is one of the preimages. Where its map is singular, local coordinates
    /// are only as accurate as the residual makes them: to its square root where det J has a simple zero.
    ///
    /// # Errors
    /// If the point is not finite, the tolerance is negative or the order is above 15 for a simplex or 10 for another
    /// shape, and [`NotConverged`](ErrorKind::NotConverged) if 100,000 subdivisions decide nothing.
    pub fn local(&self, global: [f64; W]) -> Result<Option<[f64; D]>> {
        self.geometry.map().prefetch_nodes();
        Ok(self.solve(|solver| solver.local(vec3::pad(&global)))?.map(vec3::cut))
    }

    /// [`local`](Self::local) for each row of `global[point, W]`, into `local[point, D]`, with the same bits. Returns
    /// whether each point is inside; the row of one that is not holds NaN.
    ///
    /// # Errors
    /// If the sizes of the arrays do not fit, or with the error of the first point that has one.
    pub fn local_batch(&self, global: ArrayView2<'_, f64>, local: ArrayViewMut2<'_, f64>) -> Result<Vec<bool>> {
        let coordinates = views::rows("global", global, W)?;
        views::fill("local", local, &[global.nrows(), D], |local| {
            let found = self.solve(|solver| solver.locals(&coordinates))?;
            for (point, found) in found.iter().enumerate() {
                local[point * D..][..D].copy_from_slice(&found.unwrap_or([f64::NAN; 3])[..D]);
            }
            Ok(found.iter().map(Option::is_some).collect())
        })
    }

    /// The point of the closed cell that is nearest. Its distance is the global minimum to within the tolerance.
    ///
    /// # Errors
    /// As for [`local`](Self::local), and if the point is more than 1e100 sizes away.
    pub fn closest(&self, global: [f64; W]) -> Result<Closest<D, W>> {
        let (local, distance) = self.solve(|solver| solver.closest(vec3::pad(&global)))?;
        Ok(Closest { local: vec3::cut(local), global: self.geometry.global(vec3::cut(local)), distance })
    }

    /// The non-restrictive inverse, which continues the map beyond the cell. A point of the cell gets the answer of
    /// [`local`](Self::local). For a curve or surface in a larger space, any other point gets a local minimum of its
    /// distance from the continued map.
    ///
    /// # Errors
    /// As for [`local`](Self::local), and [`NotConverged`](ErrorKind::NotConverged) if Gauss-Newton finds no
    /// preimage. There may be none.
    pub fn extrapolate(&self, global: [f64; W]) -> Result<[f64; D]> {
        Ok(vec3::cut(self.solve(|solver| solver.extrapolate(vec3::pad(&global)))?))
    }
}

#[inline]
pub(crate) fn check_tolerance(tolerance: f64) -> Result<()> {
    if (0.0..f64::INFINITY).contains(&tolerance) {
        return Ok(());
    }
    Err(Error::argument(format!("the tolerance must be finite and not negative, not {tolerance}")))
}

#[inline]
pub(crate) fn check_point(global: &[f64]) -> Result<()> {
    if global.iter().all(|x| x.is_finite()) {
        return Ok(());
    }
    Err(Error::new(ErrorKind::NotFinite, format!("the point {global:?} is not finite")))
}

#[cold]
fn check_limits(map: &Map) -> Result<()> {
    let highest = if map.shape().is_simplex() { MAX_SIMPLEX_ORDER } else { MAX_PRODUCT_ORDER };
    if map.cell_type.order > highest {
        let limit = format!("the inverse map of a {} goes up to order {highest}", map.shape());
        Err(Error::new(ErrorKind::Unsupported, format!("{limit}, beyond which rounding exceeds its tolerance")))
    } else if !map.size.is_finite() {
        Err(Error::new(ErrorKind::NotFinite, "the size of the cell overflows"))
    } else {
        Ok(())
    }
}

/// The scratch space for Newton's method on many points of a cell.
pub(crate) struct Lockstep {
    block: Block,
    /// Each point's number and target, until its iteration ends.
    running: Vec<(usize, Vec3, Newton)>,
}

impl Default for Lockstep {
    fn default() -> Self {
        Self { block: Block::new(), running: Vec::with_capacity(BLOCK) }
    }
}

/// The inverse of one [`Map`]. It takes global points; its parts work in the map's frame.
pub(crate) struct Solver<'a> {
    map: &'a Map,
    hull: &'a OnceLock<Hull>,
    /// How far from the cell a point counts as inside.
    reach: f64,
}

impl<'a> Solver<'a> {
    #[inline]
    pub(crate) fn new(map: &'a Map, hull: &'a OnceLock<Hull>, tolerance: f64) -> Result<Self> {
        check_tolerance(tolerance)?;
        if map.cell_type.order > MAX_PRODUCT_ORDER || !map.size.is_finite() {
            check_limits(map)?;
        }
        Ok(Self { map, hull, reach: map.reach(tolerance) })
    }

    /// A global point in the map's frame.
    #[inline]
    fn target(&self, global: Vec3) -> Result<Vec3> {
        if !vec3::is_finite(global) {
            check_point(&global[..self.map.world])?;
        }
        Ok(self.map.to_frame(global))
    }

    /// The residual up to which Newton's method may take a point. It leaves room for the error of that residual.
    #[inline]
    fn newton_radius(&self) -> f64 {
        let error = self.map.accuracy();
        if self.reach > 2.0 * error { self.reach - error } else { error }
    }

    fn hull(&self) -> &Hull {
        self.hull.get_or_init(|| Hull::new(self.map))
    }

    /// Whether Newton's method is worth a try. A hull is not made just to answer this.
    #[inline]
    fn promising(&self, target: Vec3) -> bool {
        self.map.is_solid() && !self.hull.get().is_some_and(|hull| hull.screen.excludes(target, self.reach))
    }

    #[inline]
    pub(crate) fn local(&self, global: Vec3) -> Result<Option<Vec3>> {
        let target = self.target(global)?;
        let found = if self.promising(target) { newton::solve(self.map, target, self.newton_radius()) } else { None };
        if found.is_some() { Ok(found) } else { self.decide(target) }
    }

    /// Finds the point or proves it outside, without Newton's help.
    #[inline(never)]
    fn decide(&self, target: Vec3) -> Result<Option<Vec3>> {
        if vec3::max_norm(target) > FARTHEST || self.hull().screen.excludes(target, self.reach) {
            return Ok(None);
        }
        search::within(self.map, self.hull(), target, self.reach)
    }

    /// [`Self::local`] for one point after another in `global`, on threads.
    fn locals(&self, global: &[f64]) -> Result<Vec<Option<Vec3>>> {
        let world = self.map.world;
        let tasks = threads::map(global.chunks(TASK * world), |global| {
            let points: Vec<Vec3> = global.chunks_exact(world).map(vec3::pad).collect();
            let mut found = vec![None; points.len()];
            self.local_of_each(&points, &mut found, &mut Lockstep::default()).map(|()| found)
        });
        Ok(tasks.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }

    /// [`Self::local`] for each point, with the same bits.
    pub(crate) fn local_of_each(
        &self,
        points: &[Vec3],
        found: &mut [Option<Vec3>],
        scratch: &mut Lockstep,
    ) -> Result<()> {
        if points.len() < LANES {
            return points.iter().zip(found).try_for_each(|(&point, found)| self.local(point).map(|at| *found = at));
        }
        let mut blocks = points.chunks(BLOCK).zip(found.chunks_mut(BLOCK));
        blocks.try_for_each(|(points, found)| self.solve_block(points, found, scratch))
    }

    /// Newton's method on all points in step, so that their evaluations fill the lanes or overlap.
    fn solve_block(&self, points: &[Vec3], found: &mut [Option<Vec3>], scratch: &mut Lockstep) -> Result<()> {
        let (shape, radius, Lockstep { block, running }) = (self.map.shape(), self.newton_radius(), scratch);
        let points = || points.iter().copied().enumerate();
        found.fill(None);
        for (point, global) in points() {
            let target = self.map.to_frame(global);
            if self.promising(target) {
                running.push((point, target, Newton::start(shape, &self.map.straight, target)));
            }
        }
        while !running.is_empty() {
            // Only a simplex has a kernel with points in its lanes.
            let in_lanes = shape.is_simplex() && running.len() > 1;
            if in_lanes {
                running.iter().enumerate().for_each(|(slot, (_, _, newton))| block.set(slot, &newton.local));
                block.evaluate(self.map, running.len(), true);
            }
            let mut slot = 0;
            running.retain_mut(|(point, target, newton)| {
                let at = |place| vec3::map([0, 1, 2], |i| block.get(slot, i, place));
                let (value, columns) =
                    if in_lanes { (at(0), [at(1), at(2), at(3)]) } else { self.map.jet(newton.local) };
                let step = newton.advance(shape, vec3::sub(*target, value), columns, radius);
                found[*point] = (step == Step::Found).then_some(newton.local);
                slot += 1;
                step == Step::Again
            });
        }
        for (point, global) in points() {
            if found[point].is_none() {
                found[point] = self.decide(self.target(global)?)?;
            }
        }
        Ok(())
    }

    /// The local coordinates and the global distance.
    pub(crate) fn closest(&self, global: Vec3) -> Result<(Vec3, f64)> {
        let target = self.target(global)?;
        if vec3::max_norm(target) > FARTHEST {
            return Err(Error::argument(format!("the point is more than {FARTHEST:e} sizes away from the cell")));
        }
        let (local, distance) = search::closest(self.map, self.hull(), target, self.reach)?;
        Ok((local, distance * self.map.scale))
    }

    /// Unless the point is in a cell of full dimension, runs Gauss-Newton from up to three starts: the preimage under
    /// the straight cell, the nearest point of the cell, and the centre.
    fn extrapolate(&self, global: Vec3) -> Result<Vec3> {
        let target = self.target(global)?;
        if let Some(local) = self.local(global)?.filter(|_| self.map.is_solid()) {
            // Within the tolerance but outside, the point's own preimage is the better answer.
            let polished = descent::free(self.map, target, local);
            let outside = vec3::norm(vec3::sub(self.map.value(local), target)) > self.map.reach(0.0);
            return Ok(if outside && polished.distance <= self.reach { polished.local } else { local });
        }
        let (centre, Affine { offset, columns }) = (self.map.shape().centre(), self.map.straight);
        let nearest = || self.closest(global).map_or(centre, |(local, _)| local);
        let straight = || least_squares::least_squares(self.map.dim(), columns, vec3::sub(target, offset));
        let starts: [&dyn Fn() -> Vec3; 3] =
            if self.map.is_solid() { [&straight, &nearest, &|| centre] } else { [&nearest, &straight, &|| centre] };
        // The goal grows with the target's distance, as rounding does. In a larger space the residual need not vanish,
        // so there the step must.
        let goal = self.reach * vec3::max_norm(target).max(1.0);
        let solved = starts
            .into_iter()
            .map(|start| descent::free(self.map, target, start()))
            .find(|end| goal >= if self.map.is_solid() { end.distance } else { end.gain });
        solved.map(|end| end.local).ok_or_else(|| {
            let point = &global[..self.map.world];
            Error::new(
                ErrorKind::NotConverged,
                format!("Gauss-Newton found no preimage of {point:?}; there may be none"),
            )
        })
    }
}

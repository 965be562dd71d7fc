//! Many points in one cell, four in the vector lanes and blocks of them on threads.

use super::Geometry;
use super::kernel::point::Jet;
use super::map::Map;
use crate::Result;
use crate::support::simd::{LANES, Quad};
use crate::support::{threads, views};
use ndarray::{ArrayView2, ArrayViewMut2, ArrayViewMut3};

/// The points of one kernel call; their jets stay in the first-level cache.
pub(super) const BLOCK: usize = 64;
/// The points of one task, enough to outweigh the cost of waking a thread.
const TASK: usize = 64 * BLOCK;

/// Up to [`BLOCK`] local points in the lanes, and the map's jets at them.
pub(super) struct Block {
    pub points: [[Quad; 3]; BLOCK / LANES],
    pub jets: [[Jet; 3]; BLOCK / LANES],
}

impl Block {
    pub(super) fn new() -> Self {
        Self { points: Default::default(), jets: Default::default() }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, point: usize, local: &[f64]) {
        for (slot, &coordinate) in self.points[point / LANES].iter_mut().zip(local) {
            slot.0[point % LANES] = coordinate;
        }
    }

    #[inline(always)]
    pub(super) fn evaluate(&mut self, map: &Map, points: usize, slopes: bool) {
        map.jets(&self.points[..points.div_ceil(LANES)], slopes, &mut self.jets);
    }

    /// Place 0 is the value, place `j + 1` the derivative by `rⱼ`.
    #[inline(always)]
    pub(super) fn get(&self, point: usize, coordinate: usize, place: usize) -> f64 {
        self.jets[point / LANES][coordinate][place].0[point % LANES]
    }
}

/// The Jacobians are left out if their slice is empty.
fn evaluate<const D: usize, const W: usize>(map: &Map, local: &[f64], global: &mut [f64], jacobians: &mut [f64]) {
    let mut block = Block::new();
    let (origin, scale) = (map.origin, map.scale);
    for (index, global) in global.chunks_mut(BLOCK * W).enumerate() {
        let (first, count) = (index * BLOCK, global.len() / W);
        let local = &local[first * D..][..count * D];
        (0..count).for_each(|point| block.set(point, &local[point * D..][..D]));
        block.evaluate(map, count, !jacobians.is_empty());
        for (point, global) in global.chunks_exact_mut(W).enumerate() {
            (0..W).for_each(|i| global[i] = origin[i] + scale * block.get(point, i, 0));
        }
        if !jacobians.is_empty() {
            for (point, matrix) in jacobians[first * W * D..][..count * W * D].chunks_exact_mut(W * D).enumerate() {
                (0..W * D).for_each(|at| matrix[at] = scale * block.get(point, at / D, at % D + 1));
            }
        }
    }
}

fn evaluate_on_threads<const D: usize, const W: usize>(
    map: &Map,
    local: &[f64],
    global: &mut [f64],
    mut jacobians: &mut [f64],
) {
    let tasks = global.chunks_mut(TASK * W).enumerate().map(|(task, global)| {
        let jacobians = jacobians.split_off_mut(..global.len() * D).unwrap_or_default();
        (&local[task * TASK * D..], global, jacobians)
    });
    threads::for_each(tasks, || (), |(), (local, global, jacobians)| evaluate::<D, W>(map, local, global, jacobians));
}

/// The batch calls give the same bits as the calls for one point.
impl<const D: usize, const W: usize> Geometry<D, W> {
    /// [`global`](Self::global) at each row of `local[point, D]`, into `global[point, W]`.
    ///
    /// # Errors
    /// If the sizes of the arrays do not fit.
    pub fn global_batch(&self, local: ArrayView2<'_, f64>, global: ArrayViewMut2<'_, f64>) -> Result<()> {
        let coordinates = views::rows("local", local, D)?;
        views::fill("global", global, &[local.nrows(), W], |global| {
            evaluate_on_threads::<D, W>(self.map(), &coordinates, global, &mut []);
            Ok(())
        })
    }

    /// [`global_and_jacobian`](Self::global_and_jacobian) at each row of `local[point, D]`, into `global[point, W]`
    /// and `jacobians[point, W, D]`.
    ///
    /// # Errors
    /// If the sizes of the arrays do not fit.
    pub fn global_and_jacobian_batch(
        &self,
        local: ArrayView2<'_, f64>,
        global: ArrayViewMut2<'_, f64>,
        jacobians: ArrayViewMut3<'_, f64>,
    ) -> Result<()> {
        let coordinates = views::rows("local", local, D)?;
        views::fill("global", global, &[local.nrows(), W], |global| {
            views::fill("jacobians", jacobians, &[local.nrows(), W, D], |jacobians| {
                evaluate_on_threads::<D, W>(self.map(), &coordinates, global, jacobians);
                Ok(())
            })
        })
    }
}

//! What can be asked of the reference cell of a shape: its corners, subentities and normals.

use super::construction::{HalfSpace, Offset, Subentity, TABLES, Tables};
use crate::support::scalar::from_count;
use crate::{Error, Field, Result, Shape};
use std::array::from_fn;

impl Shape {
    /// The number of corners.
    #[inline]
    pub fn corner_count(self) -> usize {
        self.corners().len()
    }

    /// The number of subentities of that dimension. The cell is its own one subentity of full dimension.
    pub fn subentity_count(self, dimension: usize) -> usize {
        self.subentities(dimension).len()
    }

    /// The corners of a subentity, as corners of this shape.
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn subentity_corners(self, dimension: usize, index: usize) -> Result<&'static [usize]> {
        Ok(self.subentity(dimension, index)?)
    }

    /// The shape of a subentity.
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn subentity_shape(self, dimension: usize, index: usize) -> Result<Self> {
        Ok(self.subentity(dimension, index)?.shape)
    }

    /// The local coordinates of a corner.
    ///
    /// # Errors
    /// If there is no such corner, or `D` is not the shape's dimension.
    pub fn corner<const D: usize, T: Field>(self, index: usize) -> Result<[T; D]> {
        self.expect_dimension(D)?;
        self.subentity(0, index)?;
        Ok(from_fn(|axis| T::from_int(self.corners()[index][axis])))
    }

    /// The outer normal of a facet, which is a subentity of one dimension less than the cell. Its length is the facet's
    /// measure divided by that of the facet's own reference cell: √2 for the long edge of the triangle.
    ///
    /// # Errors
    /// If there is no such facet, or `D` is not the shape's dimension.
    pub fn scaled_outer_normal<const D: usize, T: Field>(self, facet: usize) -> Result<[T; D]> {
        self.expect_dimension(D)?;
        let missing = || Error::argument(format!("a {self} has no facet {facet}"));
        let normal = self.half_spaces().get(facet).ok_or_else(missing)?.normal;
        Ok(from_fn(|axis| T::from_int(normal[axis])))
    }

    #[inline(always)]
    pub(super) fn tables(self) -> &'static Tables {
        &TABLES[self as usize]
    }

    #[inline(always)]
    pub(crate) fn corners(self) -> &'static [Offset] {
        &self.tables().corners
    }

    /// The corner at 1 on each axis.
    #[inline(always)]
    pub(crate) fn axis_corners(self) -> &'static [usize] {
        &self.tables().axis_corners
    }

    /// One for each facet. The reference cell is their intersection.
    #[inline(always)]
    pub(crate) fn half_spaces(self) -> &'static [HalfSpace] {
        &self.tables().half_spaces
    }

    #[inline(always)]
    pub(crate) fn subentities(self, dim: usize) -> &'static [Subentity] {
        self.tables().subentities.get(dim).map_or(&[], |list| list)
    }

    pub(crate) fn subentity(self, dim: usize, index: usize) -> Result<&'static Subentity> {
        let missing = || Error::argument(format!("a {self} has no subentity {index} of dimension {dim}"));
        self.subentities(dim).get(index).ok_or_else(missing)
    }

    /// The step from one corner to another.
    #[inline]
    pub(crate) fn step(self, from: usize, to: usize) -> Offset {
        let (from, to) = (self.corners()[from], self.corners()[to]);
        [to[0] - from[0], to[1] - from[1], to[2] - from[2]]
    }

    /// The edges, as their two corners, in families of parallel ones. In a simplex, each edge is alone.
    pub(crate) fn parallel_edges(self) -> Vec<Vec<[usize; 2]>> {
        let mut families: Vec<Vec<[usize; 2]>> = Vec::new();
        for edge in self.subentities(1) {
            let step = self.step(edge[0], edge[1]);
            match families.iter_mut().find(|family| self.step(family[0][0], family[0][1]) == step) {
                Some(family) => family.push([edge[0], edge[1]]),
                None => families.push(vec![[edge[0], edge[1]]]),
            }
        }
        families
    }

    /// The measure of the reference cell.
    pub(crate) fn volume(self) -> f64 {
        // A cone in `n` dimensions is the `n`th part of its prism.
        (1..=3)
            .zip(self.tables().is_cone)
            .map(|(dim, is_cone)| if is_cone { 1.0 / f64::from(dim) } else { 1.0 })
            .product()
    }

    /// The mean of the corners, which for a pyramid is not the centroid. Coordinates beyond the dimension are zero.
    pub(crate) fn centre<const D: usize, T: Field>(self) -> [T; D] {
        let sum = |axis: usize| self.corners().iter().map(|corner| corner[axis]).sum();
        from_fn(|axis| T::from_int(sum(axis)) / from_count::<T>(self.corner_count()))
    }

    /// The point of this cell that has the coordinates `inner` on a subentity of the shape `sub`. The subentity's
    /// `corners` may be in any order that a symmetry of `sub` gives.
    #[inline]
    pub(crate) fn embed<const D: usize, T: Field>(self, sub: Self, corners: &[usize], inner: &[T]) -> [T; D] {
        let mut point: [T; D] = from_fn(|axis| T::from_int(self.corners()[corners[0]][axis]));
        for (share, &end) in inner.iter().zip(sub.axis_corners()) {
            for (coordinate, step) in point.iter_mut().zip(self.step(corners[0], corners[end])) {
                match step {
                    1 => *coordinate += share,
                    -1 => *coordinate -= share,
                    _ => {}
                }
            }
        }
        point
    }
}

//! Normals: of a cell's facets, from Nanson's formula `n dA = |det J| J⁻ᵀ N dA₀`, and of a curve or surface itself. `N`
//! and `dA₀` are the unit normal and the area element on the reference cell.

use super::cell::singular;
use super::{Geometry, matrix};
use crate::support::scalar::{absolute, is_finite};
use crate::{Error, Field, Real, Result};
use std::array::from_fn;

/// `Σ weights[j] · rows[j]`
fn combine<const D: usize, const W: usize, T: Field>(weights: &[T; D], rows: &[[T; 3]; D]) -> [T; W] {
    from_fn(|i| weights.iter().zip(rows).fold(T::zero(), |sum, (weight, row)| sum + weight.clone() * &row[i]))
}

impl<const D: usize, const W: usize, T: Field> Geometry<D, W, T> {
    /// The local coordinates in this cell of a point given in those of a subentity of dimension `S`.
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn local_from_subentity<const S: usize>(&self, index: usize, local: [T; S]) -> Result<[T; D]> {
        let subentity = self.shape().subentity(S, index)?;
        Ok(self.shape().embed(subentity.shape, subentity, &local))
    }

    /// The normal of a curve in the plane, `(∂y, −∂x)`, or of a surface in space, `∂u × ∂v`. Its length is the
    /// integration element.
    ///
    /// # Errors
    /// If the space does not have exactly one dimension more than the cell.
    pub fn scaled_normal(&self, local: [T; D]) -> Result<[T; W]> {
        expect_hypersurface(D, W)?;
        let jacobian = self.jacobian(local);
        // Unit vectors stand in for the missing tangents: a plane curve's normal is its tangent × e_z.
        let axis = |axis: usize| from_fn(|i| T::from_int((i == axis).into()));
        let tangent = |j: usize| if j < D { matrix::column(&jacobian, j) } else { axis(j + 1) };
        let normal = matrix::cross(&tangent(0), &tangent(1));
        Ok(from_fn(|i| normal[i].clone()))
    }

    /// `|det J| J⁻ᵀ N` for a cell of full dimension.
    fn nanson(&self, facet: usize, local: [T; D]) -> Result<[T; W]> {
        let reference = self.shape().scaled_outer_normal(facet)?;
        let jacobian = self.jacobian(local);
        let normal: [T; W] = combine(&reference, &matrix::adjugate(&jacobian));
        // The sign is taken at the centre. At the point itself det J may be zero, and its sign then only rounding.
        let sign = matrix::determinant(&self.jacobian(self.shape().centre()));
        Ok(if sign < T::zero() { normal.map(|x| -x) } else { normal })
    }
}

pub(super) fn expect_hypersurface(dim: usize, world: usize) -> Result<()> {
    if dim + 1 == world {
        return Ok(());
    }
    Err(Error::argument(format!("a cell of dimension {dim} has no single normal in a space of dimension {world}")))
}

impl<const D: usize, T: Field> Geometry<D, D, T> {
    /// The outer normal of a facet at a point on it, given in the cell's local coordinates. Its length is the facet's
    /// integration element. It points outward in a mirrored cell too, and needs no square root.
    ///
    /// # Errors
    /// If there is no such facet.
    pub fn scaled_outer_normal(&self, facet: usize, local: [T; D]) -> Result<[T; D]> {
        self.nanson(facet, local)
    }
}

impl<const D: usize, const W: usize, T: Real> Geometry<D, W, T> {
    /// The unit outer normal of a facet at a point on it, given in the cell's local coordinates. In a larger space it
    /// is tangent to the cell. Times the facet's integration element it gives the scaled normal.
    ///
    /// # Errors
    /// If there is no such facet, or [`Singular`](crate::ErrorKind::Singular) where the facet has no normal.
    pub fn unit_outer_normal(&self, facet: usize, local: [T; D]) -> Result<[T; W]> {
        let normal = if D == W {
            self.nanson(facet, local.clone())?
        } else {
            combine(&self.shape().scaled_outer_normal(facet)?, &matrix::gram(&self.jacobian(local.clone())).1)
        };
        // The adjugate has the degree D − 1 in the entries of J, and det(JᵀJ) J⁺ the degree 2 D − 1.
        self.normalise(normal, if D == W { D - 1 } else { 2 * D - 1 }, local)
    }

    /// [`scaled_normal`](Self::scaled_normal) with length 1.
    ///
    /// # Errors
    /// As for that, and [`Singular`](crate::ErrorKind::Singular) where the normal vanishes.
    pub fn unit_normal(&self, local: [T; D]) -> Result<[T; W]> {
        self.normalise(self.scaled_normal(local.clone())?, D, local)
    }

    /// The vector with length 1, or an error if it is only rounding noise. Its entries are sums of products of
    /// `factors` entries of the Jacobian, so their noise is about that of one entry times `|J|` to the power
    /// `factors − 1`.
    fn normalise(&self, vector: [T; W], factors: usize, local: [T; D]) -> Result<[T; W]> {
        let longest =
            |entries: &[T]| entries.iter().cloned().map(absolute).fold(T::zero(), |a, b| if b > a { b } else { a });
        let (length, (extent, share)) = (longest(&vector), self.resolution());
        // A first test takes 1000 times the cell's extent for |J|. That spares most calls from evaluating J again.
        let is_noise =
            |slope: f64| factors > 0 && length.approximate() <= share * extent * slope.powi(factors as i32 - 1);
        let doubtful =
            is_noise(1e3 * extent) && is_noise(longest(self.jacobian(local.clone()).as_flattened()).approximate());
        if length.is_zero() || doubtful || !vector.iter().all(is_finite) {
            return Err(singular(&local));
        }
        let vector = vector.map(|x| x / &length);
        let length = matrix::dot(&vector, &vector).square_root();
        Ok(vector.map(|x| x / &length))
    }
}

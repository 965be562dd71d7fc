//! The map and what follows from it as polynomials, and the integrals that those give exactly.

use super::Geometry;
use super::normals::expect_hypersurface;
use crate::poly::dense::{Dense, Product};
use crate::poly::{PolyMatrix, PolyVector, Polynomial};
use crate::reference::multi_index::index_of;
use crate::support::scalar::common_denominator;
use crate::{Error, ErrorKind, Field, Result, Shape};
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;
use std::array::from_fn;

/// An integrand is made dense, so its order is limited.
const MAX_INTEGRAND_ORDER: usize = 255;

/// These are computed exactly for every scalar; a float result is rounded once. On a pyramid, the variables of every
/// polynomial are its [collapsed coordinates](Shape::Pyramid).
impl<const D: usize, const W: usize, T: Field> Geometry<D, W, T> {
    /// The map as polynomials in the local coordinates; for a pyramid, in the collapsed ones.
    pub fn map_polynomial(&self) -> PolyVector<D, W, T> {
        let exact = self.exact();
        PolyVector::new(from_fn(|i| exact.coordinates[i].over(&exact.denominator)))
    }

    /// The Jacobian as polynomials. A pyramid's entries are derivatives by the local coordinates, written in the
    /// collapsed ones.
    pub fn jacobian_polynomial(&self) -> PolyMatrix<D, W, D, T> {
        let exact = self.exact();
        let rows = exact.jacobian();
        PolyMatrix::new(from_fn(|i| from_fn(|j| rows[i][j].over(&exact.denominator))))
    }

    /// The Gram determinant `det(JᵀJ)` as a polynomial.
    pub fn gram_polynomial(&self) -> Polynomial<D, T> {
        let (minors, denominator) = self.exact().minors();
        let squares: Vec<_> = minors.iter().map(|minor| Product::Plus(minor, minor)).collect();
        Dense::sum_of_products(&squares).over(&denominator.pow(2))
    }

    /// The flux `∫ field · n dA` through a curve in the plane or a surface in space, along its
    /// [`scaled_normal`](Self::scaled_normal). The field is a function of the local coordinates; compose one in global
    /// coordinates with [`map_polynomial`](Self::map_polynomial).
    ///
    /// # Errors
    /// If the space does not have exactly one dimension more than the cell, a coefficient is not finite, or the
    /// field's order is above 255.
    pub fn flux(&self, field: &PolyVector<D, W, T>) -> Result<T> {
        expect_hypersurface(D, W)?;
        let (minors, denominator) = self.exact().minors();
        let mut flux = BigRational::default();
        for (i, component) in field.components().iter().enumerate() {
            // A curve's normal is its tangent turned clockwise.
            let integral =
                weighted_integral(self.shape(), component, &minors[if D == 1 { 1 - i } else { i }], &denominator)?;
            flux += if D == 1 && i == 1 { -integral } else { integral };
        }
        Ok(T::from_rational(&flux))
    }
}

impl<const D: usize, T: Field> Geometry<D, D, T> {
    /// det J as a polynomial; for a pyramid, in its [collapsed coordinates](Shape::Pyramid).
    pub fn determinant_polynomial(&self) -> Polynomial<D, T> {
        let (minors, denominator) = self.exact().minors();
        minors[0].over(&denominator)
    }

    /// The integral over the cell of a polynomial in the local coordinates, `± ∫ f det J` with the sign that makes
    /// the volume positive. On a pyramid, the variables are the [collapsed coordinates](Shape::Pyramid). For a
    /// polynomial in global coordinates, first compose it with [`map_polynomial`](Self::map_polynomial).
    ///
    /// # Errors
    /// If a coefficient is not finite, the polynomial's order is above 255, or the shape's space of its degrees has
    /// more than three million coefficients.
    pub fn integrate_polynomial(&self, integrand: &Polynomial<D, T>) -> Result<T> {
        let (minors, denominator) = self.exact().minors();
        let integral = weighted_integral(self.shape(), integrand, &minors[0], &denominator)?;
        Ok(T::from_rational(&if minors[0].integral(self.shape()).0.is_negative() { -integral } else { integral }))
    }
}

/// `∫ integrand · weight / denominator` over the reference cell.
fn weighted_integral<const D: usize, T: Field>(
    shape: Shape,
    integrand: &Polynomial<D, T>,
    weight: &Dense,
    denominator: &BigInt,
) -> Result<BigRational> {
    let degree = integrand.order();
    if degree > MAX_INTEGRAND_ORDER {
        return Err(Error::argument(format!("the integrand has order {degree}; the limit is {MAX_INTEGRAND_ORDER}")));
    }
    let rationals: Option<Vec<_>> = integrand.terms().map(|(_, coefficient)| coefficient.to_rational()).collect();
    let not_finite = || Error::new(ErrorKind::NotFinite, "a coefficient of the integrand is not finite");
    let (numerators, common) = common_denominator(&rationals.ok_or_else(not_finite)?);
    let mut dense = Dense::zero(integrand.space_on(shape).affordable()?);
    for ((powers, _), numerator) in integrand.terms().zip(numerators) {
        dense[index_of(powers)] = numerator;
    }
    let (integral, divisor) = Dense::sum_of_products(&[Product::Plus(&dense, weight)]).integral(shape);
    Ok(BigRational::new(integral, divisor * common * denominator))
}

//! Fixed rules, `∫ f ≈ Σ wᵢ f(rᵢ)`, exact for polynomials up to their degree.

use super::gauss;
use crate::poly::moments::collapse_power;
use crate::support::cache::Cache;
use crate::support::scalar::{from_count, is_finite};
use crate::{Error, Real, Result, Shape};
use ndarray::ArrayView2;
use std::array::from_fn;

/// The eigenvalue problem grows with the cube of the points on an axis.
const MAX_POINTS_ON_AXIS: usize = 2048;
const MAX_POINTS: usize = 1 << 24;
const PUBLISHED: &str = include_str!("xiao_gimbutas.txt");

/// A quadrature rule on a reference cell. Its weights are positive and its points lie inside the cell.
///
/// ```
/// use curvgrid::{Shape, quadrature::Rule};
///
/// let rule = Rule::<3>::new(Shape::Tetrahedron, 3)?;
/// let integral = rule.integrate(|[x, y, z]| x * y * z);
/// assert!((integral - 1.0 / 720.0).abs() < 1e-17);
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Rule<const D: usize, T = f64> {
    degree: usize,
    points: Vec<[T; D]>,
    weights: Vec<T>,
}

impl<const D: usize> Rule<D> {
    /// The rule with the fewest points that the library has for this degree: Xiao and Gimbutas's up to degree 30 on
    /// triangles and 15 on tetrahedra, and else [`duffy`](Self::duffy). A prism takes a triangle's rule in each layer.
    ///
    /// # Errors
    /// As for [`duffy`](Self::duffy).
    pub fn new(shape: Shape, degree: usize) -> Result<Self> {
        shape.expect_dimension(D)?;
        // Only the first factor can be more than a line.
        let (dim, degree) = (shape.factors().first().map_or(0, |axes| axes.len()), degree.max(1));
        let Some(rows) = published(dim, degree) else { return Self::duffy(shape, degree) };
        let layers =
            if shape == Shape::Prism { gauss::jacobi(degree / 2 + 1, &0.0, &0.0)? } else { (vec![0.0], vec![1.0]) };
        let mut rule = Self { degree, points: Vec::new(), weights: Vec::new() };
        for (&height, layer_weight) in layers.0.iter().zip(layers.1) {
            for row in rows.chunks_exact(dim + 1) {
                rule.points.push(from_fn(|axis| if axis < dim { row[axis + 1] } else { height }));
                rule.weights.push(row[0] * layer_weight);
            }
        }
        Ok(rule)
    }
}

/// The rule on the simplex of this dimension, if there is one: for each point, its weight and then its coordinates.
fn published(dim: usize, degree: usize) -> Option<&'static [f64]> {
    static CACHE: Cache<(usize, usize), Vec<f64>> = Cache::new();
    if !matches!((dim, degree), (2, ..=30) | (3, ..=15)) {
        return None;
    }
    let rows = CACHE.get((dim, degree), || {
        let (_, rows) = PUBLISHED.split_once(&format!("dimension {dim} degree {degree}\n")).expect("the table has it");
        rows.split_whitespace().map_while(|number| number.parse().ok()).collect()
    });
    Some(rows)
}

impl<T: Real> Rule<1, T> {
    /// The Gauss-Legendre rule on [0, 1].
    ///
    /// # Errors
    /// If the degree is above 4095.
    pub fn gauss_legendre(degree: usize) -> Result<Self> {
        Self::tensor(degree)
    }

    /// The Gauss-Jacobi rule for `∫ (1 − x)^alpha x^beta f(x) dx` on [0, 1]. The weights include that factor.
    ///
    /// # Errors
    /// If an exponent is not a finite number above −1, or the degree is above 4095.
    pub fn gauss_jacobi(degree: usize, alpha: T, beta: T) -> Result<Self> {
        if ![&alpha, &beta].iter().all(|&exponent| is_finite(exponent) && *exponent > -T::one()) {
            return Err(Error::argument(format!("Jacobi exponents must be above -1, not {alpha} and {beta}")));
        }
        Self::product(degree, |_| (alpha.clone(), beta.clone()))
    }
}

impl<const D: usize, T: Real> Rule<D, T> {
    /// The product of Gauss-Legendre rules on the unit cube [0, 1]ᴰ, exact up to `degree` in each variable.
    ///
    /// # Errors
    /// If the degree is above 4095, or the rule would have more than 2²⁴ points.
    pub fn tensor(degree: usize) -> Result<Self> {
        Self::product(degree, |_| (T::zero(), T::zero()))
    }

    /// A product of Gauss-Jacobi rules on the unit cube, collapsed onto the cell. It has any degree and the full
    /// precision of `T`.
    ///
    /// A simplex is the image under Duffy's map `(a, (1 − a) b, (1 − a)(1 − b) c)`, and so is the triangle of a prism.
    /// A pyramid is the image of its [collapsed coordinates](Shape::Pyramid). The Jacobi weights absorb the Jacobians
    /// of these maps. For a quadrilateral or a hexahedron, this is the [tensor rule](Self::tensor).
    ///
    /// # Errors
    /// If `D` is not the shape's dimension, the degree is above 4095, or the rule would have more than 2²⁴ points.
    pub fn duffy(shape: Shape, degree: usize) -> Result<Self> {
        shape.expect_dimension(D)?;
        // The Jacobian has 1 − x once for each later axis of the same simplex.
        let later_axes = shape.factors().iter().flat_map(|axes| (0..axes.len()).rev());
        let powers: Vec<usize> =
            later_axes.enumerate().map(|(axis, later)| later + collapse_power(shape, axis)).collect();
        let mut rule = Self::product(degree, |axis| (from_count(powers[axis]), T::zero()))?;
        for point in &mut rule.points {
            shape.factors().iter().for_each(|axes| collapse_onto_simplex(&mut point[axes.clone()]));
            *point = shape.to_local(point.clone());
        }
        Ok(rule)
    }

    /// With the Jacobi exponents `(alpha, beta)` for each axis. The first axis runs fastest.
    fn product(degree: usize, exponents: impl Fn(usize) -> (T, T)) -> Result<Self> {
        let count = degree / 2 + 1;
        let total = count.checked_pow(D as u32).filter(|&total| count <= MAX_POINTS_ON_AXIS && total <= MAX_POINTS);
        let total = total.ok_or_else(|| Error::argument(format!("a rule of degree {degree} has too many points")))?;
        let axes = (0..D).map(exponents).map(|(alpha, beta)| gauss::jacobi(count, &alpha, &beta));
        let axes = axes.collect::<Result<Vec<_>>>()?;
        let point = |index: usize| {
            let along = |axis: usize| index / count.pow(axis as u32) % count;
            let weight = (0..D).fold(T::one(), |weight, axis| weight * &axes[axis].1[along(axis)]);
            (from_fn(|axis| axes[axis].0[along(axis)].clone()), weight)
        };
        let (points, weights) = (0..total).map(point).unzip();
        Ok(Self { degree: 2 * count - 1, points, weights })
    }

    /// The degree up to which the rule is exact. It may be above the one asked for.
    ///
    /// On a simplex that is the total degree. On a quadrilateral or a hexahedron it holds in each variable, on a prism
    /// in `(u, v)` and in `w`, and on a pyramid in each of its [collapsed coordinates](Shape::Pyramid). On every shape,
    /// that includes the polynomials of this total degree in the local coordinates.
    pub fn degree(&self) -> usize {
        self.degree
    }

    /// The points.
    pub fn points(&self) -> &[[T; D]] {
        &self.points
    }

    /// The points as the rows of a view, for batch calls.
    pub fn points_view(&self) -> ArrayView2<'_, T> {
        ArrayView2::from_shape((self.points.len(), D), self.points.as_flattened()).expect("the shape is the slice's")
    }

    /// The weight of each point.
    pub fn weights(&self) -> &[T] {
        &self.weights
    }

    /// The weighted sum of a function's values.
    pub fn integrate(&self, mut function: impl FnMut([T; D]) -> T) -> T {
        let terms = self.points.iter().zip(&self.weights);
        terms.fold(T::zero(), |sum, (point, weight)| sum + function(point.clone()) * weight)
    }
}

/// Duffy's map from the unit cube.
fn collapse_onto_simplex<T: Real>(point: &mut [T]) {
    let mut rest = T::one();
    for coordinate in point {
        let left = T::one() - &*coordinate;
        *coordinate *= &rest;
        rest *= &left;
    }
}

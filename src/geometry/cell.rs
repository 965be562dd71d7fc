//! A curved cell and its forward map.

use super::exact::ExactMap;
use super::hull::Hull;
use super::map::Map;
use super::matrix;
use crate::lagrange::{CellType, Evaluator, Lattice};
use crate::poly::Horner;
use crate::support::scalar::{absolute, is_finite};
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Field, Real, Result, Shape};
use std::array::from_fn;
use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

/// A curved cell of dimension `D` in a space of dimension `W`, with `D ≤ W ≤ 3`.
///
/// With rational scalars, everything that needs no square root is exact. With `f64`, the error of the map is below
/// 1e-14 of the cell's size up to order 5, and below 1e-12 up to order 10, plus the rounding of the result.
///
/// ```
/// use curvgrid::{Geometry, Shape};
///
/// // A triangle whose long edge bulges outwards.
/// let nodes = vec![[0.0, 0.0], [0.5, 0.0], [1.0, 0.0], [0.0, 0.5], [0.75, 0.75], [0.0, 1.0]];
/// let cell = Geometry::<2, 2>::new(Shape::Triangle, 2, nodes)?;
/// assert_eq!(cell.global([0.5, 0.5]), [0.75, 0.75]);
/// assert_eq!(cell.jacobian([0.0, 0.5]), [[1.5, 0.0], [0.5, 1.0]]);
/// assert!((cell.volume() - 5.0 / 6.0).abs() < 1e-15);
/// assert!(cell.local([0.7, 0.7])?.is_some());
/// assert!(cell.local([0.8, 0.8])?.is_none());
/// # Ok::<(), curvgrid::Error>(())
/// ```
#[derive(Clone)]
pub struct Geometry<const D: usize, const W: usize, T = f64> {
    lattice: Lattice<D>,
    nodes: Vec<[T; W]>,
    /// Present exactly for `f64` and `f32`.
    map: Option<Map>,
    cache: Option<Arc<Cache<D, T>>>,
}

/// What a cached geometry has derived so far.
struct Cache<const D: usize, T> {
    exact: OnceLock<ExactMap>,
    hull: OnceLock<Hull>,
    /// For each coordinate, the map and then its derivatives.
    horner: OnceLock<Vec<Vec<Horner<D, T>>>>,
}

impl<const D: usize, const W: usize, T: Field> Geometry<D, W, T> {
    /// The cell with these nodes, in the order of the [`Lattice`].
    ///
    /// # Errors
    /// If the shape, the order and the number of nodes do not fit together, or a coordinate is not finite.
    pub fn new(shape: Shape, order: usize, nodes: Vec<[T; W]>) -> Result<Self> {
        const { assert!(D <= W, "a cell cannot have more dimensions than its space") };
        let lattice = Lattice::<D>::new(shape, order)?;
        check_nodes(format_args!("a {shape} of order {order}"), lattice.node_count(), &nodes)?;
        Ok(Self::trusted(lattice.cell_type, nodes))
    }

    /// The cell whose nodes are the images of the lattice under `map`.
    ///
    /// # Errors
    /// As for [`new`](Self::new).
    pub fn interpolate(shape: Shape, order: usize, map: impl FnMut([T; D]) -> [T; W]) -> Result<Self> {
        Self::new(shape, order, Lattice::<D>::new(shape, order)?.points().map(map).collect())
    }

    /// For nodes that were checked before.
    pub(crate) fn trusted(cell_type: CellType, nodes: Vec<[T; W]>) -> Self {
        const { assert!(D <= 3 && 1 <= W && W <= 3, "a geometry has at most three dimensions") };
        let map = T::HARDWARE.then(|| Map::new(cell_type, W, nodes.iter().map(approximate)));
        Self { lattice: Lattice { cell_type }, nodes, map, cache: None }
    }

    /// The cached form, which keeps what it derives from the nodes and gives the same results.
    ///
    /// It pays where one cell is asked many times for inverse maps, boxes or polynomials, or for exact values. The
    /// `f64` forward map works straight from the nodes, and is as fast uncached.
    #[must_use]
    pub fn cached(mut self) -> Self {
        let empty = || Arc::new(Cache { exact: OnceLock::new(), hull: OnceLock::new(), horner: OnceLock::new() });
        self.cache.get_or_insert_with(empty);
        self
    }

    /// The same cell over another scalar, with each coordinate rounded to it. From floats to rationals it is exact.
    ///
    /// # Errors
    /// If a coordinate is too large for the other scalar.
    pub fn convert<U: Field>(&self) -> Result<Geometry<D, W, U>> {
        let convert = |x: &T| U::from_rational(&x.to_rational().expect("nodes are finite"));
        Geometry::new(self.shape(), self.order(), self.nodes.iter().map(|node| node.each_ref().map(convert)).collect())
    }

    /// The shape of the reference cell.
    pub fn shape(&self) -> Shape {
        self.lattice.shape()
    }

    /// The polynomial order of the map.
    pub fn order(&self) -> usize {
        self.lattice.order()
    }

    /// The nodes, in the order of the [`Lattice`].
    pub fn nodes(&self) -> &[[T; W]] {
        &self.nodes
    }

    /// The corners, in the order of the [`Shape`].
    pub fn corners(&self) -> impl ExactSizeIterator<Item = [T; W]> {
        self.lattice.corner_nodes().map(|node| self.nodes[node].clone())
    }

    /// The image of the mean of the reference cell's corners. In general that is not the centre of mass.
    pub fn centre(&self) -> [T; W] {
        self.global(self.shape().centre())
    }

    /// The geometry of a subentity of dimension `S`, numbered as in [`Shape`].
    ///
    /// # Errors
    /// If there is no such subentity.
    pub fn subentity<const S: usize>(&self, index: usize) -> Result<Geometry<S, W, T>> {
        let (cell_type, subentity) = (self.lattice.cell_type, self.shape().subentity(S, index)?);
        let nodes = cell_type.nodes_between(subentity.shape, subentity).map(|node| self.nodes[node].clone());
        Ok(Geometry::trusted(CellType { shape: subentity.shape, ..cell_type }, nodes.collect()))
    }

    /// The map from local to global coordinates.
    #[inline]
    pub fn global(&self, local: [T; D]) -> [T; W] {
        if let Some(map) = self.hardware() {
            let global = map.to_global(map.value(approximate(&local)));
            return from_fn(|i| T::from_double(global[i]));
        }
        self.derivatives(&local, 0).map(|mut row| row.swap_remove(0))
    }

    /// The Jacobian, `J[i][j] = ∂xᵢ/∂rⱼ`.
    #[inline]
    pub fn jacobian(&self, local: [T; D]) -> [[T; D]; W] {
        self.global_and_jacobian(local).1
    }

    /// The map and its Jacobian, for little more than the price of one.
    #[inline]
    pub fn global_and_jacobian(&self, local: [T; D]) -> ([T; W], [[T; D]; W]) {
        if let Some(map) = self.hardware() {
            let (value, columns) = map.jet(approximate(&local));
            let global = map.to_global(value);
            let jacobian = from_fn(|i| from_fn(|j| T::from_double(map.scale * columns[j][i])));
            return (from_fn(|i| T::from_double(global[i])), jacobian);
        }
        let rows = self.derivatives(&local, 1);
        (from_fn(|i| rows[i][0].clone()), from_fn(|i| from_fn(|j| rows[i][j + 1].clone())))
    }

    /// The second derivatives, `H[i][j][k] = ∂²xᵢ/∂rⱼ∂rₖ`.
    pub fn hessian(&self, local: [T; D]) -> [[[T; D]; D]; W] {
        // After the value and the first derivatives come the second ones with j ≤ k, row by row.
        let place = |j: usize, k: usize| 1 + D + j * (2 * D - 1 - j) / 2 + k;
        self.derivatives(&local, 2).map(|row| from_fn(|j| from_fn(|k| row[place(j.min(k), j.max(k))].clone())))
    }

    /// The inverse of the Jacobian; in a larger space, its pseudo-inverse `(JᵀJ)⁻¹ Jᵀ`.
    ///
    /// # Errors
    /// [`Singular`](ErrorKind::Singular) where the Jacobian has no full rank, or with floats is within rounding of
    /// that.
    pub fn jacobian_inverse(&self, local: [T; D]) -> Result<[[T; W]; D]> {
        let jacobian = self.jacobian(local.clone());
        let (divisor, rows) = if D == W {
            (matrix::determinant(&jacobian), matrix::adjugate(&jacobian))
        } else {
            matrix::gram(&jacobian)
        };
        if divisor.is_zero() {
            return Err(singular(&local));
        }
        let inverse = rows.map(|row| from_fn(|i| row[i].clone() / &divisor));
        let (extent, share) = self.resolution();
        // An entry so large that the Jacobian's noise times it reaches 1 has no correct digit.
        let trusted =
            |entry: &T| is_finite(entry) && (share == 0.0 || entry.approximate().abs() * share * extent < 1.0);
        if inverse.as_flattened().iter().all(trusted) { Ok(inverse) } else { Err(singular(&local)) }
    }

    /// The Gram determinant `det(JᵀJ)`, the square of the integration element.
    pub fn gram_determinant(&self, local: [T; D]) -> T {
        matrix::gram(&self.jacobian(local)).0
    }

    /// The cell's extent, and the share of it that is rounding noise in an entry of the Jacobian. That share is an
    /// estimate, `8 · order` roundings. Both are zero for exact scalars.
    pub(super) fn resolution(&self) -> (f64, f64) {
        let Some(bits) = T::PRECISION else { return (0.0, 0.0) };
        let extent = self.hardware().map_or_else(
            || {
                self.nodes
                    .iter()
                    .map(|node| vec3::max_norm(vec3::sub(approximate(node), approximate(&self.nodes[0]))))
                    .fold(0.0, f64::max)
            },
            |map| map.size * map.scale,
        );
        (extent, (8 * self.order()) as f64 * 0.5_f64.powi(bits as i32))
    }

    /// For each coordinate, its derivatives up to an order, in the rows' order of [`Evaluator`].
    fn derivatives(&self, local: &[T; D], order: usize) -> [Vec<T>; W] {
        // Monomial coefficients cancel, so only exact scalars use the cached polynomials.
        if let (Some(cache), None, 0..=1) = (&self.cache, T::PRECISION, order) {
            let horner = cache.horner.get_or_init(|| {
                let rows = self.map_polynomial().components().into_iter().zip(self.jacobian_polynomial().entries());
                rows.map(|(x, slopes)| std::iter::once(&x).chain(&slopes).map(|p| p.horner()).collect()).collect()
            });
            let point = self.shape().to_domain(local.clone());
            return from_fn(|i| horner[i][..=order * D].iter().map(|form| form.evaluate(point.clone())).collect());
        }
        let mut evaluator = Evaluator::new(self.lattice.cell_type, order);
        let [rows, functions] = evaluator.table_shape();
        let mut table = vec![T::zero(); rows * functions];
        evaluator.evaluate(local, &mut table);
        from_fn(|i| {
            let origin = &self.nodes[0][i];
            let relative: Vec<T> = self.nodes.iter().map(|node| node[i].clone() - origin).collect();
            let mut sums: Vec<T> = table.chunks_exact(functions).map(|row| matrix::dot(row, &relative)).collect();
            sums[0] += origin;
            sums
        })
    }

    /// The map in `f64`, if the scalar is `f64` or `f32`.
    #[inline(always)]
    pub(super) fn hardware(&self) -> Option<&Map> {
        T::HARDWARE.then(|| self.map.as_ref().expect("hardware floats have a map"))
    }

    pub(super) fn exact(&self) -> Cow<'_, ExactMap> {
        let make = || ExactMap::new(self.lattice.cell_type, W, self.nodes.as_flattened());
        self.cache.as_ref().map_or_else(|| Cow::Owned(make()), |cache| Cow::Borrowed(cache.exact.get_or_init(make)))
    }
}

impl<const D: usize, const W: usize> Geometry<D, W> {
    #[inline(always)]
    pub(crate) fn map(&self) -> &Map {
        self.hardware().expect("f64 is a hardware float")
    }

    /// Becomes another cell, in the same memory. The nodes were checked before.
    pub(super) fn replace(&mut self, cell_type: CellType, nodes: impl Iterator<Item = [f64; W]>) {
        self.nodes.clear();
        self.nodes.extend(nodes);
        self.map.as_mut().expect("f64 is a hardware float").replace(cell_type, self.nodes.iter().map(approximate));
        (self.lattice, self.cache) = (Lattice { cell_type }, None);
    }

    /// Where the hull is kept, if anywhere.
    pub(super) fn hull_cache(&self) -> Option<&OnceLock<Hull>> {
        self.cache.as_ref().map(|cache| &cache.hull)
    }

    /// The diagonal of the box around the nodes. Tolerances are shares of it.
    pub fn size(&self) -> f64 {
        self.map().size * self.map().scale
    }

    /// The lower and upper corner of a box that encloses the whole curved cell, rounding included.
    pub fn bounding_box(&self) -> [[f64; W]; 2] {
        let own = OnceLock::new();
        self.hull_cache().unwrap_or(&own).get_or_init(|| Hull::new(self.map())).bounding_box(self.map()).map(vec3::cut)
    }
}

impl<const D: usize, T: Field> Geometry<D, D, T> {
    /// det J. It is negative throughout a valid cell whose nodes are listed in mirrored order.
    #[inline]
    pub fn jacobian_determinant(&self, local: [T; D]) -> T {
        matrix::determinant(&self.jacobian(local))
    }
}

impl<const D: usize, const W: usize, T: Real> Geometry<D, W, T> {
    /// The integration element `√det(JᵀJ)`, which is `|det J|` for a cell of full dimension.
    #[inline]
    pub fn integration_element(&self, local: [T; D]) -> T {
        let jacobian = self.jacobian(local);
        if D == W { absolute(matrix::determinant(&jacobian)) } else { matrix::gram(&jacobian).0.square_root() }
    }
}

/// That there are as many nodes as `cell` must have, and that they are finite.
pub(super) fn check_nodes<const W: usize, T: Field>(
    cell: fmt::Arguments<'_>,
    wanted: usize,
    nodes: &[[T; W]],
) -> Result<()> {
    if nodes.len() != wanted {
        return Err(Error::argument(format!("{cell} has {wanted} nodes, not {}", nodes.len())));
    }
    match nodes.iter().position(|node| !node.iter().all(is_finite)) {
        Some(node) => Err(Error::new(ErrorKind::NotFinite, format!("node {node} is not finite: {:?}", nodes[node]))),
        None => Ok(()),
    }
}

/// The point in `f64`, padded with zeros.
#[inline(always)]
pub(super) fn approximate<const N: usize, T: Field>(point: &[T; N]) -> Vec3 {
    vec3::map([0, 1, 2], |axis| point.get(axis).map_or(0.0, Field::approximate))
}

/// The error for a local point at which something cannot be computed.
pub(super) fn singular<T: Field>(local: &[T]) -> Error {
    let place: Vec<f64> = local.iter().map(Field::approximate).collect();
    if local.iter().all(is_finite) {
        Error::new(ErrorKind::Singular, format!("the map is singular at the local point {place:?}"))
    } else {
        Error::new(ErrorKind::NotFinite, format!("the local point {place:?} is not finite"))
    }
}

impl<const D: usize, const W: usize, T: Field> fmt::Debug for Geometry<D, W, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Geometry");
        fields.field("shape", &self.shape()).field("order", &self.order()).field("nodes", &self.nodes).finish()
    }
}

/// Cells are equal if their shapes, orders and nodes are.
impl<const D: usize, const W: usize, T: Field> PartialEq for Geometry<D, W, T> {
    fn eq(&self, other: &Self) -> bool {
        self.lattice == other.lattice && self.nodes == other.nodes
    }
}

//! A cell's map as polynomials with integer coefficients over one denominator.
//!
//! Every scalar is a rational, so this one form gives the polynomials and exact integrals of all of them. Floats are
//! rounded once, at the end, and so do not suffer from the cancellation among monomial coefficients. A pyramid's
//! polynomials are in its collapsed coordinates.

use super::kernel::LaneNode;
use crate::lagrange::{CellType, interpolate};
use crate::poly::dense::Dense;
use crate::poly::dense::Product::{Minus, Plus};
use crate::support::scalar::common_denominator;
use crate::{Field, Shape};
use num_bigint::BigInt;

#[derive(Clone)]
pub(crate) struct ExactMap {
    shape: Shape,
    pub coordinates: Vec<Dense>,
    pub denominator: BigInt,
}

/// For each coordinate, its value at each node as a numerator; and the common denominator. `nodes` holds `world` finite
/// coordinates for each node.
pub(super) fn whole_coordinates<T: Field>(nodes: &[T], world: usize) -> (Vec<Vec<BigInt>>, BigInt) {
    let rationals: Vec<_> = nodes.iter().map(|x| x.to_rational().expect("nodes are finite")).collect();
    let (numerators, denominator) = common_denominator(&rationals);
    ((0..world).map(|i| numerators[i..].iter().step_by(world).cloned().collect()).collect(), denominator)
}

impl ExactMap {
    /// `nodes` holds `world` finite coordinates for each node.
    pub(crate) fn new<T: Field>(cell_type: CellType, world: usize, nodes: &[T]) -> Self {
        let (values, of_nodes) = whole_coordinates(nodes, world);
        let (coordinates, of_solves): (_, Vec<_>) =
            values.into_iter().map(|values| interpolate(cell_type, values)).unzip();
        Self { shape: cell_type.shape, coordinates, denominator: of_nodes * &of_solves[0] }
    }

    /// One of the cells in the lanes of `nodes`.
    pub(super) fn of_lane(cell_type: CellType, world: usize, nodes: &[LaneNode], lane: usize) -> Self {
        let coordinates: Vec<f64> = nodes.iter().flat_map(|node| node[..world].iter().map(|x| x.0[lane])).collect();
        Self::new(cell_type, world, &coordinates)
    }

    /// The rows of the Jacobian, over the map's denominator.
    pub(crate) fn jacobian(&self) -> Vec<Vec<Dense>> {
        self.coordinates.iter().map(|x| self.gradient(x)).collect()
    }

    /// The derivatives by the local coordinates.
    fn gradient(&self, x: &Dense) -> Vec<Dense> {
        if self.shape != Shape::Pyramid {
            return (0..self.shape.dimension()).map(|axis| x.derivative(axis)).collect();
        }
        // With a = u / (1 − w): ∂u = ∂a / (1 − w), likewise ∂v, and ∂w gains a ∂u + b ∂v.
        let [by_u, by_v] = [0, 1].map(|axis| x.derivative(axis).over_one_minus_w());
        let [one, a, b] = [[0, 0, 0], [1, 0, 0], [0, 1, 0]].map(|powers| Dense::monomial(self.shape, powers));
        let by_w = Dense::sum_of_products(&[Plus(&one, &x.derivative(2)), Plus(&a, &by_u), Plus(&b, &by_v)]);
        vec![by_u, by_v, by_w]
    }

    /// The Jacobian's minors of the cell's dimension, and their denominator: det J, a curve's tangent, or a surface's
    /// normal.
    pub(crate) fn minors(&self) -> (Vec<Dense>, BigInt) {
        let (j, dim) = (self.jacobian(), self.shape.dimension());
        let minor = |a: usize, b: usize| Dense::sum_of_products(&[Plus(&j[a][0], &j[b][1]), Minus(&j[b][0], &j[a][1])]);
        let normal = || vec![minor(1, 2), minor(2, 0), minor(0, 1)];
        let minors = match (dim, j.len()) {
            (0, _) => vec![Dense::monomial(self.shape, [0; 3])],
            (1, _) => j.concat(),
            (2, 2) => vec![minor(0, 1)],
            (2, _) => normal(),
            _ => {
                let normal = normal();
                vec![Dense::sum_of_products(&[0, 1, 2].map(|i| Plus(&normal[i], &j[i][2])))]
            }
        };
        (minors, self.denominator.pow(dim as u32))
    }

    /// `∫ det J` of a cell of full dimension, as a fraction that is not reduced.
    pub(crate) fn signed_volume(&self) -> (BigInt, BigInt) {
        let (minors, denominator) = self.minors();
        let (integral, divisor) = minors[0].integral(self.shape);
        (integral, divisor * denominator)
    }
}

//! A cell's map as polynomials with integer coefficients over one denominator.
//!
//! Every scalar is a rational, so this one form gives the polynomials and exact integrals of all of them. Floats are
//! rounded once, at the end, and so do not suffer from the cancellation among monomial coefficients.

use super::kernel::LaneNode;
use crate::Field;
use crate::lagrange::table;
use crate::poly::dense::Dense;
use crate::reference::multi_index::factorial;
use crate::support::scalar::common_denominator;
use num_bigint::BigInt;

#[derive(Clone)]
pub(crate) struct ExactMap {
    dim: usize,
    pub coordinates: Vec<Dense>,
    pub denominator: BigInt,
}

impl ExactMap {
    /// `nodes` holds `world` finite coordinates for each node.
    pub(crate) fn new<T: Field>(dim: usize, world: usize, order: usize, nodes: &[T]) -> Self {
        let rationals: Vec<_> = nodes.iter().map(|x| x.to_rational().unwrap_or_default()).collect();
        let (numerators, denominator) = common_denominator(&rationals);
        let coordinate = |i: usize| table::interpolate(dim, order, numerators[i..].iter().step_by(world));
        Self { dim, coordinates: (0..world).map(coordinate).collect(), denominator: denominator * factorial(order) }
    }

    /// One of the cells in the lanes of `nodes`.
    pub(super) fn of_lane(dim: usize, world: usize, order: usize, nodes: &[LaneNode], lane: usize) -> Self {
        let coordinates: Vec<f64> = nodes.iter().flat_map(|node| node[..world].iter().map(|x| x.0[lane])).collect();
        Self::new(dim, world, order, &coordinates)
    }

    /// The greatest minors of the Jacobian and their denominator: det J, a curve's tangent, or a surface's normal.
    pub(crate) fn minors(&self) -> (Vec<Dense>, BigInt) {
        let row = |x: &Dense| (0..self.dim).map(|axis| x.derivative(axis)).collect();
        let j: Vec<Vec<Dense>> = self.coordinates.iter().map(row).collect();
        let minor =
            |a: usize, b: usize| Dense::sum_of_products(&[(false, &j[a][0], &j[b][1]), (true, &j[b][0], &j[a][1])]);
        let normal = || vec![minor(1, 2), minor(2, 0), minor(0, 1)];
        let minors = match (self.dim, j.len()) {
            (0, _) => vec![Dense::constant(0, 1.into())],
            (1, _) => j.concat(),
            (2, 2) => vec![minor(0, 1)],
            (2, _) => normal(),
            _ => {
                let normal = normal();
                vec![Dense::sum_of_products(&[0, 1, 2].map(|i| (false, &normal[i], &j[i][2])))]
            }
        };
        (minors, self.denominator.pow(self.dim as u32))
    }

    /// `∫ det J` of a cell of full dimension, as a fraction that is not reduced.
    pub(crate) fn signed_volume(&self) -> (BigInt, BigInt) {
        let (minors, denominator) = self.minors();
        let (integral, divisor) = minors[0].integral();
        (integral, divisor * denominator)
    }
}

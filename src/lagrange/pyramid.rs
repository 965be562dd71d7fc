//! *Filling* a pyramid: from its nodes to those of the hexahedron that has the same map in the collapsed coordinates
//! `(a, b, w) = (u / (1 − w), v / (1 − w), w)`.
//!
//! A pyramid of order `p` has its nodes in square *layers*. Layer `n` has `(n + 1)²` of them, at `t = 1 − w = n / p`;
//! so the base is layer `p` and the tip layer 0. Bergot's space is the sum over `n` of `tⁿ Qₙ`, where `Qₙ` has the
//! degree `n` in each of `a` and `b`. With the binomial coefficient `C`, we write a member in the *layered basis*:
//!
//! ```text
//! x = Σₙ φₙ(t) gₙ(a, b),    φₙ = (p t / n)ⁿ C(p − p t, p − n),    gₙ in Qₙ, given by its values at layer n's nodes.
//! ```
//!
//! `φₙ` is 1 on layer `n`, and 0 on all layers nearer to the base. So the Vandermonde system is block triangular: `gₙ`
//! takes the values of layer `n`'s nodes, less what the layers nearer to the base give there.

use super::stencils::{Slot, Stencils};
use super::{ByCellType, CellType};
use crate::Shape;
use num_bigint::BigInt;
use num_integer::binomial;
use num_rational::BigRational;
use num_traits::One;

/// From the nodes to the coefficients in the layered basis, which are in the same order.
pub(super) fn to_layers(order: usize) -> &'static Stencils {
    static CACHE: ByCellType<Stencils> = ByCellType::new();
    let pyramid = CellType { shape: Shape::Pyramid, order };
    CACHE.get(pyramid, || {
        let (stencils, layers) = solve_layers(pyramid);
        stencils.with_outputs(layers.into_iter().flat_map(|layer| layer.values).collect())
    })
}

/// From the nodes to those of the hexahedron. Its top nodes are all exact copies of the tip.
pub(crate) fn to_hexahedron(order: usize) -> &'static Stencils {
    static CACHE: ByCellType<Stencils> = ByCellType::new();
    let pyramid = CellType { shape: Shape::Pyramid, order };
    CACHE.get(pyramid, || {
        let (mut stencils, layers) = solve_layers(pyramid);
        // Each gₙ at the points of one of the hexahedron's layers, one such square after another.
        let squares: Vec<Slot> = layers.iter().flat_map(|layer| layer.resample(&mut stencils, order)).collect();
        // Each layer of the hexahedron is the sum of those squares, weighted with φₙ at its height.
        let heights = stencils.matrix(order + 1, order + 1, |to, from| phi(order, order - from, order - to));
        let outputs = stencils.along(&heights, &squares, (order + 1).pow(2));
        stencils.with_outputs(outputs)
    })
}

/// `gₙ`, by its values at the nodes of its layer.
struct Layer {
    n: usize,
    values: Vec<Slot>,
}

impl Layer {
    /// Its values at the nodes of layer `m`.
    fn resample(&self, stencils: &mut Stencils, m: usize) -> Vec<Slot> {
        let matrix = stencils.matrix(m + 1, self.n + 1, |to, from| lagrange(self.n, from, fraction(to, m.max(1))));
        let along_a = stencils.along(&matrix, &self.values, 1);
        stencils.along(&matrix, &along_a, m + 1)
    }
}

/// The block triangular solve, from the base to the tip.
fn solve_layers(pyramid: CellType) -> (Stencils, Vec<Layer>) {
    let (order, mut stencils) = (pyramid.order, Stencils::new(pyramid.node_count()));
    let mut layers: Vec<Layer> = Vec::new();
    for n in (0..=order).rev() {
        let (first, count) = (pyramid.node([0, 0, order - n]), (n + 1).pow(2));
        // The layer's own nodes, and then each earlier g at those nodes.
        let mut squares: Vec<Slot> = (first..first + count).map(Slot::input).collect();
        layers.iter().for_each(|earlier| squares.extend(earlier.resample(&mut stencils, n)));
        let share = |square: usize| if square == 0 { BigRational::one() } else { -phi(order, layers[square - 1].n, n) };
        let remainder = stencils.matrix(1, layers.len() + 1, |_, square| share(square));
        layers.push(Layer { n, values: stencils.along(&remainder, &squares, count) });
    }
    (stencils, layers)
}

/// `φₙ` on layer `m`.
fn phi(order: usize, n: usize, m: usize) -> BigRational {
    fraction(m, n.max(1)).pow(n as i32) * BigInt::from(binomial(order - m, order - n))
}

/// The Lagrange function of a node of the line of order `n`, at `x`.
fn lagrange(n: usize, node: usize, x: BigRational) -> BigRational {
    let others = (0..=n).filter(|&other| other != node);
    others.map(|other| (&x - fraction(other, n)) / (fraction(node, n) - fraction(other, n))).product()
}

pub(super) fn fraction(numerator: usize, denominator: usize) -> BigRational {
    BigRational::new(numerator.into(), denominator.into())
}

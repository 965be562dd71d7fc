//! Incomplete cells, which have nodes only at their corners and on their edges, as complete ones with filled nodes.
//!
//! The map is that of order 1 through the corners, plus a term for each edge (the blend of Szabó and Babuška). Let an
//! edge differ from its chord by `s (1 − s) q(s)` at the parameter `s` in [0, 1]. Then its term at any point of the
//! cell is
//!
//! ```text
//! share · λ μ · q((1 + μ − λ) / 2).
//! ```
//!
//! Let `N` be the basis of order 1, and take this edge with all that are parallel to it. Then `λ` is the sum of `N`
//! over their first corners, and `μ` that over their second ones. For the edge from corner `i` to `j`, `share` is
//! `(Nᵢ + Nⱼ) / (λ + μ)`. On the edge itself, `λ = 1 − s`, `μ = s` and `share = 1`.
//!
//! The blend treats all corners alike, and fills a face from that face's edges alone, so neighbours agree. It
//! reproduces quadratic maps. At order 2 it gives the usual serendipity cells.

use super::pyramid::fraction;
use super::stencils::{Slot, Stencils};
use super::{ByCellType, CellType, Evaluator, Lattice};
use crate::Shape;
use crate::support::simd::Quad;
use crate::support::vec3::{self, Vec3};
use num_rational::BigRational;
use num_traits::{One, Zero};
use std::collections::BTreeMap;

/// Those of some nodes of the lattice that are given, each as its place among the [`given_nodes`].
pub(crate) fn among_given(cell_type: CellType, nodes: &[usize]) -> Vec<usize> {
    let given = given_nodes(cell_type);
    nodes.iter().filter_map(|node| given.binary_search(node).ok()).collect()
}

impl<const D: usize> Lattice<D> {
    /// The nodes at the corners and on the edges, ascending. They are all that an
    /// [incomplete cell](crate::Geometry::incomplete) has.
    pub fn incomplete_nodes(&self) -> Vec<usize> {
        given_nodes(self.cell_type)
    }
}

/// The nodes that an incomplete cell has, ascending.
pub(crate) fn given_nodes(cell_type: CellType) -> Vec<usize> {
    let on_edges = cell_type.shape.subentities(1).iter().flat_map(|edge| cell_type.nodes_between(Shape::Line, edge));
    // Node 0 is added for the point, which has no edge.
    let mut nodes: Vec<usize> = on_edges.chain([0]).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// From the [given nodes](given_nodes) to all.
pub(crate) fn to_complete(cell_type: CellType) -> &'static Stencils {
    static CACHE: ByCellType<Stencils> = ByCellType::new();
    CACHE.get(cell_type, || {
        let given = given_nodes(cell_type);
        let mut blend = Blend { cell_type, stencils: Stencils::new(given.len()), given, bulges: BTreeMap::new() };
        let mut linear = Evaluator::new(CellType { order: 1, ..cell_type }, 0);
        let mut corner_functions = vec![BigRational::zero(); cell_type.shape.corner_count()];
        let mut outputs = Vec::new();
        for (node, index) in cell_type.indices().enumerate() {
            outputs.push(blend.input(node).unwrap_or_else(|| {
                let point = index.map(|steps| fraction(steps, cell_type.order));
                linear.evaluate(&point[..cell_type.dim()], &mut corner_functions);
                blend.fill(&corner_functions)
            }));
        }
        blend.stencils.with_outputs(outputs)
    })
}

/// [`to_complete`] in floats. Compensated sums are accurate to the last place of the result, even far from the origin.
pub(crate) fn fill(cell_type: CellType, given: impl Iterator<Item = Vec3>) -> Vec<Vec3> {
    let stencils = to_complete(cell_type);
    let given: Vec<Quad> = given.map(|[x, y, z]| Quad([x, y, z, 0.0])).collect();
    let (mut values, mut remainders) = (stencils.slots_from(&given), stencils.slots_from(&[]));
    stencils.apply_compensated(&mut values, &mut remainders);
    stencils.outputs_in(&values).map(|node| vec3::pad(&node.0)).collect()
}

struct Blend {
    cell_type: CellType,
    given: Vec<usize>,
    stencils: Stencils,
    /// `q(s)` for each edge and `s` that was needed so far.
    bulges: BTreeMap<([usize; 2], BigRational), Slot>,
}

impl Blend {
    /// The input that holds a node, if the node is given.
    fn input(&self, node: usize) -> Option<Slot> {
        self.given.binary_search(&node).ok().map(Slot::input)
    }

    /// The map at the point where the corners' functions of order 1 have these values.
    fn fill(&mut self, corner_functions: &[BigRational]) -> Slot {
        let corner = |corner: usize| self.input(self.cell_type.corner(corner)).expect("corners are given");
        let mut terms: Vec<_> = corner_functions.iter().cloned().zip((0..).map(corner)).collect();
        for family in self.cell_type.shape.parallel_edges() {
            let [lambda, mu] =
                [0, 1].map(|end| family.iter().map(|edge| &corner_functions[edge[end]]).sum::<BigRational>());
            if lambda.is_zero() || mu.is_zero() {
                continue;
            }
            let s = (BigRational::one() + &mu - &lambda) * fraction(1, 2);
            let per_share = &lambda * &mu / (&lambda + &mu);
            for edge in family {
                let weight = &per_share * (&corner_functions[edge[0]] + &corner_functions[edge[1]]);
                terms.push((weight, self.bulge(edge, &s)));
            }
        }
        self.stencils.sum(terms)
    }

    /// `q(s)`: the polynomial that takes the value `(node − chord) / (s (1 − s))` at each inner node of the edge.
    fn bulge(&mut self, edge: [usize; 2], s: &BigRational) -> Slot {
        if let Some(&known) = self.bulges.get(&(edge, s.clone())) {
            return known;
        }
        let order = self.cell_type.order;
        let on_edge = self.cell_type.nodes_between(Shape::Line, &edge);
        let nodes: Vec<Slot> = on_edge.map(|node| self.input(node).expect("edges are given")).collect();
        let mut weights = vec![BigRational::zero(); order + 1];
        for inner in 1..order {
            let (here, rest) = (fraction(inner, order), fraction(order - inner, order));
            let others = (1..order).filter(|&other| other != inner).map(|other| fraction(other, order));
            let lagrange: BigRational = others.map(|other| (s - &other) / (&here - &other)).product();
            weights[inner] = &lagrange / (&here * &rest);
            // The chord is `rest` of the first node and `here` of the last.
            weights[0] -= &lagrange / here;
            weights[order] -= lagrange / rest;
        }
        let slot = self.stencils.sum(weights.into_iter().zip(nodes));
        self.bulges.insert((edge, s.clone()), slot);
        slot
    }
}

//! Lattices and bases of every shape.

use crate::cells::{Random, SHAPES, is_simplex, shapes, variables};
use crate::common::{holds, polynomial, ratio, value};
use crate::errors::bad_argument;
use curvgrid::lagrange::{Basis, Lattice};
use curvgrid::poly::Polynomial;
use curvgrid::{BigRational, ErrorKind, Shape};
use ndarray::{Array2, Array3, s};
use std::array::from_fn;

#[test]
fn the_vandermonde_solve_equals_the_product_formula() {
    fn check<const D: usize>(order: usize, stride: usize) {
        let basis = Basis::<D>::new(SHAPES[D], order).unwrap();
        let axes = Polynomial::<D, BigRational>::variables();
        let first = -axes.iter().cloned().sum::<Polynomial<D, _>>() + ratio(1, 1);
        for (index, solved) in basis.lattice().indices().zip(basis.polynomials()).step_by(stride) {
            let mut product = Polynomial::constant(ratio(1, 1));
            for (share, steps) in axes.iter().zip(index).chain([(&first, order - index.iter().sum::<usize>())]) {
                for m in 0..steps as i64 {
                    product *= (share * ratio(order as i64, 1) - ratio(m, 1)) * ratio(1, m + 1);
                }
            }
            assert_eq!(solved, product, "order {order}, node {index:?}");
        }
    }
    (1..=7).for_each(|order| [check::<1>, check::<2>, check::<3>].iter().for_each(|check| check(order, 1)));
    check::<1>(30, 1);
    check::<2>(13, 3);
    check::<3>(10, 7);
}

#[test]
fn each_function_is_one_at_its_node_and_zero_at_the_others() {
    fn check<const D: usize>(shape: Shape, order: usize, pick: usize) {
        if !is_simplex(shape) && D + order > 6 {
            return; // The test in floats has those.
        }
        let basis = Basis::<D>::new(shape, order).unwrap();
        let node = pick % basis.lattice().node_count();
        let point: [BigRational; D] = basis.lattice().points().nth(node).unwrap();
        let values = basis.evaluate(point.clone(), 0).unwrap();
        for (function, polynomial) in basis.polynomials().iter().enumerate() {
            assert_eq!(values[[0, function]], ratio((function == node).into(), 1));
            assert_eq!(value(polynomial, &variables(shape, point.clone())), values[[0, function]]);
        }
    }
    fn property(pick: usize) {
        (1..=6).for_each(|order| {
            for_all_shapes!(check(order, pick));
        });
    }
    holds(12, property as fn(_));
}

#[test]
fn the_basis_sums_to_one_and_reproduces_polynomials_with_their_derivatives() {
    fn check<const D: usize>(shape: Shape, order: usize, random: &mut Random) {
        if !is_simplex(shape) && D + order > 6 {
            return;
        }
        let basis = Basis::<D>::new(shape, order).unwrap();
        let (p, point) = (polynomial::<D>(order, random), from_fn(|_| random.rational() + ratio(1, 7)));
        let values: Vec<BigRational> = basis.lattice().points().map(|node| p.horner().evaluate(node)).collect();
        let second = (0..D).flat_map(|j| (j..D).map(move |k| (j, k))).map(|(j, k)| p.derivative(j).derivative(k));
        let expected = [p.clone()].into_iter().chain((0..D).map(|axis| p.derivative(axis))).chain(second);
        let table = basis.evaluate(point.clone(), 2).unwrap();
        assert_eq!(table.nrows(), (D + 1) * (D + 2) / 2);
        for (at, (row, expected)) in table.rows().into_iter().zip(expected).enumerate() {
            assert_eq!(row.iter().sum::<BigRational>(), ratio((at == 0).into(), 1));
            assert_eq!(
                row.iter().zip(&values).map(|(a, b)| a * b).sum::<BigRational>(),
                expected.evaluate(point.clone())
            );
        }
    }
    fn property(seed: u64) {
        (1..=6).for_each(|order| {
            for_all_shapes!(check(order, &mut Random(seed)));
        });
    }
    holds(5, property as fn(_));
}

#[test]
fn in_floats_each_function_is_one_at_its_node_at_every_order() {
    fn check<const D: usize>(shape: Shape, order: usize) {
        let basis = Basis::<D>::new(shape, order).unwrap();
        let points: Vec<[f64; D]> = basis.lattice().points().collect();
        for node in (0..points.len()).rev().step_by(points.len() / 12 + 1) {
            let unit: Vec<f64> = (0..points.len()).map(|other| f64::from(other == node)).collect();
            crate::common::close(&basis.evaluate(points[node], 0).unwrap().row(0).to_vec(), &unit, 1e-12);
        }
    }
    for order in 1..=10 {
        for_all_shapes!(check(order));
    }
}

#[test]
fn a_pyramid_reproduces_the_high_derivatives_of_a_polynomial_up_to_its_tip() {
    let (basis, p) = (Basis::<3>::new(Shape::Pyramid, 4).unwrap(), polynomial::<3>(4, &mut Random(1)));
    let values: Vec<BigRational> = basis.lattice().points().map(|node| value(&p, &node)).collect();
    for point in [[ratio(1, 5), ratio(1, 3), ratio(1, 2)], [ratio(0, 1), ratio(0, 1), ratio(1, 1)]] {
        let table = basis.evaluate(point.clone(), 4).unwrap();
        let mut rows = table.rows().into_iter();
        for (total, by_u) in (0..=4).flat_map(|total| (0..=total).rev().map(move |by_u| (total, by_u))) {
            for by_v in (0..=total - by_u).rev() {
                let axes = [vec![0; by_u], vec![1; by_v], vec![2; total - by_u - by_v]].concat();
                let expected = axes.iter().fold(p.clone(), |p, &axis| p.derivative(axis));
                let sum: BigRational = rows.next().unwrap().iter().zip(&values).map(|(a, b)| a * b).sum();
                assert_eq!(sum, value(&expected, &point), "{axes:?}");
            }
        }
    }
}

#[test]
fn lattices_of_every_shape_number_their_nodes_in_sorted_cartesian_order() {
    let counts = |order| shapes(3).iter().map(move |&shape| Lattice::<3>::new(shape, order).unwrap().node_count());
    assert!(counts(2).eq([10, 14, 18, 27]) && counts(10).eq([286, 506, 726, 1331]));
    fn check<const D: usize>(shape: Shape, order: usize) {
        let lattice = Lattice::<D>::new(shape, order).unwrap();
        let points: Vec<[f64; D]> = lattice.points().collect();
        assert!(points.iter().copied().eq(crate::cells::samples(shape, order)) && points.len() == lattice.node_count());
        assert!(lattice.indices().enumerate().all(|(node, index)| lattice.node(index) == Some(node)));
        assert!(lattice.corner_nodes().enumerate().all(|(corner, node)| Ok(points[node]) == shape.corner(corner)));
        assert_eq!(lattice.node([order + 1; D]), None);
    }
    for order in 1..=10 {
        for_all_shapes!(check(order));
    }
    for (shape, order, words) in [(Shape::Pyramid, 11, "from 1 to 10 "), (Shape::Hexahedron, 16, "4096 nodes")] {
        let error = Lattice::<3>::new(shape, order).unwrap_err();
        assert!(error.kind() == ErrorKind::InvalidArgument && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn tabulation_fills_views_of_any_layout() {
    let basis = Basis::<2>::new(Shape::Triangle, 3).unwrap();
    let (points, mut out) = (Array2::from_shape_fn((2, 5), |(i, j)| 0.1 * (i + j) as f64), Array3::zeros((10, 3, 5)));
    basis.tabulate(points.t(), 1, out.view_mut().reversed_axes()).unwrap();
    assert_eq!(out.slice(s![.., .., 4]).t(), basis.evaluate([points[[0, 4]], points[[1, 4]]], 1).unwrap());
    assert_eq!(basis.tabulate(points.view(), 1, out.view_mut()).unwrap_err().kind(), ErrorKind::InvalidArgument);
}

#[test]
fn lattices_have_the_papers_counts_and_order() {
    let counts = (1..=5).map(|order| Lattice::<3>::new(Shape::Tetrahedron, order).unwrap().node_count());
    assert_eq!(counts.collect::<Vec<_>>(), [4, 10, 20, 35, 56]);
    let lattice = Lattice::<3>::new(Shape::Tetrahedron, 2).unwrap();
    assert_eq!(lattice.corner_nodes().collect::<Vec<_>>(), [0, 2, 5, 9]);
    assert_eq!(lattice.subentity_nodes(2, 3).unwrap(), [2, 4, 5, 7, 8, 9]);
    assert!(lattice.indices().enumerate().all(|(node, index)| lattice.node(index) == Some(node)));
    assert_eq!(lattice.node([1, usize::MAX, 2]), None);
    bad_argument(lattice.subentity_nodes(2, 4), "has no subentity 4 of dimension 2");
    bad_argument(lattice.subentity_nodes(7, 0), "has no subentity 0 of dimension 7");
    for order in [0, 28, usize::MAX] {
        bad_argument(Lattice::<3>::new(Shape::Tetrahedron, order), &format!("is {order}, but must be"));
    }
    bad_argument(Lattice::<3>::new(Shape::Line, 1), "a line has dimension 1, not 3");
}

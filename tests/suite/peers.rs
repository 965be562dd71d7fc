//! Every shape against what Basix and Gmsh compute, as `scripts/shape_references.py` recorded it.

use crate::cells::shapes;
use crate::common::close;
use curvgrid::lagrange::{Basis, Lattice};
use curvgrid::{Geometry, Shape};
use serde_json::Value;
use std::array::from_fn;

const POINT: [f64; 3] = [0.23, 0.41, 0.17];

/// The script's value at a node.
fn rough(index: &[usize], phase: usize) -> f64 {
    let [i, j, k] = from_fn(|axis| index.get(axis).copied().unwrap_or(0));
    ((phase + 3 * i + 5 * j * j + 7 * k + i * j + phase * i * k) as f64).sin()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// Calls the check for the shape's dimension on each of a peer's cases, and returns their number.
fn for_each_case(peer: &str, checks: [fn(Shape, usize, &Value); 3]) -> usize {
    let cases: Vec<Value> = serde_json::from_str(include_str!("../data/shapes.json")).unwrap();
    let check = |case: &&Value| {
        let shape = *(1..4).flat_map(shapes).find(|shape| case["shape"] == shape.to_string()).unwrap();
        println!("{case}");
        checks[shape.dimension() - 1](shape, case["order"].as_u64().unwrap() as usize, case);
    };
    cases.iter().filter(|case| case["peer"] == peer).inspect(check).count()
}

#[test]
fn every_basis_is_that_of_basix() {
    fn check<const D: usize>(shape: Shape, order: usize, case: &Value) {
        let (basis, point, expected) =
            (Basis::<D>::new(shape, order).unwrap(), from_fn(|axis| POINT[axis]), numbers(&case["derivatives"]));
        let values: Vec<f64> = basis.lattice().indices().map(|index| rough(&index, 0)).collect();
        let tolerance = 1e-11 * expected.iter().fold(1.0, |most, x| x.abs().max(most));
        close(&basis.evaluate(point, 2).unwrap().dot(&ndarray::arr1(&values)).to_vec(), &expected, tolerance);
        let cell = Geometry::<D, D>::new(shape, order, values.iter().map(|&value| [value; D]).collect()).unwrap();
        let (image, jacobian) = cell.global_and_jacobian(point);
        close(&[&image[..1], &jacobian[0]].concat(), &expected[..=D], tolerance);
    }
    assert_eq!(for_each_case("Basix", [check::<1>, check::<2>, check::<3>]), 70);
}

#[test]
fn maps_and_verdicts_are_those_of_gmsh() {
    fn check<const D: usize>(shape: Shape, order: usize, case: &Value) {
        let (lattice, push) =
            (Lattice::<D>::new(shape, order).unwrap(), case["strength"].as_f64().unwrap() / order.pow(2) as f64);
        let node = |index: [usize; D]| from_fn(|axis| index[axis] as f64 / order as f64 + push * rough(&index, axis));
        let nodes: Vec<[f64; D]> = lattice.indices().map(node).collect();
        let cell: Geometry<D, D> = if case["incomplete"] == true {
            Geometry::incomplete(
                shape,
                order,
                &lattice.incomplete_nodes().iter().map(|&at| nodes[at]).collect::<Vec<_>>(),
            )
            .unwrap()
        } else {
            Geometry::new(shape, order, nodes).unwrap()
        };
        let (image, jacobian) = cell.global_and_jacobian(from_fn(|axis| POINT[axis]));
        close(&image, &numbers(&case["image"]), 1e-11);
        close(jacobian.as_flattened(), &numbers(&case["jacobian"]), 1e-10);
        if let Some(ratio) = case["ratio"].as_f64() {
            assert_eq!(cell.validity().is_valid(), ratio > 0.0);
            // Both sides have each extreme to about 0.001 of the greatest.
            close(&[cell.jacobian_ratio().0], &[ratio], 5e-3 * ratio.abs().max(1.0));
        }
    }
    assert_eq!(for_each_case("Gmsh", [check::<1>, check::<2>, check::<3>]), 60);
}

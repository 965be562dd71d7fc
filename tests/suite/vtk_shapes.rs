//! Writes every shape in every order, for `scripts/check_vtk.py`, which has VTK evaluate the cells.

use crate::cells::{Random, moved};
use crate::vtk::{Cases, samples};
use curvgrid::io::vtk::{Geometries, Vtk};
use curvgrid::{Geometry, Shape};
use serde_json::json;
use std::collections::BTreeSet;

/// VTK's types for a shape: the linear one, and the one for curved cells.
fn types(shape: Shape) -> [u8; 2] {
    match shape {
        Shape::Line => [3, 68],
        Shape::Triangle => [5, 69],
        Shape::Quadrilateral => [9, 70],
        Shape::Tetrahedron => [10, 71],
        Shape::Hexahedron => [12, 72],
        Shape::Prism => [13, 73],
        Shape::Pyramid => [14, 72],
        _ => [1, 1],
    }
}

fn single_cells<const D: usize>(shape: Shape, cases: &mut Cases) {
    let cells: Vec<Geometry<D, 3>> = (1..=10).map(|order| Random(order as u64).warped(shape, order, 0.1)).collect();
    let mut geometries = Geometries::new();
    cells.iter().for_each(|cell| _ = geometries.add(cell, 0));
    let [linear, curved] = types(shape);
    let expected = json!({
        "cells": 10, "samples": samples(cells.into_iter()), "legacy_types": [linear, curved], "meshio": true,
        "types": BTreeSet::from([if shape == Shape::Pyramid { linear } else { curved }, curved]),
    });
    cases.in_all_forms(&format!("orders-{shape}"), &expected, |encoding, path| {
        Vtk::geometries(&geometries).encoding(encoding).write(path).unwrap();
    });
}

fn single_pieces<const D: usize>(shape: Shape, cases: &mut Cases) {
    const PIECES: usize = 4;
    let reference: Geometry<D, D> = Random(1).warped(shape, 2, 0.0);
    let mirrored = moved(&reference, |x| std::array::from_fn(|axis| if axis == 0 { -1.0 - x[0] } else { x[axis] }));
    let mut geometries = Geometries::new();
    [&reference, &mirrored].iter().for_each(|cell| _ = geometries.add(cell, 0));
    let expected = json!({
        "types": BTreeSet::from([types(shape)[0], if shape == Shape::Pyramid { 10 } else { types(shape)[0] }]),
        "tiled_volume": 2.0 * reference.volume(),
        "outer_facets": 2 * shape.subentity_count(D - 1) * PIECES.pow(D as u32 - 1),
    });
    cases.in_all_forms(&format!("pieces-{shape}"), &expected, |encoding, path| {
        Vtk::geometries(&geometries).encoding(encoding).subdivide(Some(PIECES)).write(path).unwrap();
    });
}

#[test]
fn every_shape_is_written_in_every_order() {
    let mut cases = Cases::new("shapes");
    for_all_shapes!(single_cells(&mut cases));
    for_all_shapes!(single_pieces(&mut cases));
    cases.finish();
}

//! Writes every shape in every order, for `scripts/check_vtk.py`, which has VTK evaluate the cells.

use crate::cells::{Random, moved, shapes};
use crate::meshes::{Lists, warp};
use crate::vtk::{Cases, samples};
use curvgrid::dist::{Communicator, Options};
use curvgrid::io::vtk::{Geometries, Vtk};
use curvgrid::{Geometry, Grid, Shape};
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

/// The cells, faces and edges of a mesh of all shapes, over shared points.
fn mixed_entities(orders: &[usize], cases: &mut Cases) {
    let grid: Grid<3, 3> = Lists::blocks(shapes(3), 2, orders, warp, &mut Random(2)).grid();
    assert_eq!(grid.summary().shapes.len(), 4);
    let all_samples = [
        samples(grid.cells().map(|cell| cell.geometry())),
        samples(grid.entities(2).map(|face| face.geometry::<2>().unwrap())),
        samples(grid.entities(1).map(|edge| edge.geometry::<1>().unwrap())),
    ];
    let expected = json!({"cells": grid.count(3) + grid.count(2) + grid.count(1), "samples": all_samples.concat()});
    cases.in_all_forms(&format!("mixed-{orders:?}"), &expected, |encoding, path| {
        Vtk::new(&grid)
            .entities([3, 2, 1].map(|dim| grid.subset(dim, |_| true)))
            .encoding(encoding)
            .write(path)
            .unwrap();
    });
}

fn mixed_fields(cases: &mut Cases) {
    let grid: Grid<3, 3> = Lists::blocks(shapes(3), 2, &[2], warp, &mut Random(2)).grid();
    let mut all_samples = samples(grid.cells().map(|cell| cell.geometry()));
    all_samples.extend(samples(grid.domain_boundary(2).iter().map(|face| face.geometry::<2>().unwrap())));
    let expected = json!({"types": [69, 70, 71, 72, 73], "samples": all_samples, "position": "x", "square": "square"});
    cases.in_all_forms("mixed-fields", &expected, |encoding, path| {
        Vtk::new(&grid)
            .encoding(encoding)
            .entities([grid.subset(3, |_| true), grid.domain_boundary(2)])
            .sample_order(4)
            .cell_data("tag", |cell| cell.tag() as f64)
            .cell_field("x", |cell| move |r| cell.geometry().global(r))
            .facet_field("x", |side| move |r| side.geometry().global(r))
            .cell_field("square", |cell| move |r| cell.geometry().global(r)[0].powi(2) + cell.tag() as f64)
            .write(path)
            .unwrap();
    });
}

/// Whole cells and straight pieces from three ranks.
fn mixed_on_ranks<const D: usize>(cases: &mut Cases) {
    let lists = Lists::blocks(shapes(D), 2, &[3], |x| x, &mut Random(2));
    let whole: Grid<D, D> = lists.grid();
    let by_tag: Vec<u64> = whole.cells().map(|cell| cell.tag()).collect();
    let curved = json!({"samples": samples(whole.cells().map(|cell| cell.geometry())), "samples_of_tags": by_tag});
    let straight = json!({"tiled_volume": 1.0, "outer_facets": whole.boundary().count() * 3_usize.pow(D as u32 - 1)});
    for (expected, is_straight) in [(curved, false), (straight, true)] {
        cases.in_all_forms(&format!("ranks-{D}-{is_straight}"), &expected, |encoding, path| {
            Communicator::on_threads(3, |comm| {
                let grid = crate::distributed::spread::<D, D>(comm, &lists, &Options::new()).unwrap();
                let writer = Vtk::new(grid.local()).encoding(encoding);
                grid.write_vtk(&if is_straight { writer.subdivide(None) } else { writer }, path).unwrap();
            });
        });
    }
}

#[test]
fn every_shape_is_written_in_every_order() {
    let mut cases = Cases::new("shapes");
    for_all_shapes!(single_cells(&mut cases));
    for_all_shapes!(single_pieces(&mut cases));
    [&[1][..], &[3], &[2, 4]].into_iter().for_each(|orders| mixed_entities(orders, &mut cases));
    [mixed_fields, mixed_on_ranks::<2>, mixed_on_ranks::<3>].iter().for_each(|write| write(&mut cases));
    cases.finish();
}

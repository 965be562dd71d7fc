//! Gmsh's element types, their entities, and cells that stand in for other shapes.

use crate::cells::shapes;
use crate::common::close;
use curvgrid::grid::MeshBuilder;
use curvgrid::io::{parse_gmsh, read_gmsh};
use curvgrid::lagrange::Lattice;
use curvgrid::{ErrorKind, Geometry, Mesh, Shape};
use serde_json::Value;
use std::collections::BTreeMap;
use std::fmt::Write;

/// The integer coordinates of the nodes that an element has, in our order.
fn lattice_indices(shape: Shape, order: usize, is_incomplete: bool) -> Vec<Vec<f64>> {
    fn of<const D: usize>(shape: Shape, order: usize, is_incomplete: bool) -> Vec<Vec<f64>> {
        let lattice = Lattice::<D>::new(shape, order).unwrap();
        let given = lattice.incomplete_nodes();
        let kept = lattice.indices().enumerate().filter(|(node, _)| !is_incomplete || given.contains(node));
        kept.map(|(_, index)| (0..3).map(|axis| index.get(axis).map_or(0.0, |&n| n as f64)).collect()).collect()
    }
    [of::<1>, of::<2>, of::<3>][shape.dimension() - 1](shape, order, is_incomplete)
}

#[test]
fn every_element_type_has_gmshs_node_order() {
    let types: Vec<Value> = serde_json::from_str(include_str!("../data/element-types.json")).unwrap();
    assert_eq!(types.len(), 116);
    for expected in types {
        let nodes: Vec<&str> = expected["nodes"].as_str().unwrap().split(' ').collect();
        let mut text = format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n", nodes.len());
        let mut record = format!("1 {} 0", expected["type"]);
        for (tag, digits) in (1..).zip(nodes) {
            let index: Vec<String> = digits.chars().map(|digit| digit.to_digit(16).unwrap().to_string()).collect();
            writeln!(text, "{tag} {}", index.join(" ")).unwrap();
            write!(record, " {tag}").unwrap();
        }
        let mesh = parse_gmsh(format!("{text}$EndNodes\n$Elements\n1\n{record}\n$EndElements\n").as_bytes()).unwrap();
        let cell = mesh.elements(mesh.dimension()).next().unwrap();
        assert_eq!(cell.shape().to_string(), expected["shape"]);
        assert!(cell.order() == expected["order"] && cell.is_incomplete() == expected["incomplete"], "{cell:?}");
        let points: Vec<_> = cell.nodes().iter().map(|&node| mesh.coordinates().row(node as usize).to_vec()).collect();
        assert_eq!(points, lattice_indices(cell.shape(), cell.order(), cell.is_incomplete()), "{cell:?}");
    }
}

#[test]
fn offsets_cut_the_connectivity_into_the_elements() {
    let mesh = read_gmsh("tests/data/mixed-incomplete.msh").unwrap();
    let offsets: Vec<usize> = mesh.offsets(3).collect();
    let slices = offsets.windows(2).map(|ends| &mesh.connectivity(3)[ends[0]..ends[1]]);
    assert!(slices.eq(mesh.elements(3).map(|element| element.nodes())));
}

#[test]
fn elements_keep_their_entities_in_every_version_and_in_partitions() {
    let entities = |name: &str| {
        let mesh = read_gmsh(format!("tests/data/{name}.msh")).unwrap();
        let mut counts = BTreeMap::new();
        for element in (2..=3).flat_map(|dim| mesh.elements(dim)).filter(|element| !element.groups().is_empty()) {
            *counts.entry((element.shape(), element.elementary_entity().unwrap())).or_insert(0) += 1;
        }
        counts
    };
    let old = entities("mixed-linear-2.2");
    // The recipe makes the blocks of prisms and of hexahedra in turn, and then the core.
    let blocks = [(Shape::Prism, 1), (Shape::Hexahedron, 2), (Shape::Hexahedron, 6), (Shape::Pyramid, 7)];
    assert_eq!(blocks.map(|block| old[&block]), [8, 4, 4, 12]);
    assert_eq!(entities("mixed-incomplete"), old);
    assert_eq!(entities("mixed-linear-partitioned"), old);
    assert_eq!(entities("cylinder-4.0"), entities("cylinder-2.2-binary"));
}

#[test]
fn the_builder_knows_an_incomplete_element_by_its_nodes() {
    let mut builder = MeshBuilder::new();
    let nodes: Vec<u64> = (1..=27).collect();
    nodes.iter().for_each(|&tag| builder.add_node(tag, [tag as f64]).unwrap());
    for (tag, shape, count) in [(1, Shape::Hexahedron, 27), (2, Shape::Hexahedron, 20), (3, Shape::Tetrahedron, 10)] {
        builder.add_element(tag, shape, 2, &nodes[..count], &[]).unwrap();
    }
    let error = builder.add_element(4, Shape::Prism, 2, &nodes[..16], &[]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    assert_eq!(error.to_string(), "element 4 has 16 nodes, but a prism of order 2 has 18, or 15 if it is incomplete");
    let mesh = builder.build().unwrap();
    assert!(mesh.elements(3).map(|cell| cell.is_incomplete()).eq([false, true, false]));
    assert!(mesh.elements(3).all(|cell| cell.elementary_entity().is_none()));
}

/// Points in general position, so that no face is flat.
fn point<const D: usize>(tag: u64) -> [f64; D] {
    std::array::from_fn(|axis| ((1 + tag) as f64 * (1.0 + axis as f64 * 1.618)).powi(2).sin())
}

/// The integral of det J, with its sign.
fn signed_volume<const D: usize>(shape: Shape, nodes: impl Iterator<Item = u64>) -> f64 {
    let cell = Geometry::<D, D>::new(shape, 1, nodes.map(point).collect()).unwrap();
    let rule = curvgrid::quadrature::Rule::<D>::new(shape, 4).unwrap();
    rule.points().iter().zip(rule.weights()).map(|(&local, weight)| weight * cell.jacobian_determinant(local)).sum()
}

fn one_cell(shape: Shape, nodes: &[u64]) -> curvgrid::Result<Mesh> {
    let mut builder = MeshBuilder::new();
    (0..8).for_each(|tag| builder.add_node(tag, point::<3>(tag)).unwrap());
    builder.add_element(7, shape, 1, nodes, &[3])?;
    builder.build()
}

#[test]
fn repeated_corners_make_another_shape_only_if_that_is_the_same_body() {
    use Shape::{Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
    let cases: [(&[u64], Option<Shape>); 13] = [
        (&[0, 1, 2, 2], Some(Triangle)),
        (&[0, 1, 2, 0], None),
        (&[0, 0, 1, 1], None),
        (&[0, 1, 2, 2, 3, 4, 5, 5], Some(Prism)),
        (&[0, 1, 2, 3, 4, 4, 4, 4], Some(Pyramid)),
        (&[0, 1, 2, 2, 0, 3, 4, 4], Some(Pyramid)),
        (&[0, 1, 2, 2, 3, 3, 3, 3], Some(Tetrahedron)),
        (&[0, 0, 1, 1, 2, 3, 2, 3], Some(Tetrahedron)),
        // One edge has shrunk; two that share no face; a face's diagonal; a saddle halves the tetrahedron; a flat cell.
        (&[0, 1, 2, 3, 4, 5, 6, 6], None),
        (&[0, 0, 1, 2, 3, 4, 5, 5], None),
        (&[0, 1, 2, 0, 3, 4, 5, 3], None),
        (&[0, 1, 2, 3, 3, 3, 3, 3], None),
        (&[0, 1, 2, 3, 0, 1, 2, 3], None),
    ];
    for (pattern, expected) in cases {
        let given = if pattern.len() == 4 { Quadrilateral } else { Hexahedron };
        let volume = |shape: Shape, nodes: &mut dyn Iterator<Item = u64>| match shapes(2).contains(&shape) {
            true => signed_volume::<2>(shape, nodes),
            false => signed_volume::<3>(shape, nodes),
        };
        for symmetry in given.symmetries().step_by(if given == Hexahedron { 5 } else { 1 }) {
            let nodes: Vec<u64> = symmetry.iter().map(|&corner| pattern[corner]).collect();
            let Some(shape) = expected else {
                let error = one_cell(given, &nodes).unwrap_err();
                assert!(error.kind() == ErrorKind::Mesh && error.to_string().contains("repeated corner"), "{error}");
                continue;
            };
            let mesh = one_cell(given, &nodes).unwrap();
            let cell = mesh.elements(given.dimension()).next().unwrap();
            assert_eq!((cell.shape(), cell.tag(), cell.groups()), (shape, 7, &[3][..]));
            let found = volume(shape, &mut cell.nodes().iter().map(|&node| mesh.node_tags()[node as usize]));
            close(&[found], &[volume(given, &mut nodes.into_iter())], 1e-13);
            let words = format!("element 7 is a {given} whose repeated corners make it a {shape}");
            assert!(matches!(mesh.warnings(), [warning] if warning.starts_with(&words)), "{:?}", mesh.warnings());
        }
    }
}

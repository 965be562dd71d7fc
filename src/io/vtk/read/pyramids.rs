//! Reading a curved hexahedron whose top is one point as the pyramid that it is.
//!
//! Layer `k` of the pyramid's nodes is a coarser square lattice within layer `k` of the hexahedron's. Nodes that are no
//! points of the file are interpolated in that layer. Those on a triangular face are then shared with the neighbour.

use super::columns::interpolate;
use super::gathered::{Gathered, point_of};
use crate::Shape;
use crate::error::counted;
use crate::geometry::Map;
use crate::grid::mesh::{Elements, Header, Kind};
use crate::lagrange::{ByCellType, CellType};
use crate::support::simd::Quad;
use crate::support::{hash, vec3};

/// How far, relative to its size, a pyramid may lie from the hexahedron without a warning, besides the file's rounding.
const TOLERANCE: f64 = 1e-8;
/// A margin for how much interpolation magnifies that rounding.
const MAGNIFICATION: f64 = 100.0;

pub(super) fn restore(gathered: &mut Gathered) {
    let solids = &gathered.elements[3];
    let has_curved_hexahedra = solids.distinct_kinds().into_iter().any(is_curved_hexahedron);
    if !has_curved_hexahedra || !(0..solids.len()).any(|cell| is_collapsed(solids, cell)) {
        return;
    }
    let (solids, mut misfits) = (std::mem::replace(&mut gathered.elements[3], Elements::new(3)), vec![]);
    for cell in 0..solids.len() {
        let (header, nodes) = (solids.header(cell), solids.nodes(cell));
        if !is_collapsed(&solids, cell) {
            gathered.elements[3].push(header, nodes.iter().copied());
            continue;
        }
        let kind = Kind::complete(Shape::Pyramid, solids.order(cell));
        let own_nodes: Vec<u64> = weights(kind.cell_type()).iter().map(|terms| node(gathered, nodes, terms)).collect();
        if !is_same_map(gathered, kind.cell_type(), &own_nodes, nodes) {
            misfits.push(header.tag);
        }
        gathered.elements[3].push(Header { kind, ..header }, own_nodes);
    }
    share_faces(&mut gathered.elements);
    gathered.has_idle_points = true;
    if let Some(first) = misfits.first() {
        gathered.warnings.push(format!(
            "reading collapsed hexahedra as pyramids changes the shape of {}, such as element {first}",
            counted(misfits.len() as u64, "cells")
        ));
    }
}

fn is_curved_hexahedron(kind: Kind) -> bool {
    kind.shape == Shape::Hexahedron && kind.order > 1 && !kind.is_incomplete
}

fn is_collapsed(solids: &Elements<u64>, cell: usize) -> bool {
    is_curved_hexahedron(solids.kind(cell)) && {
        let top = solids.nodes(cell).rchunks((solids.order(cell) + 1).pow(2)).next().expect("a cell has nodes");
        top.iter().all(|&node| node == top[0])
    }
}

/// Each node of the pyramid, as places in the hexahedron with their weights.
fn weights(pyramid: CellType) -> &'static [Vec<(usize, f64)>] {
    static CACHE: ByCellType<Vec<Vec<(usize, f64)>>> = ByCellType::new();
    let order = pyramid.order;
    // The Lagrange functions of a line that are not zero at `steps / side`.
    let on_line = move |steps: usize, side: usize| {
        let at = (steps * order) as f64 / side.max(1) as f64;
        let factor = move |node: usize, other: usize| (at - other as f64) / (node as f64 - other as f64);
        let weight = move |node| (0..=order).filter(|&other| other != node).map(|other| factor(node, other)).product();
        (0..=order).map(move |node| (node, weight(node))).filter(|&(_, weight): &(usize, f64)| weight != 0.0)
    };
    let of_node = |[i, j, k]: [usize; 3]| {
        let row = |(b, across): (usize, f64)| {
            on_line(i, order - k).map(move |(a, along)| (pyramid.on_domain().node([a, b, k]), along * across))
        };
        on_line(j, order - k).flat_map(row).collect()
    };
    CACHE.get(pyramid, || pyramid.indices().map(of_node).collect())
}

/// One of the hexahedron's nodes, or a new one.
fn node(gathered: &mut Gathered, hexahedron: &[u64], terms: &[(usize, f64)]) -> u64 {
    if let [(place, _)] = terms {
        return hexahedron[*place];
    }
    let terms: Vec<(usize, f64)> = terms.iter().map(|&(place, weight)| (point_of(hexahedron[place]), weight)).collect();
    let point = [0, 1, 2].map(|axis| interpolate(&terms, |point| gathered.points[point][axis]));
    gathered.points.push(point);
    gathered.columns.add_point(&terms);
    gathered.points.len() as u64
}

/// A collapsed hexahedron has more freedom than a pyramid, which another program may have used.
fn is_same_map(gathered: &Gathered, pyramid: CellType, nodes: &[u64], hexahedron: &[u64]) -> bool {
    let position = |&node: &u64| gathered.points[point_of(node)];
    let map = Map::new(pyramid, 3, nodes.iter().map(position));
    let tolerance = TOLERANCE * map.size + MAGNIFICATION * gathered.rounding * map.remoteness;
    // A pyramid's map starts with the nodes of its hexahedron.
    let distance = |(filled, node): (&Quad, &u64)| {
        vec3::max_norm(vec3::sub(vec3::pad(&filled.0[..3]), map.to_frame(position(node))))
    };
    map.nodes.iter().zip(hexahedron).map(distance).all(|distance| distance <= tolerance)
}

/// The order and the ascending corners of a triangle.
type FaceKey = (usize, [u64; 3]);

/// Gives the triangular faces of pyramids the nodes of the first other element that has them.
fn share_faces(elements: &mut [Elements<u64>; 4]) {
    let mut faces = hash::Map::<FaceKey, Vec<u64>>::default();
    let solids = &elements[3];
    for cell in (0..solids.len()).filter(|&cell| solids.shape(cell) == Shape::Pyramid) {
        faces.extend(triangles(solids, cell).into_iter().map(|(key, _)| (key, vec![])));
    }
    // Other shapes go first, since their nodes are points of the file.
    for (dim, of_pyramids) in [(3, false), (2, false), (3, true)] {
        let elements = &mut elements[dim];
        for element in 0..elements.len() {
            if (elements.shape(element) == Shape::Pyramid) != of_pyramids {
                continue;
            }
            for (key, places) in triangles(elements, element) {
                match faces.get_mut(&key) {
                    Some(nodes) if nodes.is_empty() => nodes.extend(places.iter().map(|&place| elements.nodes[place])),
                    Some(nodes) if of_pyramids => {
                        places.iter().zip(nodes).for_each(|(&place, node)| elements.nodes[place] = *node);
                    }
                    _ => {}
                }
            }
        }
    }
}

/// An element's triangles that have inner nodes, with the places of their nodes in the list of all, as the key's
/// corners order them.
fn triangles(elements: &Elements<u64>, element: usize) -> Vec<(FaceKey, Vec<usize>)> {
    let cell_type = elements.kind(element).cell_type();
    if cell_type.order < 3 {
        return vec![];
    }
    let corners: Vec<u64> = elements.corners(element).collect();
    let triangles = cell_type.shape.subentities(2).iter().filter(|face| face.shape == Shape::Triangle);
    let describe = |mut face: [usize; 3]| {
        face.sort_unstable_by_key(|&corner| corners[corner]);
        let places = cell_type.nodes_between(Shape::Triangle, &face).map(|place| elements.start(element) + place);
        ((cell_type.order, face.map(|corner| corners[corner])), places.collect())
    };
    triangles.map(|face| describe([face[0], face[1], face[2]])).collect()
}

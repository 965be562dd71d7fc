//! Merging the nodes of the boundary that coincide.
//!
//! Space is cut into cubes far wider than any tolerance. Each node goes to the home of every cube that it may reach, and
//! there meets all that may coincide with it.

use crate::dist::build::{self, Copies};
use crate::dist::options::GhostLayers;
use crate::dist::successor::mesh;
use crate::dist::wire::wire_fields;
use crate::dist::{Communicator, Mesh, Options};
use crate::error::counted;
use crate::grid::mesh::Part;
use crate::grid::periodic::Sides;
use crate::grid::{MeshBuilder, Storage};
use crate::support::hash;
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use std::collections::{BTreeMap, BTreeSet};

/// As for the unglued facets of a check, this is a share of a facet's size.
const TOLERANCE: f64 = 1e-6;
/// The side of a cube, in the greatest tolerance.
const CUBE: f64 = 64.0;
/// The nodes of a cube are swept along this direction. It is slanted, so that those of no plane of a model pile up, and
/// shorter than 1, so that no distance grows.
const SWEEP: Vec3 = [0.61, 0.53, 0.47];

#[derive(Clone, Copy)]
struct BoundaryNode {
    tag: u64,
    point: Vec3,
    tolerance: f64,
}

wire_fields! {
    BoundaryNode { tag, point, tolerance }
}

impl BoundaryNode {
    fn sweep(&self) -> f64 {
        vec3::dot(self.point, SWEEP)
    }
}

/// The glued grid, and how many nodes it has lost; `None` if it has none to lose. The cells with the tags `left_apart`
/// keep their nodes. **Collective.**
pub(super) fn glue(
    comm: &Communicator,
    old: &Storage,
    ghosts: GhostLayers,
    left_apart: &BTreeSet<u64>,
) -> Result<Option<(Storage, Copies, u64)>> {
    let replacements = replacements(comm, &boundary_nodes(comm, old, left_apart));
    let count = comm.total(replacements.len() as u64);
    if count == 0 {
        return Ok(None);
    }
    let mut builder = mesh::builder(comm, old, &old.cells, &old.nodes);
    replace_nodes(comm, &mut builder, &replacements);
    let built = Mesh::new(comm, builder)
        .and_then(|mesh| build::grid(comm, mesh.share, old.world, &Options::new().ghosts(ghosts.kind, ghosts.layers)));
    let explain = |error: Error| {
        old.notes.blame(Error::new(error.kind(), format!("the parts cannot be glued: {}", error.message())))
    };
    let (storage, copies) = built.map_err(explain)?;
    let [before, after] = [old, &storage].map(|storage| comm.total(storage.ownership.own_cells as u64));
    if after < before {
        let lost = counted(before - after, "cells");
        return Err(explain(Error::new(ErrorKind::Mesh, format!("{lost} would be lost, since some cells coincide"))));
    }
    Ok(Some((storage, copies, count)))
}

/// Takes the nodes that go out of a mesh, and names their replacements instead. **Collective.**
fn replace_nodes(comm: &Communicator, builder: &mut MeshBuilder, replacements: &BTreeMap<u64, u64>) {
    let Part { node_tags, coordinates, elements, .. } = &mut builder.parts[0];
    // The nodes of the part are those at home here.
    let nodes = node_tags.iter().copied().zip(coordinates.iter().copied());
    (*node_tags, *coordinates) = nodes.filter(|(tag, _)| !replacements.contains_key(tag)).unzip();
    let mut named: Vec<&mut u64> = elements.iter_mut().flat_map(|elements| &mut elements.nodes).collect();
    for link in &mut builder.notes.links {
        if let Sides::Nodes { pairs, .. } = &mut link.sides {
            named.extend(pairs.as_flattened_mut());
        }
    }
    let new_tags = comm.look_up_by_tag(named.iter().map(|tag| **tag), |tag| *replacements.get(&tag).unwrap_or(&tag));
    named.into_iter().for_each(|tag| *tag = new_tags[tag]);
    super::glued_fields::merge(comm, replacements, &mut builder.notes);
}

/// The nodes of all ranks' boundary facets that are at home here, each with the least tolerance of its facets. Those
/// of the cells `left_apart` are left out. **Collective.**
fn boundary_nodes(comm: &Communicator, storage: &Storage, left_apart: &BTreeSet<u64>) -> Vec<BoundaryNode> {
    let Storage { topology, cells, nodes, .. } = storage;
    let facets = storage.boundary.facets.iter().map(|&facet| topology.parent(storage.dim - 1, facet as usize));
    let boundary = facets.filter(|&(cell, _)| cell < storage.ownership.own_cells).flat_map(|(cell, placement)| {
        let own: Vec<u32> = placement.nodes_in(cells, cell).collect();
        // The end of a line has no size of its own.
        let spanning = if storage.dim == 1 { cells.nodes(cell) } else { &own };
        let [low, high] = vec3::bounds(spanning.iter().map(|&node| nodes.coordinates[node as usize]));
        let tolerance =
            if left_apart.contains(&cells.tags[cell]) { 0.0 } else { TOLERANCE * vec3::norm(vec3::sub(high, low)) };
        let given = own.into_iter().filter(|&node| nodes.is_given(node)).map(|node| node as usize);
        given.map(move |node| BoundaryNode { tag: nodes.tags[node], point: nodes.coordinates[node], tolerance })
    });
    let mut at_home: Vec<BoundaryNode> =
        comm.route(boundary.map(|node| (comm.tag_home(node.tag), node))).values().collect();
    at_home.sort_unstable_by_key(|node| (node.tag, node.tolerance.to_bits()));
    at_home.dedup_by_key(|node| node.tag);
    at_home.retain(|node| node.tolerance > 0.0);
    at_home
}

/// For each node at home here that is to go, the tag of the one that takes its place. **Collective.**
fn replacements(comm: &Communicator, boundary: &[BoundaryNode]) -> BTreeMap<u64, u64> {
    let pairs = coinciding_pairs(&in_cubes(comm, boundary));
    let mut replacements = BTreeMap::new();
    for (tag, lower) in comm.route_by_tag(pairs).values() {
        replacements.entry(tag).and_modify(|new_tag: &mut u64| *new_tag = lower.min(*new_tag)).or_insert(lower);
    }
    // A replacement may itself go, to a node just too far from the first.
    loop {
        let next = comm.ask_by_tag(replacements.values().copied(), |new_tag| replacements.get(&new_tag).copied());
        if !comm.any(next.iter().any(Option::is_some)) {
            return replacements;
        }
        replacements.values_mut().zip(next).for_each(|(new_tag, next)| *new_tag = next.unwrap_or(*new_tag));
    }
}

/// The nodes that may reach the cubes at home here, each after the hash of its cube. They ascend by that, and then along
/// the sweep. **Collective.**
fn in_cubes(comm: &Communicator, boundary: &[BoundaryNode]) -> Vec<(u64, BoundaryNode)> {
    let side = CUBE * comm.fold(boundary.iter().map(|node| node.tolerance).fold(f64::MIN_POSITIVE, f64::max), f64::max);
    // Those at the corners of the box that its tolerance gives a node.
    let cubes = |node: &BoundaryNode| -> BTreeSet<u64> {
        let index = |axis: usize, corner: usize| {
            let reach = if corner >> axis & 1 == 0 { -node.tolerance } else { node.tolerance };
            // Adding zero turns −0 into 0.
            (((node.point[axis] + reach) / side + 0.5).floor() + 0.0).to_bits()
        };
        (0..8).map(|corner| hash::sequence((0..3).map(|axis| index(axis, corner)))).collect()
    };
    let own =
        boundary.iter().flat_map(|&node| cubes(&node).into_iter().map(move |cube| (comm.home(cube), (cube, node))));
    let mut at_home: Vec<(u64, BoundaryNode)> = comm.route(own).values().collect();
    at_home.sort_unstable_by(|(cube_a, a), (cube_b, b)| cube_a.cmp(cube_b).then(a.sweep().total_cmp(&b.sweep())));
    at_home
}

/// The higher and the lower tag of each two nodes that coincide.
fn coinciding_pairs(in_cubes: &[(u64, BoundaryNode)]) -> Vec<(u64, u64)> {
    let mut pairs = Vec::new();
    for (at, (cube, a)) in in_cubes.iter().enumerate() {
        let near =
            in_cubes[at + 1..].iter().take_while(|(other, b)| other == cube && b.sweep() - a.sweep() <= a.tolerance);
        let coinciding = near.filter(|(_, b)| vec3::norm(vec3::sub(a.point, b.point)) <= a.tolerance.min(b.tolerance));
        pairs.extend(coinciding.map(|(_, b)| (a.tag.max(b.tag), a.tag.min(b.tag))));
    }
    pairs
}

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
use crate::grid::Storage;
use crate::grid::mesh::Part;
use crate::grid::periodic::Sides;
use crate::support::hash;
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use std::collections::{BTreeMap, BTreeSet};

/// As for the unglued facets of a check, this is a share of a facet's size.
const TOLERANCE: f64 = 1e-6;
/// The side of a cube, in the greatest tolerance.
const CUBE: f64 = 64.0;

#[derive(Clone, Copy)]
struct Spot {
    tag: u64,
    point: Vec3,
    tolerance: f64,
}

wire_fields! {
    Spot { tag, point, tolerance }
}

/// The glued grid, and how many nodes it has lost; `None` if it has none to lose. The cells with the tags `left_apart`
/// keep their nodes. **Collective.**
pub(super) fn glue(
    comm: &Communicator,
    old: &Storage,
    ghosts: GhostLayers,
    left_apart: &BTreeSet<u64>,
) -> Result<Option<(Storage, Copies, u64)>> {
    let heirs = heirs(comm, &boundary_nodes(comm, old, left_apart));
    let count = comm.total(heirs.len() as u64);
    if count == 0 {
        return Ok(None);
    }
    let mut builder = mesh::builder(comm, old, &old.cells, &old.nodes);
    let Part { node_tags, coordinates, elements, .. } = &mut builder.parts[0];
    // The nodes of the part are those at home here.
    (*node_tags, *coordinates) =
        node_tags.iter().zip(&*coordinates).filter(|(tag, _)| !heirs.contains_key(tag)).map(|(a, b)| (*a, *b)).unzip();
    let mut named: Vec<&mut u64> = elements.iter_mut().flat_map(|elements| &mut elements.nodes).collect();
    for link in &mut builder.notes.links {
        if let Sides::Nodes { pairs, .. } = &mut link.sides {
            named.extend(pairs.as_flattened_mut());
        }
    }
    let found =
        comm.look_up(named.iter().map(|tag| (comm.tag_home(**tag), **tag)), |tag| *heirs.get(&tag).unwrap_or(&tag));
    named.into_iter().for_each(|tag| *tag = found[tag]);
    super::glued_fields::merge(comm, &heirs, &mut builder.notes);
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

/// The nodes of all ranks' boundary facets that are at home here, each with the least tolerance of its facets. Those
/// of the cells `left_apart` are left out. **Collective.**
fn boundary_nodes(comm: &Communicator, storage: &Storage, left_apart: &BTreeSet<u64>) -> Vec<Spot> {
    let Storage { topology, cells, nodes, .. } = storage;
    let facets = storage.boundary.facets.iter().map(|&facet| topology.parent(storage.dim - 1, facet as usize));
    let spots = facets.filter(|&(cell, _)| cell < storage.ownership.own_cells).flat_map(|(cell, placement)| {
        let own: Vec<u32> = placement.nodes_in(cells, cell).collect();
        // The end of a line has no size of its own.
        let spanning = if storage.dim == 1 { cells.nodes(cell) } else { &own };
        let [low, high] = vec3::bounds(spanning.iter().map(|&node| nodes.coordinates[node as usize]));
        let tolerance =
            if left_apart.contains(&cells.tags[cell]) { 0.0 } else { TOLERANCE * vec3::norm(vec3::sub(high, low)) };
        let given = own.into_iter().filter(|&node| nodes.is_given(node)).map(|node| node as usize);
        given.map(move |node| Spot { tag: nodes.tags[node], point: nodes.coordinates[node], tolerance })
    });
    let mut at_home: Vec<Spot> = comm.route(spots.map(|spot| (comm.tag_home(spot.tag), spot))).values().collect();
    at_home.sort_unstable_by_key(|spot| (spot.tag, spot.tolerance.to_bits()));
    at_home.dedup_by_key(|spot| spot.tag);
    at_home.retain(|spot| spot.tolerance > 0.0);
    at_home
}

/// For each node at home here that is to go, the tag of the one that takes its place. **Collective.**
fn heirs(comm: &Communicator, spots: &[Spot]) -> BTreeMap<u64, u64> {
    let side = CUBE * comm.fold(spots.iter().map(|spot| spot.tolerance).fold(f64::MIN_POSITIVE, f64::max), f64::max);
    let cubes = |spot: &Spot| -> BTreeSet<u64> {
        let along = |axis: usize, corner: usize| {
            let reach = if corner >> axis & 1 == 0 { -spot.tolerance } else { spot.tolerance };
            (((spot.point[axis] + reach) / side + 0.5).floor() + 0.0).to_bits()
        };
        (0..8).map(|corner| hash::sequence((0..3).map(|axis| along(axis, corner)))).collect()
    };
    let sent = spots.iter().flat_map(|&spot| cubes(&spot).into_iter().map(move |cube| (comm.home(cube), (cube, spot))));
    let mut met: Vec<(u64, Spot)> = comm.route(sent).values().collect();
    // Along a slanted line, so that the nodes of no plane of a model pile up.
    let along = |spot: &Spot| vec3::dot(spot.point, [0.61, 0.53, 0.47]);
    met.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(along(&a.1).total_cmp(&along(&b.1))));
    let mut pairs = Vec::new();
    for (at, (cube, a)) in met.iter().enumerate() {
        let near = met[at + 1..].iter().take_while(|(other, b)| other == cube && along(b) - along(a) <= a.tolerance);
        let coinciding = near.filter(|(_, b)| vec3::norm(vec3::sub(a.point, b.point)) <= a.tolerance.min(b.tolerance));
        pairs.extend(coinciding.map(|(_, b)| [a.tag.max(b.tag), a.tag.min(b.tag)]));
    }
    let mut heirs = BTreeMap::new();
    for (_, [tag, lower]) in comm.route(pairs.into_iter().map(|pair| (comm.tag_home(pair[0]), pair))).records() {
        heirs.entry(tag).and_modify(|heir: &mut u64| *heir = lower.min(*heir)).or_insert(lower);
    }
    // An heir may itself go, to a node just too far from the first.
    loop {
        let next = comm.ask(heirs.values().map(|&heir| (comm.tag_home(heir), heir)), |heir| heirs.get(&heir).copied());
        if !comm.any(next.iter().any(Option::is_some)) {
            return heirs;
        }
        heirs.values_mut().zip(next).for_each(|(heir, next)| *heir = next.unwrap_or(*heir));
    }
}

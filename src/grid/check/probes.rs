//! Points well inside one cell. Any other cell that holds such a point overlaps that one.
//!
//! Probes are few and cells many, so the probes go into a tree, and each cell asks it once.

use super::affine::{is_reversed, mean, reference_corner};
use super::facet::Facet;
use super::newton;
use super::sides::Sides;
use super::space::Space;
use crate::geometry::Map;
use crate::grid::locate::tree::{self, Frontier, Tree};
use crate::grid::storage::Storage;
use crate::support::threads;
use crate::support::vec3::{self, Bounds, Vec3};

/// A curved cell is taken to stay within this share of its extent from the box of its nodes.
const OVERHANG: f64 = 0.25;

#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub point: Vec3,
    /// The tag and the global index of its own cell.
    pub cell_tag: u64,
    pub cell_index: u64,
}

impl Probe {
    /// Just behind a facet, unless its cell is too thin.
    pub(super) fn behind(facet: &Facet) -> Option<Self> {
        let point = facet.just_inside(facet.typical())?;
        Some(Self { point, cell_tag: facet.cell_tag, cell_index: facet.outline.cell_index })
    }
}

/// The box of some nodes in the space, with room for curved cells between them.
#[inline]
fn bounds(space: Space, nodes: impl Iterator<Item = Vec3>, is_curved: bool) -> Bounds {
    let [low, high] = vec3::bounds(nodes);
    let (low, high) = (space.project(low), space.project(high));
    if !is_curved {
        return [low, high];
    }
    let room = OVERHANG * vec3::max_norm(vec3::sub(high, low));
    [vec3::map(low, |x| x - room), vec3::map(high, |x| x + room)]
}

/// A box around all probes that [`overlaps`] can find in the cells.
pub(super) fn region(storage: &Storage, space: Space) -> Bounds {
    bounds(space, storage.nodes.coordinates.iter().copied(), !storage.cells.is_linear())
}

/// The tags of each own valid cell that holds a probe of another, and of that other.
pub(super) fn overlaps(sides: &Sides<'_>, space: Space, probes: Vec<Probe>) -> Vec<[u64; 2]> {
    let storage = sides.storage;
    let mut probes: Vec<(Vec3, Probe)> = probes.into_iter().map(|probe| (probe.point, probe)).collect();
    tree::order(&mut probes);
    let tree = Tree::new(probes.iter().map(|&(point, _)| [point, point]).collect());
    let cells = threads::ranges(storage.ownership.own_cells, 1 << 12);
    let tasks = threads::map_with(cells, Frontier::default, |frontier, cells| {
        let mut pairs = Vec::new();
        for cell in cells {
            let nodes = storage.cells.nodes(cell).iter().map(|&node| storage.nodes.coordinates[node as usize]);
            let near = tree.meeting(&bounds(space, nodes, storage.cells.order(cell) > 1), frontier);
            if !near.is_empty() && sides.is_valid(cell) {
                let (map, index) = (space.map(storage, cell), storage.ownership.global(space.dim, cell));
                let others = near.iter().map(|&item| probes[item].1).filter(|probe| probe.cell_index != index);
                let held = others.filter(|probe| holds(&map, probe.point));
                pairs.extend(held.map(|probe| [probe.cell_tag, storage.cells.tags[cell]]));
            }
        }
        pairs
    });
    tasks.concat()
}

/// Whether Newton's method finds a point strictly inside a valid cell, from its centre or from near a corner.
fn holds(map: &Map, point: Vec3) -> bool {
    let (shape, centre) = (map.shape(), map.shape().centre());
    let corners = (0..shape.corner_count()).map(|corner| reference_corner(shape, corner));
    let starts = [centre].into_iter().chain(corners.map(|corner| mean(&[centre, corner, corner])));
    // Beyond a fold just outside the cell lies the mirror image of its inside, so a preimage there decides nothing.
    starts
        .filter_map(|start| newton::preimage(map, point, start))
        .find(|found| is_reversed(map.dim(), found.near.edges) == map.is_reversed())
        .is_some_and(|found| found.is_inside(0.0))
}

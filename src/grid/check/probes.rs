//! Points well inside one cell. Any other cell that holds such a point overlaps that one.
//!
//! Probes are few and cells many, so the probes go into a tree, and each cell asks it once.

use super::facet::{REFERENCE_CORNERS, ROUNDINGS};
use super::newton;
use super::simplex::{self, Simplex};
use super::space::Space;
use crate::geometry::Map;
use crate::grid::Storage;
use crate::grid::locate::tree::{self, Bounds, Frontier, Tree};
use crate::support::threads;
use crate::support::vec3::{self, Vec3};

/// A curved cell is taken to stay within this share of its extent from the box of its nodes.
const OVERHANG: f64 = 0.25;

#[derive(Clone, Copy)]
pub(crate) struct Probe {
    pub point: Vec3,
    /// The tag and the global index of its own cell.
    pub cell_tag: u64,
    pub cell_index: u64,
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
pub(super) fn overlaps(
    storage: &Storage,
    space: Space,
    is_valid: &(dyn Fn(usize) -> bool + Sync),
    probes: Vec<Probe>,
) -> Vec<[u64; 2]> {
    let mut probes: Vec<(Vec3, Probe)> = probes.into_iter().map(|probe| (probe.point, probe)).collect();
    tree::order(&mut probes);
    let tree = Tree::new(probes.iter().map(|&(point, _)| [point, point]).collect());
    let tasks = threads::map_with(
        threads::ranges(storage.ownership.own_cells, 1 << 12),
        Frontier::default,
        |frontier, cells| {
            let mut pairs = Vec::new();
            for cell in cells {
                let nodes = storage.cells.nodes(cell).iter().map(|&node| storage.nodes.coordinates[node as usize]);
                let near = tree.meeting(&bounds(space, nodes, storage.cells.order(cell) > 1), frontier);
                if !near.is_empty() && is_valid(cell) {
                    let (map, index) = (space.map(storage, cell), storage.ownership.global(space.dim, cell));
                    let others = near.iter().map(|&item| probes[item].1).filter(|probe| probe.cell_index != index);
                    let held = others.filter(|probe| holds(&map, probe.point));
                    pairs.extend(held.map(|probe| [probe.cell_tag, storage.cells.tags[cell]]));
                }
            }
            pairs
        },
    );
    tasks.concat()
}

/// Whether Newton's method finds a point strictly inside a valid cell, from its centre or from near a corner.
fn holds(map: &Map, point: Vec3) -> bool {
    let near = |local: Vec3| {
        let (origin, edges) = newton::jet(map, local);
        Simplex::new(map.dim(), origin, edges)
    };
    let rounding = ROUNDINGS * f64::EPSILON * map.remoteness * map.scale;
    let corners = &REFERENCE_CORNERS[..=map.dim()];
    let centre = simplex::mean(corners);
    let starts = [centre].into_iter().chain(corners.iter().map(|&corner| simplex::mean(&[centre, corner, corner])));
    // Beyond a fold just outside the cell lies the mirror image of its inside, so a preimage there decides nothing.
    starts
        .filter_map(|start| newton::solve(&near, point, start, rounding))
        .find(|found| found.is_preimage && simplex::is_reversed(map.dim(), found.near.edges) == map.is_reversed())
        .is_some_and(|found| found.is_inside(0.0))
}

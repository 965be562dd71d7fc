//! Joining points that are equal to rounding.
//!
//! Equal points may be the two sides of a crack, so they are joined only where the file cannot have meant that: between
//! subdomains, and within a *loose* one, in which no two cells share a point. deal.II and MFEM write such files.

use super::gathered::{Gathered, point_of};
use crate::grid::mesh::Elements;
use crate::support::vec3::{self, Vec3};

/// However coarse the file's numbers are, a point reaches at most this share of the way to the next node of its cell.
const MAX_REACH: f64 = 0.01;

#[derive(Clone, Copy)]
struct Candidate {
    node: u64,
    subdomain: usize,
    position: Vec3,
    /// Two points are equal if the boxes of this half width around them overlap.
    reach: f64,
}

pub(super) struct Joints {
    /// For each point, the node that takes its place.
    pub nodes: Vec<u64>,
    pub has_loose_cells: bool,
}

/// `None` if all points stay apart.
pub(super) fn find(gathered: &mut Gathered, dim: usize) -> Option<Joints> {
    let is_loose = loose_subdomains(gathered, dim);
    if is_loose == [false] {
        return None;
    }
    let mut joints = Joints { nodes: (1..=gathered.points.len() as u64).collect(), has_loose_cells: false };
    let (mut joins_any, mut crack) = (false, None);
    for_each_cluster(&mut candidates(gathered, dim), |cluster| {
        cluster.sort_unstable_by_key(|point| (point.subdomain, point.node));
        let mut twins = cluster.windows(2).filter(|pair| pair[0].subdomain == pair[1].subdomain);
        let is_cracked = twins.any(|pair| !is_loose[pair[0].subdomain]);
        if is_cracked && cluster.iter().all(|point| point.subdomain == cluster[0].subdomain) {
            return;
        }
        crack = crack.or(is_cracked.then_some(cluster[0].position));
        joins_any = true;
        joints.has_loose_cells |= cluster.iter().any(|point| is_loose[point.subdomain]);
        cluster.iter().for_each(|point| joints.nodes[point_of(point.node)] = cluster[0].node);
    });
    gathered.warnings.extend(crack.map(|position| {
        format!(
            "a piece has a point twice where it meets another piece, as at {position:?}; they are joined, so a crack is \
             closed there; to keep it, write the mesh from one process"
        )
    }));
    gathered.has_idle_points |= joins_any;
    joins_any.then_some(joints)
}

/// The straight pieces of one of our cells have its tag, and count as one.
fn loose_subdomains(gathered: &Gathered, dim: usize) -> Vec<bool> {
    let (cells, mut is_loose) = (&gathered.elements[dim], vec![true; gathered.subdomains]);
    // Counted from 1, with 0 for none.
    let mut last_users = vec![0; gathered.points.len()];
    for (cell, origin) in gathered.origins[dim].iter().enumerate() {
        if !is_loose[origin.subdomain] {
            continue;
        }
        for corner in cells.corners(cell) {
            let user = std::mem::replace(&mut last_users[point_of(corner)], cell + 1);
            is_loose[origin.subdomain] &= user == 0 || cells.tags[user - 1] == cells.tags[cell];
        }
    }
    is_loose
}

/// The points in use. Those of lower elements alone have no reach of their own.
fn candidates(gathered: &Gathered, cell_dim: usize) -> Vec<Candidate> {
    let rounding = gathered.rounding * gathered.points.iter().map(|&point| vec3::max_norm(point)).fold(0.0, f64::max);
    let mut candidates: Vec<Option<Candidate>> = vec![None; gathered.points.len()];
    for dim in (0..=cell_dim).rev() {
        let elements = &gathered.elements[dim];
        for (element, origin) in gathered.origins[dim].iter().enumerate() {
            let spacing = (dim == cell_dim).then(|| node_spacing(&gathered.points, elements, element));
            let reach = spacing.map_or(0.0, |spacing| rounding.min(MAX_REACH * spacing));
            for &node in elements.nodes(element) {
                let position = gathered.points[point_of(node)];
                candidates[point_of(node)].get_or_insert(Candidate {
                    node,
                    subdomain: origin.subdomain,
                    position,
                    reach,
                });
            }
        }
    }
    candidates.into_iter().flatten().collect()
}

/// The shortest edge, over the order. An edge that is collapsed into a point does not count.
fn node_spacing(points: &[Vec3], cells: &Elements<u64>, cell: usize) -> f64 {
    let (kind, nodes) = (cells.kind(cell), cells.nodes(cell));
    let corner = |corner: usize| points[point_of(nodes[kind.corner_nodes()[corner]])];
    let lengths =
        kind.shape.subentities(1).iter().map(|edge| vec3::max_norm(vec3::sub(corner(edge[0]), corner(edge[1]))));
    lengths.filter(|&length| length > 0.0).reduce(f64::min).unwrap_or(0.0) / f64::from(kind.order)
}

/// Visits each group of two or more equal points. It cuts the points at every gap along one axis after another, until
/// no axis has a gap.
fn for_each_cluster(candidates: &mut [Candidate], mut visit: impl FnMut(&mut [Candidate])) {
    struct Group<'a> {
        points: &'a mut [Candidate],
        next_axis: usize,
        axes_without_gap: usize,
    }
    let mut groups = vec![Group { points: candidates, next_axis: 0, axes_without_gap: 0 }];
    while let Some(Group { mut points, next_axis: axis, axes_without_gap }) = groups.pop() {
        if axes_without_gap == 3 {
            visit(points);
            continue;
        }
        let (count, low) = (points.len(), |point: &Candidate| point.position[axis] - point.reach);
        points.sort_unstable_by(|a, b| low(a).total_cmp(&low(b)));
        while let Some(first) = points.first() {
            let mut high = low(first);
            let overlaps = |point: &&Candidate| {
                let overlaps = low(point) <= high;
                high = high.max(point.position[axis] + point.reach);
                overlaps
            };
            let length = points.iter().take_while(overlaps).count().max(1);
            let run = points.split_off_mut(..length).expect("the run lies in the group");
            let axes_without_gap = if length == count { axes_without_gap + 1 } else { 1 };
            if length > 1 {
                groups.push(Group { points: run, next_axis: (axis + 1) % 3, axes_without_gap });
            }
        }
    }
}

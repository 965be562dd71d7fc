//! Which nodes of a patch may move, and how.
//!
//! A node is *held* on the boundary, on a group, and between two regions. If it may move all the same, then it stays
//! exactly on each of its facets and edges that is flat or straight, and a spring pulls it back onto each curved one.
//! So it prefers to slide, and a sharp edge stays sharp. Any node of a surface or curve in a larger space does likewise.

use super::patch::{Boundary, PatchCell, PatchEntity, PatchNode};
use crate::geometry::Map;
use crate::grid::placement::Placement;
use crate::lagrange::resampling::inner_nodes;
use crate::support::hash;
use crate::support::vec3::{self, Vec3};
use std::array::from_fn;

/// An entity is flat if no node is further than this share of its size from its plane or line.
const FLAT: f64 = 1e-9;
/// Sliding costs this share of leaving.
const SLIDING: f64 = 0.02;
/// A unit vector adds nothing to some directions if less than this is left of it without them.
const DEPENDENT: f64 = 1e-6;

/// A node that may move, with its periodic copies. Its steps are those of the master.
#[derive(Default)]
pub(super) struct Unknown {
    /// Orthonormal directions in which it cannot move.
    barred: Vec<Vec3>,
    /// The rows of `S`, where a step `s` from its original place costs `sᵀ S s`.
    pub spring: [Vec3; 3],
    /// The step that it has made from there so far.
    pub offset: Vec3,
    /// The step from where it is now to its place in the straight cell.
    pub to_straight: Vec3,
}

impl Unknown {
    /// The part of a step that it can make.
    #[inline]
    fn allowed(&self, step: Vec3) -> Vec3 {
        self.barred.iter().fold(step, |step, &barred| vec3::add_scaled(step, -vec3::dot(step, barred), barred))
    }

    fn bar(&mut self, direction: Vec3) {
        let new = self.allowed(direction);
        self.barred.extend((vec3::norm(new) > DEPENDENT).then(|| vec3::unit(new)));
    }

    /// Adds `weight · d dᵀ`.
    fn stiffen(&mut self, direction: Vec3, weight: f64) {
        self.spring = from_fn(|i| vec3::add_scaled(self.spring[i], weight * direction[i], direction));
    }
}

pub(super) struct Freedom {
    pub unknowns: Vec<Unknown>,
    /// For each node of each cell.
    pub of_nodes: Vec<Vec<Option<usize>>>,
    pub are_held: Vec<Vec<bool>>,
}

/// What the cells at a node say of it.
#[derive(Default)]
struct Status {
    /// It has cells outside the patch, or cells that do not share their nodes there.
    is_pinned: bool,
    is_held: bool,
    is_corner: bool,
    is_of_seed: bool,
    region: Option<(u32, i32)>,
}

/// What the cells at an entity say of it.
struct Meeting {
    cells: usize,
    /// Of the first cell: its region, and a hash of its order and its nodes there.
    region: (u32, i32),
    nodes: u64,
    parts_regions: bool,
    has_other_nodes: bool,
}

struct Meetings(hash::Map<(usize, u64), Meeting>);

impl Meetings {
    fn new(cells: &[PatchCell]) -> Self {
        let mut all = hash::Map::default();
        for cell in cells {
            let (by_place, order) = (cell.nodes_by_place(), usize::from(cell.kind.order));
            for entity in cell.entities.iter().filter(|entity| entity.is_inside) {
                let within = nodes_within(entity.placement, order, &by_place).flat_map(|node| cell.nodes[node].name);
                let nodes = if entity.dim() == 0 { 0 } else { hash::sequence(within.chain([order as u64])) };
                let first =
                    Meeting { cells: 0, region: cell.region, nodes, parts_regions: false, has_other_nodes: false };
                let meeting: &mut Meeting = all.entry((entity.dim(), entity.master)).or_insert(first);
                meeting.cells += 1;
                meeting.parts_regions |= meeting.region != cell.region;
                meeting.has_other_nodes |= meeting.nodes != nodes;
            }
        }
        Self(all)
    }

    fn at(&self, entity: &PatchEntity) -> Option<&Meeting> {
        self.0.get(&(entity.dim(), entity.master))
    }

    fn is_held(&self, cell: &PatchCell, entity: &PatchEntity) -> bool {
        let is_facet = entity.dim() + 1 == cell.kind.shape.dimension();
        entity.is_held || is_facet && self.at(entity).is_some_and(|meeting| meeting.parts_regions || meeting.cells > 2)
    }
}

/// A cell's nodes on an entity, its rim included.
fn nodes_on<'a>(placement: &'a Placement, order: usize, by_place: &'a [Option<usize>]) -> impl Iterator<Item = usize> {
    placement.nodes(order).iter().filter_map(|&place| by_place[usize::from(place)])
}

/// Those that are not on its rim.
fn nodes_within<'a>(
    placement: &'a Placement,
    order: usize,
    by_place: &'a [Option<usize>],
) -> impl Iterator<Item = usize> {
    let places = placement.nodes(order);
    inner_nodes(placement.cell_type(order)).iter().filter_map(|&inner| by_place[usize::from(places[inner])])
}

impl Freedom {
    pub(super) fn new(cells: &[PatchCell], world: usize, boundary: Boundary) -> Self {
        let meetings = Meetings::new(cells);
        let mut freedom = Self::untied(cells, &statuses(cells, &meetings), boundary);
        for (index, cell) in cells.iter().enumerate() {
            if boundary != Boundary::Stays {
                for entity in cell.entities.iter().filter(|entity| entity.dim() > 0 && meetings.is_held(cell, entity)) {
                    freedom.tie_to(cell, index, entity.placement);
                }
            }
            let shape = cell.kind.shape;
            if shape.dimension() < world {
                freedom.tie_to(cell, index, Placement::upright(shape, shape.dimension(), 0));
            }
        }
        freedom
    }

    /// With an unknown for each node that may move, which is still free in all directions.
    fn untied(cells: &[PatchCell], statuses: &hash::Map<[u64; 2], Status>, boundary: Boundary) -> Self {
        let yields = |status: &Status| match boundary {
            Boundary::Stays => false,
            Boundary::YieldsAtFaults => status.is_of_seed && !status.is_corner,
            Boundary::Yields | Boundary::StartsStraight => !status.is_corner,
        };
        let (mut freedom, mut numbers) =
            (Self { unknowns: vec![], of_nodes: vec![], are_held: vec![] }, hash::Map::default());
        for cell in cells {
            let mut straight = None;
            let mut unknown = |(place, node): (usize, &PatchNode)| {
                let status = &statuses[&node.name];
                (!status.is_pinned && (!status.is_held || yields(status))).then(|| {
                    *numbers.entry(node.name).or_insert_with(|| {
                        let straight = straight.get_or_insert_with(|| straight_nodes(cell))[place];
                        let [offset, to_straight] =
                            [vec3::sub(node.point, node.original), vec3::sub(straight, node.point)]
                                .map(|step| node.to_master(step));
                        freedom.unknowns.push(Unknown { offset, to_straight, ..Unknown::default() });
                        freedom.unknowns.len() - 1
                    })
                })
            };
            let unknowns = cell.nodes.iter().enumerate().map(&mut unknown).collect();
            freedom.of_nodes.push(unknowns);
            freedom.are_held.push(cell.nodes.iter().map(|node| statuses[&node.name].is_held).collect());
        }
        freedom
    }

    /// Leaves of each unknown's step the part that it can make.
    pub(super) fn restrict(&self, steps: &mut [Vec3]) {
        steps.iter_mut().zip(&self.unknowns).for_each(|(step, unknown)| *step = unknown.allowed(*step));
    }

    /// Ties a cell's nodes to the original shape of one of its entities.
    fn tie_to(&mut self, cell: &PatchCell, index: usize, placement: &Placement) {
        let (order, by_place) = (usize::from(cell.kind.order), cell.nodes_by_place());
        if !nodes_on(placement, order, &by_place).any(|node| self.of_nodes[index][node].is_some()) {
            return;
        }
        let (cell_type, points) =
            (placement.cell_type(order), cell.complete(cell.nodes.iter().map(|node| node.original)));
        let places = placement.nodes(order).iter().map(|&place| usize::from(place));
        let map = Map::new(cell_type, 3, places.clone().map(|place| points[place]));
        let normals = |local: Vec3| normals(cell_type.dim(), map.jet(local).1);
        let is_flat_across = |normal: &Vec3| {
            places.clone().all(|place| vec3::dot(*normal, map.to_frame(points[place])).abs() <= FLAT * map.size)
        };
        let flat: Vec<Vec3> = normals(cell_type.shape.centre()).into_iter().filter(is_flat_across).collect();
        let weight = 1.0 / (map.size * map.scale).powi(2) / order.pow(cell_type.dim() as u32) as f64;
        for (place, steps) in places.clone().zip(cell_type.indices()) {
            let Some((node, unknown)) =
                by_place[place].and_then(|node| Some((&cell.nodes[node], self.of_nodes[index][node]?)))
            else {
                continue;
            };
            let unknown = &mut self.unknowns[unknown];
            flat.iter().for_each(|&normal| unknown.bar(node.to_master(normal)));
            for normal in normals(steps.map(|step| step as f64 / order as f64)) {
                unknown.stiffen(node.to_master(normal), weight);
            }
            (0..3).for_each(|axis| unknown.stiffen(from_fn(|i| f64::from(i == axis)), SLIDING * weight));
        }
    }
}

fn statuses(cells: &[PatchCell], meetings: &Meetings) -> hash::Map<[u64; 2], Status> {
    let mut statuses = hash::Map::<[u64; 2], Status>::default();
    for cell in cells {
        let (by_place, order) = (cell.nodes_by_place(), usize::from(cell.kind.order));
        let mut own: Vec<Status> = cell.nodes.iter().map(|_| Status::default()).collect();
        cell.kind.corner_nodes().iter().for_each(|&node| own[node].is_corner = true);
        for entity in &cell.entities {
            if !entity.is_inside {
                nodes_within(entity.placement, order, &by_place).for_each(|node| own[node].is_pinned = true);
            }
            let (is_held, is_torn) =
                (meetings.is_held(cell, entity), meetings.at(entity).is_some_and(|at| at.has_other_nodes));
            for node in nodes_on(entity.placement, order, &by_place).filter(|_| is_held || is_torn) {
                own[node].is_held |= is_held;
                own[node].is_pinned |= is_torn;
            }
        }
        for (node, own) in cell.nodes.iter().zip(own) {
            let status = statuses.entry(node.name).or_default();
            status.is_pinned |= own.is_pinned;
            status.is_held |= own.is_held || *status.region.get_or_insert(cell.region) != cell.region;
            status.is_corner |= own.is_corner;
            status.is_of_seed |= cell.is_seed;
        }
    }
    statuses
}

/// Where a cell's nodes lie in its straight version.
fn straight_nodes(cell: &PatchCell) -> Vec<Vec3> {
    let cell_type = cell.cell_type();
    let map = Map::new(crate::lagrange::CellType { order: 1, ..cell_type }, 3, cell.original_corners());
    let given = cell_type.indices().zip(cell.nodes_by_place()).filter(|(_, node)| node.is_some());
    let mut points: Vec<Vec3> = given
        .map(|(index, _)| map.to_global(map.value(index.map(|step| step as f64 / cell_type.order as f64))))
        .collect();
    cell.kind.corner_nodes().iter().for_each(|&node| points[node] = cell.nodes[node].original);
    points
}

/// Unit vectors across an edge or a face, from its Jacobian's columns; none where that is singular.
fn normals(dim: usize, [u, v, _]: [Vec3; 3]) -> Vec<Vec3> {
    let normals = if dim == 2 {
        vec![vec3::cross(u, v)]
    } else {
        // For an edge in the plane z = 0, the second is exactly along z.
        let first = vec3::cross(u, if u[2].abs() < 0.9 * vec3::norm(u) { [0.0, 0.0, 1.0] } else { [1.0, 0.0, 0.0] });
        vec![first, vec3::cross(u, first)]
    };
    normals.into_iter().map(vec3::unit).filter(|&normal| vec3::is_finite(normal)).collect()
}

impl PatchNode {
    /// The node's own step for one of its periodic master.
    #[inline]
    pub(super) fn to_own(&self, step: Vec3) -> Vec3 {
        self.turn.map_or(step, |rows| vec3::map(rows, |row| vec3::dot(row, step)))
    }

    /// The transpose of that, which for a rigid map is its inverse.
    #[inline]
    pub(super) fn to_master(&self, step: Vec3) -> Vec3 {
        self.turn.map_or(step, |rows| vec3::combination(rows, step))
    }
}

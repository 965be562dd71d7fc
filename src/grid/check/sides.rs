//! The *sides* of a rank's own cells: each facet as one of its cells has it. A side is named by its slot.

use super::space::Space;
use crate::Shape;
use crate::grid::periodic::Transform;
use crate::grid::placement::Placement;
use crate::grid::storage::Storage;
use crate::grid::topology::Topology;
use crate::lagrange::CellType;
use crate::support::threads;
use crate::support::vec3::Vec3;

/// The cells of one task.
const TASK: usize = 1 << 13;

/// A side by itself, as it is compared with another or sent to another rank.
#[derive(Clone, Debug)]
pub(crate) struct Side {
    pub cell_tag: u64,
    /// Whether the facet's normal leaves the cell. `None` if the cell is not valid or does not fill its space.
    pub leaves_in_space: Option<bool>,
    /// The same as the order of the cell's nodes has it. `None` unless the cell is valid and in a larger space.
    pub leaves_by_node_order: Option<bool>,
    /// Whether it is a periodic side that was moved onto its partner. Then only its points count.
    pub is_moved: bool,
    pub facet_type: CellType,
    /// The positions of its nodes, in the facet's own order.
    pub points: Vec<Vec3>,
}

pub(super) struct Sides<'a> {
    pub storage: &'a Storage,
    /// For each own cell that is valid, whether it is reversed.
    reversed: &'a [Option<bool>],
    /// As in [`Side`], by slot. A list that would hold only `None` is empty.
    pub leaves_in_space: Vec<Option<bool>>,
    pub leaves_by_node_order: Vec<Option<bool>>,
}

impl<'a> Sides<'a> {
    /// `reversed` is the verdict on each own cell that is valid. In a larger space none is reversed.
    pub(super) fn new(storage: &'a Storage, space: Space, reversed: &'a [Option<bool>]) -> Self {
        let by_verdict = normals_leave(&storage.topology, reversed);
        let (leaves_in_space, leaves_by_node_order) = if storage.dim == storage.world {
            (by_verdict, Vec::new())
        } else if space.is_filled() {
            (normals_leave(&storage.topology, &space.reversed_cells(storage, reversed)), by_verdict)
        } else {
            (Vec::new(), by_verdict)
        };
        Self { storage, reversed, leaves_in_space, leaves_by_node_order }
    }

    /// Their slots come before those of the ghosts.
    pub(super) fn count(&self) -> u32 {
        (self.reversed.len() * self.storage.topology.width(self.storage.dim - 1)) as u32
    }

    pub(super) fn is_valid(&self, cell: usize) -> bool {
        self.reversed[cell].is_some()
    }

    pub(super) fn leaves_in_space(&self, slot: u32) -> Option<bool> {
        self.leaves_in_space.get(slot as usize).copied().flatten()
    }

    /// The cell, and how the facet lies in it.
    #[inline]
    pub(super) fn placement(&self, slot: u32) -> (usize, &'static Placement) {
        self.storage.topology.placement(self.storage.dim - 1, slot)
    }

    /// In the facet's own order.
    #[inline]
    pub(super) fn nodes(&self, slot: u32) -> impl ExactSizeIterator<Item = u32> {
        let (cell, placement) = self.placement(slot);
        placement.nodes_in(&self.storage.cells, cell)
    }

    /// Those of valid cells on the boundary of the whole mesh, each after its cell.
    pub(super) fn on_boundary(&self) -> impl Iterator<Item = (usize, u32)> {
        let (Storage { topology, boundary, .. }, dim) = (self.storage, self.storage.dim - 1);
        let slots = boundary.facets.iter().map(move |&facet| topology.parent_slot(dim, facet as usize));
        let with_cells = slots.map(move |slot| (topology.split_slot(dim, slot).0, slot));
        with_cells.filter(|&(cell, slot)| slot < self.count() && self.is_valid(cell))
    }

    pub(super) fn get(&self, slot: u32) -> Side {
        let (Storage { cells, nodes, .. }, (cell, placement)) = (self.storage, self.placement(slot));
        Side {
            cell_tag: cells.tags[cell],
            leaves_in_space: self.leaves_in_space(slot),
            leaves_by_node_order: self.leaves_by_node_order.get(slot as usize).copied().flatten(),
            is_moved: false,
            facet_type: placement.cell_type(cells.order(cell)),
            points: placement.nodes_in(cells, cell).map(|node| nodes.coordinates[node as usize]).collect(),
        }
    }

    /// The sides whose counterparts are periodic or on other ranks, each after the global index of the facet where they
    /// meet.
    pub(super) fn with_remote_counterparts(&self) -> Vec<(u64, Side)> {
        let (Storage { topology, ownership, periodic, .. }, dim) = (self.storage, self.storage.dim - 1);
        let own_sides = |facet| topology.sides_of(facet).filter(|&slot| slot < self.count()).map(|slot| self.get(slot));
        let mut sides = Vec::new();
        for facet in ownership.process_boundary(dim) {
            sides.extend(own_sides(facet).map(|side| (ownership.global(dim, facet), side)));
        }
        for tie in &periodic.partners {
            let (facet, transform) = (tie.entity as usize, &periodic.transforms[tie.transform as usize]);
            sides.extend(own_sides(facet).map(|side| match tie.is_copy {
                true => (tie.other_global, side.moved(&tie.turn, transform)),
                false => (ownership.global(dim, facet), side),
            }));
        }
        sides
    }
}

impl Side {
    /// Moved onto its periodic partner, and in that one's order. `turn` has the partner's corner for each of its own.
    fn moved(self, turn: &[usize], transform: &Transform) -> Self {
        let (shape, mut points) = (self.facet_type.shape, self.points.clone());
        for (node, &point) in self.facet_type.nodes_between(shape, turn).zip(&self.points) {
            points[node] = transform.apply(point);
        }
        Self { leaves_in_space: None, leaves_by_node_order: None, is_moved: true, points, ..self }
    }
}

/// For each slot of the first cells, whether the facet's normal leaves the cell, if it is known whether that is reversed.
fn normals_leave(topology: &Topology, reversed: &[Option<bool>]) -> Vec<Option<bool>> {
    let (dim, width) = (topology.dim() - 1, topology.width(topology.dim() - 1));
    let mut upright: [Vec<&Placement>; Shape::ALL.len()] = Default::default();
    for &shape in topology.corners().shapes.distinct() {
        upright[shape as usize]
            .extend((0..shape.subentity_count(dim)).map(|side| Placement::upright(shape, dim, side)));
    }
    let mut leaves = vec![None; reversed.len() * width];
    let tasks = threads::ranges(reversed.len(), TASK).zip(leaves.chunks_mut(TASK * width));
    threads::map(tasks, |(cells, leaves)| {
        for (cell, leaves) in cells.zip(leaves.chunks_exact_mut(width)) {
            let Some(is_reversed) = reversed[cell] else { continue };
            let names = topology.corners().of_cell(cell);
            for (leaves, side) in leaves.iter_mut().zip(&upright[topology.cell_shape(cell) as usize]) {
                *leaves = Some(side.normal_leaves ^ is_mirrored(&side.corners, names) ^ is_reversed);
            }
        }
    });
    leaves
}

/// Whether a reflection takes some corners of a cell into the canonical order of their names. Looking up each side's
/// [`Placement`] says the same, but slows the check of straight cells by more than a tenth.
#[inline]
fn is_mirrored(corners: &[usize], names: &[u32]) -> bool {
    let name = |corner: usize| names[corner];
    match *corners {
        [a, b] => name(a) > name(b),
        [a, b, c] => (name(a) > name(b)) ^ (name(a) > name(c)) ^ (name(b) > name(c)),
        // Turning a diagonal round is a reflection, and so is exchanging the two.
        [a, b, c, d] => (name(a) > name(d)) ^ (name(b) > name(c)) ^ (name(a).min(name(d)) > name(b).min(name(c))),
        _ => false,
    }
}

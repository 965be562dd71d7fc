//! The nodes of a refined grid's own cells.
//!
//! A new node lies within one old entity, and is computed from that entity's map alone. So all cells and ranks that
//! have it get the same bits. New corners get new tags, even where an old node lay; all other old nodes keep theirs.

use super::entities::subentity;
use crate::dist::Communicator;
use crate::dist::successor::tags;
use crate::dist::sums::{self, RunningSums};
use crate::geometry::Map;
use crate::grid::mesh::{Kind, MAX_ORDER};
use crate::grid::placement::Placement;
use crate::grid::{NONE, Storage};
use crate::lagrange::children::{Centre, Child};
use crate::lagrange::resampling::inner_nodes;
use crate::lagrange::{ByCellType, CellType};
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};
use std::ops::Range;

/// Marks a place of a fine lattice that some child has, and that has no node yet.
const WANTED: u32 = NONE - 1;
/// Stands for the order in a block that is a new corner, which serves all orders.
const CORNER: usize = 0;

/// The new nodes within one old entity, for cells of one order.
pub(super) struct Block {
    pub dim: usize,
    pub entity: usize,
    order: usize,
    pub nodes: Range<usize>,
    /// Whether it is a new corner in the place of an old node.
    pub is_old: bool,
}

/// Each node is made when a cell first needs it.
pub(super) struct NewNodes<'a> {
    old: &'a Storage,
    pub coordinates: Vec<Vec3>,
    /// Those of the blocks are zero until [`Self::give_tags`].
    pub tags: Vec<u64>,
    pub blocks: Vec<Block>,
    of_old: Vec<u32>,
    /// By order and dimension, the first node of each entity's block. A list is empty until it is needed.
    firsts: [[Vec<u32>; 4]; MAX_ORDER + 1],
    /// Scratch space.
    map: Map,
}

/// The [fine lattice](crate::lagrange::children) of a cell type.
struct FineLattice {
    len: usize,
    /// The place of each of the type's own nodes.
    old: Vec<usize>,
    /// The other places that lie on no facet, with their local coordinates.
    inner: Vec<(usize, Vec3)>,
}

impl FineLattice {
    #[inline]
    fn of(cell_type: CellType) -> &'static Self {
        static KNOWN: ByCellType<FineLattice> = ByCellType::new();
        KNOWN.get(cell_type, || {
            let fine = CellType { order: 2 * cell_type.order, ..cell_type };
            let points: Vec<Vec3> = fine.indices().map(|index| index.map(|x| x as f64 / fine.order as f64)).collect();
            let old: Vec<usize> = cell_type.indices().map(|index| fine.node(index.map(|x| 2 * x))).collect();
            let inner = inner_nodes(fine).iter().filter(|place| old.binary_search(place).is_err());
            Self { len: points.len(), inner: inner.map(|&place| (place, points[place])).collect(), old }
        })
    }
}

impl<'a> NewNodes<'a> {
    /// The old grid must have no filled nodes.
    pub(super) fn new(old: &'a Storage) -> Self {
        let map = Map::new(CellType::simplex(1, 1), old.world, [[0.0; 3], [1.0, 0.0, 0.0]].into_iter());
        let of_old = vec![NONE; old.nodes.tags.len()];
        Self { old, coordinates: vec![], tags: vec![], blocks: vec![], of_old, firsts: Default::default(), map }
    }

    /// The new index of an old node.
    #[inline]
    pub(super) fn keep(&mut self, old_node: u32) -> u32 {
        let (node, old) = (&mut self.of_old[old_node as usize], &self.old.nodes);
        if *node == NONE {
            *node = self.tags.len() as u32;
            self.tags.push(old.tags[old_node as usize]);
            self.coordinates.push(old.coordinates[old_node as usize]);
        }
        *node
    }

    /// The first node of a block, if that was made.
    #[inline]
    fn first(&self, order: usize, dim: usize, entity: usize) -> Option<u32> {
        self.firsts[order][dim].get(entity).copied().filter(|&first| first != NONE)
    }

    /// Makes a block of the coordinates that have no tags yet, and returns its first node.
    fn close_block(&mut self, order: usize, dim: usize, entity: usize, is_old: bool) -> u32 {
        let (nodes, firsts) = (self.tags.len()..self.coordinates.len(), &mut self.firsts[order][dim]);
        firsts.resize(self.old.topology.count(dim), NONE);
        firsts[entity] = nodes.start as u32;
        self.tags.resize(nodes.end, 0);
        self.blocks.push(Block { dim, entity, order, nodes, is_old });
        firsts[entity]
    }

    /// The new corner at the centre of a cell's edge or face, or of the cell.
    #[inline]
    pub(super) fn centre(&mut self, cell: usize, Centre { dim, number }: Centre) -> u32 {
        let entity = subentity(&self.old.topology, cell, dim, number);
        self.first(CORNER, dim, entity).unwrap_or_else(|| self.add_centre(dim, entity))
    }

    fn add_centre(&mut self, dim: usize, entity: usize) -> u32 {
        let (cell_type, mut points) = (self.old.cell_type(dim, entity), self.old.points(dim, entity).copied());
        let is_old = cell_type.order % 2 == 0;
        self.coordinates.push(if is_old {
            points.nth(cell_type.node_count() / 2).expect("an even order has a node in the middle")
        } else {
            self.map.replace(cell_type, points);
            self.map.to_global(self.map.value(cell_type.shape.centre()))
        });
        self.close_block(CORNER, dim, entity, is_old)
    }

    /// Fills in the node at each place of a cell's fine lattice that one of its children has.
    pub(super) fn fill(&mut self, cell: usize, children: &[&Child], lattice: &mut Vec<u32>) {
        let (cells, topology) = (&self.old.cells, &self.old.topology);
        let cell_type @ CellType { shape, order } = cells.kind(cell).cell_type();
        let fine = FineLattice::of(cell_type);
        lattice.clear();
        lattice.resize(fine.len, NONE);
        children.iter().flat_map(|child| child.nodes(order)).for_each(|&place| lattice[usize::from(place)] = WANTED);
        for child in children {
            let (places, corners) = (child.nodes(order), Kind::complete(child.shape, order).corner_nodes());
            for (&centre, &corner) in child.centres.iter().zip(corners) {
                let node = &mut lattice[usize::from(places[corner])];
                if centre.dim > 0 && *node == WANTED {
                    *node = self.centre(cell, centre);
                }
            }
        }
        for (&place, &old_node) in fine.old.iter().zip(cells.nodes(cell)) {
            if lattice[place] == WANTED {
                lattice[place] = self.keep(old_node);
            }
        }
        if order == 1 {
            return;
        }
        for dim in 1..topology.dim() {
            for slot in topology.slots(cell, dim) {
                self.fill_within(cell, topology.placement(dim, slot).1, lattice);
            }
        }
        self.fill_within(cell, Placement::upright(shape, topology.dim(), 0), lattice);
    }

    /// The same for the places within one entity. All its cells want the same, since their children fit together.
    fn fill_within(&mut self, cell: usize, placement: &Placement, lattice: &mut [u32]) {
        let (old, dim) = (self.old, placement.shape.dimension());
        let (order, entity) = (old.cells.order(cell), subentity(&old.topology, cell, dim, placement.number));
        let (cell_type, places) = (placement.cell_type(order), placement.nodes(2 * order));
        let inner = FineLattice::of(cell_type).inner.iter().map(|(place, local)| (usize::from(places[*place]), local));
        let mut wanted = inner.clone().filter(|&(place, _)| lattice[place] == WANTED).peekable();
        if wanted.peek().is_none() {
            return;
        }
        let mut next = self.first(order, dim, entity).unwrap_or_else(|| {
            // Where cells of several orders meet, the entity has the geometry of the lowest.
            if old.cell_type(dim, entity) == cell_type {
                self.map.replace(cell_type, old.points(dim, entity).copied());
            } else {
                let nodes = placement.nodes_in(&old.cells, cell);
                self.map.replace(cell_type, nodes.map(|node| old.nodes.coordinates[node as usize]));
            }
            self.coordinates.extend(wanted.map(|(_, &local)| self.map.to_global(self.map.value(local))));
            self.close_block(order, dim, entity, false)
        });
        for (place, _) in inner {
            if lattice[place] == WANTED {
                lattice[place] = next;
                next += 1;
            }
        }
    }

    /// The new corners come first, and all blocks in the global order of their entities. **Collective.**
    pub(super) fn give_tags(&mut self, comm: &Communicator) -> Result<()> {
        let item = |&Block { dim, entity, order, ref nodes, .. }: &Block| {
            (sums::key(4 * order + dim, self.old.ownership.global(dim, entity)), nodes.len() as u64)
        };
        let sums = RunningSums::new(comm, &self.blocks.iter().map(item).collect::<Vec<_>>());
        let first = tags::for_nodes(comm, self.old, sums.total)?;
        for (block, before) in self.blocks.iter().zip(sums.before) {
            self.tags[block.nodes.clone()].iter_mut().zip(before..).for_each(|(tag, number)| *tag = first + number);
        }
        Ok(())
    }

    /// The tags and the coordinates.
    pub(super) fn finish(self) -> (Vec<u64>, Vec<Vec3>) {
        (self.tags, self.coordinates)
    }

    /// The tag of an old corner, or of the new one at the centre of another entity if there is one.
    pub(super) fn corner_tag(&self, dim: usize, entity: usize) -> Option<u64> {
        if dim == 0 {
            return Some(self.old.topology.corners().tags[entity]);
        }
        self.first(CORNER, dim, entity).map(|node| self.tags[node as usize])
    }

    /// Fails if an edge is so short that rounding would ruin its halves. **Collective.**
    pub(super) fn expect_long_edges(&self, comm: &Communicator) -> Result<()> {
        /// The shortest edge that is halved, in roundings of its coordinates.
        const LEAST: f64 = 256.0 * f64::EPSILON;
        let (old, corners) = (self.old, self.old.topology.corners());
        let short = self.blocks.iter().filter(|block| (block.dim, block.order) == (1, CORNER)).filter_map(|block| {
            let mut ends = old.topology.subentities(1, block.entity, 0);
            let ends = [(); 2].map(|()| ends.next().expect("an edge has two ends"));
            let [from, to] = ends.map(|corner| old.nodes.coordinates[corners.nodes[corner] as usize]);
            // A ring of one or two curved lines may have ends that meet, so the centre is measured.
            let reach = |end: Vec3| vec3::max_norm(vec3::sub(end, self.coordinates[block.nodes.start]));
            let least = (LEAST * vec3::max_norm(from)).max(f64::MIN_POSITIVE.sqrt());
            (reach(from) + reach(to) < least).then(|| ends.map(|corner| corners.tags[corner]))
        });
        let Some([from, to]) = comm.least_present(short.min()) else { return Ok(()) };
        let message = format!(
            "the edge between the nodes {from} and {to} is too short to be halved in floating point; refine less, or \
             move that place to the origin"
        );
        Err(Error::new(ErrorKind::Singular, message))
    }
}

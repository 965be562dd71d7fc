//! Which corners, edges and faces each cell has, and which cells meet at each facet.
//!
//! A *slot* is one subentity of one cell: `cell · width + the subentity's number in the cell`. The width is the most
//! subentities of that dimension that any cell here has. The slots that a smaller cell leaves over hold [`NONE`].
//!
//! Each entity has a *parent* slot, whose cell gives it its shape: the first among those of the lowest order.

mod block;
mod corners;
mod numbering;

pub(crate) use corners::CellCorners;

use super::NONE;
use super::indices::{Indices, bisect};
use super::key::Key;
use super::mesh::Elements;
use super::mesh::resolve::MAX_LOCAL_COUNT;
use super::placement::Placement;
use crate::support::simd::prefetch;
use crate::{Error, ErrorKind, Result, Shape};
use numbering::Numbering;
use std::ops::Range;

/// A search prefetches at most so many entities. Few corners are the lowest of more.
const MOST_PREFETCHED: usize = 32;

#[derive(Clone, Debug)]
pub(crate) struct Topology {
    dim: usize,
    corners: CellCorners,
    /// Both by dimension, below that of the cells.
    levels: [Numbering; 3],
    widths: [usize; 3],
}

/// How many cells of these shapes one process can hold, since their slots are counted in 32 bits.
pub(crate) fn most_cells(shapes: &[Shape]) -> usize {
    let width = shapes.iter().map(|shape| shape.corner_count().max(shape.subentity_count(1))).fold(1, usize::max);
    (NONE as usize / width).min(MAX_LOCAL_COUNT)
}

impl Topology {
    /// Every node must belong to a cell. The cells at a junction are listed in the order of their `global` indices.
    pub(crate) fn new(cells: &Elements<u32>, node_tags: &[u64], global: &Indices) -> Result<Self> {
        let (dim, corners) = (cells.dim, CellCorners::new(cells, node_tags));
        let widths = [0, 1, 2].map(|sub| corners.shapes.width(sub));
        let most_cells = most_cells(corners.shapes.distinct());
        if cells.len() > most_cells {
            let message = format!("one process can hold {most_cells} such cells, not {}; use more ranks", cells.len());
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let level = |sub| if sub < dim { Numbering::new(&corners, dim, sub) } else { Numbering::default() };
        let mut topology = Self { dim, levels: [0, 1, 2].map(level), corners, widths };
        if cells.distinct_orders().len() > 1 {
            topology.prefer_low_orders(cells);
        }
        if !global.is_identity() {
            topology.order_junctions(global);
        }
        Ok(topology)
    }

    fn prefer_low_orders(&mut self, cells: &Elements<u32>) {
        for dim in 0..self.dim {
            let mut parents = std::mem::take(&mut self.levels[dim].parents);
            let order = |slot: u32| cells.order(self.split_slot(dim, slot).0);
            for (slot, &entity) in (0..).zip(self.of_slots(dim)).filter(|&(_, &entity)| entity != NONE) {
                if order(slot) < order(parents[entity as usize]) {
                    parents[entity as usize] = slot;
                }
            }
            self.levels[dim].parents = parents;
        }
    }

    fn order_junctions(&mut self, global: &Indices) {
        let facets = self.dim - 1;
        for facet in self.junctions() {
            let mut slots: Vec<u32> = self.sides_of(facet).collect();
            slots.sort_by_key(|&slot| global.get(self.split_slot(facets, slot).0));
            for (&slot, &next) in slots.iter().zip(slots.iter().cycle().skip(1)) {
                self.levels[facets].next_side[slot as usize] = next;
            }
        }
    }

    /// The dimension of the cells.
    pub(crate) fn dim(&self) -> usize {
        self.dim
    }

    pub(crate) fn corners(&self) -> &CellCorners {
        &self.corners
    }

    pub(crate) fn count(&self, dim: usize) -> usize {
        if dim == self.dim { self.corners.cell_count() } else { self.levels.get(dim).map_or(0, |at| at.parents.len()) }
    }

    #[inline]
    pub(crate) fn cell_shape(&self, cell: usize) -> Shape {
        self.corners.shapes.get(cell)
    }

    #[inline]
    pub(crate) fn shape(&self, dim: usize, entity: usize) -> Shape {
        if dim == self.dim {
            return self.cell_shape(entity);
        } else if dim < 2 {
            return Shape::simplex(dim);
        }
        let (cell, number) = self.split_slot(dim, self.parent_slot(dim, entity));
        self.cell_shape(cell).subentities(dim)[number].shape
    }
}

/// Slots. Their dimension is below that of the cells.
impl Topology {
    #[inline]
    pub(crate) fn width(&self, dim: usize) -> usize {
        self.widths[dim]
    }

    /// Those that a cell uses.
    #[inline]
    pub(crate) fn slots(&self, cell: usize, dim: usize) -> Range<u32> {
        let first = cell * self.widths[dim];
        first as u32..(first + self.cell_shape(cell).subentity_count(dim)) as u32
    }

    /// The cell, and the subentity's number in it.
    #[inline]
    pub(crate) fn split_slot(&self, dim: usize, slot: u32) -> (usize, usize) {
        let width = self.widths[dim] as u32;
        ((slot / width) as usize, (slot % width) as usize)
    }

    /// The entity in each slot.
    #[inline]
    pub(crate) fn of_slots(&self, dim: usize) -> &[u32] {
        if dim == 0 { &self.corners.of_slot } else { &self.levels[dim].of_slot }
    }

    #[inline]
    pub(crate) fn entity_in(&self, dim: usize, slot: u32) -> usize {
        self.of_slots(dim)[slot as usize] as usize
    }

    /// A cell's subentities.
    #[inline]
    pub(crate) fn of_cell(&self, cell: usize, dim: usize) -> &[u32] {
        let slots = self.slots(cell, dim);
        &self.of_slots(dim)[slots.start as usize..slots.end as usize]
    }

    #[inline]
    pub(crate) fn parent_slot(&self, dim: usize, entity: usize) -> u32 {
        self.levels[dim].parents[entity]
    }

    /// The cell of a slot, and how the entity lies in it.
    #[inline]
    pub(crate) fn placement(&self, dim: usize, slot: u32) -> (usize, &'static Placement) {
        let (cell, number) = self.split_slot(dim, slot);
        (cell, Placement::canonical(self.cell_shape(cell), dim, number, self.corners.of_cell(cell)))
    }
}

/// Entities.
impl Topology {
    /// The cell that gives an entity its shape, and how the entity lies in it. A cell is its own parent.
    #[inline]
    pub(crate) fn parent(&self, dim: usize, entity: usize) -> (usize, &'static Placement) {
        if dim == self.dim {
            return (entity, Placement::upright(self.cell_shape(entity), dim, 0));
        }
        self.placement(dim, self.parent_slot(dim, entity))
    }

    /// The subentities of an entity, numbered as on its own reference cell.
    #[inline]
    pub(crate) fn subentities(
        &self,
        dim: usize,
        entity: usize,
        sub: usize,
    ) -> impl ExactSizeIterator<Item = usize> + Clone + use<'_> {
        let (cell, placement) = self.parent(dim, entity);
        let numbers = placement.subentities.get(sub).map_or(&[][..], Vec::as_slice);
        numbers.iter().map(move |&number| if sub == dim { entity } else { self.of_cell(cell, sub)[number] as usize })
    }

    /// The corners of an entity below the cells, in its own order.
    #[inline]
    pub(crate) fn corners_of(&self, dim: usize, entity: usize) -> Key<u32> {
        let (cell, number) = self.split_slot(dim, self.parent_slot(dim, entity));
        Key::pick(self.corners.of_cell(cell), &self.cell_shape(cell).subentities(dim)[number]).canonical()
    }

    /// The tags of [`Self::corners_of`].
    #[inline]
    pub(crate) fn key(&self, dim: usize, entity: usize) -> Key {
        self.corners_of(dim, entity).map(|corner| self.corners.tags[corner as usize])
    }

    /// The entities below the cells that have this corner as their lowest.
    #[inline]
    pub(crate) fn starting_at(&self, dim: usize, corner: usize) -> Range<usize> {
        let firsts = &self.levels[dim].firsts;
        firsts[corner] as usize..firsts[corner + 1] as usize
    }

    /// The entity below the cells whose corners have these tags, in any order that a symmetry gives.
    pub(crate) fn find(&self, tags: Key) -> Option<usize> {
        self.find_with(tags, |tag| self.corners.tags.binary_search(&tag).ok().map(|corner| corner as u32))
    }

    /// [`Self::find`] with a quicker way from a tag to its corner.
    pub(crate) fn find_with(&self, tags: Key, corner: impl Fn(u64) -> Option<u32>) -> Option<usize> {
        let (dim, wanted) =
            (tags.shape().dimension(), tags.into_iter().map(corner).collect::<Option<Key<u32>>>()?.canonical());
        let candidates = self.starting_at(dim, wanted[0] as usize);
        // Their cells are scattered in memory, and so are all asked for at once.
        candidates.clone().take(MOST_PREFETCHED).for_each(|entity| self.prefetch_corners(dim, entity));
        bisect(candidates, |entity| self.corners_of(dim, entity).cmp(&wanted))
    }

    /// Starts to load what [`Self::corners_of`] needs.
    #[inline]
    pub(crate) fn prefetch_corners(&self, dim: usize, entity: usize) {
        let (cell, _) = self.split_slot(dim, self.parent_slot(dim, entity));
        prefetch(self.corners.of_slot.as_ptr().wrapping_add(cell * self.widths[0]));
    }
}

/// Facets. Their slots are called *sides*.
impl Topology {
    /// For each side the next on the same facet, in a ring; [`NONE`] for a slot that is not used.
    #[inline]
    pub(crate) fn next_sides(&self) -> &[u32] {
        &self.levels[self.dim - 1].next_side
    }

    /// All sides of the same facet, starting with this one.
    #[inline]
    pub(crate) fn sides(&self, slot: u32) -> impl Iterator<Item = u32> + Clone {
        let (ring, mut last) = (self.next_sides(), None::<u32>);
        // Unlike `successors`, this looks up no slot before it is asked for.
        std::iter::from_fn(move || {
            last = Some(last.map_or(Some(slot), |last| Some(ring[last as usize]).filter(|&next| next != slot))?);
            last
        })
    }

    #[inline]
    pub(crate) fn sides_of(&self, facet: usize) -> impl Iterator<Item = u32> + Clone {
        self.sides(self.parent_slot(self.dim - 1, facet))
    }

    /// Whether a cell of positive orientation lies behind this side, as seen along the facet's own normal.
    #[inline]
    pub(crate) fn normal_leaves(&self, slot: u32) -> bool {
        self.placement(self.dim - 1, slot).1.normal_leaves
    }

    /// The facets with one side here, ascending.
    pub(crate) fn lone_facets(&self) -> Vec<u32> {
        let sides = (0..).zip(self.next_sides()).zip(self.of_slots(self.dim - 1));
        let mut facets: Vec<u32> = sides.filter(|((slot, next), _)| slot == *next).map(|(_, &facet)| facet).collect();
        facets.sort_unstable();
        facets
    }

    /// The facets with more than two sides here, ascending.
    pub(crate) fn junctions(&self) -> Vec<usize> {
        let facets = self.count(self.dim - 1);
        // If a lone side counts double, each facet has two, unless it has more.
        let weight = |(slot, &next): (u32, &u32)| usize::from(next != NONE) + usize::from(next == slot);
        if (0..).zip(self.next_sides()).map(weight).sum::<usize>() == 2 * facets {
            return vec![];
        }
        (0..facets).filter(|&facet| self.sides_of(facet).nth(2).is_some()).collect()
    }
}

//! The arrays behind a grid. Nothing here is generic, so it is compiled once.
//!
//! A *slot* is one subentity of one cell: `cell · (subentities of that dimension in a cell) + local number`.

use super::PartitionType;
use super::detached::Detached;
use super::indices::{Indices, bisect};
use super::mesh::{Elements, GroupSets, Notes};
use super::periodic::Periodic;
use crate::Shape;
use crate::lagrange::CellType;
use crate::reference::multi_index as mi;
use crate::reference::shape::subentities;
use crate::support::hash;
use crate::support::simd::prefetch;
use crate::support::vec3::{self, Vec3};
use std::sync::atomic::AtomicU8;
use std::sync::{Arc, OnceLock};

/// The tags of an entity's corners, padded with `u64::MAX`. Ascending, they identify it within its dimension,
/// on every rank.
pub(crate) type Key = [u64; 3];

pub(crate) fn key(tags: impl IntoIterator<Item = u64>) -> Key {
    let mut key = [u64::MAX; 3];
    key.iter_mut().zip(tags).for_each(|(slot, tag)| *slot = tag);
    key
}

#[inline]
pub(crate) fn sorted([a, b, c]: Key) -> Key {
    [a.min(b).min(c), a.min(b).max(a.max(b).min(c)), a.max(b).max(c)]
}

/// What an element of lower dimension says of the entity that it lies on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Label {
    pub entity: u32,
    pub set: u32,
    pub tag: u64,
}

/// The entities of one dimension. For the cells, only the last three fields are used.
#[derive(Clone, Debug, Default)]
pub(crate) struct Level {
    /// The entity in each slot.
    pub of_slot: Vec<u32>,
    /// For each entity, the slot that gives it its shape: the first among those of the lowest order.
    pub parents: Vec<u32>,
    /// For each corner, the first entity that has it as its lowest; and the count at the end.
    pub firsts: Vec<u32>,
    /// Ascending by entity.
    pub labels: Vec<Label>,
    /// The order and nodes of entities whose shape comes from another rank's cell, and differs from the parent's.
    pub shapes: hash::Map<u32, (usize, Vec<Vec3>)>,
    /// The entities that lie on a boundary facet of another rank.
    pub on_remote_boundary: Vec<u32>,
    /// These three are empty in a serial grid.
    pub global: Indices,
    pub partition: Vec<PartitionType>,
    /// The entities that other ranks own, ascending, each with its owner.
    pub foreign: Vec<(u32, u32)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Storage {
    pub dim: usize,
    pub world: usize,
    /// Of the nodes that cells use.
    pub coordinates: Vec<Vec3>,
    pub node_tags: Vec<u64>,
    /// Ascending by tag.
    pub corner_nodes: Vec<u32>,
    pub corner_tags: Vec<u64>,
    /// The rank's own cells, then its ghosts; each part ascending by global index.
    pub cells: Elements<u32>,
    pub own_cells: usize,
    pub rank: usize,
    /// The number of layers of ghosts, on the rank with most. A small mesh has fewer than were asked for.
    pub ghost_layers: usize,
    /// By dimension.
    pub levels: [Level; 4],
    /// For each facet slot, the next slot on the same facet, in a ring.
    pub next_side: Vec<u32>,
    /// The facets on the domain boundary, ascending.
    pub boundary: Vec<u32>,
    pub periodic: Periodic,
    pub sets: GroupSets,
    /// The groups' elements that lie on no cell.
    pub detached: Detached,
    /// This rank's share of the number of nodes in the whole mesh.
    pub counted_nodes: u64,
    pub notes: Notes,
    /// The sign of det J at each cell's centre, filled in as cells are asked.
    pub reversed: OnceLock<Arc<[AtomicU8]>>,
}

/// Some corners of one cell, by their local numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Corners {
    numbers: [usize; 4],
    count: usize,
}

impl Corners {
    #[inline]
    pub(crate) fn new(numbers: impl IntoIterator<Item = usize>) -> Self {
        let mut corners = Self { numbers: [0; 4], count: 0 };
        for number in numbers {
            corners.numbers[corners.count] = number;
            corners.count += 1;
        }
        corners
    }

    /// Whether sorting them takes an odd number of swaps.
    pub(crate) fn is_odd(&self) -> bool {
        (0..self.count).map(|i| self[..i].iter().filter(|&&earlier| earlier > self[i]).count()).sum::<usize>() % 2 == 1
    }

    /// The cell's nodes that span these corners in this order, as places in its lattice.
    #[inline]
    pub(crate) fn places(&self, order: usize) -> &'static [u16] {
        static TABLES: [[OnceLock<Vec<u16>>; 512]; super::mesh::MAX_ORDER] =
            [const { [const { OnceLock::new() }; 512] }; super::mesh::MAX_ORDER];
        let code = self.iter().fold(1, |code, corner| 4 * code + corner);
        // The lattice of a lower dimension is a prefix of the tetrahedron's.
        TABLES[order - 1][code].get_or_init(|| {
            let nodes = CellType::simplex(3, order).nodes_between(Shape::simplex(self.count - 1), self);
            nodes.map(|at| at as u16).collect()
        })
    }
}

impl std::ops::Deref for Corners {
    type Target = [usize];
    #[inline]
    fn deref(&self) -> &[usize] {
        &self.numbers[..self.count]
    }
}

impl Storage {
    pub(crate) fn count(&self, dim: usize) -> usize {
        if dim == self.dim { self.cells.len() } else { self.levels.get(dim).map_or(0, |level| level.parents.len()) }
    }

    pub(crate) fn count_owned(&self, dim: usize) -> u64 {
        (self.count(dim) - self.levels[dim].foreign.len()) as u64
    }

    /// The number of subentities of that dimension in a cell.
    #[inline]
    pub(crate) fn per_cell(&self, dim: usize) -> usize {
        subentities(self.dim, dim).len()
    }

    /// A cell's subentities of a lower dimension.
    #[inline]
    pub(crate) fn of_cell(&self, cell: usize, dim: usize) -> &[u32] {
        &self.levels[dim].of_slot[cell * self.per_cell(dim)..][..self.per_cell(dim)]
    }

    /// The cell and the local number.
    #[inline]
    pub(crate) fn split_slot(&self, dim: usize, slot: u32) -> (usize, usize) {
        let count = self.per_cell(dim) as u32;
        ((slot / count) as usize, (slot % count) as usize)
    }

    /// The corners of a cell's subentity, in that entity's own order.
    #[inline]
    pub(crate) fn oriented(&self, cell: usize, dim: usize, local: usize) -> Corners {
        let mut corners = Corners::new(subentities(self.dim, dim)[local].iter().copied());
        if dim < self.dim {
            let indices = self.of_cell(cell, 0);
            for [a, b] in [[0, 1], [1, 2], [0, 1]].into_iter().filter(|pair| pair[1] < corners.count) {
                let (first, second) = (corners.numbers[a], corners.numbers[b]);
                corners.numbers[a] = std::hint::select_unpredictable(indices[first] < indices[second], first, second);
                corners.numbers[b] = first + second - corners.numbers[a];
            }
        }
        corners
    }

    /// A cell that has the entity, and the entity's corners in it.
    #[inline]
    pub(crate) fn parent(&self, dim: usize, entity: usize) -> (usize, Corners) {
        let (cell, local) =
            if dim == self.dim { (entity, 0) } else { self.split_slot(dim, self.levels[dim].parents[entity]) };
        (cell, self.oriented(cell, dim, local))
    }

    pub(crate) fn corners(&self, dim: usize, entity: usize) -> impl ExactSizeIterator<Item = u32> + Clone {
        let (cell, corners) = self.parent(dim, entity);
        (0..corners.len()).map(move |at| self.of_cell(cell, 0)[corners[at]])
    }

    #[inline]
    pub(crate) fn corner_tag(&self, corner: u32) -> u64 {
        self.corner_tags[corner as usize]
    }

    /// The corners of an entity below the cells, ascending and padded as in a [`Key`].
    #[inline]
    fn ascending_corners(&self, dim: usize, entity: usize) -> Key {
        let (cell, local) = self.split_slot(dim, self.levels[dim].parents[entity]);
        let (corners, locals) = (self.of_cell(cell, 0), subentities(self.dim, dim)[local]);
        sorted(vec3::map([0, 1, 2], |at| locals.get(at).map_or(u64::MAX, |&local| corners[local].into())))
    }

    /// Of an entity below the cells.
    #[inline]
    pub(crate) fn key(&self, dim: usize, entity: usize) -> Key {
        key(self.ascending_corners(dim, entity)[..=dim].iter().map(|&corner| self.corner_tags[corner as usize]))
    }

    /// The entity below the cells whose corners have these tags, in any order.
    pub(crate) fn find(&self, dim: usize, tags: Key) -> Option<usize> {
        self.find_with(dim, tags, |tag| self.corner_tags.binary_search(&tag).ok().map(|corner| corner as u32))
    }

    /// [`Self::find`] with any names for the corners, and a function that gives their numbers.
    pub(crate) fn find_with(&self, dim: usize, mut corners: Key, number: impl Fn(u64) -> Option<u32>) -> Option<usize> {
        for corner in &mut corners[..=dim] {
            *corner = number(*corner)?.into();
        }
        let (wanted, firsts) = (sorted(corners), &self.levels[dim].firsts);
        let lowest = wanted[0] as usize;
        if dim == 0 {
            return Some(lowest);
        }
        let entities = firsts[lowest] as usize..firsts[lowest + 1] as usize;
        // The cells are scattered in memory, and so are all asked for at once.
        for &slot in self.levels[dim].parents[entities.clone()].iter().take(32) {
            prefetch(self.of_cell(self.split_slot(dim, slot).0, 0).as_ptr());
        }
        bisect(entities, |entity| self.ascending_corners(dim, entity).cmp(&wanted))
    }

    pub(crate) fn order(&self, dim: usize, entity: usize) -> usize {
        if dim == self.dim {
            return self.cells.order(entity);
        } else if dim == 0 {
            return 1;
        }
        let level = &self.levels[dim];
        let own = || self.cells.order(self.split_slot(dim, level.parents[entity]).0);
        level.shapes.get(&(entity as u32)).map_or_else(own, |shape| shape.0)
    }

    /// The nodes of a cell that span some of its corners.
    #[inline]
    pub(crate) fn nodes_between(&self, cell: usize, corners: Corners) -> impl ExactSizeIterator<Item = u32> + Clone {
        let nodes = self.cells.nodes(cell);
        corners.places(self.cells.order(cell)).iter().map(move |&place| nodes[usize::from(place)])
    }

    /// The coordinates of an entity's nodes.
    #[inline]
    pub(crate) fn points(&self, dim: usize, entity: usize) -> impl ExactSizeIterator<Item = &Vec3> {
        let (cell, corners) = self.parent(dim, entity);
        let (nodes, places) = (self.cells.nodes(cell), corners.places(self.cells.order(cell)));
        let foreign = self.levels[dim].shapes.get(&(entity as u32));
        (0..foreign.map_or(places.len(), |shape| mi::count(dim, shape.0))).map(move |at| match foreign {
            Some((_, points)) => &points[at],
            None => &self.coordinates[nodes[usize::from(places[at])] as usize],
        })
    }

    pub(crate) fn label(&self, dim: usize, entity: usize) -> Option<Label> {
        if dim == self.dim {
            return Some(Label { entity: entity as u32, set: self.cells.sets[entity], tag: self.cells.tags[entity] });
        }
        let labels = &self.levels[dim].labels;
        labels.binary_search_by_key(&(entity as u32), |label| label.entity).ok().map(|at| labels[at])
    }

    #[inline]
    pub(crate) fn global(&self, dim: usize, entity: usize) -> u64 {
        self.levels[dim].global.get(entity)
    }

    pub(crate) fn partition(&self, dim: usize, entity: usize) -> PartitionType {
        self.levels[dim].partition.get(entity).copied().unwrap_or(PartitionType::Interior)
    }

    pub(crate) fn owner(&self, dim: usize, entity: usize) -> usize {
        let interior = self.partition(dim, entity) == PartitionType::Interior;
        let foreign = if interior { &[][..] } else { &self.levels[dim].foreign };
        foreign.binary_search_by_key(&(entity as u32), |other| other.0).map_or(self.rank, |at| foreign[at].1 as usize)
    }

    pub(crate) fn owns(&self, dim: usize, entity: usize) -> bool {
        self.owner(dim, entity) == self.rank
    }

    /// A subentity of an entity, numbered as on the entity's own reference cell.
    pub(crate) fn subentity(&self, dim: usize, entity: usize, sub: usize, local: usize) -> Option<usize> {
        let wanted = subentities(dim, sub).get(local)?;
        if sub == dim {
            return Some(entity);
        }
        let (cell, corners) = self.parent(dim, entity);
        let spans = |candidate: &[usize]| wanted.iter().all(|&corner| candidate.contains(&corners[corner]));
        Some(
            self.of_cell(cell, sub)[subentities(self.dim, sub).iter().position(|candidate| spans(candidate))?] as usize,
        )
    }

    /// The subentities of each boundary facet here.
    pub(crate) fn of_boundary_facets(&self, dim: usize) -> impl Iterator<Item = u32> {
        let facets = self.dim - 1;
        self.boundary.iter().filter(move |_| dim <= facets).flat_map(move |&facet| {
            let (cell, local) = self.split_slot(facets, self.levels[facets].parents[facet as usize]);
            let below = self.of_cell(cell, dim).iter().zip(subentities(self.dim, dim));
            below.filter(move |(_, corners)| !corners.contains(&(self.dim - local))).map(|(&entity, _)| entity)
        })
    }

    /// The entities on the domain boundary, ascending.
    pub(crate) fn on_boundary(&self, dim: usize) -> Vec<u32> {
        let mut entities: Vec<u32> = self.of_boundary_facets(dim).collect();
        entities.extend(self.levels.get(dim).into_iter().flat_map(|level| &level.on_remote_boundary));
        entities.sort_unstable();
        entities.dedup();
        entities
    }

    /// All slots on the same facet, starting with this one.
    pub(crate) fn sides(&self, slot: u32) -> impl Iterator<Item = u32> + Clone {
        let mut last: Option<u32> = None;
        // Unlike `successors`, this looks up no slot before it is asked for.
        std::iter::from_fn(move || {
            let next =
                last.map_or(Some(slot), |last| Some(self.next_side[last as usize]).filter(|&next| next != slot))?;
            last = Some(next);
            last
        })
    }

    /// Whether a cell of positive orientation lies behind this facet, as seen along the facet's own normal.
    pub(crate) fn normal_leaves(&self, slot: u32) -> bool {
        let (cell, local) = self.split_slot(self.dim - 1, slot);
        leaving_normals(self.of_cell(cell, 0)) >> local & 1 == 1
    }
}

/// [`Storage::normal_leaves`] for all facets of a cell with these corners, as a bit for each.
#[inline(always)]
pub(crate) fn leaving_normals(corners: &[u32]) -> u8 {
    let dim = corners.len() - 1;
    // Each pair of corners in descending order turns the facets that have both.
    let mut bits = if dim.is_multiple_of(2) { 0b0101 } else { 0b1010 };
    for b in 1..=dim {
        for a in 0..b {
            bits ^= u8::from(corners[a] > corners[b]) * !(1 << (dim - a) | 1 << (dim - b));
        }
    }
    bits & ((2 << dim) - 1)
}

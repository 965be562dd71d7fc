//! Building a grid's arrays from a mesh.

use super::detached::Detached;
use super::mesh::resolve::world_dimension;
use super::mesh::{Elements, Mesh};
use super::storage::{Label, Level, Storage, key};
use super::{NONE, numbering, periodic};
use crate::support::threads;
use crate::{Error, Result};

impl Storage {
    /// The grid of a whole mesh.
    pub(crate) fn serial(mut mesh: Mesh, world: usize) -> Result<Self> {
        let mut timings = std::mem::take(&mut mesh.notes.timings);
        let mut storage = timings.time("topology", || {
            let mut storage = Self::new(mesh, world);
            storage.prefer_low_orders();
            storage.notes.warnings.extend(storage.detached.warning());
            storage.refuse_junctions().map_err(|error| storage.notes.blame(error)).map(|()| storage)
        })?;
        if !storage.notes.links.is_empty() {
            timings.time("periodicity", || periodic::join(&mut storage)).map_err(|error| storage.notes.blame(error))?;
        }
        storage.notes.timings = timings;
        Ok(storage)
    }

    /// The topology of some cells. Each entity's parent is its first cell, until [`Self::prefer_low_orders`].
    pub(crate) fn new(mesh: Mesh, world: usize) -> Self {
        let Mesh { dim, coordinates, node_tags, mut elements, sets, notes, .. } = mesh;
        let cells = std::mem::replace(&mut elements[dim], Elements::new(dim));
        let mut levels: [Level; 4] = Default::default();
        let (corner_nodes, corner_of_node);
        (corner_nodes, corner_of_node, levels[0].of_slot) = numbering::corners(&cells, &node_tags);
        let next_side = numbering::entities(dim, corner_nodes.len(), &mut levels);
        let slots = (0..).zip(&next_side).zip(&levels[dim - 1].of_slot);
        let mut boundary: Vec<u32> = slots.filter(|((slot, next), _)| slot == *next).map(|(_, &facet)| facet).collect();
        boundary.sort_unstable();
        let mut storage = Self {
            dim,
            world,
            coordinates,
            corner_tags: corner_nodes.iter().map(|&node| node_tags[node as usize]).collect(),
            node_tags,
            corner_nodes,
            own_cells: cells.len(),
            cells,
            rank: 0,
            ghost_layers: 0,
            levels,
            next_side,
            boundary,
            periodic: Default::default(),
            sets,
            detached: Detached::default(),
            counted_nodes: 0,
            notes,
            reversed: Default::default(),
        };
        let loose = elements.map(|elements| storage.attach(&elements, &corner_of_node));
        storage.detached = Detached::new(&loose, &storage.coordinates);
        storage.drop_unused_nodes();
        storage
    }

    /// Among cells of several orders, makes the first of the lowest order each entity's parent.
    pub(crate) fn prefer_low_orders(&mut self) {
        let mixed = !self.cells.has_one_kind();
        for dim in (0..self.dim).filter(|_| mixed) {
            let (per_cell, Level { of_slot, parents, .. }) = (self.per_cell(dim), &mut self.levels[dim]);
            let order = |slot: u32| self.cells.order(slot as usize / per_cell);
            for (slot, &entity) in (0..).zip(&*of_slot) {
                if order(slot) < order(parents[entity as usize]) {
                    parents[entity as usize] = slot;
                }
            }
        }
    }

    /// Makes the ring at each junction ascend by global index, as it does without ghosts.
    pub(crate) fn order_junctions(&mut self) {
        let facets = self.dim - 1;
        for facet in 0..self.count(facets) {
            let sides = self.sides(self.levels[facets].parents[facet]);
            if sides.clone().count() > 2 {
                let mut slots: Vec<u32> = sides.collect();
                slots.sort_by_key(|&slot| self.global(self.dim, self.split_slot(facets, slot).0));
                slots
                    .iter()
                    .zip(slots.iter().cycle().skip(1))
                    .for_each(|(&slot, &next)| self.next_side[slot as usize] = next);
            }
        }
    }

    /// Labels the entities under some lower elements, and returns the elements that have none.
    fn attach(&mut self, elements: &Elements<u32>, corner_of_node: &[u32]) -> Elements<u32> {
        let find = |element: usize| {
            let corner = |node: u64| Some(corner_of_node[node as usize]).filter(|&corner| corner != NONE);
            self.find_with(elements.dim, key(elements.corners(element).map(u64::from)), corner)
        };
        let found =
            threads::map(threads::ranges(elements.len(), 4096), |range| range.map(find).collect::<Vec<_>>()).concat();
        let label = |(element, entity): (usize, &Option<usize>)| {
            entity.map(|entity| Label {
                entity: entity as u32,
                set: elements.sets[element],
                tag: elements.tags[element],
            })
        };
        self.set_labels(elements.dim, found.iter().enumerate().filter_map(label).collect());
        elements.select((0..elements.len()).filter(|&element| found[element].is_none()))
    }

    /// An entity with several labels keeps the first tag and all groups.
    pub(crate) fn set_labels(&mut self, dim: usize, mut labels: Vec<Label>) {
        labels.sort_by_key(|label| label.entity);
        labels.dedup_by(|later, first| {
            let same = later.entity == first.entity;
            first.set = if same { self.sets.union(first.set, later.set) } else { first.set };
            same
        });
        self.levels[dim].labels = labels;
    }

    fn drop_unused_nodes(&mut self) {
        let all_corners = self.corner_nodes.len() == self.node_tags.len();
        let mut used = vec![all_corners; self.node_tags.len()];
        if !all_corners {
            self.cells.nodes.iter().for_each(|&node| used[node as usize] = true);
        }
        if used.contains(&false) {
            let places: Vec<u32> =
                used.iter().scan(0, |next, &used| Some(std::mem::replace(next, *next + u32::from(used)))).collect();
            self.cells.nodes.iter_mut().chain(&mut self.corner_nodes).for_each(|node| *node = places[*node as usize]);
            let (mut for_tags, mut for_coordinates) = (used.iter(), used.iter());
            self.node_tags.retain(|_| for_tags.next() == Some(&true));
            self.coordinates.retain(|_| for_coordinates.next() == Some(&true));
        }
        self.counted_nodes = self.node_tags.len() as u64;
    }

    /// The first facet with more than two cells here. The rings must ascend, and the boundary be that of these cells.
    pub(crate) fn first_junction(&self) -> Option<usize> {
        if self.next_side.len() + self.boundary.len() == 2 * self.count(self.dim - 1) {
            return None;
        }
        // In a ring of one or two, no slot lies between a lower and a higher one.
        let middles =
            (0..).zip(&self.next_side).filter(|&(slot, &next)| slot < next && next < self.next_side[next as usize]);
        middles.map(|(slot, _)| self.levels[self.dim - 1].of_slot[slot as usize] as usize).min()
    }

    fn refuse_junctions(&self) -> Result<()> {
        let full = |_: &usize| self.dim == world_dimension(self.dim, self.coordinates.iter());
        let Some(facet) = self.first_junction().filter(full) else { return Ok(()) };
        let facets = &self.levels[self.dim - 1];
        let cells =
            self.sides(facets.parents[facet]).map(|slot| self.cells.tags[self.split_slot(self.dim - 1, slot).0]);
        Err(junction(&self.key(self.dim - 1, facet)[..self.dim], cells.collect()))
    }
}

pub(crate) fn junction(corners: &[u64], mut cells: Vec<u64>) -> Error {
    cells.sort_unstable();
    let (count, first) = (cells.len(), &cells[..cells.len().min(5)]);
    Error::mesh(format!(
        "the facet with the corner nodes {corners:?} is shared by {count} cells, among them the elements {first:?}, but \
         can have only two; the cells overlap, so remove the overlap (in Gmsh: BooleanFragments or Coherence)"
    ))
}

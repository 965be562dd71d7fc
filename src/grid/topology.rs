//! Building a grid's arrays from a mesh.

use super::detached::Detached;
use super::mesh::resolve::world_dimension;
use super::mesh::{Elements, Mesh};
use super::numbering::{Star, number, number_corners};
use super::storage::{Label, Level, Storage, key};
use super::summary::GroupTotals;
use super::{NONE, periodic};
use crate::{Error, Result, threads};

impl Storage {
    /// The grid of a whole mesh.
    pub(crate) fn serial(mut mesh: Mesh, world: usize) -> Result<Self> {
        let mut timings = std::mem::take(&mut mesh.notes.timings);
        let mut storage = timings.time("topology", || {
            let (mut storage, detached) = Self::new(mesh, world);
            storage.notes.warnings.extend(detached.warning());
            storage.detached = detached.totals;
            storage.refuse_junctions().map_err(|error| storage.notes.blame(error)).map(|()| storage)
        })?;
        if !storage.notes.links.is_empty() {
            timings.time("periodicity", || periodic::join(&mut storage)).map_err(|error| storage.notes.blame(error))?;
        }
        storage.notes.timings = timings;
        Ok(storage)
    }

    /// The topology of some cells, and those lower elements that lie on none of them.
    pub(crate) fn new(mesh: Mesh, world: usize) -> (Self, Detached) {
        let Mesh { dim, coordinates, node_tags, mut elements, sets, notes, .. } = mesh;
        let cells = std::mem::replace(&mut elements[dim], Elements::new(dim));
        let mut levels: [Level; 4] = Default::default();
        let (corner_nodes, corner_of_node) = number_corners(&cells, &node_tags);
        levels[0].of_slot.reserve_exact(cells.len() * (dim + 1));
        for cell in 0..cells.len() {
            levels[0].of_slot.extend(cells.corners(cell).map(|node| corner_of_node[node as usize]));
        }
        if dim > 1 {
            let star = Star::new(&levels[0].of_slot, corner_nodes.len());
            for sub in 1..dim {
                (levels[sub].of_slot, levels[sub].firsts) = number(dim, sub, &levels[0].of_slot, &star);
            }
        }
        let mut storage = Self {
            dim,
            world,
            coordinates,
            node_tags,
            corner_nodes,
            own_cells: cells.len(),
            cells,
            rank: 0,
            levels,
            next_side: vec![],
            boundary: vec![],
            periodic: Default::default(),
            sets,
            detached: GroupTotals::default(),
            counted_nodes: 0,
            notes,
            reversed: Default::default(),
        };
        storage.link_slots();
        let loose = elements.map(|elements| storage.attach(&elements, &corner_of_node));
        let detached = Detached::new(&loose, &storage.coordinates, &storage.sets);
        storage.drop_unused_nodes();
        (storage, detached)
    }

    /// Chooses each entity's parent, and joins the slots of each facet in a ring.
    fn link_slots(&mut self) {
        let mixed = self.cells.distinct_orders().len() > 1;
        let parents = threads::map(0..self.dim, |dim| {
            let level = &self.levels[dim];
            let mut parents = vec![NONE; level.firsts.last().map_or(self.corner_nodes.len(), |&count| count as usize)];
            let mut ring = if dim + 1 == self.dim { vec![0; level.of_slot.len()] } else { vec![] };
            let order = |slot: u32| self.cells.order(self.split_slot(dim, slot).0);
            for (slot, &entity) in level.of_slot.iter().enumerate().rev() {
                let later = std::mem::replace(&mut parents[entity as usize], slot as u32);
                if let Some(next) = ring.get_mut(slot) {
                    *next = later;
                }
            }
            // Each chain ascends from the parent. Its last slot closes the ring.
            ring.iter_mut().zip(&level.of_slot).for_each(|(next, &facet)| {
                *next = if *next == NONE { parents[facet as usize] } else { *next };
            });
            for (slot, &entity) in (0..).zip(if mixed { &level.of_slot[..] } else { &[] }) {
                if order(slot) < order(parents[entity as usize]) {
                    parents[entity as usize] = slot;
                }
            }
            (parents, ring)
        });
        for (level, (parents, ring)) in self.levels.iter_mut().zip(parents) {
            (level.parents, self.next_side) = (parents, ring);
        }
        let slots = (0..).zip(&self.next_side).zip(&self.levels[self.dim - 1].of_slot);
        self.boundary = slots.filter(|((slot, next), _)| slot == *next).map(|(_, &facet)| facet).collect();
        self.boundary.sort_unstable();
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
            let lowest =
                elements.corners(element).map(|node| corner_of_node[node as usize]).min().filter(|&at| at != NONE)?;
            let tags = key(elements.corners(element).map(|node| self.node_tags[node as usize]));
            self.find_from(lowest as usize, elements.dim, super::storage::sorted(tags))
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
        let mut used = vec![false; self.node_tags.len()];
        self.cells.nodes.iter().for_each(|&node| used[node as usize] = true);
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

    fn refuse_junctions(&self) -> Result<()> {
        let two_at_most = self.next_side.len() + self.boundary.len() == 2 * self.count(self.dim - 1);
        if two_at_most || self.dim < world_dimension(self.dim, self.coordinates.iter()) {
            return Ok(());
        }
        // In a ring of one or two, no slot lies between a lower and a higher one.
        let middles =
            (0..).zip(&self.next_side).filter(|&(slot, &next)| slot < next && next < self.next_side[next as usize]);
        let facets = &self.levels[self.dim - 1];
        let Some(facet) = middles.map(|(slot, _)| facets.of_slot[slot as usize] as usize).min() else { return Ok(()) };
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

//! The nodes of a layout on one rank's cells, with their local indices.
//!
//! Each node lies *within* one entity: on it, but on none of its facets. The nodes are numbered entity by entity, the
//! corners first, and within an entity in the order of its own lattice. That order is the same from all its cells.
//!
//! Where periodic copies are joined, a copy takes the nodes of its master. If this rank lacks the master, it gets
//! *stand-ins* for those nodes, which come last.

use super::layout::NodeLayout;
use crate::Shape;
use crate::grid::periodic::Tie;
use crate::grid::{NONE, Storage};
use crate::lagrange::CellType;
use crate::lagrange::resampling::{Resampling, inner_nodes};
use crate::support::hash;
use crate::support::lists::Lists;
use crate::{Error, ErrorKind, Result};
use std::ops::Range;

/// Some nodes that follow each other, locally and globally.
pub(crate) struct Block {
    pub nodes: Range<usize>,
    /// The entity that they lie within.
    pub dim: usize,
    pub global_entity: u64,
    pub owner: usize,
    /// Its local index; `None` for stand-ins.
    pub entity: Option<usize>,
}

pub(crate) struct LocalNodes {
    pub layout: NodeLayout,
    /// By dimension, the first node within each entity and then the end. It is empty where none has nodes.
    firsts: [Vec<u32>; 4],
    /// For each master that this rank lacks, a copy of it and the first stand-in.
    stand_ins: Vec<StandIn>,
    pub len: usize,
    pub of_cells: Lists<u32>,
}

struct StandIn {
    dim: usize,
    copy: usize,
    nodes: Range<usize>,
}

impl LocalNodes {
    pub(crate) fn new(storage: &Storage, layout: NodeLayout) -> Result<Self> {
        let topology = &storage.topology;
        // Only nodes by cell may have the order 0, which is no lattice.
        if layout.is_continuous() || layout.order() > 0 {
            for &shape in topology.corners().shapes.distinct() {
                CellType::new(shape, layout.order())?;
            }
        }
        let mut nodes =
            Self { layout, firsts: Default::default(), stand_ins: vec![], len: 0, of_cells: Lists::default() };
        (0..=storage.dim).for_each(|dim| nodes.number_within(storage, dim));
        let first_stand_ins = nodes.add_stand_ins(storage);
        if nodes.len >= u32::MAX as usize {
            let message = format!("one process can number {} nodes, not {}; use more ranks", u32::MAX - 1, nodes.len);
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let mut of_cells = Lists::default();
        for cell in 0..storage.cells.len() {
            let count = layout.cell_type(topology.cell_shape(cell)).node_count();
            nodes.fill_cell(storage, &first_stand_ins, cell, of_cells.push(count));
        }
        Ok(Self { of_cells, ..nodes })
    }

    /// Gives the next indices to the nodes within the entities of one dimension.
    fn number_within(&mut self, storage: &Storage, dim: usize) {
        let entities = 0..storage.topology.count(dim);
        if entities.clone().all(|entity| self.count_within(storage, dim, entity) == 0) {
            return;
        }
        self.firsts[dim].reserve_exact(entities.len() + 1);
        for entity in entities {
            self.firsts[dim].push(self.len as u32);
            if self.master(storage, dim, entity).is_none() {
                self.len += self.count_within(storage, dim, entity);
            }
        }
        self.firsts[dim].push(self.len as u32);
    }

    fn allot(&mut self, count: usize) -> Range<usize> {
        self.len += count;
        self.len - count..self.len
    }

    /// Returns the first stand-in for each master, by its dimension and global index.
    fn add_stand_ins(&mut self, storage: &Storage) -> hash::Map<(usize, u64), usize> {
        let mut firsts = hash::Map::default();
        for (dim, copy) in (0..storage.dim).flat_map(|dim| (0..storage.topology.count(dim)).map(move |at| (dim, at))) {
            let Some(tie) = self.master(storage, dim, copy).filter(|tie| tie.other == NONE) else {
                continue;
            };
            firsts.entry((dim, tie.other_global)).or_insert_with(|| {
                let nodes = self.allot(self.count_within(storage, dim, copy));
                self.stand_ins.push(StandIn { dim, copy, nodes: nodes.clone() });
                nodes.start
            });
        }
        firsts
    }

    fn fill_cell(&self, storage: &Storage, stand_ins: &hash::Map<(usize, u64), usize>, cell: usize, nodes: &mut [u32]) {
        let (topology, order) = (&storage.topology, self.layout.order());
        for dim in (0..storage.dim).filter(|&dim| !self.firsts[dim].is_empty()) {
            for slot in topology.slots(cell, dim) {
                let (entity, (_, mut placement)) = (topology.entity_in(dim, slot), topology.placement(dim, slot));
                let mut first = self.firsts[dim][entity];
                if let Some(tie) = self.master(storage, dim, entity) {
                    placement = placement.turned_back(&tie.turn);
                    first = match tie.other {
                        NONE => stand_ins[&(dim, tie.other_global)] as u32,
                        master => self.firsts[dim][master as usize],
                    };
                }
                let (places, within) = (placement.nodes(order), inner_nodes(placement.cell_type(order)));
                within.iter().zip(first..).for_each(|(&place, node)| nodes[usize::from(places[place])] = node);
            }
        }
        if let Some(&first) = self.firsts[storage.dim].get(cell) {
            self.places_within(topology.cell_shape(cell)).zip(first..).for_each(|(place, node)| nodes[place] = node);
        }
    }

    /// The tie of an entity that takes its nodes from a master.
    fn master<'s>(&self, storage: &'s Storage, dim: usize, entity: usize) -> Option<&'s Tie> {
        self.layout.joins_periodic().then(|| storage.periodic.master(dim, entity as u32)).flatten()
    }

    /// The places of an entity's own nodes in its lattice. By cell, a cell has them all.
    fn places_within(&self, shape: Shape) -> impl ExactSizeIterator<Item = usize> + use<> {
        let cell_type = self.layout.cell_type(shape);
        let inner = self.layout.is_continuous().then(|| inner_nodes(cell_type));
        (0..inner.map_or_else(|| cell_type.node_count(), <[_]>::len)).map(move |at| inner.map_or(at, |inner| inner[at]))
    }

    fn count_within(&self, storage: &Storage, dim: usize, entity: usize) -> usize {
        let has_nodes = self.layout.is_continuous() || dim == storage.dim;
        if has_nodes { self.places_within(storage.topology.shape(dim, entity)).len() } else { 0 }
    }

    /// The number of nodes that an entity adds to the whole.
    pub(crate) fn count_of(&self, dim: usize, entity: usize) -> usize {
        self.firsts[dim].get(entity..entity + 2).map_or(0, |ends| (ends[1] - ends[0]) as usize)
    }

    /// All nodes, ascending, in the blocks of their entities.
    pub(crate) fn blocks<'a>(&'a self, storage: &'a Storage) -> impl Iterator<Item = Block> + Clone {
        let ownership = &storage.ownership;
        let own = self.firsts.iter().enumerate().flat_map(move |(dim, firsts)| {
            firsts.windows(2).enumerate().filter(|(_, ends)| ends[0] < ends[1]).map(move |(entity, ends)| Block {
                nodes: ends[0] as usize..ends[1] as usize,
                dim,
                global_entity: ownership.global(dim, entity),
                owner: ownership.owner(dim, entity),
                entity: Some(entity),
            })
        });
        own.chain(self.stand_ins.iter().filter(|stand_in| !stand_in.nodes.is_empty()).map(
            |&StandIn { dim, copy, ref nodes }| {
                let tie = self.master(storage, dim, copy).expect("a stand-in comes from a copy");
                Block {
                    nodes: nodes.clone(),
                    dim,
                    global_entity: tie.other_global,
                    owner: tie.other_owner as usize,
                    entity: None,
                }
            },
        ))
    }

    /// The nodes from this one on are stand-ins.
    pub(crate) fn first_stand_in(&self) -> usize {
        self.stand_ins.first().map_or(self.len, |stand_in| stand_in.nodes.start)
    }

    /// A row of `width` values for each node; NaN for stand-ins. `source` lists the rows at the nodes of an entity in
    /// some order of its own, and returns that order. Each node is computed from its own entity alone, so all ranks get
    /// the same bits.
    pub(crate) fn sample(
        &self,
        storage: &Storage,
        width: usize,
        source: &dyn Fn(usize, usize, &mut Vec<f64>) -> CellType,
    ) -> Vec<f64> {
        let (mut values, mut rows) = (vec![f64::NAN; self.len * width], Vec::new());
        for Block { nodes, dim, entity, .. } in self.blocks(storage) {
            let Some(entity) = entity else { continue };
            rows.clear();
            let from = source(dim, entity, &mut rows);
            let resampling = Resampling::get(from, self.layout.order());
            for (place, node) in self.places_within(from.shape).zip(nodes) {
                resampling.apply(place, &rows, &mut values[node * width..][..width]);
            }
        }
        values
    }

    /// Three coordinates for each node; NaN for stand-ins.
    pub(crate) fn positions(&self, storage: &Storage) -> Vec<f64> {
        self.sample(storage, 3, &|dim, entity, rows| {
            rows.extend(storage.points(dim, entity).flatten());
            storage.cell_type(dim, entity)
        })
    }
}

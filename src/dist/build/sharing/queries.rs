//! What a rank asks the homes of its corners.
//!
//! A rank whose own cells *surround* a corner has all entities at it, in their global order. It tells their number, and
//! asks only about those of the cells that it has exported as ghosts. Any other rank asks about all that it has. So
//! sharing is never guessed from shared corners.

use super::format::{Counts, QUERY_WORDS, Query, precedence};
use crate::dist::Communicator;
use crate::dist::build::corners::Corners;
use crate::dist::build::local::Local;
use crate::dist::build::replica::Replica;
use crate::dist::comm::SendBuffers;
use crate::grid::boundary::Boundary;
use crate::support::hash;
use crate::support::simd::prefetch;
use bytemuck::Zeroable;

/// The entities' cells are scattered in memory, so they are prefetched this many queries early.
const AHEAD: usize = 16;

/// How a rank's corners and cells are shared.
pub(super) struct Overlap<'a> {
    pub local: &'a Local<'a>,
    pub corners: &'a Corners,
    /// For each corner, whether all its cells are this rank's own.
    pub is_surrounded: Vec<bool>,
    /// The own cells that other ranks have as ghosts.
    exported: Vec<usize>,
}

impl<'a> Overlap<'a> {
    /// `border` are the tags of the corners that other ranks' own cells have too.
    pub(super) fn new(local: &'a Local<'a>, corners: &'a Corners, border: &[u64], cell_copies: &[Replica]) -> Self {
        let mut is_surrounded = local.in_own_cells(0);
        border.iter().filter_map(|&tag| corners.find(tag)).for_each(|corner| is_surrounded[corner as usize] = false);
        let copied = cell_copies.iter().map(|copy| copy.entity as usize);
        Self { local, corners, is_surrounded, exported: copied.filter(|&cell| cell < local.own_cells).collect() }
    }

    /// The entities to ask about, ascending.
    pub(super) fn maybe_shared(&self, dim: usize) -> Vec<u32> {
        let topology = self.local.topology;
        let mut is_exported = vec![false; topology.count(dim)];
        for &entity in self.exported.iter().flat_map(|&cell| topology.of_cell(cell, dim)) {
            is_exported[entity as usize] = true;
        }
        let mut entities = Vec::new();
        for corner in (0..topology.count(0)).filter(|&corner| self.corners.is_shared(corner as u32)) {
            let may_be_shared = |&entity: &usize| is_exported[entity] || !self.is_surrounded[corner];
            entities.extend(topology.starting_at(dim, corner).filter(may_be_shared).map(|entity| entity as u32));
        }
        entities
    }

    /// Writes the [message](super::format) for each local corner, with a query for each of the entities `asked`.
    pub(super) fn queries(
        &self,
        comm: &Communicator,
        dim: usize,
        asked: &[u32],
        in_own_cell: &[bool],
        boundary: &Boundary,
    ) -> SendBuffers {
        let (mut buffers, topology) = (SendBuffers::new(comm), self.local.topology);
        let mut on_boundary = vec![false; topology.count(dim)];
        if dim + 1 < topology.dim() {
            boundary.of_facets(topology, dim).for_each(|entity| on_boundary[entity] = true);
        }
        let mut next = 0;
        for (corner, (&tag, &is_surrounded)) in topology.corners().tags.iter().zip(&self.is_surrounded).enumerate() {
            let entities = topology.starting_at(dim, corner);
            let queries = asked[next..].iter().take_while(|&&entity| (entity as usize) < entities.end).count();
            let known = if is_surrounded { entities.len() as u32 } else { Counts::UNKNOWN };
            let words = buffers.words(self.corners.home(tag));
            words.extend([tag, bytemuck::cast(Counts { entities: known, queries: queries as u32 })]);
            for at in next..next + queries {
                if let Some(&later) = asked.get(at + AHEAD) {
                    self.prefetch_query(dim, later as usize);
                }
                let entity = asked[at] as usize;
                let mut query = self.query(dim, entity, in_own_cell[entity]);
                query.on_boundary = on_boundary[entity].into();
                if is_surrounded {
                    query.place_or_precedence = (entity - entities.start) as u64;
                }
                words.extend(bytemuck::cast::<_, [u64; QUERY_WORDS]>(query));
            }
            next += queries;
        }
        buffers
    }

    /// What the entity's cells here say of it.
    #[inline]
    fn query(&self, dim: usize, entity: usize, in_own_cell: bool) -> Query {
        let Local { topology, cells, nodes, own_cells, global } = *self.local;
        let [_, other_corners @ ..] = topology.key(dim, entity).padded();
        let mut query = Query { other_corners, own_cells: in_own_cell.into(), ..Query::zeroed() };
        if dim + 1 == topology.dim() {
            // A third cell here makes a junction, which is found without the home.
            let is_own = |slot: &u32| (*slot as usize) < own_cells * topology.width(dim);
            query.own_cells = query.own_cells.max(topology.sides_of(entity).take(2).filter(is_own).count() as u8);
        }
        let (cell, _) = topology.split_slot(dim, topology.parent_slot(dim, entity));
        if dim > 0 && cells.order(cell) > 1 {
            let tags = topology.parent(dim, entity).1.nodes_in(cells, cell).map(|node| nodes.tags[node as usize]);
            query.place_or_precedence = precedence(cells.order(cell), global.get(cell));
            // The lowest bit keeps it from being 0.
            query.geometry = hash::sequence(tags) as u32 | 1;
        }
        query
    }

    /// Starts to load what [`Self::query`] needs.
    #[inline]
    fn prefetch_query(&self, dim: usize, entity: usize) {
        let topology = self.local.topology;
        topology.prefetch_corners(dim, entity);
        if dim + 1 == topology.dim() {
            prefetch(&topology.next_sides()[topology.parent_slot(dim, entity) as usize]);
        }
    }
}

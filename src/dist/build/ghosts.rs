//! Finding which ranks need each cell as a ghost.
//!
//! Cells meet at *joints*: facets, or corners. Layer by layer, the owner of a cell that a rank has just got tells all
//! who may have cells at its joints, and they give those cells to that rank too.

use super::cells::Cells;
use super::corners::Corners;
use crate::dist::comm::SendBuffers;
use crate::dist::options::GhostLayers;
use crate::dist::splitters::Splitters;
use crate::dist::wire::Wire;
use crate::dist::{Communicator, Ghosts};
use crate::grid::key::Key;
use crate::grid::topology::CellCorners;
use crate::support::hash;
use crate::support::lists::Lists;
use std::collections::BTreeSet;

/// The work that a corner makes for its home, in cells; and of how many cells one is counted.
const CORNER_WEIGHT: u64 = 3;
const SAMPLED: usize = 7;

/// For a periodic joint, the joints that it is one with, each with a rank that has it.
pub(super) type Bridges = hash::Map<Key, Vec<(usize, Key)>>;

/// A rank's own cells by their corners.
pub(super) struct OwnCells {
    pub dim: usize,
    pub cells: CellCorners,
    pub corners: Corners,
}

impl OwnCells {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, cells: &Cells) -> Self {
        let (dim, cells) = (cells.elements.dim, cells.corners());
        // A home also serves the entities of which a corner is the lowest, and low tags have most of those.
        let mut weights = vec![CORNER_WEIGHT; cells.tags.len()];
        let sample = (0..cells.cell_count()).step_by(SAMPLED).filter_map(|cell| cells.of_cell(cell).iter().min());
        sample.for_each(|&lowest| weights[lowest as usize] += SAMPLED as u64);
        let homes = Splitters::even(comm, cells.tags.iter().map(|&tag| tag.into()).zip(weights.iter().copied()));
        Self { dim, corners: Corners::new(comm, homes, &cells.tags), cells }
    }

    /// The homes of the corners, and the tags of those that other ranks' own cells have too.
    pub(super) fn finish(self) -> (Splitters, Vec<u64>) {
        let shared = (0..).zip(&self.cells.tags).filter(|&(corner, _)| self.corners.is_shared(corner));
        let border = shared.map(|(_, &tag)| tag).collect();
        (self.corners.homes, border)
    }

    /// The cells that have more than so many marked corners.
    pub(super) fn touching(&self, marked: &[bool], more_than: usize) -> Vec<u32> {
        let marks = |cell: &[u32]| cell.iter().map(|&corner| usize::from(marked[corner as usize])).sum::<usize>();
        (0..).zip(self.cells.cells()).filter(|(_, cell)| marks(cell) > more_than).map(|(cell, _)| cell).collect()
    }

    /// The corners of each of a cell's subentities of one dimension.
    pub(super) fn subentities(&self, cell: u32, dim: usize) -> impl Iterator<Item = Key<u32>> {
        let (corners, shape) = (self.cells.of_cell(cell as usize), self.cells.shapes.get(cell as usize));
        shape.subentities(dim).iter().map(|places| Key::pick(corners, places))
    }

    pub(super) fn find(&self, tag: u64) -> Option<u32> {
        self.corners.find(tag)
    }

    pub(super) fn key(&self, corners: Key<u32>) -> Key {
        corners.canonical().map(|corner| self.cells.tags[corner as usize])
    }

    /// The cells at each corner. The first layer does without them, since it lies at the shared corners.
    fn stars(&self) -> Lists<u32> {
        let cells = self.cells.cells().zip(0..);
        Lists::new(
            self.cells.tags.len(),
            cells.flat_map(|(corners, cell)| corners.iter().map(move |&at| (at as usize, cell))),
        )
    }

    /// The own cells with each other rank that needs them, ascending; and the most layers that any rank gets.
    /// **Collective.**
    pub(super) fn find_ghosts(
        &self,
        comm: &Communicator,
        bridges: &Bridges,
        ghosts: GhostLayers,
    ) -> (Vec<(u32, u32)>, usize) {
        let joint_dim = match ghosts.kind {
            Ghosts::None => return (vec![], 0),
            Ghosts::Facet => self.dim - 1,
            Ghosts::Vertex => 0,
        };
        let (me, corner_count) = (comm.rank(), self.cells.tags.len());
        let mut outward: Vec<bool> = (0..corner_count as u32).map(|corner| self.corners.is_shared(corner)).collect();
        bridges
            .keys()
            .copied()
            .flatten()
            .filter_map(|tag| self.find(tag))
            .for_each(|corner| outward[corner as usize] = true);
        let mut near = self.touching(&outward, joint_dim);
        let mut fresh: Vec<(u32, u32)> = near.iter().map(|&cell| (cell, me as u32)).collect();
        let (mut holders, mut told) = (hash::Map::<(u32, u32), ()>::default(), hash::Map::<(Key, u32), ()>::default());
        told.reserve(fresh.len());
        let (mut last_named, mut stars) = (vec![usize::MAX; corner_count], None);
        let mut layers = 0;
        for layer in 0..ghosts.layers {
            if !comm.any(!fresh.is_empty()) {
                break;
            }
            let mut buffers = SendBuffers::new(comm);
            let joints =
                fresh.drain(..).flat_map(|(cell, rank)| self.subentities(cell, joint_dim).map(move |at| (at, rank)));
            for (corners, rank) in joints {
                if rank as usize == me && !corners.iter().all(|&corner| outward[corner as usize]) {
                    continue;
                }
                let joint = self.key(corners);
                if told.insert((joint, rank), ()).is_some() {
                    continue;
                }
                // A rank may have all corners of a facet but not the facet; then it finds no cell there.
                let has_all = |&other: &usize| {
                    corners[1..].iter().all(|&corner| self.corners.sharers(corner).any(|sharer| sharer == other))
                };
                let direct = self.corners.sharers(corners[0]).filter(has_all).chain([me]).map(|other| (other, joint));
                for (other, joint) in direct.chain(bridges.get(&joint).into_iter().flatten().copied()) {
                    if other != rank as usize {
                        buffers.push(other, &(joint, rank));
                    }
                }
            }
            let mut wanted = hash::Map::<Key, Vec<u32>>::default();
            let received = buffers.exchange(comm);
            for (joint, rank) in received.iter().flat_map(|message| <(Key, u32)>::take_all(&message.words)) {
                wanted.entry(joint).or_default().push(rank);
            }
            let named: Vec<u32> = wanted.keys().copied().flatten().filter_map(|tag| self.find(tag)).collect();
            if layer > 0 {
                near = around(stars.get_or_insert_with(|| self.stars()), &named);
            }
            named.iter().for_each(|&corner| last_named[corner as usize] = layer);
            for &cell in &near {
                let is_named = |corners: &Key<u32>| corners.iter().all(|&corner| last_named[corner as usize] == layer);
                let joints = self.subentities(cell, joint_dim).filter(is_named);
                let ranks = joints.filter_map(|corners| wanted.get(&self.key(corners))).flatten();
                fresh.extend(ranks.map(|&rank| (cell, rank)).filter(|&holder| holders.insert(holder, ()).is_none()));
            }
            if !fresh.is_empty() {
                layers = layer + 1;
            }
        }
        let mut holders: Vec<(u32, u32)> = holders.into_keys().collect();
        holders.sort_unstable();
        (holders, comm.greatest(layers))
    }
}

/// The cells at any of these corners, each once.
fn around(stars: &Lists<u32>, corners: &[u32]) -> Vec<u32> {
    let corners: BTreeSet<u32> = corners.iter().copied().collect();
    let mut cells: Vec<u32> = corners.into_iter().flat_map(|corner| stars.get(corner as usize)).copied().collect();
    cells.sort_unstable();
    cells.dedup();
    cells
}

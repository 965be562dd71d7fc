//! Finding which ranks need each cell as a ghost.
//!
//! Cells meet at *joints*: facets, or corners. Layer by layer, the owner of a cell that a rank has just got tells all
//! who may have cells at its joints, and they give those cells to that rank too.

use super::cells::Cells;
use super::corners::Corners;
use crate::dist::comm::Outbox;
use crate::dist::splitters::Splitters;
use crate::dist::{Communicator, Ghosts, Options};
use crate::grid::storage::{Key, key, sorted};
use crate::hash;
use crate::shape::subentities;
use std::borrow::Cow;

/// The work that a corner makes for its home, in cells; and of how many cells one is counted.
const CORNER_WEIGHT: u64 = 3;
const SAMPLED: usize = 7;

/// For a periodic joint, the joints that it is one with, each with a rank that has it.
pub(super) type Bridges = hash::Map<Key, Vec<(usize, Key)>>;

/// A rank's own cells by their corners.
pub(super) struct OwnCells<'a> {
    pub dim: usize,
    /// Of the corners, ascending.
    pub tags: Cow<'a, [u64]>,
    pub corner_of_slot: Cow<'a, [u32]>,
    pub corners: Corners,
}

impl<'a> OwnCells<'a> {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, cells: &'a Cells) -> Self {
        let (tags, corner_of_slot) = cells.corners();
        // A home also serves the entities of which a corner is the lowest, and low tags have most of those.
        let mut weights = vec![CORNER_WEIGHT; tags.len()];
        let sample = corner_of_slot.chunks_exact(cells.elements.dim + 1).step_by(SAMPLED);
        sample.filter_map(|cell| cell.iter().min()).for_each(|&lowest| weights[lowest as usize] += SAMPLED as u64);
        let homes = Splitters::even(comm, tags.iter().map(|&tag| tag.into()).zip(weights.iter().copied()));
        Self { dim: cells.elements.dim, corners: Corners::new(comm, homes, &tags), tags, corner_of_slot }
    }

    pub(super) fn into_homes(self) -> Splitters {
        self.corners.homes
    }

    pub(super) fn cell(&self, cell: u32) -> &[u32] {
        &self.corner_of_slot[cell as usize * (self.dim + 1)..][..=self.dim]
    }

    /// The cells that have more than so many marked corners.
    pub(super) fn touching(&self, marked: &[bool], more_than: usize) -> Vec<u32> {
        let mark = |cell: &[u32], at: usize| cell.get(at).map_or(0, |&corner| usize::from(marked[corner as usize]));
        let touches = |cell: &[u32]| mark(cell, 0) + mark(cell, 1) + mark(cell, 2) + mark(cell, 3) > more_than;
        (0..).zip(self.cells()).filter(|(_, cell)| touches(cell)).map(|(cell, _)| cell).collect()
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &[u32]> {
        self.corner_of_slot.chunks_exact(self.dim + 1)
    }

    pub(super) fn find(&self, tag: u64) -> Option<u32> {
        self.corners.find(tag)
    }

    pub(super) fn key(&self, cell: &[u32], local: &[usize]) -> Key {
        sorted(key(local.iter().map(|&corner| self.tags[cell[corner] as usize])))
    }

    /// The own cells with each other rank that needs them, ascending. **Collective.**
    pub(super) fn find_ghosts(&self, comm: &Communicator, bridges: &Bridges, options: &Options<'_>) -> Vec<(u32, u32)> {
        let joint_dim = match options.ghosts {
            Ghosts::None => return vec![],
            Ghosts::Facet => self.dim - 1,
            Ghosts::Vertex => 0,
        };
        let (me, joints) = (comm.rank(), subentities(self.dim, joint_dim));
        let mut outward: Vec<bool> = (0..self.tags.len() as u32).map(|corner| self.corners.is_shared(corner)).collect();
        bridges.keys().flatten().filter_map(|&tag| self.find(tag)).for_each(|corner| outward[corner as usize] = true);
        let mut near = self.touching(&outward, joint_dim);
        let mut fresh: Vec<(u32, u32)> = near.iter().map(|&cell| (cell, me as u32)).collect();
        let (mut holders, mut told) = (hash::Map::<(u32, u32), ()>::default(), hash::Map::<(Key, u32), ()>::default());
        told.reserve(fresh.len());
        for layer in 0..options.layers {
            if !comm.greatest(!fresh.is_empty()) {
                break;
            }
            let mut outbox = Outbox::new(comm);
            for (cell, rank, local) in
                fresh.drain(..).flat_map(|(cell, rank)| joints.iter().map(move |local| (self.cell(cell), rank, local)))
            {
                if rank as usize == me && !local.iter().all(|&at| outward[cell[at] as usize]) {
                    continue;
                }
                let joint = self.key(cell, local);
                if told.insert((joint, rank), ()).is_some() {
                    continue;
                }
                // A rank may have all corners of a facet but not the facet; then it finds no cell there.
                let has_all = |&other: &usize| {
                    local[1..].iter().all(|&at| self.corners.sharers(cell[at]).any(|sharer| sharer == other))
                };
                let direct =
                    self.corners.sharers(cell[local[0]]).filter(has_all).chain([me]).map(|other| (other, joint));
                for (other, joint) in direct.chain(bridges.get(&joint).into_iter().flatten().copied()) {
                    if other != rank as usize {
                        outbox.post(other, &(joint, rank));
                    }
                }
            }
            let (mut wanted, mut marked) = (hash::Map::<Key, Vec<u32>>::default(), vec![false; self.tags.len()]);
            for (_, (joint, rank)) in outbox.deliver(comm).records::<(Key, u32)>() {
                wanted.entry(joint).or_default().push(rank);
                joint[..=joint_dim].iter().filter_map(|&tag| self.find(tag)).for_each(|at| marked[at as usize] = true);
            }
            if layer > 0 {
                near = self.touching(&marked, joint_dim);
            }
            for (number, cell) in near.iter().map(|&number| (number, self.cell(number))) {
                let named = joints.iter().filter(|local| local.iter().all(|&at| marked[cell[at] as usize]));
                let ranks = named.filter_map(|local| wanted.get(&self.key(cell, local))).flatten();
                fresh.extend(ranks.map(|&rank| (number, rank)).filter(|&holder| holders.insert(holder, ()).is_none()));
            }
        }
        let mut holders: Vec<(u32, u32)> = holders.into_keys().collect();
        holders.sort_unstable();
        holders
    }
}

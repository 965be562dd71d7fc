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
use crate::reference::shape::subentities;
use crate::support::hash;
use std::borrow::Cow;
use std::collections::BTreeSet;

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

    /// The homes of the corners, and the tags of those that other ranks' own cells have too.
    pub(super) fn finish(self) -> (Splitters, Vec<u64>) {
        let shared = (0..).zip(&*self.tags).filter(|&(corner, _)| self.corners.is_shared(corner));
        let border = shared.map(|(_, &tag)| tag).collect();
        (self.corners.homes, border)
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

    fn cells(&self) -> impl Iterator<Item = &[u32]> {
        self.corner_of_slot.chunks_exact(self.dim + 1)
    }

    pub(super) fn find(&self, tag: u64) -> Option<u32> {
        self.corners.find(tag)
    }

    pub(super) fn key(&self, cell: &[u32], local: &[usize]) -> Key {
        sorted(key(local.iter().map(|&corner| self.tags[cell[corner] as usize])))
    }

    /// The own cells with each other rank that needs them, ascending; and the most layers that any rank gets.
    /// **Collective.**
    pub(super) fn find_ghosts(
        &self,
        comm: &Communicator,
        bridges: &Bridges,
        options: &Options<'_>,
    ) -> (Vec<(u32, u32)>, usize) {
        let joint_dim = match options.ghosts {
            Ghosts::None => return (vec![], 0),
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
        let (mut last_named, mut stars) = (vec![usize::MAX; self.tags.len()], None);
        let mut layers = 0;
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
            let mut wanted = hash::Map::<Key, Vec<u32>>::default();
            for (_, (joint, rank)) in outbox.deliver(comm).records::<(Key, u32)>() {
                wanted.entry(joint).or_default().push(rank);
            }
            let named: Vec<u32> =
                wanted.keys().flat_map(|joint| &joint[..=joint_dim]).filter_map(|&tag| self.find(tag)).collect();
            if layer > 0 {
                near = stars.get_or_insert_with(|| Stars::new(self)).around(&named);
            }
            named.iter().for_each(|&corner| last_named[corner as usize] = layer);
            for (number, cell) in near.iter().map(|&number| (number, self.cell(number))) {
                let named =
                    joints.iter().filter(|local| local.iter().all(|&at| last_named[cell[at] as usize] == layer));
                let ranks = named.filter_map(|local| wanted.get(&self.key(cell, local))).flatten();
                fresh.extend(ranks.map(|&rank| (number, rank)).filter(|&holder| holders.insert(holder, ()).is_none()));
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

/// The cells at each corner. The first layer does without them, since it lies at the shared corners.
struct Stars {
    starts: Vec<u32>,
    cells: Vec<u32>,
}

impl Stars {
    fn new(own: &OwnCells<'_>) -> Self {
        let (mut starts, mut cells) = (vec![0; own.tags.len() + 1], vec![0; own.corner_of_slot.len()]);
        own.corner_of_slot.iter().for_each(|&corner| starts[corner as usize] += 1);
        (1..starts.len()).for_each(|corner| starts[corner] += starts[corner - 1]);
        for (slot, &corner) in own.corner_of_slot.iter().enumerate() {
            starts[corner as usize] -= 1;
            cells[starts[corner as usize] as usize] = (slot / (own.dim + 1)) as u32;
        }
        Self { starts, cells }
    }

    /// The cells at any of these corners, each once.
    fn around(&self, corners: &[u32]) -> Vec<u32> {
        let star = |corner: usize| &self.cells[self.starts[corner] as usize..self.starts[corner + 1] as usize];
        let corners: BTreeSet<u32> = corners.iter().copied().collect();
        let mut cells: Vec<u32> = corners.into_iter().flat_map(|corner| star(corner as usize)).copied().collect();
        cells.sort_unstable();
        cells.dedup();
        cells
    }
}

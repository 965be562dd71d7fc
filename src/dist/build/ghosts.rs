//! Finding which ranks need each cell as a ghost.
//!
//! Cells meet at *joints*: facets, or corners. Layer by layer, the owner of a cell that a rank has just got tells all
//! who may have cells at its joints, and they give those cells to that rank too.

use super::cells::Cells;
use super::corners::Corners;
use super::distinct_corners;
use crate::dist::comm::Outbox;
use crate::dist::{Communicator, Ghosts, Options};
use crate::grid::numbering::Star;
use crate::grid::storage::{Key, key, sorted};
use crate::hash;
use crate::shape::subentities;

/// For a periodic joint, the joints that it is one with, each with a rank that has it.
pub(super) type Bridges = hash::Map<Key, Vec<(usize, Key)>>;

/// A rank's own cells by their corners.
pub(super) struct OwnCells {
    pub dim: usize,
    /// Of the corners, ascending.
    pub tags: Vec<u64>,
    pub corner_of_slot: Vec<u32>,
    pub corners: Corners,
}

impl OwnCells {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, cells: &Cells) -> Self {
        let elements = &cells.elements;
        let (tags, corner_of_slot) = distinct_corners(elements);
        Self { dim: elements.dim, corners: Corners::new(comm, &tags), tags, corner_of_slot }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = &[u32]> {
        self.corner_of_slot.chunks_exact(self.dim + 1)
    }

    pub(super) fn find(&self, tag: u64) -> Option<u32> {
        self.tags.binary_search(&tag).ok().map(|corner| corner as u32)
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
        let (me, joints, star) =
            (comm.rank(), subentities(self.dim, joint_dim), Star::new(&self.corner_of_slot, self.tags.len()));
        let of_cell = |cell: u32| &self.corner_of_slot[cell as usize * (self.dim + 1)..][..=self.dim];
        let mut outward: Vec<bool> = (0..self.tags.len() as u32).map(|corner| self.corners.is_shared(corner)).collect();
        bridges.keys().flatten().filter_map(|&tag| self.find(tag)).for_each(|corner| outward[corner as usize] = true);
        let borders = |cell: &[u32]| cell.iter().filter(|&&corner| outward[corner as usize]).count() > joint_dim;
        let mut fresh: Vec<(u32, u32)> =
            (0..).zip(self.cells()).filter(|(_, cell)| borders(cell)).map(|(cell, _)| (cell, me as u32)).collect();
        let (mut holders, mut told) = (hash::Map::<(u32, u32), ()>::default(), hash::Map::<(Key, u32), ()>::default());
        for _ in 0..options.layers {
            if !comm.greatest(!fresh.is_empty()) {
                break;
            }
            let mut outbox = Outbox::new(comm);
            for (cell, rank, local) in
                fresh.drain(..).flat_map(|(cell, rank)| joints.iter().map(move |local| (of_cell(cell), rank, local)))
            {
                let (joint, for_others) = (self.key(cell, local), rank as usize != me);
                if !(for_others || local.iter().all(|&at| outward[cell[at] as usize]))
                    || told.insert((joint, rank), ()).is_some()
                {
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
            for (_, (joint, rank)) in outbox.deliver(comm).records::<(Key, u32)>() {
                let corners = joint.map(|tag| self.find(tag));
                let corners = corners[..=joint_dim].iter().flatten();
                let around =
                    corners.clone().map(|&corner| star.around(corner as usize)).min_by_key(|slots| slots.len());
                for cell in around.unwrap_or_default().iter().map(|slot| slot / (self.dim as u32 + 1)) {
                    if corners.clone().all(|corner| of_cell(cell).contains(corner))
                        && holders.insert((cell, rank), ()).is_none()
                    {
                        fresh.push((cell, rank));
                    }
                }
            }
        }
        let mut holders: Vec<(u32, u32)> = holders.into_keys().collect();
        holders.sort_unstable();
        holders
    }
}

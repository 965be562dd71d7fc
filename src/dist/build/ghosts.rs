//! Finding which ranks need each cell as a ghost: a breadth-first search from each rank's cells, one layer at a time.
//!
//! Cells meet at *joints*, which are facets or corners. When a rank has got a cell, that cell's owner requests the
//! cells at its joints for that rank, from all who may have some. Those cells are the next layer.

use super::own_cells::OwnCells;
use super::replica::Export;
use crate::dist::comm::{Message, SendBuffers};
use crate::dist::options::GhostLayers;
use crate::dist::wire::{Wire, wire_fields};
use crate::dist::{Communicator, Ghosts};
use crate::grid::key::Key;
use crate::support::hash;
use crate::support::lists::Lists;
use std::collections::BTreeSet;

/// For a periodic joint, the joints that it is one with, each with a rank that has it.
pub(super) type PeriodicJoints = hash::Map<Key, Vec<(usize, Key)>>;

/// A rank needs the cells at a joint.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Request {
    joint: Key,
    rank: u32,
}

wire_fields! {
    Request { joint, rank }
}

/// The exports, ascending; and the most layers that any rank gets. **Collective.**
pub(super) fn find(
    comm: &Communicator,
    own: &OwnCells,
    periodic: &PeriodicJoints,
    ghosts: GhostLayers,
) -> (Vec<Export>, usize) {
    let joint_dim = match ghosts.kind {
        Ghosts::None => return (vec![], 0),
        Ghosts::Facet => own.dim - 1,
        Ghosts::Vertex => 0,
    };
    let mut search = Search::new(comm, own, periodic, joint_dim);
    for layer in 0..ghosts.layers {
        if !comm.any(!search.front.is_empty()) {
            break;
        }
        let requests = search.request_neighbours().exchange(comm);
        search.advance(&requests, layer);
    }
    let mut exports: Vec<Export> = search.exports.into_iter().collect();
    exports.sort_unstable();
    (exports, comm.greatest(search.filled_layers))
}

struct Search<'a> {
    comm: &'a Communicator,
    own: &'a OwnCells,
    periodic: &'a PeriodicJoints,
    joint_dim: usize,
    /// For each corner, whether it is periodic or other ranks have it too.
    is_on_border: Vec<bool>,
    /// The cells that may have a joint on the border. The first layer lies among them.
    border_cells: Vec<u32>,
    /// The cells at each corner. Only the later layers need them.
    stars: Option<Lists<u32>>,
    /// The exports of the last layer. The search starts with the border cells, which this rank itself has.
    front: Vec<Export>,
    /// Of all layers so far, like the requests.
    exports: hash::Set<Export>,
    sent_requests: hash::Set<Request>,
    /// For each corner, the last layer that had a request for one of its joints. It spares most look-ups of joints.
    last_requested: Vec<usize>,
    /// The number of layers up to the last that has a cell of this rank.
    filled_layers: usize,
}

impl<'a> Search<'a> {
    fn new(comm: &'a Communicator, own: &'a OwnCells, periodic: &'a PeriodicJoints, joint_dim: usize) -> Self {
        let corner_count = own.cells.tags.len();
        let mut is_on_border: Vec<bool> =
            (0..corner_count as u32).map(|corner| own.corners.is_shared(corner)).collect();
        for corner in own.corners_of(periodic.keys()) {
            is_on_border[corner as usize] = true;
        }
        let border_cells = own.touching(&is_on_border, joint_dim);
        Self {
            comm,
            own,
            periodic,
            joint_dim,
            is_on_border,
            stars: None,
            front: border_cells.iter().map(|&cell| Export { cell, rank: comm.rank() as u32 }).collect(),
            exports: hash::Set::default(),
            sent_requests: hash::Set::with_capacity_and_hasher(border_cells.len(), Default::default()),
            border_cells,
            last_requested: vec![usize::MAX; corner_count],
            filled_layers: 0,
        }
    }

    /// Requests the cells at each joint of the front, unless that was done before.
    fn request_neighbours(&mut self) -> SendBuffers {
        let (own, mut buffers) = (self.own, SendBuffers::new(self.comm));
        for &Export { cell, rank } in &self.front {
            for corners in own.subentities(cell, self.joint_dim) {
                // This rank has all cells at its inner joints already.
                let is_on_border = |&corner: &u32| self.is_on_border[corner as usize];
                if rank as usize == self.comm.rank() && !corners.iter().all(is_on_border) {
                    continue;
                }
                let joint = own.key(corners);
                if !self.sent_requests.insert(Request { joint, rank }) {
                    continue;
                }
                for (owner, joint) in self.ranks_at(corners, joint).filter(|&(owner, _)| owner != rank as usize) {
                    buffers.push(owner, &Request { joint, rank });
                }
            }
        }
        buffers
    }

    /// The ranks that may have cells at a joint or its periodic images, each with the joint's key there.
    #[inline]
    fn ranks_at(&self, corners: Key<u32>, joint: Key) -> impl Iterator<Item = (usize, Key)> {
        // A rank may have all corners of a facet but not the facet; then it finds no cell there.
        let has_all = move |&rank: &usize| {
            corners[1..].iter().all(|&corner| self.own.corners.sharers(corner).any(|sharer| sharer == rank))
        };
        let direct = self.own.corners.sharers(corners[0]).filter(has_all).chain([self.comm.rank()]);
        direct.map(move |rank| (rank, joint)).chain(self.periodic.get(&joint).into_iter().flatten().copied())
    }

    /// Exports the cells at the requested joints. Those that their ranks did not have yet are the new front.
    fn advance(&mut self, requests: &[Message], layer: usize) {
        let (own, mut ranks_by_joint) = (self.own, hash::Map::<Key, Vec<u32>>::default());
        for Request { joint, rank } in requests.iter().flat_map(|message| Request::take_all(&message.words)) {
            ranks_by_joint.entry(joint).or_default().push(rank);
        }
        let requested: Vec<u32> = own.corners_of(ranks_by_joint.keys()).collect();
        for &corner in &requested {
            self.last_requested[corner as usize] = layer;
        }
        let candidates = match layer {
            0 => std::mem::take(&mut self.border_cells),
            _ => cells_at(self.stars.get_or_insert_with(|| stars(own)), &requested),
        };
        let is_requested = |&corner: &u32| self.last_requested[corner as usize] == layer;
        self.front.clear();
        for cell in candidates {
            let joints = own.subentities(cell, self.joint_dim).filter(|corners| corners.iter().all(is_requested));
            for &rank in joints.filter_map(|corners| ranks_by_joint.get(&own.key(corners))).flatten() {
                if self.exports.insert(Export { cell, rank }) {
                    self.front.push(Export { cell, rank });
                }
            }
        }
        if !self.front.is_empty() {
            self.filled_layers = layer + 1;
        }
    }
}

/// The cells at each corner.
fn stars(own: &OwnCells) -> Lists<u32> {
    let cells = own.cells.cells().zip(0..);
    let pairs = cells.flat_map(|(corners, cell)| corners.iter().map(move |&corner| (corner as usize, cell)));
    Lists::new(own.cells.tags.len(), pairs)
}

/// The cells at any of these corners, each once.
fn cells_at(stars: &Lists<u32>, corners: &[u32]) -> Vec<u32> {
    let corners: BTreeSet<u32> = corners.iter().copied().collect();
    let mut cells: Vec<u32> = corners.into_iter().flat_map(|corner| stars.get(corner as usize)).copied().collect();
    cells.sort_unstable();
    cells.dedup();
    cells
}

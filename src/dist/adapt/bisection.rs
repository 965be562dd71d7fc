//! Which edges a round of bisection splits, and in which order: the rule of Plaza and Carey.
//!
//! Edges are split from the longest to the shortest, each in all its cells at once. So the mesh stays conforming,
//! whichever edges they are. To keep the cells in shape, a cell or face that has a split edge splits its longest too.
//! The rule has no state, and so gives the same mesh when that is saved and read between rounds.

use super::classes::{self, Classes};
use super::entities::subentity;
use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::grid::Storage;
use crate::grid::placement::Placement;
use crate::lagrange::children::{Child, Cut};
use crate::support::vec3;
use crate::{Error, ErrorKind, Result, Shape};
use std::cmp::Reverse;

pub(super) struct SplitEdges<'a> {
    storage: &'a Storage,
    is_split: Vec<bool>,
    priorities: Vec<Priority>,
}

/// The edge with the greatest is split first. Periodic copies have the same.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Priority {
    /// The bits of a float that is not negative, which have its order.
    length: u64,
    /// The global index of the edge's periodic master, or its own.
    master: u64,
}

wire_fields! {
    Priority { length, master }
}

/// **Collective.**
pub(super) fn expect_simplices(comm: &Communicator, storage: &Storage) -> Result<()> {
    let shapes = storage.topology.corners().shapes.distinct();
    let Some(shape) = comm.least_present(shapes.iter().copied().find(|shape| !shape.is_simplex())) else {
        return Ok(());
    };
    let message = format!(
        "only meshes of lines, triangles or tetrahedra can be refined locally, and this one has a {shape}, which would \
         need hanging nodes; refine it uniformly instead"
    );
    Err(Error::new(ErrorKind::Unsupported, message))
}

impl<'a> SplitEdges<'a> {
    /// `chosen` tells for each own cell whether it must be split. All must be simplices. **Collective.**
    pub(super) fn new(comm: &Communicator, storage: &'a Storage, chosen: Vec<bool>) -> Self {
        let topology = &storage.topology;
        if storage.dim == 1 {
            return Self { storage, priorities: vec![Priority::default(); chosen.len()], is_split: chosen };
        }
        let mut edges = Self { storage, is_split: vec![], priorities: priorities(comm, storage) };
        let shape = Shape::simplex(storage.dim);
        let subentities = (2..=storage.dim).flat_map(|dim| (0..shape.subentity_count(dim)).map(move |at| (dim, at)));
        // The edges of each face, and then of the cell.
        let rims: Vec<&[usize]> =
            subentities.map(|(dim, at)| &Placement::upright(shape, dim, at).subentities[1][..]).collect();
        let longest = |cell: usize, rim: &[usize]| {
            let own = topology.of_cell(cell, 1);
            rim.iter()
                .map(|&number| own[number])
                .max_by_key(|&edge| edges.precedence(edge as usize))
                .expect("it has edges")
        };
        let mut is_split = vec![false; topology.count(1)];
        for cell in (0..chosen.len()).filter(|&cell| chosen[cell]) {
            is_split[longest(cell, rims[rims.len() - 1]) as usize] = true;
        }
        classes::close(comm, storage, 1, &mut is_split, |cell, number, implied| {
            implied.extend(rims.iter().filter(|rim| rim.contains(&number)).map(|rim| longest(cell, rim)));
        });
        edges.is_split = is_split;
        edges
    }

    /// The greatest goes first. Local indices are in the order of the global ones, so all ranks agree on it.
    #[inline]
    fn precedence(&self, edge: usize) -> (Priority, usize) {
        (self.priorities[edge], edge)
    }

    /// Each split edge of an own cell gives it at least one more child.
    pub(super) fn least_children(&self, cell: usize) -> usize {
        let topology = &self.storage.topology;
        let numbers = 0..topology.cell_shape(cell).subentity_count(1);
        1 + numbers.filter(|&number| self.is_split[subentity(topology, cell, 1, number)]).count()
    }

    /// Appends the children of a cell, or of one of its subentities, to an empty list. Of two halves, that with the
    /// end of lower tag comes first.
    pub(super) fn children(&self, cell: usize, placement: &Placement, children: &mut Vec<&'static Child>) {
        let (topology, mut split, mut count) = (&self.storage.topology, [(0, [0; 2]); 6], 0);
        for (&number, ends) in placement.subentities[1].iter().zip(placement.shape.subentities(1)) {
            let edge = subentity(topology, cell, 1, number);
            if self.is_split[edge] {
                split[count] = (edge, [ends[0], ends[1]]);
                count += 1;
            }
        }
        split[..count].sort_unstable_by_key(|&(edge, _)| Reverse(self.precedence(edge)));
        children.push(Child::whole(placement.shape));
        for &(_, mut ends) in &split[..count] {
            ends.sort_unstable_by_key(|&end| subentity(topology, cell, 0, placement.corners[end]));
            let [low, high] = ends;
            for at in (0..children.len()).rev() {
                let child = children[at];
                if child.keeps(low) && child.keeps(high) {
                    children[at] = child.half(Cut { kept: low, replaced: high });
                    children.insert(at + 1, child.half(Cut { kept: high, replaced: low }));
                }
            }
        }
    }
}

/// **Collective.**
fn priorities(comm: &Communicator, storage: &Storage) -> Vec<Priority> {
    let topology = &storage.topology;
    let point = |corner: u32| storage.nodes.coordinates[topology.corners().nodes[corner as usize] as usize];
    let priority = |edge: usize| {
        let ends = topology.corners_of(1, edge);
        let length = vec3::norm(vec3::sub(point(ends[0]), point(ends[1])));
        Priority { length: length.to_bits(), master: classes::master(storage, 1, edge) }
    };
    let mut priorities: Vec<Priority> = (0..topology.count(1)).map(priority).collect();
    Classes::with_periodic(storage, 1).raise(comm, &mut priorities);
    priorities
}

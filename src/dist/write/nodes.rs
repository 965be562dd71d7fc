//! The nodes, ascending by tag over the ranks, and the entities that they lie on.

use super::blocks;
use super::contents::Contents;
use super::file::{JointFile, Stretch};
use crate::dist::Communicator;
use crate::dist::splitters::Splitters;
use crate::grid::mesh::{Kind, NodeIndex};
use crate::io::GmshVersion;
use crate::io::gmsh::write::{Block, Entity, Section, Totals};
use crate::support::vec3::{self, Bounds, Vec3};
use std::borrow::Cow;

pub(super) struct SortedNodes<'a> {
    pub tags: Cow<'a, [u64]>,
    points: Cow<'a, [Vec3]>,
    homes: Splitters,
}

const NOWHERE: Bounds = [[f64::INFINITY; 3], [f64::NEG_INFINITY; 3]];

#[inline]
fn widen([lowest, highest]: &mut Bounds, [low, high]: Bounds) {
    for axis in 0..3 {
        lowest[axis] = if low[axis] < lowest[axis] { low[axis] } else { lowest[axis] };
        highest[axis] = if high[axis] > highest[axis] { high[axis] } else { highest[axis] };
    }
}

impl<'a> SortedNodes<'a> {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, contents: &'a Contents<'_>) -> Self {
        let (tags, points) = (&contents.node_tags[..], contents.coordinates);
        if comm.size() == 1 && tags.is_sorted() {
            return Self { tags: tags.into(), points: points.into(), homes: Splitters::default() };
        }
        let homes = Splitters::even(comm, tags.iter().map(|&tag| (tag.into(), 1)));
        let received =
            comm.route(tags.iter().zip(points).map(|(&tag, &point)| (homes.rank_of(tag.into()), (tag, point))));
        let mut nodes: Vec<(u64, Vec3)> = received.values().collect();
        drop(received);
        // This sort gains from the ascending runs that came from each rank.
        nodes.sort_by_key(|&(tag, _)| tag);
        let (tags, points): (Vec<_>, Vec<_>) = nodes.into_iter().unzip();
        Self { tags: tags.into(), points: points.into(), homes }
    }

    /// The rank that writes the node with this tag.
    pub(super) fn home(&self, tag: u64) -> usize {
        self.homes.rank_of(tag.into())
    }

    /// Puts each node on the first entity that uses it, which has the lowest dimension, and an unused one on the last
    /// that has cells. Gives the entities their bounds. **Collective.**
    pub(super) fn classify(
        &self,
        comm: &Communicator,
        contents: &Contents<'_>,
        element_blocks: &[Vec<Block>; 4],
        entities: &mut [Entity],
    ) -> Vec<Block> {
        let with_cells = element_blocks[contents.dim].iter().map(|block| block.entity);
        let last = comm.greatest(with_cells.clone().max()).expect("a mesh has cells");
        // Most meshes have one entity of cells. It gets the nodes that are left, so no cell need be looked at.
        let has_all_cells = comm.least_present(with_cells.min()) == Some(last);
        let (mut owners, mut bounds) = (vec![last as u32; self.tags.len()], vec![NOWHERE; entities.len()]);
        if has_all_cells {
            bounds[last] = vec3::bounds(self.points.iter().copied());
        }
        let index = NodeIndex::new(&self.tags).expect("a mesh's nodes have distinct tags");
        let mut note = |tag: u64, entity: u32| {
            let node = index.get(tag) as usize;
            owners[node] = owners[node].min(entity);
            widen(&mut bounds[entity as usize], [self.points[node]; 2]);
        };
        let dims = contents.dim + usize::from(!has_all_cells);
        for (list, blocks) in contents.lists.iter().zip(element_blocks).take(dims) {
            let (mut last_users, mut for_others) = (vec![0; list.node_tags.len()], Vec::new());
            for Block { entity, items, .. } in blocks {
                let entity = *entity as u32;
                for &node in list.elements.nodes_of_all(items.clone()) {
                    if std::mem::replace(&mut last_users[node as usize], entity + 1) != entity + 1 {
                        let tag = list.node_tags[node as usize];
                        match self.home(tag) {
                            home if home == comm.rank() => note(tag, entity),
                            home => for_others.push((home, (tag, entity))),
                        }
                    }
                }
            }
            comm.route(for_others).values().for_each(|(tag, entity)| note(tag, entity));
        }
        let bounds = comm.reduce(bounds, |all, more| all.iter_mut().zip(more).for_each(|(a, b)| widen(a, b)));
        for (entity, bounds) in entities.iter_mut().zip(bounds) {
            // Adding zero turns −0 into 0. Which of the two was found first depends on the ranks.
            entity.bounds = (bounds != NOWHERE).then(|| bounds.map(|corner| corner.map(|x| x + 0.0)));
        }
        let runs = blocks::runs(0..owners.len(), |node| owners[node]);
        blocks::join(comm, runs.map(|(entity, items)| (entity as usize, Kind::POINT, items)))
    }

    /// **Collective.**
    pub(super) fn write(&self, file: &mut JointFile<'_>, blocks: &[Block], entities: &[Entity], totals: &Totals) {
        let (tags, points) = (&self.tags[..], &self.points[..]);
        file.once(&|encoder| encoder.begin(Section::Nodes, totals));
        if file.options.version == GmshVersion::V2_2 {
            file.in_turn(tags.len(), 3 * tags.len(), &|encoder, nodes| {
                encoder.listed_nodes(&tags[nodes.clone()], &points[nodes]);
            });
        } else {
            file.interleaved(&stretches(file.comm, blocks), 2, &|encoder, records| {
                encoder.nodes_in_blocks(records, blocks, entities, tags, points);
            });
        }
        file.once(&|encoder| encoder.end(Section::Nodes));
    }
}

/// A block has all its tags before all its points. So where ranks share a block, other ranks' records come after the
/// tags of this rank's first block, and before the points of its last. **Collective.**
fn stretches(comm: &Communicator, blocks: &[Block]) -> Vec<Stretch> {
    let started_before = comm.sum_before(blocks::started(blocks));
    let (Some(first), Some(last)) = (blocks.first(), blocks.last()) else { return vec![] };
    let first_number = started_before - u64::from(first.announces.is_none());
    let last_number = first_number + blocks.len() as u64 - 1;
    let (first_points, last_points) = (first.items.end, last.items.start + last.items.end);
    vec![
        Stretch { order: 2 * first_number, records: 0..first_points },
        Stretch { order: 2 * first_number + 1, records: first_points..last_points },
        Stretch { order: 2 * last_number + 1, records: last_points..2 * last.items.end },
    ]
}

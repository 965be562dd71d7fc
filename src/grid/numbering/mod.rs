//! Numbering corners, edges and faces in the order of their corners' tags.
//!
//! Each edge and face belongs to its lowest corner, and is ranked among the few others of that corner. Cells and
//! corners may come in any order, and jumping between them would miss the caches at each step. So they meet by post:
//! each chunk of cells writes [`letters`] to blocks of corners, each block [`answers`] in the letters' place, and the
//! chunks read that. Every step streams through memory, and threads share it.

mod answers;
mod distinct;
mod letters;

use super::NONE;
use super::mesh::Elements;
use super::storage::Level;
use crate::support::threads;
use answers::Desk;
use letters::{Bag, Blocks, Slots};

/// Chunks and blocks grow on a very large mesh, since there is a stack of letters for each pair of them.
const MIN_CHUNK: usize = 1 << 15;
const MAX_CHUNKS: usize = 256;

/// The node of each corner, the corner of each node, and the corner in each slot.
pub(crate) fn corners(cells: &Elements<u32>, node_tags: &[u64]) -> (Vec<u32>, Vec<u32>, Vec<u32>) {
    let mut of_slot: Vec<u32> = Vec::new();
    cells.for_each_with_corners(|_, corners| of_slot.extend(corners));
    let mut is_corner = vec![false; node_tags.len()];
    of_slot.iter().for_each(|&node| is_corner[node as usize] = true);
    let mut nodes: Vec<u32> = (0..node_tags.len() as u32).filter(|&node| is_corner[node as usize]).collect();
    nodes.sort_unstable_by_key(|&node| node_tags[node as usize]);
    let mut corner_of_node = vec![NONE; node_tags.len()];
    (0..).zip(&nodes).for_each(|(corner, &node)| corner_of_node[node as usize] = corner);
    if !nodes.iter().copied().eq(0..nodes.len() as u32) {
        of_slot.iter_mut().for_each(|node| *node = corner_of_node[*node as usize]);
    }
    (nodes, corner_of_node, of_slot)
}

/// Fills the levels of the edges and faces from that of the corners, with each entity's first slot as its parent.
/// Returns the next slot on the same facet for each one, in ascending rings.
pub(super) fn entities(dim: usize, corners: usize, levels: &mut [Level; 4]) -> Vec<u32> {
    let Level { of_slot, parents, .. } = &mut levels[0];
    *parents = vec![NONE; corners];
    let backward = of_slot.iter().enumerate().rev();
    if dim == 1 {
        let mut ring = vec![0; of_slot.len()];
        backward.for_each(|(slot, &corner)| ring[slot] = std::mem::replace(&mut parents[corner as usize], slot as u32));
        let ends = ring.iter_mut().zip(&*of_slot).filter(|(next, _)| **next == NONE);
        ends.for_each(|(next, &corner)| *next = parents[corner as usize]);
        return ring;
    }
    backward.for_each(|(slot, &corner)| parents[corner as usize] = slot as u32);
    if dim == 2 { by_post::<3>(corners, levels) } else { by_post::<4>(corners, levels) }
}

/// For cells with `N` corners.
fn by_post<const N: usize>(corners: usize, [points, edges, faces, _]: &mut [Level; 4]) -> Vec<u32> {
    let (cells, blocks) = (points.of_slot.as_chunks::<N>().0, Blocks::new(corners));
    let chunk = cells.len().div_ceil(MAX_CHUNKS).max(MIN_CHUNK);
    let mut bags = threads::map(cells.chunks(chunk).zip(0..), |(cells, at)| Bag::write(cells, at * chunk, blocks));

    let mut stacks: Vec<Vec<&mut [u32]>> = blocks.all().map(|_| Vec::with_capacity(bags.len())).collect();
    bags.iter_mut().for_each(|bag| stacks.iter_mut().zip(bag.stacks()).for_each(|(all, stack)| all.push(stack)));
    let found = threads::map_with(blocks.all().zip(stacks), Desk::default, |desk, (corners, stacks)| {
        desk.answer::<N>(corners.len(), stacks)
    });
    let mut bases = Vec::with_capacity(found.len());
    edges.parents.reserve_exact(found.iter().map(|found| found[0].parents.len()).sum());
    faces.parents.reserve_exact(found.iter().map(|found| found[1].parents.len()).sum());
    for found in found {
        let base = [edges.parents.len() as u32, faces.parents.len() as u32];
        for ((level, found), base) in [&mut *edges, &mut *faces].into_iter().zip(found).zip(base) {
            level.firsts.extend(found.firsts.iter().map(|first| base + first));
            level.parents.extend(found.parents);
        }
        bases.push(base);
    }
    [&mut *edges, &mut *faces][..N - 2].iter_mut().for_each(|level| level.firsts.push(level.parents.len() as u32));

    // These take up memory only as the bags give theirs back.
    let widths = [letters::edge_count(N), if N == 4 { 4 } else { 0 }, N];
    let mut arrays = widths.map(|width| vec![0; width * cells.len()]);
    let mut rests = arrays.each_mut().map(|array| &mut array[..]);
    let tasks = bags.into_iter().zip(cells.chunks(chunk)).map(|(bag, cells)| {
        let [edges, faces, next_side] =
            [0, 1, 2].map(|at| rests[at].split_off_mut(..widths[at] * cells.len()).unwrap_or_default());
        (bag, cells, Slots { edges, faces, next_side })
    });
    threads::for_each(tasks, || (), |(), (bag, cells, slots)| bag.read(cells, blocks, &bases, slots));
    let next_side;
    [edges.of_slot, faces.of_slot, next_side] = arrays;
    next_side
}

//! A whole mesh as the share of a single rank.

use super::cells::Cells;
use super::directory::Directory;
use super::share::Share;
use crate::Mesh;
use crate::grid::mesh::Elements;

impl From<Mesh> for Share {
    fn from(mesh: Mesh) -> Self {
        let Mesh { dim, world, coordinates, mut node_tags, mut elements, sets, notes, .. } = mesh;
        let mut cells = std::mem::replace(&mut elements[dim], Elements::new(dim));
        let lower = elements.map(|elements| {
            let tags = elements.nodes.iter().map(|&node| node_tags[node as usize]).collect();
            elements.with_nodes(tags)
        });
        let mut used = vec![false; node_tags.len()];
        cells.nodes.iter().for_each(|&node| used[node as usize] = true);
        let directory = Directory::whole(&node_tags, coordinates, used.clone());
        if used.contains(&false) {
            drop_unused(&mut cells, &mut node_tags, &used);
        }
        Self { dim, world, directory, cells: Cells::new(cells, node_tags, 0), lower, sets, notes }
    }
}

/// The other nodes keep their order.
fn drop_unused(cells: &mut Elements<u32>, node_tags: &mut Vec<u64>, used: &[bool]) {
    let (mut places, mut kept) = (Vec::with_capacity(used.len()), Vec::new());
    for (&tag, &is_used) in node_tags.iter().zip(used) {
        places.push(kept.len() as u32);
        kept.extend(is_used.then_some(tag));
    }
    cells.nodes.iter_mut().for_each(|node| *node = places[*node as usize]);
    *node_tags = kept;
}

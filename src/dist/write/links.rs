//! The periodic links, which rank 0 writes.

use super::entities::Entities;
use crate::grid::periodic::{Link, Sides};
use crate::io::gmsh::write::NodeLink;

pub(super) fn by_nodes(links: Vec<Link>, entities: &Entities, warnings: &mut Vec<String>) -> Vec<NodeLink> {
    let mut written = Vec::new();
    for Link { transform, sides } in links {
        match sides {
            Sides::Nodes { dim, entities: tags, pairs } => {
                let entities = tags.map(|tag| entities.list[entities.place(dim, tag, &[])].tag);
                written.push(NodeLink { dim, entities, transform, pairs });
            }
            Sides::Groups { master, copy } => {
                warnings.push(format!("the periodicity from group {copy} to group {master} is left out"));
            }
        }
    }
    written
}

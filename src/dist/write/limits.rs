//! What the format cannot hold, or Gmsh would misread.

use super::contents::Contents;
use crate::dist::Communicator;
use crate::dist::build::shared_tag;
use crate::error::counted;
use crate::grid::mesh::Kind;
use crate::io::gmsh::write::{Entity, MAX_INT, Totals, has_type};
use crate::io::{GmshOptions, GmshVersion};
use crate::{Error, ErrorKind, Result};

pub(super) fn unsupported(message: String) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

/// `user` is what has such nodes.
pub(super) fn expect_type(kind: Kind, user: &str) -> Result<()> {
    let remedy = "lower the order, or write VTK";
    has_type(kind).then_some(()).ok_or_else(|| unsupported(format!("MSH has no type for {kind}, {user}; {remedy}")))
}

/// **Collective.** All ranks get the same result.
pub(super) fn check(
    comm: &Communicator,
    contents: &Contents<'_>,
    entities: &[Entity],
    [nodes, elements]: [&Totals; 2],
    options: &GmshOptions,
) -> Result<()> {
    let kinds = contents.lists.iter().flat_map(|list| list.elements.distinct_kinds());
    let without_type = comm.least_present(kinds.filter(|&kind| !has_type(kind)).min());
    without_type.map_or(Ok(()), |kind| expect_type(kind, "which the mesh has"))?;
    let greatest_group = entities.iter().flat_map(|entity| &entity.groups).max();
    if let Some(group) = greatest_group.filter(|&&group| u64::from(group) > MAX_INT) {
        return Err(unsupported(format!("the group {group} is beyond {MAX_INT}, the greatest in MSH; renumber it")));
    }
    let numbers = [
        ("the tag of a node", nodes.greatest_tag),
        ("the tag of an element", elements.greatest_tag),
        ("the number of elements", elements.records),
    ];
    match numbers.into_iter().find(|&(_, number)| number > MAX_INT && options.version == GmshVersion::V2_2) {
        Some((what, number)) => {
            Err(unsupported(format!("{what} is {number}, but MSH 2.2 ends at {MAX_INT}; write version 4.1")))
        }
        None => Ok(()),
    }
}

/// **Collective.**
pub(super) fn warnings(comm: &Communicator, contents: &Contents<'_>, [nodes, elements]: [&Totals; 2]) -> Vec<String> {
    let lists = contents.lists.iter().map(|list| &*list.elements);
    let mut warnings = Vec::new();
    if comm.any(lists.clone().any(|elements| !elements.partitions.is_empty())) {
        warnings.push("the partitions of the elements are left out; the mesh is written as one piece".into());
    }
    let collapsed = comm.total(contents.notes.collapsed.len() as u64);
    if collapsed > 0 {
        warnings.push(format!("the file lacks {} with a repeated corner", counted(collapsed, "cells")));
    }
    for (what, _) in [("a node", nodes), ("an element", elements)].iter().filter(|(_, totals)| totals.least_tag == 0) {
        warnings.push(format!("{what} has the tag 0; it is kept, but Gmsh counts from 1 and will give it another"));
    }
    let tags: Vec<&[u64]> = lists.map(|elements| &elements.tags[..]).collect();
    warnings.extend(shared_tag(comm, &tags).map(|tag| {
        format!("different elements have the same tag, such as {tag}; all are written, but Gmsh may keep only one")
    }));
    warnings
}

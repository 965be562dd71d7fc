//! The mesh of a grid in another order: its coordinates and fields at the nodes of a new numbering.

use super::{mesh, tags};
use crate::dist::Communicator;
use crate::dist::function::{number_nodes, rows, stored};
use crate::grid::function::numbering::Numbering;
use crate::grid::mesh::{Elements, Header, Kind, MAX_ORDER};
use crate::grid::nodes::Nodes;
use crate::grid::{FieldLocation, MeshBuilder, NodeLayout, Storage};
use crate::{Error, Result};
use std::sync::Arc;

/// **Collective.**
pub(super) fn builder(comm: &Communicator, storage: &Arc<Storage>, order: usize) -> Result<MeshBuilder> {
    let out_of_range =
        || Error::argument(format!("the order of a mesh goes from 1 to {MAX_ORDER}, and cannot be {order}"));
    comm.agree_on("the order", order, (1..=MAX_ORDER).contains(&order).then_some(()).ok_or_else(out_of_range))?;
    let numbering = number_nodes(comm, storage, NodeLayout::continuous(order))?;
    let mut cells = Elements::new(storage.dim);
    for (cell, nodes) in numbering.nodes.of_cells.iter().enumerate() {
        let kind = Kind::complete(storage.cells.shape(cell), order);
        cells.push(Header { kind, ..storage.cells.header(cell) }, nodes.iter().copied());
    }
    let coordinates = numbering.positions().as_chunks().0.to_vec();
    let nodes =
        Nodes { given: coordinates.len(), coordinates, tags: node_tags(comm, storage, &numbering)?, counted: 0 };

    let mut builder = mesh::builder(comm, storage, &cells, &nodes);
    let fields = storage.notes.fields.iter().zip(&mut builder.notes.fields);
    for (old, new) in fields.filter(|(old, _)| old.info.location != FieldLocation::Cells) {
        for (old_rows, new_rows) in old.rows.iter().zip(&mut new.rows) {
            let function = stored::function(comm, storage, old, old_rows)?;
            (new.info.location, *new_rows) = rows::rows(comm, &function, &cells, &nodes);
        }
    }
    Ok(builder)
}

/// The corners keep their tags. The other nodes count on from the highest tag, in their global order. **Collective.**
fn node_tags(comm: &Communicator, storage: &Storage, numbering: &Numbering) -> Result<Vec<u64>> {
    let corners = comm.total(storage.count_owned(0));
    let first = tags::for_nodes(comm, storage, numbering.global_len - corners)?;
    let of_corners = &storage.topology.corners().tags;
    let others =
        (of_corners.len()..numbering.nodes.len).map(|node| first + (numbering.sharing.global.get(node) - corners));
    Ok(of_corners.iter().copied().chain(others).collect())
}

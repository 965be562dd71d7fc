//! From the rows of a stored field, which name nodes and cells by tags, to a function on the grid.

use super::global::number_nodes;
use crate::dist::{Communicator, Grid, alone};
use crate::grid::function::values::Values;
use crate::grid::mesh::Kind;
use crate::grid::mesh::fields::{Rows, StoredField};
use crate::grid::{FieldLocation, Function, NodeLayout, Storage};
use crate::lagrange::{CellType, incomplete};
use crate::support::hash;
use crate::support::vec3::{self, Vec3};
use crate::{Error, Result};
use std::sync::Arc;

impl<const D: usize, const W: usize> crate::Grid<D, W> {
    /// One of its [`fields`](Self::fields) as a function, at the step with this number, or else at the last. It is NaN
    /// where the field has no values.
    ///
    /// A field at the nodes is continuous, with the cells' order. If cells differ in order, or in the nodes of an edge
    /// or face that they share, it is the same function with its nodes by cell.
    ///
    /// # Errors
    /// If there is no such field or step, its values were not [read](crate::io::ReadOptions), or this is one part of a
    /// distributed grid.
    pub fn field(&self, name: &str, step: Option<usize>) -> Result<Function<D, W>> {
        by_name(&alone::communicator(&self.storage)?, &self.storage, name, step).map(Function::over)
    }
}

impl<const D: usize, const W: usize> Grid<D, W> {
    /// [`field`](crate::Grid::field) of the whole mesh. **Collective.**
    ///
    /// # Errors
    /// As for that, and if the ranks' arguments differ.
    pub fn field(&self, name: &str, step: Option<usize>) -> Result<Function<D, W>> {
        by_name(&self.comm, &self.storage, name, step).map(Function::over)
    }
}

fn by_name(comm: &Communicator, storage: &Arc<Storage>, name: &str, step: Option<usize>) -> Result<Values> {
    let found = find(&storage.notes.fields, name, step).map_err(|error| storage.notes.blame(error));
    let (field, rows) = comm.agree_on("the field or its step", (name, step), found)?;
    function(comm, storage, field, rows)
}

fn find<'a>(fields: &'a [StoredField], name: &str, step: Option<usize>) -> Result<(&'a StoredField, &'a Rows)> {
    let Some(field) = fields.iter().find(|field| field.info.name == name) else {
        let names: Vec<&str> = fields.iter().map(|field| &field.info.name[..]).collect();
        let remedy = if names.is_empty() {
            "the mesh has none, or none was read".into()
        } else {
            format!("there are {names:?}")
        };
        return Err(Error::argument(format!("there is no field {name:?}; {remedy}")));
    };
    let (steps, last) = (&field.info.steps, field.info.steps.len() - 1);
    let place = step.map_or(Ok(last), |step| {
        steps.binary_search_by_key(&step, |step| step.number).map_err(|_| {
            let (count, first, last) = (steps.len(), steps[0].number, steps[last].number);
            Error::argument(format!("the field {name:?} has no step {step}; it has {count}, from {first} to {last}"))
        })
    })?;
    let unread =
        || Error::argument(format!("the values of the field {name:?} were not read; ask for them in the ReadOptions"));
    Ok((field, field.rows.get(place).ok_or_else(unread)?))
}

/// **Collective.**
pub(in crate::dist) fn function(
    comm: &Communicator,
    storage: &Arc<Storage>,
    field: &StoredField,
    rows: &Rows,
) -> Result<Values> {
    let (components, cells) = (field.info.components, &storage.cells);
    if field.info.location == FieldLocation::Nodes {
        return at_nodes(comm, storage, components, rows);
    }
    let order = comm.greatest(rows.kinds.iter().map(|kind| usize::from(kind.order)).max().unwrap_or(0));
    let found = fetch(comm, rows, components, &cells.tags);
    by_cell(comm, storage, order, components, |cell, values| {
        let (kind, row) =
            found[cell].as_ref().filter(|(kind, _)| kind.is_none_or(|kind| kind.shape == cells.shape(cell)))?;
        match kind.filter(|kind| kind.is_incomplete) {
            Some(kind) => {
                *values = by_threes(row, components, |given| incomplete::fill(kind.cell_type(), given.into_iter()))
            }
            None => values.clone_from(row),
        }
        Some(kind.map_or(0, |kind| kind.order.into()))
    })
}

type Row = (Option<Kind>, Vec<f64>);

/// The row of each tag, from whichever rank has it. **Collective.**
pub(in crate::dist) fn fetch(comm: &Communicator, rows: &Rows, components: usize, tags: &[u64]) -> Vec<Option<Row>> {
    let own = rows.iter(components).map(|(tag, kind, values)| (tag, (kind, values.to_vec())));
    let at_home: hash::Map<u64, Row> = comm.route_by_tag(own).values().collect();
    comm.ask_by_tag(tags.iter().copied(), |tag| at_home.get(&tag).cloned())
}

/// Takes rows of any width through a linear map that is written for points.
fn by_threes(rows: &[f64], width: usize, map: impl Fn(Vec<Vec3>) -> Vec<Vec3>) -> Vec<f64> {
    let three =
        |first: usize| map(rows.chunks(width).map(|row| vec3::pad(&row[first..width.min(first + 3)])).collect());
    let threes: Vec<Vec<Vec3>> = (0..width).step_by(3).map(three).collect();
    (0..threes[0].len() * width).map(|at| threes[at % width / 3][at / width][at % width % 3]).collect()
}

/// A function with its nodes by cell. `source` gives the rows of a cell and returns their order, if it has any.
/// **Collective.**
fn by_cell(
    comm: &Communicator,
    storage: &Arc<Storage>,
    order: usize,
    components: usize,
    source: impl Fn(usize, &mut Vec<f64>) -> Option<usize>,
) -> Result<Values> {
    let numbering = number_nodes(comm, storage, NodeLayout::by_cell(order))?;
    let values = numbering.nodes.sample(storage, components, &|_, cell, rows| {
        let order = source(cell, rows).unwrap_or_else(|| {
            rows.resize(components, f64::NAN);
            0
        });
        CellType { shape: storage.cells.shape(cell), order }
    });
    Ok(Values { numbering, components, values })
}

/// **Collective.**
fn at_nodes(comm: &Communicator, storage: &Arc<Storage>, components: usize, rows: &Rows) -> Result<Values> {
    let (cells, nodes) = (&storage.cells, &storage.nodes);
    let row_or_nan = |row: Option<Row>| row.map_or_else(|| vec![f64::NAN; components], |(_, values)| values);
    let mut at_nodes: Vec<f64> =
        fetch(comm, rows, components, &nodes.tags[..nodes.given]).into_iter().flat_map(row_or_nan).collect();
    if nodes.given < nodes.tags.len() {
        at_nodes = by_threes(&at_nodes, components, |given| nodes.filled_in(cells, given));
    }
    let row = |node: u32| &at_nodes[node as usize * components..][..components];

    let order = comm.greatest(cells.distinct_orders().pop()).expect("a grid has cells");
    let numbering = number_nodes(comm, storage, NodeLayout::continuous(order))?;
    let pairs = || (0..cells.len()).flat_map(|cell| numbering.nodes.of_cells.get(cell).iter().zip(cells.nodes(cell)));
    // The numbering has the mesh's own nodes if all cells on all ranks have the same tag at each.
    let mut tags = vec![0; numbering.nodes.len];
    pairs().for_each(|(&number, &node)| tags[number as usize] = nodes.tags[node as usize]);
    comm.send_rows(&numbering.plan, &mut tags, 1, <[u64]>::copy_from_slice);
    let is_same = cells.distinct_orders().iter().all(|&own| own == order)
        && pairs().all(|(&number, &node)| tags[number as usize] == nodes.tags[node as usize]);
    if comm.any(!is_same) {
        return by_cell(comm, storage, order, components, |cell, rows| {
            cells.nodes(cell).iter().for_each(|&node| rows.extend(row(node)));
            Some(cells.order(cell))
        });
    }
    let mut values = vec![0.0; numbering.nodes.len * components];
    pairs()
        .for_each(|(&number, &node)| values[number as usize * components..][..components].copy_from_slice(row(node)));
    Ok(Values { numbering, components, values })
}

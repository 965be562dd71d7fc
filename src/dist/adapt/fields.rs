//! Carrying a grid's stored fields to a finer or coarser one.

use crate::Result;
use crate::dist::Communicator;
use crate::dist::function::{rows, stored};
use crate::grid::function::values::Values;
use crate::grid::mesh::Kind;
use crate::grid::mesh::fields::{Rows, StoredField};
use crate::grid::{FieldLocation, Storage};
use std::sync::Arc;

/// The tag of an element on an edge or a face of the new grid, and that of the old one that it comes from.
pub(super) type Descent = (u64, u64);

/// `carry` takes a function from the old grid to the new one, which nothing else may share yet. **Collective.**
pub(super) fn carry_all(
    comm: &Communicator,
    old: &Arc<Storage>,
    new: &mut Arc<Storage>,
    labels: &[Descent],
    carry: &dyn Fn(&Values, &Arc<Storage>) -> Result<Values>,
) -> Result<()> {
    let (mut fields, mut warnings) = (Vec::new(), Vec::new());
    let old_tags: Vec<u64> = labels.iter().map(|&(_, old_tag)| old_tag).collect();
    for field @ StoredField { info, .. } in &old.notes.fields {
        let (mut carried, mut loses_rows) = (StoredField { info: info.clone(), rows: vec![] }, false);
        for old_rows in &field.rows {
            let function = carry(&stored::function(comm, old, field, old_rows)?, new)?;
            let mut new_rows;
            match info.location {
                FieldLocation::CellNodes => new_rows = by_cell(&function),
                _ => (carried.info.location, new_rows) = rows::rows(comm, &function, &new.cells, &new.nodes),
            }
            new_rows = without_gaps(&new_rows, info.components);
            if info.location != FieldLocation::Nodes {
                for (&(tag, _), row) in labels.iter().zip(stored::fetch(comm, old_rows, info.components, &old_tags)) {
                    match row {
                        Some((None, values)) => new_rows.push(tag, None, &values),
                        _ => loses_rows |= row.is_some(),
                    }
                }
            }
            carried.rows.push(new_rows);
        }
        if comm.any(loses_rows) {
            warnings.push(format!(
                "the field {:?} keeps its values in the cells, but not those in lower elements",
                info.name
            ));
        }
        fields.push(carried);
    }
    let notes = &mut Arc::get_mut(new).expect("the functions are gone").notes;
    notes.fields = fields;
    notes.warnings.extend(warnings);
    Ok(())
}

/// The rows of a function with its nodes by cell, in its own order.
fn by_cell(function: &Values) -> Rows {
    let (storage, mut rows, mut values) = (&function.numbering.storage, Rows::default(), Vec::new());
    for cell in 0..storage.ownership.own_cells {
        values.clear();
        let cell_type = function.on_entity(storage.dim, cell, &mut values);
        // The order 0 comes from a step without any rows.
        if cell_type.order > 0 {
            rows.push(storage.cells.tags[cell], Some(Kind::complete(cell_type.shape, cell_type.order)), &values);
        }
    }
    rows
}

/// Where the old field had no rows, its function is NaN. The new field gets no rows there either.
fn without_gaps(all: &Rows, components: usize) -> Rows {
    let (known, mut rows) = (all.iter(components).filter(|(.., row)| !row.iter().all(|x| x.is_nan())), Rows::default());
    known.for_each(|(tag, kind, row)| rows.push(tag, kind, row));
    rows
}

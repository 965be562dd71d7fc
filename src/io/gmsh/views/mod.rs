//! Reading fields from `$NodeData`, `$ElementData` and `$ElementNodeData`.
//!
//! The survey only finds the [`extent`] of each such section. If fields are asked for, their headers are collected into
//! a [`catalogue`] of views. Each reader then parses its share of the wanted [`rows`], and [`element_nodes`] takes those
//! at the nodes of elements into our order.

mod catalogue;
mod element_nodes;
pub(super) mod extent;
mod header;
mod rows;

use super::index::Index;
use super::{Readers, agree};
use crate::grid::mesh::fields::{Rows, StoredField};
use crate::grid::mesh::{Notes, Part};
use crate::grid::{FieldInfo, FieldLocation};
use crate::io::ReadOptions;
use crate::{Error, ErrorKind, Result};
use catalogue::{Catalogue, View};
use element_nodes::Interpreter;
use extent::Extent;
use header::Block;
use rows::Search;

/// Adds the fields and their warnings to the notes. `parts` are this reader's elements. All readers must call it.
///
/// A damaged view is an error only if it is asked for by name.
pub(super) fn read(
    extents: &[Extent],
    index: &Index<'_>,
    parts: &[Part],
    options: &ReadOptions,
    readers: &dyn Readers,
    notes: &mut Notes,
) -> Result<()> {
    if !options.lists_fields {
        notes.warnings.extend(
            extents
                .iter()
                .find_map(|extent| extent.missing_end(index.source))
                .map(|error| format!("a view is damaged, but the mesh does not need it: {error}")),
        );
        return Ok(());
    }
    let Catalogue { views, schemes, warnings } = agree(readers, Catalogue::new(extents, index.source))?;
    let mut interpreter = Interpreter::new(index.source, schemes, parts);
    for View { name, components, location, steps, fault } in views {
        let wanted = steps.values().filter(|_| options.reads_field(&name));
        let rows = || wanted.map(|step| read_step(&step.blocks, index, &mut interpreter, readers)).collect();
        match fault.map_or_else(rows, Err) {
            Ok(rows) => {
                let steps = steps.values().map(|step| step.step).collect();
                notes.fields.push(StoredField { info: FieldInfo { name, components, location, steps }, rows });
            }
            Err(error) if error.kind() == ErrorKind::Io => return Err(error),
            Err(error) if options.names_field(&name) => {
                let named = Error::new(error.kind(), format!("the field {name:?} is damaged: {}", error.message()));
                return Err(error.place().into_iter().fold(named, Error::at));
            }
            Err(error) => notes.warnings.push(format!("the field {name:?} is left out: {error}")),
        }
    }
    notes.warnings.extend(warnings);
    Ok(())
}

/// This reader's share of the rows. All readers get the same error.
fn read_step(
    blocks: &[Block],
    index: &Index<'_>,
    interpreter: &mut Interpreter<'_>,
    readers: &dyn Readers,
) -> Result<Rows> {
    let parse = |search| agree(readers, rows::parse(blocks, index, search, readers.position()));
    // A line with a wrong number of values shows to a walk only later, or as something else.
    let pieces = parse(Search::Guess)
        .or_else(|first| parse(Search::Walk).map_err(|second| if blocks[0].format.binary { second } else { first }))?;
    if blocks[0].location == FieldLocation::CellNodes {
        return agree(readers, interpreter.rows(blocks, &pieces, readers));
    }
    let mut rows = Rows::default();
    rows.values.reserve_exact(pieces.iter().map(|piece| piece.values.len()).sum());
    for piece in pieces {
        rows.tags.extend(piece.tags);
        rows.values.extend(piece.values);
    }
    Ok(rows)
}

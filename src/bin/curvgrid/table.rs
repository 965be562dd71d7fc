//! Located points and the values at them, as CSV or JSON.

use crate::args::Locate;
use crate::run::{Failure, Run};
use curvgrid::dist::Found;
use curvgrid::ndarray::Array2;
use serde_json::Value;
use std::io::{self, Write};

/// Where a point is.
pub struct Row<'a> {
    cell: u64,
    local: &'a [f64],
    distance: f64,
}

impl<'a> Row<'a> {
    pub fn of<const D: usize>(found: &'a Option<Found<D>>) -> Option<Self> {
        found.as_ref().map(|found| Self { cell: found.tag, local: &found.local, distance: found.distance })
    }
}

/// A field at all points.
pub struct Column<'a> {
    pub name: &'a str,
    /// As `[point, component]`.
    pub values: Array2<f64>,
}

type Rows<'r, 'a> = &'r mut dyn Iterator<Item = Option<Row<'a>>>;

/// Ends the command. Collective.
pub fn print(
    mut run: Run<'_>,
    options: &Locate,
    dimension: usize,
    rows: Rows<'_, '_>,
    columns: &[Column<'_>],
) -> Result<u8, Failure> {
    let (measured, has_distance) = (run.finish()?, options.search.nearest);
    if options.json {
        run.print(|out| write_json(out, has_distance, rows, columns, run.timings_json(&measured)))?;
    } else {
        run.print(|out| write_csv(out, dimension, has_distance, rows, columns))?;
        run.timings_to_stderr(&measured);
    }
    Ok(0)
}

fn write_json(
    out: &mut dyn Write,
    has_distance: bool,
    rows: Rows<'_, '_>,
    columns: &[Column<'_>],
    timings: Option<Value>,
) -> io::Result<()> {
    write!(out, "{{\"points\": [")?;
    for (point, row) in rows.enumerate() {
        write!(out, "{}\n  ", if point == 0 { "" } else { "," })?;
        let Some(Row { cell, local, distance }) = row else {
            write!(out, "{{\"cell\": null}}")?;
            continue;
        };
        write!(out, "{{\"cell\": {cell}, \"local\": {local:?}")?;
        if has_distance {
            write!(out, ", \"distance\": {distance:?}")?;
        }
        if !columns.is_empty() {
            // A value that is not finite becomes null.
            let entry = |column: &Column<'_>| (column.name.to_owned(), Value::from(column.values.row(point).to_vec()));
            write!(out, ", \"values\": {}", Value::Object(columns.iter().map(entry).collect()))?;
        }
        write!(out, "}}")?;
    }
    writeln!(out, "\n]{}}}", timings.map_or(String::new(), |timings| format!(", \"timings\": {timings}")))
}

fn write_csv(
    out: &mut dyn Write,
    dimension: usize,
    has_distance: bool,
    rows: Rows<'_, '_>,
    columns: &[Column<'_>],
) -> io::Result<()> {
    let place = ["cell", "u", "v", "w"][..=dimension].iter().chain(has_distance.then_some(&"distance"));
    let headings = headings(place.map(|&heading| heading.to_owned()).collect(), columns);
    let mut header = csv::Writer::from_writer(Vec::new());
    header.write_record(&headings)?;
    out.write_all(&header.into_inner().map_err(|error| error.into_error())?)?;
    for (point, row) in rows.enumerate() {
        if let Some(Row { cell, local, distance }) = row {
            write!(out, "{cell}")?;
            let values = columns.iter().flat_map(|column| column.values.row(point));
            local
                .iter()
                .chain(has_distance.then_some(&distance))
                .chain(values)
                .try_for_each(|x| write!(out, ",{x:?}"))?;
        } else {
            write!(out, "{}", ",".repeat(headings.len() - 1))?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// Adds one heading for each component. All differ, and a spreadsheet takes none for a formula.
fn headings(mut headings: Vec<String>, columns: &[Column<'_>]) -> Vec<String> {
    for Column { name, values } in columns {
        let name = crate::text::printable(name);
        let name = if name.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{name}") } else { name };
        for component in 0..values.ncols() {
            let mut heading = if values.ncols() == 1 { name.clone() } else { format!("{name}_{component}") };
            while headings.contains(&heading) {
                heading.push('_');
            }
            headings.push(heading);
        }
    }
    headings
}

//! `curvgrid check`

use crate::run::{Failure, Output, Run};
use crate::{args, text};
use curvgrid::dist::Grid;
use curvgrid::grid::{Check, Witness};
use serde_json::{Value, json};

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &args::Check,
    grid: &Grid<D, W>,
) -> Result<u8, Failure> {
    let check = run.timings.time("check", || grid.check());
    let measured = run.finish()?;
    run.print_result(&measured, if options.json { Output::Json(json(&check)) } else { Output::Text(text(&check)) })?;
    Ok(u8::from(!check.is_clean()))
}

fn json<const D: usize, const W: usize>(check: &Check<D, W>) -> Value {
    let witness = |at: &Witness<D, W>| json!({"cell": at.cell, "local": at.local[..], "global": at.global[..]});
    json!({
        "cells": check.cells,
        "invalid_cells": check.invalid_cells.iter().map(|witness| witness.cell).collect::<Value>(),
        "witnesses": check.invalid_cells.iter().map(witness).collect::<Value>(),
        "undecided_cells": check.undecided_cells,
        "reversed_cells": check.reversed_cells,
        "folded_facets": check.folded_facets,
        "gaps": check.gaps,
    })
}

fn text<const D: usize, const W: usize>(check: &Check<D, W>) -> String {
    let listed = |items: Vec<String>| {
        if items.is_empty() { "0".into() } else { format!("{}: {}", items.len(), text::first_few(items.into_iter())) }
    };
    let pairs = |pairs: &[[u64; 2]]| listed(pairs.iter().map(|[a, b]| format!("({a}, {b})")).collect());
    let rows = [
        ("cells", check.cells.to_string()),
        ("invalid", listed(check.invalid_cells.iter().map(|witness| witness.cell.to_string()).collect())),
        ("undecided", listed(check.undecided_cells.iter().map(u64::to_string).collect())),
        ("folded facets", pairs(&check.folded_facets)),
        ("gaps", pairs(&check.gaps)),
        ("reversed", format!("{} (a node order, and no fault)", check.reversed_cells)),
    ];
    let mut out = text::table(&[], rows.into_iter().map(|(name, value)| vec![name.to_owned(), value]));
    if !check.invalid_cells.is_empty() {
        let point = |coordinates: &[f64]| format!("({})", text::first_few(coordinates.iter().map(|&x| text::short(x))));
        let rows = check
            .invalid_cells
            .iter()
            .take(10)
            .map(|at| vec![at.cell.to_string(), point(&at.local), point(&at.global)]);
        out += &format!("\n{}", text::table(&["cell", "fails at local", "global"], rows));
    }
    let faults =
        "The mesh has faults; --json lists them all. Pairs are neighbours, perhaps across a periodic boundary.";
    format!("{out}\n{}\n", if check.is_clean() { "The mesh is valid." } else { faults })
}

//! `curvgrid check`

use crate::run::{Failure, Output, Run};
use crate::{args, text};
use curvgrid::dist::Grid;
use curvgrid::grid::{Check, Witness};
use serde_json::{Value, json};

const REPEATED: &str = "\
A cell that has one node as two corners has no volume, and other commands refuse the mesh. Likely nodes were merged with
too wide a tolerance. Delete such cells, or merge with a smaller one.";
const OVERLAPS: &str = "\
Overlaps: parts of the mesh cross, or one lies inside another, or curved sides that touch do not match. Likely the
bodies were meshed apart. Cut or fuse them before meshing (in Gmsh: BooleanFragments or BooleanDifference).";
const UNGLUED: &str = "\
Unglued facets: these cells touch but share no facet, so a solver sees a wall between them. Likely the parts were never
joined, or there is a hanging node. Join them before meshing (in Gmsh: BooleanFragments or Coherence), or, if the
sides match, run `curvgrid mend --glue`. Triangles against a quadrilateral need a pyramid between them.";
const FLIPPED: &str = "\
Flipped facets: the normals of these neighbours disagree; on a curve, their directions. Likely patches were drawn in
opposite senses. `curvgrid mend --orient` makes them agree, unless the surface has only one side.";

pub fn run<const D: usize, const W: usize>(
    mut run: Run<'_>,
    options: &args::Check,
    grid: &Grid<D, W>,
) -> Result<u8, Failure> {
    let check = run.timings.time("check", || grid.check());
    let measured = run.finish()?;
    let output = if options.json { Output::Json(json(&check)) } else { Output::Text(text(&check, options.strict)) };
    run.print_result(&measured, output)?;
    let passes = if options.strict { check.is_strictly_clean() } else { check.is_clean() };
    Ok(u8::from(!passes))
}

pub fn json<const D: usize, const W: usize>(check: &Check<D, W>) -> Value {
    let witness = |at: &Witness<D, W>| json!({"cell": at.cell, "local": at.local[..], "global": at.global[..]});
    json!({
        "cells": check.cells,
        "invalid_cells": check.invalid_cells.iter().map(|witness| witness.cell).collect::<Value>(),
        "witnesses": check.invalid_cells.iter().map(witness).collect::<Value>(),
        "undecided_cells": check.undecided_cells,
        "reversed_cells": check.reversed_cells,
        "folded_facets": check.folded_facets,
        "gaps": check.gaps,
        "overlaps": check.overlaps,
        "unglued_facets": check.unglued_facets,
        "flipped_facets": check.flipped_facets,
    })
}

/// Each kind of finding, with their number and the first few.
pub fn findings<const D: usize, const W: usize>(check: &Check<D, W>) -> [(&'static str, String); 7] {
    let listed = |items: Vec<String>| {
        if items.is_empty() { "0".into() } else { format!("{}: {}", items.len(), text::first_few(items.into_iter())) }
    };
    let pairs = |pairs: &[[u64; 2]]| listed(pairs.iter().map(|[a, b]| format!("({a}, {b})")).collect());
    [
        ("invalid", listed(check.invalid_cells.iter().map(|witness| witness.cell.to_string()).collect())),
        ("undecided", listed(check.undecided_cells.iter().map(u64::to_string).collect())),
        ("folded facets", pairs(&check.folded_facets)),
        ("gaps", pairs(&check.gaps)),
        ("overlaps", pairs(&check.overlaps)),
        ("unglued facets", pairs(&check.unglued_facets)),
        ("flipped facets", pairs(&check.flipped_facets)),
    ]
}

fn text<const D: usize, const W: usize>(check: &Check<D, W>, strict: bool) -> String {
    let reversed = ("reversed", format!("{} (a node order, and no fault)", check.reversed_cells));
    let rows = [("cells", check.cells.to_string())].into_iter().chain(findings(check)).chain([reversed]);
    let mut out = text::table(&[], rows.map(|(name, value)| vec![name.to_owned(), value]));
    if !check.invalid_cells.is_empty() {
        let point = |coordinates: &[f64]| format!("({})", text::first_few(coordinates.iter().map(|&x| text::short(x))));
        let rows = check
            .invalid_cells
            .iter()
            .take(10)
            .map(|at| vec![at.cell.to_string(), point(&at.local), point(&at.global)]);
        out += &format!("\n{}", text::table(&["cell", "fails at local", "global"], rows));
    }
    let collapsed = check.invalid_cells.iter().filter(|witness| witness.is_repeated_corner);
    let collapsed: Vec<String> = collapsed.map(|witness| witness.cell.to_string()).collect();
    if !collapsed.is_empty() {
        out += &format!("\nInvalid for a repeated corner: {}.\n{REPEATED}\n", text::first_few(collapsed.into_iter()));
    }
    let advice = [(&check.overlaps, OVERLAPS), (&check.unglued_facets, UNGLUED), (&check.flipped_facets, FLIPPED)];
    for (_, advice) in advice.iter().filter(|(pairs, _)| !pairs.is_empty()) {
        out += &format!("\n{advice}\n");
    }
    let verdict = if check.is_strictly_clean() {
        "The mesh is valid."
    } else if !check.is_clean() {
        "The mesh has faults; --json lists them all. Folds and gaps are between neighbours, perhaps periodic ones.\n\
         `curvgrid mend MESH OUT` untangles invalid and folded cells; gaps need a new mesh."
    } else if strict {
        "The mesh fails the strict check; --json lists all pairs."
    } else {
        "Unless these findings are meant, the mesh needs mending; --json lists all pairs, and --strict fails on them."
    };
    format!("{out}\n{verdict}\n")
}

//! `curvgrid mend`

use crate::args::Mend;
use crate::run::{Failure, Output, Run};
use crate::{output, text};
use curvgrid::adapt::{Mended, Mending};
use curvgrid::dist::Grid;
use serde_json::{Value, json};

const TRY_THE_BOUNDARY: &str = "\
Some cells could not be mended with the boundary fixed. Try --move-boundary, or mesh more finely where they are.";
const MESH_AGAIN: &str = "\
Some cells could not be mended, since corners on the boundary or on a group, or nodes between cells of different
orders, would have to move. Mesh again where they are, more finely; `curvgrid check` shows the places.";
const GAPS: &str = "\
Gaps cannot be mended: those neighbours have different nodes or orders on their common facet, or are on periodic sides
that differ in shape. Mesh again there.";
const SIDES_DIFFER: &str = "\
Some sides touch but do not match, so merging nodes cannot join them: their nodes lie in different places, or their
facets differ. Join the parts before meshing (in Gmsh: BooleanFragments or Coherence).";
const ONE_SIDED: &str = "\
A surface has only one side, like a Möbius strip, so its normals cannot all agree. It is left as it was.";
const STRICT: &str = "The cells are valid, but there are further findings. `curvgrid check` gives their remedies.";

#[derive(Clone, Copy)]
pub struct Choices {
    pub move_boundary: bool,
    pub glue: bool,
    pub orient: bool,
}

impl Choices {
    pub fn mending(self) -> Mending {
        let choices = [
            (self.move_boundary, Mending::move_boundary as fn(_) -> _),
            (self.glue, Mending::glue),
            (self.orient, Mending::orient),
        ];
        choices.into_iter().filter(|choice| choice.0).fold(Mending::new(), |mending, (_, choose)| choose(mending))
    }
}

pub fn run<const D: usize, const W: usize>(mut run: Run<'_>, options: &Mend, grid: Grid<D, W>) -> Result<u8, Failure> {
    let choices = Choices { move_boundary: options.move_boundary, glue: options.glue, orient: options.orient };
    let (mended, report) = run.timings.time("mend", || grid.mend(&choices.mending()))?;
    run.warn_of(&options.mesh, mended.warnings().iter().filter(|warning| !grid.warnings().contains(warning)));
    drop(grid);
    output::grid(&mut run, &options.fields, &options.destination, mended)?;
    let (measured, obstacles) = (run.finish()?, obstacles(choices, &report));
    let result = if options.json {
        Output::Json(json(&report, &obstacles))
    } else {
        Output::Text(text(options, &report, &obstacles))
    };
    run.print_result(&measured, result)?;
    Ok(u8::from(!obstacles.is_empty()))
}

/// Why the mesh is not as it was asked for, and what to try.
pub fn obstacles<const D: usize, const W: usize>(choices: Choices, report: &Mended<D, W>) -> Vec<&'static str> {
    let check = &report.check;
    let is_tangled =
        !(check.invalid_cells.is_empty() && check.undecided_cells.is_empty() && check.folded_facets.is_empty());
    let all = [
        (is_tangled, if choices.move_boundary { MESH_AGAIN } else { TRY_THE_BOUNDARY }),
        (!check.gaps.is_empty(), GAPS),
        (choices.glue && !check.unglued_facets.is_empty(), SIDES_DIFFER),
        (report.is_one_sided, ONE_SIDED),
    ];
    all.into_iter().filter_map(|(applies, words)| applies.then_some(words)).collect()
}

pub fn json<const D: usize, const W: usize>(report: &Mended<D, W>, obstacles: &[&str]) -> Value {
    let check = &report.check;
    json!({
        "invalid_before": report.invalid_before,
        "folded_before": report.folded_before,
        "invalid_cells": check.invalid_cells.iter().map(|witness| witness.cell).collect::<Value>(),
        "moved_nodes": report.moved_nodes,
        "greatest_move": report.greatest_move,
        "greatest_boundary_move": report.greatest_boundary_move,
        "glued_nodes": report.glued_nodes,
        "turned_cells": report.turned_cells,
        "undecided_cells": check.undecided_cells,
        "folded_facets": check.folded_facets,
        "gaps": check.gaps,
        "overlaps": check.overlaps,
        "unglued_facets": check.unglued_facets,
        "flipped_facets": check.flipped_facets,
        "obstacles": obstacles.iter().map(|words| words.replace('\n', " ")).collect::<Value>(),
    })
}

fn text<const D: usize, const W: usize>(options: &Mend, report: &Mended<D, W>, obstacles: &[&str]) -> String {
    let done = [
        ("invalid before", Some(report.invalid_before.to_string())),
        ("folded before", (report.folded_before > 0).then(|| report.folded_before.to_string())),
        ("moved nodes", Some(report.moved_nodes.to_string())),
        ("greatest move", Some(text::short(report.greatest_move))),
        ("on the boundary", options.move_boundary.then(|| text::short(report.greatest_boundary_move))),
        ("glued nodes", options.glue.then(|| report.glued_nodes.to_string())),
        ("turned cells", options.orient.then(|| report.turned_cells.to_string())),
    ];
    let done = done.into_iter().filter_map(|(name, value)| Some(vec![name.to_owned(), value?]));
    let remaining = crate::check::findings(&report.check).into_iter().filter(|(_, listed)| listed != "0");
    let table = text::table(&[], done.chain(remaining.map(|(name, listed)| vec![format!("still {name}"), listed])));
    let verdict = match obstacles {
        [] if report.check.is_strictly_clean() => "The mesh that was written is valid.".into(),
        [] => STRICT.into(),
        _ => format!(
            "{}\n\nThe best that was found has been written; --json lists all that remains.",
            obstacles.join("\n\n")
        ),
    };
    format!("{table}\n{verdict}\n")
}

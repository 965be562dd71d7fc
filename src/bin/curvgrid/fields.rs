//! Which fields and steps `--field` and `--step` choose.

use crate::args::FieldChoice;
use crate::run::{Failure, Run};
use crate::{input, text};
use curvgrid::dist::Grid;
use curvgrid::grid::{FieldInfo, Function};
use std::path::Path;

pub fn has_step(field: &FieldInfo, number: usize) -> bool {
    field.steps.binary_search_by_key(&number, |step| step.number).is_ok()
}

/// The chosen fields of a file, each with its chosen steps. A field that lacks the step is left out with a warning,
/// unless it was named or none would remain.
pub fn choose<'a>(
    run: &Run<'_>,
    file: &Path,
    choice: &FieldChoice,
    present: impl Iterator<Item = &'a FieldInfo>,
) -> Result<Vec<FieldInfo>, Failure> {
    let complain = |complaint: String| Err(format!("{}: {complaint}", input::name(file)).into());
    let mut fields: Vec<FieldInfo> = present.cloned().collect();
    if let Some(name) = choice.names.iter().find(|&name| fields.iter().all(|field| field.name != *name)) {
        let names = text::first_few(fields.iter().map(|field| format!("{:?}", field.name)));
        return complain(format!(
            "there is no field {name:?}; it has {}",
            if fields.is_empty() { "none" } else { &names }
        ));
    }
    fields.retain(|field| choice.names.is_empty() || choice.names.contains(&field.name));
    let Some(number) = choice.step else { return Ok(fields) };

    let (mut fields, lacking): (Vec<_>, Vec<_>) = fields.into_iter().partition(|field| has_step(field, number));
    let lack = |field: &FieldInfo| {
        let steps = text::first_few(field.steps.iter().map(|step| step.number.to_string()));
        format!("the field {:?} has no step {number}, only {steps}", field.name)
    };
    match lacking.first() {
        Some(field) if fields.is_empty() || !choice.names.is_empty() => return complain(lack(field)),
        None if fields.is_empty() => return complain(format!("there is no step {number}, since it has no fields")),
        _ => run.warn_of(file, lacking.iter().map(|field| lack(field) + "; it is left out")),
    }
    fields.iter_mut().for_each(|field| field.steps.retain(|step| step.number == number));
    Ok(fields)
}

/// The same for a command that is of no use without fields.
pub fn choose_some<'a>(
    run: &Run<'_>,
    file: &Path,
    choice: &FieldChoice,
    present: impl Iterator<Item = &'a FieldInfo>,
) -> Result<Vec<FieldInfo>, Failure> {
    let fields = choose(run, file, choice, present)?;
    if fields.is_empty() {
        let remedy = "save the mesh with its views from Gmsh, or give a VTK file with point or cell data";
        return Err(format!("{}: the mesh has no fields; {remedy}", input::name(file)).into());
    }
    Ok(fields)
}

/// Each field at the last of the steps that it lists. Collective.
pub fn at_last_steps<const D: usize, const W: usize>(
    run: &mut Run<'_>,
    grid: &Grid<D, W>,
    fields: &[FieldInfo],
) -> curvgrid::Result<Vec<Function<D, W>>> {
    if fields.is_empty() {
        return Ok(vec![]);
    }
    let function = |field: &FieldInfo| grid.field(&field.name, field.steps.last().map(|step| step.number));
    run.timings.time("fields", || fields.iter().map(function).collect())
}

//! The values that a file holds beside its mesh. They name their nodes and cells by tags, so they need no topology, and
//! any rank may hold any of them.

use super::kind::Kind;
use crate::{Error, Result};
use std::collections::BTreeMap;

/// What a field has its values at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FieldLocation {
    /// The nodes, so that it is continuous.
    Nodes,
    /// The cells, on each of which it is constant.
    Cells,
    /// The nodes of each cell on its own, so that it may jump between cells.
    CellNodes,
}

/// One of the times at which a field is known.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldStep {
    /// The number of the step, as the file has it.
    pub number: usize,
    /// Its time.
    pub time: f64,
}

impl FieldStep {
    /// The step with this number, at this time.
    pub fn new(number: usize, time: f64) -> Self {
        Self { number, time }
    }
}

/// A field that is stored with a mesh.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[doc(alias = "view")]
pub struct FieldInfo {
    /// No other field of the mesh has it.
    pub name: String,
    /// The number of values at each place.
    pub components: usize,
    /// Those places.
    pub location: FieldLocation,
    /// At least one, ascending by number.
    pub steps: Vec<FieldStep>,
}

/// All ranks have the same fields in the same order, each with some of the rows.
#[derive(Clone, Debug)]
pub(crate) struct StoredField {
    pub info: FieldInfo,
    /// For each step. It is empty if the field was only listed.
    pub rows: Vec<Rows>,
}

/// The values of one step, with a row for each node or cell that has some. Of several rows for a tag, the last counts.
#[derive(Clone, Debug, Default)]
pub(crate) struct Rows {
    pub tags: Vec<u64>,
    /// Only for [`FieldLocation::CellNodes`]: the nodes of each row, whose order may differ from the cell's.
    pub kinds: Vec<Kind>,
    /// Row after row; within one, node after node in lattice order; and for each node its components.
    pub values: Vec<f64>,
}

impl Rows {
    pub(crate) fn push(&mut self, tag: u64, kind: Option<Kind>, values: &[f64]) {
        self.tags.push(tag);
        self.kinds.extend(kind);
        self.values.extend_from_slice(values);
    }

    /// Each row's tag, kind and values.
    pub(crate) fn iter(&self, components: usize) -> impl Iterator<Item = (u64, Option<Kind>, &[f64])> + Clone {
        let mut values = &self.values[..];
        self.tags.iter().enumerate().map(move |(row, &tag)| {
            let kind = self.kinds.get(row).copied();
            (
                tag,
                kind,
                values.split_off(..components * kind.map_or(1, Kind::node_count)).expect("a row has its values"),
            )
        })
    }
}

/// The tags in the rows that name elements.
pub(crate) fn element_tags(fields: &mut [StoredField]) -> impl Iterator<Item = &mut u64> {
    let on_elements = fields.iter_mut().filter(|field| field.info.location != FieldLocation::Nodes);
    on_elements.flat_map(|field| &mut field.rows).flat_map(|rows| &mut rows.tags)
}

/// Gives the fields of a file names that differ.
#[derive(Default)]
pub(crate) struct DistinctNames {
    uses: BTreeMap<String, usize>,
}

impl DistinctNames {
    /// A name that is taken gets a number, as in `u (2)`.
    pub(crate) fn take(&mut self, name: &str) -> String {
        let mut name = if name.is_empty() { "unnamed" } else { name }.to_owned();
        while let count @ 2.. = *self.uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1) {
            name = format!("{name} ({count})");
        }
        name
    }
}

/// Adds a step to the field of this name, or to a new one. It takes the place of any step with its number.
pub(crate) fn add_step(
    fields: &mut Vec<StoredField>,
    name: &str,
    components: usize,
    location: FieldLocation,
    step: FieldStep,
    rows: Rows,
) -> Result<()> {
    let Some(field) = fields.iter_mut().find(|field| field.info.name == name) else {
        let info = FieldInfo { name: name.into(), components, location, steps: vec![step] };
        fields.push(StoredField { info, rows: vec![rows] });
        return Ok(());
    };
    let info = &mut field.info;
    if (info.components, info.location) != (components, location) || field.rows.is_empty() {
        return Err(Error::argument(format!(
            "the mesh has a field {name:?} with other components or locations, or whose values were not read; remove it \
             first, or choose another name"
        )));
    }
    match info.steps.binary_search_by_key(&step.number, |step| step.number) {
        Ok(place) => (info.steps[place], field.rows[place]) = (step, rows),
        Err(place) => {
            info.steps.insert(place, step);
            field.rows.insert(place, rows);
        }
    }
    Ok(())
}

/// Drops the steps that `keep` refuses, and the fields that then have none.
pub(crate) fn retain(fields: &mut Vec<StoredField>, keep: &mut dyn FnMut(&str, FieldStep) -> bool) {
    for StoredField { info, rows } in fields.iter_mut() {
        let kept: Vec<bool> = info.steps.iter().map(|&step| keep(&info.name, step)).collect();
        let (mut of_steps, mut of_rows) = (kept.iter(), kept.iter());
        info.steps.retain(|_| of_steps.next() == Some(&true));
        rows.retain(|_| of_rows.next() == Some(&true));
    }
    fields.retain(|field| !field.info.steps.is_empty());
}

/// For a new field in cells that share a tag.
pub(crate) fn ambiguous_cell(name: &str, tag: u64) -> Error {
    let remedy = "give each cell a tag of its own";
    Error::argument(format!(
        "the field {name:?} names its cells by their tags, but several have the tag {tag}; {remedy}"
    ))
}

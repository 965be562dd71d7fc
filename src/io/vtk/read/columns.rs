//! The arrays of points and cells that become fields, each over all pieces.

use super::array::Array;
use super::binary::Budget;
use super::labels;
use super::piece::Piece;
use crate::Result;
use crate::io::options::ReadOptions;
use std::collections::BTreeMap;

/// The arrays of a whole data set that give its time: VTK's, and that of VisIt and deal.II.
const TIME_ARRAYS: [&str; 2] = ["TimeValue", "TIME"];

pub(super) struct Column {
    pub name: String,
    pub components: usize,
    pub on_points: bool,
    /// For each point or cell of the pieces so far. `None` if the field is only listed.
    pub values: Option<Vec<f64>>,
}

pub(super) struct Columns {
    options: ReadOptions,
    /// The first piece decides which there are.
    has_started: bool,
    pub list: Vec<Column>,
    /// The first that a file states.
    pub time: Option<f64>,
}

impl Columns {
    pub(super) fn new(options: &ReadOptions) -> Self {
        Self { options: options.clone(), has_started: false, list: vec![], time: None }
    }

    /// From the arrays that belong to neither points nor cells. A time that is no single number does not count.
    pub(super) fn note_time(&mut self, arrays: &[Array<'_>], budget: &mut Budget) {
        let stated = TIME_ARRAYS.iter().find_map(|name| arrays.iter().find(|array| array.name == *name));
        let time = stated.and_then(|array| array.read_scalars::<f64>(1, budget).ok()).map(|values| values[0]);
        self.time = self.time.or(time.filter(|time| time.is_finite()));
    }

    /// An array that is damaged, or that a piece lacks, is dropped with a warning.
    pub(super) fn add(&mut self, piece: &Piece<'_>, budget: &mut Budget, warnings: &mut Vec<String>) {
        if !self.options.lists_fields {
            return;
        }
        let arrays = named_arrays(piece);
        let is_first = !std::mem::replace(&mut self.has_started, true);
        if is_first {
            let column = |Named { name, array, on_points }: &Named<'_, '_>| Column {
                name: name.clone(),
                components: array.components,
                on_points: *on_points,
                values: self.options.reads_field(name).then(Vec::new),
            };
            self.list = arrays.iter().map(column).collect();
        }
        let by_name: BTreeMap<&str, _> = arrays.iter().map(|named| (named.name.as_str(), named)).collect();
        self.list.retain_mut(|column| {
            let fits = |named: &&&Named<'_, '_>| {
                (named.on_points, named.array.components) == (column.on_points, column.components)
            };
            let cause = match by_name.get(column.name.as_str()).filter(fits) {
                None => Some("not all pieces have it".to_owned()),
                Some(named) => column.append(named.array, piece, budget).err().map(|error| error.message().to_owned()),
            };
            warnings.extend(cause.iter().map(|cause| format!("the field {:?} is left out: {cause}", column.name)));
            cause.is_none()
        });
        for Array { name, has_unknown_type, .. } in piece.point_arrays.iter().chain(&piece.cell_arrays) {
            if is_first && *has_unknown_type && self.options.reads_field(name) {
                warnings.push(format!("the field {name:?} is left out: its type is unknown"));
            }
        }
    }

    /// For a new point, from the weights of others.
    pub(super) fn add_point(&mut self, terms: &[(usize, f64)]) {
        for Column { components, values, .. } in self.list.iter_mut().filter(|column| column.on_points) {
            let Some(values) = values else { continue };
            for component in 0..*components {
                values.push(interpolate(terms, |point| values[point * *components + component]));
            }
        }
    }
}

impl Column {
    fn append(&mut self, array: &Array<'_>, piece: &Piece<'_>, budget: &mut Budget) -> Result<()> {
        let Some(values) = &mut self.values else { return Ok(()) };
        values.extend(array.read::<f64>(if self.on_points { piece.points.len() } else { piece.cells.len() }, budget)?);
        Ok(())
    }
}

struct Named<'p, 'a> {
    name: String,
    array: &'p Array<'a>,
    on_points: bool,
}

/// The arrays of numbers that are no labels. A name that is taken gets a number, as in `u (2)`.
fn named_arrays<'p, 'a>(piece: &'p Piece<'a>) -> Vec<Named<'p, 'a>> {
    let on_points = piece.point_arrays.iter().map(|array| (array, true));
    let all = on_points.chain(piece.cell_arrays.iter().map(|array| (array, false)));
    let (label_names, mut uses, mut named) = (labels::names(piece), BTreeMap::new(), Vec::new());
    for (array, on_points) in all {
        if array.scalar.is_none() || array.components == 0 || label_names.contains(&array.name.as_str()) {
            continue;
        }
        let mut name = if array.name.is_empty() { "unnamed".to_owned() } else { array.name.clone() };
        while let count @ 2.. = *uses.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1_usize) {
            name = format!("{name} ({count})");
        }
        named.push(Named { name, array, on_points });
    }
    named
}

/// A sum of values with weights that add up to 1. Only their differences are weighted, which keeps the digits.
pub(super) fn interpolate(terms: &[(usize, f64)], value: impl Fn(usize) -> f64) -> f64 {
    let first = value(terms[0].0);
    first + terms.iter().map(|&(point, weight)| weight * (value(point) - first)).sum::<f64>()
}

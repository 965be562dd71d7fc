//! The form of a table, as its header and its first point show it, and the point in a row of that form.

use super::fault;
use super::fields::{Field, SEPARATORS, Splitter, is_missing};
use super::header::{Names, is_header};
use crate::error::counted;
use crate::io::source::excerpt;
use crate::support::vec3::{self, Vec3};
use crate::{Error, ErrorKind, Result};

/// A coordinate beyond the space is rounding up to this share of the point's others.
const ROUNDING: f64 = 1e-12;

#[derive(Clone)]
pub(super) struct Columns {
    pub separator: char,
    /// The column of each coordinate.
    pub coordinates: Vec<usize>,
    /// The number of columns. A longer row may hold decimal commas, so it is an error.
    pub width: usize,
    /// Whether a header names them.
    pub are_named: bool,
    has_decimal_points: bool,
    has_decimal_commas: bool,
}

impl Columns {
    fn new(separator: char, coordinates: Vec<usize>, width: usize, are_named: bool) -> Self {
        Self { separator, coordinates, width, are_named, has_decimal_points: false, has_decimal_commas: false }
    }

    /// The form of a table whose first point is this row; `None` if the row is text.
    pub(super) fn recognise(
        row: &str,
        header: Option<&str>,
        world: usize,
        splitter: &mut Splitter,
    ) -> Result<Option<Self>> {
        if let Some(named) = header.and_then(|header| Self::named(row, header, world, splitter)) {
            return Ok(Some(named));
        } else if [",0,1", ",0,1,2"].contains(&row.trim()) {
            return Err(fault(
                "this is either a point or the header of a data frame; name the columns x, y and z".into(),
            ));
        }
        let splits = SEPARATORS.map(|separator| (separator, splitter.split(row, separator)));
        let readings = splits.iter().filter_map(|(separator, fields)| {
            let first = fields.iter().position(|field| !field.text.is_empty())?;
            fields[first..].iter().all(|field| field.value().is_some()).then_some((*separator, first..fields.len()))
        });
        // In one dimension, `0,5` is one number unless its second field is a zero coordinate; then both mean the same.
        if let Some((separator, numbers)) = readings.clone().find(|(_, numbers)| (world..=3).contains(&numbers.len())) {
            let separator = if numbers.len() == 1 || separator == '\t' && numbers.start == 0 { ' ' } else { separator };
            let numbers = if separator == ' ' { 0..numbers.len() } else { numbers };
            return Ok(Some(Self::new(separator, numbers.clone().collect(), numbers.end, false)));
        }
        if let Some(count) = readings.map(|(_, numbers)| numbers.len()).max() {
            // A lone number before the table is its count of rows, as many programs write it.
            if count == 1
                && header.is_none_or(|header| !is_header(header, splitter))
                && row.trim().parse::<u64>().is_ok()
            {
                return Ok(None);
            }
            let remedy =
                "name the columns x, y and z in a header; decimal commas need semicolons or tabs between numbers";
            let numbers = counted(count as u64, "numbers");
            return Err(fault(format!("the row has {numbers}, but a point has {world}; {remedy}")));
        }
        // In the title `5" pipe`, the number is a word like the others.
        let has_inches = row.matches('"').count() % 2 == 1;
        let mut long_enough =
            splits.iter().filter(|(separator, fields)| fields.len() >= world && !(has_inches && *separator == ' '));
        let Some(field) = long_enough.find_map(|(separator, fields)| damaged_number(fields, *separator)) else {
            return Ok(None);
        };
        let remedy = "if other columns are there, name the coordinates x, y and z in a header";
        Err(fault(format!("{} is not a number; {remedy}", excerpt(field.text.as_bytes()))))
    }

    /// The columns that a header names, if the row lines up with them.
    pub(super) fn named(row: &str, header: &str, world: usize, splitter: &mut Splitter) -> Option<Self> {
        for separator in SEPARATORS {
            let (names, fields) = (Names::new(header, separator, splitter), splitter.split(row, separator));
            // Names may hold spaces, so between spaces they count only if there is one for each field.
            let aligned =
                if separator == ' ' { names.count == fields.len() } else { row.contains(separator) && names.count > 1 };
            let columns = Self::new(separator, names.coordinates, names.count, true);
            if columns.coordinates.len() >= world && aligned && columns.numbers_in(&fields) > 0 {
                return Some(columns);
            }
        }
        // In `X Y Z T (K) @ t=0`, the first words are the first columns, however many the later ones are.
        let words = Names::new(header, ' ', splitter);
        let axes = words.coordinates.len();
        if axes < world || !words.lead_with_coordinates() {
            return None;
        }
        // A lone coordinate before a comma could be one number.
        SEPARATORS.into_iter().filter(|&separator| separator != ',' || axes > 1).find_map(|separator| {
            let fields = splitter.split(row, separator);
            let columns = Self::new(separator, words.coordinates.clone(), fields.len(), true);
            let has_further = (axes + 1..=words.count).contains(&fields.len());
            (has_further && columns.numbers_in(&fields) == axes).then_some(columns)
        })
    }

    /// How many of the coordinates are numbers in a row.
    pub(super) fn numbers_in(&self, fields: &[Field<'_>]) -> usize {
        self.coordinates.iter().filter_map(|&column| fields.get(column)?.value()).count()
    }

    pub(super) fn point(&mut self, row: &str, world: usize, splitter: &mut Splitter) -> Result<Vec3> {
        let (fields, mut point) = (splitter.split(row, self.separator), [0.0; 3]);
        for (axis, field) in self.coordinates.iter().map(|&column| fields.get(column)).enumerate() {
            let short =
                || fault(format!("the row {} has no {} coordinate", excerpt(row.as_bytes()), ["x", "y", "z"][axis]));
            let field = field.filter(|field| !field.text.is_empty()).ok_or_else(short)?;
            let shown = || excerpt(field.text.as_bytes());
            let x = field.value().ok_or_else(|| fault(format!("{} is not a number", shown())))?;
            self.has_decimal_points |= field.text.contains('.');
            self.has_decimal_commas |= field.text.contains(',');
            if self.has_decimal_points && self.has_decimal_commas {
                return Err(fault(format!("{} is ambiguous: the table has both decimal points and commas", shown())));
            } else if field.is_bracketed {
                let remedy = "accounts write negative numbers so; use a minus sign, or leave out the brackets";
                return Err(fault(format!("{} in brackets of its own is ambiguous: {remedy}", shown())));
            } else if !x.is_finite() {
                return Err(Error::new(ErrorKind::NotFinite, format!("{} is not a finite number", shown())));
            } else if axis < world {
                point[axis] = x;
            } else if x.abs() > ROUNDING * vec3::max_norm(point) {
                return Err(fault(format!(
                    "the space has {}, so the coordinate {} must be zero",
                    counted(world as u64, "dimensions"),
                    shown()
                )));
            }
        }
        if fields.len() > self.width {
            return Err(fault(format!(
                "the row has {} fields, but the table has {}",
                fields.len(),
                counted(self.width as u64, "columns")
            )));
        }
        Ok(point)
    }
}

/// The first field that is no number, in a row that looks like a damaged point and not like a title.
fn damaged_number<'f, 'a>(fields: &'f [Field<'a>], separator: char) -> Option<&'f Field<'a>> {
    let starts_numeric =
        |field: &Field<'_>| field.text.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
    let words: Vec<_> = fields.iter().filter(|field| field.value().is_none()).collect();
    let one_word =
        words.len() == 1 && fields.len() > 1 && (fields.len() > 2 || separator != ' ' || starts_numeric(&fields[0]));
    let damaged = one_word
        || fields.iter().all(starts_numeric) && fields.len() > 1
        || fields.iter().any(|field| is_missing(&field.text));
    words.first().copied().filter(|_| damaged)
}

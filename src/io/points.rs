//! Tables of points, as people, programs and spreadsheets write them.
//!
//! Every row of numbers is a point. Text before the first one is a title or a header; after it, only comments may be
//! text. Where a table could mean two things, it is an error and not a guess.

use super::number;
use super::source::{Source, excerpt, to_text};
use crate::{Error, ErrorKind, Place, Result};
use std::path::Path;

/// Reads a text table with one point in each row.
///
/// It may have a title, a header, comments (`#`, `%`, `//`) and empty rows. Columns are parted by commas, semicolons,
/// tabs, bars or spaces; except between commas, numbers may have decimal commas. A header that names `x`, `y` and `z`
/// picks those columns. Else a row has `W` numbers, or up to three if the rest are zero up to rounding.
///
/// # Errors
/// If the file cannot be read, or a row is not a finite point. The error names the line.
pub fn read_points<const W: usize>(path: impl AsRef<Path>) -> Result<Vec<[f64; W]>> {
    let path = path.as_ref();
    Source::open(path).and_then(|source| parse(&source)).map_err(|error| error.in_file(path))
}

/// [`read_points`] for the contents of a file.
///
/// # Errors
/// As for [`read_points`].
pub fn parse_points<const W: usize>(bytes: &[u8]) -> Result<Vec<[f64; W]>> {
    parse(&Source::memory(bytes)?)
}

fn parse<const W: usize>(source: &Source<'_>) -> Result<Vec<[f64; W]>> {
    const { assert!(1 <= W && W <= 3, "a point has one to three coordinates") };
    let bytes = source.text(0..source.len())?;
    let text = to_text(&bytes);
    let (mut table, mut points) = (None, Vec::new());
    // The lines of text before the first point.
    let mut preamble: Vec<(u64, &str)> = Vec::new();
    for (number, line) in (1..).zip(text.lines().flat_map(|line| line.trim_end_matches('\r').split('\r'))) {
        let (line, comment) = split_comment(line);
        let at = |error: Error| error.at(Place::Line(number));
        if line.chars().all(|c| is_padding(c) || ",;|".contains(c)) {
            preamble.extend((table.is_none() && !comment.is_empty()).then_some((0, comment)));
            continue;
        }
        if table.is_none() {
            // Units or remarks may stand between the header and the first point.
            let header = preamble.iter().map(|text| text.1).rfind(|text| is_header(text));
            table = Table::recognise(line, header.or(preamble.last().map(|text| text.1)), W).map_err(at)?;
        }
        match &mut table {
            Some(table) => points.extend(table.row(line).map_err(at)?),
            None => preamble.push((number, line)),
        }
    }
    match preamble.iter().rfind(|text| text.0 > 0) {
        Some(&(number, line)) if table.is_none() && !is_header(line) => {
            Err(fault(format!("no row is a point; this one is {}", excerpt(line.as_bytes()))).at(Place::Line(number)))
        }
        _ => Ok(points),
    }
}

fn fault(message: String) -> Error {
    Error::new(ErrorKind::Format, message)
}

fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}' | '\u{1a}' | '(' | ')' | '[' | ']')
}

fn split_comment(line: &str) -> (&str, &str) {
    // A spreadsheet's #N/A is a value, and a percentage is no comment.
    let starts = |&(at, c): &(usize, char)| {
        let (before, after) = (&line[..at], &line[at + c.len_utf8()..]);
        let alone = before.chars().all(is_padding);
        match c {
            '#' if is_missing(line[at..].split(SEPARATORS).next().unwrap_or("")) => false,
            // In a name such as `Probe #1` it is no comment either.
            '#' => {
                alone
                    || !after.starts_with(|c: char| c.is_ascii_digit())
                    || before.trim_end().ends_with(|c: char| c.is_ascii_digit())
            }
            '%' => alone,
            '/' => after.starts_with('/') && !before.ends_with(':'),
            _ => false,
        }
    };
    let mut marks =
        memchr::memchr3_iter(b'#', b'%', b'/', line.as_bytes()).map(|at| (at, char::from(line.as_bytes()[at])));
    let at = marks.find(starts).map_or(line.len(), |(at, _)| at);
    (&line[..at], line[at..].trim_start_matches(['#', '%', '/']))
}

/// The fields of a row, without empty ones at its end. The separator ' ' stands for any run of spaces and tabs.
fn split(line: &str, separator: char) -> Vec<&str> {
    let mut quoted = false;
    let parts = line.split(|c: char| {
        quoted ^= c == '"';
        !quoted && (c == separator || separator == ' ' && c.is_whitespace())
    });
    let mut fields: Vec<&str> = parts.map(|field| field.trim_matches(is_padding)).collect();
    fields.retain(|field| separator != ' ' || !field.is_empty());
    fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
    fields
}

/// Whether a field, which is a part of the line, stands alone in round brackets.
fn is_bracketed(line: &str, field: &str) -> bool {
    let start = field.as_ptr().addr() - line.as_ptr().addr();
    line[..start].trim_end().ends_with('(') && line[start + field.len()..].trim_start().starts_with(')')
}

fn value(field: &str) -> Option<f64> {
    number::float(field.as_bytes()).or_else(|| number::float(field.replacen(',', ".", 1).replace('−', "-").as_bytes()))
}

/// What spreadsheets and statistics programs write for a value that is missing.
fn is_missing(field: &str) -> bool {
    let marks = ["NA", "N/A", "NULL", "None", "#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?"];
    marks.iter().any(|mark| mark.eq_ignore_ascii_case(field))
}

/// The axis that a column's name means: `x`, `X (mm)`, `pos_x`, `x-coordinate` or ParaView's `Points:0`, but not
/// `x-velocity`.
fn axis(name: &str) -> Option<usize> {
    const PLAIN: [&str; 16] = [
        "pos",
        "position",
        "coord",
        "coords",
        "coordinate",
        "coordinates",
        "point",
        "m",
        "mm",
        "cm",
        "km",
        "um",
        "µm",
        "nm",
        "in",
        "ft",
    ];
    let name = name.split(['(', '[']).next()?.to_lowercase();
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty() && !PLAIN.contains(word));
    match words.collect::<Vec<_>>()[..] {
        ["points", digit] => ["0", "1", "2"].iter().position(|name| *name == digit),
        [word] if word.len() == 1 => "xyz".find(word),
        _ => None,
    }
}

const SEPARATORS: [char; 5] = [';', '\t', '|', ',', ' '];

fn is_header(line: &str) -> bool {
    SEPARATORS.iter().any(|&separator| split(line, separator).iter().any(|name| axis(name) == Some(0)))
}

struct Table {
    separator: char,
    /// The column of each coordinate.
    columns: Vec<usize>,
    /// The number of columns. A longer row may hold decimal commas, so it is an error.
    width: usize,
    header: Option<String>,
    /// Whether numbers were seen with a decimal point, and with a decimal comma.
    marks: [bool; 2],
}

impl Table {
    /// The form of a table whose first point is on this line; `None` if the line is text.
    fn recognise(line: &str, header: Option<&str>, world: usize) -> Result<Option<Self>> {
        let table = |separator, columns: Vec<usize>, width| {
            Ok(Some(Self { separator, columns, width, header: header.map(str::to_owned), marks: [false; 2] }))
        };
        for separator in SEPARATORS {
            let names = header.map_or(vec![], |header| split(header, separator));
            let column = |wanted| {
                let exact = names.iter().position(|name| name.len() == 1 && axis(name) == Some(wanted));
                exact.or_else(|| names.iter().position(|name| axis(name) == Some(wanted)))
            };
            let (columns, fields): (Vec<usize>, _) = ((0..3).map_while(column).collect(), split(line, separator));
            let numeric = |&column: &usize| fields.get(column).is_some_and(|field| value(field).is_some());
            // Names may hold spaces, so between spaces they count only if there is one for each field.
            let aligned = if separator == ' ' {
                names.len() == fields.len()
            } else {
                line.contains(separator) && names.len() > 1
            };
            if columns.len() >= world && aligned && columns.iter().any(numeric) {
                return table(separator, columns, names.len());
            }
        }
        if [",0,1", ",0,1,2"].contains(&line.trim()) {
            return Err(fault(
                "this is either a point or the header of a data frame; name the columns x, y and z".into(),
            ));
        }
        let readings = SEPARATORS.into_iter().filter_map(|separator| {
            let fields = split(line, separator);
            let first = fields.iter().position(|field| !field.is_empty())?;
            fields[first..].iter().all(|field| value(field).is_some()).then_some((separator, first..fields.len()))
        });
        let fitting: Vec<_> = readings.clone().filter(|(_, columns)| (world..=3).contains(&columns.len())).collect();
        // In one dimension, `0,5` is one number unless its second field is a zero coordinate; then both mean the same.
        if let Some((separator, columns)) = fitting.first() {
            let separator =
                if columns.len() == 1 || *separator == '\t' && columns.start == 0 { ' ' } else { *separator };
            let columns = if separator == ' ' { 0..columns.len() } else { columns.clone() };
            return table(separator, columns.clone().collect(), columns.end);
        }
        if let Some((_, columns)) = readings.max_by_key(|(_, columns)| columns.len()) {
            // A lone number before the table is its count of rows, as many programs write it.
            if columns.len() == 1
                && header.is_none_or(|header| !is_header(header))
                && line.trim().parse::<u64>().is_ok()
            {
                return Ok(None);
            }
            let remedy =
                "name the columns x, y and z in a header; decimal commas need semicolons or tabs between numbers";
            return Err(fault(format!("the row has {} numbers, but a point has {world}; {remedy}", columns.len())));
        }
        // A row that looks like numbers is a damaged point, not a title.
        let numeric =
            |field: &&str| field.trim_start_matches(['-', '+', '.']).starts_with(|c: char| c.is_ascii_digit());
        for separator in SEPARATORS {
            let fields = split(line, separator);
            let text: Vec<_> = fields.iter().filter(|field| value(field).is_none()).collect();
            let one_word =
                text.len() == 1 && fields.len() > 1 && (fields.len() > 2 || separator != ' ' || numeric(&fields[0]));
            let damaged = one_word
                || fields.iter().all(numeric) && fields.len() > 1
                || fields.iter().any(|field| is_missing(field));
            if let Some(field) = text.first().filter(|_| damaged && fields.len() >= world) {
                let remedy = "if other columns are there, name the coordinates x, y and z in a header";
                return Err(fault(format!("{} is not a number; {remedy}", excerpt(field.as_bytes()))));
            }
        }
        Ok(None)
    }

    /// `None` for a repetition of the header, as in joined files.
    fn row<const W: usize>(&mut self, line: &str) -> Result<Option<[f64; W]>> {
        if self.header.as_ref().is_some_and(|header| header.trim_matches(is_padding) == line.trim_matches(is_padding)) {
            return Ok(None);
        }
        let fields = split(line, self.separator);
        let mut point = [0.0; W];
        for (axis, field) in self.columns.iter().map(|&column| fields.get(column)).enumerate() {
            let short =
                || fault(format!("the row {} has no {} coordinate", excerpt(line.as_bytes()), ["x", "y", "z"][axis]));
            let field = *field.filter(|field| !field.is_empty()).ok_or_else(short)?;
            let shown = || excerpt(field.as_bytes());
            let x = value(field).ok_or_else(|| fault(format!("{} is not a number", shown())))?;
            self.marks = [self.marks[0] || field.contains('.'), self.marks[1] || field.contains(',')];
            if self.marks == [true; 2] {
                return Err(fault(format!("{} is ambiguous: the table has both decimal points and commas", shown())));
            } else if is_bracketed(line, field) {
                let remedy = "accounts write negative numbers so; use a minus sign, or leave out the brackets";
                return Err(fault(format!("{} in brackets of its own is ambiguous: {remedy}", shown())));
            } else if !x.is_finite() {
                return Err(Error::new(ErrorKind::NotFinite, format!("{} is not a finite number", shown())));
            } else if axis < W {
                point[axis] = x;
            } else if x.abs() > 1e-12 * crate::support::vec3::max_norm(crate::support::vec3::pad(&point)) {
                return Err(fault(format!("the space has {W} dimensions, so the coordinate {} must be zero", shown())));
            }
        }
        if fields.len() > self.width {
            return Err(fault(format!(
                "the row has {} fields, but the table has {} columns",
                fields.len(),
                self.width
            )));
        }
        Ok(Some(point))
    }
}

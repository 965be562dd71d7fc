//! Cutting a row into its fields and its comment. The `csv` crate reads the rows whose quotes matter.

use crate::io::number;
use std::borrow::Cow;
use std::io::{Cursor, SeekFrom};

/// In the order in which they are tried. The last stands for any run of spaces and tabs.
pub(super) const SEPARATORS: [char; 5] = [';', '\t', '|', ',', ' '];

/// A row has at most so many marks in its labels. It keeps a long line of them from costing its square.
const MOST_MARKS: usize = 64;

pub(super) struct Field<'a> {
    /// Without its quotes and padding.
    pub text: Cow<'a, str>,
    /// Whether it stands alone in round brackets.
    pub is_bracketed: bool,
}

impl Field<'_> {
    pub(super) fn value(&self) -> Option<f64> {
        let localised = || number::float(self.text.replacen(',', ".", 1).replace('−', "-").as_bytes());
        number::float(self.text.as_bytes()).or_else(localised)
    }
}

/// How the quotes of some text end.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quotes {
    Closed,
    /// The last field goes on in the next line.
    Open,
    /// Text follows the closing quote of a field with line breaks, so that quote was meant to open another.
    Stray,
}

/// Holds a CSV reader for each separator that has met a quote, since one takes long to build.
#[derive(Default)]
pub(super) struct Splitter([Option<csv::Reader<Cursor<Vec<u8>>>>; SEPARATORS.len()]);

impl Splitter {
    /// The fields of a row, without empty ones at its end.
    pub(super) fn split<'a>(&mut self, row: &'a str, separator: char) -> Vec<Field<'a>> {
        if !needs_csv(row, separator) {
            return match separator {
                ' ' => trimmed(row.split_whitespace(), separator),
                _ => trimmed(row.split(separator), separator),
            };
        }
        let (record, _) = self.unquote(row, separator);
        let owned = |field: Field<'_>| Field { text: field.text.into_owned().into(), is_bracketed: field.is_bracketed };
        trimmed(record.iter(), separator).into_iter().map(owned).collect()
    }

    pub(super) fn quotes(&mut self, text: &str, separator: char) -> Quotes {
        if needs_csv(text, separator) { self.unquote(text, separator).1 } else { Quotes::Closed }
    }

    /// Where a comment could start in a row, ascending. A quote at its very start hides no mark, since spreadsheets put
    /// one around a comment.
    pub(super) fn comment_starts(&mut self, row: &str, separators: &[char]) -> Vec<usize> {
        let marks = memchr::memchr3_iter(b'#', b'%', b'/', row.as_bytes()).take(MOST_MARKS);
        let mut is_quoted = |at| separators.iter().any(|&separator| self.quotes(&row[..at], separator) == Quotes::Open);
        marks.filter(|&at| starts_comment(row, at) && (is_blank(&row[..at]) || !is_quoted(at))).collect()
    }

    fn unquote(&mut self, row: &str, separator: char) -> (csv::StringRecord, Quotes) {
        let slot = SEPARATORS.iter().position(|&known| known == separator).expect("it is one of the separators");
        let reader = self.0[slot].get_or_insert_with(|| {
            let mut builder = csv::ReaderBuilder::new();
            builder.delimiter(separator as u8).has_headers(false).flexible(true).from_reader(Cursor::default())
        });
        // An open field swallows the line end and reaches the empty line after it.
        let strict = as_csv(row, separator) + "\n\n";
        strict.as_bytes().clone_into(reader.get_mut().get_mut());
        let mut record = csv::StringRecord::new();
        let rewound = reader.seek_raw(SeekFrom::Start(0), csv::Position::new());
        rewound.and_then(|()| reader.read_record(&mut record)).expect("the row is text in memory");
        // The reader appends what follows a closing quote to the field, which then is no longer in the row as a whole.
        let is_whole = |field: &str| strict.contains(&format!("\"{}", field.replace('"', "\"\"")));
        let quotes = if reader.position().byte() == strict.len() as u64 {
            Quotes::Open
        } else if record
            .iter()
            .filter(|field| field.contains('\n'))
            .all(|field| is_whole(field.trim_end_matches(is_padding)))
        {
            Quotes::Closed
        } else {
            Quotes::Stray
        };
        (record, quotes)
    }
}

/// Not if the quotes come in pairs around plain text. Those are only padding, and a split is several times faster.
fn needs_csv(row: &str, separator: char) -> bool {
    let mut quotes = memchr::memchr_iter(b'"', row.as_bytes());
    while let Some(opening) = quotes.next() {
        let is_plain = |closing: usize| !row[opening..closing].contains(|c| separates(separator, c) || c == '\n');
        if !quotes.next().is_some_and(is_plain) {
            return true;
        }
    }
    false
}

fn separates(separator: char, c: char) -> bool {
    c == separator || separator == ' ' && c.is_whitespace() && c != '\n'
}

/// What stands between the separators of a line, whatever its quotes say.
pub(super) fn pieces(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let all = line.split(move |c| separates(separator, c)).map(str::trim);
    all.filter(move |piece| separator != ' ' || !piece.is_empty())
}

/// The row with one kind of separator, and without the padding that CSV forbids before an opening quote.
fn as_csv(row: &str, separator: char) -> String {
    let mut strict = String::with_capacity(row.len() + 2);
    for (at, piece) in row.split(|c| separates(separator, c)).enumerate() {
        let unpadded = piece.trim_start_matches(|c: char| c != '\n' && c.is_whitespace() || "([\u{feff}".contains(c));
        strict.extend((at > 0).then_some(separator));
        strict.push_str(if unpadded.starts_with('"') { unpadded } else { piece });
    }
    strict
}

fn trimmed<'a>(pieces: impl Iterator<Item = &'a str>, separator: char) -> Vec<Field<'a>> {
    let mut pieces = pieces.filter(|piece| separator != ' ' || !piece.is_empty()).peekable();
    let (mut fields, mut previous) = (Vec::new(), "");
    while let Some(piece) = pieces.next() {
        let unpadded = piece.trim_start_matches(is_padding);
        let text = unpadded.trim_end_matches(is_padding);
        let (before, after) = (&piece[..piece.len() - unpadded.len()], &unpadded[text.len()..]);
        // Between spaces, a bracket can be a piece of its own.
        let before = if before.is_empty() && separator == ' ' { previous } else { before };
        let after = if after.is_empty() && separator == ' ' { pieces.peek().unwrap_or(&"") } else { after };
        let is_bracketed = before.trim_end().ends_with('(') && after.trim_start().starts_with(')');
        if separator != ' ' || !text.is_empty() {
            fields.push(Field { text: text.into(), is_bracketed });
        }
        previous = piece;
    }
    fields.truncate(fields.iter().rposition(|field| !field.text.is_empty()).map_or(0, |last| last + 1));
    fields
}

pub(super) fn is_padding(c: char) -> bool {
    c.is_whitespace() || matches!(c, '"' | '\'' | '\u{feff}' | '\u{200b}' | '\u{1a}' | '(' | ')' | '[' | ']')
}

pub(super) fn is_blank(text: &str) -> bool {
    text.chars().all(is_padding)
}

/// Whether the mark at this place can start a comment. A spreadsheet's #N/A is a value, and a percentage is no comment.
fn starts_comment(row: &str, at: usize) -> bool {
    let (before, after) = (&row[..at], &row[at + 1..]);
    match row.as_bytes()[at] {
        b'#' if is_missing(row[at..].split(SEPARATORS).next().unwrap_or("").trim_end_matches('"')) => false,
        // In a name such as `Probe #1` it is no comment either.
        b'#' => {
            is_blank(before)
                || !after.starts_with(|c: char| c.is_ascii_digit())
                || before.trim_end().ends_with(|c: char| c.is_ascii_digit())
        }
        b'%' => is_blank(before),
        _ => after.starts_with('/') && !before.ends_with(':'),
    }
}

/// What spreadsheets and statistics programs write for a value that is missing.
pub(super) fn is_missing(field: &str) -> bool {
    let marks = ["NA", "N/A", "NULL", "None", "#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?"];
    marks.iter().any(|mark| mark.eq_ignore_ascii_case(field))
}

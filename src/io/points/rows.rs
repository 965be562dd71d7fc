//! The walk over a table's lines, which tells points from titles, headers and comments.

use super::columns::Columns;
use super::fault;
use super::fields::{Quotes, SEPARATORS, Splitter, is_blank, is_padding, pieces};
use super::header::{Names, is_header};
use crate::io::source::excerpt;
use crate::support::vec3::Vec3;
use crate::{Place, Result};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// A quote that is still open after so many lines was not meant to open a field.
const MOST_LINES: usize = 1000;

/// A row that starts like a comment is suspected to be a point with up to so many fields too many.
const MOST_SURPLUS: usize = 8;

/// The labels of the rows that spreadsheets put under a table.
const TOTALS: [&str; 4] = ["total", "sum", "mean", "average"];

/// Passes on each point, and returns the warnings.
pub(super) fn read(text: &str, world: usize, take: &mut dyn FnMut(Vec3)) -> Result<Vec<String>> {
    let lines: Vec<&str> = text.lines().flat_map(|line| line.trim_end_matches('\r').split('\r')).collect();
    let mut reader = Reader { world, ..Reader::default() };
    let mut rest = &lines[..];
    while !rest.is_empty() {
        reader.line = (1 + lines.len() - rest.len()) as u64;
        let (point, taken) = reader.next_row(rest).map_err(|error| error.at(Place::Line(reader.line)))?;
        point.into_iter().for_each(&mut *take);
        rest = &rest[taken..];
    }
    reader.finish()
}

/// A reading of a row that its writer may not have meant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Doubt {
    CommentAsPoint,
    DittoMark,
    PointAsComment,
    PointAsText,
    RowsInQuotes,
    TotalAsPoint,
    UnclosedQuote,
}

impl Doubt {
    fn warning(self, Occurrences { line, excerpt, count }: &Occurrences) -> String {
        let what = match self {
            Self::CommentAsPoint => {
                "starts like a comment but fits the columns, so it is a point; quote its label, or delete the row"
            }
            Self::DittoMark => "has a lone quote, which is taken for a ditto mark and joins no lines",
            Self::RowsInQuotes => {
                "opens a quote that runs over rows that fit the columns; they are one field, and give no points of their own"
            }
            Self::PointAsComment => "is taken for a comment, though it nearly fits the columns",
            Self::PointAsText => "is taken for text, since it does not fit the header's columns",
            Self::TotalAsPoint => "is taken for a point; delete it if it only sums up the others",
            Self::UnclosedQuote => "opens a quote that is not closed, so the row ends with its line",
        };
        let more = if *count > 1 { format!(" (the first of {count} such rows)") } else { String::new() };
        format!("line {line}: {excerpt} {what}{more}")
    }
}

/// The first row with some doubt, and the number of all.
struct Occurrences {
    line: u64,
    excerpt: String,
    count: u64,
}

/// One line, or several that a quoted field joins.
struct Row<'a> {
    text: Cow<'a, str>,
    lines: usize,
    is_unclosed: bool,
}

#[derive(Default)]
struct Reader {
    world: usize,
    splitter: Splitter,
    /// The number of the current row's first line.
    line: u64,
    /// The last text or comment before the first point that names x. Units or remarks may follow it.
    header: Option<String>,
    /// The last text before the first point, with its line.
    title: Option<(u64, String)>,
    /// Known from the first point on.
    columns: Option<Columns>,
    doubts: BTreeMap<Doubt, Occurrences>,
}

impl Reader {
    /// The point in the row that starts these lines, if it is one, and the number of lines that it takes.
    fn next_row(&mut self, lines: &[&str]) -> Result<(Option<Vec3>, usize)> {
        let known = self.separator(lines[0]).map(|separator| [separator]);
        let separators = known.as_ref().map_or(&SEPARATORS[..], |known| known);
        let row = self.join(lines, separators);
        let starts = self.splitter.comment_starts(&row.text, separators);
        let end = self.end_of_labelled_point(&row.text, &starts).or(starts.first().copied()).unwrap_or(row.text.len());
        let (data, comment) = row.text.split_at(end);

        // A quote within a comment joins no lines, and is no fault.
        let first_data = &data[..end.min(lines[0].len())];
        let mut is_open = |&separator: &char| self.splitter.quotes(first_data, separator) == Quotes::Open;
        let data_is_open = (row.lines > 1 || row.is_unclosed) && separators.iter().any(&mut is_open);
        let (comment, taken) =
            if data_is_open { (comment, row.lines) } else { (comment.lines().next().unwrap_or(""), 1) };
        let swallows_rows = taken > 1 && self.holds_several_points(&lines[..taken]);
        let is_suspect = swallows_rows || data_is_open && row.is_unclosed;
        if is_suspect && self.has_ditto_mark(first_data) && self.has_ditto_mark(lines[taken - 1]) {
            self.doubt(Doubt::DittoMark, first_data);
            return Ok((self.point(first_data)?, 1));
        } else if swallows_rows {
            self.doubt(Doubt::RowsInQuotes, lines[0]);
        }
        if data.chars().all(|c| is_padding(c) || ",;|".contains(c)) {
            self.note_header(comment.trim_start_matches(['#', '%', '/']));
            return Ok((None, taken));
        } else if data_is_open && row.is_unclosed {
            self.doubt(Doubt::UnclosedQuote, data);
            // A first point whose quote hides its coordinates is no title, but as wrong as a later one.
            if self.columns.is_none() && self.columns_fitting(data).is_none() {
                self.columns = self.columns_fitting(&data.replace('"', ""));
            }
        }
        Ok((self.point(data)?, taken))
    }

    /// That of the table; before its first point, that of the header if this line can have it too.
    fn separator(&mut self, line: &str) -> Option<char> {
        if let Some(columns) = &self.columns {
            return Some(columns.separator);
        }
        let (header, splitter) = (self.header.as_ref()?, &mut self.splitter);
        let parts_names = |&separator: &char| {
            let names = Names::new(header, separator, splitter);
            names.count > 1 && names.coordinates.len() >= self.world
        };
        let separator = SEPARATORS.into_iter().find(parts_names)?;
        (line.contains(separator) || splitter.quotes(line, separator) == Quotes::Open).then_some(separator)
    }

    /// The first line, with those that its quoted fields run over.
    fn join<'a>(&mut self, lines: &[&'a str], separators: &[char]) -> Row<'a> {
        let mut is_unclosed = false;
        for &separator in separators {
            if self.splitter.quotes(lines[0], separator) != Quotes::Open {
                continue;
            }
            let closes = |line: &&str| self.splitter.quotes(&format!("\"{line}"), separator) != Quotes::Open;
            if let Some(last) = lines[1..].iter().take(MOST_LINES).position(closes) {
                let text = lines[..last + 2].join("\n");
                let mut ends = self.splitter.comment_starts(&text, &[separator]).into_iter();
                let end = ends.find(|&end| end >= text.len() - lines[last + 1].len()).unwrap_or(text.len());
                if self.splitter.quotes(&text[..end], separator) == Quotes::Closed {
                    return Row { text: text.into(), lines: last + 2, is_unclosed: false };
                }
            }
            is_unclosed = true;
        }
        Row { text: lines[0].into(), lines: 1, is_unclosed }
    }

    /// The table's columns, or those that it would get from this line, if the line has numbers for all coordinates.
    fn columns_fitting(&mut self, line: &str) -> Option<Columns> {
        let recognised = || Columns::recognise(line, self.header.as_deref(), self.world, &mut self.splitter).ok()?;
        let columns = self.columns.clone().or_else(recognised)?;
        let fields = self.splitter.split(line, columns.separator);
        (columns.numbers_in(&fields) == columns.coordinates.len()).then_some(columns)
    }

    /// Whether the lines that a quoted field joins would give further points, if the quotes were plain text.
    fn holds_several_points(&mut self, lines: &[&str]) -> bool {
        let mut is_point = |line: &str, needs_all_columns: bool| {
            let columns = self.columns_fitting(line).or_else(|| self.columns_fitting(&line.replace('"', "")));
            columns
                .is_some_and(|columns| !needs_all_columns || pieces(line, columns.separator).count() >= columns.width)
        };
        let [first, within @ .., last] = lines else { return false };
        // A note may well end in some numbers.
        within.iter().any(|line| is_point(line, false)) || is_point(first, false) && is_point(last, true)
    }

    /// Whether a line is a point with a field that is only a quote.
    fn has_ditto_mark(&mut self, line: &str) -> bool {
        self.columns_fitting(line).is_some_and(|columns| pieces(line, columns.separator).any(|piece| piece == "\""))
    }

    /// Where the data ends, if the first of these `starts` of a comment is only a mark in the label of a point.
    fn end_of_labelled_point(&mut self, row: &str, starts: &[usize]) -> Option<usize> {
        let before_mark = &row[..*starts.first()?];
        let (leads, mut nearly_fits) = (is_blank(before_mark), false);
        for end in starts.iter().copied().chain([row.len()]) {
            match self.missing_numbers(&row[..end]) {
                Some(0) if leads && !before_mark.contains('"') => {
                    self.doubt(Doubt::CommentAsPoint, row);
                    return Some(end);
                }
                Some(0) => return Some(end),
                missing => nearly_fits |= missing == Some(1) && self.world > 1,
            }
        }
        if leads && (nearly_fits || self.fits_but_for_surplus(row)) {
            self.doubt(Doubt::PointAsComment, row);
        }
        None
    }

    /// Whether a row would be a labelled point without its last fields.
    fn fits_but_for_surplus(&mut self, row: &str) -> bool {
        let cuts =
            row.rmatch_indices(SEPARATORS).map(|(end, _)| &row[..end]).filter(|kept| !kept.ends_with(SEPARATORS));
        self.header.is_some() && cuts.take(MOST_SURPLUS).any(|kept| self.missing_numbers(kept) == Some(0))
    }

    /// How many coordinates are no numbers, in a row that has a label where the header has one.
    fn missing_numbers(&mut self, row: &str) -> Option<usize> {
        let columns = match &self.columns {
            Some(columns) => Cow::Borrowed(columns),
            None => Cow::Owned(Columns::named(row, self.header.as_ref()?, self.world, &mut self.splitter)?),
        };
        let fields = self.splitter.split(row, columns.separator);
        // A point that was commented out has its mark on a coordinate.
        let starts_well = !columns.coordinates.contains(&0) || fields.first()?.value().is_some();
        let fits = columns.are_named && starts_well && fields.len() <= columns.width;
        fits.then(|| columns.coordinates.len() - columns.numbers_in(&fields))
    }

    /// `None` for text before the first point, and for a repetition of the header, as in joined files.
    fn point(&mut self, row: &str) -> Result<Option<Vec3>> {
        let heading = self.header.as_deref().or(self.title.as_ref().map(|(_, title)| title.as_str()));
        if self.columns.is_none() {
            self.columns = Columns::recognise(row, heading, self.world, &mut self.splitter)?;
        }
        let Some(columns) = &mut self.columns else {
            self.note_text(row);
            return Ok(None);
        };
        if heading.is_some_and(|heading| heading.trim_matches(is_padding) == row.trim_matches(is_padding)) {
            return Ok(None);
        }
        let point = columns.point(row, self.world, &mut self.splitter)?;
        let first_word = row.trim_start_matches(is_padding).split(|c: char| !c.is_alphanumeric()).next().unwrap_or("");
        if TOTALS.iter().any(|total| total.eq_ignore_ascii_case(first_word)) {
            self.doubt(Doubt::TotalAsPoint, row);
        }
        Ok(Some(point))
    }

    fn note_header(&mut self, text: &str) {
        if self.columns.is_none() && is_header(text, &mut self.splitter) {
            self.header = Some(text.to_owned());
        }
    }

    fn note_text(&mut self, text: &str) {
        let mut numbers =
            |separator| self.splitter.split(text, separator).iter().filter_map(|field| field.value()).count();
        if self.header.is_some() && SEPARATORS.into_iter().any(|separator| numbers(separator) >= self.world) {
            self.doubt(Doubt::PointAsText, text);
        }
        self.note_header(text);
        self.title = Some((self.line, text.to_owned()));
    }

    fn doubt(&mut self, doubt: Doubt, row: &str) {
        let first = || Occurrences { line: self.line, excerpt: excerpt(row.as_bytes()), count: 0 };
        self.doubts.entry(doubt).or_insert_with(first).count += 1;
    }

    fn finish(mut self) -> Result<Vec<String>> {
        match self.title {
            Some((line, text)) if self.columns.is_none() && !is_header(&text, &mut self.splitter) => {
                Err(fault(format!("no row is a point; this one is {}", excerpt(text.as_bytes()))).at(Place::Line(line)))
            }
            _ => Ok(self.doubts.iter().map(|(doubt, occurrences)| doubt.warning(occurrences)).collect()),
        }
    }
}

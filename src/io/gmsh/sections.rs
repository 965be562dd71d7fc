//! The `$Nodes` and `$Elements` sections of each version, noted as runs without parsing their records.
//!
//! No count is trusted: each is held against the bytes or lines that are there.

use super::fields::{Records, Text, miscount};
use super::format::{Version, end_mark};
use super::index::Index;
use super::layout::{Layout, Strategy};
use super::runs::{Framing, Kind, Parameters, Run};
use super::scanner::{MAX_TOKEN, Scanner};
use super::walk::{self, node_count};
use crate::Result;
use crate::error::counted;

/// A block with fewer lines is walked; jumping with the index would read more.
const SHORT_BLOCK: u64 = 2048;

/// Without an index, text is walked field by field.
pub(super) fn nodes(
    scanner: &mut Scanner<'_>,
    index: Option<&Index<'_>>,
    layout: &mut Layout,
    name: &str,
) -> Result<()> {
    let parameters = if name == "ParametricNodes" { Parameters::AfterEntity } else { Parameters::None };
    let mut section = Section::new(scanner, index, layout, name);
    let announced = match (section.scanner.format.version, section.scanner.format.binary) {
        (Version::One | Version::Two, false) => section.list(Kind::Nodes(parameters))?,
        (Version::One | Version::Two, true) => section.binary_nodes(parameters)?,
        _ => section.blocks(Section::node_block)?,
    };
    let warning = miscount(name, "nodes", announced, section.found);
    layout.notes.warnings.extend(warning);
    Ok(())
}

pub(super) fn elements(
    scanner: &mut Scanner<'_>,
    index: Option<&Index<'_>>,
    layout: &mut Layout,
    name: &str,
) -> Result<()> {
    let mut section = Section::new(scanner, index, layout, name);
    let announced = match (section.scanner.format.version, section.scanner.format.binary) {
        (Version::One, _) => section.list(Kind::CountedElements)?,
        (Version::Two, false) => section.list(Kind::TypedElements)?,
        (Version::Two, true) => section.binary_elements()?,
        _ => section.blocks(Section::element_block)?,
    };
    let warning = miscount(name, "elements", announced, section.found);
    layout.notes.warnings.extend(warning);
    Ok(())
}

struct Section<'a, 'b> {
    scanner: &'a mut Scanner<'b>,
    /// There if each record is taken for a line.
    lines: Option<&'a Index<'a>>,
    layout: &'a mut Layout,
    name: &'a str,
    found: u64,
}

impl<'a, 'b> Section<'a, 'b> {
    fn new(scanner: &'a mut Scanner<'b>, index: Option<&'a Index<'a>>, layout: &'a mut Layout, name: &'a str) -> Self {
        let lines = index.filter(|_| layout.strategy != Strategy::Walk);
        Self { scanner, lines, layout, name, found: 0 }
    }

    /// Where the text of the section ends.
    fn end(&self, index: &Index<'_>) -> Result<u64> {
        index.marker_from(self.scanner.at).ok_or_else(|| self.scanner.truncated(&end_mark(self.name)))
    }

    fn end_header(&mut self) -> Result<()> {
        if self.lines.is_some() { self.scanner.end_line() } else { Ok(()) }
    }

    /// The count of a binary section of version 2, which is a line of text.
    fn binary_count(&mut self) -> Result<u64> {
        let count = self.scanner.size("the number of records")?;
        self.scanner.end_line()?;
        self.scanner.binary = true;
        Ok(count)
    }

    /// Versions 1 and 2 as text: a count, and the records.
    fn list(&mut self, kind: Kind) -> Result<u64> {
        let announced = self.scanner.size("the number of records")?;
        self.end_header()?;
        let Some(index) = self.lines else { return self.run(kind, announced, 0).map(|()| announced) };
        let bytes = self.scanner.at..self.end(index)?;
        let count = index.lines_before(bytes.end)? - index.lines_before(bytes.start)?;
        // The rest of a parametric node's line is not parsed, so only the count shows that more nodes are on it.
        if kind == Kind::Nodes(Parameters::AfterEntity) && count < announced && self.can_walk(kind, announced) {
            return self.walk(kind, announced).map(|()| announced);
        }
        (self.scanner.at, self.found) = (bytes.end, count);
        self.layout.runs.push(Run { kind, format: self.scanner.format, framing: Framing::Lines, bytes, count });
        Ok(announced)
    }

    fn can_walk(&mut self, kind: Kind, count: u64) -> bool {
        let start = self.scanner.at;
        let walked = (0..count).try_for_each(|_| walk::skip_record(self.scanner, kind));
        self.scanner.at = start;
        walked.is_ok()
    }

    fn walk(&mut self, kind: Kind, count: u64) -> Result<()> {
        walk::note_runs(self.scanner, self.layout, kind, count)?;
        self.tally(kind, count);
        self.end_header()
    }

    fn tally(&mut self, kind: Kind, count: u64) {
        // The nodes of version 4.1 are counted by their coordinates.
        self.found += if kind == Kind::NodeTags { 0 } else { count };
    }

    /// Notes the next `count` records, which have `stride` bytes each if they are binary.
    fn run(&mut self, kind: Kind, count: u64, stride: u64) -> Result<()> {
        let (start, format) = (self.scanner.at, self.scanner.format);
        let (framing, end) = if self.scanner.binary {
            let end = count.checked_mul(stride).and_then(|bytes| bytes.checked_add(start));
            (Framing::Bytes(stride), end.filter(|&end| end <= self.scanner.source.len()))
        } else if let Some(index) = self.lines
            && !self.has_tags_in_rows(kind, count)?
        {
            (Framing::Lines, self.skip_lines(index, count)?)
        } else {
            return self.walk(kind, count);
        };
        let Some(end) = end else {
            let cause = "the file is truncated, or the count is wrong";
            return Err(self.scanner.fault(format!(
                "${} announces {} here, but ends too early; {cause}",
                self.name,
                counted(count, "records")
            )));
        };
        self.scanner.at = end;
        self.tally(kind, count);
        match self.layout.runs.last_mut() {
            Some(last) if last.bytes.end == start && last.framing == framing && last.kind == kind => {
                (last.bytes.end, last.count) = (end, last.count + count);
            }
            _ => self.layout.runs.push(Run { kind, format, framing, bytes: start..end, count }),
        }
        Ok(())
    }

    /// Some writers put many tags on one line, and keep to lines otherwise.
    fn has_tags_in_rows(&mut self, kind: Kind, count: u64) -> Result<bool> {
        let mut first_line = Text::new(self.scanner.peek(MAX_TOKEN)?);
        first_line.next_record();
        Ok(kind == Kind::NodeTags && count > 1 && !first_line.token().is_empty() && !first_line.token().is_empty())
    }

    /// The end of the next `count` lines, if the section has them.
    fn skip_lines(&mut self, index: &Index<'_>, count: u64) -> Result<Option<u64>> {
        let limit = self.end(index)?;
        if count >= SHORT_BLOCK {
            return Ok(Some(index.skip_lines(self.scanner.at, count)?).filter(|&end| end <= limit));
        }
        for _ in 0..count {
            self.scanner.seek(|bytes| bytes.iter().position(|&byte| byte > b' '))?;
            self.scanner.skip_line()?;
        }
        Ok(Some(self.scanner.at).filter(|&end| end <= limit))
    }

    fn at_end(&mut self) -> Result<bool> {
        let end = end_mark(self.name);
        let next = self.scanner.peek(end.len() + 2)?;
        let text = next[..next.len().min(end.len() + 2)].trim_ascii_start();
        let ends_within_mark = next.len() < end.len() + 2 && !text.is_empty() && end.as_bytes().starts_with(text);
        Ok(text.starts_with(end.as_bytes()) || ends_within_mark)
    }

    fn binary_nodes(&mut self, parameters: Parameters) -> Result<u64> {
        let (count, kind) = (self.binary_count()?, Kind::Nodes(parameters));
        if parameters == Parameters::None {
            return self.run(kind, count, 28).map(|()| count);
        }
        for _ in 0..count {
            let start = self.scanner.at;
            self.scanner.at += 28;
            let parameters = self.scanner.dimension()? as u64 % 3;
            self.scanner.at = start;
            self.run(kind, 1, 36 + 8 * parameters)?;
        }
        Ok(count)
    }

    fn binary_elements(&mut self) -> Result<u64> {
        let announced = self.binary_count()?;
        while !self.at_end()? {
            let start = self.scanner.at;
            let number = self.scanner.int("an element type")?;
            let nodes = node_count(self.scanner, number)?;
            let (count, tags) = (self.scanner.int("a number of elements")?, self.scanner.int("a number of tags")?);
            if count < 0 || tags < 0 {
                return Err(self.scanner.fault(format!("a block of {count} elements with {tags} tags cannot be")));
            }
            let stride = 4 * (1 + tags as u64 + nodes);
            if count != 1 {
                self.run(Kind::TaggedElements { number, tags, headed: false }, count as u64, stride)?;
                continue;
            }
            // Gmsh gives each element a block of its own. Those with equal headers make one run.
            self.scanner.at = start;
            let count = self.equal_headers(stride + 12)?;
            self.run(Kind::TaggedElements { number, tags, headed: true }, count, stride + 12)?;
        }
        Ok(announced)
    }

    /// How many of the next records start with the same header. It may fall short, and a guess may be too high.
    fn equal_headers(&mut self, stride: u64) -> Result<u64> {
        let (start, source) = (self.scanner.at, self.scanner.source);
        let window = self.scanner.peek(12)?;
        let (header, records) = (&window[..12], window.chunks_exact(usize::try_from(stride).unwrap_or(usize::MAX)));
        let mut equal = records.clone().take_while(|record| record.starts_with(header)).count().max(1) as u64;
        if self.layout.strategy == Strategy::Guess && equal == records.len() as u64 {
            let (mut most, mut buffer) = ((source.len() - start) / stride, Vec::new());
            while equal < most {
                let record = equal.midpoint(most);
                let found = source.read(start + record * stride..start + record * stride + 12, &mut buffer)?;
                if found == header { equal = record + 1 } else { most = record }
            }
        }
        Ok(equal)
    }

    fn blocks(&mut self, block: fn(&mut Self, (usize, i64), i64, u64) -> Result<()>) -> Result<u64> {
        let (blocks, announced) =
            (self.scanner.size("the number of blocks")?, self.scanner.size("the number of records")?);
        let newer = self.scanner.format.version == Version::FourOne;
        if newer {
            self.scanner.size("the least tag")?;
            self.scanner.size("the greatest tag")?;
        }
        self.end_header()?;
        for done in 0..blocks {
            if (self.scanner.binary || self.scanner.skip_space()?) && self.at_end()? {
                let message = format!(
                    "the header of ${} announces {}, but the count is {done}",
                    self.name,
                    counted(blocks, "blocks")
                );
                return Err(self.scanner.fault(message));
            }
            let entity = if newer {
                (self.scanner.dimension()?, self.scanner.int("the tag of an entity")?)
            } else {
                let tag = self.scanner.int("the tag of an entity")?;
                (self.scanner.dimension()?, tag)
            };
            let (third, count) = (self.scanner.int("the type of a block")?, self.scanner.size("the size of a block")?);
            self.end_header()?;
            block(self, entity, third, count)?;
        }
        Ok(announced)
    }

    fn node_block(&mut self, (dim, _): (usize, i64), parametric: i64, count: u64) -> Result<()> {
        let (parameters, coordinates) = match parametric {
            0 => (Parameters::None, 8 * 3),
            _ => (Parameters::Count(dim as u8), 8 * (3 + dim as u64)),
        };
        if self.scanner.format.version == Version::Four {
            return self.run(Kind::Nodes(parameters), count, 4 + coordinates);
        }
        self.run(Kind::NodeTags, count, self.scanner.format.tag_bytes())?;
        self.run(Kind::Coordinates(parameters), count, coordinates)
    }

    fn element_block(&mut self, entity: (usize, i64), number: i64, count: u64) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        let nodes = node_count(self.scanner, number)?;
        self.run(Kind::Elements { number, entity }, count, self.scanner.format.tag_bytes() * (1 + nodes))
    }
}

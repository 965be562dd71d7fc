//! The `$Nodes` and `$Elements` sections of each version, noted as runs without parsing their records.
//!
//! No count is trusted: each is held against the bytes or lines that are there.

use super::element_types::ElementType;
use super::fields::{Records, Text};
use super::index::Index;
use super::layout::Layout;
use super::runs::{Framing, Kind, Run};
use super::scanner::{Scanner, Version};
use crate::Result;

/// A block with fewer lines is walked; jumping with the index would read more.
const SHORT_BLOCK: u64 = 2048;

pub(super) fn miscount(section: &str, what: &str, announced: u64, found: u64) -> Option<String> {
    (announced != found)
        .then(|| format!("the header of ${section} announces {announced} {what}, but it has {found}; all are read"))
}

pub(super) fn nodes(scanner: &mut Scanner<'_>, index: &Index<'_>, layout: &mut Layout, parametric: bool) -> Result<()> {
    let mut section = Section { scanner, index, layout, name: "Nodes", found: 0 };
    let announced = match (section.scanner.format.version, section.scanner.format.binary) {
        (Version::Two, false) => section.lines(Kind::Nodes { whole: !parametric })?,
        (Version::Two, true) => section.binary_nodes(parametric)?,
        _ => section.blocks(Section::node_block)?,
    };
    let warning = miscount("Nodes", "nodes", announced, section.found);
    layout.notes.warnings.extend(warning);
    Ok(())
}

pub(super) fn elements(scanner: &mut Scanner<'_>, index: &Index<'_>, layout: &mut Layout) -> Result<()> {
    let mut section = Section { scanner, index, layout, name: "Elements", found: 0 };
    let announced = match (section.scanner.format.version, section.scanner.format.binary) {
        (Version::Two, false) => section.lines(Kind::TypedElements)?,
        (Version::Two, true) => section.binary_elements()?,
        _ => section.blocks(Section::element_block)?,
    };
    let warning = miscount("Elements", "elements", announced, section.found);
    layout.notes.warnings.extend(warning);
    Ok(())
}

struct Section<'a, 'b> {
    scanner: &'a mut Scanner<'b>,
    index: &'a Index<'a>,
    layout: &'a mut Layout,
    name: &'static str,
    found: u64,
}

impl Section<'_, '_> {
    /// Where the text of the section ends.
    fn end(&self) -> Result<u64> {
        self.index.marker_from(self.scanner.at).ok_or_else(|| self.scanner.truncated(&format!("$End{}", self.name)))
    }

    /// The count of version 2, which is text in binary files too.
    fn count(&mut self) -> Result<u64> {
        let count = self.scanner.size("the number of records")?;
        self.scanner.end_header()?;
        self.scanner.binary = self.scanner.format.binary;
        Ok(count)
    }

    fn lines(&mut self, kind: Kind) -> Result<u64> {
        let announced = self.count()?;
        let bytes = self.scanner.at..self.end()?;
        self.found = self.index.lines_before(bytes.end)? - self.index.lines_before(bytes.start)?;
        self.scanner.at = bytes.end;
        self.layout.runs.push(Run { kind, framing: Framing::Lines, bytes, count: self.found });
        Ok(announced)
    }

    /// Notes the next `count` records, which have `stride` bytes each if they are binary.
    fn run(&mut self, kind: Kind, count: u64, stride: u64) -> Result<()> {
        let start = self.scanner.at;
        let (framing, end) = if self.scanner.binary {
            let end = count.checked_mul(stride).and_then(|bytes| bytes.checked_add(start));
            (Framing::Bytes(stride), end.filter(|&end| end <= self.scanner.source.len()))
        } else {
            self.text_run(kind, count)?
        };
        let Some(end) = end else {
            let cause = "the file is truncated, or the count is wrong";
            return Err(self
                .scanner
                .fault(format!("${} announces {count} records here, but ends before them; {cause}", self.name)));
        };
        self.scanner.at = end;
        self.found += if let Kind::NodeTags = kind { 0 } else { count };
        match self.layout.runs.last_mut() {
            Some(last) if last.bytes.end == start && last.framing == framing && last.kind == kind => {
                (last.bytes.end, last.count) = (end, last.count + count);
            }
            _ => self.layout.runs.push(Run { kind, framing, bytes: start..end, count }),
        }
        Ok(())
    }

    fn text_run(&mut self, kind: Kind, count: u64) -> Result<(Framing, Option<u64>)> {
        let (start, limit) = (self.scanner.at, self.end()?);
        let mut first_line = Text::new(self.scanner.peek(1024)?);
        first_line.next_record();
        // Some writers put many tags on one line.
        if kind == Kind::NodeTags && count > 1 && !first_line.token().is_empty() && !first_line.token().is_empty() {
            (0..count).try_for_each(|_| self.scanner.tag("the tag of a node").map(drop))?;
            self.scanner.end_header()?;
            return Ok((Framing::Fields, Some(self.scanner.at)));
        }
        if count >= SHORT_BLOCK {
            return Ok((Framing::Lines, Some(self.index.skip_lines(start, count)?).filter(|&end| end <= limit)));
        }
        for _ in 0..count {
            self.scanner.seek(|bytes| bytes.iter().position(|&byte| byte > b' '))?;
            self.scanner.skip_line()?;
        }
        Ok((Framing::Lines, Some(self.scanner.at).filter(|&end| end <= limit)))
    }

    fn at_end(&mut self) -> Result<bool> {
        let end = format!("$End{}", self.name);
        let next = self.scanner.peek(end.len() + 2)?;
        Ok(next[..next.len().min(end.len() + 2)].trim_ascii_start().starts_with(end.as_bytes()))
    }

    fn binary_nodes(&mut self, parametric: bool) -> Result<u64> {
        let (count, kind) = (self.count()?, Kind::Nodes { whole: false });
        if !parametric {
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
        let announced = self.count()?;
        while !self.at_end()? {
            let start = self.scanner.at;
            let number = self.scanner.int("an element type")?;
            let nodes = ElementType::get(number).map_err(|error| self.scanner.placed(error))?.places.len() as u64;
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
        if self.layout.guesses && equal == records.len() as u64 {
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
        self.scanner.end_header()?;
        for done in 0..blocks {
            if (self.scanner.binary || self.scanner.skip_space()?) && self.at_end()? {
                let message =
                    format!("the header of ${} announces {blocks} blocks, but the count is {done}", self.name);
                return Err(self.scanner.fault(message));
            }
            let entity = if newer {
                (self.scanner.dimension()?, self.scanner.int("the tag of an entity")?)
            } else {
                let tag = self.scanner.int("the tag of an entity")?;
                (self.scanner.dimension()?, tag)
            };
            let (third, count) = (self.scanner.int("the type of a block")?, self.scanner.size("the size of a block")?);
            self.scanner.end_header()?;
            block(self, entity, third, count)?;
        }
        Ok(announced)
    }

    fn node_block(&mut self, (dim, _): (usize, i64), parametric: i64, count: u64) -> Result<()> {
        let (whole, coordinates) = (parametric == 0, 8 * (3 + if parametric == 0 { 0 } else { dim as u64 }));
        if self.scanner.format.version == Version::Four {
            return self.run(Kind::Nodes { whole }, count, 4 + coordinates);
        }
        self.run(Kind::NodeTags, count, self.scanner.format.tag_bytes())?;
        self.run(Kind::Coordinates { whole }, count, coordinates)
    }

    fn element_block(&mut self, entity: (usize, i64), number: i64, count: u64) -> Result<()> {
        if count == 0 {
            return Ok(());
        }
        let nodes = ElementType::get(number).map_err(|error| self.scanner.placed(error))?.places.len() as u64;
        self.run(Kind::Elements { number, entity }, count, self.scanner.format.tag_bytes() * (1 + nodes))
    }
}

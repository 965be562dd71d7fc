//! Parsing one reader's share of a step.
//!
//! The shares are equal parts of the bytes of all its blocks together. So the rows keep the file's order over the
//! readers, and the same one of several rows for a tag is the last on any number of them.

use super::header::Block;
use crate::error::counted;
use crate::grid::FieldLocation;
use crate::io::gmsh::digits::is_space;
use crate::io::gmsh::fields::{Binary, Fields, Records, Text, Words, damaged};
use crate::io::gmsh::index::Index;
use crate::io::gmsh::runs::PIECE;
use crate::io::gmsh::scanner::Scanner;
use crate::io::source::Source;
use crate::support::threads;
use crate::{Error, Result};
use std::ops::Range;

/// A walk notes the start of a row after about so many bytes.
const MARK_DISTANCE: u64 = 1 << 12;

/// How the starts of rows are found.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Search {
    /// If their total fits, binary rows are taken to have one length, and rows of text to be lines. Parsing fails if
    /// that is wrong.
    Guess,
    /// Each reader goes over all rows.
    Walk,
}

enum Starts {
    Lines,
    Every(u64),
    /// Some of them, ascending.
    Marks(Vec<u64>),
}

/// Some rows of one block, as the file has them.
#[derive(Default)]
pub(super) struct Piece {
    /// The number of the block.
    pub block: usize,
    pub tags: Vec<u64>,
    /// For values at the nodes of elements, the number of each row's nodes.
    pub nodes: Vec<usize>,
    pub values: Vec<f64>,
}

/// `position` is the reader's number, and how many there are.
pub(super) fn parse(
    blocks: &[Block],
    index: &Index<'_>,
    search: Search,
    position: (usize, usize),
) -> Result<Vec<Piece>> {
    let mut scanner = Scanner::new(index.source, blocks[0].format);
    let framed = blocks.iter().map(|block| Framed::new(block, &mut scanner, index, search));
    let framed = framed.collect::<Result<Vec<_>>>()?;
    let share = threads::share(framed.iter().map(Framed::len).sum(), position.0, position.1);
    let (mut tasks, mut before) = (Vec::new(), 0);
    for (number, block) in framed.iter().enumerate() {
        let [from, to] = [share.start, share.end].map(|at| at.saturating_sub(before).min(block.len()));
        before += block.len();
        let cuts = (from..to).step_by(PIECE as usize).chain([to]).map(|at| block.next_start(&mut scanner, at));
        let cuts = cuts.collect::<Result<Vec<_>>>()?;
        tasks.extend(cuts.windows(2).map(|ends| (number, ends[0]..ends[1])));
    }
    let pieces = threads::map_with(tasks, Vec::new, |buffer, (number, bytes)| {
        let mut offset = bytes.start;
        let piece = framed[number].piece(index.source, bytes, buffer, &mut offset);
        piece.map(|piece| Piece { block: number, ..piece }).map_err(|error| (number, offset, error))
    });
    let pieces: Result<_, (usize, u64, Error)> = pieces.into_iter().collect();
    pieces.map_err(|(number, offset, error)| error.at(blocks[number].format.place(index.source, offset)))
}

/// A block whose rows can be found.
struct Framed<'a> {
    block: &'a Block,
    starts: Starts,
    /// From the first row to the end of the last.
    bytes: Range<u64>,
}

impl<'a> Framed<'a> {
    fn new(block: &'a Block, scanner: &mut Scanner<'_>, index: &Index<'_>, search: Search) -> Result<Self> {
        (scanner.at, scanner.format, scanner.binary) = (block.bytes.start, block.format, false);
        let Range { start, end } = block.bytes;
        if block.format.binary {
            let is_known = search == Search::Guess || block.location != FieldLocation::CellNodes;
            if let Some(stride) = block.even_stride(scanner)?.filter(|_| is_known) {
                scanner.at = start.saturating_add(stride.saturating_mul(block.rows));
                let bytes = start..scanner.at;
                if is_at_end(scanner, block)? {
                    return Ok(Self { block, starts: Starts::Every(stride), bytes });
                }
            }
        } else if search == Search::Guess && !index.is_empty() && scanner.end_line().is_ok() {
            // The header has ended with its line.
            if scanner.at <= end && index.lines_before(end)? - index.lines_before(scanner.at)? == block.rows {
                return Ok(Self { block, starts: Starts::Lines, bytes: scanner.at..end });
            }
        }
        Self::walked(block, scanner)
    }

    fn walked(block: &'a Block, scanner: &mut Scanner<'_>) -> Result<Self> {
        let miscount = |scanner: &Scanner<'_>, found: &str| {
            let message = format!("the header announces {}, but the values are {found}", counted(block.rows, "rows"));
            scanner.placed_at(block.bytes.end, damaged(message))
        };
        let mut marks = vec![block.bytes.start];
        scanner.at = block.bytes.start;
        for _ in 0..block.rows {
            if scanner.at >= marks[marks.len() - 1] + MARK_DISTANCE {
                marks.push(scanner.at);
            }
            if !skip_row(scanner, block)? {
                return Err(miscount(scanner, "too few"));
            }
        }
        let bytes = block.bytes.start..scanner.at;
        if !is_at_end(scanner, block)? {
            return Err(miscount(scanner, "too many"));
        }
        Ok(Self { block, starts: Starts::Marks(marks), bytes })
    }

    fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    /// The start of a row that is at least so many bytes into the block, or else the end.
    fn next_start(&self, scanner: &mut Scanner<'_>, distance: u64) -> Result<u64> {
        let Range { start, end } = self.bytes;
        let found = match &self.starts {
            _ if distance == 0 || distance == self.len() => start + distance,
            Starts::Every(stride) => start + distance.next_multiple_of(*stride),
            Starts::Marks(marks) => *marks.get(marks.partition_point(|&mark| mark < start + distance)).unwrap_or(&end),
            Starts::Lines => {
                scanner.at = start + distance;
                scanner.skip_line().map(|()| scanner.at)?
            }
        };
        Ok(found.min(end))
    }

    /// `offset` follows the start of the row that is parsed.
    fn piece(&self, source: &Source<'_>, range: Range<u64>, buffer: &mut Vec<u8>, offset: &mut u64) -> Result<Piece> {
        let (bytes, format) = (source.read(range, buffer)?, self.block.format);
        match self.starts {
            _ if format.binary => {
                self.rows(Binary::new(bytes, 0, false, format.big_endian), Binary::next_of_any_length, offset)
            }
            Starts::Lines => self.rows(Text::new(bytes), Text::next_record, offset),
            _ => self.rows(Words(Text::new(bytes)), Words::next_record, offset),
        }
    }

    fn rows<F: Fields>(
        &self,
        mut fields: F,
        next: impl Fn(&mut F) -> Option<usize>,
        offset: &mut u64,
    ) -> Result<Piece> {
        let (block, start, mut piece) = (self.block, *offset, Piece::default());
        while let Some(at) = next(&mut fields) {
            *offset = start + at as u64;
            piece.tags.push(fields.tag("a tag")?);
            let mut nodes = 1;
            if block.location == FieldLocation::CellNodes {
                nodes = fields.tag("the number of nodes")?;
                piece.nodes.push(nodes as usize);
                if matches!(self.starts, Starts::Every(stride) if stride != block.stride(nodes)) {
                    return Err(damaged("the rows differ in length"));
                }
            }
            for _ in 0..nodes.saturating_mul(block.components as u64) {
                piece.values.push(fields.float("a value")?);
            }
            fields.end_record(true)?;
        }
        Ok(piece)
    }
}

/// Whether only space is left before the end mark.
fn is_at_end(scanner: &mut Scanner<'_>, block: &Block) -> Result<bool> {
    Ok(scanner.skip_space()? && scanner.at == block.bytes.end)
}

/// Returns whether the block has a whole row there.
fn skip_row(scanner: &mut Scanner<'_>, block: &Block) -> Result<bool> {
    let (start, has_nodes) = (scanner.at, block.location == FieldLocation::CellNodes);
    if block.format.binary {
        let nodes = if has_nodes { block.nodes_of_row(scanner, start)? } else { Some(1) };
        scanner.at = nodes.map_or(u64::MAX, |nodes| start.saturating_add(block.stride(nodes)));
        return Ok(scanner.at <= block.bytes.end);
    }
    let skip_numbers = |scanner: &mut Scanner<'_>, count: u64| {
        for _ in 0..count {
            if !scanner.skip_space()? || scanner.at >= block.bytes.end {
                return Ok(false);
            }
            scanner.seek(|bytes| bytes.iter().position(|&byte| is_space(byte)))?;
        }
        Ok::<_, Error>(scanner.at <= block.bytes.end)
    };
    if !skip_numbers(scanner, 1)? {
        return Ok(false);
    }
    let nodes = if has_nodes { scanner.size("the number of nodes")? } else { 1 };
    skip_numbers(scanner, nodes.saturating_mul(block.components as u64))
}

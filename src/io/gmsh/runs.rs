//! Runs of like records, and how they are shared among ranks and cut into pieces for threads.

use super::index::Index;
use super::layout::Layout;
use super::scanner::Scanner;
use crate::Result;
use crate::support::threads;
use std::ops::Range;

/// The bytes that one task parses. They and their results fit in the second-level cache.
const PIECE: u64 = 1 << 18;

/// What a record holds. Where `whole` is false, parametric coordinates follow, which are not needed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A tag and coordinates.
    Nodes {
        whole: bool,
    },
    /// Version 4.1 lists a block's tags first, and then its coordinates.
    NodeTags,
    Coordinates {
        whole: bool,
    },
    /// Version 2 as text: each element has its own type and tags.
    TypedElements,
    /// Version 2 as binary. With `headed`, each record starts with the header of a block of one.
    TaggedElements {
        number: i64,
        tags: i64,
        headed: bool,
    },
    /// Version 4: the entity gives the groups.
    Elements {
        number: i64,
        entity: (usize, i64),
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Framing {
    Lines,
    /// Any number of records on a line.
    Fields,
    Bytes(u64),
}

#[derive(Clone)]
pub(super) struct Run {
    pub kind: Kind,
    pub framing: Framing,
    pub bytes: Range<u64>,
    pub count: u64,
}

/// Whole records of one run.
#[derive(Clone)]
pub(super) struct Piece {
    pub kind: Kind,
    pub framing: Framing,
    pub bytes: Range<u64>,
}

/// Tags and coordinates are each counted by themselves, so that both shares cover the same nodes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stream {
    Nodes,
    Coordinates,
    Elements,
}

impl Kind {
    pub(super) fn stream(self) -> Stream {
        match self {
            Self::Nodes { .. } | Self::NodeTags => Stream::Nodes,
            Self::Coordinates { .. } => Stream::Coordinates,
            _ => Stream::Elements,
        }
    }
}

impl Run {
    fn offset_of(&self, record: u64, scanner: &mut Scanner<'_>, index: &Index<'_>) -> Result<u64> {
        match self.framing {
            _ if record == 0 => Ok(self.bytes.start),
            _ if record == self.count => Ok(self.bytes.end),
            Framing::Bytes(stride) => Ok(self.bytes.start + record * stride),
            Framing::Lines => index.skip_lines(self.bytes.start, record),
            Framing::Fields => {
                scanner.at = self.bytes.start;
                (0..record).try_for_each(|_| scanner.tag("the tag of a node").map(drop)).map(|()| scanner.at)
            }
        }
    }
}

/// One share of the records, in the file's order, as the pieces of each task.
pub(super) fn pieces(layout: &Layout, index: &Index<'_>, part: usize, parts: usize) -> Result<Vec<Vec<Piece>>> {
    let mut scanner = Scanner::new(index.source, layout.format);
    let mut totals = [0; 3];
    layout.runs.iter().for_each(|run| totals[run.kind.stream() as usize] += run.count);
    let shares = totals.map(|total| threads::share(total, part, parts));
    let (mut tasks, mut filled, mut before) = (Vec::<Vec<Piece>>::new(), PIECE, [0; 3]);
    for run in &layout.runs {
        let (share, before) = (&shares[run.kind.stream() as usize], &mut before[run.kind.stream() as usize]);
        let [first, last] = [share.start, share.end].map(|record| record.saturating_sub(*before).min(run.count));
        *before += run.count;
        if first == last {
            continue;
        }
        let (mut start, end) = (run.offset_of(first, &mut scanner, index)?, run.offset_of(last, &mut scanner, index)?);
        while start < end {
            let cut = match run.framing {
                Framing::Bytes(stride) => start + PIECE.next_multiple_of(stride),
                Framing::Lines if start + PIECE < end => {
                    scanner.at = start + PIECE;
                    scanner.skip_line().map(|()| scanner.at)?
                }
                _ => end,
            };
            if filled >= PIECE {
                tasks.push(Vec::new());
                filled = 0;
            }
            let bytes = start..cut.min(end);
            (filled, start) = (filled + bytes.end - start, bytes.end);
            tasks.last_mut().expect("one was pushed").push(Piece { kind: run.kind, framing: run.framing, bytes });
        }
    }
    Ok(tasks)
}

//! Runs of like records, and how they are shared among ranks and cut into pieces for threads.

use super::index::Index;
use super::layout::Layout;
use super::scanner::{Format, Scanner};
use super::walk;
use crate::Result;
use crate::support::threads;
use std::ops::Range;

/// The bytes that one task parses. They and their results fit in the second-level cache.
pub(super) const PIECE: u64 = 1 << 18;

/// The parametric coordinates that follow a node's own. They are not needed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parameters {
    None,
    /// Version 4: one for each dimension of the block's entity.
    Count(u8),
    /// Version 2: the dimension and the tag of an entity, and then the parameters if that is a curve or a surface.
    AfterEntity,
}

impl Parameters {
    /// Their number. `int` reads the fields that come before them.
    pub(super) fn count(self, mut int: impl FnMut(&str) -> Result<i64>) -> Result<u8> {
        Ok(match self {
            Self::None => 0,
            Self::Count(count) => count,
            Self::AfterEntity => {
                let (dim, _tag) = (int("a dimension")?, int("the tag of an entity")?);
                if matches!(dim, 1 | 2) { dim as u8 } else { 0 }
            }
        })
    }
}

/// What a record holds.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A tag and coordinates.
    Nodes(Parameters),
    /// Version 4.1 lists a block's tags first, and then its coordinates.
    NodeTags,
    Coordinates(Parameters),
    /// Version 1: each element has its type, its group, its entity and the count of its nodes.
    CountedElements,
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
    /// Any number of records on a line, or of lines for a record.
    Fields,
    Bytes(u64),
}

#[derive(Clone)]
pub(super) struct Run {
    pub kind: Kind,
    /// What is appended to a file may have another format than its start.
    pub format: Format,
    pub framing: Framing,
    pub bytes: Range<u64>,
    pub count: u64,
}

/// Whole records of one run.
#[derive(Clone)]
pub(super) struct Piece {
    pub kind: Kind,
    pub format: Format,
    pub framing: Framing,
    pub bytes: Range<u64>,
}

/// Numbers of records. Tags and coordinates are each counted by themselves, so that both shares cover the same nodes.
#[derive(Default)]
struct Counts {
    tags: u64,
    coordinates: u64,
    elements: u64,
}

impl Counts {
    fn add(&mut self, run: &Run) {
        self.tags += if matches!(run.kind, Kind::Nodes(_) | Kind::NodeTags) { run.count } else { 0 };
        self.coordinates += if matches!(run.kind, Kind::Nodes(_) | Kind::Coordinates(_)) { run.count } else { 0 };
        self.elements += if run.kind.is_element() { run.count } else { 0 };
    }

    fn of(&self, kind: Kind) -> u64 {
        match kind {
            Kind::Nodes(_) | Kind::NodeTags => self.tags,
            Kind::Coordinates(_) => self.coordinates,
            _ => self.elements,
        }
    }
}

impl Kind {
    pub(super) fn is_element(self) -> bool {
        !matches!(self, Self::Nodes(_) | Self::NodeTags | Self::Coordinates(_))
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
                (0..record).try_for_each(|_| walk::skip_record(scanner, self.kind)).map(|()| scanner.at)
            }
        }
    }
}

/// One share of the records, in the file's order, as the pieces of each task.
pub(super) fn pieces(layout: &Layout, index: &Index<'_>, part: usize, parts: usize) -> Result<Vec<Vec<Piece>>> {
    let mut scanner = Scanner::new(index.source, Format::default());
    let mut totals = Counts::default();
    layout.runs.iter().for_each(|run| totals.add(run));
    let (mut tasks, mut filled, mut before) = (Vec::<Vec<Piece>>::new(), PIECE, Counts::default());
    for run in &layout.runs {
        let share = threads::share(totals.of(run.kind), part, parts);
        let [first, last] = [share.start, share.end].map(|at| at.saturating_sub(before.of(run.kind)).min(run.count));
        before.add(run);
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
            tasks.last_mut().expect("one was pushed").push(Piece {
                kind: run.kind,
                format: run.format,
                framing: run.framing,
                bytes,
            });
        }
    }
    Ok(tasks)
}

//! How runs of records are shared among ranks, and cut into pieces for threads.

use super::format::Format;
use super::index::Index;
use super::runs::{Framing, Kind, PIECE, Run};
use super::scanner::Scanner;
use super::walk;
use crate::Result;
use crate::support::threads;
use std::ops::Range;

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
pub(super) fn share(runs: &[Run], index: &Index<'_>, part: usize, parts: usize) -> Result<Vec<Vec<Piece>>> {
    let mut scanner = Scanner::new(index.source, Format::default());
    let mut totals = Counts::default();
    runs.iter().for_each(|run| totals.add(run));
    let (mut tasks, mut filled, mut before) = (Vec::<Vec<Piece>>::new(), PIECE, Counts::default());
    for run in runs {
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

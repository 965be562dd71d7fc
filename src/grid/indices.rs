//! The global indices of a rank's entities. They come in runs, and so take little enough room to stay in the cache.

use crate::support::simd::{Isa, Kernel, dispatch};
use std::cmp::Ordering;
use std::ops::Range;

/// While it is empty, each global index is the local one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Indices {
    groups: Vec<Group>,
    /// For each run, the global index less the local one.
    shifts: Vec<u64>,
    len: usize,
}

/// The entities of one [`Group`].
const GROUP: usize = u32::BITS as usize;

/// Counting its bits up to an entity gives that entity's run.
#[derive(Clone, Copy, Debug)]
struct Group {
    /// A bit for each entity that starts a run.
    starts: u32,
    runs_before: u32,
}

impl Indices {
    /// Gives the next entities these indices.
    #[inline]
    pub(crate) fn push(&mut self, run: Range<u64>) {
        if run.is_empty() {
            return;
        }
        let (first, shift, runs) = (self.len, run.start.wrapping_sub(self.len as u64), self.shifts.len());
        let starts = self.shifts.last() != Some(&shift);
        self.len += (run.end - run.start) as usize;
        while GROUP * self.groups.len() < self.len {
            let has_begun = starts && GROUP * self.groups.len() > first;
            self.groups.push(Group { starts: 0, runs_before: runs as u32 + u32::from(has_begun) });
        }
        // Whether a run starts cannot be predicted, so it takes no branch.
        self.groups[first / GROUP].starts |= u32::from(starts) << (first % GROUP);
        self.shifts.push(shift);
        self.shifts.truncate(runs + usize::from(starts));
    }

    /// Whether each global index is the local one.
    pub(crate) fn is_identity(&self) -> bool {
        self.shifts.iter().all(|&shift| shift == 0)
    }

    #[inline(always)]
    pub(crate) fn get(&self, entity: usize) -> u64 {
        let Some(&Group { starts, runs_before }) = self.groups.get(entity / GROUP) else { return entity as u64 };
        let runs = runs_before + (starts << (GROUP - 1 - entity % GROUP)).count_ones();
        self.shifts[runs as usize - 1].wrapping_add(entity as u64)
    }

    /// Fills `out` with the index of each entity.
    pub(crate) fn get_all(&self, entities: &[u32], out: &mut Vec<u64>) {
        /// The processors that have the wider vectors also count bits in one instruction.
        struct All<'a> {
            indices: &'a Indices,
            entities: &'a [u32],
            out: &'a mut [u64],
        }
        impl Kernel for All<'_> {
            type Output = ();

            #[inline(always)]
            fn run<I: Isa>(self, _: I) {
                for (out, &entity) in self.out.iter_mut().zip(self.entities) {
                    *out = self.indices.get(entity as usize);
                }
            }
        }
        if self.len == 0 {
            out.clear();
            return out.extend(entities.iter().map(|&entity| u64::from(entity)));
        }
        out.resize(entities.len(), 0);
        dispatch(All { indices: self, entities, out });
    }

    /// The entity with this global index, among some whose indices ascend.
    pub(crate) fn find(&self, global: u64, entities: Range<usize>) -> Option<usize> {
        if self.len == 0 {
            return usize::try_from(global).ok().filter(|entity| entities.contains(entity));
        }
        bisect(entities, |entity| self.get(entity).cmp(&global))
    }
}

/// A binary search among entities whose keys ascend, but are stored in no slice.
#[inline]
pub(super) fn bisect(entities: Range<usize>, compare: impl Fn(usize) -> Ordering) -> Option<usize> {
    let Range { start: mut low, end: mut high } = entities;
    while low < high {
        let middle = low.midpoint(high);
        match compare(middle) {
            Ordering::Less => low = middle + 1,
            Ordering::Equal => return Some(middle),
            Ordering::Greater => high = middle,
        }
    }
    None
}

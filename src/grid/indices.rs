//! The global indices of a rank's entities. They come in runs, and so take little enough room to stay in the cache.

use crate::support::simd::{Isa, Kernel, dispatch};
use std::cmp::Ordering;
use std::ops::Range;

/// While it is empty, each global index is the local one.
#[derive(Clone, Debug, Default)]
pub(crate) struct Indices {
    /// For each 32 entities: a bit for each that starts a run, and the number of runs before them.
    words: Vec<(u32, u32)>,
    /// For each run, the global index less the local one.
    shifts: Vec<u64>,
    len: usize,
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
        while 32 * self.words.len() < self.len {
            let begun = starts && 32 * self.words.len() > first;
            self.words.push((0, runs as u32 + u32::from(begun)));
        }
        // Whether a run starts cannot be predicted, so it takes no branch.
        self.words[first / 32].0 |= u32::from(starts) << (first % 32);
        self.shifts.push(shift);
        self.shifts.truncate(runs + usize::from(starts));
    }

    /// Whether each global index is the local one.
    pub(crate) fn is_identity(&self) -> bool {
        self.shifts.iter().all(|&shift| shift == 0)
    }

    #[inline(always)]
    pub(crate) fn get(&self, entity: usize) -> u64 {
        let Some(&(starts, before)) = self.words.get(entity / 32) else { return entity as u64 };
        let runs = before + (starts << (31 - entity % 32)).count_ones();
        self.shifts[runs as usize - 1].wrapping_add(entity as u64)
    }

    /// Fills `out` with the index of each entity.
    pub(crate) fn get_all(&self, entities: &[u32], out: &mut Vec<u64>) {
        /// The processors that have the wider vectors also count bits in one instruction.
        struct All<'a>(&'a Indices, &'a [u32], &'a mut [u64]);
        impl Kernel for All<'_> {
            type Output = ();

            #[inline(always)]
            fn run<I: Isa>(self, _: I) {
                for (out, &entity) in self.2.iter_mut().zip(self.1) {
                    *out = self.0.get(entity as usize);
                }
            }
        }
        if self.len == 0 {
            out.clear();
            return out.extend(entities.iter().map(|&entity| u64::from(entity)));
        }
        out.resize(entities.len(), 0);
        dispatch(All(self, entities, out));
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

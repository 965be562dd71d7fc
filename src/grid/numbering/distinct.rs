//! Ranking the few entities of one corner. Random keys defeat branch prediction, so this hardly branches.

use crate::grid::NONE;

/// Up to so many keys, counting the smaller ones beats sorting.
const FEW: usize = 64;
const WIDTH: usize = 8;

/// One slot of an entity.
#[derive(Clone, Copy, Default)]
pub(super) struct Mention {
    /// The entity's other corners. It is not 0, since they are above the lowest, and it is below 2⁶³.
    pub key: u64,
    pub slot: u32,
    /// Where the answer goes.
    pub word: usize,
}

#[derive(Clone, Copy)]
struct Entry {
    key: u64,
    first_slot: u32,
    number: u32,
}

const EMPTY: Entry = Entry { key: 0, first_slot: NONE, number: 0 };

#[derive(Default)]
pub(super) struct Distinct {
    /// Open addressing. It is empty between calls.
    table: Vec<Entry>,
    /// The keys in the table, and their places.
    keys: Vec<u64>,
    places: Vec<usize>,
}

impl Distinct {
    /// Appends each entity's first slot to `parents`, ascending by key, and answers each mention with that place. With
    /// `RING`, the next word gets the entity's next slot. The mentions of an entity must descend by slot.
    #[inline]
    pub(super) fn number<const RING: bool>(
        &mut self,
        mentions: &mut [Mention],
        parents: &mut Vec<u32>,
        answers: &mut [u32],
    ) {
        let size = (4 * mentions.len()).next_power_of_two().max(1024);
        if self.table.len() < size {
            (self.table, self.keys, self.places) = (vec![EMPTY; size], vec![0; size / 2], vec![0; size / 2]);
        }
        let (table, keys, places) = (&mut self.table[..size], &mut self.keys[..], &mut self.places[..]);
        let (shift, mut count) = (64 - size.ilog2(), 0);
        for Mention { key, slot, .. } in mentions.iter_mut() {
            let mut place = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> shift) as usize;
            // This is 0 for an empty entry and for the key's own, so that one test serves both.
            while table[place].key.min(table[place].key ^ *key) != 0 {
                place = (place + 1) & (size - 1);
            }
            let entry = &mut table[place];
            (keys[count], places[count]) = (*key, place);
            count += usize::from(entry.key == 0);
            entry.key = std::mem::replace(key, place as u64);
            std::mem::swap(slot, &mut entry.first_slot);
        }

        let (first, places) = (parents.len(), &mut places[..count]);
        parents.resize(first + count, 0);
        if count > FEW {
            places.sort_unstable_by_key(|&place| table[place].key);
        }
        for (chunk, places) in places.chunks(WIDTH).enumerate() {
            let ranks = if count > FEW {
                std::array::from_fn(|at| (chunk * WIDTH + at) as u64)
            } else {
                smaller(&keys[..count], &keys.as_chunks().0[chunk])
            };
            for (&place, rank) in places.iter().zip(ranks) {
                let (entry, number) = (&mut table[place], first + rank as usize);
                (entry.number, parents[number]) = (number as u32, entry.first_slot);
            }
        }

        for &Mention { key: place, slot: next, word } in mentions.iter() {
            let entry = table[place as usize];
            answers[word] = entry.number;
            if RING {
                answers[word + 1] = std::hint::select_unpredictable(next == NONE, entry.first_slot, next);
            }
        }
        places.iter().for_each(|&place| table[place] = EMPTY);
    }
}

/// How many of `all` are below each key. The sign of a difference has vector instructions on every processor.
#[inline(always)]
fn smaller(all: &[u64], keys: &[u64; WIDTH]) -> [u64; WIDTH] {
    let mut counts = [0; WIDTH];
    for other in all {
        counts.iter_mut().zip(keys).for_each(|(count, &key)| *count += other.wrapping_sub(key) >> 63);
    }
    counts
}

//! Numbering the entities whose lowest corners lie in one block: a hash table finds the distinct keys, and those of
//! each corner are sorted.
//!
//! Whether a key is new, and which of two is lower, cannot be predicted. So the steps here hardly branch; with the
//! standard hash table and sort, the whole numbering takes half as long again.

use crate::grid::NONE;
use crate::support::hash::Sequence;
use crate::support::lists::Lists;
use std::ops::Range;

/// Among so few keys, counting the lower ones is quicker than a sort.
const FEW: usize = 64;
/// So many keys are ranked at once, in the lanes of vectors.
const LANES: usize = 8;

/// One slot of an entity. Once it is numbered, the result takes the place of its key.
#[derive(Clone, Copy)]
pub(super) struct Record<const N: usize> {
    /// Canonical, and padded with zeros.
    pub key: [u32; N],
    pub slot: u32,
}

impl<const N: usize> Record<N> {
    /// Counted from the block's first.
    #[inline]
    pub(super) fn entity(&self) -> u32 {
        self.key[0]
    }

    /// The next slot of the same entity, in an ascending ring.
    #[inline]
    pub(super) fn next_slot(&self) -> u32 {
        self.key[1]
    }

    #[inline]
    fn set_result(&mut self, entity: u32, next_slot: u32) {
        (self.key[0], self.key[1]) = (entity, next_slot);
    }
}

/// The entities of a block, counted from its first.
pub(super) struct Numbered {
    /// The first entity of each corner.
    pub firsts: Vec<u32>,
    /// The lowest slot of each entity.
    pub parents: Vec<u32>,
}

#[derive(Clone, Copy, Default)]
struct Entity {
    /// At first its lowest.
    slot: u32,
    number: u32,
}

/// The scratch space of one thread. An entity is known by its *leader*: the place of its first record.
#[derive(Default)]
pub(super) struct Block<const N: usize> {
    records: Vec<Record<N>>,
    /// Leaders, with linear probing.
    table: Vec<u32>,
    /// One for each entity, ascending.
    leaders: Vec<u32>,
    /// Of each record.
    leader_of: Vec<u32>,
    /// By leader.
    entities: Vec<Entity>,
}

impl<const N: usize> Block<N> {
    /// The records must ascend by slot.
    pub(super) fn number(&mut self, corners: Range<usize>, mut buckets: Vec<&mut [Record<N>]>) -> Numbered {
        self.records.clear();
        buckets.iter().for_each(|bucket| self.records.extend_from_slice(bucket));
        self.find_leaders();
        self.list_entities();
        let numbered = self.sort_entities(corners);
        // Going backwards, the slot that was seen last is the next in the ring. The highest is followed by the lowest.
        let mut leaders = self.leader_of.iter().rev();
        for bucket in buckets.iter_mut().rev() {
            for (record, &leader) in bucket.iter_mut().rev().zip(&mut leaders) {
                let entity = &mut self.entities[leader as usize];
                record.set_result(entity.number, std::mem::replace(&mut entity.slot, record.slot));
            }
        }
        numbered
    }

    fn find_leaders(&mut self) {
        let (records, size) = (&self.records[..], (4 * self.records.len()).next_power_of_two().max(2));
        let (table, leader_of) = (filled(&mut self.table, size, NONE), filled(&mut self.leader_of, records.len(), 0));
        for ((record, leader), at) in records.iter().zip(leader_of).zip(0..) {
            let hash = record.key.iter().fold(Sequence::EMPTY, |hash, &corner| hash.then(corner.into()));
            let mut place = hash.high_bits(size.ilog2());
            // An empty place in the table leads to the record itself.
            while records[table[place].min(at) as usize].key != record.key {
                place = (place + 1) & (size - 1);
            }
            *leader = table[place].min(at);
            table[place] = *leader;
        }
    }

    fn list_entities(&mut self) {
        let (leaders, mut count) = (filled(&mut self.leaders, self.records.len(), 0), 0);
        for (&leader, at) in self.leader_of.iter().zip(0..) {
            leaders[count] = leader;
            count += usize::from(leader == at);
        }
        self.leaders.truncate(count);
        self.entities.resize(self.entities.len().max(self.records.len()), Entity::default());
    }

    /// Numbers the entities by their keys.
    fn sort_entities(&mut self, corners: Range<usize>) -> Numbered {
        let key = |leader: u32| self.records[leader as usize].key;
        let by_lowest = self.leaders.iter().map(|&leader| (key(leader)[0] as usize - corners.start, leader));
        let mut numbered = Numbered { firsts: Vec::with_capacity(corners.len()), parents: vec![0; self.leaders.len()] };
        let (mut first, mut others) = (0, [0; FEW]);
        for leaders in Lists::new(corners.len(), by_lowest).iter_mut() {
            numbered.firsts.push(first as u32);
            let mut number = |leader: u32, rank: usize| {
                let slot = self.records[leader as usize].slot;
                self.entities[leader as usize] = Entity { slot, number: (first + rank) as u32 };
                numbered.parents[first + rank] = slot;
            };
            if N <= 3 && leaders.len() <= FEW {
                for (others, &leader) in others.iter_mut().zip(&*leaders) {
                    *others = key(leader)[1..].iter().fold(0, |word, &corner| word << 32 | u64::from(corner));
                }
                for (some, keys) in leaders.chunks(LANES).zip(others.as_chunks().0) {
                    let ranks = count_lower(&others[..leaders.len()], keys);
                    some.iter().zip(ranks).for_each(|(&leader, rank)| number(leader, rank as usize));
                }
            } else {
                leaders.sort_unstable_by_key(|&leader| key(leader));
                leaders.iter().enumerate().for_each(|(rank, &leader)| number(leader, rank));
            }
            first += leaders.len();
        }
        numbered
    }
}

fn filled<T: Copy>(scratch: &mut Vec<T>, length: usize, value: T) -> &mut [T] {
    scratch.clear();
    scratch.resize(length, value);
    scratch
}

/// How many of `all` are below each key. All are below 2⁶³, so the sign of a difference tells, which has vector
/// instructions on every processor.
#[inline(always)]
fn count_lower(all: &[u64], keys: &[u64; LANES]) -> [u64; LANES] {
    let mut counts = [0; LANES];
    for other in all {
        counts.iter_mut().zip(keys).for_each(|(count, &key)| *count += other.wrapping_sub(key) >> 63);
    }
    counts
}

//! Numbering the entities whose lowest corners lie in one block: a hash table finds the distinct keys, and those of
//! each corner are sorted.

use crate::grid::NONE;
use crate::support::hash::Sequence;
use crate::support::lists::Lists;
use std::hint::select_unpredictable;
use std::ops::Range;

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

#[derive(Clone, Copy)]
struct Entity<const N: usize> {
    key: [u32; N],
    first_slot: u32,
    number: u32,
}

/// The scratch space of one thread.
pub(super) struct Block<const N: usize> {
    /// In the order in which they are found.
    entities: Vec<Entity<N>>,
    /// Places in `entities`, with linear probing. The standard table makes the whole numbering a quarter slower, since
    /// it branches on whether a key is new, which cannot be predicted.
    table: Vec<u32>,
}

impl<const N: usize> Block<N> {
    pub(super) fn new() -> Self {
        Self { entities: vec![], table: vec![] }
    }

    /// The records must ascend by slot.
    pub(super) fn number(&mut self, corners: Range<usize>, mut buckets: Vec<&mut [Record<N>]>) -> Numbered {
        let count = self.find_entities(&mut buckets);
        let numbered = sort(&mut self.entities[..count], corners);
        for bucket in buckets {
            for record in bucket {
                let (entity, next) = (&self.entities[record.entity() as usize], record.next_slot());
                record.set_result(entity.number, select_unpredictable(next == NONE, entity.first_slot, next));
            }
        }
        numbered
    }

    /// Gives each record its entity's place in `entities`, and that entity's next higher slot if there is one. Returns
    /// the number of entities.
    fn find_entities(&mut self, buckets: &mut [&mut [Record<N>]]) -> usize {
        let records: usize = buckets.iter().map(|bucket| bucket.len()).sum();
        let size = (4 * records).next_power_of_two().max(2);
        self.table.clear();
        self.table.resize(size, NONE);
        self.entities.resize(self.entities.len().max(records), Entity { key: [0; N], first_slot: NONE, number: 0 });
        let (table, entities, mut count) = (&mut self.table[..], &mut self.entities[..], 0);
        for bucket in buckets.iter_mut().rev() {
            for record in bucket.iter_mut().rev() {
                // The key is put down as the next new entity, and an empty place in the table leads there.
                entities[count as usize] = Entity { key: record.key, first_slot: NONE, number: 0 };
                let hash = record.key.iter().fold(Sequence::EMPTY, |hash, &corner| hash.then(corner.into()));
                let mut place = hash.high_bits(size.ilog2());
                while entities[table[place].min(count) as usize].key != record.key {
                    place = (place + 1) & (size - 1);
                }
                let found = table[place].min(count);
                table[place] = found;
                count += u32::from(found == count);
                record.set_result(found, std::mem::replace(&mut entities[found as usize].first_slot, record.slot));
            }
        }
        count as usize
    }
}

/// Numbers the entities by their keys.
fn sort<const N: usize>(entities: &mut [Entity<N>], corners: Range<usize>) -> Numbered {
    // An entity's other corners and then its place, as the digits of one integer.
    let digits =
        |key: &[u32], at: u32| key[1..].iter().chain([&at]).fold(0, |all, &digit| all << 32 | u128::from(digit));
    let by_lowest =
        entities.iter().zip(0..).map(|(entity, at)| (entity.key[0] as usize - corners.start, digits(&entity.key, at)));
    let mut numbered =
        Numbered { firsts: Vec::with_capacity(corners.len()), parents: Vec::with_capacity(entities.len()) };
    for of_corner in Lists::new(corners.len(), by_lowest).iter_mut() {
        numbered.firsts.push(numbered.parents.len() as u32);
        of_corner.sort_unstable();
        for &digits in &*of_corner {
            let entity = &mut entities[digits as u32 as usize];
            entity.number = numbered.parents.len() as u32;
            numbered.parents.push(entity.first_slot);
        }
    }
    numbered
}

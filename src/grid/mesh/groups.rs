//! Sets of physical groups. An element names its set by one number, however many groups it is in.

use crate::support::hash;

/// Set 0 is the empty one.
#[derive(Clone, Debug)]
pub(crate) struct GroupSets {
    sets: Vec<Vec<u32>>,
    numbers: hash::Map<Vec<u32>, u32>,
}

impl Default for GroupSets {
    fn default() -> Self {
        Self { sets: vec![vec![]], numbers: [(vec![], 0)].into_iter().collect() }
    }
}

impl GroupSets {
    /// The groups, ascending.
    pub(crate) fn get(&self, set: u32) -> &[u32] {
        &self.sets[set as usize]
    }

    pub(crate) fn all(&self) -> &[Vec<u32>] {
        &self.sets
    }

    /// The number of a set. Group 0 means no group.
    pub(crate) fn intern(&mut self, groups: &[u32]) -> u32 {
        if let Some(&known) = self.numbers.get(groups) {
            return known;
        }
        let mut set: Vec<u32> = groups.iter().copied().filter(|&group| group != 0).collect();
        set.sort_unstable();
        set.dedup();
        *self.numbers.entry(set).or_insert_with_key(|set| {
            self.sets.push(set.clone());
            self.sets.len() as u32 - 1
        })
    }

    pub(crate) fn union(&mut self, a: u32, b: u32) -> u32 {
        if a == b { a } else { self.intern(&[self.get(a), self.get(b)].concat()) }
    }

    /// Takes in the sets of another table, and returns their numbers here.
    pub(crate) fn absorb(&mut self, other: &Self) -> Vec<u32> {
        other.sets.iter().map(|set| self.intern(set)).collect()
    }
}

//! Numbering the node tags that a rank uses.

use crate::support::hash;

/// The distinct tags, ascending, and the place of each given tag among them.
pub(in crate::dist) fn distinct(tags: &[u64]) -> (Vec<u64>, Vec<u32>) {
    let (first, last) = tags.iter().fold((u64::MAX, 0), |(first, last), &tag| (first.min(tag), last.max(tag)));
    if let Some(span) = last.checked_sub(first).filter(|&span| span < 4 * tags.len() as u64) {
        let (mut table, mut sorted) = (vec![0; span as usize + 1], Vec::new());
        tags.iter().for_each(|tag| table[(tag - first) as usize] = 1);
        for (at, place) in table.iter_mut().enumerate().filter(|(_, place)| **place == 1) {
            *place = sorted.len() as u32;
            sorted.push(first + at as u64);
        }
        return (sorted, tags.iter().map(|tag| table[(tag - first) as usize]).collect());
    }
    let mut numbers: hash::Map<u64, u32> = hash::Map::default();
    let number = |&tag: &u64| {
        let next = numbers.len() as u32;
        *numbers.entry(tag).or_insert(next)
    };
    let mut places: Vec<u32> = tags.iter().map(number).collect();
    let mut sorted: Vec<(u64, u32)> = numbers.into_iter().collect();
    sorted.sort_unstable();
    let mut ranks = vec![0; sorted.len()];
    (0..).zip(&sorted).for_each(|(rank, &(_, number))| ranks[number as usize] = rank);
    places.iter_mut().for_each(|place| *place = ranks[*place as usize]);
    (sorted.iter().map(|entry| entry.0).collect(), places)
}

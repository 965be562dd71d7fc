//! Elements that are given more than once, and tags that are.

use super::elements::Elements;
use super::groups::GroupSets;
use crate::support::hash;

/// Gives the first of all elements with the same nodes the groups of the others. Returns which are those others.
///
/// `aliases` gets the tag of each exact copy with that of the first, since a field may name the element by either.
pub(crate) fn merge<Node: Copy + Ord + std::hash::Hash + Into<u64>>(
    elements: &mut Elements<Node>,
    sets: &mut GroupSets,
    aliases: &mut Vec<(u64, u64)>,
) -> Vec<bool> {
    let mut repeats = vec![false; elements.len()];
    let mut firsts = hash::Map::<Vec<Node>, usize>::default();
    for element in suspects(&corner_hashes(elements)) {
        let mut nodes = elements.nodes(element).to_vec();
        nodes.sort_unstable();
        let first = *firsts.entry(nodes).or_insert(element);
        elements.sets[first] = sets.union(elements.sets[first], elements.sets[element]);
        repeats[element] = first != element;
        if elements.tags[element] != elements.tags[first] && elements.nodes(element) == elements.nodes(first) {
            aliases.push((elements.tags[element], elements.tags[first]));
        }
    }
    repeats
}

/// From the tag of a copy to that of the element. If copies of different elements have one tag, the greatest counts.
pub(crate) fn alias_table(mut aliases: Vec<(u64, u64)>) -> hash::Map<u64, u64> {
    aliases.sort_unstable();
    aliases.into_iter().collect()
}

/// A hash of each element's set of corners.
pub(crate) fn corner_hashes<Node: Copy + Into<u64>>(elements: &Elements<Node>) -> Vec<u64> {
    let mut hashes = Vec::with_capacity(elements.len());
    elements.for_each_with_corners(|_, corners| hashes.push(hash::set(corners.iter().map(|&corner| corner.into()))));
    hashes
}

/// The places, ascending, of the hashes that occur more than once. Bit sets sift out most of the others first, since
/// they stay in the cache where a table of the elements would not.
pub(crate) fn suspects(hashes: &[u64]) -> Vec<usize> {
    // The first sieve is small, since it is for all hashes. The second takes other bits, and can be finer.
    let places = crowded(hashes, 4);
    let rest: Vec<u64> = places.iter().map(|&place| hashes[place].rotate_right(32)).collect();
    let mut rest: Vec<(u64, usize)> = crowded(&rest, 16).into_iter().map(|at| (rest[at], places[at])).collect();
    rest.sort_unstable();
    let repeated = rest.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1).flatten();
    let mut places: Vec<usize> = repeated.map(|&(_, place)| place).collect();
    places.sort_unstable();
    places
}

/// The places of the hashes whose lowest bits are also those of another, with at least so many patterns for each hash.
fn crowded(hashes: &[u64], patterns: usize) -> Vec<usize> {
    let mask = (patterns * hashes.len()).next_power_of_two().max(64) - 1;
    let (bits, mut seen) = (hashes.iter().map(|&hash| hash as usize & mask), vec![[0_u64; 2]; mask / 64 + 1]);
    for bit in bits.clone() {
        let [once, twice] = &mut seen[bit / 64];
        *twice |= *once & 1 << (bit % 64);
        *once |= 1 << (bit % 64);
    }
    let (mut places, mut found) = (Vec::new(), 0_u64);
    for (place, bit) in bits.clone().enumerate() {
        // Collecting 64 answers at a time spares a branch on each.
        found |= (seen[bit / 64][1] >> (bit % 64) & 1) << (place % 64);
        if place % 64 == 63 || place + 1 == bits.len() {
            while found != 0 {
                places.push(place / 64 * 64 + found.trailing_zeros() as usize);
                found &= found - 1;
            }
        }
    }
    places
}

/// The lowest tag that occurs twice.
pub(crate) fn shared_tag(tags: &[u64]) -> Option<u64> {
    if tags.is_sorted_by(|a, b| a < b) {
        return None;
    }
    let mut sorted = tags.to_vec();
    sorted.sort_unstable();
    sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0])
}

pub(crate) fn shared_tag_warning(tag: u64) -> String {
    format!("different cells have the same tag, such as {tag}; all are kept, but reports cannot tell them apart")
}

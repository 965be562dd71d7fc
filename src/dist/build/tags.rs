//! Lists of tags: numbering those that a rank uses, and finding one that occurs twice.

use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::grid::mesh::repeats;
use crate::support::hash;

/// A table over the whole range of some tags serves if it has at most so many entries for each of them.
const DENSE: u64 = 4;

/// The distinct tags, ascending, and the place of each given tag among them.
pub(in crate::dist) fn distinct(tags: &[u64]) -> (Vec<u64>, Vec<u32>) {
    let (first, last) = tags.iter().fold((u64::MAX, 0), |(first, last), &tag| (first.min(tag), last.max(tag)));
    match last.checked_sub(first) {
        Some(span) if span < DENSE * tags.len() as u64 => distinct_by_table(tags, first, span as usize + 1),
        _ => distinct_by_hashing(tags),
    }
}

fn distinct_by_table(tags: &[u64], first: u64, length: usize) -> (Vec<u64>, Vec<u32>) {
    // The table first marks the tags that occur, and then holds their places.
    let mut table = vec![0_u32; length];
    tags.iter().for_each(|tag| table[(tag - first) as usize] = 1);
    // The marks cannot be predicted, so they take no branch: each tag is written, and one without a mark overwritten.
    let (mut sorted, mut count) = (vec![0; length.min(tags.len())], 0);
    for (offset, entry) in table.iter_mut().enumerate() {
        sorted[count as usize] = first + offset as u64;
        count += std::mem::replace(entry, count);
    }
    sorted.truncate(count as usize);
    sorted.shrink_to_fit();
    (sorted, tags.iter().map(|tag| table[(tag - first) as usize]).collect())
}

/// Numbers the tags as they come, and sorts only the distinct ones.
fn distinct_by_hashing(tags: &[u64]) -> (Vec<u64>, Vec<u32>) {
    let mut numbers: hash::Map<u64, u32> = hash::Map::default();
    let number = |&tag: &u64| {
        let next = numbers.len() as u32;
        *numbers.entry(tag).or_insert(next)
    };
    let mut places: Vec<u32> = tags.iter().map(number).collect();
    let mut sorted: Vec<(u64, u32)> = numbers.into_iter().collect();
    sorted.sort_unstable();
    let mut place_of_number = vec![0; sorted.len()];
    (0..).zip(&sorted).for_each(|(place, &(_, number))| place_of_number[number as usize] = place);
    places.iter_mut().for_each(|number| *number = place_of_number[*number as usize]);
    (sorted.iter().map(|&(tag, _)| tag).collect(), places)
}

/// The lowest tag that occurs twice in some lists, of each of which every rank has a stretch. **Collective.**
pub(in crate::dist) fn shared_tag(comm: &Communicator, lists: &[&[u64]]) -> Option<u64> {
    // In most files the tags ascend. That proves them distinct, and no tag has to travel.
    let own: Vec<Span> = lists.iter().map(|tags| Span::of(tags)).collect();
    let mut spans = comm.all_reduce(own, |spans, more| spans.iter_mut().zip(more).for_each(|(a, b)| *a = a.then(b)));
    spans.sort_by_key(|span| span.first);
    if spans.into_iter().reduce(Span::then).is_none_or(|all| all.ascends) {
        return None;
    }
    let tags = lists.iter().copied().flatten();
    let at_home: Vec<u64> = comm.route(tags.map(|&tag| (comm.home(tag), tag))).values().collect();
    comm.least_present(repeats::shared_tag(&at_home))
}

/// The outline of a list of tags.
#[derive(Clone, Copy)]
struct Span {
    /// Strictly.
    ascends: bool,
    first: Option<u64>,
    last: Option<u64>,
}

wire_fields! {
    Span { ascends, first, last }
}

impl Span {
    fn of(tags: &[u64]) -> Self {
        Self { ascends: tags.is_sorted_by(|a, b| a < b), first: tags.first().copied(), last: tags.last().copied() }
    }

    /// That of this list followed by another.
    fn then(self, next: Self) -> Self {
        let ascends_between = self.last.zip(next.first).is_none_or(|(last, first)| last < first);
        Self {
            ascends: self.ascends && next.ascends && ascends_between,
            first: self.first.or(next.first),
            last: next.last.or(self.last),
        }
    }
}

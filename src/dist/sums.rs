//! Running sums over keys that are spread over the ranks. They hand out indices and tags that no partition changes.

use super::Communicator;
use super::splitters::Splitters;

/// For each item, the sum of the counts of all lower keys; and the sum of all.
pub(super) struct RunningSums {
    pub before: Vec<u64>,
    pub total: u64,
}

impl RunningSums {
    /// Each item is a key and a count. A key may come several times with the same count, and counts once.
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, items: &[(u128, u64)]) -> Self {
        if comm.size() == 1 {
            return Self::among(items);
        }
        let (homes, mut total) = (Splitters::even(comm, items.iter().map(|&(key, _)| (key, 1))), 0);
        let before = comm.ask_all(items.iter().map(|&item| (homes.rank_of(item.0), item)), |asked| {
            let at_home = Self::among(&asked.values().collect::<Vec<_>>());
            let at_lower_homes = comm.sum_before(at_home.total);
            total = comm.total(at_home.total);
            at_home.before.into_iter().map(|sum| at_lower_homes + sum).collect()
        });
        Self { before, total }
    }

    fn among(items: &[(u128, u64)]) -> Self {
        let mut ascending: Vec<usize> = (0..items.len()).collect();
        ascending.sort_unstable_by_key(|&item| items[item].0);
        let mut sums = Self { before: vec![0; items.len()], total: 0 };
        for same in ascending.chunk_by(|&a, &b| items[a].0 == items[b].0) {
            same.iter().for_each(|&item| sums.before[item] = sums.total);
            sums.total += items[same[0]].1;
        }
        sums
    }
}

/// A key that sorts by a kind of item, and then by a global index.
pub(super) fn key(kind: usize, global_index: u64) -> u128 {
    (kind as u128) << 64 | u128::from(global_index)
}

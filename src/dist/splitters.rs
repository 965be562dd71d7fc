//! Cutting keys that are spread over the ranks into one range for each rank, by refining histograms.

use super::Communicator;

/// The places that each round tries within each cut's interval.
const TRIALS: u128 = 7;

/// The first key of each rank's range but the first rank's.
pub(super) struct Splitters(Vec<u128>);

impl Splitters {
    /// Equal shares of the weight. `items` are keys with weights, ascending. **Collective.**
    pub(super) fn even(comm: &Communicator, items: impl Iterator<Item = (u128, u64)>) -> Self {
        Self::new(comm, items, &vec![1; comm.size()])
    }

    /// Shares of the weight in proportion to `shares`, to a thousandth of the mean share. **Collective.**
    pub(super) fn new(comm: &Communicator, items: impl Iterator<Item = (u128, u64)>, shares: &[u64]) -> Self {
        let mut running = 0;
        let accumulate = |(key, weight): (u128, u64)| {
            running += weight;
            (key, running)
        };
        let (keys, sums): (Vec<u128>, Vec<u64>) = items.map(accumulate).unzip();
        let below = |key: u128| keys.partition_point(|&other| other < key).checked_sub(1).map_or(0, |at| sums[at]);
        let own = (keys.first().copied().unwrap_or(u128::MAX), keys.last().map_or(0, |last| last + 1), running);
        let (first, end, total) = comm.all_reduce(own, |a, b| *a = (a.0.min(b.0), a.1.max(b.1), a.2 + b.2));
        let all: u128 = shares.iter().map(|&share| u128::from(share)).sum::<u128>().max(1);
        let targets = shares[..shares.len() - 1].iter().scan(0, |sum, &share| {
            *sum += u128::from(share);
            Some((*sum * u128::from(total) / all) as u64)
        });
        // For each cut: its target, and a key with the weight below it on either side of that target.
        let mut cuts: Vec<_> = targets.map(|target| (target, (first.min(end), 0), (end, total))).collect();
        let slack = total / (1000 * shares.len() as u64);
        loop {
            let open = |(target, low, high): &&mut (u64, (u128, u64), (u128, u64))| {
                high.0 - low.0 > 1 && (target - low.1).min(high.1 - target) > slack
            };
            let open: Vec<_> = cuts.iter_mut().filter(open).collect();
            if open.is_empty() {
                break;
            }
            let trial = |low: u128, high: u128, at: u128| (low + (high - low).div_ceil(TRIALS + 1) * at).min(high);
            let trials: Vec<u128> =
                open.iter().flat_map(|cut| (1..=TRIALS).map(|at| trial(cut.1.0, cut.2.0, at))).collect();
            let weights = trials.iter().map(|&key| below(key)).collect();
            let weights = comm.totals(weights);
            let mut results = trials.into_iter().zip(weights);
            for (target, low, high) in open {
                for (key, weight) in results.by_ref().take(TRIALS as usize) {
                    if weight <= *target && key < high.0 {
                        *low = (key, weight);
                    } else if key < high.0 {
                        *high = (key, weight);
                    }
                }
            }
        }
        let mut keys: Vec<u128> = cuts
            .into_iter()
            .map(|(target, low, high)| if target - low.1 <= high.1 - target { low.0 } else { high.0 })
            .collect();
        keys.sort_unstable();
        Self(keys)
    }

    #[inline]
    pub(super) fn rank_of(&self, key: u128) -> usize {
        self.0.partition_point(|&first| first <= key)
    }
}

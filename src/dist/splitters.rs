//! Cutting keys that are spread over the ranks into one range for each rank, by a sample sort.
//!
//! Each rank first merges keys that lie close together into *bundles*. A few samples of those give rough ranges, by
//! which all bundles are sorted over the ranks. The running sum of their weights then shows where the cuts belong.

use super::Communicator;
use crate::support::hash;
use std::ops::RangeInclusive;

/// The keys that each rank offers for the rough cuts.
const SAMPLES: usize = 8;
/// A cut misses its place by at most the mean share over this, or by one item.
const PRECISION: u64 = 250;
/// A rank's range of keys is cut into at most 2 to this power bins, whose sums stay in the cache.
const BIN_BITS: u32 = 14;

/// The first key of each rank's range but the first rank's. Ranks at the end may have none.
#[derive(Default)]
pub(super) struct Splitters(Vec<u128>);

/// A key and its weight.
type Item = (u128, u64);

impl Splitters {
    /// Equal shares of the weight. **Collective.**
    pub(super) fn even(comm: &Communicator, items: impl Iterator<Item = Item> + Clone) -> Self {
        Self::new(comm, items, &vec![1; comm.size()])
    }

    /// Shares of the weight in proportion to `shares`. Without any weight, rank 0 gets all keys. **Collective.**
    pub(super) fn new(comm: &Communicator, items: impl Iterator<Item = Item> + Clone, shares: &[u64]) -> Self {
        let widen =
            |(low, high, sum): (u128, u128, u64), (key, weight): Item| (low.min(key), high.max(key), sum + weight);
        let (low, high, sum) = items.clone().fold((u128::MAX, 0, 0), widen);
        let (total, size) = (comm.total(sum), comm.size() as u64);
        if total == 0 {
            return Self(vec![]);
        }
        let bundles = bundles(items, low.min(high)..=high, total / size / size / PRECISION / 2);
        let rough = Self::rough(comm, &bundles);
        let received = comm.route(bundles.into_iter().map(|(key, weight)| (rough.rank_of(key), (key, weight))));
        let mut at_home: Vec<Item> = received.values().collect();
        drop(received);
        at_home.sort_unstable();
        let before = comm.sum_before(total_weight(&at_home));
        Self(comm.all_reduce(cuts(&at_home, before, total, shares), |cuts, more| cuts.extend(more)))
    }

    /// About equal numbers of items. **Collective.**
    fn rough(comm: &Communicator, items: &[Item]) -> Self {
        // Samples from the same places on all ranks would crowd together.
        let sample = |stratum: &[Item]| {
            (stratum[hash::mix(stratum[0].0 as u64) as usize % stratum.len()].0, stratum.len() as u64)
        };
        let samples: Vec<Item> = items.chunks(items.len().div_ceil(SAMPLES).max(1)).map(sample).collect();
        let mut samples = comm.reduce(samples, |samples, more| samples.extend(more));
        samples.sort_unstable();
        Self(comm.broadcast(cuts(&samples, 0, total_weight(&samples), &vec![1; comm.size()])))
    }

    #[inline]
    pub(super) fn rank_of(&self, key: u128) -> usize {
        self.0.partition_point(|&first| first <= key)
    }
}

fn total_weight(items: &[Item]) -> u64 {
    items.iter().map(|&(_, weight)| weight).sum()
}

/// Near items as one, so that few need to be sorted and sent. A cut can split one bin and one bundle of each rank.
fn bundles(items: impl Iterator<Item = Item> + Clone, keys: RangeInclusive<u128>, heaviest: u64) -> Vec<Item> {
    let (low, span) = (*keys.start(), keys.end() - keys.start());
    let shift = (u128::BITS - span.leading_zeros()).saturating_sub(BIN_BITS);
    let (bin, mut bins) = (|key: u128| ((key - low) >> shift) as usize, vec![0_u64; (span >> shift) as usize + 1]);
    items.clone().for_each(|(key, weight)| bins[bin(key)] += weight);
    let light = (0..).zip(&bins).filter(|&(_, &weight)| weight > 0 && weight <= heaviest);
    let mut bundles: Vec<Item> = light.map(|(bin, &weight)| (low + (bin << shift), weight)).collect();
    if bins.iter().any(|&weight| weight > heaviest) {
        bundles.extend(items.filter(|&(key, _)| bins[bin(key)] > heaviest));
    }
    bundles.sort_unstable();
    bundles.dedup_by(|(_, next), (_, kept)| {
        let fits = *kept + *next <= heaviest;
        *kept += if fits { *next } else { 0 };
        fits
    });
    bundles
}

/// The cuts that fall into these items, which ascend and have the weight `before` below them.
fn cuts(items: &[Item], mut before: u64, total: u64, shares: &[u64]) -> Vec<u128> {
    let all = shares.iter().map(|&share| u128::from(share)).sum::<u128>().max(1);
    let targets = shares[..shares.len() - 1].iter().scan(0, |sum, &share| {
        *sum += u128::from(share);
        Some((*sum * u128::from(total) / all) as u64)
    });
    let (mut targets, mut cuts) = (targets.filter(move |&target| target >= before).peekable(), Vec::new());
    for &(key, weight) in items {
        while let Some(target) = targets.next_if(|&target| target < before + weight) {
            // The cut goes to the nearer end of the item.
            cuts.push(key + u128::from(2 * (target - before) > weight));
        }
        before += weight;
    }
    // Where ranks have the same key, a later cut may have come out below an earlier one.
    cuts.sort_unstable();
    cuts
}

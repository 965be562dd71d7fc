//! Reductions and broadcasts along a binomial tree. Ranks combine in ascending order, so results are fixed.

use super::Communicator;
use crate::dist::wire::{Bytes, Wire};
use crate::support::hash;
use crate::{Error, ExactSum, Result};
use bytemuck::Pod;
use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, Hash};
use std::ops::AddAssign;

/// The ranks below one in the tree, ascending, and the rank above it.
pub(super) fn family(rank: usize, size: usize) -> (impl DoubleEndedIterator<Item = usize>, Option<usize>) {
    let children = (0..rank.trailing_zeros().min(usize::BITS - 1)).map(move |level| rank + (1 << level));
    (children.filter(move |&child| child < size), (rank > 0).then(|| rank & (rank - 1)))
}

fn fingerprint(value: impl Hash) -> u64 {
    BuildHasherDefault::<hash::Mixer>::new().hash_one(value)
}

fn disagreement(what: &str) -> Error {
    Error::argument(format!("the ranks disagree on {what}; all must make the same call"))
}

/// What tells a type from others, also from one of the same name in another build.
fn signature<T>() -> (&'static str, usize) {
    (std::any::type_name::<T>(), size_of::<T>())
}

impl Communicator {
    pub(in crate::dist) fn send<T: Wire>(&self, rank: usize, value: &T) {
        self.transfer(&[(rank, &value.to_words()[..])], Some(&[]));
    }

    pub(in crate::dist) fn receive<T: Wire>(&self, rank: usize) -> T {
        T::take(&mut &self.transfer::<u64>(&[], Some(&[rank]))[0].1[..])
    }

    /// The merged value on rank 0. The other ranks get a part of it, which they must not use.
    pub(in crate::dist) fn reduce<T: Wire>(&self, mut value: T, merge: impl Fn(&mut T, T)) -> T {
        let (children, parent) = family(self.rank(), self.size());
        children.for_each(|child| merge(&mut value, self.receive(child)));
        parent.into_iter().for_each(|parent| self.send(parent, &value));
        value
    }

    /// Rank 0's value on all ranks.
    pub(in crate::dist) fn broadcast<T: Wire>(&self, value: T) -> T {
        let (children, parent) = family(self.rank(), self.size());
        let value = parent.map_or(value, |parent| self.receive(parent));
        children.rev().for_each(|child| self.send(child, &value));
        value
    }

    pub(in crate::dist) fn all_reduce<T: Wire>(&self, value: T, merge: impl Fn(&mut T, T)) -> T {
        self.broadcast(self.reduce(value, merge))
    }

    /// The sum of each entry over the ranks.
    pub(in crate::dist) fn totals(&self, counts: Vec<u64>) -> Vec<u64> {
        self.all_reduce(counts, |a, b| a.iter_mut().zip(b).for_each(|(a, b)| *a += b))
    }

    pub(in crate::dist) fn union<T: Wire + Ord>(&self, own: BTreeSet<T>) -> BTreeSet<T> {
        let merge =
            |all: &mut Vec<T>, more: Vec<T>| *all = Vec::from_iter(BTreeSet::from_iter(all.drain(..).chain(more)));
        self.all_reduce(Vec::from_iter(own), merge).into_iter().collect()
    }

    /// Every rank's value, by rank.
    pub(in crate::dist) fn all_gather_one<T: Wire>(&self, value: T) -> Vec<T> {
        self.all_reduce(vec![value], |values, more| values.extend(more))
    }

    pub(in crate::dist) fn greatest<T: Wire + Ord>(&self, value: T) -> T {
        self.all_reduce(value, |most, other| {
            if other > *most {
                *most = other
            }
        })
    }

    /// Whether it holds on any rank.
    pub(in crate::dist) fn any(&self, holds: bool) -> bool {
        self.greatest(holds)
    }

    pub(in crate::dist) fn least_present<T: Wire + Ord>(&self, value: Option<T>) -> Option<T> {
        self.all_reduce(value, |least, other| *least = least.take().into_iter().chain(other).min())
    }

    pub(in crate::dist) fn total(&self, count: u64) -> u64 {
        self.all_reduce(count, |sum, more| *sum += more)
    }

    /// The sum over the lower ranks: an exclusive scan.
    pub(in crate::dist) fn sum_before(&self, mut count: u64) -> u64 {
        let (children, parent) = family(self.rank(), self.size());
        let mut below = Vec::new();
        for child in children {
            below.push((child, count));
            count += self.receive::<u64>(child);
        }
        let before = parent.map_or(0, |parent| {
            self.send(parent, &count);
            self.receive(parent)
        });
        below.into_iter().rev().for_each(|(child, lower)| self.send(child, &(before + lower)));
        before
    }

    /// Waits for all ranks. **Collective.**
    pub fn barrier(&self) {
        self.any(false);
    }

    /// The rank's own value if all succeeded, and else the error of the lowest rank that failed.
    /// [`Error::other`] wraps an error of your own. **Collective.**
    ///
    /// # Errors
    /// If any rank has one, or the ranks' types differed in a [`fold`](Self::fold) or an
    /// [`all_gather`](Self::all_gather) since the last call that could fail.
    pub fn agree<T>(&self, result: Result<T>) -> Result<T> {
        self.agree_on("the order of the collective calls", (), result)
    }

    /// [`Self::agree`], which also fails if the ranks' `arguments` differ. `what` names those for the error.
    pub(in crate::dist) fn agree_on<T>(&self, what: &str, arguments: impl Hash, result: Result<T>) -> Result<T> {
        self.first_fault(what, fingerprint((what, arguments)), result.as_ref().err().cloned()).map_or(result, Err)
    }

    fn first_fault(&self, what: &str, fingerprint: u64, own: Option<Error>) -> Option<Error> {
        let own = self.0.refusal.get().cloned().or(self.0.deferred.take()).or(own);
        // The fingerprint stays only while all ranks so far have the same.
        let (first, common) = self.reduce((own, Some(fingerprint)), |(first, common), (error, theirs)| {
            *first = first.take().or(error);
            *common = common.filter(|_| *common == theirs);
        });
        self.broadcast(first.or_else(|| common.is_none().then(|| disagreement(what))))
    }

    /// The sum of each rank's `f64` or [`ExactSum`], rounded once. Terms that are summed into an `ExactSum` give the
    /// same bits however they are spread over the ranks. **Collective.**
    pub fn sum<Term>(&self, term: Term) -> f64
    where
        ExactSum: AddAssign<Term>,
    {
        self.all_reduce([term].into_iter().sum::<ExactSum>(), <ExactSum as AddAssign<ExactSum>>::add_assign).value()
    }

    /// Combines each rank's value, in a fixed order: `world.fold(count, |a, b| a + b)`, `world.fold(x, f64::max)`.
    /// **Collective.**
    ///
    /// If the ranks' types differ, nothing is combined and each gets its own value back. The error is logged, and the
    /// next collective call that can fail returns it on all ranks; [`agree`](Self::agree) asks at once.
    pub fn fold<T: Pod>(&self, value: T, combine: impl Fn(T, T) -> T) -> T {
        const { assert!(size_of::<T>() > 0, "a message's items need a size") };
        let merge =
            |a: &mut Vec<Bytes>, b: Vec<Bytes>| a[0] = Bytes::of(&[combine(a[0].values()[0], b[0].values()[0])]);
        self.all_reduce_alike("fold", signature::<T>(), Bytes::of(&[value]), &merge)
            .map_or(value, |all| all[0].values()[0])
    }

    /// Every rank's values, by rank. They may differ in number. **Collective.**
    ///
    /// If the ranks' types differ, each gets only its own values, and the error is put off as in [`fold`](Self::fold).
    pub fn all_gather<T: Pod>(&self, values: &[T]) -> Vec<Vec<T>> {
        match self.all_reduce_alike("all_gather", signature::<T>(), Bytes::of(values), &|all, more| all.extend(more)) {
            Some(all) => all.iter().map(Bytes::values).collect(),
            None => (0..self.size()).map(|rank| if rank == self.rank() { values.to_vec() } else { vec![] }).collect(),
        }
    }

    /// Merges the caller's data only where the ranks' operations and types are the same. Else it defers an error.
    fn all_reduce_alike(
        &self,
        operation: &str,
        signature: (&str, usize),
        own: Bytes,
        merge: &dyn Fn(&mut Vec<Bytes>, Vec<Bytes>),
    ) -> Option<Vec<Bytes>> {
        let print = fingerprint((operation, signature));
        let merged = self.all_reduce(Some((print, vec![own])), |own, other| match (own.as_mut(), other) {
            (Some((_, all)), Some((theirs, more))) if theirs == print => merge(all, more),
            _ => *own = None,
        });
        if merged.is_none() {
            let error = disagreement("the operation or the values' type in `fold` or `all_gather`");
            log::error!("{error}");
            self.0.deferred.replace(Some(error));
        }
        merged.map(|(_, all)| all)
    }
}

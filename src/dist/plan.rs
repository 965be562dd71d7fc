//! Sending values along a [`Plan`]. Both ends list the same items in the same order, so messages hold only values.

use super::Communicator;
use crate::grid::ownership::Plan;
use crate::{Error, Result};
use bytemuck::Pod;

impl Communicator {
    /// Sends one buffer to each receiver of the plan, and returns one from each sender.
    pub(super) fn swap_along<T: Pod>(&self, plan: &Plan, buffers: &[Vec<T>]) -> Vec<(usize, Vec<T>)> {
        let sends: Vec<_> = plan.sends.iter().zip(buffers).map(|((rank, _), buffer)| (*rank, &buffer[..])).collect();
        self.transfer(&sends, Some(&plan.receives.iter().map(|(rank, _)| *rank).collect::<Vec<_>>()))
    }

    /// Sends rows of `values` along a plan, and lets `merge` put each that arrives into its own.
    pub(super) fn send_rows<T: Pod>(
        &self,
        plan: &Plan,
        values: &mut [T],
        width: usize,
        merge: impl Fn(&mut [T], &[T]),
    ) {
        let rows = |items: &Vec<u32>| {
            items.iter().flat_map(|&item| &values[item as usize * width..][..width]).copied().collect()
        };
        let buffers: Vec<Vec<T>> = plan.sends.iter().map(|(_, items)| rows(items)).collect();
        for ((_, arrived), (_, items)) in self.swap_along(plan, &buffers).iter().zip(&plan.receives) {
            for (&item, row) in items.iter().zip(arrived.chunks_exact(width.max(1))) {
                merge(&mut values[item as usize * width..][..width], row);
            }
        }
    }
}

pub(super) fn add_row<T: Pod + std::ops::AddAssign>(own: &mut [T], theirs: &[T]) {
    own.iter_mut().zip(theirs).for_each(|(own, theirs)| *own += *theirs);
}

/// Fails unless there are `width` values for each of `count` items.
pub(super) fn expect_rows(given: usize, width: usize, count: usize, items: &str) -> Result<()> {
    if count.checked_mul(width) == Some(given) {
        return Ok(());
    }
    Err(Error::argument(format!("{given} values are not {width} for each of {count} {items}")))
}

//! Typed exchanges in which receivers know neither their senders nor the sizes.

use super::Communicator;
use crate::{Error, Result};
use bytemuck::Pod;

impl Communicator {
    /// Sends each slice to its rank, and returns what was sent here, ascending by source. **Collective.**
    ///
    /// It costs one message for each neighbour, and a barrier. Messages may be larger than 2³¹ bytes.
    ///
    /// # Errors
    /// If a rank does not exist or is named twice.
    pub fn exchange<T: Pod>(&self, sends: &[(usize, &[T])]) -> Result<Vec<(usize, Vec<T>)>> {
        let mut ranks: Vec<usize> = sends.iter().map(|send| send.0).collect();
        ranks.sort_unstable();
        let fine = ranks.is_sorted_by(|a, b| a < b) && ranks.last().is_none_or(|&last| last < self.size());
        let wrong = || {
            Error::argument(format!(
                "messages go to the ranks {ranks:?}, which must differ and be below {}",
                self.size()
            ))
        };
        self.agree(fine.then_some(()).ok_or_else(wrong))?;
        let (own, others): (Vec<_>, Vec<_>) = sends.iter().copied().partition(|send| send.0 == self.rank());
        let mut received = self.transfer(&others, None);
        received.extend(own.into_iter().map(|(rank, items)| (rank, items.to_vec())));
        received.sort_by_key(|message| message.0);
        Ok(received)
    }

    /// [`exchange`](Self::exchange) into the start of the caller's buffer. Returns each source with its number of
    /// items, in the buffer's order. **Collective.**
    ///
    /// # Errors
    /// As for [`exchange`](Self::exchange), and if a buffer is too short.
    pub fn exchange_into<T: Pod>(&self, sends: &[(usize, &[T])], buffer: &mut [T]) -> Result<Vec<(usize, usize)>> {
        let received = self.exchange(sends)?;
        let (total, room) = (received.iter().map(|message| message.1.len()).sum::<usize>(), buffer.len());
        let short = || Error::argument(format!("rank {} receives {total} items, but has room for {room}", self.rank()));
        let mut rest = self.agree(buffer.get_mut(..total).ok_or_else(short))?;
        let store = |(source, items): (usize, Vec<T>)| {
            rest.split_off_mut(..items.len()).unwrap_or_default().copy_from_slice(&items);
            (source, items.len())
        };
        Ok(received.into_iter().map(store).collect())
    }

    /// Sends the next `counts[r]` items to each rank `r`. Returns what was sent here, ascending by source, and the
    /// count from each rank. **Collective.**
    ///
    /// # Errors
    /// If there is not one count for each rank, or they do not sum to the number of items.
    pub fn all_to_all<T: Pod>(&self, items: &[T], counts: &[usize]) -> Result<(Vec<T>, Vec<usize>)> {
        let received = self.exchange(&self.split(items, counts)?)?;
        let counts = self.counts_by_rank(received.iter().map(|(source, items)| (*source, items.len())));
        let mut all = Vec::with_capacity(counts.iter().sum());
        received.into_iter().for_each(|(_, items)| all.extend(items));
        Ok((all, counts))
    }

    /// [`all_to_all`](Self::all_to_all) into the start of the caller's buffer. **Collective.**
    ///
    /// # Errors
    /// As for [`all_to_all`](Self::all_to_all), and if a buffer is too short.
    pub fn all_to_all_into<T: Pod>(&self, items: &[T], counts: &[usize], buffer: &mut [T]) -> Result<Vec<usize>> {
        Ok(self.counts_by_rank(self.exchange_into(&self.split(items, counts)?, buffer)?.into_iter()))
    }

    fn split<'a, T>(&self, mut items: &'a [T], counts: &[usize]) -> Result<Vec<(usize, &'a [T])>> {
        let parts: Option<Vec<_>> =
            counts.iter().enumerate().map(|(rank, &count)| Some((rank, items.split_off(..count)?))).collect();
        let parts = parts.filter(|_| items.is_empty() && counts.len() == self.size());
        let wrong = || {
            Error::argument(format!(
                "the counts must be {}, one for each rank, and sum to the number of items",
                self.size()
            ))
        };
        Ok(self.agree(parts.ok_or_else(wrong))?.into_iter().filter(|(_, items)| !items.is_empty()).collect())
    }

    fn counts_by_rank(&self, messages: impl Iterator<Item = (usize, usize)>) -> Vec<usize> {
        let mut counts = vec![0; self.size()];
        messages.for_each(|(source, count)| counts[source] = count);
        counts
    }
}

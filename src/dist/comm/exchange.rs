//! Typed exchanges in which receivers know neither their senders nor the sizes.

use super::Communicator;
use crate::{Error, Result};
use bytemuck::Pod;

impl Communicator {
    /// Sends each slice to its rank, and returns what was sent here, ascending by source. **Collective.**
    ///
    /// It costs one message for each slice, a reduction that checks the arguments, and a barrier. Messages may be
    /// larger than 2³¹ bytes.
    ///
    /// # Errors
    /// If a rank does not exist or is named twice, or the ranks' types differ.
    pub fn exchange<T: Pod>(&self, sends: &[(usize, &[T])]) -> Result<Vec<(usize, Vec<T>)>> {
        self.check_sends("exchange", sends).map(|()| self.swap(sends))
    }

    /// [`exchange`](Self::exchange) into the start of the caller's buffer. Returns each source with its number of
    /// items, in the buffer's order. The sizes travel first, so the items need no other memory. **Collective.**
    ///
    /// # Errors
    /// As for [`exchange`](Self::exchange), and if a buffer is too short. Then no buffer is changed.
    pub fn exchange_into<T: Pod>(&self, sends: &[(usize, &[T])], buffer: &mut [T]) -> Result<Vec<(usize, usize)>> {
        let arrivals = self.announce("exchange_into", sends)?;
        self.fill(sends, &arrivals, buffer).map(|()| arrivals)
    }

    /// Sends the next `counts[r]` items to each rank `r`. Returns what was sent here, ascending by source, and the
    /// count from each rank. **Collective.**
    ///
    /// # Errors
    /// If there is not one count for each rank, they do not sum to the number of items, or the ranks' types differ.
    pub fn all_to_all<T: Pod>(&self, items: &[T], counts: &[usize]) -> Result<(Vec<T>, Vec<usize>)> {
        let sends = self.split(items, counts)?;
        let arrivals = self.announce("all_to_all", &sends)?;
        let mut all = vec![T::zeroed(); arrivals.iter().map(|arrival| arrival.1).sum()];
        self.fill(&sends, &arrivals, &mut all).map(|()| (all, self.counts_by_rank(arrivals)))
    }

    /// [`all_to_all`](Self::all_to_all) into the start of the caller's buffer. **Collective.**
    ///
    /// # Errors
    /// As for [`all_to_all`](Self::all_to_all), and if a buffer is too short.
    pub fn all_to_all_into<T: Pod>(&self, items: &[T], counts: &[usize], buffer: &mut [T]) -> Result<Vec<usize>> {
        Ok(self.counts_by_rank(self.exchange_into(&self.split(items, counts)?, buffer)?))
    }

    fn check_sends<T>(&self, operation: &str, sends: &[(usize, &[T])]) -> Result<()> {
        let mut ranks: Vec<usize> = sends.iter().map(|send| send.0).collect();
        ranks.sort_unstable();
        let fine = ranks.is_sorted_by(|a, b| a < b) && ranks.last().is_none_or(|&last| last < self.size());
        let wrong = || {
            Error::argument(format!(
                "messages go to the ranks {ranks:?}, which must differ and be below {}",
                self.size()
            ))
        };
        let arguments = (operation, std::any::type_name::<T>());
        self.agree_on("the operation or the items' type", arguments, fine.then_some(()).ok_or_else(wrong))
    }

    fn swap<T: Pod>(&self, sends: &[(usize, &[T])]) -> Vec<(usize, Vec<T>)> {
        let (own, others): (Vec<_>, Vec<_>) = sends.iter().copied().partition(|send| send.0 == self.rank());
        let mut received = self.transfer(&others, None);
        received.extend(own.into_iter().map(|(rank, items)| (rank, items.to_vec())));
        received.sort_by_key(|message| message.0);
        received
    }

    /// Each rank that will send here, ascending, with its number of items.
    fn announce<T>(&self, operation: &str, sends: &[(usize, &[T])]) -> Result<Vec<(usize, usize)>> {
        self.check_sends(operation, sends)?;
        let counts: Vec<_> = sends.iter().map(|(rank, items)| (*rank, [items.len()])).collect();
        let counts: Vec<_> = counts.iter().map(|(rank, count)| (*rank, &count[..])).collect();
        Ok(self.swap(&counts).into_iter().map(|(source, count)| (source, count[0])).collect())
    }

    /// Delivers what was announced.
    fn fill<T: Pod>(&self, sends: &[(usize, &[T])], arrivals: &[(usize, usize)], buffer: &mut [T]) -> Result<()> {
        let (total, room) = (arrivals.iter().map(|arrival| arrival.1).sum::<usize>(), buffer.len());
        let short = || Error::argument(format!("rank {} receives {total} items, but has room for {room}", self.rank()));
        let mut rest = self.agree(buffer.get_mut(..total).ok_or_else(short))?;
        let (own, others): (Vec<_>, Vec<_>) = sends.iter().copied().partition(|send| send.0 == self.rank());
        let mut places = Vec::new();
        for &(source, count) in arrivals {
            let place = rest.split_off_mut(..count).expect("the buffer has room for all");
            if source == self.rank() { place.copy_from_slice(own[0].1) } else { places.push((source, place)) }
        }
        self.transfer_into(&others, places);
        Ok(())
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

    fn counts_by_rank(&self, arrivals: Vec<(usize, usize)>) -> Vec<usize> {
        let mut counts = vec![0; self.size()];
        arrivals.into_iter().for_each(|(source, count)| counts[source] = count);
        counts
    }
}

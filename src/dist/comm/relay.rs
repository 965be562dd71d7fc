//! Delivery in two hops, for ranks that have a little for very many others, as in a rendezvous by hash.
//!
//! The ranks form the rows of a square. A short message first travels along its sender's row, in one parcel with all
//! others for the same column, and then along that column. So `P` ranks send about `2 √P` messages each, and not `P`.

use super::Communicator;
use std::collections::BTreeMap;

/// From so many words on, a message takes longer to send than to start, so it goes straight to its rank.
const LONG: usize = 4096;

/// The words for each rank, or from each.
type Messages = Vec<(usize, Vec<u64>)>;

/// Messages by their next hop. Each is followed by its source and its destination in one word, and then by its length.
#[derive(Default)]
struct Parcels(BTreeMap<usize, Vec<u64>>);

impl Parcels {
    fn add(&mut self, hop: usize, [source, destination]: [usize; 2], words: Vec<u64>) {
        let (parcel, length) = (self.0.entry(hop).or_default(), words.len() as u64);
        if parcel.is_empty() {
            *parcel = words
        } else {
            parcel.extend(words)
        }
        parcel.extend([(source as u64) << 32 | destination as u64, length]);
    }

    /// Moves what has arrived to `mail`, and the rest to `onward`. **Collective.**
    fn send(self, comm: &Communicator, mail: &mut Messages, onward: &mut Self) {
        for (_, mut parcel) in direct(comm, self.0.into_iter().collect()) {
            while let Some((length, ends)) = parcel.pop().zip(parcel.pop()) {
                let (start, source, destination) =
                    (parcel.len() - length as usize, (ends >> 32) as usize, ends as u32 as usize);
                let words = if start == 0 { std::mem::take(&mut parcel) } else { parcel.split_off(start) };
                if destination == comm.rank() {
                    mail.push((source, words));
                } else {
                    onward.add(destination, [source, destination], words);
                }
            }
        }
    }
}

fn direct(comm: &Communicator, messages: Messages) -> Messages {
    comm.transfer(&messages.iter().map(|(rank, words)| (*rank, &words[..])).collect::<Vec<_>>(), None)
}

/// Sends messages to other ranks, and returns those that were sent here, in any order. **Collective.**
pub(super) fn deliver(comm: &Communicator, messages: Messages) -> Messages {
    let (me, size) = (comm.rank(), comm.size());
    let width = (size - 1).isqrt() + 1;
    if size - 1 <= 2 * width {
        return direct(comm, messages);
    }
    let (many, [mut first, mut second], mut mail) = (messages.len() > 2 * width, <[Parcels; 2]>::default(), Vec::new());
    for (rank, words) in messages {
        // The last row may be short. Then the one above stands in for it.
        let corner = me - me % width + rank % width;
        let corner = if corner < size { corner } else { corner - width };
        let hop = if many && words.len() < LONG { corner } else { rank };
        if hop == me { second.add(rank, [me, rank], words) } else { first.add(hop, [me, rank], words) }
    }
    first.send(comm, &mut mail, &mut second);
    second.send(comm, &mut mail, &mut Parcels::default());
    mail
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_message_arrives_and_few_are_sent() {
        for size in [2, 8, 10, 23, 49] {
            let message = |from: usize, to: usize| -> Vec<u64> {
                let length = if (from + 1) % size == to { LONG + 5 } else { 1 + (from * to) % 4 };
                (0..length).map(|at| (1_000_000 * from + 10_000 * to + at) as u64).collect()
            };
            Communicator::on_threads(size, |comm| {
                let (me, others) = (comm.rank(), (0..size).filter(|&rank| rank != comm.rank()));
                let mut mail = deliver(comm, others.clone().map(|to| (to, message(me, to))).collect());
                mail.sort();
                assert_eq!(mail, others.map(|from| (from, message(from, me))).collect::<Vec<_>>());
                assert!(comm.traffic().messages as usize <= 2 * size.isqrt() + 2, "{size}: {:?}", comm.traffic());
            });
        }
    }
}

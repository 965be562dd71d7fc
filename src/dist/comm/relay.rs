//! An exchange in two hops, for ranks that have a little for very many others, as in a rendezvous by hash.
//!
//! The ranks form the rows of a square. A short message first travels along its sender's row, in one batch with all
//! others for the same column, and then along that column. So `P` ranks send about `2 √P` messages each, and not `P`.

use super::Communicator;
use std::collections::BTreeMap;

/// From so many words on, a message takes longer to send than to start, so it goes straight to its rank.
const LONG: usize = 4096;

/// The words for each rank, or from each.
type Messages = Vec<(usize, Vec<u64>)>;

/// Messages, batched by their next hop. Each is followed by its source and destination in one word, and by its length.
/// With that at the end, a message that travels alone is never copied.
#[derive(Default)]
struct Batches(BTreeMap<usize, Vec<u64>>);

impl Batches {
    fn add(&mut self, hop: usize, [source, destination]: [usize; 2], words: Vec<u64>) {
        let (batch, length) = (self.0.entry(hop).or_default(), words.len() as u64);
        if batch.is_empty() {
            *batch = words;
        } else {
            batch.extend(words);
        }
        batch.extend([(source as u64) << 32 | destination as u64, length]);
    }

    /// Moves the messages that have reached their destination to `received`, and the rest to `onward`. **Collective.**
    fn send(self, comm: &Communicator, received: &mut Messages, onward: &mut Self) {
        for (_, mut batch) in direct(comm, self.0.into_iter().collect()) {
            while let Some((length, ends)) = batch.pop().zip(batch.pop()) {
                let (source, destination) = ((ends >> 32) as usize, ends as u32 as usize);
                let start = batch.len() - length as usize;
                let words = if start == 0 { std::mem::take(&mut batch) } else { batch.split_off(start) };
                if destination == comm.rank() {
                    received.push((source, words));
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
pub(super) fn exchange(comm: &Communicator, messages: Messages) -> Messages {
    let (me, size) = (comm.rank(), comm.size());
    let width = (size - 1).isqrt() + 1;
    if size - 1 <= 2 * width {
        return direct(comm, messages);
    }
    let are_many = messages.len() > 2 * width;
    let (mut first_hop, mut second_hop) = (Batches::default(), Batches::default());
    for (rank, words) in messages {
        // The relay is in this row and that column. The last row may be short, and then the one above stands in.
        let relay = me - me % width + rank % width;
        let relay = if relay < size { relay } else { relay - width };
        let hop = if are_many && words.len() < LONG { relay } else { rank };
        if hop == me {
            second_hop.add(rank, [me, rank], words);
        } else {
            first_hop.add(hop, [me, rank], words);
        }
    }
    let mut received = Vec::new();
    first_hop.send(comm, &mut received, &mut second_hop);
    second_hop.send(comm, &mut received, &mut Batches::default());
    received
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
                let mut received = exchange(comm, others.clone().map(|to| (to, message(me, to))).collect());
                received.sort();
                assert_eq!(received, others.map(|from| (from, message(from, me))).collect::<Vec<_>>());
                assert!(comm.traffic().messages as usize <= 2 * size.isqrt() + 2, "{size}: {:?}", comm.traffic());
            });
        }
    }
}

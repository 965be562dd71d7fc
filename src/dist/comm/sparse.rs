//! The library's own sparse exchange: each rank fills a send buffer for some others, and all are exchanged at once.
//! A receiver need not know its senders.

use super::{Communicator, relay};
use crate::dist::wire::Wire;
use std::marker::PhantomData;

/// The words to send to each rank.
pub(in crate::dist) struct SendBuffers(Vec<Vec<u64>>);

/// All that one rank has sent to this one.
pub(in crate::dist) struct Message {
    pub source: usize,
    pub words: Vec<u64>,
}

/// The result of an exchange, whose messages are sequences of `Record`.
pub(in crate::dist) struct Received<Record> {
    /// Ascending by source. None is empty.
    pub messages: Vec<Message>,
    record: PhantomData<Record>,
}

impl SendBuffers {
    pub(in crate::dist) fn new(comm: &Communicator) -> Self {
        Self(vec![Vec::new(); comm.size()])
    }

    #[inline]
    pub(in crate::dist) fn words(&mut self, rank: usize) -> &mut Vec<u64> {
        &mut self.0[rank]
    }

    #[inline]
    pub(in crate::dist) fn push(&mut self, rank: usize, record: &impl Wire) {
        record.put(&mut self.0[rank]);
    }

    /// Sends the buffers that are not empty, and returns those that were sent here. **Collective.**
    pub(in crate::dist) fn exchange(mut self, comm: &Communicator) -> Vec<Message> {
        let own = std::mem::take(&mut self.0[comm.rank()]);
        let for_others = self.0.into_iter().enumerate().filter(|(_, words)| !words.is_empty());
        let from_others = relay::exchange(comm, for_others.collect());
        let mut messages: Vec<Message> =
            from_others.into_iter().map(|(source, words)| Message { source, words }).collect();
        if !own.is_empty() {
            messages.push(Message { source: comm.rank(), words: own });
        }
        messages.sort_unstable_by_key(|message| message.source);
        messages
    }
}

/// A cursor into the words of each rank, for answers that are read in the order of their questions.
pub(in crate::dist) fn cursors_by_rank<'a>(comm: &Communicator, messages: &'a [Message]) -> Vec<&'a [u64]> {
    let mut cursors: Vec<&[u64]> = vec![&[]; comm.size()];
    for Message { source, words } in messages {
        cursors[*source] = words;
    }
    cursors
}

impl<Record: Wire> Received<Record> {
    /// Each record with its source, ascending by source and then in the order of sending.
    pub(in crate::dist) fn records(&self) -> impl Iterator<Item = (usize, Record)> {
        self.messages.iter().flat_map(|message| Record::take_all(&message.words).map(|record| (message.source, record)))
    }

    /// The records without their sources.
    pub(in crate::dist) fn values(&self) -> impl Iterator<Item = Record> {
        self.messages.iter().flat_map(|message| Record::take_all(&message.words))
    }
}

impl Communicator {
    /// Sends each record to the rank that comes with it. **Collective.**
    pub(in crate::dist) fn route<T: Wire>(&self, records: impl IntoIterator<Item = (usize, T)>) -> Received<T> {
        let mut buffers = SendBuffers::new(self);
        records.into_iter().for_each(|(rank, record)| buffers.push(rank, &record));
        Received { messages: buffers.exchange(self), record: PhantomData }
    }
}

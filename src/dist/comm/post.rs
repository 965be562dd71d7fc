//! The library's own sparse exchanges: records are posted to ranks, and all are delivered at once.

use super::{Communicator, relay};
use crate::dist::wire::Wire;
use crate::support::hash;
use std::hash::Hash;

/// The words for each rank.
pub(in crate::dist) struct Outbox(Vec<Vec<u64>>);

/// The words from each rank that sent some, ascending by rank.
pub(in crate::dist) struct Mail(pub Vec<(usize, Vec<u64>)>);

impl Outbox {
    pub(in crate::dist) fn new(comm: &Communicator) -> Self {
        Self(vec![Vec::new(); comm.size()])
    }

    #[inline]
    pub(in crate::dist) fn words(&mut self, rank: usize) -> &mut Vec<u64> {
        &mut self.0[rank]
    }

    #[inline]
    pub(in crate::dist) fn post(&mut self, rank: usize, record: &impl Wire) {
        record.put(&mut self.0[rank]);
    }

    /// **Collective.**
    pub(in crate::dist) fn deliver(mut self, comm: &Communicator) -> Mail {
        let own = std::mem::take(&mut self.0[comm.rank()]);
        let others = self.0.into_iter().enumerate().filter(|(_, words)| !words.is_empty());
        let mut mail = relay::deliver(comm, others.collect());
        mail.extend((!own.is_empty()).then_some((comm.rank(), own)));
        mail.sort_unstable_by_key(|message| message.0);
        Mail(mail)
    }
}

impl Mail {
    /// Each record with its source.
    pub(in crate::dist) fn records<T: Wire>(&self) -> impl Iterator<Item = (usize, T)> {
        self.0.iter().flat_map(|(source, words)| {
            let mut words = &words[..];
            std::iter::from_fn(move || (!words.is_empty()).then(|| (*source, T::take(&mut words))))
        })
    }

    /// A cursor into the words of each rank, for answers that are read in the order of their questions.
    pub(in crate::dist) fn by_rank(&self, comm: &Communicator) -> Vec<&[u64]> {
        let mut cursors: Vec<&[u64]> = vec![&[]; comm.size()];
        self.0.iter().for_each(|(source, words)| cursors[*source] = words);
        cursors
    }
}

impl Communicator {
    /// The rank at which a key's rendezvous is.
    #[inline]
    pub(in crate::dist) fn home(&self, key: u64) -> usize {
        ((u128::from(hash::mix(key)) * self.size() as u128) >> 64) as usize
    }

    /// [`Self::home`] for a node. Neighbouring tags are mostly asked for together, so they stay together.
    #[inline]
    pub(in crate::dist) fn node_home(&self, tag: u64) -> usize {
        self.home(tag >> 4)
    }

    /// Delivers records to their ranks. **Collective.**
    pub(in crate::dist) fn route<T: Wire>(&self, records: impl IntoIterator<Item = (usize, T)>) -> Mail {
        let mut outbox = Outbox::new(self);
        records.into_iter().for_each(|(rank, record)| outbox.post(rank, &record));
        outbox.deliver(self)
    }

    /// Puts each question to its rank, and returns the answers in the order of the questions. **Collective.**
    pub(in crate::dist) fn ask<Question: Wire, Answer: Wire>(
        &self,
        questions: impl IntoIterator<Item = (usize, Question)>,
        mut answer: impl FnMut(usize, Question) -> Answer,
    ) -> Vec<Answer> {
        self.ask_all(questions, |asked| asked.records().map(|(source, question)| answer(source, question)).collect())
    }

    /// [`Self::ask`] that puts each distinct question once, and returns a table of the answers. **Collective.**
    pub(in crate::dist) fn look_up<Question: Wire + Copy + Eq + Hash, Answer: Wire>(
        &self,
        questions: impl IntoIterator<Item = (usize, Question)>,
        mut answer: impl FnMut(Question) -> Answer,
    ) -> hash::Map<Question, Answer> {
        let mut ranks = hash::Map::default();
        questions.into_iter().for_each(|(rank, question)| _ = ranks.insert(question, rank));
        let answers = self.ask(ranks.iter().map(|(&question, &rank)| (rank, question)), |_, asked| answer(asked));
        ranks.keys().copied().zip(answers).collect()
    }

    /// [`Self::ask`] where a rank must see all its questions first. `answer` gives one answer for each, in their order.
    pub(in crate::dist) fn ask_all<Question: Wire, Answer: Wire>(
        &self,
        questions: impl IntoIterator<Item = (usize, Question)>,
        answer: impl FnOnce(&Mail) -> Vec<Answer>,
    ) -> Vec<Answer> {
        let mut ranks: Vec<u32> = Vec::new();
        let asked = self.route(questions.into_iter().inspect(|question| ranks.push(question.0 as u32)));
        let answered = self.route(asked.records::<Question>().map(|(source, _)| source).zip(answer(&asked)));
        drop(asked);
        let mut cursors = answered.by_rank(self);
        ranks.into_iter().map(|rank| Answer::take(&mut cursors[rank as usize])).collect()
    }
}

//! Questions and answers between ranks, and the rendezvous that is built on them.
//!
//! Ranks that have the same key do not know of each other. But all can compute the key's *home* rank from its hash, so
//! they send what they know of the key there, and ask there.

use super::Communicator;
use super::sparse::{Received, cursors_by_rank};
use crate::dist::wire::Wire;
use crate::support::hash;
use std::hash::Hash;

/// Neighbouring tags are mostly asked for together, so runs of this many have one home.
const TAGS_TOGETHER: u64 = 16;

/// Questions to any ranks. All these calls are **collective**.
impl Communicator {
    /// Puts each question to its rank, and returns the answers in the order of the questions.
    pub(in crate::dist) fn ask<Question: Wire, Answer: Wire>(
        &self,
        questions: impl IntoIterator<Item = (usize, Question)>,
        mut answer: impl FnMut(Question) -> Answer,
    ) -> Vec<Answer> {
        self.round_trip(questions, |asked| self.route(asked.records().map(|(asker, about)| (asker, answer(about)))))
    }

    /// [`Self::ask`] where a rank must see all its questions first. `answer` gives one answer for each, in their order.
    pub(in crate::dist) fn ask_all<Question: Wire, Answer: Wire>(
        &self,
        questions: impl IntoIterator<Item = (usize, Question)>,
        answer: impl FnOnce(&Received<Question>) -> Vec<Answer>,
    ) -> Vec<Answer> {
        self.round_trip(questions, |asked| self.route(asked.records().map(|(asker, _)| asker).zip(answer(asked))))
    }

    /// `reply` routes an answer to each question back to its asker.
    fn round_trip<Question: Wire, Answer: Wire>(
        &self,
        questions: impl IntoIterator<Item = (usize, Question)>,
        reply: impl FnOnce(&Received<Question>) -> Received<Answer>,
    ) -> Vec<Answer> {
        let mut ranks: Vec<u32> = Vec::new();
        let answered = reply(&self.route(questions.into_iter().inspect(|&(rank, _)| ranks.push(rank as u32))));
        let mut cursors = cursors_by_rank(self, &answered.messages);
        ranks.into_iter().map(|rank| Answer::take(&mut cursors[rank as usize])).collect()
    }

    /// [`Self::ask`] that puts each distinct question once, and returns a table of the answers.
    pub(in crate::dist) fn look_up<Question: Wire + Copy + Eq + Hash, Answer: Wire>(
        &self,
        questions: impl IntoIterator<Item = (usize, Question)>,
        answer: impl FnMut(Question) -> Answer,
    ) -> hash::Map<Question, Answer> {
        let mut ranks = hash::Map::default();
        for (rank, question) in questions {
            ranks.insert(question, rank);
        }
        let answers = self.ask(ranks.iter().map(|(&question, &rank)| (rank, question)), answer);
        ranks.keys().copied().zip(answers).collect()
    }
}

/// The rendezvous of any keys.
impl Communicator {
    #[inline]
    pub(in crate::dist) fn home(&self, key: u64) -> usize {
        ((u128::from(hash::mix(key)) * self.size() as u128) >> 64) as usize
    }

    /// Combines all ranks' values of each key at its home, and returns an answer for each entry. **Collective.**
    ///
    /// `add` gets each value with its source, ascending by source. `answer` then gets the key's whole state, and the
    /// value that it answers.
    pub(in crate::dist) fn combine_by_key<Value: Wire, State: Default, Answer: Wire>(
        &self,
        entries: impl IntoIterator<Item = (u64, Value)>,
        add: impl Fn(&mut State, usize, Value),
        answer: impl Fn(&State, Value) -> Answer,
    ) -> Vec<Answer> {
        self.ask_all(entries.into_iter().map(|(key, value)| (self.home(key), (key, value))), |asked| {
            let mut states = hash::Map::<u64, State>::default();
            for (source, (key, value)) in asked.records() {
                add(states.entry(key).or_default(), source, value);
            }
            asked.values().map(|(key, value)| answer(&states[&key], value)).collect()
        })
    }
}

/// The rendezvous of the tags of nodes or elements.
impl Communicator {
    #[inline]
    pub(in crate::dist) fn tag_home(&self, tag: u64) -> usize {
        self.home(tag / TAGS_TOGETHER)
    }

    /// Sends each tag to its home. **Collective.**
    pub(in crate::dist) fn route_tags(&self, tags: impl IntoIterator<Item = u64>) -> Received<u64> {
        self.route(tags.into_iter().map(|tag| (self.tag_home(tag), tag)))
    }

    /// Sends each tag with its value to its home. **Collective.**
    pub(in crate::dist) fn route_by_tag<T: Wire>(
        &self,
        entries: impl IntoIterator<Item = (u64, T)>,
    ) -> Received<(u64, T)> {
        self.route(entries.into_iter().map(|(tag, value)| (self.tag_home(tag), (tag, value))))
    }

    /// [Asks](Self::ask) the home of each tag about it. **Collective.**
    pub(in crate::dist) fn ask_by_tag<Answer: Wire>(
        &self,
        tags: impl IntoIterator<Item = u64>,
        answer: impl FnMut(u64) -> Answer,
    ) -> Vec<Answer> {
        self.ask(tags.into_iter().map(|tag| (self.tag_home(tag), tag)), answer)
    }

    /// [Looks up](Self::look_up) each tag at its home. **Collective.**
    pub(in crate::dist) fn look_up_by_tag<Answer: Wire>(
        &self,
        tags: impl IntoIterator<Item = u64>,
        answer: impl FnMut(u64) -> Answer,
    ) -> hash::Map<u64, Answer> {
        self.look_up(tags.into_iter().map(|tag| (self.tag_home(tag), tag)), answer)
    }
}

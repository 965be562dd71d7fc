//! Ranks as threads of one process, with a queue for each.

use super::{Carrier, Communicator, Inbox, Line, Transport};
use std::cell::Cell;
use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::rc::Rc;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

struct Letter {
    source: usize,
    /// The number of the exchange, if its receiver does not know the source.
    round: Option<u64>,
    bytes: Vec<u8>,
}

/// The messages of a channel from one rank to another. Each rank waits for the other's message before it sends its
/// next, so no more than two are ever unread.
struct Mailbox {
    slots: [Vec<u8>; 2],
    sent: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Address {
    channel: u64,
    source: usize,
    receiver: usize,
}

struct State {
    /// The sender puts each up, and the receiver takes it down.
    mailboxes: BTreeMap<Address, Mailbox>,
    queues: Vec<VecDeque<Letter>>,
    /// How often any rank has entered an exchange with unknown sources.
    arrivals: u64,
    /// How many of those each rank had entered when it ended.
    ended: Vec<Option<u64>>,
}

struct Hub {
    state: Mutex<State>,
    bells: Vec<Condvar>,
}

impl Hub {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Rank {
    hub: Arc<Hub>,
    rank: usize,
    rounds: Cell<u64>,
}

/// The panic of a rank that waits for one that has ended.
struct Abandoned;

impl Rank {
    fn wait<'a>(&'a self, state: MutexGuard<'a, State>, abandoned: bool) -> MutexGuard<'a, State> {
        if abandoned {
            drop(state);
            resume_unwind(Box::new(Abandoned));
        }
        self.hub.bells[self.rank].wait(state).unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transport for Rank {
    fn exchange(&self, sends: &[(usize, &[u8])], sources: Option<&[usize]>, inbox: &mut dyn Inbox) {
        let round = sources.is_none().then(|| self.rounds.replace(self.rounds.get() + 1));
        let mut state = self.hub.lock();
        for &(rank, bytes) in sends {
            state.queues[rank].push_back(Letter { source: self.rank, round, bytes: bytes.to_vec() });
            self.hub.bells[rank].notify_one();
        }
        let mut take = |state: &mut State, wanted: &dyn Fn(&Letter) -> bool| {
            let queue = &mut state.queues[self.rank];
            let letter = queue.iter().position(wanted).and_then(|at| queue.remove(at));
            letter
                .map(|letter| inbox.buffer(letter.source, letter.bytes.len()).copy_from_slice(&letter.bytes))
                .is_some()
        };
        for &source in sources.unwrap_or_default() {
            while !take(&mut state, &|letter| letter.source == source && letter.round.is_none()) {
                let abandoned = state.ended[source].is_some();
                state = self.wait(state, abandoned);
            }
        }
        if let Some(number) = round {
            let all = (number + 1) * self.hub.bells.len() as u64;
            state.arrivals += 1;
            if state.arrivals == all {
                self.hub.bells.iter().for_each(Condvar::notify_one);
            }
            while state.arrivals < all {
                let abandoned = state.ended.iter().flatten().any(|&rounds| rounds <= number);
                state = self.wait(state, abandoned);
            }
            while take(&mut state, &|letter| letter.round == round) {}
        }
    }

    fn carrier(self: Rc<Self>, channel: u64, lines: &[Line]) -> Box<dyn Carrier> {
        for line in lines {
            let mailbox = Mailbox { slots: [line.outgoing.clone(), line.outgoing.clone()], sent: 0 };
            self.hub.lock().mailboxes.insert(Address { channel, source: self.rank, receiver: line.rank }, mailbox);
        }
        Box::new(Mailboxes { rank: self, channel, lines: Vec::new(), ended: 0 })
    }
}

struct Mailboxes {
    rank: Rc<Rank>,
    channel: u64,
    lines: Vec<Line>,
    /// The number of exchanges that have ended.
    ended: usize,
}

impl Carrier for Mailboxes {
    fn begin(&mut self, lines: Vec<Line>) {
        let (hub, mut state) = (&self.rank.hub, self.rank.hub.lock());
        for line in &lines {
            let address = Address { channel: self.channel, source: self.rank.rank, receiver: line.rank };
            let Some(mailbox) = state.mailboxes.get_mut(&address) else { continue };
            mailbox.slots[mailbox.sent % 2].clone_from(&line.outgoing);
            mailbox.sent += 1;
            hub.bells[line.rank].notify_one();
        }
        self.lines = lines;
    }

    fn end(&mut self) -> Vec<Line> {
        let mut state = self.rank.hub.lock();
        for line in &mut self.lines {
            let address = Address { channel: self.channel, source: line.rank, receiver: self.rank.rank };
            while state.mailboxes.get(&address).is_none_or(|mailbox| mailbox.sent == self.ended) {
                let abandoned = state.ended[line.rank].is_some();
                state = self.rank.wait(state, abandoned);
            }
            let message = &state.mailboxes[&address].slots[self.ended % 2];
            line.incoming[..message.len()].copy_from_slice(message);
        }
        self.ended += 1;
        std::mem::take(&mut self.lines)
    }
}

impl Drop for Mailboxes {
    fn drop(&mut self) {
        let own = (self.channel, self.rank.rank);
        self.rank.hub.lock().mailboxes.retain(|address, _| (address.channel, address.receiver) != own);
    }
}

impl Drop for Rank {
    fn drop(&mut self) {
        self.hub.lock().ended[self.rank] = Some(self.rounds.get());
        self.hub.bells.iter().for_each(Condvar::notify_one);
    }
}

pub(super) fn run<R: Send>(size: usize, work: impl Fn(&Communicator) -> R + Sync) -> Vec<R> {
    let results: Vec<Mutex<Option<R>>> = (0..size).map(|_| Mutex::new(None)).collect();
    run_ranks(size, &|comm| {
        let result = work(comm);
        *results[comm.rank()].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    });
    let taken = results.into_iter().map(|result| result.into_inner().unwrap_or_else(PoisonError::into_inner));
    taken.map(|result| result.expect("a rank returned while others waited for it in a collective call")).collect()
}

/// It is not generic, so the threads' code is compiled once.
fn run_ranks(size: usize, work: &(dyn Fn(&Communicator) + Sync)) {
    let queues = (0..size).map(|_| VecDeque::new()).collect();
    let state = State { mailboxes: BTreeMap::new(), queues, arrivals: 0, ended: vec![None; size] };
    let hub = Arc::new(Hub { state: Mutex::new(state), bells: (0..size).map(|_| Condvar::new()).collect() });
    let one = |rank: usize| {
        let transport = Rank { hub: Arc::clone(&hub), rank, rounds: Cell::new(0) };
        catch_unwind(AssertUnwindSafe(|| work(&Communicator::new(rank, size, Some(Rc::new(transport))))))
    };
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = (0..size).map(|rank| scope.spawn(move || one(rank))).collect();
        threads.into_iter().map(|thread| thread.join().and_then(|outcome| outcome)).collect()
    });
    if let Some(panic) = outcomes.into_iter().filter_map(Result::err).find(|panic| !panic.is::<Abandoned>()) {
        resume_unwind(panic);
    }
}

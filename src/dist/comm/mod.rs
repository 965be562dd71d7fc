//! The communicator. All its collectives are built on one operation of a small [`Transport`].

mod channel;
mod collectives;
mod exchange;
#[cfg(feature = "mpi")]
mod over_mpi;
mod over_threads;
mod relay;
mod rendezvous;
mod sparse;

pub(super) use channel::{Channel, Line};
pub(super) use sparse::{Message, SendBuffers, cursors_by_rank};

use crate::{Error, Result};
use bytemuck::Pod;
use channel::Carrier;
use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;
use std::rc::Rc;

/// Where a transport puts what arrives.
trait Inbox {
    fn buffer(&mut self, source: usize, bytes: usize) -> &mut [u8];
}

trait Transport {
    /// Sends at most one message to each other rank, and receives one from each of `sources`. With `None`, all ranks
    /// must call it, and each receives whatever was sent to it.
    fn exchange(&self, sends: &[(usize, &[u8])], sources: Option<&[usize]>, inbox: &mut dyn Inbox);

    /// Its part of the [`Channel`] with this number.
    fn carrier(self: Rc<Self>, channel: u64, lines: &[Line]) -> Box<dyn Carrier>;

    #[cfg(feature = "parmetis")]
    fn as_mpi(&self) -> Option<mpi::ffi::MPI_Comm> {
        None
    }
}

/// What one rank has sent to the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The number of messages.
    pub messages: u64,
    /// Their size in all.
    pub bytes: u64,
}

/// A group of ranks that work together. Clones are handles to the same group.
///
/// ```
/// use curvgrid::dist::Communicator;
///
/// let sums = Communicator::on_threads(3, |world| {
///     let next = (world.rank() + 1) % world.size();
///     let received = world.exchange(&[(next, &[world.rank() as f64][..])]).unwrap();
///     world.sum(received[0].1[0])
/// });
/// assert_eq!(sums, [3.0; 3]);
/// ```
#[derive(Clone)]
pub struct Communicator(Rc<Shared>);

struct Shared {
    rank: usize,
    size: usize,
    transport: Option<Rc<dyn Transport>>,
    traffic: Cell<Traffic>,
    /// How many have been opened.
    channels: Cell<u64>,
    /// The fault of a call that could not return it. The next call that can, does.
    deferred: RefCell<Option<Error>>,
    /// Why every call that can fail does, on a communicator that was refused.
    refusal: OnceCell<Error>,
}

impl Communicator {
    fn new(rank: usize, size: usize, transport: Option<Rc<dyn Transport>>) -> Self {
        let (traffic, channels, deferred, refusal) = Default::default();
        Self(Rc::new(Shared { rank, size, transport, traffic, channels, deferred, refusal }))
    }

    /// This process alone.
    pub fn serial() -> Self {
        Self::new(0, 1, None)
    }

    /// All ranks of the job; without the `mpi` feature, this process alone. **Collective.**
    ///
    /// It starts MPI unless the program has. Then MPI ends with the last communicator or grid that came from this
    /// call, so keep one for as long as MPI is needed. The whole job is aborted if a panic drops one, or if a rank ends
    /// while others wait for it.
    ///
    /// # Errors
    /// If MPI has ended already, or another thread called this first.
    pub fn world() -> Result<Self> {
        #[cfg(feature = "mpi")]
        return over_mpi::world();
        #[cfg(not(feature = "mpi"))]
        return Ok(Self::serial());
    }

    /// The ranks of one of the program's own communicators. It is duplicated, so messages never mix. An error of MPI
    /// on the duplicate ends the job, whichever error handler the original has. **Collective.**
    ///
    /// If MPI was started with `MPI_THREAD_SINGLE`, the library works on the calling thread alone from now on.
    ///
    /// # Errors
    /// If it is an intercommunicator, or MPI cannot duplicate it.
    #[cfg(feature = "mpi")]
    pub fn try_from_mpi(communicator: &impl mpi::traits::Communicator) -> Result<Self> {
        over_mpi::duplicate(communicator)
    }

    /// [`try_from_mpi`](Self::try_from_mpi), with its error put off: that is logged, and the result is this process
    /// alone, on which every collective call that can fail returns it. **Collective.**
    #[cfg(feature = "mpi")]
    pub fn from_mpi(communicator: &impl mpi::traits::Communicator) -> Self {
        Self::try_from_mpi(communicator).unwrap_or_else(|error| {
            log::error!("{error}");
            let refused = Self::serial();
            refused.0.refusal.get_or_init(|| error);
            refused
        })
    }

    /// Runs `work` on that many ranks, each a thread of this process, and returns their results by rank. It serves to
    /// test distributed code without MPI.
    ///
    /// # Panics
    /// If a rank panics, or waits for one that has returned.
    pub fn on_threads<R: Send>(ranks: usize, work: impl Fn(&Self) -> R + Sync) -> Vec<R> {
        over_threads::run(ranks, work)
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.0.rank
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.0.size
    }

    /// What this rank has sent through this communicator so far.
    pub fn traffic(&self) -> Traffic {
        self.0.traffic.get()
    }

    #[cfg(feature = "parmetis")]
    pub(super) fn as_mpi(&self) -> Option<mpi::ffi::MPI_Comm> {
        self.0.transport.as_ref()?.as_mpi()
    }

    /// The transport's exchange, with types, and with the messages ascending by their source.
    pub(super) fn transfer<T: Pod>(&self, sends: &[(usize, &[T])], sources: Option<&[usize]>) -> Vec<(usize, Vec<T>)> {
        struct Typed<T>(Vec<(usize, Vec<T>)>);
        impl<T: Pod> Inbox for Typed<T> {
            fn buffer(&mut self, source: usize, bytes: usize) -> &mut [u8] {
                self.0.push((source, vec![T::zeroed(); bytes.div_ceil(size_of::<T>())]));
                let last = self.0.len() - 1;
                &mut bytemuck::cast_slice_mut(&mut self.0[last].1)[..bytes]
            }
        }
        let mut inbox = Typed(Vec::new());
        self.carry(sends, sources, &mut inbox);
        inbox.0.sort_by_key(|message| message.0);
        inbox.0
    }

    /// [`Self::transfer`] straight into a slice for each source. The sources ascend, and their messages fill the
    /// slices.
    fn transfer_into<T: Pod>(&self, sends: &[(usize, &[T])], places: Vec<(usize, &mut [T])>) {
        struct Places<'a, T>(Vec<(usize, &'a mut [T])>);
        impl<T: Pod> Inbox for Places<'_, T> {
            fn buffer(&mut self, source: usize, _: usize) -> &mut [u8] {
                let at = self.0.partition_point(|place| place.0 < source);
                bytemuck::cast_slice_mut(self.0[at].1)
            }
        }
        let sources: Vec<usize> = places.iter().map(|place| place.0).collect();
        self.carry(sends, Some(&sources), &mut Places(places));
    }

    fn carry<T: Pod>(&self, sends: &[(usize, &[T])], sources: Option<&[usize]>, inbox: &mut dyn Inbox) {
        const { assert!(size_of::<T>() > 0, "a message's items need a size") };
        let sends: Vec<(usize, &[u8])> =
            sends.iter().map(|&(rank, items)| (rank, bytemuck::cast_slice(items))).collect();
        self.count_traffic(sends.len(), sends.iter().map(|(_, bytes)| bytes.len()).sum());
        self.0.transport.iter().for_each(|transport| transport.exchange(&sends, sources, inbox));
    }

    fn count_traffic(&self, messages: usize, bytes: usize) {
        let so_far = self.traffic();
        self.0.traffic.set(Traffic { messages: so_far.messages + messages as u64, bytes: so_far.bytes + bytes as u64 });
    }
}

impl fmt::Debug for Communicator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Communicator(rank {} of {})", self.rank(), self.size())
    }
}

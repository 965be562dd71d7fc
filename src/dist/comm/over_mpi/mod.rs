//! The transport on MPI.
//!
//! Unknown senders are found by the non-blocking consensus of Hoefler, Siebert and Lumsdaine (2010): a rank enters a
//! barrier once its synchronous sends are all received, and receives until that barrier ends.
//!
//! Our communicators get the error handler that aborts the job, so calls on them need no check. Other calls answer to
//! the program's handlers, and go through [`abort_unless_done`].

mod requests;

use super::{Carrier, Communicator, Inbox, Line, Transport};
use crate::support::threads;
use crate::{Error, ErrorKind, Result};
use mpi::environment::{Threading, Universe};
use mpi::ffi::{self, MPI_Comm, MPI_Datatype, MPI_Request, MPI_Status};
use mpi::topology::{CommunicatorRelation, SimpleCommunicator};
use mpi::traits::{Communicator as _, Destination, Source};
use std::cell::{Cell, RefCell};
use std::ffi::c_int;
use std::mem::MaybeUninit;
use std::rc::{Rc, Weak};
use std::sync::OnceLock;
use std::thread::ThreadId;
use std::time::{Duration, Instant};

/// Counts are 32-bit, so a longer message is described as so many blocks of this size and a rest.
const BLOCK: usize = 1 << 30;
/// A rank can be at most one exchange ahead of another, so exchanges with unknown sources alternate the tags 0 and 1.
const KNOWN_SOURCE_TAG: c_int = 2;

/// The standard fixes this value.
const MPI_SUCCESS: c_int = 0;

/// How long a rank still waits in an exchange after it has heard that another has ended.
const GRACE: Duration = Duration::from_secs(5);
/// A waiting rank looks for such news only now and then, since each look is a call of MPI.
const SPINS_BETWEEN_LOOKS: u64 = 4096;

static STARTER: OnceLock<ThreadId> = OnceLock::new();

thread_local! {
    static STARTED: RefCell<Weak<Job>> = const { RefCell::new(Weak::new()) };
}

/// MPI as this library started it. A rank that ends says so to its neighbours in the tree of the collectives, since
/// one that leaves early through `?` would else keep the others waiting for ever.
struct Job {
    farewells: SimpleCommunicator,
    _universe: Universe,
}

impl Job {
    fn has_ended(&self, rank: Option<usize>) -> bool {
        match rank {
            Some(rank) => self.farewells.process_at_rank(rank as c_int).immediate_probe().is_some(),
            None => self.farewells.any_process().immediate_probe().is_some(),
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        let (children, parent) =
            super::collectives::family(self.farewells.rank() as usize, self.farewells.size() as usize);
        let neighbours: Vec<_> =
            children.chain(parent).map(|rank| self.farewells.process_at_rank(rank as c_int)).collect();
        mpi::request::scope(|scope| {
            let requests: Vec<_> = neighbours.iter().map(|rank| rank.immediate_send(scope, &0_u8)).collect();
            neighbours.iter().for_each(|rank| _ = rank.receive::<u8>());
            requests.into_iter().for_each(|request| _ = request.wait());
        });
    }
}

struct Mpi {
    comm: MPI_Comm,
    rounds: Cell<c_int>,
    /// Whether its ranks are those of the job.
    is_world: bool,
    /// Ends MPI when the last one is dropped.
    job: Option<Rc<Job>>,
}

pub(super) fn world() -> Result<Communicator> {
    if mpi::environment::is_finalized() {
        return Err(Error::argument(
            "MPI has ended and cannot start again; keep the first communicator while MPI is needed",
        ));
    } else if *STARTER.get_or_init(|| std::thread::current().id()) != std::thread::current().id() {
        return Err(Error::argument("the world's communicator belongs to the thread that first asked for it"));
    }
    // PT-Scotch calls MPI from threads of its own. This library calls it only from the thread of the communicator.
    // Both fall back to one thread if MPI grants less.
    let threading = if cfg!(feature = "parmetis") { Threading::Multiple } else { Threading::Funneled };
    let job = mpi::initialize_with_threading(threading)
        .map(|(universe, _)| Rc::new(Job { farewells: universe.world().duplicate(), _universe: universe }));
    job.iter().for_each(|job| STARTED.set(Rc::downgrade(job)));
    duplicate(&SimpleCommunicator::world())
}

pub(super) fn duplicate(original: &impl mpi::traits::Communicator) -> Result<Communicator> {
    if original.test_inter() {
        return Err(Error::argument(
            "an intercommunicator joins two groups, but a grid is spread over one; merge it, or pass one group's own",
        ));
    }
    let mut comm = MaybeUninit::uninit();
    // SAFETY: `original` is a live communicator, and a call that succeeds initialises `comm`.
    let comm = unsafe {
        let code = ffi::MPI_Comm_dup(original.as_raw(), comm.as_mut_ptr());
        if code != MPI_SUCCESS {
            return Err(Error::new(ErrorKind::Io, format!("MPI cannot duplicate the communicator: error {code}")));
        }
        // A duplicate inherits the original's handler, which may only return the error.
        abort_unless_done(ffi::MPI_Comm_set_errhandler(comm.assume_init(), ffi::RSMPI_ERRORS_ARE_FATAL));
        comm.assume_init()
    };
    if mpi::environment::threading_support() == Threading::Single {
        log::debug!("MPI allows no threads, so all work stays on the calling one");
        threads::forbid();
    }
    let is_world = matches!(
        original.compare(&SimpleCommunicator::world()),
        CommunicatorRelation::Identical | CommunicatorRelation::Congruent
    );
    let transport = Mpi { comm, rounds: Cell::new(0), is_world, job: STARTED.with_borrow(Weak::upgrade) };
    Ok(Communicator::new(original.rank() as usize, original.size() as usize, Some(Rc::new(transport))))
}

/// Ends the job if a call failed. The other ranks would wait for this one, and MPI's state is then undefined.
fn abort_unless_done(code: c_int) {
    if code != MPI_SUCCESS {
        log::error!("a call of MPI failed with error {code}");
        // SAFETY: MPI is running.
        unsafe { ffi::MPI_Abort(ffi::RSMPI_COMM_WORLD, code) };
    }
}

/// Calls `use_type` with a count and a type that together describe so many bytes.
fn with_type(bytes: usize, use_type: impl FnOnce(c_int, MPI_Datatype)) {
    // SAFETY: the arrays have the two entries that the count says, each type is initialised by the call that makes it,
    // and MPI keeps a freed type for as long as a pending operation needs it.
    unsafe {
        let byte = ffi::RSMPI_UINT8_T;
        if bytes <= BLOCK {
            return use_type(bytes as c_int, byte);
        }
        let (mut block, mut whole) = (byte, byte);
        abort_unless_done(ffi::MPI_Type_contiguous(BLOCK as c_int, byte, &mut block));
        let (lengths, starts) =
            ([(bytes / BLOCK) as c_int, (bytes % BLOCK) as c_int], [0, (bytes / BLOCK * BLOCK) as ffi::MPI_Aint]);
        abort_unless_done(ffi::MPI_Type_create_struct(
            2,
            lengths.as_ptr(),
            starts.as_ptr(),
            [block, byte].as_ptr(),
            &mut whole,
        ));
        abort_unless_done(ffi::MPI_Type_commit(&mut whole));
        use_type(1, whole);
        abort_unless_done(ffi::MPI_Type_free(&mut whole));
        abort_unless_done(ffi::MPI_Type_free(&mut block));
    }
}

impl Mpi {
    /// Receives one message, if one from that source is waiting.
    fn poll(&self, source: c_int, tag: c_int, inbox: &mut dyn Inbox) -> bool {
        let (mut found, mut status, mut bytes) = (0, MaybeUninit::<MPI_Status>::uninit(), 0);
        // SAFETY: a probe that finds a message initialises the status. Only this thread uses the communicator, so the
        // receive matches that message, and the buffer has its size.
        unsafe {
            ffi::MPI_Iprobe(source, tag, self.comm, &mut found, status.as_mut_ptr());
            if found != 0 {
                let status = status.assume_init();
                abort_unless_done(ffi::MPI_Get_elements_x(&status, ffi::RSMPI_UINT8_T, &mut bytes));
                let buffer = inbox.buffer(status.MPI_SOURCE as usize, bytes as usize);
                with_type(buffer.len(), |count, kind| {
                    ffi::MPI_Recv(
                        buffer.as_mut_ptr().cast(),
                        count,
                        kind,
                        status.MPI_SOURCE,
                        tag,
                        self.comm,
                        ffi::RSMPI_STATUS_IGNORE,
                    );
                });
            }
        }
        found != 0
    }

    /// Spins until `is_done`. Ends the job if `is_abandoned` holds meanwhile, for longer than the [`GRACE`].
    fn spin(&self, mut is_done: impl FnMut() -> bool, is_abandoned: impl Fn(&Job) -> bool) {
        let mut abandoned = None;
        for spin in 1_u64.. {
            if is_done() {
                return;
            }
            let job = self.job.as_ref().filter(|_| self.is_world && spin % SPINS_BETWEEN_LOOKS == 0);
            if job.is_some_and(|job| is_abandoned(job)) && abandoned.get_or_insert_with(Instant::now).elapsed() > GRACE
            {
                log::error!("a rank has ended while this one waits for it; pass errors through `Communicator::agree`");
                // SAFETY: MPI is running. Unwinding instead would free buffers that pending sends still use.
                unsafe { ffi::MPI_Abort(self.comm, 1) };
            }
            std::hint::spin_loop();
        }
    }
}

fn all_done(requests: &mut [MPI_Request]) -> bool {
    let mut done = 0;
    // SAFETY: the requests are live or null, and as many as the count says.
    unsafe { ffi::MPI_Testall(requests.len() as c_int, requests.as_mut_ptr(), &mut done, ffi::RSMPI_STATUSES_IGNORE) };
    done != 0
}

impl Transport for Mpi {
    fn exchange(&self, sends: &[(usize, &[u8])], sources: Option<&[usize]>, inbox: &mut dyn Inbox) {
        let tag = if sources.is_some() { KNOWN_SOURCE_TAG } else { self.rounds.replace(1 - self.rounds.get()) };
        // SAFETY: these are constants.
        let (null, any_source) = unsafe { (ffi::RSMPI_REQUEST_NULL, ffi::RSMPI_ANY_SOURCE) };
        let mut requests = vec![null; sends.len()];
        for (&(rank, bytes), request) in sends.iter().zip(&mut requests) {
            let send = if sources.is_some() { ffi::MPI_Isend } else { ffi::MPI_Issend };
            // SAFETY: the bytes outlive the request, which completes before this function returns.
            with_type(bytes.len(), |count, kind| unsafe {
                send(bytes.as_ptr().cast(), count, kind, rank as c_int, tag, self.comm, request);
            });
        }
        let (awaited, mut in_barrier) = (RefCell::new(sources.unwrap_or_default().to_vec()), sources.is_some());
        let is_done = || {
            awaited.borrow_mut().retain(|&source| !self.poll(source as c_int, tag, inbox));
            while sources.is_none() && self.poll(any_source, tag, inbox) {}
            let step_is_done = all_done(&mut requests) && awaited.borrow().is_empty();
            if step_is_done && !in_barrier {
                (requests, in_barrier) = (vec![null], true);
                // SAFETY: the request is tested to completion above.
                unsafe { ffi::MPI_Ibarrier(self.comm, &mut requests[0]) };
                return false;
            }
            step_is_done
        };
        self.spin(is_done, |job| match sources {
            Some(_) => awaited.borrow().iter().any(|&rank| job.has_ended(Some(rank))),
            None => job.has_ended(None),
        });
    }

    fn carrier(self: Rc<Self>, channel: u64, lines: &[Line]) -> Box<dyn Carrier> {
        Box::new(requests::Requests::new(self, channel, lines.len()))
    }

    #[cfg(feature = "parmetis")]
    fn as_mpi(&self) -> Option<MPI_Comm> {
        Some(self.comm)
    }
}

impl Drop for Mpi {
    fn drop(&mut self) {
        if !mpi::environment::is_finalized() {
            // SAFETY: MPI is running, and the communicator is this value's own.
            unsafe {
                // Ending MPI in a panic would wait for the other ranks for ever.
                if std::thread::panicking() {
                    ffi::MPI_Abort(ffi::RSMPI_COMM_WORLD, 101);
                }
                ffi::MPI_Comm_free(&mut self.comm);
            }
        }
    }
}

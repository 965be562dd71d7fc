//! What is special to PT-Scotch, where that is the library behind the ParMETIS API.
//!
//! Its functions are looked up in the running program, since true ParMETIS and older versions lack them.

use super::rows::Rows;
use mpi::ffi::MPI_Comm;
use std::ffi::{CStr, c_int, c_void};
use std::ptr::{null, null_mut};

/// A function of a shared library that is loaded.
///
/// # Safety
/// `Function` is a function pointer of that function's type.
pub(super) unsafe fn lookup<Function>(name: &CStr) -> Option<Function> {
    // SAFETY: the name ends with a NUL.
    #[cfg(unix)]
    let address = unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) };
    #[cfg(not(unix))]
    let (address, _) = (null_mut::<c_void>(), name);
    // SAFETY: the caller vouches for the type.
    (!address.is_null()).then(|| unsafe { std::mem::transmute_copy(&address) })
}

/// Whether `ParMETIS_V3_PartKway` is PT-Scotch's. Debian installs that under ParMETIS's own name.
pub(super) fn provides_parmetis() -> bool {
    // SAFETY: the function is not called.
    cfg!(ptscotch) || unsafe { lookup::<unsafe extern "C" fn()>(c"SCOTCH_ParMETIS_V3_PartKway") }.is_some()
}

/// The width of its indices. Builds of each width have the same names.
pub(super) fn index_bytes() -> Option<usize> {
    // Linking it finds it in a static library too.
    #[cfg(ptscotch)]
    let width = {
        unsafe extern "C" {
            safe fn SCOTCH_numSizeof() -> c_int;
        }
        SCOTCH_numSizeof
    };
    // SAFETY: this is the function's type in `scotch.h`.
    #[cfg(not(ptscotch))]
    let width: extern "C" fn() -> c_int = unsafe { lookup(c"SCOTCH_numSizeof").filter(|_| provides_parmetis())? };
    Some(width() as usize)
}

/// Ample room for one of its opaque structures. In version 7.0, the largest used here has 30 doubles.
const OPAQUE: [f64; 256] = [0.0; 256];

type Handle = *mut c_void;
type Indices = *mut i32;

/// The calls of version 7 that partition within a context, which fixes the number of threads.
#[derive(Clone, Copy)]
pub(super) struct Contexts {
    context_init: unsafe extern "C" fn(Handle) -> c_int,
    context_exit: unsafe extern "C" fn(Handle),
    thread_spawn: unsafe extern "C" fn(Handle, c_int, *const c_int) -> c_int,
    bind: unsafe extern "C" fn(Handle, Handle, Handle) -> c_int,
    strategy_init: unsafe extern "C" fn(Handle) -> c_int,
    strategy_exit: unsafe extern "C" fn(Handle),
    graph_init: unsafe extern "C" fn(Handle, MPI_Comm) -> c_int,
    graph_exit: unsafe extern "C" fn(Handle),
    graph_build: GraphBuild,
    graph_part: unsafe extern "C" fn(Handle, i32, Handle, Indices) -> c_int,
}

type GraphBuild = unsafe extern "C" fn(
    graph: Handle,
    base: i32,
    vertices: i32,
    most_vertices: i32,
    starts: Indices,
    ends: Indices,
    weights: Indices,
    labels: Indices,
    edges: i32,
    room_for_edges: i32,
    neighbours: Indices,
    ghost_neighbours: Indices,
    edge_weights: Indices,
) -> c_int;

impl Contexts {
    /// `None` before version 7, and in a static library.
    pub(super) fn find() -> Option<Self> {
        // SAFETY: the fields have the types of `scotch.h` and `ptscotch.h` for 32-bit indices.
        unsafe {
            Some(Self {
                context_init: lookup(c"SCOTCH_contextInit")?,
                context_exit: lookup(c"SCOTCH_contextExit")?,
                thread_spawn: lookup(c"SCOTCH_contextThreadSpawn")?,
                bind: lookup(c"SCOTCH_contextBindDgraph")?,
                strategy_init: lookup(c"SCOTCH_stratInit")?,
                strategy_exit: lookup(c"SCOTCH_stratExit")?,
                graph_init: lookup(c"SCOTCH_dgraphInit")?,
                graph_exit: lookup(c"SCOTCH_dgraphExit")?,
                graph_build: lookup(c"SCOTCH_dgraphBuild")?,
                graph_part: lookup(c"SCOTCH_dgraphPart")?,
            })
        }
    }

    /// Cuts the graph into `count` parts on the calling thread. Returns whether that succeeded.
    ///
    /// # Safety
    /// The indices have 32 bits. All ranks of `members` call it, with rows of one graph and a part for each of them.
    pub(super) unsafe fn partition(&self, members: MPI_Comm, rows: &mut Rows, count: usize, parts: &mut [i32]) -> bool {
        let mut memory = [OPAQUE; 4];
        let [context, graph, bound, strategy] = memory.each_mut().map(|opaque| opaque.as_mut_ptr().cast());
        let (vertices, edges) = (parts.len() as i32, rows.starts[parts.len()]);
        let (starts, weights, neighbours) =
            (rows.starts.as_mut_ptr(), rows.weights.as_mut_ptr(), rows.neighbours.as_mut_ptr());
        let absent = null_mut();
        // SAFETY: each structure is initialised before its use and left before its memory, and the arrays outlive all.
        unsafe {
            let initialised = (self.context_init)(context) == 0
                && (self.strategy_init)(strategy) == 0
                && (self.graph_init)(graph, members) == 0
                && (self.graph_init)(bound, members) == 0;
            if !initialised {
                return false;
            }
            let ends = starts.add(1);
            let built = (self.graph_build)(
                graph, 0, vertices, vertices, starts, ends, weights, absent, edges, edges, neighbours, absent, absent,
            );
            let succeeded = built == 0
                && (self.thread_spawn)(context, 1, null()) == 0
                && (self.bind)(context, graph, bound) == 0
                && (self.graph_part)(bound, count as i32, strategy, parts.as_mut_ptr()) == 0;
            (self.graph_exit)(bound);
            (self.graph_exit)(graph);
            (self.strategy_exit)(strategy);
            (self.context_exit)(context);
            succeeded
        }
    }
}

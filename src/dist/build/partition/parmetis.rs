//! The call of ParMETIS, or of a library with its API such as PT-Scotch's. Indices are 32-bit and reals are `f32`.

use super::dual::DualGraph;
use super::rows::Rows;
use super::scotch;
use crate::dist::Communicator;
use crate::{Error, ErrorKind, Result};
use mpi::ffi::{self, MPI_Comm};
use std::ffi::c_int;

const METIS_OK: c_int = 1;
/// What the parts are before the call. PT-Scotch 7.0.3 reports success even if it has failed and left them so.
const NO_PART: i32 = -1;
/// The greatest load over the mean that is asked for, and that is accepted.
const IMBALANCE: f32 = 1.03;
const WORST_IMBALANCE: f64 = 1.05;
/// With fewer cells for each rank there is nothing to optimise, and the libraries fail on such graphs.
const FEWEST_CELLS: u64 = 16;

unsafe extern "C" {
    fn ParMETIS_V3_PartKway(
        vtxdist: *mut i32,
        xadj: *mut i32,
        adjncy: *mut i32,
        vwgt: *mut i32,
        adjwgt: *mut i32,
        wgtflag: *mut i32,
        numflag: *mut i32,
        ncon: *mut i32,
        nparts: *mut i32,
        tpwgts: *mut f32,
        ubvec: *mut f32,
        options: *mut i32,
        edgecut: *mut i32,
        part: *mut i32,
        comm: *mut MPI_Comm,
    ) -> c_int;
}

fn unsupported(message: &str) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

/// The way into the library.
#[derive(Clone, Copy)]
pub(super) enum Entry {
    PartKway,
    /// PT-Scotch's own calls, since `PartKway` would start threads that MPI does not allow.
    OneThread(scotch::Contexts),
}

impl Entry {
    /// `None` if there is no safe one. **Collective.**
    pub(super) fn choose(comm: &Communicator) -> Result<Option<Self>> {
        let message = |bytes| {
            let remedy = "link and load a build with 32-bit indices, or use another partitioner";
            unsupported(&format!("the ParMETIS library has {}-bit indices; {remedy}", 8 * bytes))
        };
        let wrong_width = scotch::index_bytes().or_else(metis_index_bytes).filter(|&bytes| bytes != size_of::<i32>());
        comm.agree(wrong_width.map(message).map_or(Ok(()), Err))?;
        let one_thread = std::env::var_os("SCOTCH_PTHREAD_NUMBER").is_some_and(|number| number == "1");
        let any_threads = mpi::environment::threading_support() == mpi::Threading::Multiple;
        if !comm.greatest(scotch::provides_parmetis() && !one_thread && !any_threads) {
            return Ok(Some(Self::PartKway));
        }
        let contexts = scotch::Contexts::find();
        Ok(if comm.any(contexts.is_none()) { None } else { contexts.map(Self::OneThread) })
    }
}

/// The width of METIS's indices, which ParMETIS shares. It shows in how much of an array its 40 options fill.
fn metis_index_bytes() -> Option<usize> {
    const OPTIONS: usize = 40;
    // SAFETY: this is the function's type in `metis.h`, and the array has room for the options at any width.
    let options = unsafe {
        let set_defaults: unsafe extern "C" fn(*mut i32) -> c_int = scotch::lookup(c"METIS_SetDefaultOptions")?;
        let mut options = [0_i64; 2 * OPTIONS];
        set_defaults(options.as_mut_ptr().cast());
        options
    };
    // Each default is −1.
    Some(if options[OPTIONS - 1] == -1 { size_of::<i64>() } else { size_of::<i32>() })
}

/// **Collective.** `None` if the graph is too small.
pub(super) fn ranks(
    comm: &Communicator,
    entry: Entry,
    graph: DualGraph,
    weights: &[[u32; 2]],
) -> Result<Option<Vec<u32>>> {
    let mpi = comm.as_mpi().ok_or_else(|| unsupported("ParMETIS needs a communicator on MPI"))?;
    let sizes = comm.all_gather_one([weights.len() as u64, graph.edges.len() as u64]);
    let [cells, edges] = [0, 1].map(|at| sizes.iter().map(|sizes| sizes[at]).sum::<u64>());
    if cells.max(edges) > i32::MAX as u64 {
        return Err(unsupported(
            "the dual graph is too large for ParMETIS's 32-bit indices; use the Hilbert partitioner",
        ));
    } else if cells < FEWEST_CELLS * comm.size() as u64 || edges == 0 {
        return Ok(None);
    }

    // ParMETIS refuses ranks without vertices, so only the others take part.
    let mut firsts = vec![0];
    for [count, _] in sizes.into_iter().filter(|&[count, _]| count > 0) {
        firsts.push(firsts[firsts.len() - 1] + count as i32);
    }
    // PT-Scotch takes the array for one weight of each vertex, however many it is told of.
    let mut rows = Rows::new(comm, graph, weights, !scotch::provides_parmetis());
    let (mut parts, mut members) = (vec![NO_PART; weights.len()], mpi);
    // SAFETY: all ranks split the live communicator, and all of `members` make the same call with their own rows.
    let succeeded = unsafe {
        ffi::MPI_Comm_split(mpi, weights.is_empty().into(), 0, &mut members);
        let succeeded = match entry {
            _ if weights.is_empty() => true,
            Entry::PartKway => part_kway(members, &mut firsts, &mut rows, comm.size(), &mut parts),
            Entry::OneThread(contexts) => contexts.partition(members, &mut rows, comm.size(), &mut parts),
        };
        ffi::MPI_Comm_free(&mut members);
        succeeded
    };
    let valid = succeeded && parts.iter().all(|&part| (0..comm.size() as i32).contains(&part));
    let failed =
        || Error::new(ErrorKind::NotConverged, "ParMETIS failed to partition the cells; use another partitioner");
    comm.agree(valid.then(|| Some(parts.into_iter().map(|part| part as u32).collect())).ok_or_else(failed))
}

/// Returns whether the library reports success.
///
/// # Safety
/// All ranks of `members` call it, with rows of one graph that start at `firsts`, and a part for each of their own.
unsafe fn part_kway(
    mut members: MPI_Comm,
    firsts: &mut [i32],
    rows: &mut Rows,
    count: usize,
    parts: &mut [i32],
) -> bool {
    let mut shares = vec![1.0 / count as f32; rows.constraints * count];
    let (mut vertex_weights_only, mut from_zero, mut default_options, mut cut) = (2, 0, [0; 3], 0);
    // SAFETY: every array has the length that ParMETIS's manual gives it.
    let status = unsafe {
        ParMETIS_V3_PartKway(
            firsts.as_mut_ptr(),
            rows.starts.as_mut_ptr(),
            rows.neighbours.as_mut_ptr(),
            rows.weights.as_mut_ptr(),
            std::ptr::null_mut(),
            &mut vertex_weights_only,
            &mut from_zero,
            &mut (rows.constraints as i32),
            &mut (count as i32),
            shares.as_mut_ptr(),
            [IMBALANCE; 2].as_mut_ptr(),
            default_options.as_mut_ptr(),
            &mut cut,
            parts.as_mut_ptr(),
            &mut members,
        )
    };
    status == METIS_OK
}

/// Whether a partition balances both weights. **Collective.**
pub(super) fn is_balanced(comm: &Communicator, ranks: &[u32], weights: &[[u32; 2]]) -> bool {
    (0..2).all(|at| {
        let mut loads = vec![0; comm.size()];
        ranks.iter().zip(weights).for_each(|(&rank, weights)| loads[rank as usize] += u64::from(weights[at]));
        let loads = comm.totals(loads);
        let mean = loads.iter().sum::<u64>() as f64 / comm.size() as f64;
        loads.iter().all(|&load| load as f64 <= WORST_IMBALANCE * mean)
    })
}

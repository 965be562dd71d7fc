//! The call of ParMETIS, or of a library with its API such as PT-Scotch's. Indices are 32-bit and reals are `f32`.

use super::dual::DualGraph;
use crate::dist::Communicator;
use crate::{Error, ErrorKind, Result};
use mpi::ffi::{self, MPI_Comm};
use std::ffi::c_int;

const METIS_OK: c_int = 1;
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

/// **Collective.** `None` if the graph is too small.
pub(super) fn ranks(comm: &Communicator, graph: DualGraph, weights: &[[u32; 2]]) -> Result<Option<Vec<u32>>> {
    let mpi = comm.as_mpi().ok_or_else(|| unsupported("ParMETIS needs a communicator on MPI"))?;
    let single_threaded = std::env::var_os("SCOTCH_PTHREAD_NUMBER").is_some_and(|number| number == "1");
    let safe = single_threaded || mpi::environment::threading_support() == mpi::Threading::Multiple;
    let message =
        "PT-Scotch calls MPI from threads; start MPI with MPI_THREAD_MULTIPLE, or set SCOTCH_PTHREAD_NUMBER=1";
    comm.agree(safe.then_some(()).ok_or_else(|| unsupported(message)))?;
    let sizes = comm.collect([weights.len() as u64, graph.edges.len() as u64]);
    let [cells, edges] = [0, 1].map(|at| sizes.iter().map(|sizes| sizes[at]).sum::<u64>());
    if cells.max(edges) > i32::MAX as u64 {
        return Err(unsupported(
            "the dual graph is too large for ParMETIS's 32-bit indices; use the Hilbert partitioner",
        ));
    } else if cells < FEWEST_CELLS * comm.size() as u64 || edges == 0 {
        return Ok(None);
    }

    // ParMETIS refuses ranks without vertices, so only the others take part.
    let counts = sizes.iter().map(|sizes| sizes[0] as i32).filter(|&count| count > 0);
    let mut vtxdist: Vec<i32> =
        [0].into_iter().chain(counts.scan(0, |sum, count| Some(*sum + count).inspect(|&next| *sum = next))).collect();
    let mut xadj = vec![0; weights.len() + 1];
    graph.edges.iter().for_each(|edge| xadj[edge.0 as usize + 1] += 1);
    (1..xadj.len()).for_each(|at| xadj[at] += xadj[at - 1]);
    // One spare entry keeps the pointer valid on a rank without edges.
    let mut adjncy: Vec<i32> = graph.edges.into_iter().map(|edge| edge.1 as i32).chain([0]).collect();
    let totals = [0, 1].map(|at| comm.total(weights.iter().map(|weights| u64::from(weights[at])).sum()));
    let (constraints, divisors) = (1 + usize::from(totals[1] > 0), totals.map(|total| total / (1 << 28) + 1));
    let scaled = |weights: &[u32; 2]| [0, 1].map(|at| u64::from(weights[at]).div_ceil(divisors[at]) as i32);
    let mut vwgt: Vec<i32> = weights.iter().flat_map(|weights| scaled(weights).into_iter().take(constraints)).collect();
    let (mut shares, mut parts) = (vec![1.0 / comm.size() as f32; constraints * comm.size()], vec![0; weights.len()]);
    let (mut members, mut status) = (mpi, METIS_OK);
    // SAFETY: every array has the length that ParMETIS's manual gives it, and all ranks of `members` make the call.
    unsafe {
        ffi::MPI_Comm_split(mpi, weights.is_empty().into(), 0, &mut members);
        if !weights.is_empty() {
            status = ParMETIS_V3_PartKway(
                vtxdist.as_mut_ptr(),
                xadj.as_mut_ptr(),
                adjncy.as_mut_ptr(),
                vwgt.as_mut_ptr(),
                std::ptr::null_mut(),
                &mut 2,
                &mut 0,
                &mut (constraints as i32),
                &mut (comm.size() as i32),
                shares.as_mut_ptr(),
                [IMBALANCE; 2].as_mut_ptr(),
                [0; 3].as_mut_ptr(),
                &mut 0,
                parts.as_mut_ptr(),
                &mut members,
            );
        }
        ffi::MPI_Comm_free(&mut members);
    }
    let valid = status == METIS_OK && parts.iter().all(|&part| (0..comm.size() as i32).contains(&part));
    let failed = || {
        Error::new(ErrorKind::NotConverged, format!("ParMETIS failed with status {status}; use another partitioner"))
    };
    comm.agree(valid.then(|| Some(parts.into_iter().map(|part| part as u32).collect())).ok_or_else(failed))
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

//! The global indices of nodes, and the plan that brings each node's values from its owner.
//!
//! A node's global index is the number of nodes within all earlier entities, plus its place in its own.

use crate::Result;
use crate::dist::Communicator;
use crate::grid::function::nodes::{Block, LocalNodes};
use crate::grid::function::numbering::Numbering;
use crate::grid::ownership::{Plan, Sharing};
use crate::grid::{NodeLayout, Storage};
use std::collections::BTreeMap;
use std::sync::Arc;

/// **Collective.**
pub(in crate::dist) fn number_nodes(
    comm: &Communicator,
    storage: &Arc<Storage>,
    layout: NodeLayout,
) -> Result<Arc<Numbering>> {
    let nodes = comm.agree_on("the layout of the nodes", layout, LocalNodes::new(storage, layout))?;
    let (sharing, global_len) = match comm.size() {
        1 => (Sharing::default(), nodes.len as u64),
        _ => global_indices(comm, storage, &nodes),
    };
    let plan = plan(comm, &sharing, nodes.len);
    let mut stand_in_positions = Vec::new();
    if comm.greatest(nodes.first_stand_in() < nodes.len) {
        let mut positions = nodes.positions(storage);
        comm.send_rows(&plan, &mut positions, 3, <[f64]>::copy_from_slice);
        stand_in_positions = positions.split_off(3 * nodes.first_stand_in());
    }
    Ok(Arc::new(Numbering { storage: Arc::clone(storage), nodes, sharing, global_len, plan, stand_in_positions }))
}

/// Also returns the number of all nodes. **Collective.**
fn global_indices(comm: &Communicator, storage: &Storage, nodes: &LocalNodes) -> (Sharing, u64) {
    let (mut starts, mut total) = (Vec::new(), 0);
    for dim in 0..=storage.dim {
        let wanted = nodes.blocks(storage).filter(|block| block.dim == dim).map(|block| block.global_entity);
        let owned = (0..storage.topology.count(dim)).filter(|&entity| storage.ownership.owns(dim, entity));
        let counts: Vec<_> =
            owned.map(|at| (storage.ownership.global(dim, at), nodes.count_of(dim, at) as u64)).collect();
        starts.push((total, sums_before(comm, &counts, wanted).into_iter()));
        total += comm.total(counts.iter().map(|&(_, count)| count).sum());
    }
    let mut sharing = Sharing::default();
    for Block { nodes, dim, owner, .. } in nodes.blocks(storage) {
        let (of_dimension, sums) = &mut starts[dim];
        let first = *of_dimension + sums.next().expect("each block has asked");
        sharing.global.push(first..first + nodes.len() as u64);
        if owner != comm.rank() {
            sharing.foreign.extend(nodes.map(|node| (node as u32, owner as u32)));
        }
    }
    (sharing, total)
}

/// For each wanted index, the sum of the counts at all lower ones. The ranks together give one count for each index
/// from 0 on. **Collective.**
fn sums_before(comm: &Communicator, counts: &[(u64, u64)], wanted: impl Iterator<Item = u64>) -> Vec<u64> {
    let values = || counts.iter().map(|&(_, count)| count);
    let (least, greatest) = (comm.least_present(values().min()), comm.greatest(values().max()));
    if least == greatest {
        return wanted.map(|index| index * least.unwrap_or(0)).collect();
    }
    let per_home = comm.total(counts.len() as u64).div_ceil(comm.size() as u64);
    let (home, place) = (|index: u64| (index / per_home) as usize, |index: u64| (index % per_home) as usize);
    let mut sums = vec![0; per_home as usize + 1];
    for (_, (index, count)) in comm.route(counts.iter().map(|&pair| (home(pair.0), pair))).records() {
        sums[place(index) + 1] = count;
    }
    (1..sums.len()).for_each(|at| sums[at] += sums[at - 1]);
    let at_lower_homes = comm.scan(sums[per_home as usize]);
    comm.ask(wanted.map(|index| (home(index), index)), |_, index| at_lower_homes + sums[place(index)])
}

/// Each rank asks the owners for its foreign nodes. **Collective.**
fn plan(comm: &Communicator, sharing: &Sharing, len: usize) -> Plan {
    let mut receives = BTreeMap::<usize, Vec<u32>>::new();
    sharing.foreign.iter().for_each(|&(node, owner)| receives.entry(owner as usize).or_default().push(node));
    let asked =
        comm.route(sharing.foreign.iter().map(|&(node, owner)| (owner as usize, sharing.global.get(node as usize))));
    // The owned nodes ascend by global index, as their entities do.
    let candidates = 0..if asked.0.is_empty() { 0 } else { len as u32 };
    let owned: Vec<u32> = candidates.filter(|&node| sharing.foreign_owner(node as usize).is_none()).collect();
    let local = |global: &u64| {
        owned[owned
            .binary_search_by_key(global, |&node| sharing.global.get(node as usize))
            .expect("an owner has its nodes")]
    };
    let sends = asked.0.iter().map(|(rank, globals)| (*rank, globals.iter().map(local).collect())).collect();
    Plan { sends, receives: receives.into_iter().collect() }
}

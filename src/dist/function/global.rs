//! The global indices of nodes, and the plan that brings each node's values from its owner.
//!
//! A node's global index is the number of nodes within all earlier entities, plus its place in its own.

use crate::Result;
use crate::dist::Communicator;
use crate::dist::sums::RunningSums;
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
    if comm.any(nodes.first_stand_in() < nodes.len) {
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
        let sums = nodes_before(comm, storage, nodes, dim);
        starts.push((total, sums.before.into_iter()));
        total += sums.total;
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

/// For each block of a dimension, the number of nodes within that dimension's earlier entities. **Collective.**
fn nodes_before(comm: &Communicator, storage: &Storage, nodes: &LocalNodes, dim: usize) -> RunningSums {
    let blocks = nodes.blocks(storage).filter(|block| block.dim == dim);
    let counts = (0..storage.topology.count(dim)).map(|entity| nodes.count_of(dim, entity) as u64);
    let (least, greatest) = (comm.least_present(counts.clone().min()), comm.greatest(counts.max()));
    // Where all entities have the same number, the ranks need not compare them.
    if let Some(each) = least.filter(|_| least == greatest) {
        let before = blocks.map(|block| block.global_entity * each).collect();
        return RunningSums { before, total: each * comm.total(storage.count_owned(dim)) };
    }
    RunningSums::new(
        comm,
        &blocks.map(|block| (block.global_entity.into(), block.nodes.len() as u64)).collect::<Vec<_>>(),
    )
}

/// Each rank asks the owners for its foreign nodes. **Collective.**
fn plan(comm: &Communicator, sharing: &Sharing, len: usize) -> Plan {
    let mut receives = BTreeMap::<usize, Vec<u32>>::new();
    sharing.foreign.iter().for_each(|&(node, owner)| receives.entry(owner as usize).or_default().push(node));
    let asked =
        comm.route(sharing.foreign.iter().map(|&(node, owner)| (owner as usize, sharing.global.get(node as usize))));
    // The owned nodes ascend by global index, as their entities do.
    let candidates = 0..if asked.messages.is_empty() { 0 } else { len as u32 };
    let owned: Vec<u32> = candidates.filter(|&node| sharing.foreign_owner(node as usize).is_none()).collect();
    let local = |global: &u64| {
        owned[owned
            .binary_search_by_key(global, |&node| sharing.global.get(node as usize))
            .expect("an owner has its nodes")]
    };
    let sends =
        asked.messages.iter().map(|message| (message.source, message.words.iter().map(local).collect())).collect();
    Plan { sends, receives: receives.into_iter().collect() }
}

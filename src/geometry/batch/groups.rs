//! Running a kernel over cells: tasks for the threads, and within a task, groups of four cells of one order.

use super::Cells;
use crate::geometry::Geometry;
use crate::geometry::kernel::LaneNode;
use crate::reference::multi_index as mi;
use crate::support::simd::LANES;
use crate::support::threads;

/// The nodes in one task: enough to outweigh waking a thread, few enough to share a small mesh of high order.
const TASK_NODES: usize = 4096;

/// Up to four cells of one order. Lanes from `count` on hold stale nodes.
pub(super) struct Group<'a> {
    pub order: usize,
    pub nodes: &'a [LaneNode],
    pub count: usize,
}

impl Group<'_> {
    pub(super) fn geometry<const D: usize, const W: usize>(&self, lane: usize) -> Geometry<D, W> {
        Geometry::trusted(self.order, self.nodes.iter().map(|node| std::array::from_fn(|i| node[i].0[lane])).collect())
    }
}

/// Fills `out`, which has a row of one length for each cell. `plan` is made once for each order, and `scratch` from
/// it for each thread. `work` gets a group's rows; those of unused lanes are empty.
pub(super) fn run<R: Send, Plan: Sync, Scratch>(
    cells: &dyn Cells,
    dim: usize,
    out: &mut [R],
    plan: impl Fn(usize) -> Plan,
    scratch: impl Fn(&Plan) -> Scratch + Sync,
    work: impl Fn(&Plan, &mut Scratch, &Group<'_>, &mut [&mut [R]; LANES]) + Sync,
) {
    if out.is_empty() {
        return;
    }
    let width = out.len() / cells.len();
    let plans: Vec<(usize, Plan)> = cells.orders().into_iter().map(|order| (order, plan(order))).collect();
    let most_nodes = plans.iter().map(|(order, _)| mi::count(dim, *order)).max().unwrap_or(1);
    let per_task = (TASK_NODES / most_nodes).max(1).next_multiple_of(LANES);
    let init =
        || (vec![LaneNode::default(); most_nodes], plans.iter().map(|(_, plan)| scratch(plan)).collect::<Vec<_>>());
    threads::for_each(out.chunks_mut(per_task * width).enumerate(), init, |(nodes, scratches), (task, out)| {
        for ((order, plan), scratch) in plans.iter().zip(scratches) {
            let nodes = &mut nodes[..mi::count(dim, *order)];
            let all = (task * per_task..).zip(out.chunks_exact_mut(width));
            let mut members = all.filter(|(cell, _)| plans.len() == 1 || cells.order(*cell) == *order);
            loop {
                let (mut rows, mut count): ([&mut [R]; LANES], _) = (Default::default(), 0);
                for (cell, row) in members.by_ref().take(LANES) {
                    cells.gather(cell, count, nodes);
                    rows[count] = row;
                    count += 1;
                }
                if count == 0 {
                    break;
                }
                work(plan, scratch, &Group { order: *order, nodes, count }, &mut rows);
            }
        }
    });
}

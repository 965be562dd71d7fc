//! Running a kernel over cells: tasks for the threads, and within a task, groups of four cells of one type.

use super::Cells;
use crate::geometry::kernel::LaneNode;
use crate::lagrange::CellType;
use crate::support::simd::LANES;
use crate::support::threads;

/// The nodes in one task: enough to outweigh waking a thread, few enough to share a small mesh of high order.
const TASK_NODES: usize = 4096;

/// Up to four cells of one type. Lanes from `count` on hold stale nodes.
pub(super) struct Group<'a> {
    pub cell_type: CellType,
    pub nodes: &'a [LaneNode],
    pub count: usize,
}

/// Fills `out`, which has a row of one length for each cell. `plan` is made once for each type, and `scratch` from
/// it for each thread. `work` gets a group's rows; those of unused lanes are empty.
pub(super) fn run<R: Send, Plan: Sync, Scratch>(
    cells: &dyn Cells,
    out: &mut [R],
    plan: impl Fn(CellType) -> Plan,
    scratch: impl Fn(&Plan) -> Scratch + Sync,
    work: impl Fn(&Plan, &mut Scratch, &Group<'_>, &mut [&mut [R]; LANES]) + Sync,
) {
    if out.is_empty() {
        return;
    }
    let width = out.len() / cells.len();
    let cell_types = cells.cell_types().into_iter();
    let plans: Vec<(CellType, Plan)> = cell_types.map(|cell_type| (cell_type, plan(cell_type))).collect();
    let most_nodes = plans.iter().map(|(cell_type, _)| cell_type.node_count()).max().unwrap_or(1);
    let per_task = (TASK_NODES / most_nodes).max(1).next_multiple_of(LANES);
    let init =
        || (vec![LaneNode::default(); most_nodes], plans.iter().map(|(_, plan)| scratch(plan)).collect::<Vec<_>>());
    threads::for_each(out.chunks_mut(per_task * width).enumerate(), init, |(nodes, scratches), (task, out)| {
        for (&(cell_type, ref plan), scratch) in plans.iter().zip(scratches) {
            let nodes = &mut nodes[..cell_type.node_count()];
            let all = (task * per_task..).zip(out.chunks_exact_mut(width));
            let mut members = all.filter(|(cell, _)| plans.len() == 1 || cells.cell_type(*cell) == cell_type);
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
                work(plan, scratch, &Group { cell_type, nodes, count }, &mut rows);
            }
        }
    });
}

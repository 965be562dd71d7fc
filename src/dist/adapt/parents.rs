//! The parent of each own cell of a finer grid, and how functions move between the two grids.

use crate::Result;
use crate::dist::Communicator;
use crate::dist::function::{number_nodes, probe};
use crate::dist::wire::wire_fields;
use crate::grid::Storage;
use crate::grid::function::numbering::Numbering;
use crate::grid::function::values::{Values, Wanted};
use crate::lagrange::children::Child;
use crate::lagrange::resampling::combine;
use std::sync::Arc;

#[derive(Clone, Default)]
pub(super) struct Parents {
    /// The parents' global indices.
    globals: Vec<u64>,
    children: Vec<&'static Child>,
    /// The cells whose parents other ranks own, ascending, each with that rank.
    pub foreign: Vec<(usize, usize)>,
}

impl Parents {
    /// Adds the next cell.
    #[inline]
    pub(super) fn push(&mut self, parent: u64, child: &'static Child) {
        self.globals.push(parent);
        self.children.push(child);
    }

    pub(super) fn len(&self) -> usize {
        self.globals.len()
    }

    pub(super) fn global(&self, cell: usize) -> u64 {
        self.globals[cell]
    }

    /// Where a cell lies in its parent.
    pub(super) fn child(&self, cell: usize) -> &'static Child {
        self.children[cell]
    }

    /// The rank that owns a cell's parent. `own` is this one.
    pub(super) fn rank(&self, cell: usize, own: usize) -> usize {
        self.foreign.binary_search_by_key(&cell, |&(cell, _)| cell).map_or(own, |at| self.foreign[at].1)
    }

    /// The local index of a cell's parent, if this rank owns that.
    pub(super) fn local(&self, coarse: &Storage, cell: usize) -> Option<usize> {
        coarse.own_cell(self.globals[cell])
    }

    /// The function on the fine grid that has the values of one on the coarse grid at its nodes. **Collective.**
    pub(super) fn prolong(&self, comm: &Communicator, function: &Values, fine: &Arc<Storage>) -> Result<Values> {
        let layout = function.numbering.nodes.layout;
        let mut assembly = Assembly::new(number_nodes(comm, fine, layout)?, function.components);
        let (numbering, mut is_asked) = (Arc::clone(&assembly.numbering), vec![false; assembly.numbering.nodes.len]);
        let (mut askers, mut questions) = (Vec::new(), Vec::new());
        for cell in 0..self.len() {
            for (&node, local) in numbering.nodes.of_cells.get(cell).iter().zip(self.child(cell).points(layout.order()))
            {
                if !std::mem::replace(&mut is_asked[node as usize], true) {
                    askers.push((node, fine.ownership.global(fine.dim, cell)));
                    questions.push(Some((self.rank(cell, comm.rank()), (self.global(cell), local))));
                }
            }
        }
        let rows = probe(comm, function, &questions, Wanted::Values)?;
        askers
            .into_iter()
            .zip(rows.chunks(function.components))
            .for_each(|((node, cell), row)| assembly.offer(node, cell, row));
        Ok(assembly.finish(comm))
    }

    /// The other way. Each node of a parent is a node of a child. A constant on each cell gets the mean over the
    /// children. **Collective.**
    pub(super) fn restrict(&self, comm: &Communicator, function: &Values, coarse: &Arc<Storage>) -> Result<Values> {
        let (fine, layout) = (&function.numbering.storage, function.numbering.nodes.layout);
        let numbering = number_nodes(comm, coarse, layout)?;
        if layout.order() == 0 {
            return Ok(self.means(comm, function, numbering));
        }
        let shared_rows = (0..self.len()).flat_map(|cell| {
            let (nodes, rank) = (function.numbering.nodes.of_cells.get(cell), self.rank(cell, comm.rank()));
            let cells = [self.global(cell), fine.ownership.global(fine.dim, cell)];
            let shared = self.child(cell).shared_nodes(layout.order());
            shared.map(move |(own, place)| (rank, (cells, place, function.row(nodes[own]).to_vec())))
        });
        let mut assembly = Assembly::new(Arc::clone(&numbering), function.components);
        for ([parent, child], place, row) in comm.route(shared_rows).values() {
            let parent = coarse.own_cell(parent).expect("it was sent to the parent's owner");
            assembly.offer(numbering.nodes.of_cells.get(parent)[place], child, &row);
        }
        Ok(assembly.finish(comm))
    }

    /// Weighted by the children's measures, so that integrals are kept. **Collective.**
    fn means(&self, comm: &Communicator, function: &Values, numbering: Arc<Numbering>) -> Values {
        let (fine, components) = (&function.numbering.storage, function.components);
        let of_child = |(cell, measure): (usize, f64)| {
            let row = function.row(function.numbering.nodes.of_cells.get(cell)[0]).to_vec();
            let (parent, child) = (self.global(cell), fine.ownership.global(fine.dim, cell));
            (self.rank(cell, comm.rank()), ChildValue { parent, child, measure, row })
        };
        let mut children: Vec<ChildValue> =
            comm.route(fine.own_measures().into_iter().enumerate().map(of_child)).values().collect();
        children.sort_unstable_by_key(|value| (value.parent, value.child));
        let (mut assembly, mut mean) = (Assembly::new(Arc::clone(&numbering), components), vec![0.0; components]);
        for (parent, family) in children.chunk_by(|a, b| a.parent == b.parent).enumerate() {
            let whole: f64 = family.iter().map(|child| child.measure).sum();
            let share = |measure: f64| if whole > 0.0 { measure / whole } else { 1.0 / family.len() as f64 };
            let weights: Vec<f64> = family.iter().map(|child| share(child.measure)).collect();
            let rows: Vec<f64> = family.iter().flat_map(|child| &child.row).copied().collect();
            combine(&weights, &rows, 1.0, &mut mean);
            assembly.offer(numbering.nodes.of_cells.get(parent)[0], 0, if family.len() == 1 { &rows } else { &mean });
        }
        assembly.finish(comm)
    }
}

/// The constant on a fine cell, on its way to the parent's owner. Both cells are named by their global indices.
struct ChildValue {
    parent: u64,
    child: u64,
    measure: f64,
    row: Vec<f64>,
}

wire_fields! {
    ChildValue { parent, child, measure, row }
}

/// A function whose rows come from fine cells. Those that share a node may differ by rounding, so the cell with the
/// lowest global index gives the row, on any ranks.
struct Assembly {
    numbering: Arc<Numbering>,
    components: usize,
    /// For each node, that index and then the row.
    entries: Vec<f64>,
}

impl Assembly {
    fn new(numbering: Arc<Numbering>, components: usize) -> Self {
        Self { entries: vec![f64::INFINITY; numbering.nodes.len * (1 + components)], numbering, components }
    }

    fn offer(&mut self, node: u32, cell: u64, row: &[f64]) {
        let entry = &mut self.entries[node as usize * (1 + row.len())..][..=row.len()];
        if (cell as f64) < entry[0] {
            entry[0] = cell as f64;
            entry[1..].copy_from_slice(row);
        }
    }

    /// **Collective.**
    fn finish(self, comm: &Communicator) -> Values {
        let Self { numbering, components, mut entries } = self;
        comm.send_rows(&numbering.plan.reversed(), &mut entries, 1 + components, |own, theirs| {
            if theirs[0] < own[0] {
                own.copy_from_slice(theirs);
            }
        });
        let mut values: Vec<f64> = entries.chunks(1 + components).flat_map(|entry| &entry[1..]).copied().collect();
        comm.send_rows(&numbering.plan, &mut values, components, <[f64]>::copy_from_slice);
        Values { numbering, components, values }
    }
}

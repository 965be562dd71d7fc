//! The two sides of a surface or curve in a larger space: which cells of each connected *sheet* face the same way.
//!
//! A sheet is named by its *leading* cell, which has the greatest global index. Each rank joins its own cells into
//! components. Across the shared facets, a component then takes any greater name that it meets, until none changes.

use crate::dist::Communicator;
use crate::dist::wire::wire_fields;
use crate::grid::Storage;
use crate::support::forest::Forest;
use std::collections::BTreeMap;

pub(super) struct Sheets {
    /// For each own cell.
    pub of_cells: Vec<Facing>,
    /// Some own cells on sheets with only one side, and some on sheets with a rim.
    pub one_sided: Vec<usize>,
    pub at_rim: Vec<usize>,
}

/// How a cell lies in its sheet.
#[derive(Clone, Copy)]
pub(super) struct Facing {
    pub sheet: u64,
    /// Whether it faces away from the leading cell.
    pub is_opposite: bool,
}

/// An own cell at a facet. Neighbours face the same way if the facet's normal leaves one and enters the other.
#[derive(Clone, Copy)]
struct Side {
    cell: usize,
    normal_leaves: bool,
}

/// A [`Side`] as it would be if its cell faced as the leading one does.
#[derive(Clone, Copy, PartialEq)]
struct AlignedSide {
    sheet: u64,
    normal_leaves: bool,
}

wire_fields! {
    AlignedSide { sheet, normal_leaves }
}

impl Side {
    fn aligned(self, Facing { sheet, is_opposite }: Facing) -> AlignedSide {
        AlignedSide { sheet, normal_leaves: self.normal_leaves ^ is_opposite }
    }
}

/// The parts of the sheets that a rank's own cells form.
struct Components {
    /// For each cell the root of its component, and whether it faces away from that.
    roots: Vec<(usize, bool)>,
    /// As far as it is known yet.
    of_roots: BTreeMap<usize, Facing>,
}

impl Components {
    fn new(storage: &Storage, neighbours: &[[Side; 2]]) -> Self {
        let own_cells = storage.ownership.own_cells;
        let mut forest = Forest::new(own_cells);
        neighbours.iter().for_each(|[a, b]| forest.join(a.cell, b.cell, a.normal_leaves == b.normal_leaves));
        let roots: Vec<(usize, bool)> = (0..own_cells).map(|cell| forest.root(cell)).collect();
        // The cells ascend by global index, so the last of each component leads it.
        let mut of_roots = BTreeMap::new();
        for (cell, &(root, is_opposite)) in roots.iter().enumerate() {
            of_roots.insert(root, Facing { sheet: storage.ownership.global(storage.dim, cell), is_opposite });
        }
        Self { roots, of_roots }
    }

    fn facing(&self, cell: usize) -> Facing {
        let (root, is_opposite_to_root) = self.roots[cell];
        let Facing { sheet, is_opposite } = self.of_roots[&root];
        Facing { sheet, is_opposite: is_opposite ^ is_opposite_to_root }
    }

    /// Lets a side's component follow the other side's sheet, if that has a greater name. Returns whether it has.
    fn follow(&mut self, own: Side, other: AlignedSide) -> bool {
        let (root, is_opposite_to_root) = self.roots[own.cell];
        let is_greater = other.sheet > self.of_roots[&root].sheet;
        if is_greater {
            let is_opposite = own.normal_leaves == other.normal_leaves;
            self.of_roots.insert(root, Facing { sheet: other.sheet, is_opposite: is_opposite ^ is_opposite_to_root });
        }
        is_greater
    }

    /// Spreads the names over the ranks. `shared` are the sides of shared facets, each after that facet's global index.
    /// Returns the other side of each in the end. **Collective.**
    fn join_across_ranks(&mut self, comm: &Communicator, shared: &[(u64, Side)]) -> Vec<Option<AlignedSide>> {
        loop {
            let aligned = shared.iter().map(|&(facet, side)| (facet, side.aligned(self.facing(side.cell))));
            let (others, mut has_changed) = (other_sides(comm, aligned), false);
            for (&(_, own), &other) in shared.iter().zip(&others) {
                has_changed |= other.is_some_and(|other| self.follow(own, other));
            }
            if !comm.any(has_changed) {
                return others;
            }
        }
    }
}

impl Sheets {
    /// Cells are connected by the facets that have two. **Collective.**
    pub(super) fn new(comm: &Communicator, storage: &Storage) -> Self {
        let (ownership, dim) = (&storage.ownership, storage.dim - 1);
        let shared_facets: Vec<usize> = ownership.process_boundary(dim).collect();
        let (mut neighbours, mut shared, mut at_rim) = (Vec::new(), Vec::new(), Vec::new());
        for facet in 0..storage.topology.count(dim) {
            match own_sides(storage, facet)[..] {
                ref sides if shared_facets.binary_search(&facet).is_ok() => {
                    shared.extend(sides.iter().map(|&side| (ownership.global(dim, facet), side)));
                }
                [a, b] => neighbours.push([a, b]),
                ref sides => at_rim.extend(sides.iter().map(|side| side.cell)),
            }
        }
        let mut components = Components::new(storage, &neighbours);
        let others = components.join_across_ranks(comm, &shared);
        let of_cells: Vec<Facing> = (0..ownership.own_cells).map(|cell| components.facing(cell)).collect();

        // A sheet has one side if some neighbours still disagree when all face as the leading cell does.
        let aligned = |side: Side| side.aligned(of_cells[side.cell]);
        let disagreeing = neighbours.iter().filter(|&&[a, b]| aligned(a) == aligned(b));
        let mut one_sided: Vec<usize> = disagreeing.map(|[side, _]| side.cell).collect();
        for ((_, own), other) in shared.into_iter().zip(others) {
            match other {
                Some(other) if other == aligned(own) => one_sided.push(own.cell),
                Some(_) => {}
                None => at_rim.push(own.cell),
            }
        }
        Self { of_cells, one_sided, at_rim }
    }
}

fn own_sides(Storage { dim, topology, ownership, .. }: &Storage, facet: usize) -> Vec<Side> {
    let side = |slot| Side { cell: topology.split_slot(dim - 1, slot).0, normal_leaves: topology.normal_leaves(slot) };
    topology.sides_of(facet).map(side).filter(|side| side.cell < ownership.own_cells).collect()
}

/// For each side of a shared facet the other one, if there is exactly one. **Collective.**
fn other_sides(comm: &Communicator, own: impl Iterator<Item = (u64, AlignedSide)>) -> Vec<Option<AlignedSide>> {
    comm.combine_by_key(
        own,
        |sides: &mut Vec<AlignedSide>, _, side| sides.push(side),
        |sides, own| match sides[..] {
            [a, b] => Some(if a == own { b } else { a }),
            _ => None,
        },
    )
}

//! The two sides of a surface or curve in a larger space: which cells of each connected sheet face the same way.

use crate::dist::Communicator;
use crate::grid::Storage;
use crate::support::forest::Forest;
use std::collections::BTreeMap;

/// For each own cell: the greatest global index in its sheet, and whether it faces away from the cell with that.
pub(super) struct Sheets {
    pub of_cells: Vec<(u64, bool)>,
    /// Some own cells on sheets with only one side, and some on sheets with a rim.
    pub one_sided: Vec<usize>,
    pub at_rim: Vec<usize>,
}

/// An own cell at a facet, and whether the facet's normal leaves it.
type Side = (usize, bool);

impl Sheets {
    /// Cells are connected by the facets that have two. **Collective.**
    pub(super) fn new(comm: &Communicator, storage: &Storage) -> Self {
        let (Storage { topology, ownership, .. }, dim) = (storage, storage.dim - 1);
        let own_sides = |facet: usize| {
            let sides =
                topology.sides_of(facet).map(|slot| (topology.split_slot(dim, slot).0, topology.normal_leaves(slot)));
            sides.filter(|&(cell, _)| cell < ownership.own_cells).collect::<Vec<Side>>()
        };
        let shared: Vec<usize> = ownership.process_boundary(dim).collect();
        let (mut forest, mut pairs, mut at_rim) = (Forest::new(ownership.own_cells), Vec::new(), Vec::new());
        for facet in (0..topology.count(dim)).filter(|facet| shared.binary_search(facet).is_err()) {
            match own_sides(facet)[..] {
                [a, b] => pairs.push([a, b]),
                ref sides => at_rim.extend(sides.iter().map(|side| side.0)),
            }
        }
        // Neighbours face the same way if the normal leaves one and enters the other.
        pairs.iter().for_each(|[a, b]| forest.join(a.0, b.0, a.1 == b.1));
        let roots: Vec<(usize, bool)> = (0..ownership.own_cells).map(|cell| forest.root(cell)).collect();
        let mut of_roots = BTreeMap::new();
        for (cell, &(root, is_opposite)) in roots.iter().enumerate() {
            of_roots.insert(root, (ownership.global(storage.dim, cell), is_opposite));
        }

        let remote: Vec<(u64, Side)> = shared
            .iter()
            .flat_map(|&facet| own_sides(facet).into_iter().map(move |side| (ownership.global(dim, facet), side)))
            .collect();
        loop {
            let of_cell = |cell: usize| (of_roots[&roots[cell].0].0, of_roots[&roots[cell].0].1 ^ roots[cell].1);
            // Seen from a sheet's leading cell, whether the normal leaves this side.
            let told = |&(facet, (cell, leaves)): &(u64, Side)| (facet, of_cell(cell).0, of_cell(cell).1 ^ leaves);
            let (own, of_cells): (Vec<_>, Vec<_>) =
                (remote.iter().map(told).collect(), (0..roots.len()).map(of_cell).collect());
            let others = other_sides(comm, &own);
            let (mut one_sided, mut has_changed) = (Vec::new(), false);
            for ((&(_, (cell, leaves)), (_, sheet, seen)), other) in remote.iter().zip(own).zip(&others) {
                let (&Some((other_sheet, other_seen)), (root, from_root)) = (other, roots[cell]) else { continue };
                one_sided.extend((sheet == other_sheet && seen == other_seen).then_some(cell));
                if other_sheet > of_roots[&root].0 {
                    of_roots.insert(root, (other_sheet, !other_seen ^ leaves ^ from_root));
                    has_changed = true;
                }
            }
            if !comm.any(has_changed) {
                let clashes = |[a, b]: &&[Side; 2]| (of_cells[a.0].1 ^ a.1) == (of_cells[b.0].1 ^ b.1);
                one_sided.extend(pairs.iter().filter(clashes).map(|pair| pair[0].0));
                at_rim.extend(
                    remote.iter().zip(others).filter(|(_, other)| other.is_none()).map(|((_, side), _)| side.0),
                );
                return Self { of_cells, one_sided, at_rim };
            }
        }
    }
}

/// For each side of a shared facet, what the other side tells, if there is exactly one. **Collective.**
fn other_sides(comm: &Communicator, own: &[(u64, u64, bool)]) -> Vec<Option<(u64, bool)>> {
    comm.combine_by_key(
        own.iter().map(|&(facet, sheet, seen)| (facet, (sheet, seen))),
        |sides: &mut Vec<(u64, bool)>, _, side| sides.push(side),
        |sides, own| match sides[..] {
            [a, b] => Some(if a == own { b } else { a }),
            _ => None,
        },
    )
}

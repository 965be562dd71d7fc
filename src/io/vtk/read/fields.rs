//! From arrays to the fields of the mesh. Where cells had points of their own, a field keeps its jumps between them.

use super::columns::Column;
use super::gathered::{Gathered, point_of};
use super::join::Joints;
use crate::grid::mesh::fields::{FieldInfo, FieldLocation, FieldStep, Rows, StoredField};
use crate::grid::mesh::{Elements, degenerate};

/// The elements must still have their nodes from before the joining.
pub(super) fn take(gathered: &mut Gathered, dim: usize, joints: Option<&Joints>) -> Vec<StoredField> {
    let may_jump = joints.filter(|joints| joints.has_loose_cells);
    let step = FieldStep::new(0, gathered.columns.time.unwrap_or(0.0));
    let (mut fields, mut final_cells) = (Vec::new(), None);
    for Column { name, components, on_points, values } in std::mem::take(&mut gathered.columns.list) {
        let rows = values.map(|values| {
            let row = |at: usize| &values[at * components..][..components];
            match may_jump {
                _ if !on_points => Rows {
                    tags: gathered.elements[dim].tags.clone(),
                    kinds: vec![],
                    values: gathered.origins[dim].iter().flat_map(|origin| row(origin.row)).copied().collect(),
                },
                Some(joints) => {
                    let cells = final_cells.get_or_insert_with(|| without_repeated_corners(gathered, dim, joints));
                    Rows {
                        tags: cells.tags.clone(),
                        kinds: (0..cells.len()).map(|cell| cells.kind(cell)).collect(),
                        values: cells.nodes.iter().flat_map(|&node| row(point_of(node))).copied().collect(),
                    }
                }
                None => {
                    if joints.is_some_and(|joints| jumps(&values, components, joints)) {
                        let warning =
                            format!("the field {name:?} jumps where pieces meet; the first piece counts there");
                        gathered.warnings.push(warning);
                    }
                    let tags = gathered.used_nodes(joints.map(|joints| &joints.nodes[..]));
                    let values = tags.iter().flat_map(|&node| row(point_of(node))).copied().collect();
                    Rows { tags, kinds: vec![], values }
                }
            }
        });
        let location = match may_jump {
            _ if !on_points => FieldLocation::Cells,
            Some(_) => FieldLocation::CellNodes,
            None => FieldLocation::Nodes,
        };
        let info = FieldInfo { name, components, location, steps: vec![step] };
        fields.push(StoredField { info, rows: rows.into_iter().collect() });
    }
    fields
}

/// Whether points that are joined have values that differ by more than the rounding of single precision.
fn jumps(values: &[f64], components: usize, joints: &Joints) -> bool {
    const TOLERANCE: f64 = 1e-5;
    let greatest = values.iter().fold(0.0, |greatest: f64, value| greatest.max(value.abs()));
    let mut joined = joints.nodes.iter().zip(values.chunks_exact(components));
    joined.any(|(&node, own)| {
        let kept = &values[point_of(node) * components..];
        own.iter().zip(kept).any(|(own, kept)| (own - kept).abs() > TOLERANCE * greatest)
    })
}

/// The cells in the shapes that they will have in the mesh, but each with its own points. Joining may show a hexahedron
/// to be a prism, say.
fn without_repeated_corners(gathered: &Gathered, dim: usize, joints: &Joints) -> Elements<u64> {
    let (cells, joined) = (&gathered.elements[dim], |node: u64| joints.nodes[point_of(node)]);
    let mut reduced = Elements::of_each_dimension();
    reduced[dim] = cells.clone().with_nodes(cells.nodes.iter().copied().map(joined).collect());
    degenerate::reduce(&mut reduced);
    let mut result = Elements::new(dim);
    for cell in 0..cells.len() {
        let (header, own) = (reduced[dim].header(cell), cells.nodes(cell));
        if header.kind == cells.kind(cell) {
            result.push(header, own.iter().copied());
        } else {
            let own_node = |&node: &u64| *own.iter().find(|&&own| joined(own) == node).expect("no node is new");
            result.push(header, reduced[dim].nodes(cell).iter().map(own_node));
        }
    }
    result
}

//! The values of fields at nodes that are merged.

use crate::dist::Communicator;
use crate::grid::FieldLocation;
use crate::grid::mesh::Notes;
use crate::grid::mesh::fields::Rows;
use std::collections::BTreeMap;

/// A merged node takes the value of the lowest tag that has one, with a warning where another differs. `replacements`
/// has the nodes at home here that go, each with the one that takes its place. **Collective.**
pub(super) fn merge(comm: &Communicator, replacements: &BTreeMap<u64, u64>, notes: &mut Notes) {
    for field in notes.fields.iter_mut().filter(|field| field.info.location == FieldLocation::Nodes) {
        let differences = field.rows.iter_mut().map(|rows| merge_rows(comm, replacements, rows, field.info.components));
        let difference = comm.fold(differences.fold(0.0, f64::max), f64::max);
        if difference > 0.0 {
            notes.warnings.push(format!(
                "the field {:?} differs by up to {difference:e} between glued nodes; the value at the lowest tag stays",
                field.info.name
            ));
        }
    }
}

/// Returns the greatest difference to a value that is dropped. **Collective.**
fn merge_rows(comm: &Communicator, replacements: &BTreeMap<u64, u64>, rows: &mut Rows, components: usize) -> f64 {
    let new_tags = comm.look_up_by_tag(rows.tags.iter().copied(), |tag| *replacements.get(&tag).unwrap_or(&tag));
    let own = rows.iter(components).map(|(tag, _, values)| (new_tags[&tag], (tag, values.to_vec())));
    // Of several rows for a tag, the last counts.
    let mut at_home: BTreeMap<[u64; 2], Vec<f64>> = BTreeMap::new();
    for (new_tag, (tag, values)) in comm.route_by_tag(own).values() {
        at_home.insert([new_tag, tag], values);
    }
    let (mut merged, mut difference) = (Rows::default(), 0.0_f64);
    for ([new_tag, _], values) in at_home {
        if merged.tags.last() != Some(&new_tag) {
            merged.push(new_tag, None, &values);
            continue;
        }
        let start = merged.values.len() - components;
        for (kept, value) in merged.values[start..].iter_mut().zip(values) {
            *kept = if kept.is_nan() { value } else { *kept };
            difference = difference.max((*kept - value).abs());
        }
    }
    *rows = merged;
    difference
}

//! The fields. Their rows go in the order of the nodes or the elements, and those that name neither are left out.

use super::contents::Contents;
use super::file::JointFile;
use super::limits::{expect_type, unsupported};
use super::nodes::SortedNodes;
use crate::Result;
use crate::dist::Communicator;
use crate::dist::comm::SendBuffers;
use crate::dist::wire::Wire;
use crate::grid::mesh::fields::{Rows, StoredField};
use crate::grid::mesh::{Kind, NodeIndex};
use crate::grid::{FieldLocation, NONE};
use crate::io::gmsh::write::{MAX_INT, View, names};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// **Collective.** All ranks get the same result.
pub(super) fn write(
    file: &mut JointFile<'_>,
    contents: &Contents<'_>,
    nodes: &SortedNodes<'_>,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let (fields, unread): (Vec<&StoredField>, Vec<_>) =
        contents.notes.fields.iter().partition(|field| !field.rows.is_empty());
    let left_out =
        |field: &StoredField| format!("the field {:?} is left out: its values were not read", field.info.name);
    warnings.extend(unread.into_iter().map(left_out));
    let names = names::of_fields(&fields.iter().map(|field| &field.info.name[..]).collect::<Vec<_>>(), warnings);
    for (StoredField { info, rows }, name) in fields.into_iter().zip(&names) {
        let mut scheme = Vec::new();
        for (&step, rows) in info.steps.iter().zip(rows) {
            let sorted = match info.location {
                FieldLocation::Nodes => SortedRows::of_nodes(file.comm, rows, info.components, nodes),
                _ => SortedRows::of_elements(file.comm, rows, info.components, contents),
            };
            let mut view = View { name, location: info.location, components: info.components, step, has_scheme: false };
            let mut found = Vec::from_iter(sorted.check(file, &view)?);
            let needed = sorted.scheme(file.comm, name, &mut found)?;
            found.retain(|warning| !warnings.contains(warning));
            warnings.extend(found);
            view.has_scheme = !needed.is_empty();
            if view.has_scheme && needed != scheme {
                file.once(&|encoder| encoder.scheme(name, &needed));
                scheme = needed;
            }
            sorted.write(file, &view);
        }
    }
    Ok(())
}

/// The rows of one step that this rank writes.
struct SortedRows<'a> {
    table: Table<'a>,
    /// The numbers of the rows, for the nodes or for the elements of each dimension.
    parts: Vec<Vec<u32>>,
    /// The kinds of the rows, each with whether it is that of all their elements.
    kinds: BTreeMap<Kind, bool>,
}

impl<'a> SortedRows<'a> {
    /// **Collective.**
    fn of_nodes(comm: &Communicator, rows: &'a Rows, components: usize, nodes: &SortedNodes<'_>) -> Self {
        let table = Table::new(Cow::Borrowed(rows), components).at_homes(comm, |tag| nodes.home(tag));
        let index = table.index();
        let part = nodes.tags.iter().map(|&tag| index.get(tag)).filter(|&row| row != NONE).collect();
        Self { table, parts: vec![part], kinds: BTreeMap::new() }
    }

    /// **Collective.**
    fn of_elements(comm: &Communicator, rows: &'a Rows, components: usize, contents: &Contents<'_>) -> Self {
        let mut table = Table::new(Cow::Borrowed(rows), components).at_homes(comm, |tag| comm.tag_home(tag));
        if comm.size() > 1 {
            let tags = contents.lists.iter().flat_map(|list| &list.elements.tags);
            let (asked, index) = (comm.route_tags(tags.copied()), table.index());
            let answers = asked.records().map(|(rank, tag)| (rank, index.get(tag))).filter(|&(_, row)| row != NONE);
            table = table.sent(comm, answers);
        }
        let (index, mut kinds, mut parts) = (table.index(), BTreeMap::new(), Vec::new());
        for elements in contents.lists.iter().map(|list| &*list.elements) {
            let mut part = Vec::new();
            for (element, row) in elements.tags.iter().map(|&tag| index.get(tag)).enumerate() {
                match table.rows.kinds.get(row as usize) {
                    _ if row == NONE => continue,
                    Some(kind) if kind.shape != elements.shape(element) => continue,
                    Some(&kind) => *kinds.entry(kind).or_insert(true) &= kind == elements.kind(element),
                    None => {}
                }
                part.push(row);
            }
            parts.push(part);
        }
        Self { table, parts, kinds }
    }

    /// Returns a warning, if there is one. **Collective.**
    fn check(&self, file: &JointFile<'_>, view: &View<'_>) -> Result<Option<String>> {
        let (name, step) = (view.name, view.step.number);
        if step as u64 > MAX_INT {
            return Err(unsupported(format!("the field {name:?} has a step {step}, but MSH ends at {MAX_INT}")));
        }
        let tags = self.parts.iter().flatten().map(|&row| self.table.rows.tags[row as usize]);
        let tag = file.comm.greatest(tags.max().unwrap_or(0));
        let fault = || format!("the field {name:?} has values for the tag {tag}, but Gmsh's views end at {MAX_INT}");
        match (tag > MAX_INT, file.options.is_ascii) {
            (false, _) => Ok(None),
            (true, true) => Ok(Some(format!("{}; they are written, but Gmsh will not read them", fault()))),
            (true, false) => Err(unsupported(format!("{}; write text or VTK, or remove the field", fault()))),
        }
    }

    /// The kinds that Gmsh must be told of. It needs none if all rows are at their elements' own nodes. **Collective.**
    fn scheme(&self, comm: &Communicator, name: &str, warnings: &mut Vec<String>) -> Result<Vec<Kind>> {
        let kinds = comm.all_reduce(self.kinds.clone(), |all, more| {
            more.into_iter().for_each(|(kind, is_own)| *all.entry(kind).or_insert(true) &= is_own);
        });
        if kinds.values().all(|&is_own| is_own) {
            return Ok(vec![]);
        }
        let kinds: Vec<Kind> = kinds.into_keys().collect();
        kinds.iter().try_for_each(|&kind| expect_type(kind, &format!("at whose nodes the field {name:?} is")))?;
        if kinds.iter().all(|kind| !kind.is_incomplete) && kinds.is_sorted_by(|a, b| a.shape != b.shape) {
            return Ok(kinds);
        }
        warnings.push(format!(
            "the field {name:?} is neither at its elements' own nodes, nor complete and of one order for each shape; \
             it is written, but Gmsh will be right only at the corners"
        ));
        Ok(vec![])
    }

    /// **Collective.**
    fn write(&self, file: &mut JointFile<'_>, view: &View<'_>) {
        let (table, count) = (&self.table, file.comm.total(self.parts.iter().map(|part| part.len() as u64).sum()));
        let width = 1 + table.rows.values.len() / table.rows.tags.len().max(1);
        file.once(&|encoder| encoder.begin_view(view, count));
        for part in &self.parts {
            file.in_turn(part.len(), part.len() * width, &|encoder, range| {
                part[range].iter().map(|&row| table.get(row)).for_each(|(tag, kind, row)| encoder.row(tag, kind, row));
            });
        }
        file.once(&|encoder| encoder.end_view(view));
    }
}

/// Rows that can be taken in any order.
struct Table<'a> {
    rows: Cow<'a, Rows>,
    components: usize,
    /// Where the values of each row start, if the rows have kinds.
    starts: Vec<usize>,
}

impl<'a> Table<'a> {
    fn new(rows: Cow<'a, Rows>, components: usize) -> Self {
        let mut end = 0;
        let start = |kind: &Kind| {
            let next = end + components * kind.node_count();
            std::mem::replace(&mut end, next)
        };
        Self { starts: rows.kinds.iter().map(start).collect(), rows, components }
    }

    #[inline]
    fn get(&self, row: u32) -> (u64, Option<Kind>, &[f64]) {
        let row = row as usize;
        let kind = self.rows.kinds.get(row).copied();
        let start = self.starts.get(row).copied().unwrap_or(row * self.components);
        (self.rows.tags[row], kind, &self.rows.values[start..][..self.components * kind.map_or(1, Kind::node_count)])
    }

    /// Finds the last row of a tag.
    fn index(&self) -> NodeIndex {
        NodeIndex::of_last(&self.rows.tags)
    }

    /// **Collective.**
    fn at_homes(self, comm: &Communicator, home: impl Fn(u64) -> usize) -> Self {
        if comm.size() == 1 { self } else { self.sent(comm, self.rows.tags.iter().map(|&tag| home(tag)).zip(0..)) }
    }

    /// What arrives when each rank sends some of its rows to others. **Collective.**
    fn sent(&self, comm: &Communicator, ranks_and_rows: impl Iterator<Item = (usize, u32)>) -> Self {
        let mut buffers = SendBuffers::new(comm);
        for (rank, row) in ranks_and_rows {
            let (tag, kind, values) = self.get(row);
            buffers.push(rank, &(tag, kind));
            buffers.words(rank).extend_from_slice(bytemuck::cast_slice(values));
        }
        let mut rows = Rows::default();
        for message in buffers.exchange(comm) {
            let mut words = &message.words[..];
            while !words.is_empty() {
                let (tag, kind): (u64, Option<Kind>) = Wire::take(&mut words);
                let values = words.split_off(..self.components * kind.map_or(1, Kind::node_count));
                rows.push(tag, kind, bytemuck::cast_slice(values.expect("a row has its values")));
            }
        }
        Self::new(Cow::Owned(rows), self.components)
    }
}

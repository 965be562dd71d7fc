//! Recognising one part of a mesh that Gmsh has split into a file for each partition.
//!
//! All cells of such a file are in one partition, and something shows that there are others. That is the count of
//! partitions in version 4. In version 2.2 it is a number above 1, a cell that is a ghost elsewhere, or the file's
//! name.

use super::Readers;
use super::layout::Layout;
use super::runs::Kind;
use crate::grid::mesh::Part;
use std::path::Path;

/// What some of the elements say of their partitions.
#[derive(Clone, Copy, Default)]
struct Partitions {
    /// The highest dimension of the elements. Lower ones do not count.
    dim: u64,
    /// The least and the greatest number.
    span: Option<[u64; 2]>,
    has_ghost_tags: bool,
}

impl Partitions {
    fn of(part: &Part) -> Self {
        let Some(cells) = part.elements.iter().rfind(|elements| elements.len() > 0) else { return Self::default() };
        let numbers = cells.partitions.iter().filter(|&&number| number > 0).map(|&number| u64::from(number));
        let span = numbers.clone().min().zip(numbers.max()).map(Into::into);
        Self { dim: cells.dim as u64, span, has_ghost_tags: part.has_ghost_tags }
    }

    fn union(self, other: Self) -> Self {
        let dim = self.dim.max(other.dim);
        let spans = [self, other].into_iter().filter(|side| side.dim == dim).filter_map(|side| side.span);
        let span = spans.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        Self { dim, span, has_ghost_tags: self.has_ghost_tags || other.has_ghost_tags }
    }

    fn of_all(parts: &[Part], readers: &dyn Readers) -> Self {
        let own = parts.iter().map(Self::of).fold(Self::default(), Self::union);
        let [least, greatest] = own.span.unwrap_or_default();
        let words = readers.join(vec![own.dim, least, greatest, own.has_ghost_tags.into()]);
        let each = words.as_chunks().0.iter().map(|&[dim, least, greatest, ghosts]| Self {
            dim,
            span: (least > 0).then_some([least, greatest]),
            has_ghost_tags: ghosts != 0,
        });
        each.fold(Self::default(), Self::union)
    }
}

/// All readers must call it.
pub(super) fn warning(layout: &Layout, parts: &[Part], path: Option<&Path>, readers: &dyn Readers) -> Option<String> {
    let Partitions { span, has_ghost_tags, .. } = Partitions::of_all(parts, readers);
    let only = span.filter(|[least, greatest]| least == greatest).map(|[number, _]| number);
    let has_others = |&number: &u64| match layout.entities.partitions {
        Some(count) => count > 1,
        // Before version 2.2, many programs filled the partition's tag with something else.
        None if !layout.runs.iter().any(|run| run.format.counts_partitions) => false,
        None => number > 1 || has_ghost_tags || path.is_some_and(is_named_as_first_part),
    };
    let remedy = "for the whole mesh, save it with Mesh.PartitionSplitMeshFiles = 0";
    match (only.filter(has_others), ghost_cells(layout)) {
        (None, 0) => None,
        (Some(number), 0) => {
            Some(format!("this is one part of a split mesh: all its cells are in partition {number}; {remedy}"))
        }
        (_, ghosts) => Some(format!(
            "this is one part of a split mesh; the ghosts of other parts ({ghosts}) count as cells; {remedy}"
        )),
    }
}

fn is_named_as_first_part(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.trim_end_matches(".gz").ends_with("_1.msh")
}

fn ghost_cells(layout: &Layout) -> u64 {
    let entities = &layout.entities;
    let is_ghost = |entity: &(usize, i64)| entities.ghosts.contains(&entity.1) && !entities.all.contains_key(entity);
    let runs = layout.runs.iter().filter(|run| matches!(&run.kind, Kind::Elements { entity, .. } if is_ghost(entity)));
    runs.map(|run| run.count).sum()
}

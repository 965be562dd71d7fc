//! Each rank's share of a mesh as it was given, with the checks and merges of the serial [`Mesh`](crate::Mesh).

use super::cells::Cells;
use super::directory::Directory;
use super::repeats::{self, Alias};
use super::tags::{distinct, shared_tag};
use crate::dist::Communicator;
use crate::grid::MeshBuilder;
use crate::grid::mesh::collapsed::{self, Collapsed};
use crate::grid::mesh::degenerate::{self, Reduced};
use crate::grid::mesh::repeats::shared_tag_warning;
use crate::grid::mesh::{Elements, Extent, GroupSets, Notes, Part, names, resolve};
use crate::support::vec3::Vec3;
use crate::{Error, Result};
use std::collections::BTreeMap;
use std::mem::take;

pub(in crate::dist) struct Share {
    pub dim: usize,
    pub world: usize,
    pub directory: Directory,
    /// Without repeats, like the lower elements.
    pub cells: Cells,
    /// By dimension.
    pub lower: [Elements<u64>; 4],
    /// The same on all ranks.
    pub sets: GroupSets,
    pub notes: Notes,
}

impl Share {
    /// **Collective.**
    pub(in crate::dist) fn new(comm: &Communicator, builder: MeshBuilder) -> Result<Self> {
        let MeshBuilder { parts, mut notes } = builder;
        let mut timings = take(&mut notes.timings);
        let mut share = timings.time("connect nodes", || Self::connect(comm, parts, notes))?;
        share.notes.timings = timings;
        Ok(share)
    }

    fn connect(comm: &Communicator, mut parts: Vec<Part>, mut notes: Notes) -> Result<Self> {
        let (tags, coordinates, mut sets) = resolve::pool(&mut parts);
        let mut elements = resolve::concatenate(parts.into_iter().map(|part| part.elements).collect());
        let mut directory = Directory::new(comm, tags, coordinates, notes.may_repeat_nodes)?;
        notes.warnings.extend(reduce_degenerate(comm, &mut elements).warnings());
        let distinct_corners = elements.iter().try_for_each(|elements| comm.agree(resolve::check_corners(elements)));
        if !comm.any(notes.allows_repeated_corners) {
            distinct_corners.clone()?;
        }

        let dim = comm.greatest((1..4).rfind(|&dim| elements[dim].len() > 0));
        let mut aliases = Vec::new();
        for lower in &mut elements[..dim.unwrap_or(0)] {
            connect_elements(comm, &directory, lower, &mut sets, &mut aliases)?;
        }
        // Even a mesh that has only points tells of its missing nodes first.
        let (mut node_tags, mut nodes) =
            connect_elements(comm, &directory, &mut elements[dim.unwrap_or(0)], &mut sets, &mut aliases)?;
        let dim = dim.ok_or_else(resolve::no_cells)?;
        repeats::follow_aliases(comm, aliases, &elements, &mut notes);
        let world = remove_noise(comm, &mut directory, dim, &node_tags);
        let sets = unify(comm, &sets, elements.iter_mut().flat_map(|elements| &mut elements.sets));
        notes.warnings.extend(shared_tag(comm, &[&elements[dim].tags]).map(shared_tag_warning));
        unify_names(comm, &mut notes, &elements, &sets);

        let mut cells = std::mem::replace(&mut elements[dim], Elements::new(dim));
        if let Err(error) = distinct_corners {
            notes.collapsed = set_aside_collapsed(comm, &directory, &mut cells, error)?;
            if !notes.collapsed.is_empty() {
                (node_tags, nodes) = distinct(&cells.nodes);
            }
        }
        let first = comm.sum_before(cells.len() as u64);
        let cells = Cells::new(cells.with_nodes(nodes), node_tags, first);
        cells.expect_countable(comm)?;
        Ok(Self { dim, world, directory, cells, lower: elements, sets, notes })
    }
}

/// Checks that the nodes of some elements exist, and merges the repeated elements. Returns the [`distinct`] nodes of
/// those that stay.
fn connect_elements(
    comm: &Communicator,
    directory: &Directory,
    elements: &mut Elements<u64>,
    sets: &mut GroupSets,
    aliases: &mut Vec<Alias>,
) -> Result<(Vec<u64>, Vec<u32>)> {
    let (node_tags, nodes) = distinct(&elements.nodes);
    expect_nodes(comm, directory, elements, &node_tags)?;
    repeats::merge(comm, elements, sets, aliases);
    let are_all_kept = nodes.len() == elements.nodes.len();
    Ok(if are_all_kept { (node_tags, nodes) } else { distinct(&elements.nodes) })
}

/// Takes out the cells with a repeated corner. If there are none, the `error` is of a lower element. No check of the
/// grid would tell of that, so it is returned.
fn set_aside_collapsed(
    comm: &Communicator,
    directory: &Directory,
    cells: &mut Elements<u64>,
    error: Error,
) -> Result<Vec<Collapsed<Vec3>>> {
    let collapsed = collapsed::set_aside(cells);
    if comm.total(collapsed.len() as u64) == 0 {
        return Err(error);
    }
    let points = directory.fetch(comm, &collapsed.iter().map(|cell| cell.node).collect::<Vec<_>>());
    Ok(collapsed.iter().zip(points).map(|(cell, point)| cell.with_node(point)).collect())
}

/// Returns what all ranks together have reduced.
fn reduce_degenerate(comm: &Communicator, elements: &mut [Elements<u64>; 4]) -> Reduced {
    let union = |all: &mut _, more| *all = Reduced(take(all)).union(Reduced(more)).0;
    Reduced(comm.all_reduce(degenerate::reduce(elements).0, union))
}

/// Fails unless each node that the elements use, `tags`, is there on some rank.
fn expect_nodes(comm: &Communicator, directory: &Directory, elements: &Elements<u64>, tags: &[u64]) -> Result<()> {
    let missing = directory.missing(comm, tags.iter().copied());
    let error = || resolve::missing_node(elements, |tag| missing.contains(&tag));
    comm.agree(if missing.is_empty() { Ok(()) } else { Err(error()) })
}

/// Returns the dimension of the space. `tags` are those of the cells' nodes.
fn remove_noise(comm: &Communicator, directory: &mut Directory, dim: usize, tags: &[u64]) -> usize {
    let points = if dim < 3 { directory.fetch(comm, tags) } else { vec![] };
    let extent = Extent(comm.all_reduce(Extent::of(points.iter()).0, |a, b| *a = Extent(*a).union(Extent(b)).0));
    directory.remove_noise(dim, extent);
    extent.world_dimension(dim)
}

/// Gives all ranks all names, and warns of those whose groups are empty.
fn unify_names(comm: &Communicator, notes: &mut Notes, elements: &[Elements<u64>; 4], sets: &GroupSets) {
    notes.names = comm.all_reduce(take(&mut notes.names), |names, more| names.extend(more));
    let in_use = names::in_use(&notes.names, elements, sets);
    let in_use = comm.all_reduce(in_use, |any, more| any.iter_mut().zip(more).for_each(|(a, b)| *a |= b));
    notes.warnings.extend(names::warnings(&notes.names, &in_use));
}

/// One table of group sets for all ranks. `in_use` become numbers in that.
pub(super) fn unify<'a>(comm: &Communicator, own: &GroupSets, in_use: impl Iterator<Item = &'a mut u32>) -> GroupSets {
    let all: BTreeMap<Vec<u32>, bool> = own.all().iter().map(|set| (set.clone(), true)).collect();
    let mut sets = GroupSets::default();
    comm.all_reduce(all, |all, more| all.extend(more)).keys().for_each(|set| _ = sets.intern(set));
    let numbers = sets.absorb(own);
    in_use.for_each(|set| *set = numbers[*set as usize]);
    sets
}

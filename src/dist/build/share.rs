//! Each rank's share of a mesh as it was given, with the checks and merges of the serial [`Mesh`](crate::Mesh).

use super::cells::Cells;
use super::directory::Directory;
use super::tags::distinct;
use crate::Result;
use crate::dist::Communicator;
use crate::dist::comm::{Message, SendBuffers};
use crate::grid::MeshBuilder;
use crate::grid::mesh::degenerate::{self, Reduced};
use crate::grid::mesh::{Elements, Extent, GroupSets, Header, Notes, Part, collapsed, fields, names, repeats, resolve};
use crate::support::hash;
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
        // The loop leaves these as they are for the cells.
        let (mut node_tags, mut nodes) = (vec![], vec![]);
        let mut aliases = Vec::new();
        for elements in &mut elements[..=dim.unwrap_or(0)] {
            (node_tags, nodes) = distinct(&elements.nodes);
            expect_nodes(comm, &directory, elements, &node_tags)?;
            merge_repeats(comm, elements, &mut sets, &mut aliases);
            if nodes.len() != elements.nodes.len() {
                (node_tags, nodes) = distinct(&elements.nodes);
            }
        }
        let dim = dim.ok_or_else(resolve::no_cells)?;
        follow_aliases(comm, aliases, &elements, &mut notes);
        let world = remove_noise(comm, &mut directory, dim, &node_tags);
        let sets = unify(comm, &sets, elements.iter_mut().flat_map(|elements| &mut elements.sets));
        notes.warnings.extend(shared_tag(comm, &[&elements[dim].tags]).map(repeats::shared_tag_warning));
        unify_names(comm, &mut notes, &elements, &sets);

        if let Err(error) = distinct_corners {
            let cells = collapsed::set_aside(&mut elements[dim]);
            // No check would tell of a lower element.
            if comm.total(cells.len() as u64) == 0 {
                return Err(error);
            }
            let points = directory.fetch(comm, &cells.iter().map(|cell| cell.node).collect::<Vec<_>>());
            notes.collapsed = cells.iter().zip(points).map(|(cell, point)| cell.with_node(point)).collect();
            if !cells.is_empty() {
                (node_tags, nodes) = distinct(&elements[dim].nodes);
            }
        }
        let cells = std::mem::replace(&mut elements[dim], Elements::new(dim)).with_nodes(nodes);
        let first = comm.sum_before(cells.len() as u64);
        let cells = Cells::new(cells, node_tags, first);
        cells.expect_countable(comm)?;
        Ok(Self { dim, world, directory, cells, lower: elements, sets, notes })
    }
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

/// The places of the hashes that occur more than once on all ranks together, ascending.
fn suspects(comm: &Communicator, hashes: &[u64]) -> Vec<usize> {
    let mut buffers = SendBuffers::new(comm);
    (0..comm.size()).for_each(|rank| buffers.words(rank).reserve(hashes.len() / comm.size() * 9 / 8));
    hashes.iter().for_each(|hash| buffers.push(comm.home(*hash), hash));
    let asked = buffers.exchange(comm);
    let (mut all, mut ends) = (Vec::with_capacity(asked.iter().map(|message| message.words.len()).sum()), Vec::new());
    for Message { source, words: hashes } in asked {
        all.extend(hashes);
        ends.push((all.len(), source));
    }
    let source = |at: usize| ends[ends.partition_point(|end| end.0 <= at)].1;
    let told = comm.route(repeats::suspects(&all).into_iter().map(|at| (source(at), all[at])));
    let named: hash::Set<u64> = told.values().collect();
    (0..if named.is_empty() { 0 } else { hashes.len() }).filter(|&at| named.contains(&hashes[at])).collect()
}

fn merge_repeats(
    comm: &Communicator,
    elements: &mut Elements<u64>,
    sets: &mut GroupSets,
    aliases: &mut Vec<(u64, u64)>,
) {
    let hashes = repeats::corner_hashes(elements);
    let suspects = suspects(comm, &hashes);
    let question = |&at: &usize| {
        (
            comm.home(hashes[at]),
            (elements.header(at), sets.get(elements.sets[at]).to_vec(), elements.nodes(at).to_vec()),
        )
    };
    // The questions arrive in the file's order. The answer is the groups of an element that stays.
    let answers: Vec<Option<Vec<u32>>> = comm.ask_all(suspects.iter().map(question), |asked| {
        let (mut met, mut sets) = (Elements::new(elements.dim), GroupSets::default());
        for (header, groups, nodes) in asked.values() {
            met.push(Header { set: sets.intern(&groups), ..header }, nodes);
        }
        let repeats = repeats::merge(&mut met, &mut sets, aliases);
        repeats.iter().zip(&met.sets).map(|(repeat, &set)| (!repeat).then(|| sets.get(set).to_vec())).collect()
    });
    let mut repeats = vec![false; elements.len()];
    for (at, answer) in suspects.into_iter().zip(answers) {
        match answer {
            Some(groups) => elements.sets[at] = sets.intern(&groups),
            None => repeats[at] = true,
        }
    }
    if repeats.contains(&true) {
        *elements = elements.select((0..elements.len()).filter(|&element| !repeats[element]));
    }
}

/// Gives the rows of fields that name a merged copy the tag of its element.
fn follow_aliases(comm: &Communicator, aliases: Vec<(u64, u64)>, elements: &[Elements<u64>; 4], notes: &mut Notes) {
    if !comm.any(!notes.fields.is_empty() && !aliases.is_empty()) {
        return;
    }
    let at_home = comm.route_by_tag(aliases);
    let mut aliases = repeats::alias_table(at_home.values().collect());
    // A tag that an element still has means that element.
    for tag in comm.route_tags(elements.iter().flat_map(|elements| &elements.tags).copied()).values() {
        aliases.remove(&tag);
    }
    let named = fields::element_tags(&mut notes.fields).map(|tag| *tag);
    let meant = comm.ask_by_tag(named, |tag| *aliases.get(&tag).unwrap_or(&tag));
    fields::element_tags(&mut notes.fields).zip(meant).for_each(|(tag, meant)| *tag = meant);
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

/// The lowest tag that occurs twice in some lists, of each of which every rank has a stretch. **Collective.**
pub(in crate::dist) fn shared_tag(comm: &Communicator, lists: &[&[u64]]) -> Option<u64> {
    // Whether the tags ascend, and the first and the last.
    type Span = (bool, Option<u64>, Option<u64>);
    let span = |tags: &&[u64]| (tags.is_sorted_by(|a, b| a < b), tags.first().copied(), tags.last().copied());
    let join = |a: Span, b: Span| {
        (a.0 && b.0 && a.2.zip(b.1).is_none_or(|(last, next)| last < next), a.1.or(b.1), b.2.or(a.2))
    };
    let mut spans: Vec<Span> = comm.all_reduce(lists.iter().map(span).collect(), |spans: &mut Vec<Span>, more| {
        spans.iter_mut().zip(more).for_each(|(a, b)| *a = join(*a, b));
    });
    spans.sort_by_key(|&(_, first, _)| first);
    if spans.into_iter().reduce(join).is_none_or(|(ascend, ..)| ascend) {
        return None;
    }
    let received = comm.route(lists.iter().copied().flatten().map(|&tag| (comm.home(tag), tag)));
    let met: Vec<u64> = received.values().collect();
    comm.least_present(repeats::shared_tag(&met))
}

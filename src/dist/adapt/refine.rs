//! One round of refinement, step by step.

use super::bisection::{self, SplitEdges};
use super::entities::subentity;
use super::fields::{self, Descent};
use super::nodes::NewNodes;
use super::parents::Parents;
use super::refinement::Request;
use super::room::{self, Size};
use super::split::{self, Children, Rule};
use super::{links, snap};
use crate::Result;
use crate::dist::Communicator;
use crate::dist::build::old_labels::OldLabel;
use crate::dist::build::{self, Copies, Successor};
use crate::dist::options::GhostLayers;
use crate::dist::successor::{self, tags};
use crate::dist::sums::{self, RunningSums};
use crate::grid::Storage;
use crate::grid::indices::Indices;
use crate::grid::mesh::{Elements, Header};
use crate::lagrange::children::Centre;
use std::sync::Arc;

pub(super) struct Refined {
    pub storage: Arc<Storage>,
    pub copies: Copies,
    pub parents: Parents,
    /// The own cells that have a node that was snapped.
    pub moved_cells: Vec<u32>,
}

/// Fails if so many rounds, each on all children of the one before, would not fit. **Collective.**
pub(super) fn expect_room(comm: &Communicator, old: &Storage, request: &Request<'_>, rounds: usize) -> Result<()> {
    request.agree_on_call(comm, old, rounds)?;
    let Some(entities) = &request.bisected else { return Size::uniform(old, rounds).expect_room(comm, old) };
    bisection::expect_simplices(comm, old)?;
    // Of a cell at a chosen corner, edge or face, only some children are chosen again.
    let each = if entities.dim == old.dim { room::power(2, rounds) } else { 1 + rounds as u128 };
    let chosen = entities.cells();
    Size::at_least(old, |cell| if chosen[cell] { each } else { 1 }).expect_room(comm, old)
}

/// **Collective.**
pub(super) fn refine(
    comm: &Communicator,
    old: &Arc<Storage>,
    request: &Request<'_>,
    ghosts: GhostLayers,
) -> Result<Refined> {
    expect_room(comm, old, request, 1)?;
    // Nodes that were filled into incomplete cells have no tags. All entities keep their indices as they get some.
    let completed = match comm.any(old.nodes.given < old.nodes.tags.len()) {
        true => {
            let order = comm.greatest(old.cells.distinct_orders().pop()).expect("a grid has cells");
            Some(successor::in_order(comm, old, order, ghosts)?.0)
        }
        false => None,
    };
    let source = completed.as_ref().unwrap_or(old);
    let rule = match &request.bisected {
        None => Rule::Uniform,
        Some(entities) => {
            let edges = SplitEdges::new(comm, source, entities.cells());
            Size::at_least(source, |cell| edges.least_children(cell) as u128).expect_room(comm, source)?;
            Rule::Bisection(edges)
        }
    };

    let mut nodes = NewNodes::new(source);
    let Children { mut cells, counts, parents, history } = split::cells(source, &rule, &mut nodes);
    nodes.expect_long_edges(comm)?;
    nodes.give_tags(comm)?;
    let moved_cells = if request.snaps.is_empty() {
        vec![]
    } else {
        let has_moved = snap::move_nodes(comm, source, &request.snaps, &mut nodes)?;
        (0..cells.len() as u32)
            .filter(|&cell| cells.nodes(cell as usize).iter().any(|&node| has_moved[node as usize]))
            .collect()
    };
    let (global, new_tags) = number_cells(comm, source, &counts, &mut cells)?;
    let (lower, descents) = split_labels(comm, source, &rule, &nodes, new_tags)?;
    let links = links::extended(comm, source, &nodes);
    let (tags, coordinates) = nodes.finish();

    let share = Successor { cells, global, tags, coordinates, lower, links }.into_share(comm, source)?;
    drop((rule, counts));
    let (storage, copies) = build::in_place(comm, share, old.world, ghosts)?;
    let mut storage = Arc::new(Storage { history, ..storage });
    fields::carry_all(comm, old, &mut storage, &descents, &|function, fine| parents.prolong(comm, function, fine))?;
    Ok(Refined { storage, copies, parents, moved_cells })
}

/// Gives the children their global indices. The first of each parent keeps its tag, and the others get new ones, whose
/// number is returned. **Collective.**
fn number_cells(
    comm: &Communicator,
    old: &Storage,
    counts: &[u8],
    cells: &mut Elements<u32>,
) -> Result<(Indices, u64)> {
    let parent = |cell: usize| old.ownership.global(old.dim, cell);
    let further = counts.iter().enumerate().map(|(cell, &count)| (parent(cell).into(), u64::from(count) - 1));
    let further = RunningSums::new(comm, &further.collect::<Vec<_>>());
    let (first_tag, mut global, mut tags) =
        (tags::for_elements(comm, old, further.total)?, Indices::default(), &mut cells.tags[..]);
    for (cell, (&count, before)) in counts.iter().zip(further.before).enumerate() {
        global.push(parent(cell) + before..parent(cell) + before + u64::from(count));
        let of_children = tags.split_off_mut(..count.into()).expect("each child has a tag");
        of_children[1..].iter_mut().zip(before..).for_each(|(tag, number)| *tag = first_tag + number);
    }
    Ok((global, further.total))
}

/// The children of the elements on edges and faces, which get their tags as cells do, after the `taken` ones.
/// **Collective.**
fn split_labels(
    comm: &Communicator,
    old: &Storage,
    rule: &Rule<'_>,
    nodes: &NewNodes<'_>,
    taken: u64,
) -> Result<([Elements<u64>; 4], Vec<Descent>)> {
    let (labels, mut children): (Vec<OldLabel>, _) = (OldLabel::owned(old).collect(), Vec::new());
    let further = labels.iter().map(|label| {
        rule.children(label.cell, label.placement, 0, &mut children);
        (sums::key(label.dim(), old.ownership.global(label.dim(), label.entity)), children.len() as u64 - 1)
    });
    let further = RunningSums::new(comm, &further.collect::<Vec<_>>());
    let first_tag = tags::for_elements(comm, old, taken + further.total)?;

    let (mut lower, mut descents) = (Elements::of_each_dimension(), Vec::new());
    for (label @ &OldLabel { header, cell, placement, .. }, before) in labels.iter().zip(further.before) {
        let corner_tag = |&Centre { dim, number }: &Centre| {
            let entity = subentity(&old.topology, cell, dim, placement.subentities[dim][number]);
            nodes.corner_tag(dim, entity).expect("an own cell has that corner")
        };
        rule.children(cell, placement, 0, &mut children);
        let new_tags = (taken + before..).map(|number| first_tag + number);
        for (child, tag) in children.iter().zip([header.tag].into_iter().chain(new_tags)) {
            lower[label.dim()].push(Header { tag, ..header }, child.centres.iter().map(corner_tag));
            descents.push((tag, header.tag));
        }
    }
    Ok((lower, descents))
}

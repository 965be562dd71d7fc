//! A grid as nodes and elements again. Their order is the same on any ranks.

use crate::dist::Communicator;
use crate::dist::build::LooseElement;
use crate::dist::splitters::Splitters;
use crate::grid::mesh::{Elements, GroupSets, Header, Kind, Notes, Part};
use crate::grid::nodes::Nodes;
use crate::grid::periodic;
use crate::grid::{MeshBuilder, Storage};
use crate::support::hash;
use crate::support::vec3::Vec3;
use std::collections::BTreeSet;

/// Each rank's share of the mesh. `cells` are those of the grid, perhaps with other `nodes`. **Collective.**
pub(in crate::dist) fn builder(
    comm: &Communicator,
    storage: &Storage,
    cells: &Elements<u32>,
    nodes: &Nodes,
) -> MeshBuilder {
    let mut part = Part::default();
    (part.node_tags, part.coordinates) = distinct_nodes(comm, storage, nodes);
    for dim in 0..storage.dim {
        part.elements[dim] = lower_elements(comm, storage, cells, nodes, dim, &mut part.sets);
    }
    part.elements[storage.dim] = cell_elements(comm, storage, cells, nodes, &mut part.sets);

    let Notes { names, links, fields, path, .. } = storage.notes.clone();
    let mut notes = Notes { names, links, fields, path, ..Notes::default() };
    let absent = absent_nodes(comm, periodic::paired_nodes(&notes.links).collect(), &part.node_tags);
    periodic::forget_pairs_with(&mut notes.links, &absent);
    MeshBuilder { parts: vec![part], notes }
}

/// Ascending by tag over the ranks. **Collective.**
fn lower_elements(
    comm: &Communicator,
    storage: &Storage,
    cells: &Elements<u32>,
    nodes: &Nodes,
    dim: usize,
    sets: &mut GroupSets,
) -> Elements<u64> {
    let mut elements = detached(storage, dim);
    for_each_label(storage, cells, dim, |header, own| elements.push(as_given(storage, nodes, header, own)));
    // The hash keeps different elements with one tag apart.
    let key = |LooseElement { header, node_tags, .. }: &LooseElement| {
        u128::from(header.tag) << 64 | u128::from(hash::set(node_tags.iter().copied()))
    };
    let homes = Splitters::even(comm, elements.iter().map(|element| (key(element), 1)));
    let keyed = elements.into_iter().map(|element| (homes.rank_of(key(&element)), (key(&element), element)));
    in_order(comm, dim, keyed, sets)
}

/// Ascending by global index over the ranks. **Collective.**
fn cell_elements(
    comm: &Communicator,
    storage: &Storage,
    cells: &Elements<u32>,
    nodes: &Nodes,
    sets: &mut GroupSets,
) -> Elements<u64> {
    if comm.size() == 1 && nodes.given == nodes.tags.len() {
        // The cells are in order, and as they were given.
        let numbers = sets.absorb(storage.groups.sets());
        let mut cells = cells.clone().with_nodes(cells.nodes.iter().map(|&node| nodes.tags[node as usize]).collect());
        cells.sets.iter_mut().for_each(|set| *set = numbers[*set as usize]);
        return cells;
    }
    let homes = CellHomes::new(comm, storage);
    let keyed = (0..storage.ownership.own_cells).map(|cell| {
        let global = storage.ownership.global(storage.dim, cell);
        (homes.of(global), (global.into(), as_given(storage, nodes, cells.header(cell), cells.nodes(cell))))
    });
    in_order(comm, storage.dim, keyed, sets)
}

/// An element without those of its `own` nodes that were filled in.
fn as_given(storage: &Storage, nodes: &Nodes, header: Header, own: &[u32]) -> LooseElement {
    let tags = own.iter().filter(|&&node| nodes.is_given(node)).map(|&node| nodes.tags[node as usize]).collect();
    LooseElement::new(Header { kind: nodes.kind_as_given(header.kind, own), ..header }, storage.groups.sets(), tags)
}

/// Each rank is the home of one stretch of the cells.
struct CellHomes {
    per_rank: u64,
}

impl CellHomes {
    /// **Collective.**
    fn new(comm: &Communicator, storage: &Storage) -> Self {
        Self { per_rank: comm.total(storage.ownership.own_cells as u64).div_ceil(comm.size() as u64) }
    }

    fn of(&self, global: u64) -> usize {
        (global / self.per_rank) as usize
    }
}

/// The global index of the first cell in this rank's share, and the rank that has owned each one. **Collective.**
pub(super) fn owners(comm: &Communicator, storage: &Storage) -> (u64, Vec<usize>) {
    let homes = CellHomes::new(comm, storage);
    let globals = (0..storage.ownership.own_cells).map(|cell| storage.ownership.global(storage.dim, cell));
    let (first, mut owners) = (homes.per_rank * comm.rank() as u64, vec![0; homes.per_rank as usize]);
    for (owner, global) in comm.route(globals.map(|global| (homes.of(global), global))).records() {
        owners[(global - first) as usize] = owner;
    }
    (first, owners)
}

/// The nodes of all ranks that are at home here, each once and ascending by tag. **Collective.**
fn distinct_nodes(comm: &Communicator, storage: &Storage, nodes: &Nodes) -> (Vec<u64>, Vec<Vec3>) {
    let detached = storage.groups.detached();
    let all =
        nodes.tags[..nodes.given].iter().zip(&nodes.coordinates).chain(detached.tags.iter().zip(&detached.coordinates));
    let received = comm.route_by_tag(all.map(|(&tag, &point)| (tag, point)));
    let mut at_home: Vec<(u64, Vec3)> = received.values().collect();
    at_home.sort_unstable_by_key(|&(tag, _)| tag);
    at_home.dedup_by_key(|&mut (tag, _)| tag);
    at_home.into_iter().unzip()
}

fn detached(storage: &Storage, dim: usize) -> Vec<LooseElement> {
    let (detached, sets) = (storage.groups.detached(), storage.groups.sets());
    let elements = &detached.elements[dim];
    let tags = |element: usize| elements.nodes(element).iter().map(|&node| detached.tags[node as usize]).collect();
    (0..elements.len()).map(|at| LooseElement::new(elements.header(at), sets, tags(at))).collect()
}

/// Calls `visit` with the element of each entity that has one and takes its geometry from an own cell.
fn for_each_label(storage: &Storage, cells: &Elements<u32>, dim: usize, mut visit: impl FnMut(Header, &[u32])) {
    for &(entity, label) in storage.groups.labels(dim) {
        let (cell, placement) = storage.topology.parent(dim, entity as usize);
        if cell < storage.ownership.own_cells && !storage.borrowed[dim].contains_key(&entity) {
            let kind = Kind::complete(placement.shape, if dim == 0 { 1 } else { cells.order(cell) });
            let own: Vec<u32> = placement.turned(&label.turn.map(usize::from)).nodes_in(cells, cell).collect();
            visit(Header { set: label.set, entity: label.elementary, ..Header::new(label.tag, kind) }, &own);
        }
    }
}

/// Sends each element to its rank, which keeps one for each key, ascending. **Collective.**
fn in_order(
    comm: &Communicator,
    dim: usize,
    keyed: impl Iterator<Item = (usize, (u128, LooseElement))>,
    sets: &mut GroupSets,
) -> Elements<u64> {
    let mut at_home: Vec<(u128, LooseElement)> = comm.route(keyed).values().collect();
    at_home.sort_by_key(|&(key, _)| key);
    at_home.dedup_by_key(|&mut (key, _)| key);
    let mut elements = Elements::new(dim);
    at_home.into_iter().for_each(|(_, element)| element.add_to(&mut elements, sets));
    elements
}

/// Those of the tags that no rank has a node for. `at_home` ascend. **Collective.**
fn absent_nodes(comm: &Communicator, tags: Vec<u64>, at_home: &[u64]) -> BTreeSet<u64> {
    let exist = comm.ask_by_tag(tags.iter().copied(), |tag| at_home.binary_search(&tag).is_ok());
    tags.into_iter().zip(exist).filter_map(|(tag, exists)| (!exists).then_some(tag)).collect()
}

//! From a function on the grid to the rows of a stored field, at the nodes of a mesh.

use crate::Result;
use crate::dist::build::shared_tag;
use crate::dist::{Communicator, Mesh, alone};
use crate::grid::function::values::Values;
use crate::grid::mesh::fields::{self, Rows};
use crate::grid::mesh::{Elements, Notes};
use crate::grid::nodes::Nodes;
use crate::grid::{FieldLocation, FieldStep, Function};
use crate::lagrange::resampling::{Resampling, inner_nodes};

impl crate::Mesh {
    /// Stores a function as one step of a field, in place of any step with that number.
    ///
    /// The function's grid must have this mesh's tags: it came from this mesh, or [gave](crate::Grid::to_mesh) it. A
    /// field has values only at the mesh's own nodes. So to keep a function of a higher order exactly, first
    /// [raise](crate::Grid::with_order) the grid's.
    ///
    /// # Errors
    /// If the field has other steps with other components or locations, it lies in cells and two of those have the same
    /// tag, or the grid is one part of a distributed one.
    pub fn add_field<const D: usize, const W: usize>(
        &mut self,
        name: &str,
        step: FieldStep,
        function: &Function<D, W>,
    ) -> Result<()> {
        add(&alone::communicator(&function.inner.numbering.storage)?, &mut self.notes, name, step, &function.inner)
    }

    /// Keeps only the steps for which `keep` is true, given a field's name. A field without steps is forgotten.
    #[doc(alias = "remove_field")]
    pub fn retain_fields(&mut self, mut keep: impl FnMut(&str, FieldStep) -> bool) {
        fields::retain(&mut self.notes.fields, &mut keep);
    }
}

impl Mesh {
    /// As [`curvgrid::Mesh::add_field`](crate::Mesh::add_field). **Collective.**
    ///
    /// # Errors
    /// As for that, and if the function is on other ranks or the ranks' arguments differ.
    pub fn add_field<const D: usize, const W: usize>(
        &mut self,
        name: &str,
        step: FieldStep,
        function: &Function<D, W>,
    ) -> Result<()> {
        add(&self.comm, &mut self.share.notes, name, step, &function.inner)
    }

    /// As [`curvgrid::Mesh::retain_fields`](crate::Mesh::retain_fields). All ranks must keep the same steps.
    pub fn retain_fields(&mut self, mut keep: impl FnMut(&str, FieldStep) -> bool) {
        fields::retain(&mut self.share.notes.fields, &mut keep);
    }
}

fn add(comm: &Communicator, notes: &mut Notes, name: &str, step: FieldStep, function: &Values) -> Result<()> {
    let storage = &function.numbering.storage;
    let arguments = (name, step.number, step.time.to_bits(), function.components, function.numbering.nodes.layout);
    comm.agree_on("the field", arguments, comm.expect_part(storage))?;
    let (location, rows) = rows(comm, function, &storage.cells, &storage.nodes);
    if location != FieldLocation::Nodes
        && let Some(tag) = shared_tag(comm, &[&rows.tags])
    {
        return Err(fields::ambiguous_cell(name, tag));
    }
    fields::add_step(&mut notes.fields, name, function.components, location, step, rows)
}

/// `cells` are those of the function's grid, perhaps with other `nodes`. **Collective.**
pub(in crate::dist) fn rows(
    comm: &Communicator,
    function: &Values,
    cells: &Elements<u32>,
    nodes: &Nodes,
) -> (FieldLocation, Rows) {
    let layout = function.numbering.nodes.layout;
    match (layout.is_continuous(), layout.order()) {
        (true, _) => (FieldLocation::Nodes, at_nodes(comm, function, cells, nodes)),
        (false, 0) => (FieldLocation::Cells, at_cells(function, cells)),
        (false, _) => (FieldLocation::CellNodes, at_cell_nodes(function, cells, nodes)),
    }
}

fn at_cells(function: &Values, cells: &Elements<u32>) -> Rows {
    let (numbering, mut rows) = (&function.numbering, Rows::default());
    for cell in 0..numbering.storage.ownership.own_cells {
        rows.push(cells.tags[cell], None, function.row(numbering.nodes.of_cells.get(cell)[0]));
    }
    rows
}

fn at_cell_nodes(function: &Values, cells: &Elements<u32>, nodes: &Nodes) -> Rows {
    let (storage, width) = (&function.numbering.storage, function.components);
    let (mut rows, mut old, mut new) = (Rows::default(), Vec::new(), Vec::new());
    for cell in 0..storage.ownership.own_cells {
        old.clear();
        let resampling = Resampling::get(function.on_entity(storage.dim, cell, &mut old), cells.order(cell));
        let (kind, own) = (nodes.kind_as_given(cells.kind(cell), cells.nodes(cell)), cells.nodes(cell));
        new.resize(kind.node_count() * width, 0.0);
        let places = (0..own.len()).filter(|&place| nodes.is_given(own[place]));
        places.zip(new.chunks_exact_mut(width)).for_each(|(place, row)| resampling.apply(place, &old, row));
        rows.push(cells.tags[cell], Some(kind), &new);
    }
    rows
}

/// Each node is computed from the entity that it lies within, and then sent to its home, which keeps it once.
fn at_nodes(comm: &Communicator, function: &Values, cells: &Elements<u32>, nodes: &Nodes) -> Rows {
    let (storage, topology) = (&function.numbering.storage, &function.numbering.storage.topology);
    // Cells of different orders may share a node. Then the lowest order gives its value, on any ranks.
    let (mut order_of_value, mut old, mut found) = (vec![usize::MAX; nodes.given], Vec::new(), Vec::new());
    for cell in 0..storage.ownership.own_cells {
        let (own, order) = (cells.nodes(cell), cells.order(cell));
        let slots = (0..storage.dim).flat_map(|dim| topology.slots(cell, dim).map(move |slot| (dim, slot)));
        let below = slots.map(|(dim, slot)| (topology.entity_in(dim, slot), topology.placement(dim, slot).1));
        for (entity, placement) in below.chain([topology.parent(storage.dim, cell)]) {
            let mut resampling = None;
            for &place in inner_nodes(placement.cell_type(order)) {
                let node = own[usize::from(placement.nodes(order)[place])] as usize;
                let Some(known) = order_of_value.get_mut(node).filter(|known| order < **known) else { continue };
                *known = order;
                let resampling = resampling.get_or_insert_with(|| {
                    old.clear();
                    Resampling::get(function.on_entity(placement.shape.dimension(), entity, &mut old), order)
                });
                let mut row = vec![0.0; function.components];
                resampling.apply(place, &old, &mut row);
                found.push((comm.tag_home(nodes.tags[node]), (nodes.tags[node], order, row)));
            }
        }
    }
    let mut at_home: Vec<(u64, usize, Vec<f64>)> = comm.route(found).values().collect();
    at_home.sort_unstable_by_key(|&(tag, order, _)| (tag, order));
    at_home.dedup_by_key(|&mut (tag, ..)| tag);
    let mut rows = Rows::default();
    at_home.iter().for_each(|(tag, _, values)| rows.push(*tag, None, values));
    rows
}

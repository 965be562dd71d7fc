//! What the Python package needs beyond the public API. It may change in any release.

pub use crate::quadrature::adaptive::vectorised::integrate_vectorised;

use crate::dist::RankSummary;
use crate::grid::mesh::fields::{self, Rows};
use crate::grid::mesh::{Kind, MAX_ORDER, repeats};
use crate::grid::{Entity, FieldLocation, FieldStep};
use crate::io::gmsh;
use crate::io::vtk::node_order::{self as vtk, EdgeOrder};
use crate::lagrange::{CellType, incomplete};
use crate::support::vec3;
use crate::{Error, Grid, Mesh, Result, Shape};
use ndarray::{Array2, ArrayView2};

/// Every shape, at its own number.
pub const SHAPES: [Shape; 8] = Shape::ALL;

/// The ways to list the nodes of an element.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeOrder {
    /// Ours.
    Lattice,
    /// Gmsh's.
    Gmsh,
    /// VTK's, from its version 9 on. The quadratic cells have always had it.
    Vtk,
    /// That of the Lagrange cells before VTK 9.
    Vtk8,
}

/// For each node of an element in that order, its place among the element's nodes in ours.
///
/// # Errors
/// If there is no such element, complete or incomplete.
pub fn node_places(node_order: NodeOrder, shape: Shape, order: usize, count: usize) -> Result<Vec<usize>> {
    let kinds =
        (1..=MAX_ORDER).contains(&order).then(|| [Kind::complete(shape, order), Kind::incomplete(shape, order)]);
    let kind = kinds.into_iter().flatten().find(|kind| kind.node_count() == count);
    let kind = kind.ok_or_else(|| Error::argument(format!("no {shape} of order {order} has {count} nodes")))?;
    let edge_order = match node_order {
        NodeOrder::Lattice => return Ok((0..count).collect()),
        NodeOrder::Gmsh => return Ok(gmsh::node_order::places(kind)),
        NodeOrder::Vtk => EdgeOrder::New,
        NodeOrder::Vtk8 => EdgeOrder::Old,
    };
    if shape == Shape::Pyramid && order > 2 {
        return Err(Error::argument(format!("VTK has no node order for {kind}; use Gmsh's")));
    }
    let in_lattice = vtk::places(kind.cell_type(), edge_order);
    Ok(if kind.is_incomplete { incomplete::among_given(kind.cell_type(), &in_lattice) } else { in_lattice })
}

/// The order of the element with so many nodes. A complete one goes before an incomplete one.
///
/// # Errors
/// If there is none.
pub fn order_of(shape: Shape, count: usize) -> Result<usize> {
    let complete = (1..=MAX_ORDER).find(|&order| CellType { shape, order }.node_count() == count);
    let order =
        complete.or_else(|| (1..=MAX_ORDER).find(|&order| Kind::incomplete(shape, order).node_count() == count));
    order.ok_or_else(|| Error::argument(format!("no {shape} of an order from 1 to {MAX_ORDER} has {count} nodes")))
}

/// Stores a field from `values[row, component]`, with a row for each tag of a node, or else of a cell.
///
/// # Errors
/// If the array does not fit, or as for [`Mesh::add_field`].
pub fn add_field(mesh: &mut Mesh, name: &str, at_nodes: bool, tags: &[u64], values: ArrayView2<'_, f64>) -> Result<()> {
    if values.nrows() != tags.len() || values.ncols() == 0 {
        let message = format!("the field {name:?} needs {} rows, but its shape is {:?}", tags.len(), values.dim());
        return Err(Error::argument(message));
    }
    if let Some(tag) = repeats::shared_tag(tags).filter(|_| !at_nodes) {
        return Err(fields::ambiguous_cell(name, tag));
    }
    let location = if at_nodes { FieldLocation::Nodes } else { FieldLocation::Cells };
    let rows = Rows { tags: tags.to_vec(), kinds: vec![], values: values.iter().copied().collect() };
    fields::add_step(&mut mesh.notes.fields, name, values.ncols(), location, FieldStep::new(0, 0.0), rows)
}

/// The [nodes](crate::grid::Cell::nodes) of all cells, one cell after another.
pub fn connectivity<const D: usize, const W: usize>(grid: &Grid<D, W>) -> &[u32] {
    &grid.storage.cells.nodes
}

/// The nodes of an entity's [geometry](Entity::geometry), whatever its dimension, as `[node, W]`.
pub fn entity_nodes<const D: usize, const W: usize>(grid: &Grid<D, W>, entity: Entity<'_, D, W>) -> Array2<f64> {
    let points = grid.storage.points(entity.dimension(), entity.index());
    Array2::from(points.map(|&point| vec3::cut::<W>(point)).collect::<Vec<_>>())
}

/// What the one rank of a serial grid holds.
pub fn rank_summary<const D: usize, const W: usize>(grid: &Grid<D, W>) -> RankSummary {
    RankSummary::new(&grid.storage, 0)
}

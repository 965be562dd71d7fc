//! A mesh from arrays, and back. Its elements come in blocks of one shape, order and number of nodes.

use crate::arrays::{List, Table};
use crate::errors::{Failure, Result};
use crate::grid::Grid;
use crate::reference::NamedShape;
use crate::work;
use curvgrid::grid::MeshBuilder;
use curvgrid::{Mesh, Shape, bindings};
use pyo3::prelude::*;
use std::collections::BTreeMap;

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct Block {
    shape: NamedShape,
    order: usize,
    /// Rows of the points, in the order of the lattice.
    nodes: Table<i64>,
    tags: List<u64>,
    /// The rows that each group has.
    groups: BTreeMap<u32, List<i64>>,
}

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
pub struct Arrays {
    /// With three coordinates.
    points: Table<f64>,
    node_tags: List<u64>,
    blocks: Vec<Block>,
    /// By dimension and tag.
    names: BTreeMap<(usize, u32), String>,
}

/// Its name, whether it is at the nodes, the tags of those or of the cells, and a row for each tag.
#[derive(FromPyObject)]
pub struct Field(String, bool, List<u64>, Table<f64>);

#[pyfunction]
pub fn build(py: Python<'_>, arrays: Arrays, fields: Vec<Field>, world: Option<usize>) -> Result<Grid> {
    work::run(py, move || {
        let mut builder = MeshBuilder::new();
        for (&tag, &point) in arrays.node_tags.flat().iter().zip(arrays.points.rows::<3>()?) {
            builder.add_node(tag, point)?;
        }
        arrays.blocks.iter().try_for_each(|block| block.add_to(&mut builder, arrays.node_tags.flat()))?;
        arrays.names.into_iter().for_each(|((dimension, tag), name)| builder.name_group(dimension, tag, name));
        let mut mesh = builder.build()?;
        for Field(name, at_nodes, tags, values) in &fields {
            bindings::add_field(&mut mesh, name, *at_nodes, tags.flat(), values.0.view())?;
        }
        Grid::of(mesh, world)
    })
}

impl Block {
    fn add_to(&self, builder: &mut MeshBuilder, node_tags: &[u64]) -> Result<()> {
        let mut memberships: Vec<(i64, u32)> =
            self.groups.iter().flat_map(|(&group, rows)| rows.flat().iter().map(move |&row| (row, group))).collect();
        memberships.sort_unstable();
        memberships.dedup();
        let (mut memberships, mut nodes, mut groups) = (memberships.into_iter().peekable(), Vec::new(), Vec::new());
        for ((row, points), &tag) in (0..).zip(self.nodes.0.rows()).zip(self.tags.flat()) {
            work::stop_if_interrupted();
            nodes.clear();
            for &point in points {
                nodes.push(*node_tags.get(point as usize).ok_or_else(|| {
                    let (shape, count) = (self.shape.0, node_tags.len());
                    Failure::value(format!(
                        "{shape} {row} uses the point {point}, but there are {count}, counted from 0"
                    ))
                })?);
            }
            groups.clear();
            groups.extend(std::iter::from_fn(|| memberships.next_if(|member| member.0 == row)).map(|member| member.1));
            builder.add_element(tag, self.shape.0, self.order, &nodes, &groups)?;
        }
        Ok(())
    }
}

#[pyfunction]
pub fn elements(py: Python<'_>, grid: &Grid) -> Result<Arrays> {
    let grid = grid.0.clone();
    work::run(py, move || {
        let mesh = each!(&grid, |grid| grid.to_mesh()?);
        let blocks: Vec<Block> = (0..=mesh.dimension()).rev().flat_map(|dimension| blocks(&mesh, dimension)).collect();
        let groups = blocks.iter().flat_map(|block| block.groups.keys().map(|&tag| (block.shape.0.dimension(), tag)));
        let names = groups.filter_map(|group| Some((group, mesh.group_name(group.0, group.1)?.into()))).collect();
        let points = Table::new(mesh.coordinates().dim(), mesh.coordinates().iter().copied().collect());
        Ok(Arrays { points, node_tags: mesh.node_tags().iter().copied().collect(), blocks, names })
    })
}

/// In the order in which their first elements come.
fn blocks(mesh: &Mesh, dimension: usize) -> Vec<Block> {
    #[derive(Default)]
    struct Rows {
        nodes: Vec<i64>,
        tags: Vec<u64>,
        groups: BTreeMap<u32, Vec<i64>>,
    }
    let mut found: Vec<((Shape, usize, usize), Rows)> = Vec::new();
    for element in mesh.elements(dimension) {
        let kind = (element.shape(), element.order(), element.nodes().len());
        let place = found.iter().position(|(known, _)| *known == kind).unwrap_or_else(|| {
            found.push((kind, Rows::default()));
            found.len() - 1
        });
        let rows = &mut found[place].1;
        element.groups().iter().for_each(|&group| rows.groups.entry(group).or_default().push(rows.tags.len() as i64));
        rows.nodes.extend(element.nodes().iter().map(|&node| i64::from(node)));
        rows.tags.push(element.tag());
    }
    let block = |((shape, order, width), Rows { nodes, tags, groups })| Block {
        shape: NamedShape(shape),
        order,
        nodes: Table::new((tags.len(), width), nodes),
        tags: List::new(tags.len(), tags),
        groups: groups.into_iter().map(|(group, rows)| (group, List::new(rows.len(), rows))).collect(),
    };
    found.into_iter().map(block).collect()
}

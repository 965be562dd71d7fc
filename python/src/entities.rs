//! Corners, edges, faces and cells, as arrays of indices.

use crate::arrays::{Array, List, Table};
use crate::errors::{Failure, Result};
use crate::grid::Grid;
use crate::reference::NamedShape;
use crate::work;
use curvgrid::grid::{Entity, Subset};
use curvgrid::lagrange::Lattice;
use curvgrid::{Grid as Typed, bindings};
use pyo3::prelude::*;
use std::collections::BTreeMap;

/// Some entities: their dimension, and their indices in ascending order.
#[derive(FromPyObject)]
pub struct Chosen(pub usize, List<i64>);

impl Chosen {
    pub fn subset<'g, const D: usize, const W: usize>(&self, grid: &'g Typed<D, W>) -> Result<Subset<'g, D, W>> {
        let is_chosen = self.mask(grid.count(self.0))?;
        Ok(grid.subset(self.0, |entity| is_chosen[entity.index()]))
    }

    fn mask(&self, count: usize) -> Result<Vec<bool>> {
        let mut mask = vec![false; count];
        for &index in self.1.flat() {
            *mask.get_mut(index as usize).ok_or_else(|| Failure::no_entity(self.0, index, count))? = true;
        }
        Ok(mask)
    }
}

/// Of each entity of a dimension, by name: its shape, order, tag, elementary entity and periodic master.
#[pyfunction]
pub fn labels(py: Python<'_>, grid: &Grid, dimension: usize) -> Result<Labels> {
    let grid = grid.0.clone();
    work::run(py, move || Ok(each!(&grid, |grid| Labels::new(grid, dimension))))
}

#[derive(IntoPyObject)]
pub struct Labels {
    shapes: List<u8>,
    orders: List<u8>,
    tags: List<u64>,
    elementary: List<i32>,
    masters: List<i64>,
}

impl Labels {
    fn new<const D: usize, const W: usize>(grid: &Typed<D, W>, dimension: usize) -> Self {
        let all = || grid.entities(dimension);
        let master = |entity: Entity<'_, D, W>| Some(entity.periodic_master()?.entity?.index() as i64);
        Self {
            shapes: all().map(|entity| entity.shape() as u8).collect(),
            orders: all().map(|entity| entity.order() as u8).collect(),
            tags: all().map(|entity| entity.tag().unwrap_or(0)).collect(),
            elementary: all().map(|entity| entity.elementary_entity().unwrap_or(0)).collect(),
            masters: all().map(|entity| master(entity).unwrap_or(-1)).collect(),
        }
    }
}

#[pyfunction]
pub fn subentities(py: Python<'_>, grid: &Grid, chosen: Chosen, dimension: usize) -> Result<Table<i64>> {
    let grid = grid.0.clone();
    work::run(py, move || {
        each!(&grid, |grid| {
            Table::ragged(chosen.subset(grid)?.iter().map(|entity| entity.subentities(dimension).map(|at| at.index())))
        })
    })
}

#[pyfunction]
pub fn facet_cells(py: Python<'_>, grid: &Grid, facets: Chosen) -> Result<Table<i64>> {
    let grid = grid.0.clone();
    work::run(py, move || {
        each!(&grid, |grid| {
            Table::ragged(facets.subset(grid)?.iter().map(|facet| facet.facet_cells().map(|cell| cell.index())))
        })
    })
}

#[pyfunction]
pub fn boundary(py: Python<'_>, grid: &Grid, dimension: usize) -> Result<List<i64>> {
    let grid = grid.0.clone();
    work::run(py, move || {
        Ok(each!(&grid, |grid| grid.domain_boundary(dimension).iter().map(|entity| entity.index() as i64).collect()))
    })
}

/// The shape, the order and the nodes of one edge, face or cell.
#[pyfunction]
pub fn entity_nodes(grid: &Grid, dimension: usize, index: usize) -> Result<(NamedShape, usize, Table<f64>)> {
    let (shape, order, nodes) = each!(&grid.0, |grid| {
        let missing = || Failure::no_entity(dimension, index as i64, grid.count(dimension));
        let entity = grid.entity(dimension, index).ok_or_else(missing)?;
        (entity.shape(), entity.order(), bindings::entity_nodes(grid, entity))
    });
    Ok((NamedShape(shape), order, Array(nodes)))
}

/// A group's dimension, tag, name and members.
type Group = (usize, u32, Option<String>, List<i64>);

#[pyfunction]
pub fn groups(py: Python<'_>, grid: &Grid) -> Result<Vec<Group>> {
    fn typed<const D: usize, const W: usize>(grid: &Typed<D, W>) -> Vec<Group> {
        let mut members: BTreeMap<(usize, u32), Vec<i64>> = BTreeMap::new();
        for entity in (0..=D).flat_map(|dimension| grid.entities(dimension)) {
            for &tag in entity.groups() {
                members.entry((entity.dimension(), tag)).or_default().push(entity.index() as i64);
            }
        }
        let group = |((dimension, tag), indices): (_, Vec<i64>)| {
            (dimension, tag, grid.group_name(dimension, tag).map(String::from), List::new(indices.len(), indices))
        };
        members.into_iter().map(group).collect()
    }
    let grid = grid.0.clone();
    work::run(py, move || Ok(each!(&grid, |grid| typed(grid))))
}

/// The grid's nodes that lie on some entities, their rims included, ascending.
#[pyfunction]
pub fn nodes_on(py: Python<'_>, grid: &Grid, chosen: Chosen) -> Result<List<i64>> {
    fn typed<const D: usize, const W: usize>(grid: &Typed<D, W>, chosen: &Chosen) -> Result<List<i64>> {
        let (dimension, is_chosen) = (chosen.0, chosen.mask(grid.count(chosen.0))?);
        let mut lies_on = vec![false; grid.node_tags().len()];
        for cell in grid.cells() {
            for (number, _) in cell.subentities(dimension).enumerate().filter(|(_, at)| is_chosen[at.index()]) {
                let places = Lattice::<D>::new(cell.shape(), cell.order())?.subentity_nodes(dimension, number)?;
                places.into_iter().for_each(|place| lies_on[cell.nodes()[place] as usize] = true);
            }
        }
        Ok((0..).zip(lies_on).filter_map(|(node, lies_on)| lies_on.then_some(node)).collect())
    }
    let grid = grid.0.clone();
    work::run(py, move || each!(&grid, |grid| typed(grid, &chosen)))
}

//! Reading and writing. A writer gives warnings of what its format cannot hold.

use crate::adapt::{Fields, mesh_with};
use crate::entities::Chosen;
use crate::errors::Result;
use crate::grid::Grid;
use crate::tool::output;
use crate::work;
use curvgrid::Grid as Typed;
use curvgrid::grid::Function;
use curvgrid::io::vtk::Vtk;
use curvgrid::io::{self, GmshOptions, GmshVersion, ReadOptions};
use pyo3::prelude::*;
use std::path::{Path, PathBuf};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    /// `None` for all.
    fields: Option<Vec<String>>,
    allow_repeated_corners: bool,
    world_dimension: Option<usize>,
}

impl Reading {
    fn options(&self) -> ReadOptions {
        let options = match &self.fields {
            Some(names) => names.iter().fold(ReadOptions::new(), ReadOptions::field),
            None => ReadOptions::new().fields(),
        };
        if self.allow_repeated_corners { options.allow_repeated_corners() } else { options }
    }

    /// The library lists the fields that it has not read; they are dropped.
    fn grid(&self, mut mesh: curvgrid::Mesh) -> Result<Grid> {
        mesh.retain_fields(|name, _| self.fields.as_ref().is_none_or(|names| names.iter().any(|own| own == name)));
        Grid::of(mesh, self.world_dimension)
    }
}

#[pyfunction]
pub fn read(py: Python<'_>, path: PathBuf, reading: Reading) -> Result<Grid> {
    work::run(py, move || reading.grid(io::read_with(path, &reading.options())?))
}

#[pyfunction]
pub fn parse(py: Python<'_>, contents: &[u8], reading: Reading) -> Result<Grid> {
    let contents = contents.to_vec();
    work::run(py, move || reading.grid(io::parse_with(&contents, &reading.options())?))
}

#[pyfunction]
pub fn write_msh(
    py: Python<'_>,
    grid: &Grid,
    path: PathBuf,
    fields: Fields,
    ascii: bool,
    old_version: bool,
) -> Result<Vec<String>> {
    let options = GmshOptions::new().version(if old_version { GmshVersion::V2_2 } else { GmshVersion::V4_1 });
    let (grid, options) = (grid.0.clone(), if ascii { options.ascii() } else { options });
    work::run(py, move || Ok(mesh_with(&grid, &fields, None)?.write_gmsh(path, &options)?))
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Drawing {
    entities: Vec<Chosen>,
    ascii: bool,
    compress: bool,
    /// The pieces along an edge, with 0 for the entity's order.
    subdivide: Option<usize>,
    explode: f64,
}

#[pyfunction]
pub fn write_vtk(
    py: Python<'_>,
    grid: &Grid,
    path: PathBuf,
    fields: Fields,
    drawing: Drawing,
) -> Result<Option<String>> {
    let grid = grid.0.clone();
    work::run(py, move || {
        each!(&grid, |grid, same| {
            let mut given = Vec::new();
            for (name, function) in &fields {
                given.push((&name[..], function.as_ref().map(|function| matching!(same, &*function.0)).transpose()?));
            }
            typed_vtk(grid, &path, &given, &drawing)
        })
    })
}

fn typed_vtk<const D: usize, const W: usize>(
    grid: &Typed<D, W>,
    path: &Path,
    given: &[(&str, Option<&Function<D, W>>)],
    drawing: &Drawing,
) -> Result<Option<String>> {
    let kept: Vec<_> = grid.fields().filter(|field| given.iter().all(|&(name, _)| name != field.name)).collect();
    let stored = kept.iter().map(|field| grid.field(&field.name, None)).collect::<curvgrid::Result<Vec<_>>>()?;
    let subsets = drawing.entities.iter().map(|chosen| chosen.subset(grid)).collect::<Result<Vec<_>>>()?;

    let encoding = output::encoding(drawing.ascii, drawing.compress);
    let mut writer = Vtk::new(grid).entities(subsets).encoding(encoding).explode(drawing.explode);
    if let Some(pieces) = drawing.subdivide {
        writer = writer.subdivide((pieces > 0).then_some(pieces));
    }
    let losses = writer.losses();
    let stored = kept.iter().zip(&stored).map(|(field, function)| (&field.name[..], field.steps.len(), function));
    let given = given.iter().filter_map(|&(name, function)| Some((name, 1, function?)));
    let (writer, warning) = output::with_fields(writer, losses, stored.chain(given));
    writer.write(path)?;
    Ok(warning)
}

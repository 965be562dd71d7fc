//! `curvgrid._core`: the library without dimensions in its types, and with NumPy's arrays.
//!
//! The package in `python/curvgrid` is its only user. That converts the arguments, and has the classes and the
//! docstrings; `_core.pyi` there lists what is here. No argument may make this module misbehave.

#[macro_use]
mod dimensions;

mod adapt;
mod arrays;
mod entities;
mod errors;
mod files;
mod functions;
mod geometry;
mod grid;
mod maps;
mod mesh;
mod reference;
mod reports;
mod search;
#[path = "../../src/bin/curvgrid/main.rs"]
#[expect(dead_code, reason = "only its `main` is not called")]
mod tool;
mod work;

// The tool's modules name each other from the root of their crate.
use tool::{args, check, fields, input, locate, logger, output, run, staged, table, tags, text};

use pyo3::prelude::*;
use std::ffi::OsString;

/// Runs the tool, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| tool::command(words))
}

#[pymodule]
mod _core {
    #[pymodule_export]
    use super::{
        adapt::{Nesting, coarsen, mend, refine, with_coordinates, with_fields, with_order},
        command,
        entities::{boundary, entity_nodes, facet_cells, groups, labels, nodes_on, subentities},
        files::{parse, read, write_msh, write_vtk},
        functions::{Function, Numbering},
        geometry::{ExactCell, FloatCell},
        grid::Grid,
        maps::{Map, at_places, measures, on_entities, outer_normals},
        mesh::{build, elements},
        reference::{integrate, lattice, node_places, order_of, rule, shapes, subentity_nodes},
        reports::{check, info, qualities, validities},
        search::Locator,
        work::set_threads,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}

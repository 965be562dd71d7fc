//! The tests of the public API, in one program so that they link once.

/// Calls a function that is generic over the cell's and the space's dimension, for every pair of them.
macro_rules! for_all_dimensions {
    ($test:ident($($argument:expr),*)) => {
        $test::<1, 1>($($argument),*);
        $test::<1, 2>($($argument),*);
        $test::<1, 3>($($argument),*);
        $test::<2, 2>($($argument),*);
        $test::<2, 3>($($argument),*);
        $test::<3, 3>($($argument),*);
    };
}

/// Calls a function that is generic over the cell's and the space's dimension, with every shape in every space.
macro_rules! for_all_cells {
    ($test:ident($($argument:expr),*)) => {
        $test::<1, 1>(curvgrid::Shape::Line, $($argument),*);
        $test::<1, 2>(curvgrid::Shape::Line, $($argument),*);
        $test::<1, 3>(curvgrid::Shape::Line, $($argument),*);
        for &shape in $crate::cells::shapes(2) {
            $test::<2, 2>(shape, $($argument),*);
            $test::<2, 3>(shape, $($argument),*);
        }
        for &shape in $crate::cells::shapes(3) {
            $test::<3, 3>(shape, $($argument),*);
        }
    };
}

/// The same for a function that is generic over the cell's dimension alone.
macro_rules! for_all_shapes {
    ($test:ident($($argument:expr),*)) => {
        $test::<1>(curvgrid::Shape::Line, $($argument),*);
        for &shape in $crate::cells::shapes(2) {
            $test::<2>(shape, $($argument),*);
        }
        for &shape in $crate::cells::shapes(3) {
            $test::<3>(shape, $($argument),*);
        }
    };
}

#[path = "../support/adapting.rs"]
mod adapting;
mod adaptive;
mod allocations;
mod batch;
#[path = "../support/cells.rs"]
mod cells;
mod check;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod cli_fields;
#[cfg(feature = "cli")]
mod cli_mend;
#[cfg(feature = "cli")]
mod cli_refine;
mod common;
mod dist;
#[path = "../support/distributed.rs"]
mod distributed;
#[path = "../support/errors.rs"]
mod errors;
mod expression;
#[path = "../support/failures.rs"]
mod failures;
mod filled_nodes;
mod functions;
mod geometry;
mod gmsh_elements;
mod gmsh_forms;
mod gmsh_views;
mod gmsh_writer;
mod grid;
#[path = "../support/halos.rs"]
mod halos;
mod incomplete;
#[path = "../support/integrals.rs"]
mod integrals;
mod inverse;
mod lagrange;
mod locate;
mod measures;
mod mend;
#[path = "../support/meshes.rs"]
mod meshes;
mod msh;
mod pairs;
mod paper;
mod peers;
mod periodic;
mod points;
mod poly;
mod reader;
mod reference;
mod refine;
#[cfg(feature = "cli")]
mod released;
mod rules;
mod shapes;
mod successors;
mod validity;
mod vtk;
mod vtk_functions;
mod vtk_reader;
mod vtk_round_trip;
mod vtk_shapes;

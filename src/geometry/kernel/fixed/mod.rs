//! Many cells at the same local points, with four cells in the lanes. What depends on the points alone is put into a
//! [`Table`] once.

mod newton_form;
mod point_tree;
mod rows;
mod simplex;
mod sum_factorisation;
mod wide;

pub(crate) use rows::Rows;

use super::{LaneNode, add_cross, add_dot};
use crate::lagrange::CellType;
use crate::support::simd::{Isa, Quad, Vector};
use simplex::SimplexTable;
use sum_factorisation::ProductTable;

/// What to compute at each point.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Output<'a> {
    Position,
    Jacobian,
    /// det J, or the integration element in a larger space.
    Determinant,
    IntegrationElement,
    /// One number for each cell: the sum of [`Output::Determinant`] with these weights.
    Integral(&'a [f64]),
}

/// The basis of one cell type at fixed points.
pub(crate) enum Table<'a> {
    Simplex(SimplexTable<'a>),
    Product(ProductTable<'a>),
}

/// The memory that one thread works in. Each table sizes the parts that it uses.
#[derive(Default)]
pub(crate) struct Scratch {
    nodes: Vec<LaneNode>,
    /// A simplex's Jacobian in Newton form.
    slopes: Vec<LaneNode>,
    /// The slots of the stencils that fill a pyramid.
    slots: Vec<LaneNode>,
    /// The partial sums of sum factorisation, and its results.
    plane: Vec<LaneNode>,
    line: Vec<LaneNode>,
    results: Vec<Quad>,
}

impl<'a> Table<'a> {
    /// `local` holds the coordinates of one point after another. The shape is no point.
    pub(crate) fn new(cell_type: CellType, world: usize, local: &[f64], output: Output<'a>) -> Self {
        if cell_type.shape.is_simplex() {
            Self::Simplex(SimplexTable::new(cell_type, world, local, output))
        } else {
            Self::Product(ProductTable::new(cell_type, world, local, output))
        }
    }

    /// Fills the row of each of four cells.
    pub(crate) fn apply(&self, nodes: &[LaneNode], scratch: &mut Scratch, rows: &mut Rows<'_>) {
        match self {
            Self::Simplex(table) => table.apply(nodes, scratch, rows),
            Self::Product(table) => table.apply(nodes, scratch, rows),
        }
    }
}

/// [`Output::Determinant`], from the first `D` columns of the Jacobian.
#[inline(always)]
fn determinant<I: Isa, const D: usize>(isa: I, world: usize, [u, v, w]: [[I::V; 3]; 3]) -> I::V {
    // Adding −0 changes nothing, so the compiler leaves it out.
    let nothing = isa.splat(-0.0);
    let spanned = if D == 1 { u } else { add_cross([nothing; 3], u, v) };
    match (D, world) {
        (1, 1) => spanned[0],
        (2, 2) => spanned[2],
        (3, _) => add_dot(nothing, spanned, w),
        _ => add_dot(isa.splat(0.0), spanned, spanned).sqrt(),
    }
}

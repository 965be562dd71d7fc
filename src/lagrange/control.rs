//! From a cell's nodes to its *control points*: the coefficients of its map in Bernstein form.
//!
//! For a simplex that is one matrix, whose columns are the Bernstein coefficients of the basis functions. A product of
//! simplices applies each factor's matrix along that factor.

use super::stencils::{Slot, Stencils};
use super::{ByCellType, CellType, pyramid, table};
use crate::Shape;
use crate::reference::multi_index as mi;
use num_rational::BigRational;

/// Beyond this order, the matrices would take hundreds of megabytes, or cancel all digits even of compensated sums. The
/// control points are then computed in integers, cell by cell.
pub(crate) const MAX_ORDER: usize = 15;

/// `None` beyond [`MAX_ORDER`]. A pyramid gets the control points of its hexahedron.
pub(crate) fn to_control_points(cell_type: CellType) -> Option<&'static Stencils> {
    static CACHE: ByCellType<Stencils> = ByCellType::new();
    (cell_type.order <= MAX_ORDER).then(|| CACHE.get(cell_type, || build(cell_type)))
}

fn build(cell_type: CellType) -> Stencils {
    let (mut stencils, mut slots) = if cell_type.shape == Shape::Pyramid {
        let filling = pyramid::to_hexahedron(cell_type.order);
        (filling.clone(), filling.outputs().to_vec())
    } else {
        (Stencils::new(cell_type.node_count()), (0..cell_type.node_count()).map(Slot::input).collect())
    };
    // `of_simplex` and `bernstein` each scale their result by order!.
    let denominator = mi::factorial(cell_type.order).pow(2);
    let mut stride = 1;
    for factor in cell_type.space().factors() {
        let columns: Vec<_> = table::of_simplex(factor.dim(), factor.degree).iter().map(|f| f.bernstein()).collect();
        let entry = |row: usize, column: usize| BigRational::new_raw(columns[column][row].clone(), denominator.clone());
        let matrix = stencils.matrix(factor.count(), factor.count(), entry);
        slots = stencils.along(&matrix, &slots, stride);
        stride *= factor.count();
    }
    stencils.with_outputs(slots)
}

//! The tables for the minors of one cell type.

use crate::Shape;
use crate::lagrange::control::to_control_points;
use crate::lagrange::stencils::Stencils;
use crate::lagrange::{ByCellType, CellType};
use crate::poly::Space;
use crate::reference::domain::HEIGHT;
use crate::reference::multi_index as mi;

/// If control points in plain floats could be off by more than this share of the cell's extent, they are compensated.
/// Below it, only cells that are nearly singular need the slow proof in integers.
const PLAIN_ERROR: f64 = 1e-7;

/// What depends on the cell type alone.
pub(super) struct Plan {
    pub control: &'static Stencils,
    /// For each column of J.
    pub columns: Vec<Vec<Slope>>,
    /// The convolutions are summed in an array where [offsets](Space::offsets_in) add. These are the offsets of each
    /// column's coefficients, of those of the first two columns' product, and of the result's.
    pub column_offsets: Vec<Vec<usize>>,
    pub cross_offsets: Vec<usize>,
    pub result_offsets: Vec<usize>,
    pub offset_count: usize,
    /// One over the multinomial of each coefficient of the result.
    pub weights: Vec<f64>,
    /// The most that a column's coefficient can exceed its difference of control points by, as a factor. It is 1, but
    /// `p` where a pyramid's column is divided by `1 − w`.
    pub stretch: f64,
    /// The weight of the last row in the test of dominance. A pyramid's last column leans far to all sides.
    pub last_row_weight: f64,
}

/// A coefficient of a column, times its multinomial, is `multinomial · (to − from)` of two control points.
pub(super) struct Slope {
    pub multinomial: f64,
    pub from: usize,
    pub to: usize,
}

impl Plan {
    /// `None` for an order that is too high for floats.
    pub(super) fn get(cell_type: CellType) -> Option<&'static Self> {
        static CACHE: ByCellType<Plan> = ByCellType::new();
        let control = to_control_points(cell_type)?;
        Some(CACHE.get(cell_type, || {
            let (map, result) = (cell_type.space(), cell_type.minor_space());
            let slot = |index| control.outputs()[map.position(index)].index();
            let column = |axis: usize| {
                // A pyramid's derivatives by a and b vanish at the tip. Dividing them by 1 − w leaves their scaled
                // coefficients as they are, and drops those at the tip, which come last.
                let derivative = map.lowered(axis);
                let slope = |(index, multinomial)| Slope {
                    multinomial,
                    from: slot(index),
                    to: slot(mi::raised(index, axis, 1)),
                };
                derivative
                    .indices()
                    .zip(derivative.multinomials())
                    .map(slope)
                    .take(cell_type.column_space(axis).count())
                    .collect()
            };
            let spaces: Vec<Space> = (0..cell_type.dim()).map(|axis| cell_type.column_space(axis)).collect();
            let cross = spaces.iter().copied().take(2).reduce(Space::times).expect("the cell is no point");
            Self {
                control,
                columns: (0..cell_type.dim()).map(column).collect(),
                column_offsets: spaces.iter().map(|space| space.offsets_in(result)).collect(),
                cross_offsets: cross.offsets_in(result),
                result_offsets: result.offsets_in(result),
                offset_count: result.offset_count(),
                weights: result.multinomials::<f64>().map(f64::recip).collect(),
                stretch: if cell_type.shape == Shape::Pyramid { map.degree(HEIGHT) as f64 } else { 1.0 },
                last_row_weight: if cell_type.shape == Shape::Pyramid { 2.0 } else { 1.0 },
            }
        }))
    }

    pub(super) fn is_compensated(&self) -> bool {
        self.control.error() > PLAIN_ERROR
    }

    /// The most coefficients that a column has.
    pub(super) fn longest_column(&self) -> usize {
        self.columns.iter().map(Vec::len).max().unwrap_or(0)
    }
}

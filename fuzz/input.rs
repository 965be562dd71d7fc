//! From a fuzzer's bytes to strongly curved cells, most of them valid, and to points on their borders.

#[path = "../tests/support/cells.rs"]
pub mod cells;

use cells::Random;
use curvgrid::{Geometry, Mesh, Shape};
use std::array::from_fn;

/// Calls a function of an [`Input`] with the dimensions that the first byte chooses.
#[macro_export]
macro_rules! with_dimensions {
    ($check:ident, $bytes:expr) => {{
        let input = &mut $crate::Input($bytes);
        [$check::<3, 3>, $check::<2, 2>, $check::<3, 3>, $check::<2, 3>, $check::<1, 1>, $check::<1, 2>, $check::<1, 3>]
            [input.below(7)](input)
    }};
}

/// A mesh that a reader accepts gives an error, or a grid that keeps its invariants and has its fields.
pub fn verify(mesh: Mesh) {
    fn verify<const D: usize>(mesh: Mesh) {
        if let Ok(grid) = mesh.into_grid::<D, 3>() {
            grid.verify().unwrap();
            // A function has all its components at every node, however few the file gave.
            for field in grid.fields().filter(|field| field.components <= 9).take(4) {
                assert_eq!(grid.field(&field.name, None).unwrap().components(), field.components);
            }
        }
    }
    [verify::<1>, verify::<2>, verify::<3>][mesh.dimension() - 1](mesh);
}

/// By dimension, the highest order at which a run stays short.
pub const ORDERS: [usize; 4] = [0, 10, 7, 5];

/// Once its bytes are used up, it gives zeros.
pub struct Input<'a>(pub &'a [u8]);

impl Input<'_> {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0.split_off_first().map_or(0, |&byte| usize::from(byte) % limit)
    }

    /// From −1 to 1, in steps that make exact ties likely.
    pub fn signed(&mut self) -> f64 {
        f64::from(self.below(256) as u8 as i8) / 128.0
    }

    pub fn shape<const D: usize>(&mut self) -> Shape {
        cells::shapes(D)[self.below(cells::shapes(D).len())]
    }

    /// A mean of the corners whose weights are each zero, tiny or ordinary.
    pub fn local<const D: usize>(&mut self, shape: Shape) -> [f64; D] {
        let corners: Vec<usize> = (0..shape.corner_count()).collect();
        let weights: Vec<f64> =
            corners.iter().map(|_| [0.0, 1.0, 0.0, 1e-9, 1.0][self.below(5)] * (1 + self.below(256)) as f64).collect();
        if weights.iter().sum::<f64>() > 0.0 { cells::blend(shape, &corners, &weights) } else { [0.0; D] }
    }

    /// The reference cell under a smooth bend, with each node then moved by itself. The whole deformation shrinks
    /// until `accept` holds; then the cell is made tiny, distant or flat.
    pub fn cell<const D: usize, const W: usize>(
        &mut self,
        shape: Shape,
        highest_order: usize,
        accept: impl Fn(&Geometry<D, W>) -> bool,
    ) -> Geometry<D, W> {
        let (order, way, random) = (1 + self.below(highest_order), self.below(4), &mut Random(self.below(256) as u64));
        let straight =
            Geometry::<D, W>::interpolate(shape, order, |r| from_fn(|i| r.get(i).copied().unwrap_or(0.0))).unwrap();
        let bent = cells::moved(&random.warped::<D, W>(shape, order, self.signed()), |x| {
            x.map(|x| x + self.signed() / (2 * order) as f64)
        });
        let blend = |share: f64| {
            let mut nodes = bent.nodes().iter();
            cells::moved(&straight, |x| nodes.next().map_or(*x, |to| from_fn(|i| x[i] + share * (to[i] - x[i]))))
        };
        let accepted = (0..40).map(|steps| blend(0.8_f64.powi(steps))).find(accept);
        cells::placed(accepted.as_ref().unwrap_or(&straight), way, random)
    }
}

//! A geometry for the length of one call. Each thread keeps one of each pair of dimensions, and reuses its memory.

use super::Geometry;
use crate::lagrange::CellType;
use std::any::Any;
use std::cell::Cell;

/// Empty at first, and while it is lent.
type Spare = Cell<Option<Box<dyn Any>>>;

thread_local! {
    /// By the cell's dimension, and then by the space's.
    static SPARES: [[Spare; 4]; 4] = Default::default();
}

impl<const D: usize, const W: usize> Geometry<D, W> {
    /// Lends `work` the cell with these nodes, which were checked before. It allocates only for a thread's first cell
    /// of so many nodes.
    pub(crate) fn with_spare<R>(
        cell_type: CellType,
        nodes: impl Iterator<Item = [f64; W]>,
        work: impl FnOnce(&Self) -> R,
    ) -> R {
        // A thread that is ending has no spares any more.
        let spare = SPARES.try_with(|spares| spares[D][W].take()).ok().flatten();
        let geometry = match spare.and_then(|spare| spare.downcast::<Self>().ok()) {
            Some(mut geometry) => {
                geometry.replace(cell_type, nodes);
                geometry
            }
            None => Box::new(Self::trusted(cell_type, nodes.collect())),
        };
        let result = work(&geometry);
        _ = SPARES.try_with(|spares| spares[D][W].set(Some(geometry)));
        result
    }
}

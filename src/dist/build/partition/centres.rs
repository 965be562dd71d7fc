//! The centres of a share's cells, and their places on a Hilbert curve.

use crate::dist::Communicator;
use crate::dist::build::share::Share;
use crate::grid::topology::CellCorners;
use crate::support::hilbert::Curve;
use crate::support::threads;
use crate::support::vec3::{self, Vec3};

/// The centres of so many cells are found in a loop of their own, where their waits for memory overlap.
const BATCH: usize = 256;

pub(super) struct Centres {
    corners: CellCorners,
    /// Of the corners.
    points: Vec<Vec3>,
}

impl Centres {
    /// **Collective.**
    pub(super) fn new(comm: &Communicator, share: &Share) -> Self {
        let corners = share.cells.corners();
        Self { points: share.directory.fetch(comm, &corners.tags), corners }
    }

    pub(super) fn get(&self, cell: usize) -> Vec3 {
        self.corners.centre(cell, &self.points)
    }

    /// Their places on the curve through the box of all ranks' cells. **Collective.**
    pub(super) fn on_curve(self, comm: &Communicator) -> Vec<u64> {
        let own = vec3::bounds(self.points.iter().copied());
        let curve = Curve::new(comm.all_reduce(own, |[low, high], [other_low, other_high]| {
            *low = [0, 1, 2].map(|axis| low[axis].min(other_low[axis]));
            *high = [0, 1, 2].map(|axis| high[axis].max(other_high[axis]));
        }));
        // Rounded points are smaller, and so more often in the cache.
        let rounded: Vec<[u32; 3]> = self.points.iter().map(|point| curve.round(point)).collect();
        let add = |sum: [u64; 3], &corner: &u32| [0, 1, 2].map(|i| sum[i] + u64::from(rounded[corner as usize][i]));
        let centre = |cell: usize| {
            let corners = self.corners.of_cell(cell);
            let weight = 1.0 / corners.len() as f64;
            corners.iter().fold([0; 3], add).map(|sum| (sum as i64 as f64 * weight) as u32)
        };
        let (mut places, mut centres) = (Vec::with_capacity(self.corners.cell_count()), Vec::new());
        for cells in threads::ranges(self.corners.cell_count(), BATCH) {
            centres.extend(cells.map(centre));
            places.extend(centres.drain(..).map(|centre| curve.place(centre)));
        }
        places
    }
}

//! The error of a sum of boxes.
//!
//! The errors of oblique boxes are independent, since the cuts between them are scattered, and their mean is zero,
//! since a kink or a jump averaged over all its places in a box is smooth. So they count as the root of the sum of
//! their squares. That does not hold where a kink follows an axis. Such errors are systematic, and are added up, as
//! are those of aligned boxes.

use super::region::Region;

/// Cancellation is trusted only down to this share of the plain sum. Beside a ridge on which the integrand is
/// unbounded, most boxes err to the same side, by about a twentieth of their estimates.
const LEAST_SHARE: f64 = 1.0 / 16.0;

fn is_independent(region: &Region) -> bool {
    region.outline.is_oblique && !region.worst_axis().is_some_and(|axis| region.axes[axis].is_systematic)
}

#[derive(Default)]
pub(super) struct ErrorSum {
    systematic: f64,
    independent: f64,
    /// The root of the sum of the squares of the independent errors. The squares themselves could overflow or vanish.
    independent_root: f64,
}

impl ErrorSum {
    pub(super) fn total(&self) -> f64 {
        self.systematic + self.independent_root.max(LEAST_SHARE * self.independent)
    }

    pub(super) fn add(&mut self, region: &Region) {
        if is_independent(region) {
            self.independent += region.error;
            self.independent_root = self.independent_root.hypot(region.error);
        } else {
            self.systematic += region.error;
        }
    }

    pub(super) fn remove(&mut self, region: &Region) {
        if is_independent(region) {
            self.independent -= region.error;
            self.independent_root *= (1.0 - (region.error / self.independent_root).powi(2)).max(0.0).sqrt();
        } else {
            self.systematic -= region.error;
        }
    }
}

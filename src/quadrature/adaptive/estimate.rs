//! The error of a box's rule along one axis, from how the integrand's Legendre coefficients fall there.
//!
//! A Gauss rule is exact to twice the degree that these show, so for a smooth integrand the estimate is generous. It is
//! not extrapolated, because a weak singularity can hide below a fast decay.

/// The coefficients fall fast if the last pair is below this share of the third last. It must be below 3/11, the ratio
/// that aliasing alone gives for a fractional power at an end.
const FAST_DECAY: f64 = 0.1;
/// An error as large as `∫ |f|` means that a few points see the flank of something, which may be far larger between
/// them. So the error is multiplied by `1 + UNRESOLVED_PENALTY · share²`, where `share` is `error / ∫ |f|`, at most 1.
/// The tests with narrow peaks guard this choice.
const UNRESOLVED_PENALTY: f64 = 30.0;
/// With an error above this share of `∫ |f|`, an axis is not resolved at all.
const UNRESOLVED_SHARE: f64 = 0.2;

/// What a box's samples show along one axis. All are norms, so none is negative.
pub(super) struct Evidence {
    /// The last three pairs of Legendre coefficients, from the highest down.
    pub pairs: [f64; 3],
    /// By how much the rule's interpolant misses the sentinels.
    pub misprediction: f64,
    /// What rounding alone puts into a coefficient.
    pub noise: f64,
    /// `∫ |f|`
    pub mass: f64,
}

#[derive(Clone, Copy)]
pub(super) struct AxisError {
    pub error: f64,
    /// Whether the coefficients fall fast, so that more points will help.
    pub falls_fast: bool,
    /// Whether the error is of the size of the integrand itself.
    pub is_unresolved: bool,
}

impl AxisError {
    pub(super) const NONE: Self = Self { error: 0.0, falls_fast: true, is_unresolved: false };

    pub(super) fn estimate(evidence: &Evidence) -> Self {
        let Self { mut error, mut falls_fast, .. } = Self::from_decay(evidence);
        if evidence.misprediction > error.max(evidence.noise) {
            (error, falls_fast) = (evidence.misprediction, false);
        }
        let share = (error / evidence.mass).min(1.0);
        Self {
            error: error * (1.0 + UNRESOLVED_PENALTY * share.powi(2)),
            falls_fast,
            is_unresolved: evidence.mass > 0.0 && share > UNRESOLVED_SHARE,
        }
    }

    fn from_decay(&Evidence { pairs: [last, second, third], noise, .. }: &Evidence) -> Self {
        if last <= noise {
            return Self::NONE;
        }
        // The last pair may be small by chance, so it counts as no smaller than the two before it predict.
        let predicted = second * (second / third).min(1.0);
        let tail = last.max(predicted);
        let falls_fast = tail < FAST_DECAY * third;
        Self { error: if falls_fast { tail } else { 2.0 * tail }, falls_fast, ..Self::NONE }
    }
}

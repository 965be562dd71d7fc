//! The error of a box's rule along one axis, from how the integrand's Legendre coefficients fall there.
//!
//! The rules are good to about twice the degree that these show, so for a smooth integrand the estimate is generous. It
//! is not extrapolated, because a weak singularity can hide below a fast decay.

/// The coefficients fall fast if the last pair is below this share of the third last. It must be below 3/11, the ratio
/// that aliasing alone gives for a fractional power at an end.
const FAST_DECAY: f64 = 0.1;
/// Above this share an oblique box gets the margin of a slow decay. A cusp like `r^0.1` was seen to give 0.07.
const CUSP_DECAY: f64 = 0.065;
/// Above this share a fast decay may still be a kink's: with eight nodes, those were seen from 0.05 on.
const DOUBTFUL_DECAY: f64 = 0.04;
/// The [`Evidence::agreement`] from which on the lines count as alike, in two and in three dimensions. Independent
/// lines give about 1. Equal ones give nearly √8 in three dimensions, and 2.5 in two, where the bundles' weights
/// differ more.
const LINES_AGREE: [f64; 2] = [2.0, 2.6];
/// Where the coefficients fall slowly, the error is this many times the last pair. A jump can give 0.7 times.
const SLOW_MARGIN: f64 = 2.0;
/// The same for an oblique box, whose error gets no further margin from being summed with others.
const OBLIQUE_SLOW_MARGIN: f64 = 4.0;
/// The integrand counts as singular at a side if the sentinels show a next pair of at least this share of the last.
/// The coefficients that the rule lacks add up at a side that is singular, and mostly cancel at one that is not.
const SINGULAR_SIDE: f64 = 0.7;
/// An error as large as `∫ |f|` means that a few points see the flank of something, which may be far larger between
/// them. So the error is multiplied by `1 + UNRESOLVED_PENALTY · share²`, where `share` is `error / ∫ |f|`, at most 1.
/// The tests with narrow peaks guard this choice.
const UNRESOLVED_PENALTY: f64 = 30.0;
/// With an error above this share of `∫ |f|`, an axis is not resolved at all.
const UNRESOLVED_SHARE: f64 = 0.2;

/// What a box's samples show along one axis. All numbers are norms, so none is negative.
pub(super) struct Evidence {
    /// The last three pairs of Legendre coefficients, from the highest down.
    pub pairs: [f64; 3],
    /// The last pair of all bundles together, as a multiple of what it would be if they were independent.
    pub agreement: f64,
    /// The pair after the last that would explain by how much the rule's polynomial misses the sentinels.
    pub next_pair: f64,
    /// That miss times the width of the sentinels' gaps.
    pub error_in_gaps: f64,
    /// What rounding alone puts into a coefficient.
    pub noise: f64,
    /// `∫ |f|`
    pub mass: f64,
    pub dim: usize,
    pub is_oblique: bool,
}

#[derive(Clone, Copy)]
pub(super) struct AxisError {
    pub error: f64,
    /// If the coefficients fall fast, so that more nodes will help: the factor by which two more shrink the error.
    pub fast_decay: Option<f64>,
    /// Whether the error is of the size of the integrand itself.
    pub is_unresolved: bool,
    pub is_singular_at_side: bool,
    /// Whether all lines of an oblique box seem to meet a kink or a jump at one place. The boxes beside it then err to
    /// the same side.
    pub is_systematic: bool,
}

impl AxisError {
    pub(super) const NONE: Self = Self {
        error: 0.0,
        fast_decay: Some(0.0),
        is_unresolved: false,
        is_singular_at_side: false,
        is_systematic: false,
    };

    pub(super) fn rough(error: f64) -> Self {
        Self { error, fast_decay: None, ..Self::NONE }
    }

    /// Whether the coefficients fall faster than a kink's do.
    pub(super) fn is_clearly_smooth(&self) -> bool {
        self.fast_decay.is_some_and(|decay| decay.powi(2) < DOUBTFUL_DECAY)
    }

    pub(super) fn estimate(evidence: &Evidence) -> Self {
        let mut axis = Self::from_decay(evidence);
        if evidence.error_in_gaps > axis.error.max(evidence.noise) {
            axis = Self { error: evidence.error_in_gaps, fast_decay: None, is_singular_at_side: true, ..axis };
        }
        let share = (axis.error / evidence.mass).min(1.0);
        Self {
            error: axis.error * (1.0 + UNRESOLVED_PENALTY * share.powi(2)),
            is_unresolved: evidence.mass > 0.0 && share > UNRESOLVED_SHARE,
            ..axis
        }
    }

    fn from_decay(evidence: &Evidence) -> Self {
        let Evidence { pairs: [last, second, third], is_oblique, .. } = *evidence;
        if last <= evidence.noise {
            return Self::NONE;
        }
        // The last pair may be small by chance, so it counts as no smaller than the two before it predict.
        let predicted = second * (second / third).min(1.0);
        let tail = last.max(predicted);
        // In an oblique box a kink is likely, and the smooth part beside it swells the third pair. So there the last
        // step must be fast as well.
        let decay = if is_oblique { (tail / third).max((tail / second).powi(2)) } else { tail / third };
        let fast_decay = (decay < FAST_DECAY).then(|| decay.sqrt());
        let is_systematic =
            is_oblique && decay > DOUBTFUL_DECAY && evidence.agreement > LINES_AGREE[usize::from(evidence.dim == 3)];
        let margin = match fast_decay {
            _ if is_oblique && decay > CUSP_DECAY => OBLIQUE_SLOW_MARGIN,
            None => SLOW_MARGIN,
            Some(_) if is_systematic => SLOW_MARGIN,
            Some(_) => 1.0,
        };
        let is_singular_at_side = evidence.next_pair > SINGULAR_SIDE * tail;
        Self { error: margin * tail, fast_decay, is_singular_at_side, is_systematic, ..Self::NONE }
    }
}
